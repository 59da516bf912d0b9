//! What an archive's reply to one object means for that object.

#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Stored,
    /// The same object may be taken later.
    TryAgain,
    /// The object may be taken in another transfer syntax.
    SyntaxRefused,
    /// No object of this SOP class will be taken.
    ClassRefused,
    Refused,
}

#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    pub verdict: Verdict,
    /// In our own words, so safe to log.
    pub reason: String,
    /// In the archive's words, which may name a patient.
    pub comment: Option<String>,
}

const LONGEST_COMMENT: usize = 300;

impl Answer {
    pub fn new(verdict: Verdict, reason: impl Into<String>) -> Self {
        Self { verdict, reason: reason.into(), comment: None }
    }

    pub fn from_c_store(status: u16, comment: Option<&str>) -> Self {
        let (verdict, meaning) = match status {
            0x0000 => (Verdict::Stored, "stored"),
            0x0001 | 0xB000..=0xBFFF => (Verdict::Stored, "stored with a warning"),
            // By the standard these are "cannot understand", but archives also send them while
            // their database is down.
            0xC000..=0xCFFF => (Verdict::TryAgain, "it could not process the object"),
            _ => failure(status),
        };
        Self::new(verdict, format!("{meaning} (status {status:04X})")).with_comment(comment)
    }

    pub(crate) fn from_stow_failure(reason: u16, comment: Option<&str>) -> Self {
        let (verdict, meaning) = match reason {
            0xC122 => (Verdict::SyntaxRefused, "it does not take this transfer syntax"),
            0xC000..=0xCFFF => (Verdict::Refused, "it does not understand or accept the object"),
            // 0xB00E is Azure's number for the same thing.
            0xB00E => failure(0x0111),
            _ => failure(reason),
        };
        Self::new(verdict, format!("{meaning} (failure reason {reason:04X})")).with_comment(comment)
    }

    fn with_comment(mut self, comment: Option<&str>) -> Self {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        self.comment = comment
            .map(|text| text.trim().chars().take(LONGEST_COMMENT).map(printable).collect::<String>())
            .filter(|text| !text.is_empty());
        self
    }
}

fn failure(status: u16) -> (Verdict, &'static str) {
    match status {
        0xA700..=0xA7FF | 0x0213 => (Verdict::TryAgain, "it is out of space or other resources"),
        0x0110 => (Verdict::TryAgain, "it failed while processing the object"),
        // About the box and not the object, so it ends when someone mends the archive's settings.
        0x0124 => (Verdict::TryAgain, "it does not allow the box to store"),
        0x0122 | 0xA800..=0xA8FF => (Verdict::ClassRefused, "it does not take this SOP class"),
        0xA900..=0xA9FF => (Verdict::Refused, "it says the object does not match its SOP class"),
        0x0111 => (Verdict::Refused, "it already holds an object with this UID"),
        0x0117 => (Verdict::Refused, "it says the instance UID is not valid"),
        0x0106 | 0x0120 | 0x0121 => (Verdict::Refused, "it says an attribute is missing or not valid"),
        _ => (Verdict::TryAgain, "it failed for a reason of its own"),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    #[test]
    fn only_success_and_warnings_count_as_stored() {
        for status in 0..=u16::MAX {
            let stored = Answer::from_c_store(status, None).verdict == Verdict::Stored;
            assert_eq!(stored, status <= 1 || status >> 12 == 0xB, "{status:04X}");
            assert_ne!(Answer::from_stow_failure(status, None).verdict, Verdict::Stored);
        }
    }

    #[test]
    fn a_comment_is_one_short_line() {
        let long = format!("a\r\n\u{1b}[2J{}", "b".repeat(1000));
        let comment = Answer::from_c_store(0xA900, Some(&long)).comment.unwrap();
        assert!(comment.starts_with("a   [2Jb") && comment.len() == LONGEST_COMMENT);
    }
}
