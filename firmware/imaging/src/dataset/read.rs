//! Fills an object from the parser's tokens.
//!
//! dicom-object's own reader knows only the first character set, recurses without bound, and gives up
//! at faults that cameras make.

use dicom_core::value::DataSetSequence;
use dicom_core::{DataElement, PrimitiveValue, Tag, VR};
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;

use crate::parser::{Element, Parser, Token};
use crate::{Charset, HeaderError, Limits, part10};

/// An element or item costs up to a kilobyte in memory and only eight bytes on the wire.
const MAX_ELEMENTS: usize = 100_000;
/// Far above any message, and a stop to deflate bombs.
const MAX_BYTES: usize = 64 << 20;

/// Parses a bare data set. Text values lose their padding, and group lengths are dropped.
pub fn read(bytes: &[u8], transfer_syntax: &str, limits: &Limits) -> Result<InMemDicomObject, HeaderError> {
    read_assuming(bytes, transfer_syntax, &Charset::default(), limits)
}

/// As [`read`], for a sender whose text is in `assumed` where it declares no character set.
pub fn read_assuming(
    bytes: &[u8],
    transfer_syntax: &str,
    assumed: &Charset,
    limits: &Limits,
) -> Result<InMemDicomObject, HeaderError> {
    collect(Parser::new(std::io::Cursor::new(bytes), transfer_syntax, limits), assumed, None)
}

/// Parses a stored object as [`read`] does, leaving out pixel data and documents.
pub fn read_file(
    path: impl AsRef<std::path::Path>,
    limits: &Limits,
) -> Result<InMemDicomObject, HeaderError> {
    collect(part10::open(path.as_ref(), limits)?.1, &Charset::default(), None)
}

/// As [`read_file`], but no further than the attribute `last`, so later damage does not matter.
pub fn read_file_until(
    path: &std::path::Path,
    last: Tag,
    limits: &Limits,
) -> Result<InMemDicomObject, HeaderError> {
    collect(part10::open(path, limits)?.1, &Charset::default(), Some(last))
}

/// A data set or item being filled, and the sequence that is open in it.
#[derive(Default)]
struct Level {
    elements: Vec<DataElement<InMemDicomObject>>,
    charset: Charset,
    sequence: Option<(Tag, Vec<InMemDicomObject>)>,
}

fn collect(
    mut parser: Parser<'_>,
    assumed: &Charset,
    last: Option<Tag>,
) -> Result<InMemDicomObject, HeaderError> {
    let (mut level, mut outer) = (Level { charset: assumed.clone(), ..Level::default() }, Vec::new());
    let (mut count, mut bytes_left) = (0, MAX_BYTES);
    while let Some(token) = parser.next()? {
        count += 1;
        if count > MAX_ELEMENTS {
            return Err(HeaderError::malformed(format!("it has over {MAX_ELEMENTS} elements")));
        }
        match token {
            Token::Element(Element { tag, .. }) | Token::Sequence(tag) | Token::Fragments(tag)
                if outer.is_empty() && last.is_some_and(|last| tag > last) =>
            {
                break;
            }
            Token::Element(element) if element.tag.element() == 0 => {}
            Token::Element(element)
                if matches!(element.tag, tags::PIXEL_DATA | tags::ENCAPSULATED_DOCUMENT) => {}
            Token::Element(element) => {
                let bytes = parser.value(&element, bytes_left)?;
                bytes_left -= bytes.len();
                if element.tag == tags::SPECIFIC_CHARACTER_SET {
                    let declared = Charset::parse(&String::from_utf8_lossy(&bytes));
                    level.charset = if declared == Charset::default() { assumed.clone() } else { declared };
                }
                let value = primitive(element.vr, bytes, &level.charset);
                count += if matches!(value, PrimitiveValue::Strs(_)) {
                    value.multiplicity() as usize / 4
                } else {
                    0
                };
                level.elements.push(DataElement::new(element.tag, element.vr, value));
            }
            Token::Sequence(tag) => level.sequence = Some((tag, Vec::new())),
            Token::Item => {
                let item = Level { charset: level.charset.clone(), ..Level::default() };
                outer.push(std::mem::replace(&mut level, item));
            }
            Token::ItemEnd => {
                let item = std::mem::replace(&mut level, outer.pop().unwrap_or_default());
                if let Some((_, items)) = &mut level.sequence {
                    items.push(InMemDicomObject::from_element_iter(item.elements));
                }
            }
            Token::SequenceEnd => {
                if let Some((tag, items)) = level.sequence.take() {
                    level.elements.push(DataElement::new(tag, VR::SQ, DataSetSequence::from(items)));
                }
            }
            Token::Fragments(_) | Token::Fragment(_) | Token::FragmentsEnd => {}
        }
    }
    Ok(InMemDicomObject::from_element_iter(level.elements))
}

fn primitive(vr: VR, bytes: Vec<u8>, charset: &Charset) -> PrimitiveValue {
    macro_rules! numbers {
        ($variant:ident, $from:expr) => {
            PrimitiveValue::$variant(bytes.as_chunks().0.iter().copied().map($from).collect())
        };
    }
    let tag = |[a, b, c, d]: [u8; 4]| Tag(u16::from_le_bytes([a, b]), u16::from_le_bytes([c, d]));
    match vr {
        _ if bytes.is_empty() => PrimitiveValue::Empty,
        VR::OB | VR::UN | VR::SQ => PrimitiveValue::from(bytes),
        VR::US | VR::OW => numbers!(U16, u16::from_le_bytes),
        VR::SS => numbers!(I16, i16::from_le_bytes),
        VR::UL | VR::OL => numbers!(U32, u32::from_le_bytes),
        VR::SL => numbers!(I32, i32::from_le_bytes),
        VR::UV | VR::OV => numbers!(U64, u64::from_le_bytes),
        VR::SV => numbers!(I64, i64::from_le_bytes),
        VR::FL | VR::OF => numbers!(F32, f32::from_le_bytes),
        VR::FD | VR::OD => numbers!(F64, f64::from_le_bytes),
        VR::AT => numbers!(Tags, tag),
        _ => {
            let text = charset.decode(&bytes);
            match text.trim_end_matches([' ', '\0']) {
                "" => PrimitiveValue::Empty,
                text if matches!(vr, VR::LT | VR::ST | VR::UT | VR::UR) => PrimitiveValue::from(text),
                text => PrimitiveValue::Strs(
                    text.splitn(MAX_ELEMENTS, '\\')
                        .map(|value| value.trim_matches([' ', '\0']).to_owned())
                        .collect(),
                ),
            }
        }
    }
}
