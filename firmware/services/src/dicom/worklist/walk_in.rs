//! A walk-in as a worklist item.

use chrono::Local;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_dimse::AeTitle;
use fundusgate_store::WalkIn;

use crate::dicom::attributes::{element, number, object, sequence};
use crate::dicom::matching::{Keys, Test};

const DESCRIPTION: &str = "Diabetic retinopathy screening";
const STEPS: dicom_core::Tag = tags::SCHEDULED_PROCEDURE_STEP_SEQUENCE;

/// The item, if it matches. A walk-in is waiting here and now, so it takes on whatever station, modality
/// and date the camera asks for. That way a wrong clock, in the box or the camera, cannot hide it.
pub fn item(walk_in: &WalkIn, keys: &Keys, station: &AeTitle) -> Option<InMemDicomObject> {
    let patient = &walk_in.patient;
    let mut item = object(&[
        (tags::PATIENT_ID, &patient.patient_id),
        (tags::PATIENT_NAME, &patient.patient_name),
        (tags::PATIENT_BIRTH_DATE, &patient.birth_date),
        (tags::PATIENT_SEX, &patient.sex),
        (tags::ACCESSION_NUMBER, &walk_in.accession),
        (tags::STUDY_INSTANCE_UID, &walk_in.study_uid),
        (tags::REQUESTED_PROCEDURE_ID, &walk_in.accession),
        (tags::REQUESTED_PROCEDURE_DESCRIPTION, DESCRIPTION),
        (tags::REFERRING_PHYSICIAN_NAME, ""),
        (tags::REQUESTING_PHYSICIAN, ""),
        (tags::ADMISSION_ID, ""),
    ]);
    // DICOM's codes for "definitely pregnant" and "unknown".
    item.put(number(tags::PREGNANCY_STATUS, if patient.pregnant { 3 } else { 4 }));
    let mut step = object(&[
        (tags::SCHEDULED_PROCEDURE_STEP_ID, &walk_in.accession),
        (tags::SCHEDULED_PROCEDURE_STEP_DESCRIPTION, DESCRIPTION),
        (tags::SCHEDULED_PROCEDURE_STEP_STATUS, "SCHEDULED"),
    ]);
    let step_keys = keys.inside(STEPS);
    if !keys.matches(&item) || step_keys.is_some_and(|keys| !keys.matches(&step)) {
        return None;
    }

    let added_at = walk_in.added_at.with_timezone(&Local);
    for (tag, usual) in [
        (tags::SCHEDULED_STATION_AE_TITLE, station.to_string()),
        (tags::MODALITY, "OP".into()),
        (tags::SCHEDULED_PROCEDURE_STEP_START_DATE, Local::now().format("%Y%m%d").to_string()),
        (tags::SCHEDULED_PROCEDURE_STEP_START_TIME, added_at.format("%H%M%S").to_string()),
        (tags::SCHEDULED_STATION_NAME, String::new()),
        (tags::SCHEDULED_PROCEDURE_STEP_LOCATION, String::new()),
    ] {
        let asked = step_keys.and_then(|keys| keys.test(tag)).filter(|test| !test.passes(&usual));
        let value = match asked {
            Some(Test::OneOf(values)) => values.first().map(String::as_str),
            Some(Test::Between(first, last)) => {
                let is_open = first.bytes().all(|digit| digit == b'0');
                (if is_open && tag == tags::SCHEDULED_PROCEDURE_STEP_START_DATE { last } else { first })
                    .get(..usual.len())
            }
            _ => None,
        };
        step.put(element(tag, value.unwrap_or(&usual)));
    }
    item.put(sequence(STEPS, vec![step]));
    Some(item)
}
