//! Every frame is read, however the tags count them.

use std::path::Path;

use dicom_core::VR;
use dicom_dictionary_std::tags;
use fundusgate_imaging::build::element;
use fundusgate_imaging::{MAX_FRAMES, decode, decode_frames, transcode};
use image::{ImageFormat, RgbImage};

use crate::support::*;

fn frame(number: u8) -> RgbImage {
    let mut picture = retina(Some(0));
    picture.pixels_mut().take(150 * 16).for_each(|pixel| pixel.0 = [number * 10; 3]);
    picture
}

fn jpeg(number: u8) -> Vec<u8> {
    encoded(frame(number), ImageFormat::Jpeg)
}

/// Each frame's number, or `None` for an error.
fn numbers(path: &Path) -> Vec<Option<u8>> {
    let frames = decode_frames(path, LIMITS, None).expect("a file with frames");
    frames.map(|frame| Some((frame.ok()?.pixels.get_pixel(4, 4)[0] + 5) / 10)).collect()
}

#[test]
fn the_data_says_how_many_frames_there_are() {
    let raw = element(tags::PIXEL_DATA, VR::OB, [frame(1).to_vec(), frame(2).to_vec()].concat());
    let divided = [jpeg(1), jpeg(2)].map(|jpeg| jpeg.chunks(400).map(Vec::from).collect::<Vec<_>>()).concat();
    for (data, syntax) in [
        (raw, EXPLICIT),
        (fragments([jpeg(1), jpeg(2)]), BASELINE),
        (fragments(divided), BASELINE),
        (fragments([[jpeg(1), jpeg(2)].concat()]), BASELINE),
    ] {
        let stating = |count| {
            file(&part10(
                &with(photograph(&frame(0)), [data.clone(), text(tags::NUMBER_OF_FRAMES, count)]),
                syntax,
            ))
        };
        for count in ["", "0", "1", "2"] {
            let (source, copy) = (stating(count), file(b""));
            transcode(&source, &copy, LOSSLESS, LIMITS).unwrap();
            assert_eq!([numbers(&source), numbers(&copy)], [[Some(1), Some(2)]; 2], "{syntax}: {count}");
            assert_eq!(numbers(&dcmtk("dcmdjpeg", &copy).unwrap()), [Some(1), Some(2)]);
        }
        assert_eq!(numbers(&stating("5")), [Some(1), Some(2), None]);
    }
}

#[test]
fn run_length_frames_are_counted_too() {
    let raw = element(tags::PIXEL_DATA, VR::OB, [frame(1).to_vec(), frame(2).to_vec()].concat());
    let native =
        file(&part10(&with(photograph(&frame(0)), [raw, text(tags::NUMBER_OF_FRAMES, "2")]), EXPLICIT));
    let mut bytes = read(&dcmtk("dcmcrle", &native).unwrap());
    let count = place_of(&bytes, b"\x28\0\x08\0IS") + 8;
    bytes[count] = b'1';
    assert_eq!(numbers(&file(&bytes)), [Some(1), Some(2)]);
}

#[test]
fn a_bad_frame_is_an_error_in_its_place_and_padding_is_not() {
    let compressed = |parts: &[Vec<u8>]| {
        numbers(&file(&part10(&with(photograph(&frame(0)), [fragments(parts.to_vec())]), BASELINE)))
    };
    assert_eq!(compressed(&[jpeg(1), jpeg(2)[..1500].to_vec(), jpeg(3)]), [Some(1), None, Some(3)]);
    assert_eq!(compressed(&[jpeg(1), Vec::new(), vec![0; 64]]), [Some(1)]);
    let preview = encoded(scene(16, 12), ImageFormat::Jpeg);
    assert_eq!(numbers(&file(&[jpeg(1), preview, jpeg(2)].concat())), [Some(1), Some(2)]);

    let followed_by = |spare: &[u8]| {
        let raw = element(tags::PIXEL_DATA, VR::OB, [frame(1).as_raw(), spare].concat());
        numbers(&file(&part10(&with(photograph(&frame(0)), [raw]), EXPLICIT)))
    };
    assert_eq!(followed_by(&[0; 5000]), [Some(1)]);
    assert_eq!(followed_by(&frame(2).as_raw()[..30_000]), [Some(1), None]);
}

#[test]
fn one_error_stands_for_the_frames_past_the_limit() {
    let errors = |count| {
        let object = file(&part10(&with(photograph(&frame(0)), [fragments(vec![jpeg(1); count])]), BASELINE));
        let frames = decode_frames(&object, LIMITS, Some(8)).unwrap().enumerate();
        frames.filter_map(|(index, frame)| Some((index, frame.err()?.to_string()))).collect::<Vec<_>>()
    };
    assert_eq!(errors(MAX_FRAMES), []);
    assert!(matches!(&errors(40)[..], [(MAX_FRAMES, cause)] if cause.contains("limit of 16")));
}

#[test]
fn a_format_that_cannot_be_read_is_named() {
    for (brand, name) in [("heic", "HEIC"), ("mif1", "HEIC"), ("avif", "AVIF")] {
        let error =
            decode(file(format!("\0\0\0\x18ftyp{brand}\0\0\0\0").as_bytes()), LIMITS, None).unwrap_err();
        assert!(error.to_string().contains(name));
    }
}
