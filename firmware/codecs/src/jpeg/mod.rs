//! JPEG (T.81) and JPEG-LS (T.87) streams.

mod bits;
mod dct;
mod full_size;
mod header;
mod lossless;
mod lossless_encoder;
mod ls;
mod markers;
mod metadata;
mod progressive;
mod splitter;
mod typical_tables;

use self::header::photometric;
pub use self::header::{Header, Process, ends_in_header};
pub use self::lossless_encoder::encode_lossless;
use self::markers::{Scan, Stream};
pub(crate) use self::metadata::strip_metadata;
pub use self::splitter::Splitter;
use crate::Error;
use crate::limits::check_size;
use crate::raster::{Photometric, Raster, reduction};

/// Chooses the decoder. YCbCr is not converted, and nothing is turned.
pub(crate) fn decode(
    data: &[u8],
    tagged: Option<Photometric>,
    max_pixels: u64,
    min_side: Option<u32>,
) -> Result<Raster, Error> {
    let (stream, scan) = Stream::open(data)?;
    let (frame, orientation) = (stream.frame.clone(), stream.orientation());
    check_size(frame.width, frame.height, max_pixels)?;
    let (photometric, factor) =
        (photometric(&stream, tagged), reduction(frame.width, frame.height, min_side));
    let raster = if !frame.is_dct() {
        decode_lossless(stream, scan, tagged)?.0
    } else if dct::can_reduce(&frame, factor) {
        dct::decode_reduced(stream, scan, photometric, factor)?
    } else {
        let trailer = check_scans(stream, scan)?;
        full_size::decode(&data[..data.len() - trailer.len()], &frame, photometric)?
    };
    Ok(Raster { orientation, from_dct: frame.is_dct(), ..raster })
}

/// Decodes lossless JPEG or JPEG-LS, and also returns what follows the last scan. Their encoders leave
/// the samples alone, and their markers say nothing reliable about colour.
fn decode_lossless(
    mut stream: Stream<'_>,
    scan: Scan,
    tagged: Option<Photometric>,
) -> Result<(Raster, &[u8]), Error> {
    let frame = stream.frame.clone();
    let decode = match frame.process {
        markers::LOSSLESS => lossless::decode_scan,
        markers::JPEG_LS => ls::decode_scan,
        process => {
            return Err(Error::unsupported(format!("{}-bit JPEG of process {process:X}", frame.precision)));
        }
    };
    if frame.is_subsampled() {
        return Err(Error::unsupported("subsampled lossless JPEG"));
    }
    let mut raster = Raster::new(frame.width, frame.height, frame.components.len(), frame.precision, tagged)?;
    stream.each_scan(scan, |stream, scan| decode(stream, scan, &mut raster))?;
    Ok((raster, stream.rest))
}

/// An error unless a lossy stream holds all of its picture. No samples are computed.
pub fn check_complete(data: &[u8], max_pixels: u64) -> Result<(), Error> {
    let (stream, scan) = Stream::open(data)?;
    check_size(stream.frame.width, stream.frame.height, max_pixels)?;
    check_scans(stream, scan).map(drop)
}

/// Walks the scans of a DCT stream, and returns what follows the last.
fn check_scans(stream: Stream<'_>, first: Scan) -> Result<&[u8], Error> {
    match stream.frame.process {
        markers::PROGRESSIVE => progressive::check(stream, first),
        _ => dct::check(stream, first),
    }
}

/// The stream up to the end of its last scan. Only decoding can tell a trailer from coded data.
fn without_trailer(data: &[u8], max_pixels: u64) -> Result<&[u8], Error> {
    let (stream, scan) = Stream::open(data)?;
    check_size(stream.frame.width, stream.frame.height, max_pixels)?;
    let trailer = match stream.frame.is_dct() {
        true => check_scans(stream, scan)?,
        false => decode_lossless(stream, scan, None)?.1,
    };
    Ok(&data[..data.len() - trailer.len()])
}
