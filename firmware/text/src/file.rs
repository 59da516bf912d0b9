//! Reading a file of limited size, and what can be wrong with one.

use std::io::{self, Read};
use std::path::{Path, PathBuf};

/// The result of reading a text file.
pub type Result<T> = std::result::Result<T, Error>;

/// Why a file could not be read as text.
#[derive(Debug, thiserror::Error)]
pub enum Error {
    /// The system could not open or read it.
    #[error("cannot read {}: {cause}", path.display())]
    Unreadable { path: PathBuf, cause: io::Error },
    /// It is larger than any file of its kind.
    #[error("{} is over {largest_mib} MiB: check that it is the right file", path.display())]
    TooLarge { path: PathBuf, largest_mib: u64 },
    /// A word processor or spreadsheet saved it in its own format.
    #[error("{} is rich text or an Office file: save it as plain text", .0.display())]
    RichText(PathBuf),
    /// A value in it is in a code page that cannot be told.
    #[error("{}: line {line} is in an unknown encoding: save the file as UTF-8", path.display())]
    UnknownEncoding { path: PathBuf, line: usize },
    /// A secret is not Unicode. Guessing would give a wrong password.
    #[error("{} is not text: save it as UTF-8", .0.display())]
    NotText(PathBuf),
    /// A secret has no characters.
    #[error("{} is empty", .0.display())]
    Empty(PathBuf),
}

pub(crate) fn read_limited(path: &Path, largest_mib: u64) -> Result<Vec<u8>> {
    let mut bytes = Vec::new();
    std::fs::File::open(path)
        .and_then(|file| file.take((largest_mib << 20) + 1).read_to_end(&mut bytes))
        .map_err(|cause| Error::Unreadable { path: path.into(), cause })?;
    if bytes.len() as u64 > largest_mib << 20 {
        return Err(Error::TooLarge { path: path.into(), largest_mib });
    }
    Ok(bytes)
}
