//! The Native DICOM Photometric (PS3.19 annex A). No entity is ever fetched or defined.

use dicom_core::{Tag, VR};
use dicom_object::InMemDicomObject;
use quick_xml::Reader;
use quick_xml::escape::unescape;
use quick_xml::events::{BytesStart, Event};

use super::{Metadata, check_size, parse_binary, parse_values, tag_and_vr};
use crate::build::{element, sequence};
use crate::{HeaderError, Limits};

/// Reads one instance in the Native DICOM Model's XML.
pub fn from_xml(metadata: &[u8], limits: &Limits) -> Result<Metadata, HeaderError> {
    // A byte order mark may announce UTF-16.
    let (text, _, damaged) = encoding_rs::UTF_8.decode(check_size(metadata, b"<=")?);
    let root = parse(&text, limits)?.filter(|root| root.name == "NativeDicomModel" && !damaged);
    let root = root
        .ok_or_else(|| HeaderError::malformed("its metadata is not a NativeDicomModel document in UTF-8"))?;
    let mut bulk = None;
    Ok(Metadata { object: object(&root, &mut bulk, 0, limits)?, bulk })
}

#[derive(Default)]
struct Node {
    name: String,
    attributes: Vec<(String, String)>,
    text: String,
    children: Vec<Node>,
}

impl Node {
    fn new(start: &BytesStart<'_>) -> Option<Self> {
        let mut node = Self { name: start.local_name().into_inner().to_owned(), ..Self::default() };
        for attribute in start.attributes().with_checks(false) {
            let attribute = attribute.ok()?;
            node.attributes
                .push((attribute.key.into_inner().to_owned(), unescape(&attribute.value).ok()?.into_owned()));
        }
        Some(node)
    }

    fn attribute(&self, name: &str) -> Option<&str> {
        self.attributes.iter().find(|(key, _)| key == name).map(|(_, value)| value.as_str())
    }

    fn all(&self, name: &'static str) -> impl Iterator<Item = &Node> {
        self.children.iter().filter(move |child| child.name == name)
    }
}

/// `None` if the text is not well-formed. The parser's own errors quote it, so they are dropped.
fn parse(text: &str, limits: &Limits) -> Result<Option<Node>, HeaderError> {
    let mut reader = Reader::from_str(text);
    reader.config_mut().expand_empty_elements = true;
    let (mut node, mut outer) = (Node::default(), Vec::new());
    loop {
        // Two levels for each sequence, and five for the document, an attribute and a name's parts.
        if outer.len() > 2 * limits.max_nesting as usize + 5 {
            return Err(HeaderError::TooDeep(limits.max_nesting));
        }
        match reader.read_event() {
            Ok(Event::Start(start)) => {
                let Some(child) = Node::new(&start) else { return Ok(None) };
                outer.push(std::mem::replace(&mut node, child));
            }
            Ok(Event::End(_)) => {
                let child = std::mem::replace(&mut node, outer.pop().unwrap_or_default());
                if outer.is_empty() {
                    return Ok(Some(child));
                }
                node.children.push(child);
            }
            Ok(Event::Text(text)) => node.text.push_str(&text),
            Ok(Event::CData(text)) => node.text.push_str(&text),
            Ok(Event::GeneralRef(name)) => match unescape(&format!("&{};", &*name)) {
                Ok(text) => node.text.push_str(&text),
                Err(_) => return Ok(None),
            },
            Ok(Event::Eof) | Err(_) => return Ok(None),
            Ok(_) => {}
        }
    }
}

fn object(
    node: &Node,
    bulk: &mut Option<(Tag, String)>,
    depth: u32,
    limits: &Limits,
) -> Result<InMemDicomObject, HeaderError> {
    let mut result = InMemDicomObject::new_empty();
    for attribute in node.all("DicomAttribute") {
        let (mut tag, vr) =
            tag_and_vr(attribute.attribute("tag").unwrap_or_default(), attribute.attribute("vr"))?;
        if let Some(creator) = attribute.attribute("privateCreator").filter(|_| tag.group() % 2 == 1) {
            tag = reserve(&mut result, tag, creator)?;
        }
        if let Some(reference) = attribute.all("BulkData").next() {
            Metadata::refer(
                bulk,
                tag,
                reference.attribute("uri").or(reference.attribute("uuid")).unwrap_or_default(),
                depth,
            )?;
        } else if vr == VR::SQ {
            if depth >= limits.max_nesting {
                return Err(HeaderError::TooDeep(limits.max_nesting));
            }
            let items = attribute.all("Item").map(|item| object(item, bulk, depth + 1, limits));
            result.put(sequence(tag, items.collect::<Result<Vec<_>, _>>()?));
        } else if let Some(base64) = attribute.all("InlineBinary").next() {
            result.put(parse_binary(tag, vr, &base64.text)?);
        } else {
            result.put(parse_values(tag, vr, values(attribute))?);
        }
    }
    Ok(result)
}

/// Values are numbered, and an empty one may be left out.
fn values(attribute: &Node) -> Vec<String> {
    const MAX_GAP: usize = 8;
    let mut values = Vec::new();
    for value in attribute.all("Value").chain(attribute.all("PersonName")) {
        let number = value.attribute("number").and_then(|number| number.parse::<usize>().ok()).unwrap_or(0);
        values.resize(number.saturating_sub(1).clamp(values.len(), values.len() + MAX_GAP), String::new());
        values.push(if value.children.is_empty() { value.text.clone() } else { name(value) });
    }
    values
}

fn name(node: &Node) -> String {
    let group = |group| {
        let part = |part| {
            node.all(group).flat_map(|group| group.all(part)).next().map_or("", |part| part.text.as_str())
        };
        ["FamilyName", "GivenName", "MiddleName", "NamePrefix", "NameSuffix"]
            .map(part)
            .join("^")
            .trim_end_matches('^')
            .to_owned()
    };
    ["Alphabetic", "Ideographic", "Phonetic"].map(group).join("=").trim_end_matches('=').to_owned()
}

/// The model names a private attribute's creator in place of its block, so a block is found for it.
fn reserve(object: &mut InMemDicomObject, tag: Tag, creator: &str) -> Result<Tag, HeaderError> {
    // This runs for every block and attribute, so it must not copy or search a long value.
    let is_creator = |owner: &str| matches!(owner.strip_prefix(creator), Some("" | " "));
    let owner = |block| object.get(Tag(tag.group(), block)).map(|owner| owner.string().is_ok_and(is_creator));
    let block = (0x10..=0xFF)
        .find(|&block| owner(block) == Some(true))
        .or_else(|| (0x10..=0xFF).find(|&block| owner(block).is_none()));
    let block = block.ok_or_else(|| HeaderError::malformed("its metadata has too many private creators"))?;
    object.put(element(Tag(tag.group(), block), VR::LO, creator));
    Ok(Tag(tag.group(), block << 8 | tag.element() & 0xFF))
}
