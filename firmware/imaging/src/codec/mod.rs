//! Compressed frames to samples.
//!
//! The JPEG crates fill in what a broken stream lacks and report success, which could hide a
//! lesion. So every JPEG stream is checked to its last bit here.

mod bits;
mod codestream;
mod dct;
pub mod jpeg;
mod jpeg_2000;
mod jpeg_ls;
mod lossless;
pub mod lossless_encoder;
pub mod markers;
mod progressive;
pub mod rle;
pub mod scrub;
pub mod tiff;
mod typical_tables;

use crate::raster::{Model, Raster};
use crate::{DecodeError, Limits};

/// Decodes any of the JPEG family by its content, since senders mislabel them.
/// `tagged` is what Photometric Interpretation says, if there is one.
pub fn decode(
    data: &[u8],
    tagged: Option<Model>,
    limits: &Limits,
    min_side: Option<u32>,
) -> Result<Raster, DecodeError> {
    match data {
        [0xFF, 0xD8, ..] => jpeg::decode(data, tagged, limits, min_side),
        [0xFF, 0x4F, ..] | [0, 0, 0, 12, b'j', b'P', ..] => jpeg_2000::decode(data, tagged, limits, min_side),
        _ => Err(DecodeError::corrupt("its data does not start as JPEG or JPEG 2000 does")),
    }
}
