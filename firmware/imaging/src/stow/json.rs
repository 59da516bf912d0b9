//! The DICOM JSON model (PS3.18 annex F).

use dicom_core::{Tag, VR};
use dicom_object::InMemDicomObject;
use serde_json::Value;

use super::{Metadata, check_size, parse_binary, parse_values, tag_and_vr};
use crate::build::sequence;
use crate::{HeaderError, Limits};

/// Reads DICOM JSON: an array of instances, or a single one.
pub fn from_json(metadata: &[u8], limits: &Limits) -> Result<Vec<Metadata>, HeaderError> {
    // serde_json bounds its own recursion, and its syntax errors quote no text.
    let instances = match serde_json::from_slice(check_size(metadata, b",[{")?) {
        Ok(Value::Array(instances)) => instances,
        Ok(instance) => vec![instance],
        Err(error) => return Err(HeaderError::malformed(format!("its metadata is not JSON ({error})"))),
    };
    let read = |instance| {
        let mut bulk = None;
        Ok(Metadata { object: object(instance, &mut bulk, 0, limits)?, bulk })
    };
    instances.iter().map(read).collect()
}

fn object(
    json: &Value,
    bulk: &mut Option<(Tag, String)>,
    depth: u32,
    limits: &Limits,
) -> Result<InMemDicomObject, HeaderError> {
    let mut result = InMemDicomObject::new_empty();
    for (key, attribute) in
        json.as_object().ok_or_else(|| HeaderError::malformed("its metadata is not an object"))?
    {
        let (tag, vr) = tag_and_vr(key, attribute["vr"].as_str())?;
        let values = list(&attribute["Value"]);
        let first_text = |name| list(&attribute[name]).first().and_then(Value::as_str);
        if let Some(uri) = first_text("BulkDataURI") {
            Metadata::refer(bulk, tag, uri, depth)?;
        } else if vr == VR::SQ {
            if depth >= limits.max_nesting {
                return Err(HeaderError::TooDeep(limits.max_nesting));
            }
            let items = values
                .iter()
                .filter(|item| !item.is_null())
                .map(|item| object(item, bulk, depth + 1, limits));
            result.put(sequence(tag, items.collect::<Result<Vec<_>, _>>()?));
        } else if let Some(base64) = first_text("InlineBinary") {
            result.put(parse_binary(tag, vr, base64)?);
        } else {
            result.put(parse_values(tag, vr, values.iter().map(text).collect())?);
        }
    }
    Ok(result)
}

/// Senders differ on where a single value needs an array around it.
fn list(json: &Value) -> &[Value] {
    match json {
        Value::Array(values) => values,
        Value::Null => &[],
        single => std::slice::from_ref(single),
    }
}

fn text(value: &Value) -> String {
    match value {
        Value::String(text) => text.clone(),
        Value::Number(number) => number.to_string().trim_end_matches(".0").to_owned(),
        _ => {
            let groups = ["Alphabetic", "Ideographic", "Phonetic"]
                .map(|group| value[group].as_str().unwrap_or_default());
            groups.join("=").trim_end_matches('=').to_owned()
        }
    }
}
