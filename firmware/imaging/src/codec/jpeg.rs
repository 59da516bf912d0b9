//! Chooses the decoder for a JPEG stream, and works out what its colours mean.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::markers::{self, Scan, Stream};
use super::{dct, jpeg_ls, lossless, progressive};
use crate::raster::{Model, Raster, check_memory, reduction};
use crate::{DecodeError, Limits};

pub fn decode(
    data: &[u8],
    tagged: Option<Model>,
    limits: &Limits,
    min_side: Option<u32>,
) -> Result<Raster, DecodeError> {
    let (mut stream, scan) = Stream::open(data)?;
    let frame = stream.frame.clone();
    limits.check_size(frame.width, frame.height)?;
    match frame.process {
        // Lossless encoders leave the samples alone, and their markers say nothing reliable.
        markers::LOSSLESS | markers::JPEG_LS => {
            if frame.is_subsampled() {
                return Err(DecodeError::unsupported("subsampled lossless JPEG"));
            }
            let channels = frame.components.len();
            let mut raster = Raster::new(frame.width, frame.height, channels, frame.precision, tagged)?;
            let decode =
                if frame.process == markers::LOSSLESS { lossless::decode_scan } else { jpeg_ls::decode_scan };
            stream.each_scan(scan, |stream, scan| decode(stream, scan, &mut raster))?;
            Ok(raster)
        }
        markers::BASELINE | markers::EXTENDED | markers::PROGRESSIVE if frame.precision == 8 => {
            let (model, factor) = (model(&stream, tagged), reduction(frame.width, frame.height, min_side));
            if dct::can_reduce(&frame, factor) {
                return dct::decode_reduced(stream, scan, model, factor);
            }
            check_complete(stream, scan)?;
            decode_full_size(data, &frame, model)
        }
        _ => Err(DecodeError::unsupported(format!(
            "{}-bit JPEG of process {:X}",
            frame.precision, frame.process
        ))),
    }
}

/// An error unless a DCT stream holds all of its picture.
pub fn check_complete(stream: Stream<'_>, first: Scan) -> Result<(), DecodeError> {
    match stream.frame.process {
        markers::PROGRESSIVE => progressive::check(stream, first),
        _ => dct::check(stream, first),
    }
}

/// A lossy stream's own markers outrank the tag, which Canon sets to RGB whatever it sends.
pub fn model(stream: &Stream<'_>, tagged: Option<Model>) -> Model {
    let [first, second, third] = stream.frame.components[..] else {
        return Model::fitting(stream.frame.components.len().min(3), tagged);
    };
    // Only luminance and chrominance are worth sampling or quantising differently.
    let differ = stream.frame.is_subsampled()
        || stream.quantisation[first.quantisation] != stream.quantisation[second.quantisation];
    let rgb = match stream.adobe_transform {
        _ if [first.id, second.id, third.id] == *b"RGB" => true,
        Some(transform) => transform == 0,
        None => !stream.jfif && !differ && tagged == Some(Model::Rgb),
    };
    if rgb { Model::Rgb } else { Model::YCbCr }
}

fn decode_full_size(data: &[u8], frame: &markers::Frame, model: Model) -> Result<Raster, DecodeError> {
    let failed = |error| DecodeError::corrupt(format!("{error:?}").trim());
    // The stream was checked more closely than strict mode does, and forgiven harmless padding.
    let options = DecoderOptions::default()
        .set_strict_mode(false)
        .set_max_width(frame.width)
        .set_max_height(frame.height);
    let data = without_metadata(data, frame.components.len() == 4)?;
    let mut probe = JpegDecoder::new_with_options(ZCursor::new(&data), options);
    probe.decode_headers().map_err(failed)?;
    let (channels, output, model) = match (frame.components.len(), probe.input_colorspace()) {
        (1, _) => (1, ColorSpace::Luma, model),
        // Asking for what it takes the input to be turns its conversion off.
        (3, Some(ColorSpace::YCbCr)) if model == Model::Rgb => (3, ColorSpace::YCbCr, Model::Rgb),
        (3 | 4, _) => (3, ColorSpace::RGB, Model::Rgb),
        _ => return Err(DecodeError::unsupported("two samples a pixel")),
    };
    let mut raster = Raster::new(frame.width, frame.height, channels, 8, Some(model))?;
    if frame.process == markers::PROGRESSIVE {
        // Two bytes for each coefficient, until the last scan.
        check_memory(frame.width * frame.height * frame.components.len() * 2)?;
    }
    let mut decoder =
        JpegDecoder::new_with_options(ZCursor::new(&data), options.jpeg_set_out_colorspace(output));
    decoder.decode_into(&mut raster.data).map_err(failed)?;
    Ok(raster)
}

/// zune-jpeg refuses a picture over a flaw in its metadata. Only CMYK needs any: Adobe's segment.
fn without_metadata(mut data: &[u8], keep_adobe: bool) -> Result<Vec<u8>, DecodeError> {
    let mut plain = Vec::with_capacity(data.len() + 4);
    plain.extend([0xFF, markers::START]);
    loop {
        let (marker, body) = markers::next_segment(&mut data)?;
        if matches!(marker, 0xC0..=0xCF | 0xDA..=0xDF) || (keep_adobe && marker == markers::ADOBE) {
            markers::put_segment(&mut plain, marker, body);
        }
        if marker == markers::SCAN {
            plain.extend(data);
            plain.extend([0xFF, markers::END]);
            return Ok(plain);
        }
    }
}
