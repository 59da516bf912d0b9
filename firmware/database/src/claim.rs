//! The lock that lets only one daemon work on a database.

use std::fs::{File, TryLockError};
use std::path::Path;
use std::time::Duration;

use crate::layout::LOCK;
use crate::{At, Error, Result};

/// The daemon's sole right to work on a database, held until dropped.
pub struct Claim {
    _lock: File,
}

pub(crate) fn take(directory: &Path) -> Result<Claim> {
    let path = directory.join(LOCK);
    let lock = File::open(&path).or_else(|_| File::create(&path)).at(&path)?;
    // `is_taken` holds the lock for an instant, which must not pass for a running daemon.
    let locked = lock.try_lock().or_else(|_| {
        std::thread::sleep(Duration::from_millis(200));
        lock.try_lock()
    });
    match locked {
        Ok(()) => Ok(Claim { _lock: lock }),
        Err(TryLockError::WouldBlock) => Err(Error::InUse(directory.to_owned())),
        Err(TryLockError::Error(cause)) => Err(Error::File { path, cause }),
    }
}

pub(crate) fn is_taken(directory: &Path) -> bool {
    File::open(directory.join(LOCK))
        .is_ok_and(|lock| matches!(lock.try_lock_shared(), Err(TryLockError::WouldBlock)))
}
