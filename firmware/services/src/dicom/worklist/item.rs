//! What the box asks upstream about each scheduled step, and how it reads the reply. No I/O.

use chrono::NaiveDate;
use dicom_core::Tag;
use dicom_core::header::Header;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_imaging::{Charset, HeaderError, dataset};
use fundusgate_store::{Pregnancy, WorklistItem};

use super::ITEM_SYNTAX;
use crate::dicom::attributes::{element, items, sequence, text};

/// The sequence that holds an item's scheduled steps.
pub const STEPS: Tag = tags::SCHEDULED_PROCEDURE_STEP_SEQUENCE;
/// The day that a step is scheduled for.
pub const START_DATE: Tag = tags::SCHEDULED_PROCEDURE_STEP_START_DATE;
const END_DATE: Tag = tags::SCHEDULED_PROCEDURE_STEP_END_DATE;
const END_TIME: Tag = tags::SCHEDULED_PROCEDURE_STEP_END_TIME;

/// With [`STEP_IDENTITY`], these tell one scheduled step from another.
const IDENTITY: &[Tag] =
    &[tags::PATIENT_ID, tags::STUDY_INSTANCE_UID, tags::ACCESSION_NUMBER, tags::REQUESTED_PROCEDURE_ID];
const STEP_IDENTITY: &[Tag] = &[
    tags::SCHEDULED_PROCEDURE_STEP_ID,
    START_DATE,
    tags::SCHEDULED_PROCEDURE_STEP_START_TIME,
    tags::MODALITY,
    tags::SCHEDULED_STATION_AE_TITLE,
];
/// The rest of what is always asked for, so that the copy can answer any camera.
const DETAILS: &[Tag] = &[
    tags::REFERRING_PHYSICIAN_NAME,
    tags::REFERENCED_STUDY_SEQUENCE,
    tags::REFERENCED_PATIENT_SEQUENCE,
    tags::PATIENT_NAME,
    tags::ISSUER_OF_PATIENT_ID,
    tags::PATIENT_BIRTH_DATE,
    tags::PATIENT_SEX,
    tags::PATIENT_AGE,
    tags::PATIENT_SIZE,
    tags::PATIENT_WEIGHT,
    tags::MEDICAL_ALERTS,
    tags::ALLERGIES,
    ETHNIC_GROUP,
    tags::PREGNANCY_STATUS,
    tags::PATIENT_COMMENTS,
    tags::REQUESTING_PHYSICIAN,
    tags::REQUESTED_PROCEDURE_DESCRIPTION,
    tags::REQUESTED_PROCEDURE_CODE_SEQUENCE,
    tags::ADMISSION_ID,
    tags::SPECIAL_NEEDS,
    tags::CURRENT_PATIENT_LOCATION,
    tags::PATIENT_STATE,
    tags::REQUESTED_PROCEDURE_PRIORITY,
    tags::REQUESTED_PROCEDURE_COMMENTS,
];
const STEP_DETAILS: &[Tag] = &[
    tags::SCHEDULED_PERFORMING_PHYSICIAN_NAME,
    tags::SCHEDULED_PROCEDURE_STEP_DESCRIPTION,
    tags::SCHEDULED_PROTOCOL_CODE_SEQUENCE,
    tags::SCHEDULED_STATION_NAME,
    tags::SCHEDULED_PROCEDURE_STEP_LOCATION,
    tags::SCHEDULED_PROCEDURE_STEP_STATUS,
    END_DATE,
    END_TIME,
];
/// Retired from the standard, and still asked for by cameras.
const ETHNIC_GROUP: Tag = Tag(0x0010, 0x2160);

/// One of upstream's matches.
pub struct Item {
    /// What the box keeps of it.
    pub copy: WorklistItem,
    /// The visit, and whether the patient may be pregnant at it, if upstream says.
    pub pregnancy: Option<(Pregnancy, bool)>,
    /// The name is not ASCII, and upstream did not say what it is.
    pub lacks_charset: bool,
}

impl Item {
    /// `day` is the one date that was asked for, if any.
    pub fn new(reply: InMemDicomObject, day: Option<&str>) -> Result<Self, HeaderError> {
        // A key on an absent attribute is ignored, and a search for one patient must never find another.
        let mut item = with_all(reply, &[IDENTITY, &[tags::PATIENT_NAME]]);
        let step = dated(first_step(&item), day);
        let other_steps = items(&item, STEPS).iter().skip(1).cloned();
        item.put(sequence(STEPS, std::iter::once(step.clone()).chain(other_steps).collect()));
        let identity = IDENTITY.iter().map(|tag| text(&item, *tag));
        let identity: Vec<_> = identity.chain(STEP_IDENTITY.iter().map(|tag| text(&step, *tag))).collect();
        let date = text(&step, START_DATE);

        let visit = Pregnancy {
            patient_id: text(&item, tags::PATIENT_ID),
            study_uid: text(&item, tags::STUDY_INSTANCE_UID),
            accession: text(&item, tags::ACCESSION_NUMBER),
            date: date.clone(),
        };
        // 1 is not pregnant, 2 possibly, 3 definitely, and 4 unknown.
        let status = item.get(tags::PREGNANCY_STATUS).and_then(|status| status.to_int::<u16>().ok());
        let data_set = dataset::write(&item, ITEM_SYNTAX, &Charset::utf8())?;
        Ok(Self {
            copy: WorklistItem { identity: identity.join("\n"), date, data_set },
            pregnancy: status.filter(|status| (1..=3).contains(status)).map(|status| (visit, status != 1)),
            lacks_charset: dataset::charset(&item) == Charset::default()
                && !text(&item, tags::PATIENT_NAME).is_ascii(),
        })
    }
}

/// Gives a step the start date that upstream left out, or put in another attribute as Topcon Harmony may.
fn dated(mut step: InMemDicomObject, day: Option<&str>) -> InMemDicomObject {
    if text(&step, START_DATE).is_empty() {
        let misplaced = [END_TIME, END_DATE].map(|tag| text(&step, tag)).into_iter().find(|at| is_date(at));
        match misplaced.as_deref().or(day) {
            Some(date) => drop(step.put(element(START_DATE, date))),
            // Absent, it fits whatever date a camera asks for. Empty, it would fit none.
            None => drop(step.remove_element(START_DATE)),
        }
    }
    if is_date(&text(&step, END_TIME)) {
        step.put(element(END_TIME, ""));
    }
    step
}

/// Whether the text is one date, as YYYYMMDD.
pub fn is_date(text: &str) -> bool {
    text.len() == 8 && NaiveDate::parse_from_str(text, "%Y%m%d").is_ok()
}

/// The first scheduled step of an item or a query. Empty if it has none.
pub fn first_step(object: &InMemDicomObject) -> InMemDicomObject {
    items(object, STEPS).first().cloned().unwrap_or_else(InMemDicomObject::new_empty)
}

/// The standard keys of `identifier`, and every attribute that the copy holds.
pub fn full_query(identifier: &InMemDicomObject) -> InMemDicomObject {
    let standard = identifier.iter().filter(|element| element.tag().group() % 2 == 0).cloned();
    let mut query = with_all(InMemDicomObject::from_element_iter(standard), &[IDENTITY, DETAILS]);
    query.put(sequence(STEPS, vec![with_all(first_step(identifier), &[STEP_IDENTITY, STEP_DETAILS])]));
    query
}

/// Adds empty attributes for those of `tags` that are absent.
fn with_all(mut object: InMemDicomObject, tags: &[&[Tag]]) -> InMemDicomObject {
    for &tag in tags.iter().copied().flatten() {
        if object.get(tag).is_none() {
            object.put(element(tag, ""));
        }
    }
    object
}

#[cfg(test)]
mod tests {
    use super::*;
    use crate::dicom::attributes::object;

    #[test]
    fn a_step_gets_its_date_from_wherever_upstream_gave_it() {
        for (start, end_time, day, expected) in [
            ("20260301", "101500", Some("20260302"), (Some("20260301"), "101500")),
            ("", "101500", Some("20260302"), (Some("20260302"), "101500")),
            ("", "20260303", Some("20260302"), (Some("20260303"), "")),
            ("", "20260303", None, (Some("20260303"), "")),
            ("", "101500.5", None, (None, "101500.5")),
        ] {
            let step = dated(object(&[(START_DATE, start), (END_TIME, end_time)]), day);
            let date = step.get(START_DATE).map(|_| text(&step, START_DATE));
            assert_eq!((date.as_deref(), text(&step, END_TIME).as_str()), expected, "{start} {end_time}");
        }
    }
}
