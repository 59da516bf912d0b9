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

    /// By the status alone. [`crate::c_store::judge`] tells more.
    pub fn from_c_store(status: u16, comment: Option<&str>) -> Self {
        crate::c_store::judge_status(status, comment).into()
    }

    pub(crate) fn with_comment(mut self, comment: Option<&str>) -> Self {
        let printable = |c: char| if c.is_control() { ' ' } else { c };
        self.comment = comment
            .map(|text| text.trim().chars().take(LONGEST_COMMENT).map(printable).collect::<String>())
            .filter(|text| !text.is_empty());
        self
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
        }
    }

    #[test]
    fn a_comment_is_one_short_line() {
        let long = format!("a\r\n\u{1b}[2J{}", "b".repeat(1000));
        let comment = Answer::from_c_store(0xA900, Some(&long)).comment.unwrap();
        assert!(comment.starts_with("a   [2Jb") && comment.len() == LONGEST_COMMENT);
    }
}
