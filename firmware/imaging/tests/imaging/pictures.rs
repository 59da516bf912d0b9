use dicom_core::{Tag, VR};
use dicom_dictionary_std::tags;
use fundusgate_imaging::build::{element, item, sequence};
use fundusgate_imaging::{DecodeError, Limits, dataset, decode, pixel_digest, read_header, transcode};
use image::{DynamicImage, ImageFormat, RgbImage, imageops};
use proptest::prelude::*;

use crate::support::*;

#[test]
fn every_lossless_encoding_gives_the_same_pixels() {
    let picture = scene(67, 45);
    let original = file(&part10(&photograph(&picture), EXPLICIT));
    let predictors = (1..=7).map(|predictor| format!("dcmcjpeg +el +sv {predictor}"));
    let others = [
        "dcmcjpeg +e1 +fs 1",
        "dcmconv +tb",
        "dcmconv +td",
        "dcmconv +ti -F",
        "dcmconv +tb -F",
        "dcmcrle",
        "dcmcjpls +il",
        "dcmcjpls +is",
    ];
    for command in predictors.chain(others.map(String::from)) {
        assert!(pixels(dcmtk(&command, &original).unwrap()) == picture, "{command}");
    }
    let deep = DynamicImage::from(picture.clone()).into_rgba16();
    for format in [ImageFormat::Png, ImageFormat::Tiff] {
        assert!(pixels(file(&encoded(deep.clone(), format))) == picture, "{format:?}");
    }
}

#[test]
fn a_reduced_jpeg_is_the_full_one_box_filtered() {
    let original = file(&part10(&photograph(&scene(203, 157)), EXPLICIT));
    for sampling in ["+s4", "+s2", "+np", "+cr", "+ep"] {
        let jpeg = dcmtk(&format!("dcmcjpeg +eb {sampling}"), &original).unwrap();
        let plain = file(&encoded(pixels(&jpeg), ImageFormat::Png));
        for (min_side, size) in [(79, (203, 157)), (78, (101, 78)), (39, (50, 39)), (1, (25, 19))] {
            let [fast, slow] = [&jpeg, &plain].map(|path| decode(path, LIMITS, Some(min_side)).unwrap());
            assert_eq!((fast.pixels.dimensions(), fast.full_width, fast.full_height), (size, 203, 157));
            let (_, mean) = difference(&fast.pixels, &slow.pixels);
            assert!(mean < 1.3, "{sampling} at {min_side} differs by {mean}");
        }
    }
}

#[test]
fn a_jpeg_tagged_rgb_is_still_ycbcr_even_without_its_jfif_marker() {
    let jpeg = encoded(scene(64, 48), ImageFormat::Jpeg);
    for stream in [jpeg.clone(), [&jpeg[..2], &jpeg[20..]].concat()] {
        let object = with(photograph(&scene(64, 48)), [fragments(stream.chunks(200).map(Vec::from))]);
        assert!(pixels(file(&part10(&object, BASELINE))) == pixels(file(&jpeg)));
    }
}

#[test]
fn a_jpeg_with_a_part_missing_is_an_error_even_if_it_ends_properly() {
    let original = file(&part10(&photograph(&scene(160, 120)), EXPLICIT));
    for command in ["dcmcjpeg +eb", "dcmcjpeg +ep", "dcmcjpeg +e1", "dcmcjpls"] {
        let whole = read(&dcmtk(command, &original).unwrap());
        let start = whole.windows(3).position(|bytes| bytes == [0xFF, 0xD8, 0xFF]).unwrap();
        let jpeg = &whole[start..whole.len() - 8];
        let (third, half) = (jpeg.len() / 3, jpeg.len() / 2);
        for min_side in [None, Some(50)] {
            assert!(decode(file(jpeg), LIMITS, min_side).is_ok());
            for broken in [
                &jpeg[..half],
                &[&jpeg[..half], &[0xFF, 0xD9]].concat(),
                &[&jpeg[..jpeg.len() - 40], &[0xFF, 0xD9]].concat(),
                &[&jpeg[..third], &jpeg[half..]].concat(),
            ] {
                let outcome = decode(file(broken), LIMITS, min_side).map(|_| ());
                assert!(matches!(outcome, Err(DecodeError::Corrupt(_))), "{command}: {outcome:?}");
            }
        }
    }
}

#[test]
fn a_whole_jpeg_needs_no_end_marker() {
    let original = file(&part10(&photograph(&scene(67, 45)), EXPLICIT));
    for command in ["dcmcjpeg +eb", "dcmcjpeg +e1", "dcmcjpls"] {
        let compressed = dcmtk(command, &original).unwrap();
        let bytes = read(&compressed);
        let end = bytes.windows(2).rposition(|pair| pair == [0xFF, 0xD9]).unwrap();
        assert!(
            pixels(file(&bytes[place_of(&bytes, b"\xFF\xD8\xFF")..end])) == pixels(&compressed),
            "{command}"
        );
    }
}

#[test]
fn a_point_transform_loses_only_the_low_bits() {
    let picture = scene(67, 45);
    let original = file(&part10(&photograph(&picture), EXPLICIT));
    let shifted = dcmtk("dcmcjpeg +el +pt 1", &original).unwrap();
    assert!(pixels(shifted).iter().copied().eq(picture.iter().map(|level| level & !1)));
}

#[test]
fn exif_orientation_turns_a_plain_jpeg_upright() {
    let jpeg = encoded(scene(64, 48), ImageFormat::Jpeg);
    let exif = b"\xFF\xE1\0\x22Exif\0\0MM\0\x2A\0\0\0\x08\0\x01\x01\x12\0\x03\0\0\0\x01\0\x06\0\0\0\0\0\0";
    let turned = decode(file(&[&jpeg[..2], exif, &jpeg[2..]].concat()), LIMITS, None).unwrap();
    assert_eq!((turned.full_width, turned.full_height), (48, 64));
    assert!(turned.pixels == imageops::rotate90(&pixels(file(&jpeg))));
}

#[test]
fn grey_is_not_colour_but_dark_is() {
    let colour =
        |image: RgbImage| decode(file(&encoded(image, ImageFormat::Jpeg)), LIMITS, None).unwrap().colour;
    assert!(colour(scene(64, 48)));
    assert!(!colour(DynamicImage::from(scene(64, 48)).grayscale().into_rgb8()));
    assert!(colour(RgbImage::from_pixel(64, 48, image::Rgb([5; 3]))));
}

#[test]
fn the_pixel_limit_holds_for_every_format() {
    let (picture, limits) = (scene(64, 48), Limits { max_pixels: 64 * 48 - 1, ..*LIMITS });
    let plain = [ImageFormat::Jpeg, ImageFormat::Png, ImageFormat::Tiff]
        .map(|format| encoded(picture.clone(), format));
    let understated = with(photograph(&scene(8, 8)), [fragments([plain[0].clone()])]);
    for bytes in
        plain.into_iter().chain([part10(&photograph(&picture), EXPLICIT), part10(&understated, BASELINE)])
    {
        assert!(matches!(decode(file(&bytes), &limits, None), Err(DecodeError::TooLarge { .. })));
    }
}

#[test]
fn the_digest_follows_the_pixels_alone() {
    let digest = |object, syntax| pixel_digest(file(&part10(&object, syntax)), LIMITS).unwrap();
    let first = digest(photograph(&scene(8, 8)), EXPLICIT);
    assert_eq!(first, digest(with(photograph(&scene(8, 8)), [text(tags::SOP_INSTANCE_UID, "9")]), DEFLATED));
    assert_ne!(first, digest(photograph(&imageops::rotate180(&scene(8, 8))), EXPLICIT));
}

#[test]
fn transcoding_keeps_private_attributes_and_the_lossy_flag() {
    let private = [
        text(Tag(0x7001, 0x10), "VENDOR"),
        element(Tag(0x7001, 0x1001), VR::UL, 0x0102_0304u32),
        sequence(Tag(0x7001, 0x1002), [item([text(tags::PATIENT_NAME, "Müller")])]),
        text(Tag(0x7FE1, 0x10), "AFTER THE PIXELS"),
    ];
    let object = with(photograph(&scene(16, 16)), private.clone());
    let jpeg = with(object.clone(), [fragments([encoded(scene(16, 16), ImageFormat::Jpeg)])]);
    for (object, syntax, lossy) in [(object, BIG_ENDIAN, None), (jpeg, BASELINE, Some("01"))] {
        let copy = file(b"");
        transcode(file(&part10(&object, syntax)), &copy, EXPLICIT, LIMITS).unwrap();
        let after = dataset::read_file(&copy, LIMITS).unwrap();
        assert!(contains(&read(&copy), "Müller") && contains(&read(&copy), "AFTER THE PIXELS"));
        assert_eq!(after.get(Tag(0x7001, 0x1001)).unwrap().to_int::<u32>().unwrap(), 0x0102_0304);
        assert_eq!(
            after.get(tags::LOSSY_IMAGE_COMPRESSION).map(|flag| flag.to_str().unwrap()).as_deref(),
            lossy
        );
    }
}

#[test]
fn text_in_place_of_a_sequence_never_makes_an_unreadable_copy() {
    let object =
        with(photograph(&scene(2, 2)), [element(tags::ANATOMIC_REGION_SEQUENCE, VR::LO, "Left retina")]);
    let (source, copy) = (file(&part10(&object, BIG_ENDIAN)), file(b""));
    let refusal = transcode(&source, &copy, IMPLICIT, LIMITS).unwrap_err();
    assert!(refusal.to_string().contains("(0008,2218) should be a sequence") && !refusal.is_io());
    transcode(&source, &copy, EXPLICIT, LIMITS).unwrap();
    assert!(pixels(&copy) == scene(2, 2));
}

#[test]
fn endless_frames_are_not_converted() {
    let frames =
        [fragments([encoded(scene(16, 16), ImageFormat::Jpeg)]), text(tags::NUMBER_OF_FRAMES, "9000000")];
    let source = file(&part10(&with(photograph(&scene(16, 16)), frames), BASELINE));
    for target in [EXPLICIT, LOSSLESS] {
        assert!(transcode(&source, file(b""), target, LIMITS).unwrap_err().to_string().contains("4 GiB"));
    }
}

#[test]
fn no_damage_makes_a_reader_panic() {
    let original = file(&part10(&photograph(&scene(24, 18)), EXPLICIT));
    let commands = [
        "dcmconv +tb",
        "dcmconv +td",
        "dcmcrle",
        "dcmcjpeg +eb",
        "dcmcjpeg +ep",
        "dcmcjpeg +el",
        "dcmcjpls +is",
        "dcmcjpls +en +il",
    ];
    let samples = commands.map(|command| read(&dcmtk(command, &original).unwrap()));
    let (input, output) = (file(b""), file(b""));
    proptest!(seeded(3000), |(sample in 0..samples.len(), changes in prop::collection::vec(any::<(usize, u8)>(), 1..4))| {
        let mut bytes = samples[sample].clone();
        for (place, byte) in changes {
            let place = 128 + place % (bytes.len() - 128);
            bytes[place] = byte;
        }
        std::fs::write(&input, &bytes).unwrap();
        _ = read_header(&input, LIMITS);
        if let Ok(picture) = decode(&input, LIMITS, Some(8)) {
            prop_assert!(u64::from(picture.full_width) * u64::from(picture.full_height) <= LIMITS.max_pixels);
        }
        _ = std::fs::remove_file(&output);
        prop_assert_eq!(transcode(&input, &output, LOSSLESS, LIMITS).is_ok(), output.exists());

    });
}
