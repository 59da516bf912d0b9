//! From the network's probabilities to grades and reasons.

use fundusgate_screening::{
    Dme, DrGrade, Eye, Field, Findings, Grades, ImageFacts, ImageResult, OtherFinding, Reason, Scores,
    Warning,
};

use crate::network::{Landmarks, Reading};
use crate::scores::{Logits, Score, sigmoid};
use crate::thresholds::{Call, PLAIN, Thresholds};

/// The scores that a pack for standard photographs must give.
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
/// The scores that a wide-field pack must give.
pub const WIDEFIELD_SCORES: &[&str] = &["referable", "severe", "dr_ungradable"];

const FAULTS: [(Score, Reason); 4] = [
    (Score::Blur, Reason::Blur),
    (Score::Dark, Reason::Dark),
    (Score::Overexposed, Reason::Overexposed),
    (Score::Artefact, Reason::Artefact),
];
/// A landmark less likely than this to be in the picture is taken to be outside it.
const IN_VIEW: f32 = 0.25;

/// Decides an image's grades, reasons and warnings from what the network said of it.
pub fn result(reading: &Reading, thresholds: &Thresholds, field: Field, facts: &ImageFacts) -> ImageResult {
    let logits = &reading.logits;
    let call = thresholds.call(logits, field);
    let referred = call == Call::Referred;
    let dr_fault = dr_fault(reading, thresholds, field, referred);
    let oedema = referred && logits.reaches(Score::Dme, thresholds.dme);
    let dme_fault = dr_fault.or_else(|| dme_fault(reading, thresholds, oedema));
    let dr = dr_fault.is_none().then(|| dr_grade(logits, thresholds, referred));
    let is_fundus = dr_fault != Some(Reason::NoRetina);
    let sideways = is_fundus && reading.landmarks.is_some_and(is_sideways);
    let warnings = [
        (Warning::BurnedInText, is_fundus && logits.reaches(Score::Text, thresholds.text)),
        (Warning::Borderline, dr.is_some() && call == Call::Borderline),
        (Warning::Sideways, dr.is_some() && sideways),
    ];
    let findings = Findings {
        grades: grades(field, dr, dme_fault.is_none().then_some(oedema)),
        reasons: dme_fault.into_iter().collect(),
        warnings: warnings.into_iter().filter_map(|(warning, holds)| holds.then_some(warning)).collect(),
        seen_eye: if is_fundus && !sideways {
            seen_eye(reading, facts.tagged_eye(), dr.is_some())
        } else {
            Eye::Unknown
        },
        scores: Some(scores(logits)),
        model: None,
    };
    // An unreadable picture shows nothing but what made it so.
    let is_seen =
        |finding: &OtherFinding| dr.is_some() || (is_fundus && *finding == OtherFinding::MediaOpacity);
    ImageResult {
        other_findings: thresholds.other_findings(logits).filter(is_seen).collect(),
        threshold: Some(thresholds.referable_for(field)),
        ..ImageResult::from_findings(facts, findings)
    }
}

/// One score decides referral, so that a local threshold moves all of it.
fn dr_grade(logits: &Logits, thresholds: &Thresholds, referred: bool) -> DrGrade {
    match referred {
        true if logits.reaches(Score::Proliferative, thresholds.proliferative) => DrGrade::Proliferative,
        true if logits.reaches(Score::Severe, thresholds.severe) => DrGrade::Severe,
        true => DrGrade::Moderate,
        false if logits.reaches(Score::Mild, thresholds.mild) => DrGrade::Mild,
        false => DrGrade::None,
    }
}

fn grades(field: Field, dr: Option<DrGrade>, oedema: Option<bool>) -> Grades {
    match field {
        Field::Standard => Grades::Standard {
            dr,
            dme: oedema.map(|present| if present { Dme::Present } else { Dme::Absent }),
        },
        Field::Widefield => Grades::Widefield {
            referable: if dr >= Some(DrGrade::Moderate) { Some(true) } else { oedema },
            vision_threatening: if dr >= Some(DrGrade::Severe) { Some(true) } else { oedema },
        },
    }
}

/// Where a wide-field pack has no score for a disease, its score for any disease stands in.
fn scores(logits: &Logits) -> Scores {
    let referable = logits.disease();
    let unreadable =
        [Score::DrUngradable, Score::NotFundus].into_iter().filter_map(|score| logits.probability(score));
    Scores {
        referable,
        dme: logits.probability(Score::Dme).unwrap_or(referable),
        gradable: 1.0 - unreadable.reduce(f32::max).unwrap_or(1.0),
        dr: logits.probability(Score::Moderate).unwrap_or(referable),
    }
}

/// Why the network finds a picture unreadable, whatever disease it shows.
pub fn picture_fault(logits: &Logits, thresholds: &Thresholds) -> Option<Reason> {
    if logits.reaches(Score::NotFundus, thresholds.not_fundus) {
        return Some(Reason::NoRetina);
    }
    logits.reaches(Score::DrUngradable, thresholds.dr_ungradable).then(|| likeliest_fault(logits))
}

/// Plain disease is reported from a poor picture, and where it hides the landmarks, unless the picture
/// is as plainly unreadable.
fn dr_fault(reading: &Reading, thresholds: &Thresholds, field: Field, referred: bool) -> Option<Reason> {
    let logits = &reading.logits;
    let fault = picture_fault(logits, thresholds);
    let is_plain = referred && logits.disease() >= PLAIN && !logits.reaches(Score::DrUngradable, PLAIN);
    if is_plain && fault != Some(Reason::NoRetina) {
        return None;
    }
    fault.or_else(|| landmark_fault(reading.landmarks?, field))
}

/// The network has met few everyday pictures and may take one for a fundus, but it cannot then say
/// where the disc or fovea is. It is less sure of both in wide-field frames, which it never met.
fn landmark_fault(Landmarks { disc, fovea }: Landmarks, field: Field) -> Option<Reason> {
    let needed = if field == Field::Standard { 0.75 } else { 0.5 };
    if disc.in_view.max(fovea.in_view) < IN_VIEW {
        Some(Reason::Field)
    } else {
        (disc.certainty.max(fovea.certainty) < needed).then_some(Reason::NoRetina)
    }
}

fn dme_fault(reading: &Reading, thresholds: &Thresholds, oedema: bool) -> Option<Reason> {
    let logits = &reading.logits;
    let is_plain =
        oedema && logits.reaches(Score::Dme, PLAIN) && !logits.reaches(Score::DmeUngradable, PLAIN);
    if logits.reaches(Score::DmeUngradable, thresholds.dme_ungradable) && !is_plain {
        return Some(likeliest_fault(logits));
    }
    reading.landmarks.is_some_and(|marks| marks.fovea.in_view < IN_VIEW).then_some(Reason::Field)
}

fn likeliest_fault(logits: &Logits) -> Reason {
    let scored = FAULTS.into_iter().filter_map(|(score, reason)| Some((logits.probability(score)?, reason)));
    scored.max_by(|a, b| a.0.total_cmp(&b.0)).map_or(Reason::Artefact, |(_, reason)| reason)
}

/// In an upright picture the disc lies beside the fovea, not above or below it.
fn is_sideways(Landmarks { disc, fovea }: Landmarks) -> bool {
    disc.certainty > 0.5 && fovea.certainty > 0.15 && (disc.y - fovea.y).abs() > (disc.x - fovea.x).abs()
}

/// The network's own opinion, and the side of the fovea that the disc is on.
fn seen_eye(reading: &Reading, tagged: Eye, is_graded: bool) -> Eye {
    // Contradicting a tag keeps an image from clearing an eye, so it takes more than filling a gap.
    let sureness = match (is_graded, tagged) {
        (true, Eye::Unknown) => 0.65,
        (true, _) => 0.85,
        (false, _) => 0.97,
    };
    let layout = reading.landmarks.map_or(0.0, |marks| {
        let across = ((marks.disc.x - marks.fovea.x) / 0.25).clamp(-1.0, 1.0);
        4.0 * across * marks.disc.certainty * marks.fovea.certainty
    });
    match sigmoid(reading.logits.0.get(&Score::RightEye).unwrap_or(&0.0) + layout) {
        right if right >= sureness => Eye::Right,
        right if 1.0 - right >= sureness => Eye::Left,
        _ => Eye::Unknown,
    }
}

#[cfg(test)]
mod tests;
