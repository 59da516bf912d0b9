//! An object's pixel data, one frame at a time.

use std::io::Read;

use dicom_core::VR;
use fundusgate_codecs::{self as codecs, Photometric, Raster, rle};

use crate::colours::Samples;
use crate::fragments::Fragments;
use crate::layout::Layout;
use crate::packing::Packing;
use crate::parser::{Element, Parser, Token, swap, word_size};
use crate::rewrite::copy_bytes;
use crate::writer::Writer;
use crate::{DecodeError, Limits, syntax};

enum Data {
    Native(Element, Packing),
    Encapsulated(Fragments),
}

/// Reads as many frames as the tags promise or the data holds, whichever is more.
pub struct Frames {
    parser: Parser<'static>,
    layout: Layout,
    transfer_syntax: String,
    limits: Limits,
    data: Data,
    /// The second byte of a swapped word, when a frame ended between the two.
    carried: Option<u8>,
    read: usize,
    /// Nothing more can be read.
    ended: bool,
}

impl Frames {
    /// `parser` has just given `token`, which opens the pixel data.
    pub fn new(
        mut parser: Parser<'static>,
        token: Token,
        mut layout: Layout,
        transfer_syntax: String,
        limits: &Limits,
    ) -> Result<Self, DecodeError> {
        let data = match token {
            Token::Element(element) => {
                let (len, is_colour) = (
                    element.len.into(),
                    matches!(layout.photometric, Some(Photometric::Rgb | Photometric::YCbCr)),
                );
                if is_colour
                    && layout.channels == 1
                    && Packing::of(&layout, len).frames >= 3 * layout.frames as u64
                {
                    layout.channels = 3;
                }
                Data::Native(element, Packing::of(&layout, len))
            }
            // The standard has no such thing, and a small file could fill the memory with one frame.
            _ if syntax::is_deflated(&transfer_syntax) => {
                return Err(DecodeError::unsupported("compressed frames in a deflated data set"));
            }
            _ => Data::Encapsulated(Fragments::new(&mut parser)),
        };
        Ok(Self {
            parser,
            layout,
            transfer_syntax,
            limits: *limits,
            data,
            carried: None,
            read: 0,
            ended: false,
        })
    }

    /// Whether uncompressed data is longer than the tags say.
    pub fn has_surplus(&self) -> bool {
        matches!(self.data, Data::Native(_, packing) if packing.frames > self.layout.frames as u64 || packing.spare > 1)
    }

    /// Whether uncompressed data is packed otherwise than the tags say.
    pub fn is_mispacked(&self) -> bool {
        matches!(self.data, Data::Native(_, packing) if packing.paired != self.layout.paired || packing.row_padding > 0)
    }

    /// How many frames there are, without decoding any.
    pub fn count(mut self) -> Result<usize, DecodeError> {
        while matches!(&self.data, Data::Encapsulated(fragments) if fragments.has_more()) {
            self.next_compressed()?;
        }
        Ok(self.layout.frames.max(match self.data {
            Data::Native(_, packing) => packing.frames as usize,
            Data::Encapsulated(_) => self.read,
        }))
    }

    /// Whether all frames were read. An error, once, if part of another is left.
    pub fn finished(&mut self) -> Result<bool, DecodeError> {
        let packing = match &self.data {
            _ if self.ended || self.read < self.layout.frames => return Ok(self.ended),
            Data::Encapsulated(fragments) => return Ok(!fragments.has_more()),
            Data::Native(_, packing) if (self.read as u64) < packing.frames => return Ok(false),
            Data::Native(_, packing) => *packing,
        };
        self.ended = true;
        // Less than a row, or one value repeated, is padding.
        if packing.spare > (packing.frame_bytes / self.layout.height.max(1) as u64).max(1) {
            let mut spare = Vec::new();
            self.parser.read_to_end(&mut spare)?;
            if spare.windows(2).any(|pair| pair[0] != pair[1]) {
                return Err(DecodeError::corrupt("it has pixels beyond its last whole frame"));
            }
        }
        Ok(true)
    }

    /// Decodes the next frame, with its samples as they are stored.
    pub fn next_raster(&mut self, min_side: Option<u32>) -> Result<Raster, DecodeError> {
        if let Data::Native(element, packing) = self.data {
            self.read += 1;
            return self.next_native(&element, packing).inspect_err(|_| self.ended = true);
        }

        let data = self.next_compressed()?;
        if !syntax::is_uncoded(&self.transfer_syntax) {
            return codecs::decode(&data, self.layout.photometric, self.limits.max_pixels, min_side).map_err(
                |error| match error {
                    codecs::Error::Corrupt(_) if !syntax::has_codec(&self.transfer_syntax) => {
                        DecodeError::unsupported("a video or unknown transfer syntax")
                    }
                    error => error.into(),
                },
            );
        }
        let mut raster = self.layout.raster(&self.limits)?;
        if self.transfer_syntax == syntax::RLE {
            rle::decode(&data, &mut raster)?;
        } else {
            let (packing, mut data) = (Packing::of(&self.layout, self.layout.frame_bytes()), data.as_slice());
            let packing = Packing { paired: false, row_padding: 0, ..packing };
            unpack(&mut raster, self.layout.planar, packing, |row| Ok(data.read_exact(row)?))?;
        }
        Ok(raster)
    }

    /// The next frame's fragments, joined.
    pub fn next_compressed(&mut self) -> Result<Vec<u8>, DecodeError> {
        self.read += 1;
        let Data::Encapsulated(fragments) = &mut self.data else { return Err(DecodeError::NoPixels) };
        self.limits
            .check_size(self.layout.width.max(1), self.layout.height.max(1))
            .and_then(|()| fragments.next_frame(&mut self.parser, &self.layout, &self.transfer_syntax))
            .inspect_err(|_| self.ended = true)
    }

    /// Writes uncompressed frames as they are, without whatever follows the last.
    pub fn copy_native(mut self, out: &mut Writer) -> Result<(), DecodeError> {
        let Data::Native(element, packing) = self.data else { return Err(DecodeError::NoPixels) };
        let is_short = packing.frames < self.layout.frames as u64 || packing.spare < 2;
        let len = u64::from(element.len) - if is_short { 0 } else { packing.spare & !1 };
        out.start_value(element.tag, element.vr, len)?;
        let word_size = if element.big_endian { word_size(element.vr) } else { 1 };
        copy_bytes(&mut self.parser.by_ref().take(len), word_size, out)?;
        Ok(out.end_value(element.vr, len)?)
    }

    fn next_native(&mut self, element: &Element, packing: Packing) -> Result<Raster, DecodeError> {
        let short = || DecodeError::corrupt("its pixel data breaks off early");
        let mut raster = self.layout.raster(&self.limits)?;
        let swapped = element.big_endian && (element.vr == VR::OW || self.layout.bits_allocated == 16);
        unpack(&mut raster, self.layout.planar, packing, |row| {
            self.read_native(row, swapped).map_err(|error| match error.kind() {
                std::io::ErrorKind::UnexpectedEof => short(),
                _ => error.into(),
            })
        })?;
        if packing.paired {
            // RGB that lacks a third of its data has the same length.
            let samples = (raster.sample_bytes == 1).then(|| Samples::of(&raster));
            let is_ycbcr = match self.layout.paired {
                true => samples.is_none_or(|samples| !samples.look_like_rgb()),
                false => samples.is_some_and(|samples| samples.look_like_ycbcr()),
            };
            raster.photometric = is_ycbcr.then_some(Photometric::YCbCr).ok_or_else(short)?;
        }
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
    packing: Packing,
    mut read: impl FnMut(&mut [u8]) -> Result<(), DecodeError>,
) -> Result<(), DecodeError> {
    let (size, row_bytes) = (raster.sample_bytes, raster.row_bytes());
    if packing.paired {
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
    } else if packing.row_padding > 0 {
        for row in raster.data.chunks_exact_mut(row_bytes) {
            read(row)?;
            read(&mut [0; 3][..packing.row_padding])?;
        }
    } else {
        read(&mut raster.data)?;
    }
    Ok(())
}
