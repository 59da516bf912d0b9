//! Compares results with labels.

use std::collections::{BTreeMap, HashMap};
use std::fmt;

use fundusgate_screening::{DrGrade, Field, ImageResult, ModelInfo, Reason, Warning};
use serde::Serialize;

use crate::labels::Label;
use crate::statistics::{self, Confusion, Estimate, Observed, OperatingPoint, Ranking};

/// The disc's radius as a share of its distance from the fovea.
const DISC_RADIUS: f64 = 0.2;
/// Fewer diseased images than this say little about a threshold.
const FEW: usize = 50;

/// One photograph's label, beside the grader's result.
pub struct Case {
    pub label: Label,
    pub result: ImageResult,
    /// Where the grader found the fovea, in pixels.
    pub fovea: Option<(f64, f64)>,
    /// No local threshold would keep it from being referred.
    pub must_refer: bool,
}

impl Case {
    fn is_referred(&self) -> bool {
        self.result.referable == Some(true)
    }

    fn is_borderline(&self) -> bool {
        self.result.referable == Some(false) && self.result.warnings.contains(&Warning::Borderline)
    }

    fn is_cleared(&self) -> bool {
        self.result.referable == Some(false) && !self.is_borderline()
    }

    /// Whether it sends the patient to a doctor within a month.
    fn is_urgent(&self) -> bool {
        self.result.referral_months() == Some(1)
    }
}

/// A figure is null when the labels cannot give it.
#[derive(Serialize)]
pub struct Report {
    pub model: ModelInfo,
    images: usize,
    unlabelled_rows: usize,
    /// The score from which a standard photograph was referred.
    pub threshold: f32,
    /// The area under the ROC curve, for referable disease.
    pub auc: Option<Estimate>,
    auc_dr: Option<Estimate>,
    auc_dme: Option<Estimate>,
    /// Of the images with a decision.
    pub sensitivity: Option<Estimate>,
    /// Of the images with a decision.
    pub specificity: Option<Estimate>,
    /// These four are shares of all images.
    referred: Option<Estimate>,
    borderline: Option<Estimate>,
    cleared: Option<Estimate>,
    undecided: Option<Estimate>,
    /// The share of referable images that were cleared.
    missed: Option<Estimate>,
    /// The share of proliferative images that got the one-month deadline.
    proliferative_urgent: Option<Estimate>,
    /// The share of images without DR in which something else was noticed.
    also_noticed: Option<Estimate>,
    undecided_reasons: BTreeMap<Reason, usize>,
    undecided_referable: usize,
    kappa: Option<Estimate>,
    eye: Option<Estimate>,
    fovea: Option<Estimate>,
    confusion: Confusion,
    /// A local threshold that reaches the wanted sensitivity on these images.
    pub suggested: Option<OperatingPoint>,
    /// The ROC curve.
    #[serde(skip)]
    pub curve: Vec<OperatingPoint>,
}

struct Cohort<'a>(Vec<Observed<&'a Case>>);

impl<'a> Cohort<'a> {
    /// An image with no patient named is a patient of its own.
    fn new(cases: &'a [Case]) -> Self {
        let mut first_image = HashMap::new();
        let numbered = |(index, case): (usize, &'a Case)| {
            (
                case.label.patient.as_ref().map_or(index, |name| *first_image.entry(name).or_insert(index)),
                case,
            )
        };
        Self(cases.iter().enumerate().map(numbered).collect())
    }

    fn observe<T>(&self, value: impl Fn(&Case) -> Option<T>) -> Vec<Observed<T>> {
        self.0.iter().filter_map(|&(patient, case)| Some((patient, value(case)?))).collect()
    }

    fn share(&self, holds: impl Fn(&Case) -> Option<bool>) -> Option<Estimate> {
        statistics::share(&self.observe(holds))
    }

    fn ranking(&self, scored: impl Fn(&Case) -> Option<(f32, bool)>) -> Ranking {
        Ranking::new(self.observe(scored))
    }
}

impl Report {
    /// Works out every figure. `wanted_sensitivity` is a share, and the suggested threshold aims for it.
    pub fn new(
        cases: &[Case],
        unlabelled_rows: usize,
        model: ModelInfo,
        threshold: f32,
        wanted_sensitivity: f64,
    ) -> Self {
        let cohort = Cohort::new(cases);
        let scored = |case: &Case| Some((case.result.scores?.referable, case.label.referable));
        let ranking = cohort.ranking(scored);
        let right_among = |diseased| {
            cohort.share(|case| {
                Some(case.result.referable? == diseased).filter(|_| case.label.referable == diseased)
            })
        };
        let set_by_threshold =
            |case: &Case| case.result.referable.is_some() && case.result.field == Field::Standard;
        let grades = cohort.observe(|case| Some((case.label.dr? as usize, case.result.dr? as usize)));
        let undecided = || cases.iter().filter(|case| case.result.referable.is_none());
        let mut undecided_reasons = BTreeMap::new();
        for reason in undecided().flat_map(|case| &case.result.reasons) {
            *undecided_reasons.entry(*reason).or_default() += 1;
        }
        Self {
            model,
            images: cases.len(),
            unlabelled_rows,
            threshold,
            auc: ranking.auc(),
            auc_dr: cohort
                .ranking(|case| Some((case.result.scores?.dr, case.label.dr? >= DrGrade::Moderate)))
                .auc(),
            auc_dme: cohort.ranking(|case| Some((case.result.scores?.dme, case.label.dme?))).auc(),
            sensitivity: right_among(true),
            specificity: right_among(false),
            referred: cohort.share(|case| Some(case.is_referred())),
            borderline: cohort.share(|case| Some(case.is_borderline())),
            cleared: cohort.share(|case| Some(case.is_cleared())),
            missed: cohort.share(|case| case.label.referable.then(|| case.is_cleared())),
            proliferative_urgent: cohort
                .share(|case| (case.label.dr? == DrGrade::Proliferative).then(|| case.is_urgent())),
            also_noticed: cohort.share(|case| {
                (case.label.dr? == DrGrade::None).then_some(!case.result.other_findings.is_empty())
            }),
            undecided: cohort.share(|case| Some(case.result.referable.is_none())),
            undecided_reasons,
            undecided_referable: undecided().filter(|case| case.label.referable).count(),
            kappa: statistics::quadratic_kappa(&grades),
            eye: cohort.share(|case| Some(case.label.eye? == case.result.eye)),
            fovea: cohort.share(fovea_is_close),
            confusion: statistics::confusion(&grades, |_| 1),
            suggested: cohort
                .ranking(|case| {
                    let (score, diseased) = scored(case).filter(|_| set_by_threshold(case))?;
                    Some((if case.must_refer { 1.0 } else { score }, diseased))
                })
                .reaching(wanted_sensitivity),
            curve: ranking.curve(),
        }
    }

    fn write_confusion(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        write!(f, "\n{:<16}", "Label \\ box")?;
        DrGrade::ALL.iter().try_for_each(|grade| write!(f, "{grade:>14}"))?;
        for (grade, row) in DrGrade::ALL.iter().zip(self.confusion) {
            write!(f, "\n{grade:<16}")?;
            row.iter().try_for_each(|count| write!(f, "{count:>14}"))?;
        }
        writeln!(f)
    }

    fn write_suggestion(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let Some(OperatingPoint { threshold, sensitivity, specificity }) = self.suggested else {
            return writeln!(
                f,
                "\nTo suggest a threshold takes both referable and non-referable images with a decision."
            );
        };
        let (sensitivity, specificity) = (100.0 * sensitivity, 100.0 * specificity);
        writeln!(
            f,
            "\nA local threshold, giving {sensitivity:.1}% sensitivity and {specificity:.1}% specificity here:"
        )?;
        writeln!(f, "\n    [model]\n    referable_threshold = {threshold}\n")?;
        if self.sensitivity.is_none_or(|estimate| estimate.images < FEW) {
            writeln!(f, "It rests on fewer than {FEW} referable images, too few to rely on.")?;
        }
        writeln!(f, "It was fitted to these images, so check it on others before using it.")
    }
}

fn fovea_is_close(case: &Case) -> Option<bool> {
    let fovea = case.label.fovea?;
    let distance = |(x, y): (f64, f64)| (x - fovea.0).hypot(y - fovea.1);
    let radius = DISC_RADIUS * distance(case.label.disc?);
    Some(case.fovea.is_some_and(|found| distance(found) <= radius))
}

impl fmt::Display for Report {
    fn fmt(&self, f: &mut fmt::Formatter<'_>) -> fmt::Result {
        let ModelInfo { name, version, .. } = &self.model;
        writeln!(f, "{} images, model {name} version {version}, threshold {}", self.images, self.threshold)?;
        if self.unlabelled_rows > 0 {
            writeln!(f, "Rows left out for having no grade: {}", self.unlabelled_rows)?;
        }
        writeln!(f, "\n{:<30}{:>8}   {:<18}{:>7}", "", "", "95% interval", "images")?;
        let ratio: fn(f64) -> String = |value| format!("{value:.3}");
        let percent: fn(f64) -> String = |value| format!("{:.1}%", 100.0 * value);
        for (name, estimate, show) in [
            ("AUC, referable", self.auc, ratio),
            ("AUC, moderate or worse DR", self.auc_dr, ratio),
            ("AUC, DME", self.auc_dme, ratio),
            ("Sensitivity", self.sensitivity, percent),
            ("Specificity", self.specificity, percent),
            ("Referable but cleared", self.missed, percent),
            ("Referred", self.referred, percent),
            ("Borderline", self.borderline, percent),
            ("Cleared", self.cleared, percent),
            ("Undecided", self.undecided, percent),
            ("Proliferative, in one month", self.proliferative_urgent, percent),
            ("No DR, but also noticed", self.also_noticed, percent),
            ("Quadratic kappa", self.kappa, ratio),
            ("Correct eye", self.eye, percent),
            ("Fovea within a disc radius", self.fovea, percent),
        ] {
            if let Some(Estimate { value, low, high, images }) = estimate {
                writeln!(
                    f,
                    "{name:<30}{:>8}   {:<18}{images:>7}",
                    show(value),
                    format!("{} to {}", show(low), show(high))
                )?;
            }
        }
        if !self.undecided_reasons.is_empty() {
            let reasons: Vec<_> =
                self.undecided_reasons.iter().map(|(reason, n)| format!("{reason} {n}")).collect();
            writeln!(
                f,
                "\nUndecided: {}. Labelled referable: {}.",
                reasons.join(", "),
                self.undecided_referable
            )?;
            writeln!(f, "Sensitivity and specificity count only images with a decision.")?;
        }
        if self.confusion != Confusion::default() {
            self.write_confusion(f)?;
        }
        self.write_suggestion(f)
    }
}
