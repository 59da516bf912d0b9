//! Judges what an archive does with a C-STORE, from the association request to the response. No I/O.

use fundusgate_dimse::{AeTitle, ContextRefusal, Error, Operation, Rejection, Response};

use crate::judgement::same_uid;
use crate::{Answer, DicomUrl, Judgement, Verdict, explain};

/// How far an attempt to store one object got.
pub enum Reply<'a> {
    /// The request for an association failed.
    NoAssociation(&'a Error),
    /// The archive accepted no context for any storage class, for these reasons.
    NoStorageContext(&'a [ContextRefusal]),
    /// The association ended before the response.
    BrokenOff(&'a Error),
    /// The response to the object with this SOP Instance UID.
    Response(&'a Response, &'a str),
}

/// Judges the reply of the archive at `url` to the box, which called as `calling`.
pub fn judge(url: &DicomUrl, calling: &AeTitle, reply: Reply<'_>) -> Judgement {
    match reply {
        // With no reason given, the cause may be what was proposed for this object.
        Reply::NoAssociation(
            error @ (Error::Rejected(Rejection { transient: false, source: 1, reason: 1 })
            | Error::BadRequest(_)),
        )
        | Reply::BrokenOff(error) => Judgement::refused(Verdict::TryAgain, describe(url, calling, error)),
        Reply::NoAssociation(error) => Judgement::LinkFault(describe(url, calling, error)),
        Reply::NoStorageContext(refusals) => {
            let any = |refusal| refusals.contains(&refusal);
            if refusals.is_empty() || any(ContextRefusal::ByUser) || any(ContextRefusal::NoReason) {
                let address = url.address();
                Judgement::LinkFault(format!(
                    "{address}: it refuses to store anything: check that it is not read-only for {calling}"
                ))
            } else if any(ContextRefusal::TransferSyntax) {
                Judgement::refused(Verdict::SyntaxRefused, "it takes no transfer syntax that was offered")
            } else {
                Judgement::refused(Verdict::Refused, "it takes neither this SOP class nor any photograph")
            }
        }
        Reply::Response(Response { status, command, .. }, sent) => {
            // The message ID has been matched already. The UID may be left out, and a malformed one garbled.
            let is_comparable = !command.sop_instance.is_empty() && sent.is_ascii() && sent.len() <= 64;
            let names_another = is_comparable && !same_uid(&command.sop_instance, sent);
            if names_another || command.operation != Operation::Store {
                return Judgement::about_another_object();
            }
            judge_status(status.0, Some(&command.error_comment))
        }
    }
}

impl Answer {
    /// Reads a C-STORE response by its status alone. [`judge`] tells more.
    pub fn from_c_store(status: u16, comment: Option<&str>) -> Self {
        judge_status(status, comment).into()
    }
}

fn judge_status(status: u16, comment: Option<&str>) -> Judgement {
    let source = format!("status {status:04X}");
    match status {
        0x0000 => Judgement::StoredInFull,
        0x0001 | 0xB000..=0xBFFF => Judgement::StoredWithChanges(status),
        // By the standard these are "cannot understand", but archives also send them while their database is down.
        0xC000..=0xCFFF => Judgement::Refused(
            Answer::new(Verdict::TryAgain, format!("it could not process the object ({source})"))
                .with_comment(comment),
        ),
        _ => Judgement::of_failure(status, &source, comment),
    }
}

/// A failed exchange with the archive at `url`, in words for a field engineer.
pub fn describe(url: &DicomUrl, calling: &AeTitle, error: &Error) -> String {
    let cause = match error {
        Error::Rejected(Rejection { source: 1, reason: 7, .. }) => {
            format!("it rejected the called AE title {}: check destination.url", url.ae_title)
        }
        Error::Rejected(Rejection { source: 1, reason: 3, .. }) => {
            format!("it does not know the box's AE title {calling}: register that at the archive")
        }
        Error::Connection(cause) => explain(cause),
        error => error.to_string(),
    };
    format!("{}: {cause}", url.address())
}

#[cfg(test)]
mod tests {
    use std::time::Duration;

    use fundusgate_dimse::ContextRefusal::{ByUser, NoReason, SopClass, TransferSyntax};
    use fundusgate_dimse::{Command, Status};

    use super::*;

    fn judged(reply: Reply<'_>) -> &'static str {
        judge(&"dicom://PACS@host".parse().unwrap(), &"BOX".parse().unwrap(), reply).word()
    }

    fn answered(operation: Operation, named: &str, status: u16) -> &'static str {
        let command = Command::request(operation, "1.2", named);
        judged(Reply::Response(&Response { status: Status(status), command, data: vec![] }, "1.2.3"))
    }

    #[test]
    fn each_status_has_its_meaning() {
        for (expected, statuses) in [
            ("full", &[0x0000][..]),
            ("changed", &[0x0001, 0xB000, 0xB006, 0xB007, 0xB123]),
            ("already", &[0x0111]),
            ("again", &[0xA700, 0xA7FF, 0x0213, 0x0110, 0xC000, 0xC122, 0xFE00, 0xFF00, 0x1234]),
            ("class", &[0x0122, 0xA800]),
            ("parked", &[0xA771, 0xA777, 0xA778, 0xA779, 0xA900, 0x0106, 0x0117, 0x0120, 0x0121]),
            ("link", &[0x0124]),
        ] {
            for &status in statuses {
                assert_eq!(answered(Operation::Store, "1.2.3", status), expected, "{status:04X}");
            }
        }
    }

    #[test]
    fn only_success_and_warnings_count_as_stored() {
        for status in 0..=u16::MAX {
            let stored = Answer::from_c_store(status, None).verdict == Verdict::Stored;
            assert_eq!(stored, status <= 1 || status >> 12 == 0xB, "{status:04X}");
        }
    }

    #[test]
    fn only_plain_success_for_this_object_is_a_full_copy() {
        assert!((1..=u16::MAX).all(|status| judge_status(status, None) != Judgement::StoredInFull));
        assert_eq!(answered(Operation::Store, "", 0), "full");
        assert_eq!(answered(Operation::Store, "1.2.3\0", 0), "full");
        assert_eq!(answered(Operation::Store, "1.2.34", 0), "again");
        assert_eq!(answered(Operation::Echo, "", 0), "again");
    }

    #[test]
    fn an_attempt_without_a_response_stores_nothing() {
        let unexplained = Rejection { transient: false, source: 1, reason: 1 };
        let silent = || Error::Silent(Duration::ZERO);
        for (reply, expected) in [
            (Reply::NoAssociation(&Error::Rejected(Rejection::CALLED_TITLE)), "link"),
            (Reply::NoAssociation(&Error::Rejected(Rejection::CALLING_TITLE)), "link"),
            (Reply::NoAssociation(&Error::Rejected(Rejection::TOO_MANY)), "link"),
            (Reply::NoAssociation(&Error::Rejected(unexplained)), "again"),
            (Reply::NoAssociation(&silent()), "link"),
            (Reply::NoStorageContext(&[ByUser, TransferSyntax, SopClass]), "link"),
            (Reply::NoStorageContext(&[NoReason]), "link"),
            (Reply::NoStorageContext(&[]), "link"),
            (Reply::NoStorageContext(&[SopClass, TransferSyntax]), "syntax"),
            (Reply::NoStorageContext(&[SopClass]), "parked"),
            (Reply::BrokenOff(&Error::Aborted), "again"),
            (Reply::BrokenOff(&Error::Released), "again"),
            (Reply::BrokenOff(&silent()), "again"),
        ] {
            assert_eq!(judged(reply), expected);
        }
    }
}
