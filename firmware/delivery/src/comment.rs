//! An archive's own words on an object, without anyone's identity. No I/O.

use dicom_core::DataDictionary;
use dicom_dictionary_std::StandardDataDictionary;
use fundusgate_store::StudyDetails;

const MASK: &str = "[...]";
/// A longer number may be an ID or a date.
const MOST_DIGITS: usize = 4;
/// Words that archives write with capitals, and that are no one's name.
const TERMS: &str = "accession birth class data date dicom error field id image instance jpeg laterality missing \
                     modality name number patient pixel series set sex sop sopinstance store study syntax transfer uid \
                     uids view vr";
/// What follows one of these may be a name or an ID, however it is written.
const INTRODUCERS: &str = "id name named patient patientid patientname pid";
const PLAIN_AFTER_INTRODUCER: &str =
    "already and conflict conflicts differs does has in is mismatch must not of or was";

/// `None` if the comment names this patient. It may also name another, so whatever looks like a name,
/// an ID or a date is masked.
pub fn without_identity(comment: &str, study: &StudyDetails) -> Option<String> {
    if names_patient(comment, study) {
        return None;
    }
    let words: Vec<_> = comment.split_whitespace().collect();
    let mut kept: Vec<&str> = Vec::new();
    let mut in_quotes = false;
    for (index, word) in words.iter().enumerate() {
        let previous = index.checked_sub(1).map(|index| words[index]);
        let quotes = word.matches('"').count();
        let is_plain = match previous {
            _ if in_quotes || quotes > 0 => false,
            Some(previous) if is_among(INTRODUCERS, previous) => {
                is_among(PLAIN_AFTER_INTRODUCER, word) || is_among(TERMS, word)
            }
            Some(previous) if !previous.ends_with(['.', ':']) => is_plain(word),
            _ => {
                is_plain(word)
                    || opens_sentence(word) && words.get(index + 1).is_some_and(|next| is_plain(next))
            }
        };
        in_quotes ^= quotes % 2 == 1;
        if is_plain || kept.last() != Some(&MASK) {
            kept.push(if is_plain { word } else { MASK });
        }
    }
    Some(kept.join(" "))
}

fn is_among(list: &str, word: &str) -> bool {
    let word = word.trim_matches(|c: char| !c.is_alphanumeric());
    list.split_whitespace().any(|each| each.eq_ignore_ascii_case(word))
}

fn opens_sentence(word: &str) -> bool {
    word.chars().all(|c| c.is_ascii_alphabetic()) && word.chars().skip(1).all(|c| c.is_ascii_lowercase())
}

fn is_plain(word: &str) -> bool {
    let bare = word.trim_matches(|c: char| !c.is_alphanumeric());
    let is_tag =
        matches!(bare.split_once(','), Some((group, element)) if group.len() == 4 && element.len() == 4);
    let is_standard_uid = bare.starts_with("1.2.840.10008.");
    let is_known = |part: &str| {
        part.chars().all(|c| c.is_ascii_lowercase())
            || part.chars().all(|c| c.is_ascii_digit())
            || is_among(TERMS, part)
            || StandardDataDictionary.by_name(part).is_some()
    };
    is_tag
        || is_standard_uid
        || !word.contains(['^', '=', '@'])
            && bare.matches(|c: char| c.is_ascii_digit()).count() <= MOST_DIGITS
            && bare.split(|c: char| !c.is_alphanumeric()).all(is_known)
}

fn names_patient(text: &str, study: &StudyDetails) -> bool {
    // Without accents and punctuation, so that a name, a date or an ID is found however it is written.
    let bare =
        |text: &str| deunicode::deunicode(text).to_lowercase().replace(|c: char| !c.is_alphanumeric(), "");
    let (words, text): (Vec<_>, _) =
        (text.split(|c: char| !c.is_alphanumeric()).map(bare).collect(), bare(text));
    let names = study.patient_name.split(['^', '=', ' ', ',']).filter(|name| name.len() > 1);
    let mut identities = names.chain([study.patient_id.as_str(), &study.birth_date]).map(bare);
    // A short one is part of many a word.
    identities.any(|identity| match identity.len() {
        0 => false,
        1..4 => words.contains(&identity),
        _ => text.contains(&identity),
    })
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn the_cause_stays_and_identity_goes() {
        let study = StudyDetails {
            patient_name: "Muñoz^Li".into(),
            patient_id: "AB-4711".into(),
            birth_date: "19580223".into(),
            ..StudyDetails::default()
        };
        let google =
            "An instance already exists in this DICOM Store with the same Study/Series/SOPInstance UID";
        for (comment, expected) in [
            ("rows < 1024", Some("rows < 1024")),
            (google, Some(google)),
            ("Invalid ImageLaterality (0020,0062)", Some("Invalid ImageLaterality (0020,0062)")),
            ("Patient ID is missing", Some("Patient ID is missing")),
            ("no folder for munoz", None),
            ("li is unknown", None),
            ("ab 4711 is locked", None),
            ("born 1958-02-23", None),
            ("the study belongs to Jane Roe, born 1960-01-31", Some("the study belongs to [...] born [...]")),
            ("Jane Roe owns it", Some("[...] owns it")),
            ("held for roe^jane and P77", Some("held for [...] and [...]")),
            ("patient ID 77 differs", Some("patient ID [...] differs")),
            ("value \"jane van roe\" is too long", Some("value [...] is too long")),
            ("Иванова есть", Some("[...]")),
        ] {
            assert_eq!(without_identity(comment, &study).as_deref(), expected, "{comment}");
        }
    }
}
