//! Removes from a compressed frame what is not picture: comments, EXIF, thumbnails and trailers.

use image::metadata::Orientation;

use super::codestream::{self, Segments};
use super::jpeg::without_trailer;
use super::markers::{self, Stream, coded_length, next_segment, put_segment};
use super::typical_tables::TYPICAL_TABLES;
use crate::{DecodeError, Limits};

pub fn scrub(data: Vec<u8>, limits: &Limits) -> Result<Vec<u8>, DecodeError> {
    match data[..] {
        [0xFF, markers::START, ..] => jpeg(without_trailer(&data, limits)?),
        _ => jpeg_2000(data)
            .ok_or_else(|| DecodeError::unsupported("a compression that cannot be searched for text")),
    }
}

fn jpeg(mut data: &[u8]) -> Result<Vec<u8>, DecodeError> {
    let (mut out, mut bit_stuffed) = (Vec::with_capacity(data.len()), false);
    let (stream, _) = Stream::open(data)?;
    while !data.is_empty() {
        let (marker, body) = next_segment(&mut data)?;
        bit_stuffed |= marker == markers::JPEG_LS;
        match marker {
            // These three say what the colours mean, so their fixed parts stay.
            markers::JFIF if body.starts_with(b"JFIF") => {
                put_segment(&mut out, marker, b"JFIF\0\x01\x01\0\0\x01\0\x01\0\0")
            }
            markers::ADOBE if body.starts_with(b"Adobe") => {
                put_segment(&mut out, marker, &body[..body.len().min(12)])
            }
            0xE8 if body.starts_with(b"mrfx") => put_segment(&mut out, marker, &body[..body.len().min(5)]),
            markers::EXIF
                if body.starts_with(b"Exif") && stream.orientation() != Orientation::NoTransforms =>
            {
                put_segment(&mut out, marker, &exif_with_only(stream.orientation()))
            }
            0xD0..=markers::END => out.extend([0xFF, marker]),
            0xC0..=0xDF | markers::JPEG_LS | 0xF8 => put_segment(&mut out, marker, body),
            _ => {}
        }
        match marker {
            process if process == stream.frame.process && stream.lacks_tables => {
                put_segment(&mut out, markers::HUFFMAN_TABLES, TYPICAL_TABLES)
            }
            markers::SCAN | 0xD0..=0xD7 => {
                let coded;
                (coded, data) = data.split_at(coded_length(data, bit_stuffed));
                out.extend(coded);
            }
            _ => {}
        }
    }
    out.extend([0xFF, markers::END]);
    Ok(out)
}

/// Without it, one eye could pass for the other.
fn exif_with_only(orientation: Orientation) -> Vec<u8> {
    [b"Exif\0\0MM\0\x2A\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0", &[orientation.to_exif()][..], &[0; 6]]
        .concat()
}

/// Comments are blanked, not cut, because tile headers hold lengths (T.800 A.4).
fn jpeg_2000(mut data: Vec<u8>) -> Option<Vec<u8>> {
    data.drain(..codestream::start(&data)?);
    let mut segments = Segments::new();
    loop {
        match segments.next(&data)? {
            (codestream::COMMENT, body) => data[body].get_mut(2..)?.fill(b' '),
            (codestream::END, body) => {
                data.truncate(body.end);
                return Some(data);
            }
            _ => {}
        }
    }
}
