use dicom_dictionary_std::tags;
use fundusgate_imaging::{HeaderError, dataset, read_header, stow};
use image::ImageFormat;

use crate::support::*;

const JSON: &str = r#"[{
    "00080008": {"vr": "CS", "Value": ["ORIGINAL", "PRIMARY", null, "COLOR"]},
    "00080016": {"vr": "UI", "Value": ["1.2.840.10008.5.1.4.1.1.77.1.5.1"]},
    "00080018": {"vr": "UI", "Value": ["1.2.3.4"]},
    "00082218": {"vr": "SQ", "Value": [{"00080104": {"vr": "LO", "Value": ["R&D"]}}]},
    "00090010": {"vr": "LO", "Value": ["VENDOR"]},
    "00091001": {"vr": "OB", "InlineBinary": "AQI="},
    "00100010": {"vr": "PN", "Value": [{"Alphabetic": "Zoë^Ann", "Ideographic": "山田"}]},
    "00200013": {"vr": "IS", "Value": [7]},
    "0022000C": {"vr": "FL", "Value": [45.0]},
    "7FE00010": {"vr": "OB", "BulkDataURI": "cid:1"}}]"#;

const XML: &str = r#"<?xml version="1.0"?><NativeDicomModel xmlns="http://dicom.nema.org/PS3.19/models/NativeDICOM">
    <DicomAttribute tag="00080008" vr="CS">
      <Value number="1">ORIGINAL</Value><Value number="2">PRIMARY</Value><Value number="4">COLOR</Value>
    </DicomAttribute>
    <DicomAttribute tag="00080016" vr="UI"><Value number="1">1.2.840.10008.5.1.4.1.1.77.1.5.1</Value></DicomAttribute>
    <DicomAttribute tag="00080018" vr="UI"><Value number="1">1.2.3.4</Value></DicomAttribute>
    <DicomAttribute tag="00082218" vr="SQ"><Item number="1">
      <DicomAttribute tag="00080104" vr="LO"><Value number="1">R&amp;D</Value></DicomAttribute>
    </Item></DicomAttribute>
    <DicomAttribute tag="00090001" vr="OB" privateCreator="VENDOR"><InlineBinary>AQI=</InlineBinary></DicomAttribute>
    <DicomAttribute tag="00100010" vr="PN"><PersonName number="1">
      <Alphabetic><FamilyName>Zo&#235;</FamilyName><GivenName>Ann</GivenName></Alphabetic>
      <Ideographic><FamilyName>山田</FamilyName></Ideographic>
    </PersonName></DicomAttribute>
    <DicomAttribute tag="00200013" vr="IS"><Value number="1">7</Value></DicomAttribute>
    <DicomAttribute tag="0022000C" vr="FL"><Value number="1">45</Value></DicomAttribute>
    <DicomAttribute tag="7FE00010" vr="OB"><BulkData uri="cid:1"/></DicomAttribute></NativeDicomModel>"#;

#[test]
fn json_and_xml_with_a_picture_make_the_same_file() {
    let both = [
        stow::from_json(JSON.as_bytes(), LIMITS).unwrap().remove(0),
        stow::from_xml(XML.as_bytes(), LIMITS).unwrap(),
    ];
    for (format, syntax) in [(ImageFormat::Jpeg, BASELINE), (ImageFormat::Png, LOSSLESS)] {
        let bulk = file(&encoded(scene(33, 21), format));
        let [first, second] = both.each_ref().map(|metadata| {
            let made = file(b"");
            assert_eq!(metadata.bulk_data_uri(), Some("cid:1"));
            metadata.write(Some(&bulk), &made, LIMITS).unwrap();
            made
        });
        assert_eq!(read(&first), read(&second));
        let header = read_header(&first, LIMITS).unwrap();
        assert_eq!((header.patient_name.as_str(), header.transfer_syntax.as_str()), ("Zoë^Ann=山田", syntax));
        assert_eq!((header.instance_number.as_str(), header.facts.field_of_view_degrees), ("7", Some(45.0)));
        assert_eq!(contains(&read(&first), read(&bulk)), format == ImageFormat::Jpeg);
        assert!(difference(&pixels(dcmtk("dcmdjpeg", &first).unwrap()), &pixels(&bulk)).1 < 0.6);
    }
}

#[test]
fn json_may_leave_out_vrs_and_arrays() {
    let json = br#"{
        "00080016": {"Value": ["1.2"]},
        "00080018": {"vr": "UI", "Value": "1.2.3"},
        "00100010": {"vr": "PN", "Value": ["Alder^Ana"]},
        "00181065": {"vr": "DS", "Value": [1, null, 3]},
        "00280010": {"vr": "US", "Value": ["5"]}}"#;
    let made = file(b"");
    stow::from_json(json, LIMITS).unwrap()[0].write(None, &made, LIMITS).unwrap();
    let object = dataset::read_file(&made, LIMITS).unwrap();
    let values = [
        tags::SOP_CLASS_UID,
        tags::SOP_INSTANCE_UID,
        tags::PATIENT_NAME,
        tags::FRAME_TIME_VECTOR,
        tags::ROWS,
    ]
    .map(|tag| object.get(tag).unwrap().to_str().unwrap());
    assert_eq!(values, ["1.2", "1.2.3", "Alder^Ana", r"1\\3", "5"]);
}

#[test]
fn bad_metadata_and_bulk_data_are_refused() {
    let metadata = stow::from_json(JSON.as_bytes(), LIMITS).unwrap().remove(0);
    let jpeg = encoded(scene(64, 64), ImageFormat::Jpeg);
    for bulk in [None, Some(file(b"GIF89a")), Some(file(&jpeg[..jpeg.len() - 50]))] {
        assert!(metadata.write(bulk.as_deref(), file(b""), LIMITS).is_err());
    }
    let deep_json = format!("{}{{}}{}", r#"{"00082218":{"vr":"SQ","Value":["#.repeat(33), "]}}".repeat(33));
    assert!(matches!(stow::from_json(deep_json.as_bytes(), LIMITS), Err(HeaderError::TooDeep(32))));
    assert!(matches!(
        stow::from_xml("<a>".repeat(100_000).as_bytes(), LIMITS),
        Err(HeaderError::TooDeep(32))
    ));
    for broken in [XML.replace("&amp;", "&secret;"), XML.replace(">45<", ">secret<")] {
        assert!(!stow::from_xml(broken.as_bytes(), LIMITS).unwrap_err().to_string().contains("secret"));
    }
}

/// Copying the long creator for each attribute would take hours.
#[test]
fn a_long_private_creator_is_looked_at_once() {
    let value = format!("<Value>{}</Value>", " ".repeat(1 << 20)).repeat(2);
    let creator =
        format!(r#"<DicomAttribute tag="00090010" vr="LO"><Value>A</Value>{value}</DicomAttribute>"#);
    let private = r#"<DicomAttribute tag="00090001" privateCreator="B"/>"#.repeat(30_000);
    let xml = format!("<NativeDicomModel>{creator}{private}</NativeDicomModel>");
    assert!(format!("{:?}", stow::from_xml(xml.as_bytes(), LIMITS).unwrap()).contains("Tag(0x0009, 0x1101)"));
}

#[test]
fn a_deep_png_keeps_every_bit() {
    let samples: Vec<u16> = (0..8 * 5 * 3u16).map(|i| i.wrapping_mul(40_503)).collect();
    let picture = image::ImageBuffer::<image::Rgb<u16>, _>::from_raw(8, 5, samples.clone()).unwrap();
    let mut png = std::io::Cursor::new(Vec::new());
    picture.write_to(&mut png, ImageFormat::Png).unwrap();
    let (bulk, made) = (file(png.get_ref()), file(b""));
    stow::from_json(JSON.as_bytes(), LIMITS).unwrap()[0].write(Some(&bulk), &made, LIMITS).unwrap();
    let expected: Vec<u8> = samples.into_iter().flat_map(u16::to_le_bytes).collect();
    assert!(read(&dcmtk("dcmdjpeg", &made).unwrap()).ends_with(&expected));
    assert_eq!(pixels(&bulk), image::DynamicImage::from(picture).into_rgb8());
}

#[test]
fn a_wrapped_picture_is_as_upright_as_the_bare_one() {
    let picture = retina(Some(0));
    let original = file(&part10(&photograph(&picture), EXPLICIT));
    let progressive = read(&dcmtk("dcmcjpeg +ep", &original).unwrap());
    let progressive = &progressive[place_of(&progressive, b"\xFF\xD8\xFF")..];
    let baseline = with_orientation(&encoded(picture.clone(), ImageFormat::Jpeg), 6);
    let mut png = Vec::new();
    let mut encoder = image::codecs::png::PngEncoder::new(&mut png);
    image::ImageEncoder::set_exif_metadata(&mut encoder, baseline[12..38].to_vec()).unwrap();
    picture.write_with_encoder(encoder).unwrap();
    let upright = image::imageops::rotate90(&picture);
    for bulk in [baseline, with_orientation(progressive, 6), png, encoded(upright.clone(), ImageFormat::Bmp)]
    {
        let made = file(b"");
        stow::from_json(JSON.as_bytes(), LIMITS).unwrap()[0]
            .write(Some(&file(&bulk)), &made, LIMITS)
            .unwrap();
        assert!(pixels(&made).width() == upright.width() && difference(&pixels(&made), &upright).1 < 3.0);
    }
}
