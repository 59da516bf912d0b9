//! A plain picture from a phone, or from a camera without DICOM, made into a DICOM object.

use std::io::Read;
use std::path::Path;

use chrono::{Local, NaiveDateTime};
use fundusgate_imaging::derived_uid;
use fundusgate_screening::{Eye, StudyDetails, is_possible_day, is_same_visit, parse_date};
use fundusgate_store::Store;
use fundusgate_workers::{Conversion, ConversionError, Converted, Converter};
use ring::digest::{Context, SHA256};
use serde_json::{Map, Value, json};

/// What an uploaded photograph has in place of a camera's title.
pub const SOURCE: &str = "upload";
const OPHTHALMIC_PHOTOGRAPH: &str = "1.2.840.10008.5.1.4.1.1.77.1.5.1";
const PIECE: u64 = 256 << 10;
const TIME_LENGTH: usize = "2026:12:20 10:00:00\0".len();

/// Makes the object that [`Intake::accept_file`](crate::Intake::accept_file) then takes. Blocks.
///
/// The same picture for the same study gets the same UID, so uploading it again is a repeat or a correction.
pub fn wrap(
    store: &Store,
    converter: &Converter,
    picture: &Path,
    study: &StudyDetails,
    eye: Eye,
) -> Result<Converted, ConversionError> {
    let (mut file, mut digest) = (std::fs::File::open(picture)?, Context::new(&SHA256));
    let (mut piece, mut taken) = (Vec::new(), None);
    while let length @ 1.. = file.by_ref().take(PIECE).read_to_end(&mut piece)? {
        digest.update(&piece[piece.len() - length..]);
        taken = exif_time(&piece).into_iter().chain(taken).min();
        // A time may lie across two pieces.
        piece.drain(..piece.len().saturating_sub(TIME_LENGTH));
    }
    digest.update(format!("{}\0{}", study.study_uid, study.patient_id).as_bytes());
    let metadata = metadata(study, eye, taken, digest.finish().as_ref());
    converter.convert(store, picture, Conversion::Wrap { metadata: metadata.to_string() })
}

/// The earliest time that is written as EXIF writes it, wherever the format keeps that. An old photograph
/// must not pass for today's.
fn exif_time(bytes: &[u8]) -> Option<NaiveDateTime> {
    let parse = |text| NaiveDateTime::parse_from_str(str::from_utf8(text).ok()?, "%Y:%m:%d %H:%M:%S\0").ok();
    let candidates = memchr::memchr_iter(b':', bytes)
        .filter_map(|colon| bytes.get(colon.checked_sub(4)?..)?.get(..TIME_LENGTH));
    candidates.filter_map(parse).filter(|time| is_possible_day(time.date())).min()
}

/// The attributes of an Ophthalmic Photography 8 Bit Image, in DICOM JSON.
fn metadata(study: &StudyDetails, eye: Eye, taken: Option<NaiveDateTime>, seed: &[u8]) -> Value {
    let taken = taken.unwrap_or_else(|| Local::now().date_naive().into());
    let (day, time) = (taken.format("%Y%m%d").to_string(), taken.format("%H%M%S").to_string());
    let is_that_visit = is_same_visit(parse_date(&study.study_date), Some(taken.date()));
    let uid = |purpose: &str| derived_uid(&[purpose.as_bytes(), seed].concat());
    let texts = [
        ("00080016", OPHTHALMIC_PHOTOGRAPH),
        ("00080018", &uid("instance")),
        ("00080020", if is_that_visit { &study.study_date } else { &day }),
        ("00080023", &day),
        ("0008002A", &format!("{day}{time}")),
        ("00080030", &study.study_time),
        ("00080033", &time),
        ("00080050", &study.accession),
        ("00080060", "OP"),
        ("00100020", &study.patient_id),
        ("00100030", &study.birth_date),
        ("00100040", &study.sex),
        ("00181063", "0"),
        ("0018106A", "NO TRIGGER"),
        ("00181800", "N"),
        ("0020000D", &study.study_uid),
        ("0020000E", &uid("series")),
        ("00200010", &study.study_number),
        ("00200011", "1"),
        ("00200013", "1"),
        ("00200062", if eye == Eye::Left { "L" } else { "R" }),
        ("00200200", &uid("clock")),
        ("00280008", "1"),
        ("00280009", "00181063"),
        // An answer is required. De-identification does not rely on it, and looks for lettering itself.
        ("00280301", "NO"),
    ];
    let code = |value, meaning| json!({"00080100": {"Value": [value]}, "00080102": {"Value": ["SCT"]}, "00080104": {"Value": [meaning]}});
    let others = [
        ("00080008", json!(["ORIGINAL", "PRIMARY"])),
        ("00080090", json!([{"Alphabetic": study.referring_physician}])),
        ("00082218", json!([code("5665001", "Retina")])),
        ("00100010", json!([{"Alphabetic": study.patient_name}])),
        ("00220015", json!([code("409898007", "Fundus Camera")])),
    ];
    // The standard wants these present, though nothing is known of them.
    let unknown = [
        "00080070", "00187004", "00200020", "00220005", "0022000A", "0022000B", "0022000C", "0022000D",
        "00220016", "00220017", "00220018", "00220019", "0022001B", "00400555",
    ];
    let values = (texts.into_iter().map(|(tag, text)| (tag, json!([text]))))
        .chain(others)
        .chain(unknown.map(|tag| (tag, json!([]))));
    json!([values.map(|(tag, value)| (tag.to_owned(), json!({"Value": value}))).collect::<Map<_, _>>()])
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_earliest_possible_exif_time_is_when_it_was_taken() {
        let edited = b"..Exif\0\0..2026:12:20 10:00:00\0..2025:03:04 09:30:01\0..0000:00:00 00:00:00\0";
        assert_eq!(exif_time(edited).map(|time| time.to_string()).as_deref(), Some("2025-03-04 09:30:01"));
        assert_eq!(exif_time(b":2025:03:04 09:30"), None);
    }
}
