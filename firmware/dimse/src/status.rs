use std::fmt;

/// The status of a DIMSE response. It displays as its code and its meaning in plain words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Status(pub u16);

impl Status {
    pub const SUCCESS: Self = Self(0x0000);
    pub const INVALID_ATTRIBUTE_VALUE: Self = Self(0x0106);
    pub const PROCESSING_FAILURE: Self = Self(0x0110);
    pub const DUPLICATE_INSTANCE: Self = Self(0x0111);
    pub const NO_SUCH_INSTANCE: Self = Self(0x0112);
    pub const INVALID_ARGUMENT: Self = Self(0x0115);
    pub const CLASS_INSTANCE_CONFLICT: Self = Self(0x0119);
    pub const MISSING_ATTRIBUTE: Self = Self(0x0120);
    pub const MISSING_ATTRIBUTE_VALUE: Self = Self(0x0121);
    pub const CLASS_NOT_SUPPORTED: Self = Self(0x0122);
    pub const NO_SUCH_ACTION: Self = Self(0x0123);
    pub const NOT_AUTHORISED: Self = Self(0x0124);
    pub const UNRECOGNISED_OPERATION: Self = Self(0x0211);
    pub const RESOURCE_LIMITATION: Self = Self(0x0213);
    pub const OUT_OF_RESOURCES: Self = Self(0xA700);
    pub const CANNOT_COUNT_MATCHES: Self = Self(0xA701);
    pub const CANNOT_SEND_MATCHES: Self = Self(0xA702);
    pub const UNKNOWN_MOVE_DESTINATION: Self = Self(0xA801);
    pub const DOES_NOT_MATCH_CLASS: Self = Self(0xA900);
    pub const SOME_NOT_SENT: Self = Self(0xB000);
    pub const CANNOT_UNDERSTAND: Self = Self(0xC000);
    pub const CANCELLED: Self = Self(0xFE00);
    pub const PENDING: Self = Self(0xFF00);
    pub const PENDING_WITHOUT_SOME_KEYS: Self = Self(0xFF01);

    pub fn is_success(self) -> bool {
        self == Self::SUCCESS
    }

    /// The operation was carried out, with a reservation.
    pub fn is_warning(self) -> bool {
        matches!(self.0, 0x0001 | 0x0107 | 0x0116 | 0xB000..=0xBFFF)
    }

    /// More responses to the same request follow.
    pub fn is_pending(self) -> bool {
        matches!(self, Self::PENDING | Self::PENDING_WITHOUT_SOME_KEYS)
    }

    pub fn is_failure(self) -> bool {
        !(self.is_success() || self.is_warning() || self.is_pending() || self == Self::CANCELLED)
    }

    pub fn description(self) -> &'static str {
        match self.0 {
            0x0000 => "success",
            0x0105 => "an attribute is not known",
            0x0106 => "an attribute has a value that is not allowed",
            0x0107 | 0x0116 => "done, but some attributes were ignored",
            0x0110 => "processing failed",
            0x0111 => "the instance exists already",
            0x0112 => "the instance is not known",
            0x0113 => "the event type is not known",
            0x0114 | 0x0115 => "an argument is not valid",
            0x0117 => "the instance UID is not valid",
            0x0118 | 0x0122 => "this kind of object or service is not supported",
            0x0119 => "the instance belongs to another SOP class",
            0x0120 | 0x0121 => "a required attribute is missing or empty",
            0x0123 => "the action is not known",
            0x0124 => "not authorised",
            0x0210 => "the message ID is in use",
            0x0211 => "the operation is not supported",
            0x0213 | 0xA700..=0xA7FF => "out of resources, such as disk space",
            0xA801 => "the move destination is not known",
            0xA900..=0xA9FF => "the data does not fit its SOP class",
            0xB000 => "done, but values were changed or some objects failed",
            0xB006 => "stored, but some attributes were discarded",
            0xB007 => "stored, though the data does not fit its SOP class",
            0xC000..=0xCFFF => "the data could not be understood or processed",
            0xFE00 => "cancelled",
            0xFF00 | 0xFF01 => "in progress",
            _ if self.is_warning() => "done, with a warning",
            _ => "failed, with a code that the standard does not define",
        }
    }
}

impl fmt::Display for Status {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "status {:04X} ({})", self.0, self.description())
    }
}
