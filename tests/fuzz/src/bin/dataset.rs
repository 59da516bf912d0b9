//! The header scan and the full parser. The first byte picks the transfer syntax, or a whole file.
#![no_main]

use dicom_core::{Tag, VR};
use dicom_dictionary_std::tags;
use fundusgate_fuzz::files::*;
use fundusgate_fuzz::target;
use fundusgate_imaging::build::{code, element, item, sequence, text};
use fundusgate_imaging::{HeaderError, dataset, dataset_offset, read_header};

target!(seeds, run);

const DEFLATED: &str = "1.2.840.10008.1.2.1.99";
const SYNTAXES: [&str; 4] = [IMPLICIT, EXPLICIT, BIG_ENDIAN, DEFLATED];

fn run(input: &[u8]) -> bool {
    let Some((&choice, rest)) = input.split_first() else { return false };
    let bytes = match SYNTAXES.get(usize::from(choice & 7)) {
        // One stored block, so that a change lands in the data set.
        Some(&DEFLATED) => {
            let len = rest.len() as u16;
            part10(&[&[1][..], &len.to_le_bytes(), &(!len).to_le_bytes(), rest].concat(), DEFLATED)
        }
        Some(syntax) => part10(rest, syntax),
        None => rest.to_vec(),
    };
    let path = file(&bytes);
    let (header, object) = (read_header(&path, LIMITS), dataset::read_file(&path, LIMITS));
    assert!(!matches!(header, Err(HeaderError::Io(_))), "the disk is blamed for the file");
    let is_sound = header.as_ref().is_ok_and(|header| header.damage.is_none());
    assert_eq!(is_sound, object.is_ok(), "the two readers disagree");
    if header.is_ok() {
        assert!(dataset_offset(&path).expect("an offset") <= bytes.len() as u64);
    }
    let Ok(object) = object else { return false };
    // Relayed worklist items and procedure steps are written again.
    let again =
        |bytes: &[u8]| encoded(&dataset::read(bytes, EXPLICIT, LIMITS).expect("our own bytes"), EXPLICIT);
    let settled = again(&encoded(&object, EXPLICIT));
    assert_eq!(again(&settled), settled);
    true
}

fn seeds() -> Vec<Vec<u8>> {
    let attributes = [
        text(tags::IMAGE_TYPE, r"ORIGINAL\PRIMARY\\COLOR"),
        text(tags::STUDY_DATE, "20260914"),
        text(tags::MANUFACTURER, "Canon"),
        text(tags::PATIENT_NAME, "Muñoz^José"),
        text(tags::PATIENT_BIRTH_DATE, "1961.04.17"),
        text(tags::PATIENT_AGE, "030M"),
        text(tags::IMAGE_LATERALITY, "R"),
        element(tags::HORIZONTAL_FIELD_OF_VIEW, VR::FL, 45f32),
        sequence(tags::ANATOMIC_REGION_SEQUENCE, [item([sequence(Tag(9, 0x1001), [code("1", "S", "Eye")])])]),
        fragments(&[b"frame!"]),
    ];
    let object = picture("RGB", 3, 8, &attributes);
    let mut seeds: Vec<_> = [IMPLICIT, EXPLICIT, BIG_ENDIAN, EXPLICIT]
        .into_iter()
        .zip(0..)
        .map(|(syntax, choice)| [vec![choice], encoded(&object, syntax)].concat())
        .collect();
    // A sequence of type UN with stated lengths, which our writer never makes.
    seeds.push(b"\x01\x08\0\x18\x22UN\0\0\x12\0\0\0\xFE\xFF\0\xE0\x0A\0\0\0\x08\0\0\x01\x02\0\0\0ab".into());
    seeds.push([vec![4], part10(&encoded(&object, DEFLATED), DEFLATED)].concat());
    seeds.push([vec![4], encoded(&object, IMPLICIT)].concat());
    seeds
}
