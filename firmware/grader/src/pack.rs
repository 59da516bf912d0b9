//! A model pack: an ONNX file, and a manifest that says how to read its outputs.

use std::borrow::Cow;
use std::path::{Path, PathBuf};

use fundusgate_screening::{Field, ModelInfo};
use serde::Deserialize;

use crate::contrast;
use crate::network::{Network, Reading};
use crate::scores::Score;
use crate::thresholds::Thresholds;
use crate::view::View;

const FORMAT: u32 = 1;
const BUILT_IN_MANIFEST: &[u8] = include_bytes!("../../../models/pack/manifest.json");
const BUILT_IN_MODEL: &[u8] = include_bytes!("../../../models/pack/model.onnx");
const LARGEST_FILE: u64 = 256 << 20;
/// In logits. Processors round differently; a misread model is off by whole units.
const KNOWN_ANSWER_TOLERANCE: f32 = 0.02;

/// Why the grader could not be loaded.
#[derive(Debug, thiserror::Error)]
#[non_exhaustive]
pub enum LoadError {
    /// A key of `[model]` has a value that is not allowed.
    #[error("model.{key} must be {allowed}")]
    Setting { key: &'static str, allowed: &'static str },
    /// One of a pack's files cannot be read.
    #[error("cannot read {}: {cause}. A model pack is a folder with manifest.json and model.onnx", path.display())]
    Unreadable { path: PathBuf, cause: std::io::Error },
    /// A pack is damaged or of another format, or does not give its known answer.
    #[error("the model pack {pack} cannot be used: {problem}")]
    Unusable { pack: String, problem: String },
}

/// What a pack's network was trained to see.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Framing {
    /// The retina, cut out as a standard camera shows it.
    StandardField,
    /// A whole wide-field frame, as it is.
    WholeFrame,
}

#[derive(Debug, Deserialize)]
struct Manifest {
    name: String,
    version: String,
    sha256: String,
    input_size: u32,
    framing: Framing,
    validated_for: Vec<Field>,
    scores: Vec<Score>,
    thresholds: Thresholds,
    known_answer: Vec<f32>,
}

/// A pack that has been loaded and checked.
pub struct Pack {
    manifest: Manifest,
    pub network: Network,
}

impl Pack {
    /// `None` is the pack built into the program. The network must give every score in `needed`.
    pub fn load(folder: Option<&Path>, needed: &[&str]) -> Result<Self, LoadError> {
        let file = |name, built_in| match folder {
            Some(folder) => read(&folder.join(name)).map(Cow::Owned),
            None => Ok(Cow::Borrowed(built_in)),
        };
        let (manifest, model) =
            (file("manifest.json", BUILT_IN_MANIFEST)?, file("model.onnx", BUILT_IN_MODEL)?);
        Self::checked(&manifest, &model, needed).map_err(|problem| LoadError::Unusable {
            pack: folder.map_or("built into this program".into(), |folder| folder.display().to_string()),
            problem,
        })
    }

    fn checked(manifest: &[u8], model: &[u8], needed: &[&str]) -> Result<Self, String> {
        let manifest = parse(manifest.strip_prefix(b"\xef\xbb\xbf").unwrap_or(manifest))?;
        let is_given = |name: &str| {
            Score::deserialize(serde_json::Value::from(name))
                .is_ok_and(|score| manifest.scores.contains(&score))
        };
        if let Some(name) = needed.iter().find(|name| !is_given(name)) {
            return Err(format!("it does not give the score \"{name}\""));
        }
        let digest = hex::encode(ring::digest::digest(&ring::digest::SHA256, model));
        if !digest.eq_ignore_ascii_case(&manifest.sha256) {
            return Err("model.onnx does not match the checksum in manifest.json. Copy the pack again".into());
        }
        let network = Network::load(model, manifest.input_size as usize, manifest.scores.clone())?;
        let answer = network.known_answer()?;
        let close = |(given, known): (&f32, &f32)| (given - known).abs() <= KNOWN_ANSWER_TOLERANCE;
        if answer.len() != manifest.known_answer.len()
            || !answer.iter().zip(&manifest.known_answer).all(close)
        {
            return Err(
                "the model does not give its known answer on this machine. Export the pack again".into()
            );
        }
        Ok(Self { manifest, network })
    }

    /// The model's name and checksum, and whether it is validated for this field.
    pub fn info(&self, field: Field) -> ModelInfo {
        ModelInfo {
            name: self.manifest.name.clone(),
            version: self.manifest.version.clone(),
            sha256: self.manifest.sha256.to_ascii_lowercase(),
            validated: self.manifest.validated_for.contains(&field),
        }
    }

    /// The side of the square that the network sees, in pixels.
    pub fn input_size(&self) -> u32 {
        self.manifest.input_size
    }

    /// What the network was trained to see.
    pub fn framing(&self) -> Framing {
        self.manifest.framing
    }

    /// The pack's own thresholds, without any local one.
    pub fn thresholds(&self) -> Thresholds {
        self.manifest.thresholds
    }

    /// Evens out a view's contrast, and runs the network on it.
    pub fn read(&self, view: &View) -> Result<Reading, String> {
        self.network.read(&contrast::normalised(view))
    }

    /// Averages a reading of `view` with those of its three mirror images, so that a mirrored copy gets
    /// the same scores and chance has half the say.
    pub fn look_again(&self, view: &View, reading: &mut Reading) -> Result<(), String> {
        let (mut input, size) = (contrast::normalised(view), view.mask.width);
        // Reversing the rows mirrors it, and reversing the planes turns it over.
        for (looks, length) in [(2.0, size), (3.0, size * size), (4.0, size)] {
            input.chunks_mut(length).for_each(<[f32]>::reverse);
            let other = self.network.read(&input)?.logits;
            for ((score, mean), logit) in reading.logits.0.iter_mut().zip(other.0.into_values()) {
                if !matches!(score, Score::RightEye | Score::Text) {
                    *mean += (logit - *mean) / looks;
                }
            }
        }
        Ok(())
    }
}

fn read(path: &Path) -> Result<Vec<u8>, LoadError> {
    let bounded = || match std::fs::metadata(path)?.len() {
        ..=LARGEST_FILE => std::fs::read(path),
        _ => Err(std::io::Error::other(format!("it is larger than {} MiB", LARGEST_FILE >> 20))),
    };
    bounded().map_err(|cause| LoadError::Unreadable { path: path.into(), cause })
}

fn parse(text: &[u8]) -> Result<Manifest, String> {
    let invalid = |error| format!("manifest.json is not valid: {error}");
    let fields: serde_json::Value = serde_json::from_slice(text).map_err(invalid)?;
    if fields["format"] != FORMAT {
        return Err(format!("its format is {}, and this program reads format {FORMAT}", fields["format"]));
    }
    for (name, value) in fields["thresholds"].as_object().into_iter().flatten() {
        if !value.as_f64().is_some_and(|value| value > 0.0 && value < 1.0) {
            return Err(format!("its threshold \"{name}\" must be above 0 and below 1"));
        }
    }
    let manifest: Manifest = serde_json::from_slice(text).map_err(invalid)?;
    if !(64..=2048).contains(&manifest.input_size) || !manifest.input_size.is_multiple_of(32) {
        return Err("its input_size must be a multiple of 32 from 64 to 2048".into());
    }
    Ok(manifest)
}
