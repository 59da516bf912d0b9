use std::io;
use std::path::{Path, PathBuf};

pub type Result<T> = std::result::Result<T, Error>;

#[derive(Debug, thiserror::Error)]
pub enum Error {
    #[error("cannot use {}: {cause}", path.display())]
    File { path: PathBuf, cause: io::Error },
    #[error("cannot write to {} ({cause}), so images are refused: {}", path.display(), remedy(cause))]
    Unwritable { path: PathBuf, cause: io::Error },
    #[error("the store's index failed: {0}")]
    Index(rusqlite::Error),
    #[error("the store holds a record that cannot be read: {0}")]
    Record(serde_json::Error),
    #[error("the store has format {found} and this version knows only {known}: install a newer fundusgate")]
    TooNew { found: u32, known: u32 },
    #[error("another fundusgate is already using {}: stop it, or change device.data_dir", .0.display())]
    InUse(PathBuf),
    #[error("there is no such {0} in the store")]
    NotFound(&'static str),
    #[error("{0}")]
    WalkIn(crate::InvalidWalkIn),
    #[error("the store's work was cut short")]
    Interrupted,
}

fn remedy(cause: &io::Error) -> &'static str {
    match cause.kind() {
        io::ErrorKind::StorageFull => "the disk is full, so make room on it",
        io::ErrorKind::PermissionDenied => "check the folder's owner and permissions",
        _ => "restart the box, which checks the disk, and replace the disk if this comes back",
    }
}

impl Error {
    pub(crate) fn is_damage(&self) -> bool {
        use rusqlite::ErrorCode::{DatabaseCorrupt, NotADatabase};
        matches!(self, Self::Index(cause) if matches!(cause.sqlite_error_code(), Some(DatabaseCorrupt | NotADatabase)))
    }
}

// Not `#[from]`: that would also make the cause a source, and print it twice.
impl From<rusqlite::Error> for Error {
    fn from(cause: rusqlite::Error) -> Self {
        Self::Index(cause)
    }
}

impl From<serde_json::Error> for Error {
    fn from(cause: serde_json::Error) -> Self {
        Self::Record(cause)
    }
}

/// Adds the path to an I/O error.
pub(crate) trait At<T> {
    fn at(self, path: &Path) -> Result<T>;
}

impl<T> At<T> for io::Result<T> {
    fn at(self, path: &Path) -> Result<T> {
        self.map_err(|cause| Error::File { path: path.to_owned(), cause })
    }
}
