//! The headers of a JPEG 2000 codestream (T.800 annex A), read before OpenJPEG allocates what they claim.

use std::ops::Range;

use crate::Error;
use crate::limits::check_size;

pub const COMMENT: usize = 0xFF64;
pub const END: usize = 0xFFD9;
const CODING_STYLE: usize = 0xFF52;
const COMPONENT_STYLE: usize = 0xFF53;
const TILE_PART: usize = 0xFF90;
const TILE_DATA: usize = 0xFF93;

/// OpenJPEG sets aside some ten kilobytes for each tile before it reads any.
const MAX_TILES: u64 = 8192;
/// And some hundred bytes for each code block and precinct of a tile. 100 megapixels usually have 100,000.
const MAX_BLOCKS: u64 = 300_000;
/// Each is visited for each strip, even if the data has run out.
const MAX_PACKETS: u64 = 2_000_000;

/// The picture's size, depth and tiling.
pub struct Shape {
    pub origin: (u32, u32),
    pub width: u32,
    pub height: u32,
    pub channels: usize,
    pub bits: u32,
    pub signed: bool,
    tile: (u32, u32),
    tiles: u64,
}

/// Where the codestream starts. DICOM wants it bare, but some senders wrap it as a JP2 file.
pub fn start(data: &[u8]) -> Option<usize> {
    data.windows(4).position(|bytes| bytes == [0xFF, 0x4F, 0xFF, 0x51])
}

/// A place among the segments of the main header and of the tiles' headers.
pub struct Segments {
    at: usize,
    tile_end: usize,
}

impl Segments {
    pub fn new() -> Self {
        Self { at: 2, tile_end: 0 }
    }

    /// The next marker, and where its body is. `None` if the data breaks off.
    pub fn next(&mut self, data: &[u8]) -> Option<(usize, Range<usize>)> {
        let at = self.at;
        let number = |offset: usize, size: usize| {
            let bytes = data.get(at + offset..at + offset + size)?;
            Some(bytes.iter().fold(0, |number, &byte| number << 8 | usize::from(byte)))
        };
        let marker = number(0, 2)?;
        let body = match marker {
            END => at + 2..at + 2,
            // A tile without a length runs to the end marker.
            TILE_DATA if self.tile_end < at => {
                at + 2..at + data[at..].windows(2).position(|pair| pair == [0xFF, 0xD9])?
            }
            TILE_DATA => at + 2..self.tile_end.max(at + 2),
            _ => at + 4..at + 2 + number(2, 2)?,
        };
        if marker == TILE_PART {
            self.tile_end = at + number(6, 4)?;
        }
        self.at = body.end;
        data.get(body.clone()).map(|_| (marker, body))
    }
}

/// An error if decoding would cost too much, or if a tile is missing, which OpenJPEG would leave black.
pub fn check(data: &[u8], max_pixels: u64) -> Result<Shape, Error> {
    let short = || Error::corrupt("its JPEG 2000 data breaks off early");
    let shape = shape(data, max_pixels)?;
    // For each tile, how many parts came and how many it says it has.
    let mut parts = vec![(0u8, 1u8); shape.tiles as usize];
    let (mut segments, mut layers, mut blocks, mut precincts) = (Segments::new(), 1, 0, 0);
    loop {
        let (marker, body) = segments.next(data).ok_or_else(short)?;
        let (flags, style) = match (marker, &data[body]) {
            (END, _) => break,
            (CODING_STYLE, &[flags, _, high, low, _, ref style @ ..]) => {
                layers = layers.max(u16::from_be_bytes([high, low]).into());
                (flags, style)
            }
            (COMPONENT_STYLE, &[_, flags, ref style @ ..]) => (flags, style),
            (TILE_PART, &[high, low, .., stated]) => {
                let tile = parts.get_mut(usize::from(u16::from_be_bytes([high, low]))).ok_or_else(short)?;
                *tile = (tile.0.saturating_add(1), tile.1.max(stated));
                continue;
            }
            _ => continue,
        };
        let divisions = divisions(shape.tile, flags & 1 == 1, style).ok_or_else(short)?;
        (blocks, precincts) = (blocks.max(divisions.0), precincts.max(divisions.1));
    }
    let channels = shape.channels as u64;
    if (blocks + 3 * precincts) * channels > MAX_BLOCKS
        || precincts * channels * shape.tiles * layers > MAX_PACKETS
    {
        return Err(Error::unsupported("JPEG 2000 with this many code blocks, precincts or layers"));
    }
    if parts.iter().any(|(came, stated)| came < stated) {
        return Err(Error::corrupt("a tile of its JPEG 2000 data is missing"));
    }
    Ok(shape)
}

/// From the SIZ segment (A.5.1).
fn shape(data: &[u8], max_pixels: u64) -> Result<Shape, Error> {
    let fields = data.get(8..).and_then(|fields| fields.as_chunks::<4>().0.first_chunk());
    let fields = fields.ok_or_else(|| Error::corrupt("its JPEG 2000 header is cut short"))?;
    let [right, bottom, left, top, tile_width, tile_height, tile_left, tile_top, components] =
        fields.map(u32::from_be_bytes);
    let (width, height) = (right.saturating_sub(left), bottom.saturating_sub(top));
    check_size(width as usize, height as usize, max_pixels)?;
    let count = |end: u32, start, size: u32| u64::from(end.saturating_sub(start).div_ceil(size.max(1)));
    let tiles = count(right, tile_left, tile_width) * count(bottom, tile_top, tile_height);
    let (channels, depth) = ((components >> 16) as usize, components >> 8);
    if !matches!(channels, 1 | 3) || tiles > MAX_TILES || width.max(height) > u16::MAX.into() {
        return Err(Error::unsupported("JPEG 2000 with this many colours, tiles, rows or columns"));
    }
    let (bits, signed) = ((depth & 0x7F) + 1, depth & 0x80 != 0);
    let tile = (tile_width.min(width), tile_height.min(height));
    Ok(Shape { origin: (left, top), width, height, channels, bits, signed, tile, tiles })
}

/// About how many code blocks and precincts one colour of a tile has in this style (A.6.1).
fn divisions((width, height): (u32, u32), has_precincts: bool, style: &[u8]) -> Option<(u64, u64)> {
    let (&[levels, across, down, _, _], sizes) = style.split_first_chunk()?;
    let (mut blocks, mut precincts) = (0, 0);
    for resolution in 0..=levels.min(32) {
        // All sizes are powers of two.
        let count =
            |side: u32, power: u8| u64::from(side).div_ceil(1 << (levels.min(32) - resolution + power));
        let size = if has_precincts { *sizes.get(usize::from(resolution))? } else { 0xFF };
        let block = |own: u8, precinct: u8| own.saturating_add(2).min(precinct.saturating_sub(1));
        blocks += count(width, block(across, size & 15)) * count(height, block(down, size >> 4));
        precincts += count(width, size & 15) * count(height, size >> 4);
    }
    Some((blocks, precincts))
}
