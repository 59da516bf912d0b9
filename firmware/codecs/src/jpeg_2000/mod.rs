//! JPEG 2000 and High-Throughput JPEG 2000, through OpenJPEG.

mod codestream;

use jpeg2k::{DecodeArea, DecodeParameters, Image};

use self::codestream::{Segments, Shape};
use crate::Error;
use crate::limits::check_memory;
use crate::raster::{Photometric, Raster, reduction};

/// OpenJPEG keeps several copies of what it decodes, at four bytes a sample, so it gets a strip at a time.
const STRIP_PIXELS: u32 = 2_000_000;
/// Allows for those copies and for the records of the code blocks.
const WORKING_MEMORY: usize = 128 << 20;

/// Decodes a codestream, bare or in a JP2 file.
pub fn decode(
    data: &[u8],
    tagged: Option<Photometric>,
    max_pixels: u64,
    min_side: Option<u32>,
) -> Result<Raster, Error> {
    let data = &data[codestream::start(data).unwrap_or_default()..];
    let shape = codestream::check(data, max_pixels)?;
    let (width, height) = (shape.width as usize, shape.height as usize);
    // Other samples must be mapped to their levels before they are averaged.
    let plain = (shape.channels, shape.bits, shape.signed) == (3, 8, false);
    let factor = if plain { reduction(width, height, min_side) } else { 1 };
    let mut raster = Raster::new(width / factor, height / factor, shape.channels, shape.bits, tagged)?;
    raster.full_size = (width, height);
    check_memory(WORKING_MEMORY.min(width * height * 64))?;

    // A multiple of every factor.
    let rows = (STRIP_PIXELS / shape.width).next_multiple_of(64);
    let mut filled = 0;
    for top in (0..shape.height).step_by(rows as usize) {
        let mut strip = decode_strip(data, &shape, top, rows.min(shape.height - top))?;
        strip.shrink(factor);
        raster.data[filled..][..strip.data.len()].copy_from_slice(&strip.data);
        filled += strip.data.len();
    }
    Ok(raster)
}

fn decode_strip(data: &[u8], shape: &Shape, top: u32, rows: u32) -> Result<Raster, Error> {
    let (left, top) = (shape.origin.0, shape.origin.1 + top);
    let area = (rows < shape.height).then(|| DecodeArea::new(left, top, left + shape.width, top + rows));
    let image = Image::from_bytes_with(data, DecodeParameters::new().strict(true).decode_area(area))
        .map_err(Error::corrupt)?;
    if image
        .components()
        .iter()
        .any(|c| (c.width(), c.height(), c.precision()) != (shape.width, rows, shape.bits))
    {
        return Err(Error::unsupported("JPEG 2000 with unequal colours"));
    }
    let mut strip = Raster::new(shape.width as usize, rows as usize, shape.channels, shape.bits, None)?;
    let mut row = Vec::new();
    for (channel, component) in image.components().iter().enumerate() {
        for (y, samples) in component.data().chunks_exact(strip.width).enumerate() {
            row.clear();
            row.extend(samples.iter().map(|&sample| sample as u16));
            strip.put_row(y, &[channel], &row, 0);
        }
    }
    Ok(strip)
}

/// The bare codestream with its comments blanked. Cutting them would falsify the tiles' lengths (T.800 A.4).
pub fn strip_metadata(mut data: Vec<u8>) -> Option<Vec<u8>> {
    data.drain(..codestream::start(&data)?);
    let mut segments = Segments::new();
    loop {
        match segments.next(&data)? {
            (codestream::COMMENT, body) => data[body].get_mut(2..)?.fill(b' '),
            (codestream::END, body) => {
                data.truncate(body.end);
                return Some(data);
            }
            _ => {}
        }
    }
}
