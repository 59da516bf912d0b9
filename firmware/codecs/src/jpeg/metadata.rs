//! Copies a JPEG stream without its metadata.

use image::metadata::Orientation;

use super::markers::{self, Stream, coded_length, next_segment, put_segment};
use super::typical_tables::TYPICAL_TABLES;
use super::without_trailer;
use crate::Error;

/// Keeps the tables, the scans, the colour markers and the orientation.
pub fn strip_metadata(data: &[u8], max_pixels: u64) -> Result<Vec<u8>, Error> {
    let mut data = without_trailer(data, max_pixels)?;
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

/// An EXIF segment that holds only the orientation, without which one eye could pass for the other.
fn exif_with_only(orientation: Orientation) -> Vec<u8> {
    [b"Exif\0\0MM\0\x2A\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0", &[orientation.to_exif()][..], &[0; 6]]
        .concat()
}
