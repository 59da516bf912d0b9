//! DICOM bytes to header facts and pixels; character sets; transcoding; de-identification.
//!
//! Everything here blocks, so async code calls it on a blocking thread. Every reader goes through
//! one streaming parser that neither recurses nor trusts a claimed length. No error names a patient.

mod age;
mod arrangement;
pub mod build;
mod charset;
mod codec;
mod colours;
pub mod dataset;
mod decode;
mod deidentify;
mod error;
mod facts;
mod fragments;
mod header;
mod mend;
mod packing;
mod parser;
mod part10;
mod pixels;
mod plain;
mod raster;
mod rewrite;
pub mod stow;
mod syntax;
mod transcode;
mod uid;
mod values;
mod writer;

use serde::{Deserialize, Serialize};

pub use charset::Charset;
pub use decode::{MOST_FRAMES, Picture, decode, decode_frames};
pub use deidentify::{Arda, Consent, DeidentifyError, Distribution, Profile, Protocol, Unfit, deidentify};
pub use error::{DecodeError, HeaderError};
pub use header::{Header, read_header};
pub use mend::{Flaw, find_flaws, mend};
pub use part10::{dataset_offset, file_header, is_dicom};
pub use pixels::pixel_digest;
pub use plain::PICTURE_EXTENSIONS;
pub use transcode::{transcode, transcode_targets};
pub use uid::{derived_uid, new_uid};

/// What one object may cost.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Limits {
    /// Pixels in one decoded frame.
    pub max_pixels: u64,
    /// Sequences inside one another.
    pub max_nesting: u32,
}

impl Default for Limits {
    fn default() -> Self {
        Self { max_pixels: 100_000_000, max_nesting: 32 }
    }
}

impl Limits {
    fn check_size(&self, width: usize, height: usize) -> Result<(), DecodeError> {
        let (width, height) = (width as u64, height as u64);
        match width.saturating_mul(height) {
            0 => Err(DecodeError::corrupt("it has no rows or no columns")),
            pixels if pixels > self.max_pixels => {
                Err(DecodeError::TooLarge { width, height, limit: self.max_pixels })
            }
            _ => Ok(()),
        }
    }
}
