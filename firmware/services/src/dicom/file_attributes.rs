//! The attributes that a query may ask for and the index does not hold. They are read from the files.

use dicom_core::Tag;
use dicom_core::header::Header;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use fundusgate_imaging::{Limits, dataset};
use fundusgate_store::{CatalogueInstance, Result, Store};

use super::attributes::{element, text};
use super::query::Level;

const EYE: [Tag; 2] = [tags::IMAGE_LATERALITY, tags::LATERALITY];
/// Overlays, waveforms and pixels follow.
const FIRST_BULK_GROUP: u16 = 0x5000;

/// Returned and matched where the file has them.
const OF_PATIENT: &[Tag] = &[
    tags::ISSUER_OF_PATIENT_ID,
    tags::OTHER_PATIENT_NAMES,
    tags::OTHER_PATIENT_I_DS_SEQUENCE,
    tags::PATIENT_COMMENTS,
];
const OF_STUDY: &[Tag] = &[tags::PATIENT_AGE, tags::PROCEDURE_CODE_SEQUENCE, tags::ADMISSION_ID];
/// Workstations filter by these, so a file that lacks one does not match a key on it.
const OF_SERIES: &[Tag] = &[
    tags::LATERALITY,
    tags::SERIES_DESCRIPTION,
    tags::SERIES_DATE,
    tags::SERIES_TIME,
    tags::BODY_PART_EXAMINED,
    tags::PROTOCOL_NAME,
    tags::MANUFACTURER,
    tags::MANUFACTURER_MODEL_NAME,
    tags::DEVICE_SERIAL_NUMBER,
    tags::STATION_NAME,
    tags::INSTITUTION_NAME,
    tags::OPERATORS_NAME,
    tags::PERFORMING_PHYSICIAN_NAME,
    tags::PERFORMED_PROCEDURE_STEP_START_DATE,
    tags::PERFORMED_PROCEDURE_STEP_START_TIME,
    tags::REQUEST_ATTRIBUTES_SEQUENCE,
];
/// The same for images. Any other standard attribute of theirs counts where the file has it.
const OF_IMAGE: &[Tag] = &[
    tags::IMAGE_LATERALITY,
    tags::ACQUISITION_DATE,
    tags::ACQUISITION_TIME,
    tags::ACQUISITION_DATE_TIME,
    tags::CONTENT_DATE,
    tags::CONTENT_TIME,
    tags::INSTANCE_CREATION_DATE,
    tags::IMAGE_TYPE,
    tags::DOCUMENT_TITLE,
];

/// Adds what `identifier` asks for and `record` lacks. `group` is what the record stands for, oldest first.
pub fn add(
    record: &mut InMemDicomObject,
    identifier: &InMemDicomObject,
    level: Level,
    group: &[&CatalogueInstance],
    store: &Store,
    limits: &Limits,
) -> Result<()> {
    let asked = identifier.iter().map(Header::tag);
    let wanted: Vec<_> = asked.filter(|tag| record.get(*tag).is_none() && is_given(*tag, level)).collect();
    let Some(last) = wanted.iter().max().map(|last| tags::IMAGE_LATERALITY.max(*last)) else { return Ok(()) };
    let read = |instance: &CatalogueInstance| -> Result<InMemDicomObject> {
        // A damaged file is still listed, with what the index knows.
        let file = dataset::read_file_until(&store.object(instance.id)?.path, last, limits);
        Ok(with_equivalents(file.unwrap_or_else(|_| InMemDicomObject::new_empty())))
    };
    let Some((first, others)) = group.split_first() else { return Ok(()) };
    let mut file = read(first)?;
    if wanted.contains(&tags::LATERALITY) {
        for other in others {
            // A series of both eyes has no side.
            if text(&read(other)?, tags::LATERALITY) != text(&file, tags::LATERALITY) {
                file.remove_element(tags::LATERALITY);
                break;
            }
        }
    }
    for tag in wanted {
        let has_value = |found: &_| {
            dicom_object::mem::InMemElement::items(found).is_some() || !text(&file, tag).is_empty()
        };
        let is_filtered_by = OF_SERIES.contains(&tag) || OF_IMAGE.contains(&tag);
        record.extend(file.get(tag).cloned().filter(has_value).or(is_filtered_by.then(|| element(tag, ""))));
    }
    Ok(())
}

fn is_given(tag: Tag, level: Level) -> bool {
    let is_standard = tag.group().is_multiple_of(2) && tag.group() < FIRST_BULK_GROUP;
    let above_images = [(Level::Patient, OF_PATIENT), (Level::Study, OF_STUDY), (Level::Series, OF_SERIES)];
    (level == Level::Image && is_standard && tag != tags::SPECIFIC_CHARACTER_SET)
        || above_images.iter().any(|(own, tags)| *own <= level && tags.contains(&tag))
}

/// SOP classes keep the eye and the time in different attributes, and a workstation asks for its own.
fn with_equivalents(mut file: InMemDicomObject) -> InMemDicomObject {
    let eye = EYE.map(|tag| text(&file, tag)).into_iter().find(|eye| !eye.is_empty()).unwrap_or_default();
    let moment = text(&file, tags::ACQUISITION_DATE_TIME);
    let local = moment.split(['+', '-']).next().unwrap_or_default();
    let (date, time) = local.split_at_checked(8).unwrap_or_default();
    let joined = match text(&file, tags::ACQUISITION_DATE) {
        date if date.is_empty() => date,
        date => date + &text(&file, tags::ACQUISITION_TIME),
    };
    for (tag, value) in [
        (tags::IMAGE_LATERALITY, eye.as_str()),
        // Laterality has no value for both eyes.
        (tags::LATERALITY, if matches!(eye.as_str(), "R" | "L") { &eye } else { "" }),
        (tags::ACQUISITION_DATE, date),
        (tags::ACQUISITION_TIME, time),
        (tags::ACQUISITION_DATE_TIME, &joined),
    ] {
        if text(&file, tag).is_empty() {
            file.put(element(tag, value));
        }
    }
    file
}
