//! A TIFF file's pages, each presented to the image crate as a first page that it can read.
//!
//! That crate reads only the first page, has neither palette colour nor YCbCr, and allocates for some
//! claims before it looks.

use std::collections::BTreeMap;
use std::fs::File;
use std::io::{self, Read, Seek, SeekFrom};
use std::os::unix::fs::FileExt;

use crate::Error;
use crate::limits::{check_memory, check_size};
use crate::raster::{Photometric, Raster};

const SUBFILE_TYPE: u64 = 254;
const WIDTH: u64 = 256;
const LENGTH: u64 = 257;
const BITS: u64 = 258;
const COMPRESSION: u64 = 259;
const PHOTOMETRIC: u64 = 262;
const SAMPLES: u64 = 277;
const ROWS_PER_STRIP: u64 = 278;
const PLANAR: u64 = 284;
const PREDICTOR: u64 = 317;
const COLOUR_MAP: u64 = 320;
const TILE_WIDTH: u64 = 322;
const TILE_LENGTH: u64 = 323;
const SUBSAMPLING: u64 = 530;

const JPEG: u64 = 7;
const GREY: u64 = 1;
const RGB: u64 = 2;
const PALETTE: u64 = 3;
const YCBCR: u64 = 6;
const THUMBNAIL_OR_MASK: u64 = 0b101;

/// Room for a thumbnail and a mask beside more pages than are ever read.
const MAX_DIRECTORIES: usize = 64;
const MAX_ENTRIES: u64 = 4096;
/// Each takes 32 bytes in memory.
const MAX_VALUES: u64 = 1 << 20;
/// The tags with a list of numbers that decoding reads: those of the baseline, tiles and samples.
const READ_TAGS: std::ops::RangeInclusive<u64> = 254..=532;

/// The file with this page first, and what to make of the samples that it decodes to.
pub type Page = Result<(PatchedFile, Colours), Error>;

/// The pages of a TIFF or BigTIFF file, without thumbnails and masks.
pub fn pages(file: File, max_pixels: u64) -> Result<Vec<Page>, Error> {
    let mut magic = [0; 4];
    file.read_exact_at(&mut magic, 0)?;
    let tiff = Tiff { file, little_endian: magic[0] == b'I', word: if magic.contains(&43) { 8 } else { 4 } };
    let (mut directories, mut next) = (Vec::<Directory>::new(), tiff.number(tiff.word, tiff.word)?);
    let mut damage = None;
    while next != 0 && damage.is_none() && directories.iter().all(|seen| seen.at != next) {
        match tiff.directory(next) {
            _ if directories.len() == MAX_DIRECTORIES => damage = Some(too_large()),
            Ok(directory) => {
                next = directory.next;
                directories.push(directory);
            }
            Err(error) => damage = Some(error),
        }
    }
    if directories.iter().any(Directory::is_page) {
        directories.retain(Directory::is_page);
    }
    if directories.iter().any(|directory| directory.value(COMPRESSION) == Some(JPEG)) {
        check_frames(&super::read(tiff.file.try_clone()?, max_pixels)?, max_pixels)?;
    }
    Ok(directories.iter().map(|directory| tiff.page(directory, max_pixels)).chain(damage.map(Err)).collect())
}

fn too_large() -> Error {
    Error::unsupported("rows, tiles or metadata of this size")
}

struct Tiff {
    file: File,
    little_endian: bool,
    /// The size of an offset.
    word: u64,
}

struct Directory {
    at: u64,
    entries: BTreeMap<u64, Entry>,
    next: u64,
}

struct Entry {
    at: u64,
    /// The first, if the values fit in the entry.
    value: u64,
}

impl Directory {
    fn value(&self, tag: u64) -> Option<u64> {
        self.entries.get(&tag).map(|entry| entry.value)
    }

    fn is_page(&self) -> bool {
        self.value(WIDTH).is_some() && self.value(SUBFILE_TYPE).unwrap_or(0) & THUMBNAIL_OR_MASK == 0
    }
}

impl Tiff {
    fn number(&self, at: u64, size: u64) -> Result<u64, Error> {
        let bytes = &mut [0; 8][..size as usize];
        // An offset that the system refuses is the file's fault, as any other past its end is.
        self.file.read_exact_at(bytes, at.min(1 << 40)).map_err(|error| match error.kind() {
            io::ErrorKind::UnexpectedEof => Error::corrupt("a page of it is missing or cut short"),
            _ => error.into(),
        })?;
        if self.little_endian {
            bytes.reverse();
        }
        Ok(bytes.iter().fold(0, |number, &byte| number << 8 | u64::from(byte)))
    }

    fn bytes(&self, number: u64, size: u64) -> Vec<u8> {
        let mut bytes = number.to_le_bytes()[..size as usize].to_vec();
        if !self.little_endian {
            bytes.reverse();
        }
        bytes
    }

    fn directory(&self, at: u64) -> Result<Directory, Error> {
        let (word, count_size) = (self.word, if self.word == 8 { 8 } else { 2 });
        let count = self.number(at, count_size)?;
        if count > MAX_ENTRIES {
            return Err(too_large());
        }
        let place = |index: u64| at + count_size + index * (4 + 2 * word);
        let mut entries = BTreeMap::new();
        for at in (0..count).map(place) {
            let (tag, kind, count) =
                (self.number(at, 2)?, self.number(at + 2, 2)?, self.number(at + 4, word)?);
            let size = match kind {
                1 => 1,
                3 => 2,
                16 => word,
                _ => 4,
            };
            let value = self.number(at + 4 + word, size)?;
            let is_huge_tile = matches!(tag, TILE_WIDTH | TILE_LENGTH) && value > u16::MAX.into();
            if is_huge_tile || (READ_TAGS.contains(&tag) && count > MAX_VALUES) {
                return Err(too_large());
            }
            entries.insert(tag, Entry { at, value });
        }
        Ok(Directory { at, entries, next: self.number(place(count), word)? })
    }

    fn page(&self, directory: &Directory, max_pixels: u64) -> Page {
        let (colours, changes) = match directory.value(PHOTOMETRIC) {
            Some(PALETTE) if directory.value(BITS) == Some(8) => {
                (Colours::Palette(self.palette(directory)?), vec![(PHOTOMETRIC, GREY)])
            }
            Some(YCBCR) => self.ycbcr(directory, max_pixels)?,
            _ => (Colours::AsDecoded, Vec::new()),
        };
        let mut patches = vec![(self.word, self.bytes(directory.at, self.word))];
        for (tag, value) in changes {
            let (kind, size) = if value > u16::MAX.into() { (4, 4) } else { (3, 2) };
            let entry = [self.bytes(kind, 2), self.bytes(1, self.word), self.bytes(value, size)].concat();
            patches.extend(directory.entries.get(&tag).map(|old| (old.at + 2, entry)));
        }
        Ok((PatchedFile { file: self.file.try_clone()?, position: 0, patches }, colours))
    }

    fn palette(&self, directory: &Directory) -> Result<Vec<[u8; 3]>, Error> {
        let entry =
            directory.entries.get(&COLOUR_MAP).ok_or_else(|| Error::corrupt("its palette is missing"))?;
        let start = self.number(entry.at + 4 + self.word, self.word)?;
        let levels: Vec<u64> = (0..3 * 256)
            .map(|index| self.number(start.saturating_add(2 * index), 2))
            .collect::<Result<_, _>>()?;
        // Some writers use only the low byte.
        let shift = if levels.iter().any(|&level| level > 255) { 8 } else { 0 };
        Ok((0..256).map(|index| [0, 256, 512].map(|table| (levels[table + index] >> shift) as u8)).collect())
    }

    /// Also returns the tags to change.
    fn ycbcr(&self, directory: &Directory, max_pixels: u64) -> Result<(Colours, Vec<(u64, u64)>), Error> {
        let (across, down) = match directory.entries.get(&SUBSAMPLING) {
            _ if directory.value(COMPRESSION) == Some(JPEG) => (1, 1),
            Some(entry) => (entry.value, self.number(entry.at + 6 + self.word, 2)?),
            None => (2, 2),
        };
        if (across, down) == (1, 1) {
            return Ok((Colours::YCbCr, vec![(PHOTOMETRIC, RGB)]));
        }
        let is_plain =
            [PLANAR, PREDICTOR, TILE_WIDTH].iter().all(|&tag| directory.value(tag).unwrap_or(1) == 1);
        if !is_plain || ![across, down].iter().all(|step| matches!(step, 1 | 2 | 4)) {
            return Err(Error::unsupported("a rare colour layout or compression"));
        }
        let [width, height, strip] =
            [WIDTH, LENGTH, ROWS_PER_STRIP].map(|tag| directory.value(tag).unwrap_or(0));
        check_size(width as usize, height as usize, max_pixels)?;
        let changes = vec![
            (PHOTOMETRIC, GREY),
            (SAMPLES, 1),
            (BITS, 8),
            (WIDTH, width.div_ceil(across) * (across * down + 2)),
            (LENGTH, height.div_ceil(down)),
            (ROWS_PER_STRIP, strip.div_ceil(down)),
        ];
        let [width, height, across, down] = [width, height, across, down].map(|number| number as usize);
        Ok((Colours::Subsampled { width, height, across, down }, changes))
    }
}

/// Each strip is a JPEG with a size of its own.
fn check_frames(data: &[u8], max_pixels: u64) -> Result<(), Error> {
    for bytes in data.windows(10) {
        if let [0xFF, 0xC0..=0xC2, 0, length, 8, h1, h0, w1, w0, colours @ 1..=4] = *bytes
            && length == 8 + 3 * colours
        {
            let [height, width] = [[h1, h0], [w1, w0]].map(|side| usize::from(u16::from_be_bytes(side)));
            check_size(width, height, max_pixels)?;
            check_memory(width * height * usize::from(colours) * 3)?;
        }
    }
    Ok(())
}

/// What a page's decoded samples stand for.
pub enum Colours {
    AsDecoded,
    Palette(Vec<[u8; 3]>),
    YCbCr,
    /// Decoded as grey: for each block of `across` by `down` pixels, their Y and then one Cb and Cr.
    Subsampled {
        width: usize,
        height: usize,
        across: usize,
        down: usize,
    },
}

impl Colours {
    pub fn apply(self, mut raster: Raster) -> Result<Raster, Error> {
        match self {
            Self::AsDecoded => {}
            Self::Palette(palette) => raster.apply_palette(&palette),
            Self::YCbCr => {
                raster.photometric = Photometric::for_channels(raster.channels, Some(Photometric::YCbCr))
            }
            Self::Subsampled { width, height, across, down } => {
                let mut full = Raster::new(width, height, 3, 8, Some(Photometric::YCbCr))?;
                let size = across * down + 2;
                for (place, pixel) in full.data.as_chunks_mut().0.iter_mut().enumerate() {
                    let (x, y) = (place % width, place / width);
                    let block = &raster.data[y / down * raster.width + x / across * size..][..size];
                    *pixel = [block[y % down * across + x % across], block[size - 2], block[size - 1]];
                }
                return Ok(Raster { orientation: raster.orientation, ..full });
            }
        }
        Ok(raster)
    }
}

/// A file that reads as if some of its bytes were others.
pub struct PatchedFile {
    file: File,
    position: u64,
    patches: Vec<(u64, Vec<u8>)>,
}

impl PatchedFile {
    pub fn unchanged(file: File) -> Self {
        Self { file, position: 0, patches: Vec::new() }
    }
}

impl Read for PatchedFile {
    fn read(&mut self, buffer: &mut [u8]) -> io::Result<usize> {
        let count = self.file.read_at(buffer, self.position.min(1 << 40))?;
        for (at, &byte) in self.patches.iter().flat_map(|(start, bytes)| (*start..).zip(bytes)) {
            if let Some(index) = at.checked_sub(self.position).filter(|&index| index < count as u64) {
                buffer[index as usize] = byte;
            }
        }
        self.position += count as u64;
        Ok(count)
    }
}

impl Seek for PatchedFile {
    fn seek(&mut self, to: SeekFrom) -> io::Result<u64> {
        self.position = match to {
            SeekFrom::Start(position) => position,
            SeekFrom::Current(step) => self.position.saturating_add_signed(step),
            SeekFrom::End(step) => self.file.metadata()?.len().saturating_add_signed(step),
        };
        Ok(self.position)
    }
}
