//! Finds the public data that some tests need and the repository does not hold.

use std::path::{Path, PathBuf};

/// The `shared` folder beside the repository, or `None` when the calling test should skip.
///
/// # Panics
/// In CI, where a skipped test would hide a fault.
pub fn shared() -> Option<PathBuf> {
    let folder = Path::new(env!("CARGO_MANIFEST_DIR")).join("../../../shared");
    if folder.join("data").is_dir() {
        return Some(folder);
    }
    assert!(std::env::var_os("CI").is_none(), "this test needs ../shared, and CI may not skip it");
    eprintln!("skipped: this test needs ../shared");
    None
}
