//! Small data sets held in memory: worklist, query, MPPS and commitment messages, and reports.
//!
//! dicom-rs reads only the first character set and recurses without bound, so its objects are
//! filled and written here. Text in an object is always Unicode, whatever (0008,0005) says.

use dicom_core::header::Header as _;
use dicom_core::value::{DataSetSequence, Value};
use dicom_core::{DataElement, PrimitiveValue, Tag, VR};
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;

use crate::parser::{Element, Parser, Token};
use crate::syntax::Encoding;
use crate::writer::Writer;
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

/// Encodes a data set and declares `charset` in it.
///
/// Text that does not fit is never an error: a name loses the groups that do not fit, what is left
/// is transliterated, and the rest becomes `?`.
pub fn write(
    object: &InMemDicomObject,
    transfer_syntax: &str,
    charset: &Charset,
) -> Result<Vec<u8>, HeaderError> {
    let mut writer = Writer::new(Vec::new(), Encoding::of(transfer_syntax));
    let mut declaration = Some(charset.to_string()).filter(|terms| !terms.is_empty());
    for element in object {
        if let Some(terms) = declaration.take_if(|_| element.tag() >= tags::SPECIFIC_CHARACTER_SET) {
            writer.element(tags::SPECIFIC_CHARACTER_SET, VR::CS, terms.as_bytes())?;
        }
        write_element(&mut writer, element, charset)?;
    }
    let bytes = writer.into_inner();
    if !crate::syntax::is_deflated(transfer_syntax) {
        return Ok(bytes);
    }
    let mut deflater = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::fast());
    std::io::Write::write_all(&mut deflater, &bytes)?;
    let mut bytes = deflater.finish()?;
    bytes.resize(bytes.len().next_multiple_of(2), 0);
    Ok(bytes)
}

/// The character set that a data set declares: for a request, one that its sender understands.
pub fn charset(object: &InMemDicomObject) -> Charset {
    let terms = object.get(tags::SPECIFIC_CHARACTER_SET).and_then(|element| element.to_raw_str().ok());
    Charset::parse(&terms.unwrap_or_default())
}

/// Chooses the character set for `reply`: the first of `supported` that loses least of its text.
/// With none given it is the default repertoire, which every device reads.
pub fn reply_charset(reply: &InMemDicomObject, supported: &[Charset]) -> Charset {
    supported.iter().min_by_key(|charset| misfits(reply, charset)).cloned().unwrap_or_default()
}

fn misfits(object: &InMemDicomObject, charset: &Charset) -> usize {
    let count = |value: &Value<InMemDicomObject>| match value {
        Value::Sequence(sequence) => sequence.items().iter().map(|item| misfits(item, charset)).sum(),
        Value::Primitive(text @ (PrimitiveValue::Str(_) | PrimitiveValue::Strs(_))) => {
            text.to_str().chars().filter(|&letter| !charset.holds(letter)).count()
        }
        _ => 0,
    };
    object.iter().map(|element| count(element.value())).sum()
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

/// Recurses, but only as deep as `read` or our own code built the object.
pub(crate) fn write_element<W: std::io::Write>(
    writer: &mut Writer<W>,
    element: &DataElement<InMemDicomObject>,
    charset: &Charset,
) -> Result<(), HeaderError> {
    let (tag, vr) = (element.tag(), element.vr());
    match element.value() {
        _ if tag == tags::SPECIFIC_CHARACTER_SET || tag.element() == 0 || tag.group() == 2 => {}
        Value::Sequence(sequence) => {
            writer.open(tag, VR::SQ)?;
            for item in sequence.items() {
                writer.open_item()?;
                item.iter().try_for_each(|element| write_element(writer, element, charset))?;
                writer.close_item()?;
            }
            writer.close()?;
        }
        Value::Primitive(value) => writer.element(tag, vr, &encoded(vr, value, charset))?,
        Value::PixelSequence(pixels) => {
            writer.open(tag, VR::OB)?;
            writer.fragment(&[])?;
            pixels.fragments().iter().try_for_each(|fragment| writer.fragment(fragment))?;
            writer.close()?;
        }
    }
    Ok(())
}

/// The value's bytes, little endian.
fn encoded<'a>(vr: VR, value: &'a PrimitiveValue, charset: &Charset) -> std::borrow::Cow<'a, [u8]> {
    use PrimitiveValue as P;
    macro_rules! bytes {
        ($numbers:expr) => {
            $numbers.iter().flat_map(|number| number.to_le_bytes()).collect()
        };
    }
    let joined = |parts: Vec<String>| parts.join("\\").into_bytes().into();
    match value {
        P::Empty => Vec::new().into(),
        P::Str(_) | P::Strs(_) => charset.encode_fitted(&value.to_raw_str(), vr).into(),
        P::Date(dates) => joined(dates.iter().map(|date| date.to_encoded()).collect()),
        P::Time(times) => joined(times.iter().map(|time| time.to_encoded()).collect()),
        P::DateTime(moments) => joined(moments.iter().map(|moment| moment.to_encoded()).collect()),
        _ if matches!(vr, VR::IS | VR::DS) => {
            joined(value.to_multi_str().iter().map(|n| decimal(n)).collect())
        }
        P::U8(bytes) => bytes.as_slice().into(),
        P::U16(numbers) => bytes!(numbers),
        P::I16(numbers) => bytes!(numbers),
        P::U32(numbers) => bytes!(numbers),
        P::I32(numbers) => bytes!(numbers),
        P::U64(numbers) => bytes!(numbers),
        P::I64(numbers) => bytes!(numbers),
        P::F32(numbers) => bytes!(numbers),
        P::F64(numbers) => bytes!(numbers),
        P::Tags(tags) => tags.iter().flat_map(|tag| [tag.0, tag.1]).flat_map(u16::to_le_bytes).collect(),
    }
}

/// A decimal string holds at most 16 characters.
pub(crate) fn decimal(number: &str) -> String {
    match number.parse::<f64>() {
        Ok(value) if number.len() > 16 => format!("{value:.8e}"),
        _ => number.to_owned(),
    }
}
