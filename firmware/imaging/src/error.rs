//! Why reading failed. These texts reach logs, so they quote tags and sizes, never values.

use std::io;

/// The structure of a DICOM object or message could not be read.
#[derive(Debug, thiserror::Error)]
pub enum HeaderError {
    /// The disk failed, not the sender.
    #[error("cannot read or write the file: {0}")]
    Io(io::Error),
    /// Sequences are nested deeper than this limit.
    #[error("its sequences are nested deeper than the limit of {0} (limits.nesting)")]
    TooDeep(u32),
    /// The bytes break the standard in this way.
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

/// Why a file's pixels could not be read or converted.
#[derive(Debug, thiserror::Error)]
pub enum DecodeError {
    /// The file, or the data set around the pixels, could not be read.
    #[error(transparent)]
    Read(#[from] HeaderError),
    /// The file starts as no known format does.
    #[error("it is not a DICOM, JPEG, PNG or TIFF file, nor another kind of picture that the box reads")]
    UnknownFormat,
    /// The object has no Pixel Data, as a report has none.
    #[error("it holds no picture")]
    NoPixels,
    /// The picture claims more pixels than `limit`.
    #[error("the picture is {width} x {height}, over the limit of {limit} pixels (limits.megapixels)")]
    TooLarge { width: u64, height: u64, limit: u64 },
    /// This many bytes could not be allocated.
    #[error("the picture would take {} MB of memory, which is more than can be spared", .0 / 1_000_000)]
    TooMuchMemory(u64),
    /// The picture uses this feature, for which there is no decoder.
    #[error("the picture uses {0}, which is not supported")]
    Unsupported(String),
    /// The pixel data is damaged in this way.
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

    /// Whether the disk failed, so that a later try may succeed. Every other failure lies in the file.
    pub fn is_io(&self) -> bool {
        matches!(self, Self::Read(HeaderError::Io(_)))
    }
}

impl From<io::Error> for DecodeError {
    fn from(error: io::Error) -> Self {
        Self::Read(error.into())
    }
}

impl From<fundusgate_codecs::Error> for DecodeError {
    fn from(error: fundusgate_codecs::Error) -> Self {
        use fundusgate_codecs::Error;
        match error {
            Error::Io(error) => error.into(),
            Error::UnknownFormat => Self::UnknownFormat,
            Error::TooLarge { width, height, limit } => Self::TooLarge { width, height, limit },
            Error::TooMuchMemory(bytes) => Self::TooMuchMemory(bytes),
            Error::Unsupported(what) => Self::Unsupported(what),
            Error::Corrupt(why) => Self::Corrupt(why),
        }
    }
}
