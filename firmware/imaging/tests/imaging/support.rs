//! Small objects made on the spot, and DCMTK as a second opinion.

use std::ffi::OsStr;
use std::io::Cursor;
use std::process::Command;

use dicom_core::VR;
use dicom_core::value::PixelFragmentSequence;
use dicom_dictionary_std::{tags, uids};
use dicom_object::InMemDicomObject;
use dicom_object::mem::InMemElement;
pub use fundusgate_imaging::build::text;
use fundusgate_imaging::build::{element, item};
use fundusgate_imaging::{Charset, Limits, dataset, decode, file_header};
use image::{ImageFormat, RgbImage};
use proptest::test_runner::{Config, RngSeed};
use tempfile::{NamedTempFile, TempPath};

pub const LIMITS: &Limits = &Limits { max_pixels: 4_000_000, max_nesting: 32 };
pub const IMPLICIT: &str = "1.2.840.10008.1.2";
pub const EXPLICIT: &str = "1.2.840.10008.1.2.1";
pub const DEFLATED: &str = "1.2.840.10008.1.2.1.99";
pub const BIG_ENDIAN: &str = "1.2.840.10008.1.2.2";
pub const BASELINE: &str = "1.2.840.10008.1.2.4.50";
pub const LOSSLESS: &str = "1.2.840.10008.1.2.4.70";
pub const OP: &str = uids::OPHTHALMIC_PHOTOGRAPHY8_BIT_IMAGE_STORAGE;

pub fn seeded(cases: u32) -> Config {
    Config { cases, rng_seed: RngSeed::Fixed(1), failure_persistence: None, ..Config::default() }
}

pub fn file(bytes: &[u8]) -> TempPath {
    let path = NamedTempFile::new().expect("a temporary file").into_temp_path();
    std::fs::write(&path, bytes).expect("a temporary file");
    path
}

pub fn read(path: &TempPath) -> Vec<u8> {
    std::fs::read(path).expect("a written file")
}

/// Reddish, with gradients, edges and noise, and a black margin for the run modes.
pub fn scene(width: u32, height: u32) -> RgbImage {
    RgbImage::from_fn(width, height, |x, y| {
        let noise = (x * 7919 + y * y % 11 * 1049) % 11;
        let level =
            [150 + x * 60 / width + noise, 50 + y * 60 / height + (x / 9 + y / 7) % 2 * 30, 30 + noise];
        image::Rgb(if x < width / 8 { [0; 3] } else { level.map(|level| level as u8) })
    })
}

/// A vignetted orange disc with vessels and a bright spot, on `surround`, or filling the frame.
pub fn retina(surround: Option<u8>) -> RgbImage {
    RgbImage::from_fn(150, 112, |x, y| {
        let (x, y) = (x as f32 - 75.0, y as f32 - 56.0);
        let vessel = 0.15 * (x / 9.0 + (y / 7.0).sin()).sin().powi(8);
        let light = 1.0 - x.hypot(y) / 220.0 - vessel + 0.3 * (-(x - 30.0).hypot(y - 8.0) / 8.0).exp();
        match surround {
            Some(level) if x.hypot(y) > 54.0 => image::Rgb([level; 3]),
            _ => image::Rgb([190.0, 95.0, 40.0].map(|level| (level * light) as u8)),
        }
    })
}

/// With an EXIF segment that holds only this orientation.
pub fn with_orientation(jpeg: &[u8], orientation: u8) -> Vec<u8> {
    let exif = b"\xFF\xE1\0\x22Exif\0\0MM\0\x2A\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0";
    [&jpeg[..2], exif, &[orientation, 0, 0, 0, 0, 0, 0], &jpeg[2..]].concat()
}

pub fn place_of(bytes: &[u8], wanted: &[u8]) -> usize {
    bytes.windows(wanted.len()).position(|window| window == wanted).expect("the bytes looked for")
}

pub fn encoded(image: impl Into<image::DynamicImage>, format: ImageFormat) -> Vec<u8> {
    let mut bytes = Cursor::new(Vec::new());
    image.into().write_to(&mut bytes, format).expect("an encodable picture");
    bytes.into_inner()
}

pub fn photograph(pixels: &RgbImage) -> InMemDicomObject {
    let numbers = [
        (tags::SAMPLES_PER_PIXEL, 3),
        (tags::PLANAR_CONFIGURATION, 0),
        (tags::ROWS, pixels.height() as u16),
        (tags::COLUMNS, pixels.width() as u16),
        (tags::BITS_ALLOCATED, 8),
        (tags::BITS_STORED, 8),
        (tags::HIGH_BIT, 7),
        (tags::PIXEL_REPRESENTATION, 0),
    ];
    let mut object = item(numbers.map(|(tag, number)| element(tag, VR::US, number)));
    object.extend([
        text(tags::SOP_CLASS_UID, OP),
        text(tags::SOP_INSTANCE_UID, "1.2.3.4"),
        text(tags::STUDY_INSTANCE_UID, "1.2.3"),
        text(tags::STUDY_DATE, "20260914"),
        text(tags::STUDY_TIME, "1015"),
        text(tags::PHOTOMETRIC_INTERPRETATION, "RGB"),
        element(tags::PIXEL_DATA, VR::OB, pixels.to_vec()),
    ]);
    object
}

pub fn with(
    mut object: InMemDicomObject,
    elements: impl IntoIterator<Item = InMemElement>,
) -> InMemDicomObject {
    object.extend(elements);
    object
}

pub fn fragments(parts: impl IntoIterator<Item = Vec<u8>>) -> InMemElement {
    InMemElement::new(tags::PIXEL_DATA, VR::OB, PixelFragmentSequence::new_fragments(Vec::from_iter(parts)))
}

pub fn bare(object: &InMemDicomObject, transfer_syntax: &str) -> Vec<u8> {
    dataset::write(object, transfer_syntax, &Charset::utf8()).expect("a writable object")
}

pub fn part10(object: &InMemDicomObject, transfer_syntax: &str) -> Vec<u8> {
    [file_header(OP, "1.2.3.4", transfer_syntax), bare(object, transfer_syntax)].concat()
}

pub fn pixels(path: impl AsRef<std::path::Path>) -> RgbImage {
    let path = path.as_ref();
    decode(path, LIMITS, None).unwrap_or_else(|error| panic!("{}: {error}", path.display())).pixels
}

/// Runs a DCMTK converter such as `dcmcjpeg +e1`.
pub fn dcmtk(command: &str, input: impl AsRef<OsStr>) -> Option<TempPath> {
    let (mut words, output) = (command.split(' '), file(b""));
    let run = Command::new(words.next()?).args(words).arg(input).arg(&output).output();
    run.expect("these tests need Debian's dcmtk").status.success().then_some(output)
}

/// The largest and the mean difference in level.
pub fn difference(a: &[u8], b: &[u8]) -> (u8, f64) {
    assert_eq!(a.len(), b.len());
    let each = || a.iter().zip(b).map(|(a, b)| a.abs_diff(*b));
    (each().max().unwrap_or(0), each().map(f64::from).sum::<f64>() / a.len() as f64)
}

pub fn contains(bytes: &[u8], wanted: impl AsRef<[u8]>) -> bool {
    bytes.windows(wanted.as_ref().len()).any(|window| window == wanted.as_ref())
}
