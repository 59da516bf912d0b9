//! The body of a STOW-RS reply to one instance, in DICOM JSON or XML.

use quick_xml::events::{BytesStart, Event};
use serde_json::{Map, Value};

const FAILED_SEQUENCE: u32 = 0x0008_1198;
const OTHER_FAILURES_SEQUENCE: u32 = 0x0008_119A;
const REFERENCED_SEQUENCE: u32 = 0x0008_1199;
const FAILURE_REASON: u32 = 0x0008_1197;
const ERROR_COMMENT: u32 = 0x0000_0902;
const PROCESSING_FAILURE: u16 = 0x0110;

#[derive(Debug, Default, PartialEq, Eq)]
pub(super) struct Reply {
    pub lists_stored: bool,
    pub failure: Option<u16>,
    pub comment: Option<String>,
}

impl Reply {
    /// `None` if the body is something else, such as a captive portal's page. The content type is
    /// not consulted, as servers get it wrong.
    pub fn parse(body: &[u8]) -> Option<Self> {
        let text = String::from_utf8_lossy(body);
        let text = text.trim_start_matches('\u{feff}').trim();
        match text.chars().next() {
            None => Some(Self::default()),
            Some('<') => Self::from_xml(text),
            Some(_) => Self::from_json(text),
        }
    }

    fn note_item(&mut self, sequence: u32) {
        match sequence {
            REFERENCED_SEQUENCE => self.lists_stored = true,
            FAILED_SEQUENCE | OTHER_FAILURES_SEQUENCE => {
                self.failure.get_or_insert(PROCESSING_FAILURE);
            }
            _ => {}
        }
    }

    fn note_value(&mut self, tag: u32, value: &str) {
        // Google's free text is private, so its block number varies.
        if tag == ERROR_COMMENT || tag & 0xFFFF_00FF == 0x0009_0097 {
            self.comment = Some(value.to_owned());
        } else if tag == FAILURE_REASON {
            let value = value.trim();
            let reason = value.parse().or_else(|_| u16::from_str_radix(value, 16));
            self.failure = Some(reason.unwrap_or(PROCESSING_FAILURE));
        }
    }

    fn from_json(text: &str) -> Option<Self> {
        let json: Value = serde_json::from_str(text).ok()?;
        let mut reply = Self::default();
        for dataset in json.as_array().map_or(std::slice::from_ref(&json), Vec::as_slice) {
            reply.read_json(dataset.as_object()?)?;
        }
        Some(reply)
    }

    fn read_json(&mut self, dataset: &Map<String, Value>) -> Option<()> {
        for (key, attribute) in dataset {
            let tag = parse_tag(key)?;
            for value in attribute.get("Value").and_then(Value::as_array).into_iter().flatten() {
                match value {
                    Value::Object(item) => {
                        self.note_item(tag);
                        // A person's name is an object too, and is of no interest.
                        let _ = self.read_json(item);
                    }
                    Value::String(text) => self.note_value(tag, text),
                    other => self.note_value(tag, &other.to_string()),
                }
            }
        }
        Some(())
    }

    fn from_xml(text: &str) -> Option<Self> {
        let mut reader = quick_xml::Reader::from_str(text);
        reader.config_mut().expand_empty_elements = true;
        let mut reply = None;
        let mut open_tags = Vec::new();
        loop {
            match reader.read_event().ok()? {
                Event::Start(element) => match (element.local_name().as_ref(), &mut reply) {
                    ("NativeDicomModel", None) => reply = Some(Self::default()),
                    (_, None) => return None,
                    ("DicomAttribute", _) => open_tags.push(tag_of(&element)?),
                    ("Item", Some(reply)) => reply.note_item(*open_tags.last()?),
                    ("Value", Some(reply)) => {
                        let raw = reader.read_text(element.name()).ok()?;
                        let value = quick_xml::escape::unescape(&raw).ok()?;
                        reply.note_value(*open_tags.last()?, &value);
                    }
                    _ => {}
                },
                Event::End(element) => match element.local_name().as_ref() {
                    "DicomAttribute" => drop(open_tags.pop()),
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
        let json = r#"{"00081199": {"vr": "SQ"}, "00081198": {"vr": "SQ", "Value": [{
            "00081197": {"vr": "US", "Value": [49442]},
            "00090010": {"vr": "LO", "Value": ["GOOGLE"]},
            "00091097": {"vr": "LT", "Value": ["rows < 1024"]}}]}}"#;
        let xml = r#"<?xml version="1.0"?><d:NativeDicomModel xmlns:d="urn:x">
            <d:DicomAttribute tag="00081199" vr="SQ"/>
            <d:DicomAttribute tag="00081198" vr="SQ"><d:Item number="1">
              <d:DicomAttribute tag="00081197" vr="US"><d:Value number="1">49442</d:Value></d:DicomAttribute>
              <d:DicomAttribute tag="00090097" privateCreator="GOOGLE">
                <d:Value number="1">rows &lt; 1024</d:Value></d:DicomAttribute>
            </d:Item></d:DicomAttribute></d:NativeDicomModel>"#;
        let expected =
            Reply { lists_stored: false, failure: Some(0xC122), comment: Some("rows < 1024".into()) };
        for body in [json, &format!("\u{feff}[{json}]"), xml] {
            assert_eq!(Reply::parse(body.as_bytes()).as_ref(), Some(&expected));
            for cut in 4..body.len() {
                assert_eq!(Reply::parse(&body.as_bytes()[..cut]), None, "cut at {cut}");
            }
        }
    }

    #[test]
    fn a_failure_needs_no_reason() {
        let reply = Reply::parse(br#"{"00081198": {"vr": "SQ", "Value": [{}]}}"#).unwrap();
        assert_eq!(reply.failure, Some(PROCESSING_FAILURE));
    }

    #[test]
    fn other_pages_are_not_replies() {
        for body in ["<!doctype html><html>Top up your data</html>", r#"{"error": "sign in"}"#, "OK"] {
            assert_eq!(Reply::parse(body.as_bytes()), None);
        }
    }
}
