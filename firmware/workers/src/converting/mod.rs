//! Mended, transcoded and de-identified copies. Everything here blocks.
//!
//! Each is made by a child process. A file that crashes or hangs it costs only that file its copy.

pub mod worker;

use std::io;
use std::path::{Path, PathBuf};
use std::sync::{Arc, Mutex, PoisonError};
use std::time::Duration;

use fundusgate_config::Config;
use fundusgate_imaging::{DecodeError, DeidentifyError, Limits, Profile, Unfit};
use fundusgate_screening::{ImageResult, Reason, Warning};
use fundusgate_store::Store;
use serde::{Deserialize, Serialize};
use tempfile::TempDir;

use crate::child::{self, Ending};
use crate::grading::grader_settings;

/// A file gets `limits.grading_time`, and as long again for each time that it holds this many bytes.
const BYTES_PER_PERIOD: u64 = 100 << 20;

/// Why a picture with lettering is not de-identified.
pub const HAS_TEXT: &str = "it has text burned into the picture, which may name the patient";
/// Why a picture that the network has not seen is not de-identified.
pub const NOT_INSPECTED: &str = "it was not graded, so it has not been checked for burned-in text";

/// What to make of a file.
#[derive(Serialize, Deserialize)]
pub enum Conversion {
    /// A copy without the flaws that a strict archive would refuse.
    Mend,
    /// A copy in this transfer syntax.
    Transcode { syntax: String },
    /// A copy that names no patient. Its pseudonyms follow from `key`.
    Deidentify { profile: Profile, key: Vec<u8> },
    /// One frame, counted from 0, as a PNG file at its full size.
    Picture { frame: usize },
    /// The number of frames that it really has, as text.
    FrameCount,
    /// A plain picture as a DICOM object, with these attributes in DICOM JSON.
    Wrap { metadata: String },
}

/// Why there is no copy.
#[derive(Debug, Serialize, Deserialize, thiserror::Error)]
pub enum ConversionError {
    /// Its content may not go to a destination that de-identifies.
    #[error("{0}")]
    Unfit(String),
    /// The profile needs a field of view, and neither the file nor the settings give one.
    #[error("{} (field_of_view)", Unfit::FieldOfViewUnknown)]
    FieldOfViewUnknown,
    /// The fault is the file's, though another conversion of it may work.
    #[error("the box cannot convert it: {0}")]
    Unreadable(String),
    /// The process died twice, or hung.
    #[error("the box cannot convert it: the converting process {0}")]
    Crashed(String),
    /// The fault is the box's, and may pass.
    #[error("the box cannot convert it now: {0}")]
    Unavailable(String),
}

impl From<DecodeError> for ConversionError {
    fn from(error: DecodeError) -> Self {
        if error.is_io() { Self::Unavailable(error.to_string()) } else { Self::Unreadable(error.to_string()) }
    }
}

impl From<DeidentifyError> for ConversionError {
    fn from(error: DeidentifyError) -> Self {
        match error {
            DeidentifyError::Unfit(Unfit::FieldOfViewUnknown) => Self::FieldOfViewUnknown,
            DeidentifyError::Unfit(unfit) => Self::Unfit(unfit.to_string()),
            DeidentifyError::Unreadable(error) => error.into(),
        }
    }
}

impl From<io::Error> for ConversionError {
    fn from(error: io::Error) -> Self {
        Self::Unavailable(error.to_string())
    }
}

/// One JSON line from the daemon. The answer is a `Result<(), ConversionError>`.
#[derive(Serialize, Deserialize)]
struct Job {
    source: PathBuf,
    destination: PathBuf,
    conversion: Conversion,
    settings: Converter,
}

/// A file in the store's scratch folder, which goes when this is dropped.
pub struct Converted {
    pub path: PathBuf,
    /// Also holds whatever a process that crashed has left.
    _folder: TempDir,
}

/// Makes copies, one at a time among all its clones.
#[derive(Clone, Serialize, Deserialize)]
pub struct Converter {
    /// For reading the source, and the copy.
    pub limits: Limits,
    model: fundusgate_grader::Settings,
    period: Duration,
    /// A conversion may hold a whole decoded frame, so they take turns.
    #[serde(skip)]
    turn: Arc<Mutex<()>>,
}

impl Converter {
    /// For one configuration. A conversion may outlive a reload, so `turn` is the same for the whole process.
    pub fn new(config: &Config, turn: Arc<Mutex<()>>) -> Self {
        Self {
            limits: config.limits.imaging(),
            model: grader_settings(&config.model),
            turn,
            period: config.limits.grading_time,
        }
    }

    /// How many frames a file has, whatever its tags say. One that cannot be read counts too.
    pub fn count_frames(&self, store: &Store, source: &Path) -> Result<usize, ConversionError> {
        let count = std::fs::read_to_string(&self.convert(store, source, Conversion::FrameCount)?.path)?;
        Ok(count.parse().map_err(io::Error::other)?)
    }

    /// Makes a copy of the Part 10 file at `source`, after waiting for its turn.
    pub fn convert(
        &self,
        store: &Store,
        source: &Path,
        conversion: Conversion,
    ) -> Result<Converted, ConversionError> {
        let _turn = self.turn.lock().unwrap_or_else(PoisonError::into_inner);
        let folder = tempfile::tempdir_in(store.scratch_directory())?;
        let patience = self.period.saturating_mul(1 + (source.metadata()?.len() / BYTES_PER_PERIOD) as u32);
        let destination = folder.path().join("copy.dcm");
        let job = Job { source: source.to_owned(), destination, conversion, settings: self.clone() };
        // A process may die of something other than the file, so the file gets a second one.
        let ask = || child::ask::<Result<(), ConversionError>>("converting-worker", &job, patience);
        let ending = match ask()? {
            Ending::Died(_) => ask()?,
            ending => ending,
        };
        match ending {
            Ending::Answered(answer) => answer,
            Ending::Died(status) => Err(ConversionError::Crashed(format!("died ({status})"))),
            Ending::Hung => Err(ConversionError::Crashed(format!(
                "gave no answer in {} (limits.grading_time)",
                humantime::format_duration(patience)
            ))),
        }?;
        Ok(Converted { path: job.destination, _folder: folder })
    }
}

/// Why a picture with this result may show who the patient is, if it may.
fn text_objection(result: &ImageResult) -> Option<&'static str> {
    let has_text = result.warnings.contains(&Warning::BurnedInText);
    has_text.then_some(HAS_TEXT).or((!was_inspected(result)).then_some(NOT_INSPECTED))
}

/// Whether the network looked for burned-in text. Something that is no retina may well be a screen or a form.
pub fn was_inspected(result: &ImageResult) -> bool {
    result.scores.is_some()
        && !result.reasons.iter().any(|reason| matches!(reason, Reason::NoRetina | Reason::Undecodable))
}
