//! The probabilities from which findings are made.

use fundusgate_screening::{Field, OtherFinding};
use serde::Deserialize;

use crate::scores::{Logits, Score, logit, sigmoid};

/// Disease this plain refers whatever the local threshold, and even from a poor picture.
pub const PLAIN: f32 = 0.9;
/// In logits, for a pack that names no `borderline`: from 0.25 under a threshold of 0.5.
const DEFAULT_BAND: f32 = 1.1;

/// A manifest's `thresholds`. A finding is made when its probability reaches its threshold.
#[derive(Clone, Copy, Debug, Deserialize)]
pub struct Thresholds {
    pub mild: f32,
    pub referable: f32,
    pub severe: f32,
    pub proliferative: f32,
    pub dme: f32,
    pub widefield_referable: f32,
    pub dr_ungradable: f32,
    pub dme_ungradable: f32,
    pub not_fundus: f32,
    pub text: f32,
    /// For marking a lesion on the overlay.
    pub lesion: f32,
    /// Where the band of doubt under `referable` starts.
    pub borderline: Option<f32>,
    pub glaucoma_suspect: Option<f32>,
    pub amd: Option<f32>,
    pub myopia: Option<f32>,
    pub media_opacity: Option<f32>,
    /// The site's own `referable`, for standard photographs.
    #[serde(skip)]
    pub local: Option<f32>,
}

/// What the scores mean for one photograph's referral.
#[derive(Clone, Copy, Debug, PartialEq, Eq)]
pub enum Call {
    Cleared,
    /// Not referable, but too close to the threshold to clear an eye.
    Borderline,
    Referred,
}

impl Thresholds {
    /// The threshold in force for this field.
    pub fn referable_for(&self, field: Field) -> f32 {
        match field {
            Field::Standard => self.local.unwrap_or(self.referable),
            Field::Widefield => self.widefield_referable,
        }
    }

    /// The width of the band of doubt under a threshold, in logits.
    fn band(&self) -> f32 {
        self.borderline
            .map_or(DEFAULT_BAND, |borderline| (logit(self.referable) - logit(borderline)).max(0.0))
    }

    /// Decides whether a photograph is referred, borderline or cleared.
    pub fn call(&self, logits: &Logits, field: Field) -> Call {
        let (disease, threshold) = (logits.disease(), self.referable_for(field));
        if disease >= threshold || (field == Field::Standard && self.must_refer(logits)) {
            Call::Referred
        // The band moves with a local threshold, but what the pack would refer is never cleared.
        } else if disease >= sigmoid(logit(threshold) - self.band()).min(self.referable) {
            Call::Borderline
        } else {
            Call::Cleared
        }
    }

    /// Plain or sight-threatening disease, which no local threshold can talk down.
    pub fn must_refer(&self, logits: &Logits) -> bool {
        let threats = [
            (Score::Severe, self.severe),
            (Score::Proliferative, self.proliferative),
            (Score::Dme, self.dme),
        ];
        let disease = logits.disease();
        disease >= PLAIN
            || (disease >= self.referable
                && threats.iter().any(|&(score, threshold)| logits.reaches(score, threshold)))
    }

    /// A finding with no threshold was not good enough to ship.
    fn others(&self) -> impl Iterator<Item = (OtherFinding, Score, f32)> {
        [
            (OtherFinding::GlaucomaSuspect, Score::GlaucomaSuspect, self.glaucoma_suspect),
            (OtherFinding::Amd, Score::Amd, self.amd),
            (OtherFinding::Myopia, Score::Myopia, self.myopia),
            (OtherFinding::MediaOpacity, Score::MediaOpacity, self.media_opacity),
        ]
        .into_iter()
        .filter_map(|(finding, score, threshold)| Some((finding, score, threshold?)))
    }

    /// The signs of other diseases that reach their thresholds.
    pub fn other_findings(&self, logits: &Logits) -> impl Iterator<Item = OtherFinding> {
        self.others()
            .filter(|&(_, score, threshold)| logits.reaches(score, threshold))
            .map(|(finding, ..)| finding)
    }

    /// Whether another look could change the answer. A local threshold has no say, so that it moves no score.
    pub fn is_close(&self, logits: &Logits) -> bool {
        const SWAY: f32 = 1.5;
        let is_near = |(_, score, threshold)| {
            logits.0.get(&score).is_some_and(|own| (own - logit(threshold)).abs() < SWAY / 2.0)
        };
        let above = logit(logits.disease()) - logit(self.referable);
        (-self.band() - SWAY..SWAY).contains(&above) || self.others().any(is_near)
    }
}
