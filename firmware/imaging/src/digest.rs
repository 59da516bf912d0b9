//! A checksum by which the same picture is known in another object.

use std::fs::File;
use std::io::Read;
use std::path::Path;

use dicom_core::VR;
use ring::digest::{Context, SHA256};

use crate::parser::{Token, swap};
use crate::values::Values;
use crate::{DecodeError, Limits, part10};

/// SHA-256 in hex of the pixel data, or of the whole of a plain picture file. It does not depend on
/// the other attributes, on byte order or on where fragments divide.
pub fn pixel_digest(path: impl AsRef<Path>, limits: &Limits) -> Result<String, DecodeError> {
    let path = path.as_ref();
    let (mut hash, mut chunk) = (Context::new(&SHA256), Vec::with_capacity(64 << 10));
    let mut feed = |reader: &mut dyn Read, word_size| loop {
        chunk.clear();
        if reader.take(64 << 10).read_to_end(&mut chunk)? == 0 {
            return Ok::<(), DecodeError>(());
        }
        swap(&mut chunk, word_size);
        hash.update(&chunk);
    };
    if part10::is_dicom(path) {
        let (_, mut parser) = part10::open(path, limits)?;
        match Values::default().read_to_pixels(&mut parser)?.ok_or(DecodeError::NoPixels)? {
            Token::Element(element) => {
                feed(&mut parser, if element.big_endian && element.vr == VR::OW { 2 } else { 1 })?
            }
            _ => {
                let _offset_table = parser.next()?;
                while let Some(Token::Fragment(_)) = parser.next()? {
                    feed(&mut parser, 1)?;
                }
            }
        }
    } else {
        feed(&mut File::open(path)?, 1)?;
    }
    Ok(hex::encode(hash.finish()))
}
