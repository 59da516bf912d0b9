//! Reads the files that people type, in whatever encoding and with whatever line ends their editor chose.
//!
//! ```
//! let file = tempfile::NamedTempFile::new()?;
//! std::fs::write(&file, "\u{feff}id = “clinic-017”\r\n")?;
//! assert_eq!(fundusgate_text::read_toml(file.path())?, "id = \"clinic-017\"\n");
//! # Ok::<(), Box<dyn std::error::Error>>(())
//! ```

mod document;
mod file;
mod secret;

pub use document::{as_saved, read, read_toml, toml_mistake};
pub use file::{Error, Result};
pub use secret::{decode_unicode, read_key_file, read_secret};
