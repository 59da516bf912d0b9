//! The claims of a TIFF file that the tiff crate allocates for before it looks.

use std::fs::File;
use std::os::unix::fs::FileExt;

use crate::decode::read_picture_file;
use crate::raster::check_memory;
use crate::{DecodeError, Limits};

const COMPRESSION: u64 = 259;
const JPEG: u64 = 7;
const TILE_WIDTH: u64 = 322;
const TILE_LENGTH: u64 = 323;
const MAX_ENTRIES: u64 = 4096;
/// Each takes 32 bytes in memory.
const MAX_VALUES: u64 = 1 << 20;
/// The tags with a list of numbers that decoding reads: those of the baseline, tiles and samples.
const READ_TAGS: std::ops::RangeInclusive<u64> = 254..=532;

/// Looks at the first directory of a TIFF or BigTIFF file. It may move the file's position.
pub fn check(file: &File, limits: &Limits) -> Result<(), DecodeError> {
    let mut order = [0];
    file.read_exact_at(&mut order, 0)?;
    let number = |at: u64, size: u64| {
        let bytes = &mut [0; 8][..size as usize];
        // An offset that the system refuses is the file's fault, as any other past its end is.
        file.read_exact_at(bytes, at.min(1 << 40))?;
        if order == *b"I" {
            bytes.reverse();
        }
        Ok::<_, DecodeError>(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    };
    let (word, count_size) = if number(2, 2)? == 43 { (8, 8) } else { (4, 2) };
    let directory = number(word, word)?;
    let entries = number(directory, count_size)?;
    let too_large = || DecodeError::unsupported("rows, tiles or metadata of this size");
    if entries > MAX_ENTRIES {
        return Err(too_large());
    }
    let mut has_jpeg = false;
    for entry in (0..entries).map(|index| directory + count_size + index * (4 + 2 * word)) {
        let (tag, kind, count) = (number(entry, 2)?, number(entry + 2, 2)?, number(entry + 4, word)?);
        let size = match kind {
            1 => 1,
            3 => 2,
            16 => word,
            _ => 4,
        };
        let value = number(entry + 4 + word, size)?;
        let is_huge_tile = matches!(tag, TILE_WIDTH | TILE_LENGTH) && value > u16::MAX.into();
        if is_huge_tile || (READ_TAGS.contains(&tag) && count > MAX_VALUES) {
            return Err(too_large());
        }
        has_jpeg |= (tag, value) == (COMPRESSION, JPEG);
    }
    if has_jpeg { check_frames(&read_picture_file(file.try_clone()?, limits)?, limits) } else { Ok(()) }
}

/// Each strip is a JPEG with a size of its own.
fn check_frames(data: &[u8], limits: &Limits) -> Result<(), DecodeError> {
    for bytes in data.windows(10) {
        if let [0xFF, 0xC0..=0xC2, 0, length, 8, h1, h0, w1, w0, colours @ 1..=4] = *bytes
            && length == 8 + 3 * colours
        {
            let [height, width] = [[h1, h0], [w1, w0]].map(|side| usize::from(u16::from_be_bytes(side)));
            limits.check_size(width, height)?;
            check_memory(width * height * usize::from(colours) * 3)?;
        }
    }
    Ok(())
}
