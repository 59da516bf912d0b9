use dicom_core::{Tag, VR};
use dicom_dictionary_std::{tags, uids};
use dicom_object::InMemDicomObject;
use fundusgate_imaging::build::{element, item, sequence};
use fundusgate_imaging::{
    Arda, Consent, DeidentifyError, Distribution, Profile, Protocol, Unfit, dataset, deidentify,
};
use fundusgate_screening::Eye;
use tempfile::TempPath;

use crate::support::*;

fn copy(object: &InMemDicomObject, syntax: &str, profile: &Profile, key: &[u8]) -> Result<TempPath, Unfit> {
    let copy = file(b"");
    match deidentify(file(&part10(object, syntax)), &copy, profile, key, LIMITS) {
        Ok(_) => Ok(copy),
        Err(DeidentifyError::Unfit(why)) => Err(why),
        Err(error) => panic!("{error}"),
    }
}

fn value(object: &InMemDicomObject, tag: Tag) -> Option<String> {
    Some(object.get(tag)?.to_str().ok()?.into_owned())
}

fn arda(field_of_view: Option<f32>, eye: Eye) -> Profile {
    let consent = Consent { protocol: Protocol::Diagnosis, distribution: Distribution::RestrictedReuse };
    Profile::Arda(Arda { eye, field_of_view, consent })
}

#[test]
fn the_basic_profile_leaves_no_identity_anywhere() {
    let secret = |tag| text(tag, "SECRET");
    let reference =
        item([text(tags::REFERENCED_SOP_CLASS_UID, OP), text(tags::REFERENCED_SOP_INSTANCE_UID, "1.2.3.4")]);
    let buried = item([secret(tags::OPERATORS_NAME), secret(tags::IMAGE_COMMENTS), secret(Tag(9, 0x1001))]);
    let jpeg = encoded(scene(32, 32), image::ImageFormat::Jpeg);
    let tainted =
        [&jpeg[..2], b"\xFF\xFE\0\x08SECRET\xFF\xE1\0\x0EExif\0\0SECRET", &jpeg[2..], b"SECRET"].concat();
    let named = [
        tags::PATIENT_NAME,
        tags::PATIENT_ID,
        tags::INSTITUTION_NAME,
        tags::ACCESSION_NUMBER,
        tags::DEVICE_SERIAL_NUMBER,
    ];
    let mut object = with(
        photograph(&scene(32, 32)),
        named.into_iter().chain([Tag(0x6000, 0x4000), Tag(0x7001, 0x102E)]).map(secret),
    );
    // A sequence that an earlier system did not know, and so passed on as UN.
    let unknown = [b"\xFE\xFF\x00\xE0\x0E\0\0\0\x10\0\x10\0\x06\0\0\0", &b"SECRET"[..]].concat();
    object.extend([
        text(tags::PATIENT_BIRTH_DATE, "19610417"),
        text(tags::MANUFACTURER, "Canon"),
        sequence(tags::SOURCE_IMAGE_SEQUENCE, [reference]),
        sequence(
            tags::ANATOMIC_REGION_SEQUENCE,
            [item([sequence(tags::ANATOMIC_REGION_MODIFIER_SEQUENCE, [buried])])],
        ),
        element(tags::LENSES_CODE_SEQUENCE, VR::UN, unknown),
        fragments([tainted]),
    ]);
    let first = copy(&object, BASELINE, &Profile::Basic, b"one").unwrap();
    for identity in ["SECRET", "19610417", "20260914", "1.2.3.4"] {
        assert!(!contains(&read(&first), identity), "{identity}");
    }
    assert!(pixels(&first) == pixels(file(&jpeg)));
    let after = dataset::read_file(&first, LIMITS).unwrap();
    let reference = &after.get(tags::SOURCE_IMAGE_SEQUENCE).unwrap().items().unwrap()[0];
    assert_eq!(value(reference, tags::REFERENCED_SOP_INSTANCE_UID), value(&after, tags::SOP_INSTANCE_UID));
    assert_eq!(value(reference, tags::REFERENCED_SOP_CLASS_UID).unwrap(), OP);
    let kept = [tags::MANUFACTURER, tags::PATIENT_NAME, tags::PATIENT_IDENTITY_REMOVED]
        .map(|tag| value(&after, tag).unwrap());
    assert_eq!(kept, ["Canon", "", "YES"]);

    assert_eq!(read(&copy(&object, BASELINE, &Profile::Basic, b"one").unwrap()), read(&first));
    let other =
        dataset::read_file(copy(&object, BASELINE, &Profile::Basic, b"two").unwrap(), LIMITS).unwrap();
    for tag in [tags::PATIENT_ID, tags::STUDY_INSTANCE_UID] {
        assert_ne!(value(&other, tag), value(&after, tag));
    }
}

#[test]
fn arda_gets_an_ophthalmic_photograph_by_its_rules() {
    let picture = scene(8, 1024);
    let capture = with(
        photograph(&picture),
        [
            text(tags::SOP_CLASS_UID, uids::SECONDARY_CAPTURE_IMAGE_STORAGE),
            text(tags::LATERALITY, "R"),
            text(tags::PATIENT_NAME, "SECRET"),
            text(tags::PATIENT_BIRTH_DATE, "19610417"),
        ],
    );
    let sent = copy(&capture, BIG_ENDIAN, &arda(Some(45.0), Eye::Left), b"key").unwrap();
    assert!(pixels(&sent) == picture);
    let after = dataset::read_file(&sent, LIMITS).unwrap();
    for (tag, expected) in [
        (tags::SOP_CLASS_UID, OP),
        (tags::MODALITY, "OP"),
        (tags::IMAGE_TYPE, r"ORIGINAL\PRIMARY\\COLOR"),
        (tags::IMAGE_LATERALITY, "L"),
        (tags::HORIZONTAL_FIELD_OF_VIEW, "45"),
        (tags::PATIENT_NAME, ""),
        (tags::PATIENT_BIRTH_DATE, "19610101"),
        (tags::PATIENT_SEX, "O"),
        (tags::STUDY_DATE, "20260914"),
        (tags::STUDY_TIME, "101500"),
    ] {
        assert_eq!(value(&after, tag).as_deref(), Some(expected), "{tag}");
    }
    assert_eq!(value(&after, tags::LATERALITY), None);
    let consent = &after.get(tags::CONSENT_FOR_CLINICAL_TRIAL_USE_SEQUENCE).unwrap().items().unwrap()[0];
    assert_eq!(
        consent.iter().map(|e| e.to_str().unwrap()).collect::<Vec<_>>(),
        ["Arda Diagnosis", "RESTRICTED_REUSE", "YES"]
    );
}

#[test]
fn what_cannot_qualify_is_refused_with_the_reason() {
    let ready = arda(Some(45.0), Eye::Left);
    for (change, profile, why) in [
        (text(tags::BURNED_IN_ANNOTATION, "Yes"), &Profile::Basic, Unfit::BurnedInText),
        (element(tags::ENCAPSULATED_DOCUMENT, VR::OB, b"%PDF".to_vec()), &Profile::Basic, Unfit::Document),
        (text(tags::IMAGE_TYPE, r"ORIGINAL\PRIMARY\\FA"), &ready, Unfit::NotAColourPhotograph),
        (text(tags::PATIENT_AGE, "017Y"), &ready, Unfit::OutOfScope),
        (text(tags::IMAGE_LATERALITY, "B"), &ready, Unfit::EyeUnknown),
        (text(tags::IMAGE_LATERALITY, ""), &arda(Some(45.0), Eye::Unknown), Unfit::EyeUnknown),
        (text(tags::IMAGE_LATERALITY, "L"), &arda(None, Eye::Unknown), Unfit::FieldOfViewUnknown),
        (
            element(tags::HORIZONTAL_FIELD_OF_VIEW, VR::FL, 30f32),
            &ready,
            Unfit::WrongSize { rows: 1024, degrees: 30.0 },
        ),
        (element(tags::ROWS, VR::US, 1023u16), &ready, Unfit::WrongSize { rows: 1023, degrees: 45.0 }),
        (text(tags::STUDY_DATE, ""), &ready, Unfit::Missing("study date")),
    ] {
        assert_eq!(
            copy(&with(photograph(&scene(2, 1024)), [change]), EXPLICIT, profile, b"key").unwrap_err(),
            why
        );
    }
}
