use dicom_core::VR;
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

proptest! {
    #![proptest_config(seeded(300))]

    #[test]
    fn mixed_scripts_come_back(text in r"[a-c^=\\ éñαβ山本宮やﾔﾏ홍길]{0,12}", first in "(6|13|100)") {
        let charset = Charset::parse(&format!(r"ISO 2022 IR {first}\ISO 2022 IR 100\ISO 2022 IR 13\ISO 2022 IR 87\ISO 2022 IR 149"));
        prop_assert_eq!(charset.decode(&charset.encode(&text).unwrap()), text);
    }
}
