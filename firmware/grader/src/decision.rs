//! From the network's probabilities to grades and reasons.

use fundusgate_screening::{Dme, DrGrade, Eye, Field, Findings, Grades, Reason, Scores, Warning};

use crate::network::{Reading, sigmoid};
use crate::pack::Thresholds;

pub const STANDARD_SCORES: &[&str] = &[
    "mild",
    "moderate",
    "severe",
    "proliferative",
    "dme",
    "referable",
    "dr_ungradable",
    "dme_ungradable",
    "not_fundus",
];
pub const WIDEFIELD_SCORES: &[&str] = &["referable", "severe", "dr_ungradable"];

const FAULTS: [(&str, Reason); 4] = [
    ("blur", Reason::Blur),
    ("dark", Reason::Dark),
    ("overexposed", Reason::Overexposed),
    ("artefact", Reason::Artefact),
];
/// Disease this plain is reported even from a poor picture, unless that is as plainly unreadable.
const PLAIN: f32 = 0.9;
/// A landmark less likely than this to be in the picture is taken to be outside it.
const IN_VIEW: f32 = 0.25;
/// Contradicting a tag keeps an image from clearing an eye, so it takes more than filling a gap.
const SURE_OF_UNTAGGED_EYE: f32 = 0.65;
const SURE_OF_EYE: f32 = 0.97;

pub fn findings(reading: &Reading, thresholds: &Thresholds, field: Field, tagged: Eye) -> Findings {
    let p = |score| reading.probability(score);
    let referable =
        ["referable", "moderate", "severe", "proliferative", "dme"].into_iter().map(p).fold(0.0, f32::max);
    let is_referable = referable
        >= match field {
            Field::Standard => thresholds.referable,
            Field::Widefield => thresholds.widefield_referable,
        };
    // One score decides referral, so that a local threshold moves all of it.
    let found = |score, threshold| is_referable && p(score) >= threshold;
    let dr = if found("proliferative", thresholds.proliferative) {
        DrGrade::Proliferative
    } else if found("severe", thresholds.severe) {
        DrGrade::Severe
    } else if is_referable {
        DrGrade::Moderate
    } else if p("mild") >= thresholds.mild {
        DrGrade::Mild
    } else {
        DrGrade::None
    };
    let oedema = found("dme", thresholds.dme);

    let readable =
        |score, threshold, disease: f32| p(score) < threshold || (disease >= PLAIN && p(score) < PLAIN);
    let (disc_seen, macula_seen) = reading
        .landmarks
        .map_or((true, true), |marks| (marks.disc.in_view >= IN_VIEW, marks.fovea.in_view >= IN_VIEW));
    let dr_fault = if p("not_fundus") >= thresholds.not_fundus {
        Some(Reason::NoRetina)
    } else if !readable("dr_ungradable", thresholds.dr_ungradable, if is_referable { referable } else { 0.0 })
    {
        Some(likeliest_fault(reading))
    } else if !disc_seen && !macula_seen {
        Some(Reason::Field)
    } else {
        (!shows_a_landmark(reading, field)).then_some(Reason::NoRetina)
    };
    let dme_fault = dr_fault.or_else(|| {
        if readable("dme_ungradable", thresholds.dme_ungradable, if oedema { p("dme") } else { 0.0 }) {
            (!macula_seen).then_some(Reason::Field)
        } else {
            Some(likeliest_fault(reading))
        }
    });

    let dr = dr_fault.is_none().then_some(dr);
    let oedema = dme_fault.is_none().then_some(oedema);
    let grades = match field {
        Field::Standard => Grades::Standard {
            dr,
            dme: oedema.map(|present| if present { Dme::Present } else { Dme::Absent }),
        },
        Field::Widefield => Grades::Widefield {
            referable: if is_referable { dr.map(|_| true) } else { oedema.map(|_| false) },
            vision_threatening: if dr >= Some(DrGrade::Severe) { Some(true) } else { oedema },
        },
    };
    let is_fundus = dr_fault != Some(Reason::NoRetina);
    let sureness = if tagged == Eye::Unknown && dr.is_some() { SURE_OF_UNTAGGED_EYE } else { SURE_OF_EYE };
    let gradable = 1.0 - p("dr_ungradable").max(p("not_fundus"));
    Findings {
        grades,
        reasons: dme_fault.into_iter().collect(),
        warnings: (is_fundus && p("text") >= thresholds.text)
            .then_some(Warning::BurnedInText)
            .into_iter()
            .collect(),
        seen_eye: if is_fundus { seen_eye(reading, sureness) } else { Eye::Unknown },
        scores: Some(Scores { referable, dme: p("dme"), gradable, dr: p("moderate") }),
        model: None,
    }
}

/// The network has met few everyday pictures and may take one for a fundus, but it cannot then say
/// where the disc or fovea is. It is less sure of both in wide-field frames, which it never met.
fn shows_a_landmark(reading: &Reading, field: Field) -> bool {
    let needed = if field == Field::Standard { 0.75 } else { 0.5 };
    reading.landmarks.is_none_or(|marks| marks.disc.certainty.max(marks.fovea.certainty) >= needed)
}

fn likeliest_fault(reading: &Reading) -> Reason {
    let likelier = |a: &(&str, Reason), b: &(&str, Reason)| {
        reading.probability(a.0).total_cmp(&reading.probability(b.0))
    };
    FAULTS.into_iter().max_by(likelier).map_or(Reason::Artefact, |(_, reason)| reason)
}

/// The network's own opinion, and the side of the fovea that the disc is on.
fn seen_eye(reading: &Reading, sureness: f32) -> Eye {
    let layout = reading.landmarks.map_or(0.0, |marks| {
        let across = ((marks.disc.x - marks.fovea.x) / 0.25).clamp(-1.0, 1.0);
        4.0 * across * marks.disc.certainty * marks.fovea.certainty
    });
    match sigmoid(reading.logits.get("right_eye").unwrap_or(&0.0) + layout) {
        right if right >= sureness => Eye::Right,
        right if 1.0 - right >= sureness => Eye::Left,
        _ => Eye::Unknown,
    }
}

#[cfg(test)]
mod tests {
    use fundusgate_screening::{ImageFacts, ImageResult, Status};

    use super::*;
    use crate::network::{Landmark, Landmarks};

    const THRESHOLDS: Thresholds = Thresholds {
        mild: 0.5,
        referable: 0.3,
        severe: 0.5,
        proliferative: 0.5,
        dme: 0.4,
        widefield_referable: 0.6,
        dr_ungradable: 0.5,
        dme_ungradable: 0.5,
        not_fundus: 0.5,
        text: 0.5,
        lesion: 0.5,
    };

    fn result(field: Field, fovea_in_view: f32, scores: &[(&str, f32)]) -> ImageResult {
        let mark = |x, in_view| Landmark { x, y: 0.5, certainty: in_view, in_view };
        let reading = Reading {
            logits: scores.iter().map(|&(name, p)| (name.into(), (p / (1.0 - p)).ln())).collect(),
            lesions: Vec::new(),
            landmarks: Some(Landmarks { disc: mark(0.85, 1.0), fovea: mark(0.5, fovea_in_view) }),
        };
        ImageResult::from_findings(
            &ImageFacts::default(),
            findings(&reading, &THRESHOLDS, field, Eye::Unknown),
        )
    }

    #[test]
    fn grades_follow_the_thresholds() {
        for (scores, dr, dme) in [
            (&[("mild", 0.4)][..], DrGrade::None, Dme::Absent),
            (&[("mild", 0.6), ("referable", 0.29)], DrGrade::Mild, Dme::Absent),
            (&[("referable", 0.31)], DrGrade::Moderate, Dme::Absent),
            (&[("dme", 0.45)], DrGrade::Moderate, Dme::Present),
            (&[("severe", 0.6)], DrGrade::Severe, Dme::Absent),
            (&[("proliferative", 0.6)], DrGrade::Proliferative, Dme::Absent),
        ] {
            let result = result(Field::Standard, 1.0, scores);
            assert_eq!((result.dr, result.dme, result.eye), (Some(dr), Some(dme), Eye::Right), "{scores:?}");
        }
    }

    #[test]
    fn a_missing_macula_clears_nobody() {
        for field in [Field::Standard, Field::Widefield] {
            let healthy = result(field, 0.1, &[]);
            assert_eq!((healthy.referable, &healthy.reasons[..]), (None, &[Reason::Field][..]));
            assert_eq!(result(field, 0.1, &[("referable", 0.8)]).referable, Some(true));
        }
    }

    #[test]
    fn a_picture_with_no_sure_landmark_is_not_graded() {
        let vague = Landmark { x: 0.5, y: 0.5, certainty: 0.4, in_view: 0.9 };
        let landmarks = Some(Landmarks { disc: vague, fovea: vague });
        let reading = Reading { logits: Default::default(), lesions: Vec::new(), landmarks };
        let findings = findings(&reading, &THRESHOLDS, Field::Standard, Eye::Unknown);
        assert_eq!(findings.grades, Grades::Standard { dr: None, dme: None });
        assert_eq!(findings.reasons, [Reason::NoRetina]);
    }

    #[test]
    fn a_poor_picture_can_refer_but_not_clear() {
        let poor = |unreadable, referable| {
            result(
                Field::Standard,
                1.0,
                &[("dr_ungradable", unreadable), ("dark", 0.4), ("referable", referable)],
            )
        };
        assert_eq!(
            (poor(0.6, 0.01).status, poor(0.6, 0.01).reasons),
            (Status::Ungradable, vec![Reason::Dark])
        );
        assert_eq!(poor(0.6, 0.95).referable, Some(true));
        assert_eq!(poor(0.95, 0.95).status, Status::Ungradable);
    }
}
