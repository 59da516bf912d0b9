//! Any supported file to 8-bit RGB.

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::path::Path;

use dicom_core::Tag;
use image::metadata::Orientation;
use image::{ColorType, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader, RgbImage};

use crate::codec::markers::Stream;
use crate::pixels::{Frames, Layout};
use crate::raster::{Model, Raster, check_memory, reduction, ycbcr_to_rgb};
use crate::values::Values;
use crate::{DecodeError, HeaderError, Limits, codec, part10};

/// A file's first frame, upright.
#[derive(Clone, Debug)]
pub struct Picture {
    /// Smaller than the full size only if `min_side` allowed it.
    pub pixels: RgbImage,
    pub full_width: u32,
    pub full_height: u32,
    /// False for one sample a pixel, and for a grey picture stored in colour. A picture too dark or
    /// too bright to tell counts as colour, since a retake may help it.
    pub colour: bool,
}

/// Decodes DICOM, JPEG, PNG or TIFF, whatever the file is called.
///
/// With `min_side`, the picture is box-filtered to a half, a quarter or an eighth as long as its
/// shorter side stays at least that long. JPEG is then decoded at that size, which is much faster;
/// other formats shrink alike, so that a picture gives the same pixels however it was stored.
pub fn decode(
    path: impl AsRef<Path>,
    limits: &Limits,
    min_side: Option<u32>,
) -> Result<Picture, DecodeError> {
    let path = path.as_ref();
    if part10::is_dicom(path) {
        return decode_dicom(path, limits, min_side);
    }
    let mut file = File::open(path).map_err(HeaderError::Io)?;
    let mut start = Vec::new();
    file.by_ref().take(16).read_to_end(&mut start)?;
    file.rewind()?;
    let (raster, orientation) = match (image::guess_format(&start), &start[..]) {
        (Ok(ImageFormat::Jpeg), _) => decode_jpeg(file, limits, min_side)?,
        (Ok(ImageFormat::Png), _) => decode_plain(file, ImageFormat::Png, limits)?,
        (Ok(ImageFormat::Tiff), _) | (_, [b'I', b'I', 43, 0, ..] | [b'M', b'M', 0, 43, ..]) => {
            codec::tiff::check(&file, limits)?;
            file.rewind()?;
            decode_plain(file, ImageFormat::Tiff, limits)?
        }
        _ => return Err(DecodeError::UnknownFormat),
    };
    let levels = levels(raster.bits, 0, false, false);
    Ok(upright(picture(raster, levels, None, min_side)?, orientation))
}

fn decode_dicom(path: &Path, limits: &Limits, min_side: Option<u32>) -> Result<Picture, DecodeError> {
    let (meta, mut parser) = part10::open(path, limits)?;
    let mut values = Values::default();
    let token = values.read_to_pixels(&mut parser)?.ok_or(DecodeError::NoPixels)?;
    let layout = Layout::of(&values);
    let raster =
        Frames::new(parser, token, layout.clone(), meta.transfer_syntax, limits)?.next_raster(min_side)?;
    let (bits, shift) = match raster.bits > layout.high_bit
        && layout.bits_allocated.div_ceil(8) as usize == raster.sample_bytes
    {
        true => (layout.bits_stored, layout.high_bit + 1 - layout.bits_stored),
        false => (raster.bits, 0),
    };
    let palette = (raster.model == Model::Palette).then(|| palette(&values, bits)).transpose()?;
    let levels = levels(bits, shift, layout.signed, raster.model == Model::InvertedGrey);
    picture(raster, levels, palette, min_side)
}

fn decode_jpeg(
    file: File,
    limits: &Limits,
    min_side: Option<u32>,
) -> Result<(Raster, Orientation), DecodeError> {
    let data = read_picture_file(file, limits)?;
    let orientation = Stream::open(&data)?.0.exif.and_then(Orientation::from_exif_chunk);
    Ok((codec::decode(&data, None, limits, min_side)?, orientation.unwrap_or(Orientation::NoTransforms)))
}

/// Stops at a size that no picture within the limits has.
pub(crate) fn read_picture_file(file: File, limits: &Limits) -> Result<Vec<u8>, DecodeError> {
    let most = limits.max_pixels.saturating_mul(3).saturating_add(32 << 20);
    let len = file.metadata()?.len().min(most) as usize;
    check_memory(len)?;
    let mut data = Vec::with_capacity(len);
    file.take(most).read_to_end(&mut data)?;
    Ok(data)
}

/// Transparency is laid over black, which is what surrounds a retina.
pub(crate) fn decode_plain(
    file: File,
    format: ImageFormat,
    limits: &Limits,
) -> Result<(Raster, Orientation), DecodeError> {
    let failed = |error| match error {
        ImageError::IoError(error) if error.raw_os_error().is_some() => error.into(),
        ImageError::Unsupported(_) => DecodeError::unsupported("a rare colour layout or compression"),
        ImageError::Limits(_) => DecodeError::unsupported("rows, tiles or metadata of this size"),
        error => DecodeError::corrupt(error),
    };
    let mut reader = ImageReader::with_format(BufReader::new(file), format);
    let mut memory = image::Limits::default();
    // Deep samples and transparency may not take more than the largest plain picture does.
    let most = limits.max_pixels.saturating_mul(3).max(256 << 20);
    // For PNG this counts only rows and metadata, such as a deflated colour profile.
    memory.max_alloc = Some(if format == ImageFormat::Png { 32 << 20 } else { most.saturating_mul(2) });
    reader.limits(memory);
    let mut decoder = reader.into_decoder().map_err(failed)?;
    let (width, height) = (decoder.dimensions().0 as usize, decoder.dimensions().1 as usize);
    limits.check_size(width, height)?;
    if decoder.total_bytes() > most {
        return Err(DecodeError::TooMuchMemory(decoder.total_bytes()));
    }
    let is_copied = format == ImageFormat::Tiff || decoder.color_type() != ColorType::Rgb8;
    check_memory(decoder.total_bytes() as usize * if is_copied { 2 } else { 1 })?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    let image = DynamicImage::from_decoder(decoder).map_err(failed)?;
    let channels = if image.color().has_color() { 3 } else { 1 };
    let (model, full_size) = (Model::fitting(channels, None), (width, height));
    let raster = |bits: u32, data| {
        (
            Raster { width, height, full_size, channels, sample_bytes: bits as usize / 8, bits, model, data },
            orientation,
        )
    };
    if let Some(deep) = image.as_flat_samples_u16() {
        let mut data = Vec::with_capacity(width * height * channels * 2);
        for pixel in deep.samples.chunks_exact(image.color().channel_count().into()) {
            let alpha = u32::from(*pixel.get(channels).unwrap_or(&u16::MAX));
            let over_black = |&level: &u16| ((u32::from(level) * alpha + 0x7FFF) / 0xFFFF) as u16;
            data.extend(pixel[..channels].iter().map(over_black).flat_map(u16::to_le_bytes));
        }
        return Ok(raster(16, data));
    }
    let over_black = |level: u8, alpha: u8| ((u32::from(level) * u32::from(alpha) + 127) / 255) as u8;
    let data = match (image.color().has_alpha(), channels) {
        (false, 1) => image.into_luma8().into_raw(),
        (false, _) => image.into_rgb8().into_raw(),
        (true, 1) => image.into_luma_alpha8().pixels().map(|pixel| over_black(pixel[0], pixel[1])).collect(),
        (true, _) => {
            image.into_rgba8().pixels().flat_map(|p| [0, 1, 2].map(|i| over_black(p[i], p[3]))).collect()
        }
    };
    Ok(raster(8, data))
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

fn picture(
    mut raster: Raster,
    levels: Option<Vec<u8>>,
    palette: Option<Vec<[u8; 3]>>,
    min_side: Option<u32>,
) -> Result<Picture, DecodeError> {
    let samples = raster.width * raster.height * raster.channels;
    if let Some(palette) = palette {
        raster.data =
            (0..samples).flat_map(|i| palette[usize::from(raster.sample(i)) & (palette.len() - 1)]).collect();
        raster.channels = 3;
    } else if levels.is_some() || raster.sample_bytes > 1 {
        for i in 0..samples {
            let stored = raster.sample(i);
            raster.data[i] = levels.as_ref().map_or(stored as u8, |levels| levels[usize::from(stored)]);
        }
        raster.data.truncate(samples);
    }
    raster.sample_bytes = 1;
    if raster.full_size == (raster.width, raster.height) {
        raster.shrink(reduction(raster.width, raster.height, min_side));
    }
    let mut data = raster.data;
    data.shrink_to_fit();
    if raster.channels == 1 {
        data = data.iter().flat_map(|&level| [level; 3]).collect();
    } else if raster.model == Model::YCbCr {
        data.as_chunks_mut().0.iter_mut().for_each(|pixel| *pixel = ycbcr_to_rgb(*pixel));
    }
    let colour = raster.channels == 3 && !is_grey(data.as_chunks().0);
    let pixels = RgbImage::from_raw(raster.width as u32, raster.height as u32, data)
        .ok_or_else(|| DecodeError::corrupt("its pixels do not match its size"))?;
    Ok(Picture {
        pixels,
        full_width: raster.full_size.0 as u32,
        full_height: raster.full_size.1 as u32,
        colour,
    })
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

fn upright(mut picture: Picture, orientation: Orientation) -> Picture {
    use Orientation::{Rotate90, Rotate90FlipH, Rotate270, Rotate270FlipH};
    if matches!(orientation, Rotate90 | Rotate270 | Rotate90FlipH | Rotate270FlipH) {
        std::mem::swap(&mut picture.full_width, &mut picture.full_height);
    }
    let mut image = DynamicImage::from(picture.pixels);
    image.apply_orientation(orientation);
    Picture { pixels: image.into_rgb8(), ..picture }
}
