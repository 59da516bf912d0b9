//! What an archive's reply to one object means for that object.

/// Whether an archive took an object, and if not, what is still worth trying.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Verdict {
    Stored,
    /// The same object may be taken later.
    TryAgain,
    /// The object may be taken in another transfer syntax.
    SyntaxRefused,
    /// No object of this SOP class will be taken.
    ClassRefused,
    /// This object will never be taken.
    Refused,
}

/// An archive's reply to one object: a verdict and the reason for it.
#[derive(Clone, Debug, PartialEq, Eq)]
pub struct Answer {
    pub verdict: Verdict,
    /// The reason in our own words, so safe to log.
    pub reason: String,
    /// The archive's own words, which may name a patient.
    pub comment: Option<String>,
}

const LONGEST_COMMENT: usize = 300;

impl Answer {
    /// An answer without a comment from the archive.
    pub fn new(verdict: Verdict, reason: impl Into<String>) -> Self {
        Self { verdict, reason: reason.into(), comment: None }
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
    fn a_comment_is_one_short_line() {
        let long = format!("a\r\n\u{1b}[2J{}", "b".repeat(1000));
        let comment = Answer::new(Verdict::Refused, "").with_comment(Some(&long)).comment.unwrap();
        assert!(comment.starts_with("a   [2Jb") && comment.len() == LONGEST_COMMENT);
    }
}
