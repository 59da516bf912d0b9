//! Picture files that are not DICOM.

mod tiff;

use std::fs::File;
use std::io::{BufReader, Read, Seek};
use std::iter::once;

use image::codecs::gif::GifDecoder;
use image::codecs::png::PngDecoder;
use image::codecs::webp::WebPDecoder;
use image::metadata::Orientation;
use image::{AnimationDecoder, ColorType, DynamicImage, ImageDecoder, ImageError, ImageFormat, ImageReader};

use self::tiff::PatchedFile;
use crate::jpeg::Splitter;
use crate::limits::{check_memory, check_size};
use crate::raster::{Photometric, Raster};
use crate::{Error, frame};

/// How picture files' names end, in lower case. The last four are known only so that they can be named in an error.
pub const EXTENSIONS: &[&str] = &[
    "jpg", "jpeg", "jpe", "jfif", "mpo", "png", "tif", "tiff", "bmp", "webp", "gif", "ppm", "pgm", "pnm",
    "jp2", "j2k", "heic", "heif", "avif", "jxl",
];

/// A file's frames or pages. One that cannot be decoded is an error in its place.
pub type Rasters = Box<dyn Iterator<Item = Result<Raster, Error>>>;

/// Each frame or page of a file, decoded when it is asked for. The format is known by the content.
pub fn rasters(mut file: File, max_pixels: u64, min_side: Option<u32>) -> Result<Rasters, Error> {
    let mut start = Vec::new();
    file.rewind()?;
    file.by_ref().take(16).read_to_end(&mut start)?;
    file.rewind()?;
    let named = |format| Err(Error::unsupported(format!("the {format} format (save it as JPEG)")));
    match (image::guess_format(&start), &start[..]) {
        (Ok(ImageFormat::Jpeg), _) | (_, [0xFF, 0x4F, 0xFF, 0x51, ..] | [0, 0, 0, 12, b'j', b'P', ..]) => {
            let pictures = Splitter::new(read(file, max_pixels)?);
            Ok(Box::new(pictures.map(move |data| frame::decode(&data, None, max_pixels, min_side))))
        }
        (Ok(ImageFormat::Tiff), _) | (_, [b'I', b'I', 43, 0, ..] | [b'M', b'M', 0, 43, ..]) => {
            Ok(Box::new(tiff::pages(file, max_pixels)?.into_iter().map(move |page| {
                let (file, colours) = page?;
                colours.apply(still(file, ImageFormat::Tiff, max_pixels)?)
            })))
        }
        (Ok(format @ (ImageFormat::Png | ImageFormat::Gif | ImageFormat::WebP)), _) => {
            match animation(PatchedFile::unchanged(file.try_clone()?), format, max_pixels)? {
                Some(frames) => Ok(frames),
                None => Ok(Box::new(once(still(PatchedFile::unchanged(file), format, max_pixels)))),
            }
        }
        (Ok(format @ (ImageFormat::Bmp | ImageFormat::Pnm)), _) => {
            Ok(Box::new(once(still(PatchedFile::unchanged(file), format, max_pixels))))
        }
        (_, [_, _, _, _, b'f', b't', b'y', b'p', b'a', b'v', b'i', ..]) => named("AVIF"),
        (
            _,
            [_, _, _, _, b'f', b't', b'y', b'p', b'h', b'e', ..]
            | [_, _, _, _, b'f', b't', b'y', b'p', b'm', _, b'f', ..],
        ) => named("HEIC"),
        (_, [0xFF, 0x0A, ..] | [0, 0, 0, 12, b'J', b'X', b'L', ..]) => named("JPEG XL"),
        _ => Err(Error::UnknownFormat),
    }
}

/// Reads the rest of a file, but stops at a size that no picture of `max_pixels` has.
pub fn read(file: File, max_pixels: u64) -> Result<Vec<u8>, Error> {
    let most = max_pixels.saturating_mul(3).saturating_add(32 << 20);
    let len = file.metadata()?.len().min(most) as usize;
    check_memory(len)?;
    let mut data = Vec::with_capacity(len);
    file.take(most).read_to_end(&mut data)?;
    Ok(data)
}

fn still(file: PatchedFile, format: ImageFormat, max_pixels: u64) -> Result<Raster, Error> {
    let mut reader = ImageReader::with_format(BufReader::new(file), format);
    reader.limits(allocation_limits(format, max_pixels));
    let mut decoder = reader.into_decoder().map_err(failed)?;
    let is_copied =
        matches!(format, ImageFormat::Tiff | ImageFormat::WebP) || decoder.color_type() != ColorType::Rgb8;
    check_cost(&decoder, if is_copied { 2 } else { 1 }, max_pixels)?;
    let orientation = decoder.orientation().unwrap_or(Orientation::NoTransforms);
    Ok(Raster { orientation, ..over_black(DynamicImage::from_decoder(decoder).map_err(failed)?) })
}

/// `None` if the file is a still picture.
fn animation(file: PatchedFile, format: ImageFormat, max_pixels: u64) -> Result<Option<Rasters>, Error> {
    // The frame, the canvas that it is drawn on, and the canvas as it was before.
    const COPIES: usize = 4;
    let file = BufReader::new(file);
    let frames = match format {
        ImageFormat::Gif => {
            let mut decoder = GifDecoder::new(file).map_err(failed)?;
            check_cost(&decoder, COPIES, max_pixels)?;
            decoder.set_limits(allocation_limits(format, max_pixels)).map_err(failed)?;
            decoder.into_frames()
        }
        ImageFormat::WebP => match WebPDecoder::new(file).map_err(failed)? {
            decoder if decoder.has_animation() => {
                check_cost(&decoder, COPIES, max_pixels).map(|()| decoder.into_frames())?
            }
            _ => return Ok(None),
        },
        _ => {
            let mut decoder =
                PngDecoder::with_limits(file, allocation_limits(format, max_pixels)).map_err(failed)?;
            if !decoder.is_apng().map_err(failed)? {
                return Ok(None);
            }
            check_cost(&decoder, COPIES, max_pixels)?;
            decoder.set_limits(allocation_limits(ImageFormat::Gif, max_pixels)).map_err(failed)?;
            decoder.apng().map_err(failed)?.into_frames()
        }
    };
    Ok(Some(Box::new(frames.map(|frame| Ok(over_black(frame.map_err(failed)?.into_buffer().into()))))))
}

/// Deep samples and transparency may not take more than the largest plain picture does.
fn max_bytes(max_pixels: u64) -> u64 {
    max_pixels.saturating_mul(3).max(256 << 20)
}

fn allocation_limits(format: ImageFormat, max_pixels: u64) -> image::Limits {
    let mut memory = image::Limits::default();
    // For PNG this counts only rows and metadata, such as a deflated colour profile.
    memory.max_alloc =
        Some(if format == ImageFormat::Png { 32 << 20 } else { max_bytes(max_pixels).saturating_mul(2) });
    memory
}

fn check_cost(decoder: &impl ImageDecoder, copies: usize, max_pixels: u64) -> Result<(), Error> {
    check_size(decoder.dimensions().0 as usize, decoder.dimensions().1 as usize, max_pixels)?;
    if decoder.total_bytes() > max_bytes(max_pixels) {
        return Err(Error::TooMuchMemory(decoder.total_bytes()));
    }
    check_memory(decoder.total_bytes() as usize * copies)
}

/// The decoders' own words may quote the file, so they are not passed on.
fn failed(error: ImageError) -> Error {
    match error {
        ImageError::IoError(error) if error.raw_os_error().is_some() => error.into(),
        ImageError::IoError(_) => Error::corrupt("its data breaks off early"),
        ImageError::Unsupported(_) => Error::unsupported("a rare colour layout or compression"),
        ImageError::Limits(_) => Error::unsupported("rows, tiles or metadata of this size"),
        _ => Error::corrupt("its data is cut short, or is not as its format requires"),
    }
}

/// Transparency is laid over black, which is what surrounds a retina.
fn over_black(image: DynamicImage) -> Raster {
    let (width, height) = (image.width() as usize, image.height() as usize);
    let channels = if image.color().has_color() { 3 } else { 1 };
    let raster = |bits, data| {
        Raster::from_samples(width, height, Photometric::for_channels(channels, None), bits, data)
    };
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
