//! The state of the disk under a folder.

use std::io::{self, Write};
use std::path::Path;

/// More than opening the index needs.
const PROBE_BYTES: usize = 64 << 10;

/// A disk's size and the room on it, in bytes.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub struct DiskSpace {
    pub total: u64,
    /// Without what is reserved for root.
    pub free: u64,
}

/// Measures the disk that holds a folder.
pub fn disk_space(directory: &Path) -> io::Result<DiskSpace> {
    let disk = rustix::fs::statvfs(directory)?;
    Ok(DiskSpace {
        total: disk.f_blocks.saturating_mul(disk.f_frsize),
        free: disk.f_bavail.saturating_mul(disk.f_frsize),
    })
}

/// Tries a write, because ext4 still calls itself writable once it has stopped after an error.
pub fn check_writable(directory: &Path) -> io::Result<()> {
    tempfile::tempfile_in(directory)?.write_all(&vec![0; PROBE_BYTES])
}
