use dicom_core::{PrimitiveValue, Tag, VR};
use dicom_dictionary_std::tags;
use fundusgate_imaging::build::{element, item, sequence};
use fundusgate_imaging::{Charset, dataset};
use proptest::prelude::*;

use crate::support::*;

#[test]
fn the_cameras_sets_have_the_standards_bytes() {
    for (terms, name, bytes) in [
        ("ISO_IR 101", "Łucja", &b"\xA3ucja"[..]),
        ("iso-ir 148", "Işık", b"I\xFE\xFDk"),
        ("ISO_IR 13", "ﾃｽﾄ", b"\xC3\xBD\xC4"),
        (r"ISO 2022 IR 6\ISO 2022 IR 87", "宮本^A", b"\x1B$B5\\K\\\x1B(B^A"),
        (r"ISO 2022 IR 100\ISO 2022 IR 126", "éα^é", b"\xE9\x1B-F\xE1\x1B-A^\xE9"),
    ] {
        let charset = Charset::parse(terms);
        assert_eq!((charset.decode(bytes).as_str(), charset.encode(name).as_deref()), (name, Some(bytes)));
    }
    assert_eq!(Charset::parse("ISO_IR 100").encode("Ł"), None);
    assert_eq!([&b"Zo\xEB"[..], "Zoë".as_bytes()].map(|bytes| Charset::default().decode(bytes)), ["Zoë"; 2]);
}

#[test]
fn a_name_that_does_not_fit_keeps_what_it_can() {
    for (terms, name, expected) in [
        ("ISO_IR 100", "Yamada^Tarou=山田^太郎=やまだ^たろう", "Yamada^Tarou"),
        ("ISO_IR 100", "Próba^Łucja", "Próba^Lucja"),
        ("", "Пробная^Анна", "Probnaia^Anna"),
        ("", "=山田^太郎=やまだ^たろう", "yamada^tarou"),
        ("", "王^小東", "?^??"),
    ] {
        let bytes = dataset::write(&item([text(tags::PATIENT_NAME, name)]), IMPLICIT, &Charset::parse(terms))
            .unwrap();
        let reply = dataset::read(&bytes, IMPLICIT, LIMITS).unwrap();
        assert_eq!(reply.get(tags::PATIENT_NAME).unwrap().to_str().unwrap(), expected);
        assert_eq!(dataset::charset(&reply).to_string(), terms);
    }
}

#[test]
fn a_reply_takes_the_first_supported_set_that_fits_and_dcmtk_reads_it() {
    let reply = item([
        element(tags::PREGNANCY_STATUS, VR::US, 3u16),
        sequence(
            tags::SCHEDULED_PROCEDURE_STEP_SEQUENCE,
            [item([text(tags::SCHEDULED_PERFORMING_PHYSICIAN_NAME, "Işık")])],
        ),
    ]);
    let charset =
        dataset::reply_charset(&reply, &["ISO_IR 100", "ISO_IR 148", "ISO_IR 192"].map(Charset::parse));
    assert_eq!(charset.to_string(), "ISO_IR 148");
    for (syntax, option) in [(IMPLICIT, "-ti"), (EXPLICIT, "-te"), (BIG_ENDIAN, "-tb")] {
        let written = file(&dataset::write(&reply, syntax, &charset).unwrap());
        let theirs = read(&dcmtk(&format!("dcmconv -f {option} +U8 +te -F -e"), &written).unwrap());
        assert_eq!(theirs, bare(&reply, EXPLICIT));
    }
}

#[test]
fn each_value_is_written_with_its_padding_and_byte_order() {
    let long = [&b"UN\0\0\0\x01\0\0"[..], &b"\x02\x01".repeat(0x8000)].concat();
    for (vr, value, expected) in [
        (VR::LO, PrimitiveValue::from("é"), &b"LO\0\x02\xE9 "[..]),
        (VR::UI, "1.2".into(), b"UI\0\x041.2\0"),
        (VR::IS, 123.into(), b"IS\0\x04123 "),
        (VR::DS, (1.0f64 / 3.0).into(), b"DS\0\x0E3.33333333e-1 "),
        (VR::DS, PrimitiveValue::Empty, b"DS\0\0"),
        (VR::SQ, PrimitiveValue::Empty, b"SQ\0\0\xFF\xFF\xFF\xFF\xFF\xFE\xE0\xDD\0\0\0\0"),
        (VR::US, 0x0102u16.into(), b"US\0\x02\x01\x02"),
        (VR::OW, vec![2u8, 1].into(), b"OW\0\0\0\0\0\x02\x01\x02"),
        (VR::US, PrimitiveValue::U16(vec![0x0102; 0x8000].into()), &long),
    ] {
        let object = item([element(Tag(0x0009, 0x1001), vr, value)]);
        let bytes = dataset::write(&object, BIG_ENDIAN, &Charset::parse("ISO_IR 100")).unwrap();
        assert!(bytes == [b"\0\x08\0\x05CS\0\x0AISO_IR 100\0\x09\x10\x01", expected].concat(), "{vr}");
    }
}

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn mixed_scripts_come_back(text in r"[a-c^=\\ éñαβ山本宮やﾔﾏ홍길]{0,12}", first in "(6|13|100)") {
        let charset = Charset::parse(&format!(r"ISO 2022 IR {first}\ISO 2022 IR 100\ISO 2022 IR 13\ISO 2022 IR 87\ISO 2022 IR 149"));
        prop_assert_eq!(charset.decode(&charset.encode(&text).unwrap()), text);
    }
}
