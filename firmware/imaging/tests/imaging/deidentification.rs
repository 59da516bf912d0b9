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
        (tags::STUDY_DATE, "20260914"),
        (tags::STUDY_TIME, "101500"),
    ] {
        assert_eq!(value(&after, tag).as_deref(), Some(expected), "{tag}");
    }
    assert_eq!((value(&after, tags::LATERALITY), value(&after, tags::PATIENT_SEX)), (None, None));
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

#[test]
fn what_the_standard_s_table_leaves_out_is_removed_too() {
    let secret = |tag| text(tag, "SECRET");
    let texts = [
        tags::PATIENT_BIRTH_DATE_IN_ALTERNATIVE_CALENDAR,
        tags::PATIENT_DEATH_DATE_IN_ALTERNATIVE_CALENDAR,
        tags::PATIENT_ALTERNATIVE_CALENDAR,
        tags::COMMENTS_ON_THE_SCHEDULED_PROCEDURE_STEP,
        tags::DOCUMENT_TITLE,
        tags::FRAME_LABEL,
        tags::PARTIAL_VIEW_DESCRIPTION,
        tags::ROUTE_OF_ADMISSIONS,
        tags::STORAGE_MEDIA_FILE_SET_ID,
    ];
    let sequences = [
        tags::ISSUER_OF_ACCESSION_NUMBER_SEQUENCE,
        tags::ISSUER_OF_PATIENT_ID_QUALIFIERS_SEQUENCE,
        tags::REQUESTING_PHYSICIAN_IDENTIFICATION_SEQUENCE,
        tags::ENCRYPTED_ATTRIBUTES_SEQUENCE,
    ];
    let picture = scene(8, 8);
    let bytes = |tag, bytes: &[u8]| element(tag, VR::OB, bytes.to_vec());
    let mut object = with(photograph(&picture), texts.map(secret));
    object.extend(sequences.map(|tag| sequence(tag, [item([secret(tags::CODE_MEANING)])])));
    object.extend([
        sequence(tags::SOURCE_IMAGE_SEQUENCE, [item([bytes(tags::PIXEL_DATA, b"SECRET")])]),
        element(tags::LENSES_CODE_SEQUENCE, VR::LO, "SECRET"),
        bytes(tags::ICC_PROFILE, b"SECRET"),
        bytes(tags::PIXEL_DATA, &[picture.as_raw(), &b"SECRET"[..]].concat()),
    ]);
    let sent = copy(&object, EXPLICIT, &Profile::Basic, b"key").unwrap();
    assert!(!contains(&read(&sent), "SECRET") && pixels(&sent) == picture);

    let overlaid = with(photograph(&picture), [element(Tag(0x6002, 0x0100), VR::US, 16u16)]);
    assert_eq!(copy(&overlaid, EXPLICIT, &Profile::Basic, b"key").unwrap_err(), Unfit::BurnedInText);
}

#[test]
fn every_frame_loses_its_comments_and_trailer_and_keeps_its_orientation() {
    let jpeg = with_orientation(&encoded(retina(Some(0)), image::ImageFormat::Jpeg), 6);
    let tainted = [&jpeg[..2], b"\xFF\xFE\0\x08SECRET", &jpeg[2..jpeg.len() - 2], b"SECRET, SECRET"].concat();
    let object = with(photograph(&retina(None)), [fragments([tainted.clone(), tainted])]);
    let sent = copy(&object, BASELINE, &Profile::Basic, b"key").unwrap();
    assert!(!contains(&read(&sent), "SECR"));
    let frames = fundusgate_imaging::decode_frames(&sent, LIMITS, None).unwrap();
    assert!(frames.map(|frame| frame.unwrap().pixels).eq([pixels(file(&jpeg)), pixels(file(&jpeg))]));
    assert_eq!(value(&dataset::read_file(&sent, LIMITS).unwrap(), tags::NUMBER_OF_FRAMES).unwrap(), "2");
}

#[test]
fn arda_s_class_follows_the_field_of_view() {
    let stereographic = uids::WIDE_FIELD_OPHTHALMIC_PHOTOGRAPHY_STEREOGRAPHIC_PROJECTION_IMAGE_STORAGE;
    let coordinates = uids::WIDE_FIELD_OPHTHALMIC_PHOTOGRAPHY3_D_COORDINATES_IMAGE_STORAGE;
    for (class, degrees, expected) in
        [(OP, 200f32, stereographic), (coordinates, 200.0, stereographic), (stereographic, 45.0, OP)]
    {
        let stated = [
            text(tags::SOP_CLASS_UID, class),
            text(tags::PATIENT_SEX, "O"),
            element(tags::HORIZONTAL_FIELD_OF_VIEW, VR::FL, degrees),
        ];
        let sent = copy(&with(photograph(&scene(8, 4000)), stated), EXPLICIT, &arda(None, Eye::Left), b"key");
        let after = dataset::read_file(sent.unwrap(), LIMITS).unwrap();
        assert_eq!(
            [tags::SOP_CLASS_UID, tags::PATIENT_SEX].map(|tag| value(&after, tag).unwrap()),
            [expected, "O"]
        );
    }
}

#[test]
fn arda_gets_in_8_bit_rgb_the_picture_that_the_box_saw() {
    let picture = scene(64, 1024);
    let depth = [(tags::BITS_ALLOCATED, 16u16), (tags::BITS_STORED, 16), (tags::HIGH_BIT, 15)];
    let mut deep = with(photograph(&picture), depth.map(|(tag, bits)| element(tag, VR::US, bits)));
    deep.extend([
        text(tags::SOP_CLASS_UID, uids::OPHTHALMIC_PHOTOGRAPHY16_BIT_IMAGE_STORAGE),
        element(tags::PIXEL_DATA, VR::OW, picture.iter().flat_map(|&level| [level; 2]).collect::<Vec<_>>()),
    ]);
    let stale = with(photograph(&picture), [text(tags::PHOTOMETRIC_INTERPRETATION, "YBR_FULL")]);
    let jpeg = with_orientation(&encoded(picture.clone(), image::ImageFormat::Jpeg), 3);
    let (upright, turned) = (pixels(file(&jpeg)), with(photograph(&picture), [fragments([jpeg])]));
    for (object, syntax, seen) in
        [(deep, EXPLICIT, &picture), (stale, EXPLICIT, &picture), (turned, BASELINE, &upright)]
    {
        let sent = copy(&object, syntax, &arda(Some(45.0), Eye::Left), b"key").unwrap();
        assert!(read(&dcmtk("dcmj2pnm +op", &sent).unwrap()).ends_with(seen));
        let after = dataset::read_file(&sent, LIMITS).unwrap();
        assert_eq!(
            [tags::SOP_CLASS_UID, tags::BITS_ALLOCATED].map(|tag| value(&after, tag).unwrap()),
            [OP, "8"]
        );
    }
}
