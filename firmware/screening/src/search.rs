//! Which studies a person means by the words and dates that they type.

use chrono::NaiveDate;

/// Which studies to find. The default finds every one.
#[derive(Clone, Debug, Default)]
pub struct StudySearch {
    /// Each word must be in the name, ID or accession number, whatever its case and accents.
    pub words: String,
    /// Either the camera's date or the box's must be in the period, as either clock may be wrong.
    pub from: Option<NaiveDate>,
    pub to: Option<NaiveDate>,
}

impl StudySearch {
    /// Whether a study is in the period, by the camera's `study_date` or the day on which it was `received`.
    pub fn covers(&self, study_date: &str, received: impl FnOnce() -> NaiveDate) -> bool {
        if self.from.is_none() && self.to.is_none() {
            return true;
        }
        let period = self.from.unwrap_or(NaiveDate::MIN)..=self.to.unwrap_or(NaiveDate::MAX);
        let stated = NaiveDate::parse_from_str(study_date, "%Y%m%d");
        period.contains(&received()) || stated.is_ok_and(|date| period.contains(&date))
    }

    /// A test of whether a text has all of the words.
    pub fn matcher(&self) -> impl Fn(&str) -> bool {
        let words: Vec<String> = folded(&self.words).split([' ', ',', '^']).map(String::from).collect();
        move |text| {
            let text = folded(text);
            words.iter().all(|word| text.contains(word))
        }
    }
}

fn folded(text: &str) -> String {
    // A character with no Latin spelling stays itself, so that it does not match everything.
    let mut plain = String::with_capacity(text.len());
    for character in text.chars() {
        match deunicode::deunicode_char(character) {
            Some(spelling) => plain.push_str(spelling),
            None => plain.push(character),
        }
    }
    plain.to_lowercase()
}
