//! Small data sets held in memory: worklist, query, MPPS and commitment messages, and reports.
//!
//! Text in an object is always Unicode, whatever (0008,0005) says.

mod read;
mod write;

use dicom_core::PrimitiveValue;
use dicom_core::value::Value;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;

pub use self::read::{read, read_assuming, read_file, read_file_until};
pub use self::write::write;
pub(crate) use self::write::{decimal, encode};
use crate::Charset;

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
