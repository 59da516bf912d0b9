use dicom_dictionary_std::tags;
use fundusgate_imaging::{Flaw, dataset, file_header, find_flaws, mend};
use image::ImageFormat;
use proptest::prelude::*;

use crate::support::*;

fn replaced(bytes: &[u8], old: &[u8], new: &[u8]) -> Vec<u8> {
    let at = place_of(bytes, old);
    [&bytes[..at], new, &bytes[at + old.len()..]].concat()
}

fn flawed() -> Vec<(Flaw, Vec<u8>)> {
    let (object, jpeg) = (photograph(&retina(Some(0))), encoded(retina(Some(0)), ImageFormat::Jpeg));
    let compressed = with(object.clone(), [fragments([jpeg.clone()])]);
    let (native, whole) = (part10(&object, EXPLICIT), part10(&compressed, BASELINE));
    let labelled = |object, label, actual| [file_header(OP, "1.2.3.4", label), bare(object, actual)].concat();
    let fragment =
        |bytes: &[u8]| [b"\xFE\xFF\0\xE0", &(bytes.len() as u32).to_le_bytes()[..], bytes].concat();
    let (head, delimiter) = (&whole[..place_of(&whole, b"\xFF\xD8\xFF") - 8], &whole[whole.len() - 8..]);
    let undelimited = &whole[..whole.len() - 8];
    vec![
        (Flaw::OddLength, replaced(&native, b"CS\x04\0RGB ", b"CS\x03\0RGB")),
        (Flaw::OddDivision, [head, &fragment(&jpeg[..1001]), &fragment(&jpeg[1001..]), delimiter].concat()),
        (Flaw::MissingDelimiter, undelimited.to_vec()),
        (Flaw::MissingDelimiter, [undelimited, b"\xFC\xFF\xFC\xFFOB\0\0\x02\0\0\0\0\0"].concat()),
        (Flaw::StrayBytes, [&whole, delimiter].concat()),
        (Flaw::StrayBytes, [&native[..], &[0; 3]].concat()),
        (Flaw::ImplicitVr, labelled(&object, EXPLICIT, IMPLICIT)),
        (Flaw::ImplicitVr, labelled(&compressed, BASELINE, IMPLICIT)),
        (Flaw::ExplicitVr, labelled(&object, IMPLICIT, EXPLICIT)),
        (Flaw::WrongVr, replaced(&whole, b"\xE0\x7F\x10\0OB", b"\xE0\x7F\x10\0UN")),
        (Flaw::WrongVr, replaced(&native, b"CS\x04\0RGB ", b"XX\x04\0RGB ")),
        (Flaw::WrongSyntax, labelled(&object, BASELINE, EXPLICIT)),
        (Flaw::WrongSyntax, labelled(&compressed, EXPLICIT, EXPLICIT)),
    ]
}

#[test]
fn a_mended_copy_has_no_flaw_and_dcmtk_shows_the_same_picture() {
    for (flaw, bytes) in flawed() {
        let (source, copy) = (file(&bytes), file(b""));
        assert!(find_flaws(&source, LIMITS).unwrap().contains(&flaw), "{flaw}");
        mend(&source, &copy, LIMITS).unwrap();
        assert!(find_flaws(&copy, LIMITS).unwrap().is_empty() && pixels(&copy) == pixels(&source), "{flaw}");
        let shown = pixels(dcmtk("dcmj2pnm +op", &copy).unwrap_or_else(|| panic!("{flaw}")));
        assert!(difference(&shown, &retina(Some(0))).1 < 3.0, "{flaw}");
    }
}

#[test]
fn a_message_is_read_past_its_flaws() {
    let open_item = &b"\x08\0\x18\x22SQ\0\0\xFF\xFF\xFF\xFF\xFE\xFF\0\xE0\xFF\xFF\xFF\xFF"[..];
    for flawed in [
        &[open_item, b"\xFE\xFF\xDD\xE0\0\0\0\0"].concat()[..],
        &[open_item, b"\xFE\xFF\x0D\xE0\0\0\0\0"].concat(),
        b"\x08\0\x70\0\x04\0\0\0Test",
        b"\x08\0\x70\0XX\x04\0Test",
    ] {
        let message = [b"\x08\0\x60\0CS\x02\0OP", flawed, b"\x10\0\x20\0LO\x02\0P1"].concat();
        let object = dataset::read(&message, EXPLICIT, LIMITS).unwrap();
        assert_eq!(object.get(tags::PATIENT_ID).unwrap().to_str().unwrap(), "P1");
    }
}

#[test]
fn sound_objects_and_what_archives_put_up_with_have_no_flaw() {
    let object = photograph(&scene(3, 3));
    let text_for_sequence =
        fundusgate_imaging::build::element(tags::LENSES_CODE_SEQUENCE, dicom_core::VR::LO, "A");
    let odd_ones = [
        part10(&with(object.clone(), [text_for_sequence]), EXPLICIT),
        [part10(&object, EXPLICIT), vec![0; 16]].concat(),
    ];
    for bytes in [IMPLICIT, EXPLICIT, BIG_ENDIAN, DEFLATED]
        .map(|syntax| part10(&object, syntax))
        .iter()
        .chain(&odd_ones)
    {
        assert!(find_flaws(file(bytes), LIMITS).unwrap().is_empty());
    }
}

#[test]
fn pixels_that_break_off_are_closed_and_attributes_that_do_cannot_be() {
    let (object, jpeg) = (photograph(&retina(Some(0))), encoded(retina(Some(0)), ImageFormat::Jpeg));
    for whole in [part10(&object, EXPLICIT), part10(&with(object.clone(), [fragments([jpeg])]), BASELINE)] {
        let (cut, copy) = (&whole[..whole.len() - 501], file(b""));
        assert!(find_flaws(file(cut), LIMITS).unwrap().contains(&Flaw::CutShort));
        mend(file(cut), &copy, LIMITS).unwrap();
        assert!(dcmtk("dcmconv", &copy).is_some() && contains(&read(&copy), &cut[cut.len() - 500..]));
        assert!(find_flaws(file(&whole[..place_of(&whole, b"RGB ") + 2]), LIMITS).is_err());
    }
}

#[test]
fn mending_any_damage_fails_or_gives_a_well_formed_copy() {
    let (samples, input, output) = (flawed(), file(b""), file(b""));
    proptest!(seeded(1000), |(sample in 0..samples.len(), place in 300..600usize, byte: u8)| {
        let mut bytes = samples[sample].1.clone();
        bytes[place] = byte;
        std::fs::write(&input, &bytes).unwrap();
        if mend(&input, &output, LIMITS).is_ok() {
            prop_assert_eq!(read(&output).len() % 2, 0);
            prop_assert!(find_flaws(&output, LIMITS).is_ok_and(|flaws| !flaws.contains(&Flaw::OddLength)));
        }
    });
}
