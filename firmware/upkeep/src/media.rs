//! The boot partition and USB sticks, which an engineer fills and reads on Windows.

use std::fs::{self, File};
use std::io::Write;
use std::path::{Path, PathBuf};

use anyhow::Context;

/// The files at the top of `folder`, each with its name in lower case. macOS's `._` companions are left out.
pub fn files(folder: &Path) -> anyhow::Result<Vec<(String, PathBuf)>> {
    let entries = fs::read_dir(folder).with_context(|| format!("cannot read {}", folder.display()))?;
    let mut files: Vec<_> = entries
        .flatten()
        .filter(|entry| entry.file_type().is_ok_and(|kind| kind.is_file()))
        .map(|entry| (entry.file_name().to_string_lossy().to_lowercase(), entry.path()))
        .filter(|(name, _)| !name.starts_with('.'))
        .collect();
    files.sort();
    Ok(files)
}

/// Leaves a note that any Notepad shows properly. A write-protected stick must not stop the work.
pub fn report(path: &Path, text: &str) {
    let contents = format!("\u{feff}{}\r\n", text.replace('\n', "\r\n"));
    let written = File::create(path).and_then(|mut file| {
        file.write_all(contents.as_bytes())?;
        file.sync_all()
    });
    println!("{text}");
    if let Err(error) = written {
        eprintln!("fundusgate: cannot write {}: {error}", path.display());
    }
}
