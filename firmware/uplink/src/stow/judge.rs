//! Judges a server's reply to a STOW-RS request. No I/O.

use reqwest::StatusCode;

use super::reply::{Body, Item, Reply};
use crate::judgement::same_uid;
use crate::{Answer, Judgement, Verdict};

/// Judges the reply to a request that held one instance, with this SOP Instance UID.
pub fn judge(status: StatusCode, body: &[u8], sent: &str) -> Judgement {
    let refused = |verdict, meaning| Judgement::refused(verdict, format!("{meaning} (HTTP {status})"));
    let fault = |advice| match (status, format!("HTTP {status}: {advice}")) {
        (StatusCode::BAD_REQUEST, reason) => Judgement::BadRequest(reason),
        (_, reason) => Judgement::LinkFault(reason),
    };
    let unconfirmed = || {
        refused(
            Verdict::TryAgain,
            "it did not name the object as stored: check that it has space and can write",
        )
    };
    match (status.as_u16(), Body::parse(body)) {
        (401 | 403, _) => fault("check the sign-in settings and the account's rights"),
        (407, _) => fault("check the proxy's username and password_file"),
        (429 | 503, _) => fault("the server is busy"),
        (200..=299 | 400..=499, Body::Dicom(Reply { failed: Some(item), .. })) => {
            judge_failure(status, &item, sent)
        }
        (200..=202, Body::Dicom(Reply { stored, warning, .. })) => {
            match stored.iter().find(|item| !item.uid.is_empty() && same_uid(&item.uid, sent)) {
                Some(item) => {
                    item.code.or(warning).map_or(Judgement::StoredInFull, Judgement::StoredWithChanges)
                }
                None => unconfirmed(),
            }
        }
        (200..=299, Body::Dicom(_) | Body::Empty) => unconfirmed(),
        (400 | 409 | 422, Body::Dicom(_)) | (409, Body::Empty | Body::Other) => {
            refused(Verdict::Refused, "it does not accept the object")
        }
        (413, Body::Page) => fault("a proxy or gateway finds the object too large: raise its limit"),
        (413, _) => refused(Verdict::Refused, "the object is too large for it"),
        (200..=299 | 400 | 409 | 422, _) | (415, Body::Page) => fault(
            "the reply is not from a STOW-RS server: check the url, and for a proxy or a captive portal",
        ),
        (415, _) => refused(Verdict::SyntaxRefused, "it does not take this transfer syntax"),
        (300..=399, _) => fault("redirects are not followed: set the url to the server's own address"),
        (502, _) => fault("the server behind the gateway is down"),
        (408 | 500..=599, _) => refused(Verdict::TryAgain, "it failed while processing the object"),
        _ => fault("check that the url is the server's DICOMweb base"),
    }
}

fn judge_failure(status: StatusCode, item: &Item, sent: &str) -> Judgement {
    if !item.uid.is_empty() && !same_uid(&item.uid, sent) {
        return Judgement::about_another_object();
    }
    let (code, comment) = (item.code.unwrap_or(0x0110), item.comment.as_deref());
    let source = format!("failure reason {code:04X}");
    let refused = |verdict, meaning| {
        Judgement::Refused(Answer::new(verdict, format!("{meaning} ({source})")).with_comment(comment))
    };
    match code {
        0xC122 => refused(Verdict::SyntaxRefused, "it does not take this transfer syntax"),
        0xC000..=0xCFFF => refused(Verdict::Refused, "it does not understand or accept the object"),
        // Google says in words what is wrong with the object. Others send a bare 0110 for faults of their own.
        0x0110 if status == StatusCode::CONFLICT && comment.is_some() => {
            refused(Verdict::Refused, "it does not accept the object")
        }
        // Azure's number for the same thing.
        0xB00E => Judgement::of_failure(0x0111, &source, comment),
        _ => Judgement::of_failure(code, &source, comment),
    }
}

/// What the reply to a request without a usable instance says of the server.
#[derive(Debug, PartialEq, Eq)]
pub(super) enum Probed {
    StowServer,
    /// A STOW-RS server might answer so, and so might anything else.
    Doubtful(String),
    Unusable(String),
}

pub(super) fn judge_probe(status: StatusCode, body: &[u8]) -> Probed {
    let judgement = judge(status, body, "");
    let is_link_fault = matches!(judgement, Judgement::LinkFault(_));
    let reason = || Answer::from(judgement).reason;
    match (status.as_u16(), Body::parse(body)) {
        (_, Body::Dicom(Reply { failed: Some(Item { code: Some(0xA700..=0xA76F | 0x0213), .. }), .. })) => {
            Probed::Unusable(reason())
        }
        (200..=202 | 400 | 409 | 422, Body::Dicom(_)) if !is_link_fault => Probed::StowServer,
        (204 | 409, Body::Empty) => Probed::StowServer,
        (200..=202 | 400, Body::Empty) | (400 | 409 | 422, Body::Other) | (500, _) => {
            Probed::Doubtful(format!("HTTP {status}: it does not answer as a STOW-RS server does"))
        }
        _ => Probed::Unusable(reason()),
    }
}

#[cfg(test)]
mod tests {
    use super::*;

    const PAGE: &str = "<!DOCTYPE html><html><body>Bad request</body></html>";
    /// Orthanc's reply both to an object that it has no room for, and to one that it cannot read.
    const NEITHER: &str = r#"{"00081198": {"vr": "SQ"}, "00081199": {"vr": "SQ"}}"#;

    fn listed(sequence: &str, uid: &str, more: &str) -> String {
        format!(r#"{{"{sequence}": {{"Value": [{{"00081155": {{"Value": ["{uid}"]}}{more}}}]}}}}"#)
    }

    fn stored(uid: &str) -> String {
        listed("00081199", uid, "")
    }

    fn warned(code: u16) -> String {
        listed("00081199", "1.2.3", &format!(r#", "00081196": {{"Value": [{code}]}}"#))
    }

    fn failed(code: u16, detail: &str) -> String {
        let more = format!(r#", "00081197": {{"Value": [{code}]}}, "00091097": {{"Value": ["{detail}"]}}"#);
        listed("00081198", "1.2.3", &more)
    }

    fn judged(status: u16, body: &str) -> Judgement {
        judge(StatusCode::from_u16(status).unwrap(), body.as_bytes(), "1.2.3")
    }

    #[test]
    fn each_reply_has_its_meaning() {
        let coerced = listed("00081199", "1.2.3", r#", "04000561": {"Value": [{}]}"#);
        for (status, body, expected) in [
            (200, &*stored("1.2.3"), "full"),
            (202, &stored("1.2.3\\u0000"), "full"),
            (200, &warned(0), "full"),
            (200, &warned(0xB006), "changed"),
            (202, &warned(0xB000), "changed"),
            (202, &warned(0x0001), "changed"),
            (200, &warned(0xB100), "changed"),
            (200, &coerced, "changed"),
            (409, &failed(0xB00E, ""), "already"),
            (409, &failed(0x0111, ""), "already"),
            (409, &failed(0xB00E, "").replace("1.2.3", "1.2.4"), "again"),
            (200, NEITHER, "again"),
            (200, "", "again"),
            (204, "", "again"),
            (200, "{}", "again"),
            (200, &stored(""), "again"),
            (200, &stored("1.2.34"), "again"),
            (500, &stored("1.2.3"), "again"),
            (409, &failed(0xA700, ""), "again"),
            (409, &failed(0xB00F, ""), "again"),
            (409, &failed(0x0110, ""), "again"),
            (409, &failed(0x0110, "the files differ"), "parked"),
            (409, &failed(0xA777, ""), "parked"),
            (409, &failed(0xA778, ""), "parked"),
            (409, &failed(0xA779, ""), "parked"),
            (200, &failed(0xA900, ""), "parked"),
            (400, &failed(0xC000, ""), "parked"),
            (400, NEITHER, "parked"),
            (409, "", "parked"),
            (413, "", "parked"),
            (413, PAGE, "link"),
            (409, &failed(0x0122, ""), "class"),
            (409, &failed(0xC122, ""), "syntax"),
            (415, "no", "syntax"),
            (409, &failed(0x0124, ""), "link"),
            (403, &failed(0xA900, ""), "link"),
            (200, PAGE, "link"),
            (400, &failed(0x0124, ""), "link"),
            (400, PAGE, "bad request"),
            (409, PAGE, "link"),
            (415, PAGE, "link"),
            (400, "Bad request", "bad request"),
            (400, "", "bad request"),
            (307, "", "link"),
            (404, "", "link"),
            (407, PAGE, "link"),
            (429, "", "link"),
            (502, PAGE, "link"),
        ] {
            assert_eq!(judged(status, body).word(), expected, "{status} {body}");
        }
    }

    #[test]
    fn no_status_makes_up_for_the_objects_name() {
        for status in 100..=599 {
            for body in ["", "{}", "[]", "OK", PAGE, NEITHER, &stored("1.2.4"), &failed(0, "")] {
                assert!(
                    !["full", "changed", "already"].contains(&judged(status, body).word()),
                    "{status} {body}"
                );
            }
        }
    }

    #[test]
    fn a_comment_about_another_patient_is_dropped() {
        let answer = Answer::from(judged(409, &failed(0xA778, "Patient ID 1 differs from Patient ID 2")));
        assert!(answer.comment.is_none() && answer.reason.contains("another patient ID"));
    }

    #[test]
    fn a_probe_passes_only_what_answers_like_a_server() {
        for (status, body, expected) in [
            (200, NEITHER, "StowServer"),
            (204, "", "StowServer"),
            (409, &failed(0xC000, ""), "StowServer"),
            (200, "", "Doubtful"),
            (400, "", "Doubtful"),
            (400, r#"{"error": "no parts"}"#, "Doubtful"),
            (500, PAGE, "Doubtful"),
            (400, PAGE, "Unusable"),
            (415, "", "Unusable"),
            (504, "", "Unusable"),
            (401, NEITHER, "Unusable"),
            (409, &failed(0xA700, ""), "Unusable"),
        ] {
            let probed = judge_probe(StatusCode::from_u16(status).unwrap(), body.as_bytes());
            assert!(format!("{probed:?}").starts_with(expected), "{status} {body}: {probed:?}");
        }
    }
}
