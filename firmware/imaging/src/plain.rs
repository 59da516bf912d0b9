//! Picture files that are not DICOM.

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::iter::once;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::codecs::webp::WebPDecoder;
use image::metadata::Orientation;
use image::{AnimationDecoder, ColorType, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader};

use crate::codec::jpeg::Pictures;
use crate::codec::tiff::{self, Patched};
use crate::raster::{Model, Raster, check_memory};
use crate::{DecodeError, Limits, codec};

/// How picture files' names end, in lower case. The last four are known only so that they can be named in an error.
pub const PICTURE_EXTENSIONS: &[&str] = &[
    "jpg", "jpeg", "jpe", "jfif", "mpo", "png", "tif", "tiff", "bmp", "webp", "gif", "ppm", "pgm", "pnm",
    "jp2", "j2k", "heic", "heif", "avif", "jxl",
];

type Rasters = Box<dyn Iterator<Item = Result<Raster, DecodeError>>>;

/// Each frame or page of a file, decoded when it is asked for. The format is known by the content.
pub fn rasters(mut file: File, limits: Limits, min_side: Option<u32>) -> Result<Rasters, DecodeError> {
    let mut start = Vec::new();
    file.rewind()?;
    file.by_ref().take(16).read_to_end(&mut start)?;
    file.rewind()?;
    let named = |format| Err(DecodeError::unsupported(format!("the {format} format (save it as JPEG)")));
    match (image::guess_format(&start), &start[..]) {
        (Ok(ImageFormat::Jpeg), _) | (_, [0xFF, 0x4F, 0xFF, 0x51, ..] | [0, 0, 0, 12, b'j', b'P', ..]) => {
            let pictures = Pictures::new(read_picture_file(file, &limits)?);
            Ok(Box::new(pictures.map(move |data| codec::decode(&data, None, &limits, min_side))))
        }
        (Ok(ImageFormat::Tiff), _) | (_, [b'I', b'I', 43, 0, ..] | [b'M', b'M', 0, 43, ..]) => {
            Ok(Box::new(tiff::pages(file, &limits)?.into_iter().map(move |page| {
                let (file, colours) = page?;
                colours.apply(still(file, ImageFormat::Tiff, &limits)?)
            })))
        }
        (Ok(format @ (ImageFormat::Png | ImageFormat::Gif | ImageFormat::WebP)), _) => {
            match animation(Patched::unchanged(file.try_clone()?), format, &limits)? {
                Some(frames) => Ok(frames),
                None => Ok(Box::new(once(still(Patched::unchanged(file), format, &limits)))),
            }
        }
        (Ok(format @ (ImageFormat::Bmp | ImageFormat::Pnm)), _) => {
            Ok(Box::new(once(still(Patched::unchanged(file), format, &limits))))
        }
        (_, [_, _, _, _, b'f', b't', b'y', b'p', b'a', b'v', b'i', ..]) => named("AVIF"),
        (
            _,
            [_, _, _, _, b'f', b't', b'y', b'p', b'h', b'e', ..]
            | [_, _, _, _, b'f', b't', b'y', b'p', b'm', _, b'f', ..],
        ) => named("HEIC"),
        (_, [0xFF, 0x0A, ..] | [0, 0, 0, 12, b'J', b'X', b'L', ..]) => named("JPEG XL"),
        _ => Err(DecodeError::UnknownFormat),
    }
}

/// Stops at a size that no picture within the limits has.
pub fn read_picture_file(file: File, limits: &Limits) -> Result<Vec<u8>, DecodeError> {
    let most = limits.max_pixels.saturating_mul(3).saturating_add(32 << 20);
    let len = file.metadata()?.len().min(most) as usize;
    check_memory(len)?;
    let mut data = Vec::with_capacity(len);
    file.take(most).read_to_end(&mut data)?;
    Ok(data)
}

fn still(file: Patched, format: ImageFormat, limits: &Limits) -> Result<Raster, DecodeError> {
    let mut reader = ImageReader::with_format(BufReader::new(file), format);
    reader.limits(allowance(format, limits));
    let mut decoder = reader.into_decoder().map_err(failed)?;
    let is_copied =
        matches!(format, ImageFormat::Tiff | ImageFormat::WebP) || decoder.color_type() != ColorType::Rgb8;
    check_cost(&decoder, if is_copied { 2 } else { 1 }, limits)?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    Ok(Raster { orientation, ..over_black(DynamicImage::from_decoder(decoder).map_err(failed)?) })
}

/// `None` if the file is a still picture.
fn animation(file: Patched, format: ImageFormat, limits: &Limits) -> Result<Option<Rasters>, DecodeError> {
    // The frame, the canvas that it is drawn on, and the canvas as it was before.
    const COPIES: usize = 4;
    let file = BufReader::new(file);
    let frames = match format {
        ImageFormat::Gif => {
            let mut decoder = GifDecoder::new(file).map_err(failed)?;
            check_cost(&decoder, COPIES, limits)?;
            decoder.set_limits(allowance(format, limits)).map_err(failed)?;
            decoder.into_frames()
        }
        ImageFormat::WebP => match WebPDecoder::new(file).map_err(failed)? {
            decoder if decoder.has_animation() => {
                check_cost(&decoder, COPIES, limits).map(|()| decoder.into_frames())?
            }
            _ => return Ok(None),
        },
        _ => {
            let mut decoder = PngDecoder::with_limits(file, allowance(format, limits)).map_err(failed)?;
            if !decoder.is_apng().map_err(failed)? {
                return Ok(None);
            }
            check_cost(&decoder, COPIES, limits)?;
            decoder.set_limits(allowance(ImageFormat::Gif, limits)).map_err(failed)?;
            decoder.apng().map_err(failed)?.into_frames()
        }
    };
    Ok(Some(Box::new(frames.map(|frame| Ok(over_black(frame.map_err(failed)?.into_buffer().into()))))))
}

/// Deep samples and transparency may not take more than the largest plain picture does.
fn most_bytes(limits: &Limits) -> u64 {
    limits.max_pixels.saturating_mul(3).max(256 << 20)
}

fn allowance(format: ImageFormat, limits: &Limits) -> image::Limits {
    let mut memory = image::Limits::default();
    // For PNG this counts only rows and metadata, such as a deflated colour profile.
    memory.max_alloc =
        Some(if format == ImageFormat::Png { 32 << 20 } else { most_bytes(limits).saturating_mul(2) });
    memory
}

fn check_cost(decoder: &impl ImageDecoder, copies: usize, limits: &Limits) -> Result<(), DecodeError> {
    limits.check_size(decoder.dimensions().0 as usize, decoder.dimensions().1 as usize)?;
    if decoder.total_bytes() > most_bytes(limits) {
        return Err(DecodeError::TooMuchMemory(decoder.total_bytes()));
    }
    check_memory(decoder.total_bytes() as usize * copies)
}

/// The decoders' own words may quote the file, so they are not passed on.
fn failed(error: ImageError) -> DecodeError {
    match error {
        ImageError::IoError(error) if error.raw_os_error().is_some() => error.into(),
        ImageError::IoError(_) => DecodeError::corrupt("its data breaks off early"),
        ImageError::Unsupported(_) => DecodeError::unsupported("a rare colour layout or compression"),
        ImageError::Limits(_) => DecodeError::unsupported("rows, tiles or metadata of this size"),
        _ => DecodeError::corrupt("its data is cut short, or is not as its format requires"),
    }
}

/// Transparency is laid over black, which is what surrounds a retina.
fn over_black(image: DynamicImage) -> Raster {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let channels = if image.color().has_color() { 3 } else { 1 };
    let raster = |bits, data| Raster::of(width, height, Model::fitting(channels, None), bits, data);
    if let Some(deep) = image.as_flat_samples_u16() {
        let mut data = Vec::with_capacity(width * height * channels * 2);
        for pixel in deep.samples.chunks_exact(image.color().channel_count().into()) {
            let alpha = u32::from(*pixel.get(channels).unwrap_or(&u16::MAX));
            let dimmed = |&level: &u16| ((u32::from(level) * alpha + 0x7FFF) / 0xFFFF) as u16;
            data.extend(pixel[..channels].iter().map(dimmed).flat_map(u16::to_le_bytes));
        }
        return raster(16, data);
    }
    let dimmed = |level: u8, alpha: u8| ((u32::from(level) * u32::from(alpha) + 127) / 255) as u8;
    let data = match (image.color().has_alpha(), channels) {
        (false, 1) => image.into_luma8().into_raw(),
        (false, _) => image.into_rgb8().into_raw(),
        (true, 1) => image.into_luma_alpha8().pixels().map(|pixel| dimmed(pixel[0], pixel[1])).collect(),
        (true, _) => {
            image.into_rgba8().pixels().flat_map(|p| [0, 1, 2].map(|i| dimmed(p[i], p[3]))).collect()
        }
    };
    raster(8, data)
}
