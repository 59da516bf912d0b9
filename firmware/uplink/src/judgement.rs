//! What an archive's answer proves. `docs/destinations.md` has the table.

use crate::{Answer, Verdict};

/// The box's reading of an archive's answer to one object.
#[derive(Clone, Debug, PartialEq, Eq)]
pub enum Judgement {
    /// The archive named the object as stored, with no warning.
    StoredInFull,
    /// Stored with this warning code, so the archive's copy may differ from the box's.
    StoredWithChanges(u16),
    /// The archive holds an object with this UID from before, which may or may not be this one.
    AlreadyStored(Answer),
    /// This object was not stored. The verdict says whether for now or for good.
    Refused(Answer),
    /// The link or the account is at fault, and another object would fare no better.
    LinkFault(String),
    /// HTTP 400 with a body that is not DICOM. Treat it as a link fault, since proxies answer so, unless
    /// the object is known to be damaged: an archive that cannot parse an upload answers the same.
    BadRequest(String),
}

impl From<Answer> for Judgement {
    fn from(answer: Answer) -> Self {
        if answer.verdict == Verdict::Stored { Self::StoredInFull } else { Self::Refused(answer) }
    }
}

impl From<Judgement> for Answer {
    /// A coarser reading, which does not say whether the archive's copy can stand in for the box's.
    fn from(judgement: Judgement) -> Self {
        match judgement {
            Judgement::StoredInFull => Self::new(Verdict::Stored, "stored"),
            Judgement::StoredWithChanges(code) => Self::new(Verdict::Stored, describe_warning(code)),
            Judgement::AlreadyStored(answer) | Judgement::Refused(answer) => answer,
            Judgement::LinkFault(reason) | Judgement::BadRequest(reason) => {
                Self::new(Verdict::TryAgain, reason)
            }
        }
    }
}

/// A C-STORE warning status or a STOW-RS Warning Reason, in words.
pub fn describe_warning(code: u16) -> String {
    let meaning = match code {
        0xB000 => "stored with some attributes changed",
        0xB006 => "stored with some attributes discarded",
        0xB007 => "stored, though it does not match its SOP class",
        0x0111 => "it already had something under this UID",
        _ => "stored with a warning",
    };
    format!("{meaning} (warning {code:04X})")
}

impl Judgement {
    pub(crate) fn refused(verdict: Verdict, reason: impl Into<String>) -> Self {
        Self::Refused(Answer::new(verdict, reason))
    }

    pub(crate) fn about_another_object() -> Self {
        Self::refused(Verdict::TryAgain, "its answer was about something else")
    }

    /// Judges a failure code, which means the same in both protocols unless the caller has dealt with it.
    /// `source` names the code and where it stood, such as "status A700".
    pub(crate) fn of_failure(code: u16, source: &str, comment: Option<&str>) -> Self {
        let answer = |verdict, meaning| Answer::new(verdict, format!("{meaning} ({source})"));
        let refused = |verdict, meaning| Self::Refused(answer(verdict, meaning).with_comment(comment));
        // dcm4chee's comments on these quote the details of another patient.
        let conflict = |meaning| Self::Refused(answer(Verdict::Refused, meaning));
        match code {
            0x0111 => Self::AlreadyStored(
                answer(Verdict::Refused, "it already holds an object with this UID").with_comment(comment),
            ),
            0x0124 => Self::LinkFault(format!("it does not allow the box to store ({source})")),
            0xA771 => refused(Verdict::Refused, "someone has rejected this object there"),
            0xA777 => refused(Verdict::Refused, "it needs a patient ID, and the object has none"),
            0xA778 => conflict("it holds this study under another patient ID"),
            0xA779 => conflict("it holds other details for this patient"),
            0xA700..=0xA7FF | 0x0213 => refused(Verdict::TryAgain, "it is out of space or other resources"),
            0x0110 => refused(Verdict::TryAgain, "it failed while processing the object"),
            0x0122 | 0xA800..=0xA8FF => refused(Verdict::ClassRefused, "it does not take this SOP class"),
            0xA900..=0xA9FF => refused(Verdict::Refused, "it says the object does not match its SOP class"),
            0x0117 => refused(Verdict::Refused, "it says the instance UID is not valid"),
            0x0106 | 0x0120 | 0x0121 => {
                refused(Verdict::Refused, "it says an attribute is missing or not valid")
            }
            _ => refused(Verdict::TryAgain, "it failed for a reason of its own"),
        }
    }
}

/// Whether two UIDs are the same but for padding.
pub(crate) fn same_uid(first: &str, second: &str) -> bool {
    first.trim_matches(['\0', ' ']) == second.trim_matches(['\0', ' '])
}

#[cfg(test)]
impl Judgement {
    /// One word for the table tests.
    pub(crate) fn word(&self) -> &'static str {
        match self {
            Self::StoredInFull => "full",
            Self::StoredWithChanges(_) => "changed",
            Self::AlreadyStored(_) => "already",
            Self::LinkFault(_) => "link",
            Self::BadRequest(_) => "bad request",
            Self::Refused(answer) => match answer.verdict {
                Verdict::Stored => "contradiction",
                Verdict::TryAgain => "again",
                Verdict::SyntaxRefused => "syntax",
                Verdict::ClassRefused => "class",
                Verdict::Refused => "parked",
            },
        }
    }
}
