//! Writes an object with dicom-object, once its text is in the bytes of the chosen character set.

use std::io::Write;

use dicom_core::header::{HasLength as _, Header as _};
use dicom_core::value::{PixelFragmentSequence, Value};
use dicom_core::{PrimitiveValue, Tag, VR};
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use dicom_object::mem::InMemElement;
use flate2::Compression;
use flate2::write::DeflateEncoder;

use crate::build::{element, item, sequence};
use crate::parser::{swap, word_size};
use crate::syntax::{self, Encoding};
use crate::writer::{padding, written_vr};
use crate::{Charset, HeaderError};

/// Encodes a data set and declares `charset` in it.
///
/// Text that does not fit is never an error: a name loses the groups that do not fit, what is left
/// is transliterated, and the rest becomes `?`.
pub fn write(
    object: &InMemDicomObject,
    transfer_syntax: &str,
    charset: &Charset,
) -> Result<Vec<u8>, HeaderError> {
    let (encoding, terms) = (Encoding::of(transfer_syntax), charset.to_string());
    let mut prepared = prepare(object, encoding, charset)?;
    if !terms.is_empty() && object.tags().any(|tag| tag >= tags::SPECIFIC_CHARACTER_SET) {
        // As bytes, or dicom-object would change to a codec of its own.
        prepared.put(verbatim(tags::SPECIFIC_CHARACTER_SET, VR::CS, terms.into_bytes(), encoding)?);
    }
    let bytes = to_bytes(&prepared, encoding)?;
    if !syntax::is_deflated(transfer_syntax) {
        return Ok(bytes);
    }
    let mut deflater = DeflateEncoder::new(Vec::new(), Compression::fast());
    deflater.write_all(&bytes)?;
    let mut bytes = deflater.finish()?;
    bytes.resize(bytes.len().next_multiple_of(2), 0);
    Ok(bytes)
}

/// Encodes attributes for a data set that has declared `charset` already.
pub fn encode<'a>(
    elements: impl IntoIterator<Item = &'a InMemElement>,
    encoding: Encoding,
    charset: &Charset,
) -> Result<Vec<u8>, HeaderError> {
    to_bytes(&prepare(elements, encoding, charset)?, encoding)
}

fn to_bytes(prepared: &InMemDicomObject, encoding: Encoding) -> Result<Vec<u8>, HeaderError> {
    let mut bytes = Vec::new();
    // The library's words may quote a value, so they are not passed on.
    prepared
        .write_dataset(&mut bytes, encoding.encoder())
        .map_err(|_| HeaderError::malformed("a value cannot be encoded"))?;
    Ok(bytes)
}

/// A copy with encoded text, and without group lengths, a meta group or character sets.
/// It recurses, but only as deep as a reader's limit let the object be built.
fn prepare<'a>(
    elements: impl IntoIterator<Item = &'a InMemElement>,
    encoding: Encoding,
    charset: &Charset,
) -> Result<InMemDicomObject, HeaderError> {
    let is_kept = |tag: Tag| tag != tags::SPECIFIC_CHARACTER_SET && tag.element() != 0 && tag.group() != 2;
    let prepared = |original: &InMemElement| match (original.tag(), original.value()) {
        (tag, Value::Primitive(value)) => prepare_value(tag, original.vr(), value, encoding, charset),
        (tag, Value::Sequence(items)) => {
            let items = items.items().iter().map(|item| prepare(item, encoding, charset));
            Ok(sequence(tag, items.collect::<Result<Vec<_>, _>>()?))
        }
        (tag @ tags::PIXEL_DATA, Value::PixelSequence(pixels)) => Ok(InMemElement::new(
            tag,
            VR::OB,
            PixelFragmentSequence::new_fragments(pixels.fragments().to_vec()),
        )),
        (tag, Value::PixelSequence(_)) => Err(HeaderError::malformed(format!("{tag} cannot hold fragments"))),
    };
    let kept = elements.into_iter().filter(|element| is_kept(element.tag()));
    kept.map(prepared).collect::<Result<Vec<_>, _>>().map(item)
}

fn prepare_value(
    tag: Tag,
    vr: VR,
    value: &PrimitiveValue,
    encoding: Encoding,
    charset: &Charset,
) -> Result<InMemElement, HeaderError> {
    let bytes = match value {
        // dicom-object would leave the attribute out, and say nothing.
        _ if vr == VR::SQ && value.is_empty() => return Ok(sequence(tag, [])),
        _ if vr == VR::SQ => {
            return Err(HeaderError::malformed(format!("{tag} is SQ, and holds a plain value")));
        }
        PrimitiveValue::Str(_) | PrimitiveValue::Strs(_) => charset.encode_fitted(&value.to_raw_str(), vr),
        _ if matches!(vr, VR::IS | VR::DS) => value
            .to_multi_str()
            .iter()
            .map(|number| decimal(number))
            .collect::<Vec<_>>()
            .join("\\")
            .into_bytes(),
        PrimitiveValue::U8(bytes) => bytes.to_vec(),
        _ if written_vr(tag, vr, value.calculate_byte_len() as u64, encoding)? == vr => {
            return Ok(element(tag, vr, value.clone()));
        }
        _ => value.to_bytes().into_owned(),
    };
    verbatim(tag, vr, bytes, encoding)
}

/// An attribute that dicom-object writes as these little-endian bytes, padded and in the encoding's order.
fn verbatim(tag: Tag, vr: VR, mut bytes: Vec<u8>, encoding: Encoding) -> Result<InMemElement, HeaderError> {
    let written = written_vr(tag, vr, bytes.len() as u64, encoding)?;
    if encoding == Encoding::BigEndian {
        swap(&mut bytes, word_size(written));
    }
    bytes.resize(bytes.len().next_multiple_of(2), padding(vr));
    Ok(match written {
        // It would spell bytes out as numbers here. It writes text as Latin-1, which keeps each byte.
        VR::IS | VR::DS => element(tag, written, bytes.into_iter().map(char::from).collect::<String>()),
        _ => element(tag, written, bytes),
    })
}

/// Shortens a number to the 16 characters that a decimal string holds.
pub fn decimal(number: &str) -> String {
    match number.parse::<f64>() {
        Ok(value) if number.len() > 16 => format!("{value:.8e}"),
        _ => number.to_owned(),
    }
}
