//! Any supported file to 8-bit RGB.

use std::fs::File;
use std::path::Path;

use dicom_core::Tag;
use fundusgate_codecs::{Photometric, Raster, picture_file, reduction};
use image::RgbImage;

use crate::layout::Layout;
use crate::source::Source;
use crate::values::Values;
use crate::{DecodeError, HeaderError, Limits, arrangement, colours, part10};

/// How many frames of one file are read.
pub const MAX_FRAMES: usize = 16;
/// The former name of [`MAX_FRAMES`].
#[deprecated(note = "renamed to MAX_FRAMES")]
pub const MOST_FRAMES: usize = MAX_FRAMES;

/// One frame, upright and in its true colours.
#[derive(Clone, Debug)]
pub struct Picture {
    /// 8-bit RGB, smaller than the full size only if `min_side` allowed it.
    pub pixels: RgbImage,
    /// The upright width before any reduction.
    pub full_width: u32,
    /// The upright height before any reduction.
    pub full_height: u32,
    /// False for one sample a pixel, and for a grey picture stored in colour. A picture too dark or
    /// too bright to tell counts as colour, since a retake may help it.
    pub colour: bool,
}

pub(crate) struct Decoded {
    pub picture: Picture,
    /// A reader that believes the tags and ignores EXIF would show something else.
    pub corrected: bool,
}

/// Decodes the first frame of a DICOM or picture file, whatever the file is called.
///
/// With `min_side`, the picture is box-filtered to a half, a quarter or an eighth as long as its
/// shorter side stays at least that long. JPEG is then decoded at that size, which is much faster;
/// other formats shrink alike, so that a picture gives the same pixels however it was stored.
pub fn decode(
    path: impl AsRef<Path>,
    limits: &Limits,
    min_side: Option<u32>,
) -> Result<Picture, DecodeError> {
    Ok(first_frame(path.as_ref(), limits, min_side)?.picture)
}

/// Decodes each frame as [`decode`] does the first, one at a time.
///
/// A frame that is promised or present but cannot be read is an error in its place. After
/// [`MAX_FRAMES`], one error stands for all the rest.
pub fn decode_frames(
    path: &Path,
    limits: &Limits,
    min_side: Option<u32>,
) -> Result<impl Iterator<Item = Result<Picture, DecodeError>> + use<>, DecodeError> {
    Ok((0..=MAX_FRAMES).zip(frames(path, limits, min_side)?).map(|(index, frame)| match index {
        MAX_FRAMES => Err(DecodeError::unsupported(format!("more frames than the limit of {MAX_FRAMES}"))),
        _ => frame.map(|frame| frame.picture),
    }))
}

pub(crate) fn first_frame(
    path: &Path,
    limits: &Limits,
    min_side: Option<u32>,
) -> Result<Decoded, DecodeError> {
    frames(path, limits, min_side)?.next().unwrap_or(Err(DecodeError::NoPixels))
}

fn frames(
    path: &Path,
    limits: &Limits,
    min_side: Option<u32>,
) -> Result<Box<dyn Iterator<Item = Result<Decoded, DecodeError>>>, DecodeError> {
    if !part10::is_dicom(path) {
        let rasters =
            picture_file::rasters(File::open(path).map_err(HeaderError::Io)?, limits.max_pixels, min_side)?;
        return Ok(Box::new(rasters.map(move |raster| {
            let mut raster = raster?;
            let levels = levels(raster.bits, 0, false, false);
            narrow(&mut raster, levels);
            finish(raster, false, min_side)
        })));
    }
    let mut source = Source::open(path, limits)?;
    let (values, layout) = (std::mem::take(&mut source.values), source.layout.clone());
    let mut frames = source.into_frames()?;
    Ok(Box::new(std::iter::from_fn(move || match frames.finished() {
        Ok(true) => None,
        Ok(false) => Some(frames.next_raster(min_side).and_then(|mut raster| {
            apply_tags(&mut raster, &layout, &values)?;
            let is_full_size = raster.full_size == (raster.width, raster.height);
            let rearranged = is_full_size && !raster.from_dct && arrangement::rearrange(&mut raster);
            if frames.has_surplus() && arrangement::is_scrambled(&raster) {
                return Err(DecodeError::corrupt(
                    "its pixels cannot be trusted, as they do not fit its rows, columns and samples",
                ));
            }
            let misdescribed = raster.full_size != (layout.width, layout.height) || frames.is_mispacked();
            finish(raster, rearranged || misdescribed, min_side)
        })),
        Err(error) => Some(Err(error)),
    })))
}

/// Makes stored values into 8-bit levels or colours.
fn apply_tags(raster: &mut Raster, layout: &Layout, values: &Values) -> Result<(), DecodeError> {
    let (mut bits, mut shift) = match raster.bits > layout.high_bit
        && layout.bits_allocated.div_ceil(8) as usize == raster.sample_bytes
    {
        true => (layout.bits_stored, layout.high_bit + 1 - layout.bits_stored),
        false => (raster.bits, 0),
    };
    if raster.photometric == Photometric::Palette {
        raster.apply_palette(&palette(values, bits)?);
        return Ok(());
    }
    // Colour has no overlay in its spare bits, so the values say how many bits are used.
    if raster.channels == 3 && !layout.signed && (bits < 8 || raster.sample_bytes > 1) {
        let samples = 0..raster.data.len() / raster.sample_bytes;
        let used = u16::BITS - samples.fold(0, |all, index| all | raster.sample(index)).leading_zeros();
        if used > bits + shift || (used <= 8 && bits == 16) {
            (bits, shift) = (used.next_multiple_of(2).max(8), 0);
        }
    }
    // Nor is it signed, whatever the tag says.
    let signed = layout.signed && (raster.channels, raster.sample_bytes) != (3, 1);
    narrow(raster, levels(bits, shift, signed, raster.photometric == Photometric::InvertedGrey));
    Ok(())
}

/// Gives each sample one byte.
fn narrow(raster: &mut Raster, levels: Option<Vec<u8>>) {
    if levels.is_some() || raster.sample_bytes > 1 {
        let samples = raster.width * raster.height * raster.channels;
        for i in 0..samples {
            let stored = raster.sample(i);
            raster.data[i] = levels.as_ref().map_or(stored as u8, |levels| levels[usize::from(stored)]);
        }
        raster.data.truncate(samples);
    }
    (raster.sample_bytes, raster.bits) = (1, 8);
}

/// The 8-bit level of each stored value, or `None` where they are the same.
fn levels(bits: u32, shift: u32, signed: bool, inverted: bool) -> Option<Vec<u8>> {
    let max = (1 << bits) - 1;
    let flip = if signed { 1 << (bits - 1) } else { 0 } ^ if inverted { max } else { 0 };
    let level = |stored: u32| ((((stored >> shift & max) ^ flip) * 255 + max / 2) / max) as u8;
    ((bits, shift, flip) != (8, 0, 0)).then(|| (0..=0xFFFF).map(level).collect())
}

/// The colour of each stored value (PS3.3 C.7.6.3.1.5).
fn palette(values: &Values, bits: u32) -> Result<Vec<[u8; 3]>, DecodeError> {
    let mut colours = vec![[0; 3]; 1 << bits];
    for channel in 0..3 {
        let table = values.bytes(Tag(0x0028, 0x1201 + channel));
        let (&[entries, first, _, ..], false) =
            (values.bytes(Tag(0x0028, 0x1101 + channel)).as_chunks().0, table.is_empty())
        else {
            return Err(DecodeError::unsupported("a missing or segmented palette"));
        };
        let entries = usize::from(u16::from_le_bytes(entries).wrapping_sub(1)) + 1;
        // The descriptor's depth is often wrong, so the data decides: bytes, low bytes or whole words.
        let levels: Vec<u8> = match table.len() >= 2 * entries {
            true => {
                let words = &table.as_chunks::<2>().0[..entries];
                let byte = usize::from(words.iter().any(|word| word[1] != 0));
                words.iter().map(|word| word[byte]).collect()
            }
            false => {
                table.get(..entries).ok_or_else(|| DecodeError::corrupt("its palette is cut short"))?.to_vec()
            }
        };
        for (stored, colour) in colours.iter_mut().enumerate() {
            colour[usize::from(channel)] =
                levels[stored.saturating_sub(u16::from_le_bytes(first).into()).min(entries - 1)];
        }
    }
    Ok(colours)
}

/// `raster` has 8-bit samples.
fn finish(mut raster: Raster, mut corrected: bool, min_side: Option<u32>) -> Result<Decoded, DecodeError> {
    if raster.full_size == (raster.width, raster.height) {
        raster.shrink(reduction(raster.width, raster.height, min_side));
    }
    raster.data.shrink_to_fit();
    corrected |= raster.turn_upright();
    if raster.channels == 1 {
        raster.data = raster.data.iter().flat_map(|&level| [level; 3]).collect();
    } else {
        corrected |= colours::make_rgb(&mut raster)?;
    }
    let colour = raster.channels == 3 && !is_grey(raster.data.as_chunks().0);
    let pixels = RgbImage::from_raw(raster.width as u32, raster.height as u32, raster.data)
        .ok_or_else(|| DecodeError::corrupt("its pixels do not match its size"))?;
    let (full_width, full_height) = (raster.full_size.0 as u32, raster.full_size.1 as u32);
    Ok(Decoded { picture: Picture { pixels, full_width, full_height, colour }, corrected })
}

/// Allows for compression noise, and for a little coloured text on a grey picture.
fn is_grey(pixels: &[[u8; 3]]) -> bool {
    let (mut seen, mut lit, mut coloured) = (0, 0, 0);
    for &[red, green, blue] in pixels.iter().step_by((pixels.len() / 20_000) | 1) {
        let (least, most) = (red.min(green).min(blue), red.max(green).max(blue));
        seen += 1;
        if most >= 24 && least <= 235 {
            lit += 1;
            coloured += u32::from(most - least > 6);
        }
    }
    lit * 10 >= seen && coloured * 20 < lit
}
