//! Why a picture could not be decoded.

/// A fault in a picture, or in reading it. The texts name formats and sizes, never contents.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// Reading the file failed, or it ended early.
    #[error(transparent)]
    Io(#[from] std::io::Error),
    /// The file starts as no known format does.
    #[error("unknown format")]
    UnknownFormat,
    /// The picture has more pixels than the caller allows.
    #[error("{width} x {height} is over the limit of {limit} pixels")]
    TooLarge {
        /// The columns that the picture claims.
        width: u64,
        /// The rows that the picture claims.
        height: u64,
        /// The caller's `max_pixels`.
        limit: u64,
    },
    /// This many bytes could not be allocated.
    #[error("cannot allocate {0} bytes")]
    TooMuchMemory(u64),
    /// The picture uses this feature of its format, for which there is no decoder.
    #[error("not supported: {0}")]
    Unsupported(String),
    /// The data is damaged in this way.
    #[error("damaged: {0}")]
    Corrupt(String),
}

impl Error {
    pub(crate) fn corrupt(why: impl ToString) -> Self {
        Self::Corrupt(why.to_string())
    }

    pub(crate) fn unsupported(what: impl Into<String>) -> Self {
        Self::Unsupported(what.into())
    }
}
