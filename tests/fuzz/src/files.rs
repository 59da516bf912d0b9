//! DICOM files for the targets whose parser reads from disk.

use dicom_core::VR;
use dicom_core::value::PixelFragmentSequence;
use dicom_dictionary_std::tags;
use dicom_object::InMemDicomObject;
use dicom_object::mem::InMemElement;
use fundusgate_imaging::build::{element, item, text};
use fundusgate_imaging::{Charset, Limits, Picture, dataset, decode, file_header, transcode};
use tempfile::{NamedTempFile, TempPath};

/// Small, so that what is permitted is quick.
pub const LIMITS: &Limits = &Limits { max_pixels: 64 * 64, max_nesting: 8 };
pub const IMPLICIT: &str = "1.2.840.10008.1.2";
pub const EXPLICIT: &str = "1.2.840.10008.1.2.1";
pub const BIG_ENDIAN: &str = "1.2.840.10008.1.2.2";
pub const LOSSLESS: &str = "1.2.840.10008.1.2.4.70";

pub fn file(bytes: &[u8]) -> TempPath {
    let mut file = NamedTempFile::new().expect("a temporary file");
    std::io::Write::write_all(&mut file, bytes).expect("room for it");
    file.into_temp_path()
}

pub fn part10(data_set: &[u8], transfer_syntax: &str) -> Vec<u8> {
    [&file_header("1.2", "1.3", transfer_syntax), data_set].concat()
}

pub fn encoded(object: &InMemDicomObject, transfer_syntax: &str) -> Vec<u8> {
    dataset::write(object, transfer_syntax, &Charset::utf8()).expect("a writable object")
}

/// A picture of 4 by 2 with these further attributes.
pub fn picture(photometric: &str, samples: u16, bits: u16, more: &[InMemElement]) -> InMemDicomObject {
    let numbers = [
        (2, samples),
        (6, 0),
        (0x10, 2),
        (0x11, 4),
        (0x100, bits),
        (0x101, bits),
        (0x102, bits - 1),
        (0x103, 0),
    ];
    let mut object = item(numbers.map(|(tag, number)| element((0x28, tag).into(), VR::US, number)));
    object.extend([
        text(tags::SOP_CLASS_UID, "1.2.840.10008.5.1.4.1.1.7"),
        text(tags::SOP_INSTANCE_UID, "1.3"),
        text(tags::PHOTOMETRIC_INTERPRETATION, photometric),
    ]);
    object.extend(more.to_vec());
    object
}

pub fn fragments(frames: &[&[u8]]) -> InMemElement {
    let frames: Vec<_> = frames.iter().map(|frame| frame.to_vec()).collect();
    InMemElement::new(tags::PIXEL_DATA, VR::OB, PixelFragmentSequence::new_fragments(frames))
}

/// Decodes at full size and reduced, and converts. Whatever is accepted must stay the same picture.
pub fn check_picture(path: &TempPath, min_side: u32, target: &str) -> bool {
    let [full, reduced] = [None, Some(min_side)].map(|side| decode(path, LIMITS, side));
    assert!(!full.as_ref().is_err_and(|error| error.is_io()), "the disk is blamed for the file");
    let Ok(full) = full else { return false };
    let size = |picture: &Picture| (picture.full_width, picture.full_height);
    let ((width, height), reduced) = (size(&full), reduced.expect("a sound picture can be reduced"));
    assert!(u64::from(width * height) <= LIMITS.max_pixels);
    assert_eq!([full.pixels.dimensions(), size(&reduced)], [(width, height); 2]);
    assert!(
        [1, 2, 4, 8].map(|factor| (width / factor, height / factor)).contains(&reduced.pixels.dimensions())
    );
    let copy = file(b"");
    if transcode(path, &copy, target, LIMITS).is_ok() {
        assert!(
            decode(&copy, LIMITS, None).expect("a readable copy").pixels == full.pixels,
            "the copy differs"
        );
    }
    true
}
