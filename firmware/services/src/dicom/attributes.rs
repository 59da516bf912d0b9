//! Reading and building the small data sets of requests and replies.

use dicom_core::dictionary::DataDictionary;
use dicom_core::value::DataSetSequence;
use dicom_core::{DataElement, PrimitiveValue, Tag, VR};
use dicom_dictionary_std::{StandardDataDictionary, tags};
use dicom_object::InMemDicomObject;
use dicom_object::mem::InMemElement;
use fundusgate_dimse::Message;
use fundusgate_imaging::{Charset, HeaderError, dataset};

use super::access::Caller;

/// An attribute's values joined by backslashes. Empty when it is absent.
pub fn text(object: &InMemDicomObject, tag: Tag) -> String {
    object.get(tag).and_then(|element| element.to_str().ok()).unwrap_or_default().into_owned()
}

/// A sequence's items. Empty when it is absent.
pub fn items(object: &InMemDicomObject, tag: Tag) -> &[InMemDicomObject] {
    object.get(tag).and_then(|element| element.items()).unwrap_or_default()
}

/// A tag's value representation in the standard, or UN.
pub fn vr_of(tag: Tag) -> VR {
    StandardDataDictionary.by_tag(tag).map_or(VR::UN, |entry| entry.vr.relaxed())
}

/// A standard attribute. With an empty value it may be of any kind, a sequence too.
pub fn element(tag: Tag, value: &str) -> InMemElement {
    match vr_of(tag) {
        VR::SQ => sequence(tag, Vec::new()),
        vr if value.is_empty() => DataElement::new(tag, vr, PrimitiveValue::Empty),
        vr => DataElement::new(tag, vr, value),
    }
}

/// An attribute that holds one unsigned short.
pub fn number(tag: Tag, value: u16) -> InMemElement {
    DataElement::new(tag, VR::US, PrimitiveValue::from(value))
}

/// An attribute that holds these items.
pub fn sequence(tag: Tag, items: Vec<InMemDicomObject>) -> InMemElement {
    DataElement::new(tag, VR::SQ, DataSetSequence::from(items))
}

/// A data set of standard attributes with these values.
pub fn object(values: &[(Tag, &str)]) -> InMemDicomObject {
    InMemDicomObject::from_element_iter(values.iter().map(|(tag, value)| element(*tag, value)))
}

/// How one caller's matches are encoded.
#[derive(Clone)]
pub struct ReplyFormat {
    transfer_syntax: String,
    charsets: Vec<Charset>,
}

impl ReplyFormat {
    /// A device is sure to read only the set that its own request declares, and those it is listed with.
    pub fn new(caller: &Caller, request: &Message, identifier: &InMemDicomObject) -> Self {
        let listed = caller.peer.iter().flat_map(|peer| &peer.character_sets).map(|set| set.0.clone());
        let charsets = std::iter::once(dataset::charset(identifier)).chain(listed).collect();
        Self { transfer_syntax: request.context.transfer_syntax.clone(), charsets }
    }

    /// One match's bytes, in the request's transfer syntax and a character set that suits the caller.
    pub fn encode(&self, reply: &InMemDicomObject) -> Result<Vec<u8>, HeaderError> {
        dataset::write(reply, &self.transfer_syntax, &self.charset_for(reply))
    }

    /// A name may be spelt another way, but an altered ID would file the images under another patient.
    /// So where the device's own sets cannot hold the IDs, the reply declares one that can.
    fn charset_for(&self, reply: &InMemDicomObject) -> Charset {
        let ids = text(reply, tags::PATIENT_ID) + &text(reply, tags::ACCESSION_NUMBER);
        let holding_ids = |sets: &[Charset]| -> Vec<_> {
            sets.iter().filter(|set| set.encode(&ids).is_some()).cloned().collect()
        };
        match holding_ids(&self.charsets) {
            own if !own.is_empty() => dataset::reply_charset(reply, &own),
            _ => holding_ids(&[Charset::parse("ISO_IR 100")]).pop().unwrap_or_else(Charset::utf8),
        }
    }
}
