//! The scores that a network can give.

use std::collections::BTreeMap;

use serde::Deserialize;

/// A name in a manifest's `scores`. Each grade means "this or worse".
#[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Score {
    Mild,
    Moderate,
    Severe,
    Proliferative,
    /// Diabetic macular oedema.
    Dme,
    Referable,
    DrUngradable,
    DmeUngradable,
    Blur,
    Dark,
    Overexposed,
    Artefact,
    NotFundus,
    RightEye,
    /// Lettering burned into the picture.
    Text,
    GlaucomaSuspect,
    /// Age-related macular degeneration.
    Amd,
    Myopia,
    MediaOpacity,
    /// No logit, but the logarithm of the disc's size over its size in a standard field.
    DiscSize,
    /// A later pack's addition.
    #[serde(other)]
    Unknown,
}

/// What a network said of one view. A score that its pack lacks is absent, and never zero.
#[derive(Clone, Debug, Default)]
pub struct Logits(pub BTreeMap<Score, f32>);

/// The probability that a logit stands for.
pub fn sigmoid(logit: f32) -> f32 {
    1.0 / (1.0 + (-logit).exp())
}

/// The inverse of [`sigmoid`].
pub fn logit(probability: f32) -> f32 {
    (probability / (1.0 - probability)).ln()
}

impl Logits {
    /// Any one of these refers an eye.
    pub const REFERRING: [Score; 5] =
        [Score::Referable, Score::Moderate, Score::Severe, Score::Proliferative, Score::Dme];

    /// `None` for a score that the pack lacks.
    pub fn probability(&self, score: Score) -> Option<f32> {
        self.0.get(&score).copied().map(sigmoid)
    }

    /// Whether a score's probability is at least `threshold`. One that the pack lacks never is.
    pub fn reaches(&self, score: Score, threshold: f32) -> bool {
        self.probability(score).is_some_and(|probability| probability >= threshold)
    }

    /// The highest of the scores that refer. With none of them, disease cannot be ruled out.
    pub fn disease(&self) -> f32 {
        Self::REFERRING
            .into_iter()
            .filter_map(|score| self.probability(score))
            .reduce(f32::max)
            .unwrap_or(1.0)
    }
}
