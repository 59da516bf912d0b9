//! The Image Pixel module with uncompressed and run-length frames. The first byte picks the transfer syntax.
#![no_main]

use dicom_core::{PrimitiveValue, Tag, VR};
use dicom_dictionary_std::tags;
use fundusgate_fuzz::files::*;
use fundusgate_fuzz::target;
use fundusgate_imaging::build::{element, text};

target!(seeds, run);

const SYNTAXES: [&str; 4] = [EXPLICIT, BIG_ENDIAN, "1.2.840.10008.1.2.5", "1.2.840.10008.1.2.1.98"];

fn run(input: &[u8]) -> bool {
    let Some((&choice, data_set)) = input.split_first() else { return false };
    let target = if choice & 4 == 0 { LOSSLESS } else { IMPLICIT };
    check_picture(&file(&part10(data_set, SYNTAXES[usize::from(choice & 3)])), 1, target)
}

fn seeds() -> Vec<Vec<u8>> {
    let native = |bytes: u8| element(tags::PIXEL_DATA, VR::OW, Vec::from_iter(0..bytes));
    let descriptor = || PrimitiveValue::U16([2, 1, 16].into_iter().collect());
    let mut palette = vec![native(8)];
    for colour in 1..=3 {
        palette.push(element(Tag(0x28, 0x1100 + colour), VR::US, descriptor()));
        palette.push(element(Tag(0x28, 0x1200 + colour), VR::OW, vec![1u8, 2, 3, 4]));
    }
    let mut runs = [3u32, 64, 70, 76].map(u32::to_le_bytes).concat();
    runs.resize(64, 0);
    runs.extend([128, 1, 5, 6, 251, 9].repeat(3));
    let two_frames = text(tags::NUMBER_OF_FRAMES, "2");
    [
        (0, picture("RGB", 3, 8, &[native(48), two_frames.clone()])),
        (0, picture("YBR_FULL_422", 3, 8, &[native(16)])),
        (0, picture("PALETTE COLOR", 1, 8, &palette)),
        (1, picture("MONOCHROME1", 1, 16, &[native(16)])),
        (1, picture("RGB", 3, 8, &[native(24), element(tags::PLANAR_CONFIGURATION, VR::US, 1u16)])),
        (2, picture("YBR_FULL", 3, 8, &[fragments(&[&runs, &runs]), two_frames])),
        (3, picture("RGB", 3, 8, &[fragments(&[&[9; 24]])])),
    ]
    .map(|(choice, object)| [vec![choice], encoded(&object, SYNTAXES[usize::from(choice)])].concat())
    .into()
}
