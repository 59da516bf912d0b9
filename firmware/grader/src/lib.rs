//! Finds the retina, judges the picture and runs the grading network. The only crate that sees tract.
//!
//! Everything here blocks, so async code calls it from another thread or process.

mod contrast;
mod decision;
mod depthwise;
mod evidence;
mod inspection;
mod mask;
mod network;
mod outline;
mod pack;
mod photograph;
mod resample;
mod several;
mod view;

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::{Path, PathBuf};

use fundusgate_imaging::{self as imaging, Limits, Picture};
use fundusgate_screening::{Circumstances, Field, ImageFacts, ImageResult, ModelInfo, Reason};
use serde::{Deserialize, Serialize};
use tract_linalg::multithread::{Executor, multithread_tract_scope};

use crate::outline::Outline;
pub use crate::pack::LoadError;
use crate::pack::{Framing, Pack};
use crate::photograph::Judged;

/// A JPEG may be decoded at a fraction of its size, down to this many pixels on its shorter side.
const ENOUGH_PIXELS: u32 = 1024;
const MOST_DEFAULT_THREADS: usize = 4;

/// The `[model]` table of the configuration.
#[derive(Clone, Debug, Default, PartialEq, Serialize, Deserialize)]
#[serde(default, deny_unknown_fields)]
pub struct Settings {
    /// A pack's folder, instead of the built-in pack.
    pub pack: Option<PathBuf>,
    pub widefield_pack: Option<PathBuf>,
    /// Replaces the pack's threshold for standard photographs.
    pub referable_threshold: Option<f32>,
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

pub struct Grader {
    standard: Pack,
    widefield: Option<Pack>,
    referable_threshold: f32,
    threads: usize,
    executor: Executor,
}

/// A result, and the means to draw its pictures afterwards.
pub struct Examination {
    pub result: ImageResult,
    /// Why the file is `undecodable`, or what the `grader_error` was. It names no patient.
    pub problem: Option<String>,
    /// Where the fovea was found, in pixels of the full picture.
    pub fovea: Option<(f64, f64)>,
    picture: Option<Picture>,
    marks: Option<evidence::Marks>,
}

#[derive(Default)]
pub struct Evidence {
    /// The photograph, at most 1600 pixels a side.
    pub preview_jpeg: Option<Vec<u8>>,
    /// The same with lesions, disc and fovea drawn. Only a graded photograph has one.
    pub overlay_jpeg: Option<Vec<u8>>,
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

    /// Grades a DICOM, JPEG, PNG or TIFF file. Whatever goes wrong is in the result.
    pub fn examine(&self, path: &Path, limits: &Limits, circumstances: &Circumstances) -> Examination {
        multithread_tract_scope(self.executor.clone(), || self.examine_here(path, limits, circumstances))
    }

    /// With whatever threads tract has been given on this one.
    fn examine_here(&self, path: &Path, limits: &Limits, circumstances: &Circumstances) -> Examination {
        let mut facts = ImageFacts::default();
        let attempt = AssertUnwindSafe(|| self.try_examine(path, limits, circumstances, &mut facts));
        let (reason, problem) = match catch_unwind(attempt) {
            Ok(Ok(examination)) => return examination,
            Ok(Err(failure)) => failure,
            Err(_) => (Reason::GraderError, "the grader stopped on an internal error".into()),
        };
        let result = ImageResult::not_graded(&facts, vec![reason]);
        Examination { problem: Some(problem), ..Examination::new(result.into(), None) }
    }

    fn try_examine(
        &self,
        path: &Path,
        limits: &Limits,
        circumstances: &Circumstances,
        facts: &mut ImageFacts,
    ) -> Result<Examination, (Reason, String)> {
        fn undecodable(error: impl ToString) -> (Reason, String) {
            (Reason::Undecodable, error.to_string())
        }
        if imaging::is_dicom(path) {
            *facts = imaging::read_header(path, limits).map_err(undecodable)?.facts();
        }
        let exclusions = facts.exclusions(circumstances);
        if !exclusions.is_empty() {
            return Ok(Examination::new(ImageResult::not_graded(facts, exclusions).into(), None));
        }
        let wanted = ENOUGH_PIXELS.max(self.widefield.as_ref().map_or(0, Pack::input_size));
        let mut picture = imaging::decode(path, limits, Some(wanted)).map_err(undecodable)?;
        let outline = Outline::find(&picture.pixels);
        let (width, height) = picture.pixels.dimensions();
        let too_coarse =
            |outline| photograph::pixels_across(outline, width, height) < self.standard.input_size().into();
        if width < picture.full_width && outline.as_ref().is_some_and(too_coarse) {
            picture = imaging::decode(path, limits, None).map_err(undecodable)?;
        }
        let judged = self.judge(&picture, outline.as_ref(), facts);
        Ok(Examination::new(judged.map_err(|problem| (Reason::GraderError, problem))?, Some(picture)))
    }
}

impl Examination {
    fn new(judged: Judged, picture: Option<Picture>) -> Self {
        let in_pixels = |((x, y), picture): ((f64, f64), &Picture)| {
            (x * f64::from(picture.full_width), y * f64::from(picture.full_height))
        };
        let fovea = judged.fovea.zip(picture.as_ref()).map(in_pixels);
        Self { result: judged.result, problem: None, fovea, picture, marks: judged.marks }
    }

    /// Draws the pictures. The file is read again only if its tags ruled out grading.
    pub fn evidence(&self, path: &Path, limits: &Limits) -> Evidence {
        let draw = || {
            let mut canvas = match &self.picture {
                Some(picture) => evidence::preview(&picture.pixels),
                None if self.problem.is_some() => return None,
                None => evidence::preview(&imaging::decode(path, limits, Some(ENOUGH_PIXELS)).ok()?.pixels),
            };
            let preview_jpeg = evidence::jpeg(&canvas);
            let overlay_jpeg = self.marks.as_ref().and_then(|marks| {
                marks.draw(&mut canvas);
                evidence::jpeg(&canvas)
            });
            Some(Evidence { preview_jpeg, overlay_jpeg })
        };
        catch_unwind(AssertUnwindSafe(draw)).ok().flatten().unwrap_or_default()
    }
}
