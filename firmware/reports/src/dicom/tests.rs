use fundusgate_screening::DrGrade;

use super::*;
use crate::samples::{graded, handout, reviewed};

fn identity() -> Identity {
    let [device_uid, series_uid, sop_instance_uid] = ["2.25.4", "2.25.5", "2.25.6"].map(String::from);
    Identity { device_uid, series_uid, sop_instance_uid, replaces: None }
}

fn value(object: &InMemDicomObject, tag: Tag) -> Option<String> {
    Some(object.get(tag)?.to_str().ok()?.into())
}

/// The code values of a content tree, in order.
fn codes(object: &InMemDicomObject) -> Vec<String> {
    let nested = object.iter().filter_map(InMemElement::items).flatten().flat_map(codes);
    value(object, tags::CODE_VALUE).into_iter().chain(nested).collect()
}

#[test]
fn only_a_clinicians_signed_decision_is_verified() {
    let signed = reviewed(graded(DrGrade::None), DrGrade::Moderate);
    for (report, handout, flag) in [
        (&signed, handout(), "VERIFIED"),
        (&signed, Handout::default(), "UNVERIFIED"),
        (&signed, Handout { withdrawn: true, ..handout() }, "UNVERIFIED"),
        (&graded(DrGrade::None), handout(), "UNVERIFIED"),
    ] {
        let (sr, pdf) =
            (item(report.structured(&identity(), &handout)), item(report.document(&handout).unwrap()));
        assert_eq!([&sr, &pdf].map(|object| value(object, tags::VERIFICATION_FLAG).unwrap()), [flag; 2]);
        assert_eq!(sr.get(tags::VERIFYING_OBSERVER_SEQUENCE).is_some(), flag == "VERIFIED");
    }
}

#[test]
fn the_verifying_observer_is_one_valid_value_each() {
    let mut handout = Handout { clinic: " ".into(), ..handout() };
    handout.signed.as_mut().unwrap().name = format!("a\\b=c\n{}", "श".repeat(40));
    let sequence = reviewed(graded(DrGrade::None), DrGrade::None).verifying_observer(&handout).unwrap();
    let tags = [tags::VERIFYING_OBSERVER_NAME, tags::VERIFYING_ORGANIZATION, tags::VERIFICATION_DATE_TIME];
    assert_eq!(
        tags.map(|tag| value(&sequence.items().unwrap()[0], tag).unwrap()),
        [&format!("a b c {}", "श".repeat(19)), "clinic-017", "20270326091500+0530"]
    );
}

#[test]
fn the_sr_codes_both_answers_and_a_withdrawal_codes_neither() {
    let report = reviewed(graded(DrGrade::None), DrGrade::Moderate);
    let coded = |handout| codes(&item(report.structured(&identity(), &handout))).join(" ");
    assert!(coded(handout()).contains("outcome refer decided_by clinician model_outcome rescreen"));
    let withdrawn = coded(Handout { withdrawn: true, ..handout() });
    assert!(withdrawn.contains("outcome withdrawn") && !withdrawn.contains("eye_state"), "{withdrawn}");
}
