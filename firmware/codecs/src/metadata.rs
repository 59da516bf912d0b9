//! Removes from a compressed frame what is not picture.

use crate::{Error, jpeg, jpeg_2000};

/// A JPEG, JPEG-LS or JPEG 2000 frame without its comments, EXIF, thumbnails and trailer, which may name
/// the patient. The coded data stays as it is, and so does what says how to show it.
pub fn strip_metadata(data: Vec<u8>, max_pixels: u64) -> Result<Vec<u8>, Error> {
    match data[..] {
        [0xFF, 0xD8, ..] => jpeg::strip_metadata(&data, max_pixels),
        _ => jpeg_2000::strip_metadata(data)
            .ok_or_else(|| Error::unsupported("a compression that cannot be searched for text")),
    }
}
