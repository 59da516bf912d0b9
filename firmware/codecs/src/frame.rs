//! Chooses the decoder for a compressed frame.

use crate::raster::{Photometric, Raster};
use crate::{Error, jpeg, jpeg_2000};

/// Decodes a JPEG, JPEG-LS or JPEG 2000 frame. The format is known by the content, since senders mislabel it.
///
/// `tagged` is what Photometric Interpretation says, if there is one. With `min_side`, the raster may come
/// out smaller by the factor that [`reduction`](crate::reduction) gives.
pub fn decode(
    data: &[u8],
    tagged: Option<Photometric>,
    max_pixels: u64,
    min_side: Option<u32>,
) -> Result<Raster, Error> {
    match data {
        [0xFF, 0xD8, ..] => jpeg::decode(data, tagged, max_pixels, min_side),
        [0xFF, 0x4F, ..] | [0, 0, 0, 12, b'j', b'P', ..] => {
            jpeg_2000::decode(data, tagged, max_pixels, min_side)
        }
        _ => Err(Error::corrupt("its data does not start as JPEG or JPEG 2000 does")),
    }
}
