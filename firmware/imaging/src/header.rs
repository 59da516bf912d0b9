//! The attributes that the box indexes and screens by, from one pass over an object.

use std::path::Path;

use dicom_dictionary_std::tags;
use fundusgate_screening::ImageFacts;

use crate::values::Values;
use crate::{Flaw, HeaderError, Limits, facts, part10};

/// An object's main attributes. Text is decoded and trimmed, and empty when the attribute is absent.
#[derive(Clone, Debug, Default, PartialEq)]
pub struct Header {
    pub transfer_syntax: String,
    pub sop_class_uid: String,
    pub sop_instance_uid: String,
    pub study_instance_uid: String,
    pub series_instance_uid: String,
    pub patient_id: String,
    pub patient_name: String,
    pub patient_birth_date: String,
    pub patient_sex: String,
    pub study_date: String,
    pub study_time: String,
    pub study_id: String,
    pub accession_number: String,
    pub referring_physician: String,
    pub study_description: String,
    pub modality: String,
    pub series_number: String,
    pub instance_number: String,
    pub manufacturer: String,
    /// Manufacturer's Model Name.
    pub model_name: String,
    /// Specific Character Set as declared, for [`Charset::parse`](crate::Charset::parse).
    pub character_set: String,
    pub issuer_of_patient_id: String,
    /// What went wrong after the SOP UIDs were read. The fields hold what came before that.
    pub damage: Option<String>,
    /// What [`Header::facts`] returns.
    pub facts: ImageFacts,
}

impl Header {
    /// What the tags say about whether and how to grade the object.
    pub fn facts(&self) -> ImageFacts {
        self.facts.clone()
    }
}

/// Reads a file's [`Header`]. It walks the whole object in bounded memory, seeking past bulk data.
///
/// The SOP UIDs are the data set's own, not the meta group's, and may be empty. A data set in an
/// unknown transfer syntax that cannot be parsed is reported as `damage`, with the meta group's UIDs.
pub fn read_header(path: impl AsRef<Path>, limits: &Limits) -> Result<Header, HeaderError> {
    let (meta, mut parser) = part10::open(path.as_ref(), limits)?;
    let mut values = Values::default();
    let damage = match values.read_all(&mut parser) {
        Ok(()) => parser.flaws.get(&Flaw::MissingDelimiter).map(|flaw| format!("it has {flaw}")),
        Err(HeaderError::Malformed(why)) => Some(why),
        Err(error) => return Err(error),
    };
    let text = |tag| values.text(tag);
    let (mut sop_class_uid, mut sop_instance_uid) = (text(tags::SOP_CLASS_UID), text(tags::SOP_INSTANCE_UID));
    let identified = !sop_class_uid.is_empty() && !sop_instance_uid.is_empty();
    if let (Some(why), false) = (&damage, identified) {
        if crate::syntax::is_known(&meta.transfer_syntax) || meta.sop_instance_uid.is_empty() {
            return Err(HeaderError::malformed(why));
        }
        (sop_class_uid, sop_instance_uid) = (meta.sop_class_uid, meta.sop_instance_uid);
    }
    Ok(Header {
        facts: facts::of(&values, &sop_class_uid, &sop_instance_uid),
        transfer_syntax: meta.transfer_syntax,
        sop_class_uid,
        sop_instance_uid,
        study_instance_uid: text(tags::STUDY_INSTANCE_UID),
        series_instance_uid: text(tags::SERIES_INSTANCE_UID),
        patient_id: text(tags::PATIENT_ID),
        patient_name: values.name(tags::PATIENT_NAME),
        patient_birth_date: text(tags::PATIENT_BIRTH_DATE),
        patient_sex: text(tags::PATIENT_SEX),
        study_date: text(tags::STUDY_DATE),
        study_time: text(tags::STUDY_TIME),
        study_id: text(tags::STUDY_ID),
        accession_number: text(tags::ACCESSION_NUMBER),
        referring_physician: values.name(tags::REFERRING_PHYSICIAN_NAME),
        study_description: text(tags::STUDY_DESCRIPTION),
        modality: text(tags::MODALITY),
        series_number: text(tags::SERIES_NUMBER),
        instance_number: text(tags::INSTANCE_NUMBER),
        manufacturer: text(tags::MANUFACTURER),
        model_name: text(tags::MANUFACTURER_MODEL_NAME),
        character_set: text(tags::SPECIFIC_CHARACTER_SET),
        issuer_of_patient_id: text(tags::ISSUER_OF_PATIENT_ID),
        damage,
    })
}
