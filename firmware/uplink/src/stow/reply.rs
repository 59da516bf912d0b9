//! The body of a STOW-RS reply to one instance, in DICOM JSON or XML.

use quick_xml::events::{BytesStart, Event};
use serde_json::{Map, Value};

const FAILED_SEQUENCE: u32 = 0x0008_1198;
const OTHER_FAILURES_SEQUENCE: u32 = 0x0008_119A;
const REFERENCED_SEQUENCE: u32 = 0x0008_1199;
const ORIGINAL_ATTRIBUTES_SEQUENCE: u32 = 0x0400_0561;
const INSTANCE_UID: u32 = 0x0008_1155;
const WARNING_REASON: u32 = 0x0008_1196;
const FAILURE_REASON: u32 = 0x0008_1197;
const ERROR_COMMENT: u32 = 0x0000_0902;
const COERCION: u16 = 0xB000;
const PROCESSING_FAILURE: u16 = 0x0110;

#[derive(Debug, PartialEq, Eq)]
pub(super) enum Body {
    Dicom(Reply),
    Empty,
    /// HTML or other markup, such as a proxy's or a captive portal's.
    Page,
    Other,
}

/// The Store Instances Response Module.
#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Reply {
    pub stored: Vec<Item>,
    /// Whatever is said of failures, wherever it stands.
    pub failed: Option<Item>,
    /// One that stands outside the items.
    pub warning: Option<u16>,
}

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Item {
    /// Empty if it names no instance.
    pub uid: String,
    /// The Warning Reason or Failure Reason.
    pub code: Option<u16>,
    pub comment: Option<String>,
}

impl Body {
    /// The content type is not consulted, as servers get it wrong.
    pub fn parse(body: &[u8]) -> Self {
        let text = String::from_utf8_lossy(body);
        match text.trim_start_matches('\u{feff}').trim() {
            "" | "{}" | "[]" => Self::Empty,
            text if text.starts_with('<') => Reply::from_xml(text).map_or(Self::Page, Self::Dicom),
            text => Reply::from_json(text).map_or(Self::Other, Self::Dicom),
        }
    }

    /// The UID of the instance that it is about, if it gives one.
    pub fn named_instance(self) -> Option<String> {
        let Self::Dicom(Reply { stored, failed, .. }) = self else { return None };
        failed.into_iter().chain(stored).next().map(|item| item.uid)
    }
}

/// In each method, `path` holds the tags from the top level down to the attribute in hand.
impl Reply {
    fn note_item(&mut self, path: &[u32]) {
        match path {
            [REFERENCED_SEQUENCE] => self.stored.push(Item::default()),
            [REFERENCED_SEQUENCE, ORIGINAL_ATTRIBUTES_SEQUENCE] => {
                if let Some(item) = self.stored.last_mut() {
                    item.code.get_or_insert(COERCION);
                }
            }
            [.., FAILED_SEQUENCE | OTHER_FAILURES_SEQUENCE] => _ = self.failed.get_or_insert_default(),
            _ => {}
        }
    }

    fn note_value(&mut self, path: &[u32], value: &str) {
        let value = value.trim();
        let code = || value.parse().or_else(|_| u16::from_str_radix(value, 16));
        let warning = || Some(code().unwrap_or(COERCION)).filter(|&code| code != 0);
        match (path, self.stored.last_mut(), &mut self.failed) {
            ([REFERENCED_SEQUENCE, INSTANCE_UID], Some(item), _) => item.uid = value.into(),
            ([REFERENCED_SEQUENCE, WARNING_REASON], Some(item), _) => item.code = warning().or(item.code),
            ([WARNING_REASON], ..) => self.warning = warning(),
            ([FAILED_SEQUENCE, INSTANCE_UID], _, Some(item)) => item.uid = value.into(),
            ([.., FAILURE_REASON], _, failed) => {
                failed.get_or_insert_default().code = Some(code().unwrap_or(PROCESSING_FAILURE));
            }
            // Google's free text is private, so its block number varies.
            ([.., tag], _, Some(item))
                if !value.is_empty() && (*tag == ERROR_COMMENT || tag & 0xFFFF_00FF == 0x0009_0097) =>
            {
                item.comment.get_or_insert_with(|| value.into());
            }
            _ => {}
        }
    }

    fn from_json(text: &str) -> Option<Self> {
        let json: Value = serde_json::from_str(text).ok()?;
        let mut reply = Self::default();
        for dataset in json.as_array().map_or(std::slice::from_ref(&json), Vec::as_slice) {
            reply.read_json(&[], dataset.as_object()?)?;
        }
        Some(reply)
    }

    fn read_json(&mut self, above: &[u32], dataset: &Map<String, Value>) -> Option<()> {
        for (key, attribute) in dataset {
            let path = [above, &[parse_tag(key)?]].concat();
            for value in attribute.get("Value").and_then(Value::as_array).into_iter().flatten() {
                match value {
                    Value::Object(item) => {
                        self.note_item(&path);
                        // A person's name is an object too, and is of no interest.
                        let _ = self.read_json(&path, item);
                    }
                    Value::Null => {}
                    Value::String(text) => self.note_value(&path, text),
                    other => self.note_value(&path, &other.to_string()),
                }
            }
        }
        Some(())
    }

    fn from_xml(text: &str) -> Option<Self> {
        let mut reader = quick_xml::Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let mut reply = None;
        let mut path = Vec::new();
        loop {
            match reader.read_event().ok()? {
                Event::Start(element) => match (element.local_name().as_ref(), &mut reply) {
                    ("NativeDicomModel", None) => reply = Some(Self::default()),
                    (_, None) => return None,
                    ("DicomAttribute", _) => path.push(tag_of(&element)?),
                    ("Item", Some(reply)) => reply.note_item(&path),
                    ("Value", Some(reply)) => {
                        let raw = reader.read_text(element.name()).ok()?;
                        reply.note_value(&path, &quick_xml::escape::unescape(&raw).ok()?);
                    }
                    _ => {}
                },
                Event::End(element) => match element.local_name().as_ref() {
                    "DicomAttribute" => drop(path.pop()),
                    "NativeDicomModel" => return reply,
                    _ => {}
                },
                Event::Eof => return None,
                _ => {}
            }
        }
    }
}

fn tag_of(element: &BytesStart<'_>) -> Option<u32> {
    parse_tag(&element.try_get_attribute("tag").ok()??.value)
}

fn parse_tag(text: &str) -> Option<u32> {
    u32::from_str_radix(text, 16).ok().filter(|_| text.len() == 8)
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn json_and_xml_say_the_same() {
        let json = r#"{"00081199": {"vr": "SQ", "Value": [{"00081155": {"vr": "UI", "Value": ["1.2"]}}]},
            "00081198": {"vr": "SQ", "Value": [{
            "00081197": {"vr": "US", "Value": [49442]},
            "00090010": {"vr": "LO", "Value": ["GOOGLE"]},
            "00091097": {"vr": "LT", "Value": ["rows < 1024"]}}]}}"#;
        let xml = r#"<?xml version="1.0"?><d:NativeDicomModel xmlns:d="urn:x">
            <d:DicomAttribute tag="00081199" vr="SQ"><d:Item number="1">
              <d:DicomAttribute tag="00081155" vr="UI"><d:Value number="1">1.2</d:Value></d:DicomAttribute>
            </d:Item></d:DicomAttribute>
            <d:DicomAttribute tag="00081198" vr="SQ"><d:Item number="1">
              <d:DicomAttribute tag="00081197" vr="US"><d:Value number="1">49442</d:Value></d:DicomAttribute>
              <d:DicomAttribute tag="00090097" privateCreator="GOOGLE">
                <d:Value number="1">rows &lt; 1024</d:Value></d:DicomAttribute>
            </d:Item></d:DicomAttribute></d:NativeDicomModel>"#;
        let expected = Body::Dicom(Reply {
            stored: vec![Item { uid: "1.2".into(), ..Item::default() }],
            failed: Some(Item { code: Some(0xC122), comment: Some("rows < 1024".into()), ..Item::default() }),
            warning: None,
        });
        for body in [json, &format!("\u{feff}[{json}]"), xml] {
            assert_eq!(Body::parse(body.as_bytes()), expected);
            for cut in 4..body.len() {
                assert!(!matches!(Body::parse(&body.as_bytes()[..cut]), Body::Dicom(_)), "cut at {cut}");
            }
        }
    }

    #[test]
    fn a_failure_needs_no_reason() {
        let body = Body::parse(br#"{"00081198": {"vr": "SQ", "Value": [{}]}}"#);
        assert!(matches!(body, Body::Dicom(Reply { failed: Some(_), .. })));
    }

    #[test]
    fn other_pages_are_not_replies() {
        assert_eq!(Body::parse(b"<!doctype html><html>Top up your data</html>"), Body::Page);
        assert_eq!(Body::parse(br#"{"error": "sign in"}"#), Body::Other);
        assert_eq!(Body::parse(b"OK"), Body::Other);
    }
}
