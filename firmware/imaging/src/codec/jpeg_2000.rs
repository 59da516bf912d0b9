//! JPEG 2000 and High-Throughput JPEG 2000, through OpenJPEG.

use jpeg2k::{DecodeParameters, Image};

use crate::raster::{Model, Raster};
use crate::{DecodeError, Limits};

/// OpenJPEG sets aside some ten kilobytes for each tile before it reads any.
const MAX_TILES: u64 = 8192;

pub fn decode(data: &[u8], tagged: Option<Model>, limits: &Limits) -> Result<Raster, DecodeError> {
    let data = &data[codestream_start(data).unwrap_or_default()..];
    check_size(data, limits)?;
    let image =
        Image::from_bytes_with(data, DecodeParameters::new().strict(true)).map_err(DecodeError::corrupt)?;
    let (width, height, components) = (image.width(), image.height(), image.components());
    let bits = components.first().map_or(0, |component| component.precision());
    if components.iter().any(|c| (c.width(), c.height(), c.precision()) != (width, height, bits)) {
        return Err(DecodeError::unsupported("JPEG 2000 with unequal colours"));
    }
    let mut raster = Raster::new(width as usize, height as usize, components.len(), bits, tagged)?;
    let mut row = Vec::new();
    for (channel, component) in components.iter().enumerate() {
        for (y, samples) in component.data().chunks_exact(raster.width).enumerate() {
            row.clear();
            row.extend(samples.iter().map(|&sample| sample as u16));
            raster.put_row(y, &[channel], &row, 0);
        }
    }
    Ok(raster)
}

/// DICOM wants the bare codestream, but some senders wrap it as a JP2 file.
pub fn codestream_start(data: &[u8]) -> Option<usize> {
    data.windows(4).position(|bytes| bytes == [0xFF, 0x4F, 0xFF, 0x51])
}

/// Reads the SIZ segment (T.800 A.5.1), before OpenJPEG allocates what it claims.
fn check_size(data: &[u8], limits: &Limits) -> Result<(), DecodeError> {
    let Some([right, bottom, left, top, tile_width, tile_height, _, _, components, ..]) =
        data.get(8..).map(|fields| fields.as_chunks::<4>().0)
    else {
        return Err(DecodeError::corrupt("its JPEG 2000 header is cut short"));
    };
    let number = |bytes: &[u8; 4]| u32::from_be_bytes(*bytes);
    let (width, height) =
        (number(right).saturating_sub(number(left)), number(bottom).saturating_sub(number(top)));
    limits.check_size(width as usize, height as usize)?;
    let tiles = |side: u32, tile| u64::from(side.div_ceil(number(tile).max(1)));
    if !matches!(number(components) >> 16, 1 | 3)
        || tiles(width, tile_width) * tiles(height, tile_height) > MAX_TILES
    {
        return Err(DecodeError::unsupported("JPEG 2000 with this many colours or tiles"));
    }
    Ok(())
}
