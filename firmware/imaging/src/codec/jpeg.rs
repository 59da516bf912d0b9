//! Chooses the decoder for a JPEG stream, and works out what its colours mean.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::markers::{self, Scan, Stream};
use super::typical_tables::TYPICAL_TABLES;
use super::{dct, jpeg_ls, lossless, progressive};
use crate::raster::{Model, Raster, check_memory, reduction};
use crate::{DecodeError, Limits};

/// Previews and their thumbnails may lie between one picture and the next.
const MOST_PREVIEWS: usize = 16;

/// The samples are as the stream has them: YCbCr is not converted, and nothing is turned.
pub fn decode(
    data: &[u8],
    tagged: Option<Model>,
    limits: &Limits,
    min_side: Option<u32>,
) -> Result<Raster, DecodeError> {
    let (stream, scan) = Stream::open(data)?;
    let (frame, orientation) = (stream.frame.clone(), stream.orientation());
    limits.check_size(frame.width, frame.height)?;
    let (model, factor) = (model(&stream, tagged), reduction(frame.width, frame.height, min_side));
    let raster = if !frame.is_dct() {
        decode_lossless(stream, scan, tagged)?.0
    } else if dct::can_reduce(&frame, factor) {
        dct::decode_reduced(stream, scan, model, factor)?
    } else {
        let trailer = check_complete(stream, scan)?;
        decode_full_size(&data[..data.len() - trailer.len()], &frame, model)?
    };
    Ok(Raster { orientation, from_dct: frame.is_dct(), ..raster })
}

/// Also returns what follows the last scan. Lossless encoders leave the samples alone, and their
/// markers say nothing reliable about colour.
fn decode_lossless(
    mut stream: Stream<'_>,
    scan: Scan,
    tagged: Option<Model>,
) -> Result<(Raster, &[u8]), DecodeError> {
    let frame = stream.frame.clone();
    let decode = match frame.process {
        markers::LOSSLESS => lossless::decode_scan,
        markers::JPEG_LS => jpeg_ls::decode_scan,
        process => {
            return Err(DecodeError::unsupported(format!(
                "{}-bit JPEG of process {process:X}",
                frame.precision
            )));
        }
    };
    if frame.is_subsampled() {
        return Err(DecodeError::unsupported("subsampled lossless JPEG"));
    }
    let mut raster = Raster::new(frame.width, frame.height, frame.components.len(), frame.precision, tagged)?;
    stream.each_scan(scan, |stream, scan| decode(stream, scan, &mut raster))?;
    Ok((raster, stream.rest))
}

/// An error unless a DCT stream holds all of its picture. Returns what follows its last scan.
pub fn check_complete(stream: Stream<'_>, first: Scan) -> Result<&[u8], DecodeError> {
    match stream.frame.process {
        markers::PROGRESSIVE => progressive::check(stream, first),
        _ => dct::check(stream, first),
    }
}

/// The stream up to the end of its last scan. Only decoding can tell a trailer from coded data.
pub fn without_trailer<'a>(data: &'a [u8], limits: &Limits) -> Result<&'a [u8], DecodeError> {
    let (stream, scan) = Stream::open(data)?;
    limits.check_size(stream.frame.width, stream.frame.height)?;
    let trailer = match stream.frame.is_dct() {
        true => check_complete(stream, scan)?,
        false => decode_lossless(stream, scan, None)?.1,
    };
    Ok(&data[..data.len() - trailer.len()])
}

/// Divides data where one JPEG is followed by another as large. Anything else is one picture.
pub struct Pictures {
    data: Vec<u8>,
    at: usize,
}

impl Pictures {
    pub fn new(data: Vec<u8>) -> Self {
        Self { data, at: 0 }
    }

    pub fn is_empty(&self) -> bool {
        self.data.is_empty()
    }
}

impl Iterator for Pictures {
    type Item = Vec<u8>;

    fn next(&mut self) -> Option<Vec<u8>> {
        let rest = &self.data[self.at..];
        if let Some(len) = start_of_second(rest) {
            self.at += len;
            return Some(rest[..len].to_vec());
        }
        self.data.drain(..std::mem::take(&mut self.at));
        Some(std::mem::take(&mut self.data)).filter(|last| !last.is_empty())
    }
}

fn start_of_second(data: &[u8]) -> Option<usize> {
    let size = |frame: &markers::Frame| (frame.width * frame.height, frame.components.len());
    let (first, _) = data.starts_with(&[0xFF, markers::START]).then(|| Stream::open(data).ok())??;
    let starts = memchr::memmem::find_iter(first.rest, &[0xFF, markers::START, 0xFF]);
    starts
        .take(MOST_PREVIEWS)
        .find(|&at| {
            Stream::open(&first.rest[at..]).is_ok_and(|(next, _)| size(&next.frame) == size(&first.frame))
        })
        .map(|at| data.len() - first.rest.len() + at)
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
    let failed = |_| DecodeError::corrupt("its JPEG data is not as the format requires");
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
        (3, Some(input @ (ColorSpace::YCbCr | ColorSpace::RGB))) => (3, input, model),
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
    let mut plain = Vec::with_capacity(data.len() + TYPICAL_TABLES.len() + 8);
    plain.extend([0xFF, markers::START]);
    // The stream's own tables replace these, if it has any.
    markers::put_segment(&mut plain, markers::HUFFMAN_TABLES, TYPICAL_TABLES);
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
