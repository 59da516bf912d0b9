//! How an association fails, or is rejected.

use std::{fmt, io, time::Duration};

/// The result of an exchange with a peer.
pub type Result<T> = std::result::Result<T, Error>;

/// Why an exchange failed. The text reads well after the peer's name and a colon.
///
/// After any of these but [`Error::NoContext`] and [`Error::TooLarge`] the association is over.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("the connection failed: {0}")]
    Connection(#[from] io::Error),
    #[error("it closed the connection without warning")]
    Closed,
    /// The peer sent nothing for this long.
    #[error("it was silent for {} s", .0.as_secs_f32())]
    Silent(Duration),
    /// The peer read nothing for this long.
    #[error("it took no data for {} s", .0.as_secs_f32())]
    Stalled(Duration),
    #[error("it rejected the association: {0}")]
    Rejected(Rejection),
    #[error("it aborted the association")]
    Aborted,
    #[error("it ended the association before answering")]
    Released,
    /// The peer's first bytes were not a DICOM PDU.
    #[error("it does not speak plain DICOM: {0}")]
    NotDicom(&'static str),
    /// The peer broke the protocol. `abort_reason` is the code for the A-ABORT (PS3.8 table 9-26).
    #[error("it broke the DICOM protocol: {what}")]
    Protocol { what: String, abort_reason: u8 },
    /// No accepted presentation context has this SOP class.
    #[error("it did not accept the SOP class {0} in any transfer syntax offered")]
    NoContext(String),
    #[error("it sent a data set over the limit of {0} bytes")]
    TooLarge(usize),
    /// Our own side's fault: the data set being sent could not be read.
    #[error("the object being sent could not be read: {0}")]
    Source(#[source] io::Error),
    /// Our own side's fault: an association PDU could not be encoded.
    #[error("the association request could not be made: {0}")]
    BadRequest(String),
    #[error("the association had already ended")]
    Ended,
}

/// The reasons of an A-ABORT from the service provider (PS3.8 table 9-26).
#[derive(Clone, Copy)]
pub(crate) enum Violation {
    UnknownPdu = 1,
    UnexpectedPdu = 2,
    UnexpectedParameter = 5,
    InvalidParameter = 6,
}

impl Violation {
    pub(crate) fn because(self, what: impl Into<String>) -> Error {
        Error::Protocol { what: what.into(), abort_reason: self as u8 }
    }
}

/// The content of an A-ASSOCIATE-RJ (PS3.8 table 9-21).
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct Rejection {
    /// The same request may succeed later.
    pub transient: bool,
    /// Who rejected it: 1 the application, 2 its association layer, 3 its presentation layer.
    pub source: u8,
    /// A code whose meaning depends on `source`.
    pub reason: u8,
}

impl Rejection {
    /// The application context is not supported.
    pub const APPLICATION_CONTEXT: Self = Self { transient: false, source: 1, reason: 2 };
    /// The calling AE title is not recognised.
    pub const CALLING_TITLE: Self = Self { transient: false, source: 1, reason: 3 };
    /// The called AE title is not recognised.
    pub const CALLED_TITLE: Self = Self { transient: false, source: 1, reason: 7 };
    /// The protocol version is not supported.
    pub const PROTOCOL_VERSION: Self = Self { transient: false, source: 2, reason: 2 };
    /// Too many associations are open for now.
    pub const TOO_MANY: Self = Self { transient: true, source: 3, reason: 2 };
}

impl fmt::Display for Rejection {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        f.write_str(match (self.source, self.reason) {
            (1, 2) => "the application context is not supported",
            (1, 3) => "the calling AE title is not known to it",
            (1, 7) => "the called AE title is not its own",
            (2, 2) => "the protocol version is not supported",
            (3, 1) => "it is too busy",
            (3, 2) => "it has too many associations open",
            _ if self.transient => "it gave no reason, and may accept later",
            _ => "it gave no reason",
        })
    }
}
