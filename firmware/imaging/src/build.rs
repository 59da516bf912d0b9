//! Shorthand for putting data sets together.

use dicom_core::value::DataSetSequence;
use dicom_core::{PrimitiveValue, Tag, VR};
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use dicom_object::mem::InMemElement;

/// An attribute with a plain value.
pub fn element(tag: Tag, vr: VR, value: impl Into<PrimitiveValue>) -> InMemElement {
    InMemElement::new(tag, vr, value.into())
}

/// A standard attribute that holds text, with the dictionary's VR.
pub fn text(tag: Tag, value: &str) -> InMemElement {
    element(tag, crate::parser::dictionary_vr(tag, false), value)
}

/// A data set, or an item of a sequence.
pub fn item(elements: impl IntoIterator<Item = InMemElement>) -> InMemDicomObject {
    InMemDicomObject::from_element_iter(elements)
}

/// A sequence attribute with these items.
pub fn sequence(tag: Tag, items: impl IntoIterator<Item = InMemDicomObject>) -> InMemElement {
    InMemElement::new(tag, VR::SQ, DataSetSequence::from(Vec::from_iter(items)))
}

/// An item of a code sequence.
pub fn code(value: &str, scheme: &str, meaning: &str) -> InMemDicomObject {
    item([
        element(tags::CODE_VALUE, VR::SH, value),
        element(tags::CODING_SCHEME_DESIGNATOR, VR::SH, scheme),
        element(tags::CODE_MEANING, VR::LO, meaning),
    ])
}
