//! The readers of `fundusgate_text`, with this crate's error type. New code should use that crate.

use std::path::Path;

pub use fundusgate_text::{as_saved, toml_mistake};

use crate::Result;

/// Reads a text file in any usual encoding.
pub fn read(path: &Path) -> Result<String> {
    Ok(fundusgate_text::read(path)?)
}

/// Reads a TOML file in any usual encoding.
pub fn read_toml(path: &Path) -> Result<String> {
    Ok(fundusgate_text::read_toml(path)?)
}

/// Reads a password or token file.
pub fn read_secret(path: &Path) -> Result<String> {
    Ok(fundusgate_text::read_secret(path)?)
}
