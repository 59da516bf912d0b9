//! DIMSE status codes (PS3.7 annex C).

use std::fmt;

/// The status of a DIMSE response. It displays as its code and its meaning in plain words.
#[derive(Clone, Copy, Debug, Default, PartialEq, Eq, Hash)]
pub struct Status(pub u16);

impl Status {
    /// The operation was carried out in full.
    pub const SUCCESS: Self = Self(0x0000);
    /// An attribute has a value that is not allowed.
    pub const INVALID_ATTRIBUTE_VALUE: Self = Self(0x0106);
    /// The operation failed, for a reason with no code of its own.
    pub const PROCESSING_FAILURE: Self = Self(0x0110);
    /// The instance exists already.
    pub const DUPLICATE_INSTANCE: Self = Self(0x0111);
    /// The instance is not known.
    pub const NO_SUCH_INSTANCE: Self = Self(0x0112);
    /// An action's or event's information is not valid.
    pub const INVALID_ARGUMENT: Self = Self(0x0115);
    /// The instance belongs to another SOP class.
    pub const CLASS_INSTANCE_CONFLICT: Self = Self(0x0119);
    /// A required attribute is missing.
    pub const MISSING_ATTRIBUTE: Self = Self(0x0120);
    /// A required attribute is empty.
    pub const MISSING_ATTRIBUTE_VALUE: Self = Self(0x0121);
    /// The SOP class is not supported.
    pub const CLASS_NOT_SUPPORTED: Self = Self(0x0122);
    /// The Action Type ID is not known.
    pub const NO_SUCH_ACTION: Self = Self(0x0123);
    /// The caller may not ask for this.
    pub const NOT_AUTHORISED: Self = Self(0x0124);
    /// The SOP class has no such operation.
    pub const UNRECOGNISED_OPERATION: Self = Self(0x0211);
    /// An N- service is out of resources.
    pub const RESOURCE_LIMITATION: Self = Self(0x0213);
    /// A C-STORE or C-FIND is out of resources, such as disk space.
    pub const OUT_OF_RESOURCES: Self = Self(0xA700);
    /// A C-MOVE or C-GET could not work out what to send.
    pub const CANNOT_COUNT_MATCHES: Self = Self(0xA701);
    /// A C-MOVE or C-GET could send nothing.
    pub const CANNOT_SEND_MATCHES: Self = Self(0xA702);
    /// A C-MOVE names an AE title that is not known.
    pub const UNKNOWN_MOVE_DESTINATION: Self = Self(0xA801);
    /// The data set or identifier does not fit its SOP class.
    pub const DOES_NOT_MATCH_CLASS: Self = Self(0xA900);
    /// A C-MOVE or C-GET ended with some failures or warnings.
    pub const SOME_NOT_SENT: Self = Self(0xB000);
    /// The data set could not be read or processed.
    pub const CANNOT_UNDERSTAND: Self = Self(0xC000);
    /// A C-CANCEL ended the operation.
    pub const CANCELLED: Self = Self(0xFE00);
    /// More responses follow.
    pub const PENDING: Self = Self(0xFF00);
    /// More responses follow, and some optional keys of the C-FIND were ignored.
    pub const PENDING_WITHOUT_SOME_KEYS: Self = Self(0xFF01);

    /// Whether the operation was carried out with no warning.
    pub fn is_success(self) -> bool {
        self == Self::SUCCESS
    }

    /// Whether the operation was carried out, with a reservation.
    pub fn is_warning(self) -> bool {
        matches!(self.0, 0x0001 | 0x0107 | 0x0116 | 0xB000..=0xBFFF)
    }

    /// Whether more responses to the same request follow.
    pub fn is_pending(self) -> bool {
        matches!(self, Self::PENDING | Self::PENDING_WITHOUT_SOME_KEYS)
    }

    /// Whether the operation failed. An unknown code counts as a failure.
    pub fn is_failure(self) -> bool {
        !(self.is_success() || self.is_warning() || self.is_pending() || self == Self::CANCELLED)
    }

    /// The meaning in plain words, without the code.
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
