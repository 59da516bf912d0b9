//! An object's pixel data, one frame at a time.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use dicom_core::VR;
use dicom_dictionary_std::tags;
use ring::digest::{Context, SHA256};

use crate::parser::{Element, Parser, Token, swap};
use crate::raster::{Model, Raster};
use crate::values::Values;
use crate::{DecodeError, Limits, codec, part10, syntax};

/// Room for a compressed frame's tables, thumbnails and colour profile.
const FRAME_OVERHEAD: usize = 32 << 20;

/// The Image Pixel module.
#[derive(Clone)]
pub struct Layout {
    pub width: usize,
    pub height: usize,
    pub channels: usize,
    pub frames: usize,
    pub bits_allocated: u32,
    pub bits_stored: u32,
    pub high_bit: u32,
    pub signed: bool,
    pub planar: bool,
    pub model: Option<Model>,
    /// Two pixels share their chrominance, if the data is not compressed.
    pub paired: bool,
}

impl Layout {
    pub fn of(values: &Values) -> Self {
        let number = |tag, default: u32| values.u16(tag).map_or(default, u32::from);
        let photometric = values.term(tags::PHOTOMETRIC_INTERPRETATION).replace(' ', "_");
        let bits_allocated = number(tags::BITS_ALLOCATED, 8);
        let bits_stored =
            Some(number(tags::BITS_STORED, 0)).filter(|bits| (1..=bits_allocated).contains(bits));
        let bits_stored = bits_stored.unwrap_or(bits_allocated.max(1));
        let high_bit =
            Some(number(tags::HIGH_BIT, 0)).filter(|bit| (bits_stored..bits_allocated).contains(bit));
        Self {
            width: number(tags::COLUMNS, 0) as usize,
            height: number(tags::ROWS, 0) as usize,
            channels: number(tags::SAMPLES_PER_PIXEL, 1) as usize,
            frames: values.text(tags::NUMBER_OF_FRAMES).parse::<u32>().unwrap_or(1).max(1) as usize,
            bits_allocated,
            bits_stored,
            high_bit: high_bit.unwrap_or(bits_stored - 1),
            signed: number(tags::PIXEL_REPRESENTATION, 0) == 1,
            planar: number(tags::PLANAR_CONFIGURATION, 0) == 1,
            model: match photometric.as_str() {
                "MONOCHROME1" => Some(Model::InvertedGrey),
                "MONOCHROME2" => Some(Model::Grey),
                "PALETTE_COLOR" => Some(Model::Palette),
                // JPEG 2000 undoes its own two transforms.
                "RGB" | "YBR_RCT" | "YBR_ICT" => Some(Model::Rgb),
                ybr if ybr.starts_with("YBR") => Some(Model::YCbCr),
                _ => None,
            },
            paired: photometric.ends_with("_422"),
        }
    }

    /// Saturates, so that an absurd claim stays absurd.
    pub fn frame_bytes(&self) -> u64 {
        let sample_bytes = u64::from(self.bits_allocated.div_ceil(8));
        (self.width as u64 * self.height as u64).saturating_mul(self.channels as u64 * sample_bytes)
    }

    fn raster(&self, limits: &Limits) -> Result<Raster, DecodeError> {
        limits.check_size(self.width, self.height)?;
        if !matches!(self.bits_allocated, 8 | 16) {
            return Err(DecodeError::unsupported(format!("{} bits a sample", self.bits_allocated)));
        }
        Raster::new(self.width, self.height, self.channels, self.bits_allocated, self.model)
    }
}

/// Reads frames from a parser that has just given the pixel data's token.
pub struct Frames<'a> {
    parser: Parser<'static>,
    layout: Layout,
    transfer_syntax: String,
    limits: &'a Limits,
    /// `None` when encapsulated.
    native: Option<Element>,
    /// The second byte of a swapped word, when a frame ended between the two.
    carried: Option<u8>,
    read: usize,
    ended: bool,
}

impl<'a> Frames<'a> {
    pub fn new(
        mut parser: Parser<'static>,
        token: Token,
        layout: Layout,
        transfer_syntax: String,
        limits: &'a Limits,
    ) -> Result<Self, DecodeError> {
        let native = if let Token::Element(element) = token { Some(element) } else { None };
        if native.is_none() && syntax::is_deflated(&transfer_syntax) {
            // The standard has no such thing, and a small file could fill the memory with one frame.
            return Err(DecodeError::unsupported("compressed frames in a deflated data set"));
        }
        // The first fragment is the offset table.
        let ended = native.is_none() && !matches!(parser.next()?, Some(Token::Fragment(_)));
        Ok(Self { parser, layout, transfer_syntax, limits, native, carried: None, read: 0, ended })
    }

    pub fn next_raster(&mut self, min_side: Option<u32>) -> Result<Raster, DecodeError> {
        if let Some(element) = self.native {
            return self.next_native(&element);
        }

        let data = self.next_compressed()?;
        if !syntax::is_uncoded(&self.transfer_syntax) {
            return codec::decode(&data, self.layout.model, self.limits, min_side).map_err(
                |error| match error {
                    DecodeError::Corrupt(_) if !syntax::has_codec(&self.transfer_syntax) => {
                        DecodeError::unsupported("a video or unknown transfer syntax")
                    }
                    error => error,
                },
            );
        }
        let mut raster = self.layout.raster(self.limits)?;
        if self.transfer_syntax == syntax::RLE {
            codec::rle::decode(&data, &mut raster)?;
        } else {
            let mut data = data.as_slice();
            unpack(&mut raster, self.layout.planar, false, |row| Ok(data.read_exact(row)?))?;
        }
        Ok(raster)
    }

    /// The next frame's fragments, joined.
    pub fn next_compressed(&mut self) -> Result<Vec<u8>, DecodeError> {
        self.read += 1;
        let layout = &self.layout;
        self.limits.check_size(layout.width.max(1), layout.height.max(1))?;
        let most = (layout.width * layout.height * 12).min(layout.frame_bytes().saturating_mul(2) as usize)
            + FRAME_OVERHEAD;
        let one_each = syntax::is_uncoded(&self.transfer_syntax);
        let mut data = Vec::new();
        while !self.ended {
            let len = match self.parser.next() {
                Ok(Some(Token::Fragment(len))) => len as usize,
                // Where only the delimiter is missing the frame is whole, and its decoder will tell.
                Ok(_) | Err(crate::HeaderError::Malformed(_)) => {
                    self.ended = true;
                    break;
                }
                Err(error) => return Err(error.into()),
            };
            if data.len() + len > most {
                return Err(DecodeError::corrupt("a frame is far larger than its rows and columns allow"));
            }
            data.try_reserve(len).map_err(|_| DecodeError::TooMuchMemory((data.len() + len) as u64))?;
            self.parser.read_to_end(&mut data)?;
            if layout.frames > 1
                && (one_each || matches!(data[..], [.., 0xFF, 0xD9] | [.., 0xFF, 0xD9, 0 | 0xFF]))
            {
                break;
            }
        }
        if data.is_empty() { Err(DecodeError::corrupt("a frame is missing")) } else { Ok(data) }
    }

    /// Whether all frames were read. An error if data is left that the object did not count.
    pub fn finished(&mut self) -> Result<bool, DecodeError> {
        if self.read < self.layout.frames {
            return Ok(false);
        }
        let mut surplus = self.native.is_some_and(|element| {
            u64::from(element.len) / self.layout.frame_bytes().max(2) > self.read as u64
        });
        while self.native.is_none() && !self.ended {
            match self.parser.next()? {
                Some(Token::Fragment(len)) => surplus |= len > 0,
                _ => self.ended = true,
            }
        }
        if surplus { Err(DecodeError::corrupt("it has more frames than it says")) } else { Ok(true) }
    }

    fn next_native(&mut self, element: &Element) -> Result<Raster, DecodeError> {
        self.read += 1;
        let layout = self.layout.clone();
        let mut raster = layout.raster(self.limits)?;
        // Decompressing software often leaves YBR_FULL_422 on data that is no longer subsampled.
        let full = u64::from(element.len) >= layout.frame_bytes().saturating_mul(layout.frames as u64);
        let paired = layout.paired && layout.channels == 3 && layout.width.is_multiple_of(2) && !full;
        let swapped = element.big_endian && (element.vr == VR::OW || layout.bits_allocated == 16);
        unpack(&mut raster, layout.planar, paired, |row| {
            self.read_native(row, swapped).map_err(|error| match error.kind() {
                std::io::ErrorKind::UnexpectedEof => DecodeError::corrupt("its pixel data breaks off early"),
                _ => error.into(),
            })
        })?;
        Ok(raster)
    }

    fn read_native(&mut self, mut out: &mut [u8], swapped: bool) -> std::io::Result<()> {
        if !swapped {
            return self.parser.read_exact(out);
        }
        if let Some(byte) = self.carried.take() {
            out[0] = byte;
            out = &mut out[1..];
        }
        let (words, odd) = out.split_at_mut(out.len() & !1);
        self.parser.read_exact(words)?;
        swap(words, 2);
        if let [last] = odd {
            let mut word = [0; 2];
            self.parser.read_exact(&mut word)?;
            (*last, self.carried) = (word[1], Some(word[0]));
        }
        Ok(())
    }
}

/// Fills a frame from uncompressed data without a second copy of it.
fn unpack(
    raster: &mut Raster,
    planar: bool,
    paired: bool,
    mut read: impl FnMut(&mut [u8]) -> Result<(), DecodeError>,
) -> Result<(), DecodeError> {
    let (size, row_bytes) = (raster.sample_bytes, raster.row_bytes());
    if paired {
        let mut packed = vec![0; raster.width * 2 * size];
        for row in raster.data.chunks_exact_mut(row_bytes) {
            read(&mut packed)?;
            for (pair, packed) in row.chunks_exact_mut(6 * size).zip(packed.chunks_exact(4 * size)) {
                for (out, from) in pair.chunks_exact_mut(size).zip([0, 2, 3, 1, 2, 3]) {
                    out.copy_from_slice(&packed[from * size..][..size]);
                }
            }
        }
    } else if planar && raster.channels > 1 {
        let (mut bytes, mut samples) = (vec![0; raster.width * size], Vec::new());
        for channel in 0..raster.channels {
            for y in 0..raster.height {
                read(&mut bytes)?;
                samples.clear();
                samples.extend(
                    bytes
                        .chunks_exact(size)
                        .map(|s| s.iter().rfold(0, |value, &byte| value << 8 | u16::from(byte))),
                );
                raster.put_row(y, &[channel], &samples, 0);
            }
        }
    } else {
        read(&mut raster.data)?;
    }
    Ok(())
}

/// SHA-256 in hex of the pixel data, or of the whole of a plain picture file. It does not depend on
/// the other attributes, on byte order or on where fragments divide.
pub fn pixel_digest(path: impl AsRef<Path>, limits: &Limits) -> Result<String, DecodeError> {
    let path = path.as_ref();
    let (mut hash, mut chunk) = (Context::new(&SHA256), Vec::with_capacity(64 << 10));
    let mut feed = |reader: &mut dyn Read, word_size| loop {
        chunk.clear();
        if reader.take(64 << 10).read_to_end(&mut chunk)? == 0 {
            return Ok::<(), DecodeError>(());
        }
        swap(&mut chunk, word_size);
        hash.update(&chunk);
    };
    if part10::is_dicom(path) {
        let (_, mut parser) = part10::open(path, limits)?;
        match Values::default().read_to_pixels(&mut parser)?.ok_or(DecodeError::NoPixels)? {
            Token::Element(element) => {
                feed(&mut parser, if element.big_endian && element.vr == VR::OW { 2 } else { 1 })?
            }
            _ => {
                let _offset_table = parser.next()?;
                while let Some(Token::Fragment(_)) = parser.next()? {
                    feed(&mut parser, 1)?;
                }
            }
        }
    } else {
        feed(&mut File::open(path)?, 1)?;
    }
    Ok(hex::encode(hash.finish()))
}
