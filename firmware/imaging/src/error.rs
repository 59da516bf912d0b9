//! Why reading failed. These texts reach logs, so they quote tags and sizes, never values.

use std::io;

/// The structure of a DICOM object or message could not be read.
#[derive(Debug, thiserror::Error)]
pub enum HeaderError {
    /// The disk failed, not the sender.
    #[error("cannot read or write the file: {0}")]
    Io(io::Error),
    #[error("its sequences are nested deeper than the limit of {0} (limits.nesting)")]
    TooDeep(u32),
    #[error("it is not well-formed DICOM: {0}")]
    Malformed(String),
}

impl HeaderError {
    pub(crate) fn malformed(why: impl Into<String>) -> Self {
        Self::Malformed(why.into())
    }
}

impl From<io::Error> for HeaderError {
    fn from(error: io::Error) -> Self {
        match error.kind() {
            _ if error.raw_os_error().is_some() => Self::Io(error),
            io::ErrorKind::UnexpectedEof => Self::malformed("the data breaks off early"),
            io::ErrorKind::InvalidData | io::ErrorKind::InvalidInput => Self::Malformed(error.to_string()),
            _ => Self::Io(error),
        }
    }
}

/// There are no pixels to be had.
#[derive(Debug, thiserror::Error)]
pub enum DecodeError {
    #[error(transparent)]
    Read(#[from] HeaderError),
    #[error("it is not a DICOM, JPEG, PNG or TIFF file, nor another kind of picture that the box reads")]
    UnknownFormat,
    #[error("it holds no picture")]
    NoPixels,
    #[error("the picture is {width} x {height}, over the limit of {limit} pixels (limits.megapixels)")]
    TooLarge { width: u64, height: u64, limit: u64 },
    #[error("the picture would take {} MB of memory, which is more than can be spared", .0 / 1_000_000)]
    TooMuchMemory(u64),
    #[error("the picture uses {0}, which is not supported")]
    Unsupported(String),
    #[error("the picture is damaged: {0}")]
    Corrupt(String),
}

impl DecodeError {
    pub(crate) fn corrupt(why: impl ToString) -> Self {
        Self::Corrupt(why.to_string())
    }

    pub(crate) fn unsupported(what: impl Into<String>) -> Self {
        Self::Unsupported(what.into())
    }

    /// The disk failed, so a later try may succeed. Every other failure lies in the file.
    pub fn is_io(&self) -> bool {
        matches!(self, Self::Read(HeaderError::Io(_)))
    }
}

impl From<io::Error> for DecodeError {
    fn from(error: io::Error) -> Self {
        Self::Read(error.into())
    }
}
