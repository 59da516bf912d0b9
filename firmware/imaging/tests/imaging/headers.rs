use std::io::Write;

use dicom_core::{Tag, VR};
use dicom_dictionary_std::{tags, uids};
use fundusgate_imaging::build::element;
use fundusgate_imaging::{
    HeaderError, dataset, dataset_offset, derived_uid, file_header, is_dicom, new_uid, read_header,
};
use fundusgate_screening::{ImageFacts, Laterality};

use crate::support::*;

fn facts(elements: &[(Tag, &str)]) -> ImageFacts {
    let object = with(photograph(&scene(2, 2)), elements.iter().map(|&(tag, value)| text(tag, value)));
    read_header(file(&part10(&object, IMPLICIT)), LIMITS).expect("a readable object").facts()
}

#[test]
fn each_maker_says_not_colour_in_its_own_way() {
    let (canon, capture) =
        ((tags::MANUFACTURER, "Canon Inc."), (tags::SOP_CLASS_UID, uids::SECONDARY_CAPTURE_IMAGE_STORAGE));
    let plain_type = (tags::IMAGE_TYPE, r"ORIGINAL\PRIMARY");
    for (elements, not_colour) in [
        (&[canon, (tags::IMAGE_TYPE, r"ORIGINAL\PRIMARY\\COLOR")][..], false),
        (&[canon, (tags::IMAGE_TYPE, r"ORIGINAL\PRIMARY\\REDFREE")], true),
        (&[canon, plain_type], false),
        (&[canon, plain_type, (tags::PROTOCOL_NAME, "OPT")], true),
        (&[canon], false),
        (&[plain_type], false),
        (&[canon, capture, plain_type], false),
        (&[canon, capture, plain_type, (tags::PROTOCOL_NAME, "Fluo")], true),
        (&[canon, capture, plain_type, (tags::PROTOCOL_NAME, "OPT")], true),
        // There are three samples a pixel, so the pixels decide.
        (&[(tags::PHOTOMETRIC_INTERPRETATION, "MONOCHROME2")], false),
    ] {
        assert_eq!(facts(elements).not_colour, not_colour, "{elements:?}");
    }
    let grey = [
        text(tags::PHOTOMETRIC_INTERPRETATION, "MONOCHROME2"),
        element(tags::SAMPLES_PER_PIXEL, VR::US, 1u16),
    ];
    let grey = file(&part10(&with(photograph(&scene(2, 2)), grey), IMPLICIT));
    assert!(read_header(grey, LIMITS).unwrap().facts().not_colour);
}

#[test]
fn the_class_says_what_is_a_photograph() {
    let (capture, oct) =
        ((tags::SOP_CLASS_UID, uids::SECONDARY_CAPTURE_IMAGE_STORAGE), (tags::MODALITY, "OPT"));
    assert!(!facts(&[oct]).not_a_photograph);
    assert!(facts(&[capture, oct]).not_a_photograph);
    assert!(!facts(&[capture, oct, (tags::MANUFACTURER, "Nidek")]).not_a_photograph);
    assert!(facts(&[(tags::SOP_CLASS_UID, uids::OPHTHALMIC_TOMOGRAPHY_IMAGE_STORAGE)]).not_a_photograph);
    assert!(facts(&[(tags::IMAGE_TYPE, r"ORIGINAL\PRIMARY\\COLOR\OPTOMAP")]).widefield);
}

#[test]
fn patient_and_eye_facts() {
    let age =
        |born, stated| facts(&[(tags::PATIENT_BIRTH_DATE, born), (tags::PATIENT_AGE, stated)]).age_years;
    assert_eq!(
        [age("20080914", "050Y"), age("20080915", ""), age("", "030M"), age("20300101", "045Y")],
        [18, 17, 2, 45].map(Some)
    );
    assert_eq!(age("00000000", ""), None);
    let eye =
        |image, series| facts(&[(tags::IMAGE_LATERALITY, image), (tags::LATERALITY, series)]).laterality;
    assert_eq!(
        [eye("R", ""), eye("", "L"), eye("B", "B")],
        [Laterality::Right, Laterality::Left, Laterality::Both].map(Some)
    );
    assert!(facts(&[(tags::BURNED_IN_ANNOTATION, "Yes")]).burned_in_text);

    let numbers = [
        element(tags::PREGNANCY_STATUS, VR::US, 2u16),
        element(tags::HORIZONTAL_FIELD_OF_VIEW, VR::FL, 30f32),
    ];
    for syntax in [IMPLICIT, BIG_ENDIAN] {
        let facts =
            read_header(file(&part10(&with(photograph(&scene(2, 2)), numbers.clone()), syntax)), LIMITS)
                .unwrap()
                .facts();
        assert_eq!((facts.pregnant, facts.field_of_view_degrees), (true, Some(30.0)));
    }
}

#[test]
fn mislabelled_bare_and_padded_objects_are_read() {
    let object = photograph(&scene(2, 2));
    let labelled = |label, actual| [file_header(OP, "1.2.3.4", label), bare(&object, actual)].concat();
    let padded = [part10(&object, EXPLICIT), vec![0; 301]].concat();
    for bytes in [
        labelled(EXPLICIT, IMPLICIT),
        labelled(IMPLICIT, EXPLICIT),
        labelled("1.2.999", IMPLICIT),
        bare(&object, BIG_ENDIAN),
        padded,
    ] {
        let path = file(&bytes);
        let header = read_header(&path, LIMITS).unwrap();
        assert_eq!(
            (is_dicom(&path), header.study_instance_uid.as_str(), header.damage),
            (true, "1.2.3", None)
        );
    }
    assert!(!is_dicom(file(&encoded(scene(8, 8), image::ImageFormat::Tiff))));
}

#[test]
fn damage_is_reported_once_the_object_is_identified_and_an_error_before() {
    let whole = part10(&photograph(&scene(8, 8)), EXPLICIT);
    let huge_claim = [&whole[..], b"\xE1\x7F\x01\x10OB\0\0\xF0\xFF\xFF\xFF"].concat();
    for bytes in [&whole[..whole.len() - 1], &huge_claim] {
        assert!(read_header(file(bytes), LIMITS).unwrap().damage.unwrap().contains("breaks off"));
    }
    let opaque =
        |syntax| read_header(file(&[file_header(OP, "1.2", syntax), vec![0x77; 40]].concat()), LIMITS);
    assert!(matches!(opaque(EXPLICIT), Err(HeaderError::Malformed(_))));
    assert_eq!(opaque("1.2.999").unwrap().sop_instance_uid, "1.2");
    assert!(matches!(read_header("no such file", LIMITS), Err(HeaderError::Io(_))));
}

#[test]
fn nesting_is_limited_even_after_the_pixels() {
    let nested = |depth: usize| {
        let open = b"\xE1\x7F\x01\x10\xFF\xFF\xFF\xFF\xFE\xFF\x00\xE0\xFF\xFF\xFF\xFF".repeat(depth);
        [
            bare(&photograph(&scene(2, 2)), IMPLICIT),
            open,
            b"\xFE\xFF\x0D\xE0\0\0\0\0\xFE\xFF\xDD\xE0\0\0\0\0".repeat(depth),
        ]
        .concat()
    };
    assert_eq!(read_header(file(&nested(32)), LIMITS).unwrap().damage, None);
    for bytes in [nested(33), nested(100_000)] {
        assert!(matches!(read_header(file(&bytes), LIMITS), Err(HeaderError::TooDeep(32))));
        assert!(matches!(dataset::read(&bytes, IMPLICIT, LIMITS), Err(HeaderError::TooDeep(32))));
    }
}

#[test]
fn a_deflate_bomb_is_not_inflated() {
    let mut deflater = flate2::write::DeflateEncoder::new(Vec::new(), flate2::Compression::fast());
    deflater.write_all(&bare(&photograph(&scene(2, 2)), EXPLICIT)).unwrap();
    deflater.write_all(b"\xE1\x7F\x01\x10OB\0\0\0\0\0\xC0").unwrap();
    let bomb = [file_header(OP, "1.2.3.4", DEFLATED), deflater.finish().unwrap()].concat();
    assert!(read_header(file(&bomb), LIMITS).unwrap().damage.unwrap().contains("2 GiB"));
}

#[test]
fn a_meta_group_cannot_claim_more_than_the_file_holds() {
    let claim =
        [&file_header(OP, "1.2", EXPLICIT)[..], b"\x02\0\x02\x01OB\0\0\0\0\x01\0", &[7; 300]].concat();
    assert!(matches!(dataset_offset(file(&claim)), Err(HeaderError::Malformed(_))));
}

#[test]
fn the_meta_group_ends_where_its_tags_do_whatever_its_length_says() {
    let sound = part10(&photograph(&scene(2, 2)), EXPLICIT);
    let stating = |length: u32| [&sound[..140], &length.to_le_bytes(), &sound[144..]].concat();
    for bytes in [stating(14), stating(400), [&sound[..132], &sound[144..]].concat()] {
        let header = read_header(file(&bytes), LIMITS).unwrap();
        assert_eq!((header.transfer_syntax.as_str(), header.sop_class_uid.as_str()), (EXPLICIT, OP));
    }
}

#[test]
fn any_text_in_place_of_a_uid_makes_a_readable_meta_group() {
    for (uid, written) in [("", ""), ("1.2.3 ", "1.2.3\0"), ("1.é山", "1.??"), (&"1".repeat(70_000), "1111")]
    {
        let header = file_header(OP, uid, EXPLICIT);
        assert!(contains(&header, [written.as_bytes(), b"\x02\0\x10\0UI"].concat()));
        assert_eq!(header[140..144], (header.len() as u32 - 144).to_le_bytes());
        assert_eq!(dataset_offset(file(&header)).unwrap(), header.len() as u64);
    }
}

#[test]
fn a_message_of_tiny_items_is_not_built() {
    let items = b"\xFE\xFF\0\xE0\x08\0\0\0\x08\0\0\x01\0\0\0\0".repeat(50_000);
    let message = [&b"\x08\0\x99\x11\xFF\xFF\xFF\xFF"[..], &items].concat();
    assert!(dataset::read(&message, IMPLICIT, LIMITS).unwrap_err().to_string().contains("100000 elements"));
}

#[test]
fn uids_are_uuids() {
    // SHA-256 of "abc" starts ba7816bf 8f01cfea 414140de 5dae2223.
    assert_eq!(derived_uid(b"abc"), format!("2.25.{}", 0xba7816bf_8f018fea_814140de_5dae2223_u128));
    assert_ne!(new_uid(), new_uid());
}
