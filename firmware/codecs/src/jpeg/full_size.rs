//! Lossy JPEG at its full size, through zune-jpeg.

use zune_jpeg::JpegDecoder;
use zune_jpeg::zune_core::bytestream::ZCursor;
use zune_jpeg::zune_core::colorspace::ColorSpace;
use zune_jpeg::zune_core::options::DecoderOptions;

use super::markers;
use super::typical_tables::TYPICAL_TABLES;
use crate::Error;
use crate::limits::check_memory;
use crate::raster::{Photometric, Raster};

/// Decodes a stream that was found complete, and that ends with its last scan.
pub fn decode(data: &[u8], frame: &markers::Frame, photometric: Photometric) -> Result<Raster, Error> {
    let failed = |_| Error::corrupt("its JPEG data is not as the format requires");
    // The stream was checked more closely than strict mode does, and forgiven harmless padding.
    let options = DecoderOptions::default()
        .set_strict_mode(false)
        .set_max_width(frame.width)
        .set_max_height(frame.height);
    let data = without_metadata(data, frame.components.len() == 4)?;
    let mut probe = JpegDecoder::new_with_options(ZCursor::new(&data), options);
    probe.decode_headers().map_err(failed)?;
    let (channels, output, photometric) = match (frame.components.len(), probe.input_colorspace()) {
        (1, _) => (1, ColorSpace::Luma, photometric),
        // Asking for what it takes the input to be turns its conversion off.
        (3, Some(input @ (ColorSpace::YCbCr | ColorSpace::RGB))) => (3, input, photometric),
        (3 | 4, _) => (3, ColorSpace::RGB, Photometric::Rgb),
        _ => return Err(Error::unsupported("two samples a pixel")),
    };
    let mut raster = Raster::new(frame.width, frame.height, channels, 8, Some(photometric))?;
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
fn without_metadata(mut data: &[u8], keep_adobe: bool) -> Result<Vec<u8>, Error> {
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
