//! Finds the retina, judges the picture and runs the grading network. The only crate that sees tract.
//!
//! Everything here blocks, so async code calls it from another thread or process.
//!
//! ```no_run
//! let grader = fundusgate_grader::Grader::load(&Default::default())?;
//! let examination = grader.examine("retina.jpg".as_ref(), &Default::default(), &Default::default());
//! println!("referable: {:?}", examination.result.referable);
//! # Ok::<(), fundusgate_grader::LoadError>(())
//! ```

mod bottleneck;
mod contrast;
mod decision;
mod dust;
mod evidence;
mod examination;
mod fingerprint;
mod frames;
mod inspection;
mod judge;
pub mod lenses;
mod mask;
mod network;
mod outline;
mod pack;
mod parallel;
mod resample;
mod scores;
mod spots;
mod thresholds;
mod view;
mod widefield;

use std::path::PathBuf;

use fundusgate_screening::{Field, ModelInfo};
use serde::{Deserialize, Serialize};
use tract_linalg::multithread::{Executor, multithread_tract_scope};

pub use crate::dust::{Dust, Lens, Sighting};
pub use crate::examination::{Evidence, Examination, Source};
pub use crate::pack::LoadError;
use crate::pack::{Framing, Pack};
pub use crate::spots::{GRID as SPOT_GRID, Spot};

const MOST_DEFAULT_THREADS: usize = 4;

/// The `[model]` table of the configuration.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// A pack's folder, instead of the built-in pack.
    pub pack: Option<PathBuf>,
    /// A second pack's folder, for wide-field photographs.
    pub widefield_pack: Option<PathBuf>,
    /// Replaces the pack's threshold for standard photographs.
    pub referable_threshold: Option<f32>,
    /// Without it, one for each core, up to four.
    pub threads: Option<usize>,
}

impl Settings {
    /// Checks the values without loading a model.
    pub fn validate(&self) -> Result<(), LoadError> {
        if self.referable_threshold.is_some_and(|threshold| !(threshold > 0.0 && threshold < 1.0)) {
            return Err(LoadError::Setting { key: "referable_threshold", allowed: "above 0 and below 1" });
        }
        if self.threads.is_some_and(|threads| !(1..=64).contains(&threads)) {
            return Err(LoadError::Setting { key: "threads", allowed: "from 1 to 64" });
        }
        Ok(())
    }
}

/// The loaded model packs, ready to grade.
pub struct Grader {
    standard: Pack,
    widefield: Option<Pack>,
    referable_threshold: f32,
    threads: usize,
    executor: Executor,
}

impl Grader {
    /// Loads the packs, and checks each one's checksum and known answer.
    pub fn load(settings: &Settings) -> Result<Self, LoadError> {
        settings.validate()?;
        let cores =
            || std::thread::available_parallelism().map_or(1, |cores| cores.get().min(MOST_DEFAULT_THREADS));
        let threads = settings.threads.unwrap_or_else(cores);
        let executor = match threads {
            1 => Executor::SingleThread,
            threads => Executor::multithread_with_name(threads, "grader"),
        };
        multithread_tract_scope(executor.clone(), || {
            let standard = Pack::load(settings.pack.as_deref(), decision::STANDARD_SCORES)?;
            if standard.framing() != Framing::StandardField {
                let allowed =
                    "a pack for standard photographs; a wide-field one belongs in model.widefield_pack";
                return Err(LoadError::Setting { key: "pack", allowed });
            }
            let widefield = settings.widefield_pack.as_deref();
            Ok(Self {
                referable_threshold: settings.referable_threshold.unwrap_or(standard.thresholds().referable),
                widefield: widefield
                    .map(|folder| Pack::load(Some(folder), decision::WIDEFIELD_SCORES))
                    .transpose()?,
                standard,
                threads,
                executor,
            })
        })
    }

    /// Which model grades standard photographs.
    pub fn model(&self) -> ModelInfo {
        self.standard.info(Field::Standard)
    }

    /// The routines that tract chose for this processor. Those named `generic` are slow.
    pub fn kernels(&self) -> Vec<&str> {
        self.standard.network.kernels().into_iter().collect()
    }

    /// The `scores.referable` from which a standard photograph is referred.
    pub fn referable_threshold(&self) -> f32 {
        self.referable_threshold
    }
}
