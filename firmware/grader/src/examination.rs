//! Takes a file to its result, frame by frame, and draws its pictures afterwards.

use std::panic::{AssertUnwindSafe, catch_unwind};
use std::path::Path;

use fundusgate_imaging::{self as imaging, Limits, Picture};
use fundusgate_screening::{Circumstances, Fingerprint, ImageFacts, ImageResult, Reason};
use tract_linalg::multithread::multithread_tract_scope;

use crate::judge::Judged;
use crate::outline::Outline;
use crate::pack::Pack;
use crate::{Dust, Grader, Sighting, evidence, fingerprint, frames};

/// A JPEG may be decoded at a fraction of its size, down to this many pixels on its shorter side.
pub const ENOUGH_PIXELS: u32 = 1024;
const SECONDARY_CAPTURE: &str = "1.2.840.10008.5.1.4.1.1.7.";

/// A result, and the means to draw its pictures afterwards.
pub struct Examination {
    pub result: ImageResult,
    /// Why the file is `undecodable`, or what the `grader_error` was. It names no patient.
    pub problem: Option<String>,
    /// Where the fovea was found, in pixels of the full picture.
    pub fovea: Option<(f64, f64)>,
    /// It would be referred under any local threshold.
    pub must_refer: bool,
    /// Present if a retina was found.
    pub fingerprint: Option<Fingerprint>,
    picture: Option<Picture>,
    marks: Option<evidence::Marks>,
}

/// The pictures of one photograph that a person is shown.
#[derive(Default)]
pub struct Evidence {
    /// The photograph, at most 1600 pixels a side.
    pub preview_jpeg: Option<Vec<u8>>,
    /// The same with lesions, disc and fovea drawn. Only a graded photograph has one.
    pub overlay_jpeg: Option<Vec<u8>>,
}

/// A file to grade, with what is known beyond it.
#[derive(Clone, Copy)]
pub struct Source<'a> {
    pub path: &'a Path,
    pub limits: &'a Limits,
    /// Its camera's specks. They are filled in for the network alone: the file and its pictures keep them.
    pub dust: &'a [Dust],
    /// Replace the file's own, which a later object may have corrected.
    pub facts: Option<&'a ImageFacts>,
}

impl Grader {
    /// Grades a DICOM or picture file. Whatever goes wrong is in the result.
    pub fn examine(&self, path: &Path, limits: &Limits, circumstances: &Circumstances) -> Examination {
        self.examine_source(Source { path, limits, dust: &[], facts: None }, circumstances)
    }

    /// The same, for a file of which more is known.
    pub fn examine_source(&self, source: Source, circumstances: &Circumstances) -> Examination {
        multithread_tract_scope(self.executor.clone(), || self.examine_here(source, circumstances))
    }

    /// With whatever threads tract has been given on this one.
    pub(crate) fn examine_here(&self, source: Source, circumstances: &Circumstances) -> Examination {
        let mut facts = ImageFacts::default();
        match catch_unwind(AssertUnwindSafe(|| self.examine_object(source, circumstances, &mut facts))) {
            Ok(Ok(examination)) => examination,
            Ok(Err(problem)) => Examination::failed(&facts, Reason::Undecodable, problem),
            Err(_) => {
                Examination::failed(&facts, Reason::GraderError, "the grader stopped on an internal error")
            }
        }
    }

    fn examine_object(
        &self,
        source: Source,
        circumstances: &Circumstances,
        facts: &mut ImageFacts,
    ) -> Result<Examination, String> {
        let Source { path, limits, .. } = source;
        let mut is_capture = false;
        if imaging::is_dicom(path) {
            let header = imaging::read_header(path, limits).map_err(|error| error.to_string())?;
            (*facts, is_capture) =
                (header.facts(), format!("{}.", header.sop_class_uid).starts_with(SECONDARY_CAPTURE));
        }
        facts.age_years = source.facts.unwrap_or(facts).age_years;
        let exclusions = facts.exclusions(circumstances);
        if exclusions.is_empty() {
            return self.examine_frames(source, facts);
        }
        // A camera's mode may be left over from the picture before, and no tag may hide disease.
        let may_be_stale =
            exclusions == [Reason::NotColour] || (is_capture && exclusions == [Reason::NotAPhotograph]);
        let as_colour = ImageFacts { not_colour: false, not_a_photograph: false, ..facts.clone() };
        let seen = may_be_stale.then(|| self.examine_frames(source, &as_colour).ok()).flatten();
        let diseased = seen.filter(|seen| seen.result.referable == Some(true));
        Ok(diseased
            .unwrap_or_else(|| Examination::new(ImageResult::not_graded(facts, exclusions).into(), None)))
    }

    fn examine_frames(&self, source: Source, facts: &ImageFacts) -> Result<Examination, String> {
        let Source { path, limits, .. } = source;
        let wanted = ENOUGH_PIXELS.max(self.widefield.as_ref().map_or(0, Pack::input_size));
        let frames = imaging::decode_frames(path, limits, Some(wanted)).map_err(|error| error.to_string())?;
        let examinations = frames.enumerate().map(|(index, frame)| match frame {
            Ok(picture) => self.examine_frame(source, index, picture, facts),
            Err(error) => Examination::failed(facts, Reason::Undecodable, error),
        });
        examinations.reduce(Examination::joined).ok_or_else(|| "it has no frames".into())
    }

    fn examine_frame(
        &self,
        source: Source,
        index: usize,
        picture: Picture,
        facts: &ImageFacts,
    ) -> Examination {
        let sharper = |side| {
            let mut frames = imaging::decode_frames(source.path, source.limits, Some(side))
                .map_err(|error| error.to_string())?;
            let again =
                frames.nth(index).ok_or("the file has changed")?.map_err(|error| error.to_string())?;
            Ok(Dust::removed(source.dust, &again).unwrap_or(again).pixels)
        };
        let outline = Outline::find(&picture.pixels);
        let cleaned = Dust::removed(source.dust, &picture);
        match self.judge(cleaned.as_ref().unwrap_or(&picture), outline.as_ref(), facts, &sharper) {
            Ok(judged) => Examination {
                fingerprint: outline.map(|outline| fingerprint::of(&picture.pixels, &outline)),
                ..Examination::new(judged, Some(picture))
            },
            Err(problem) => Examination::failed(facts, Reason::GraderError, problem),
        }
    }
}

impl Examination {
    fn new(judged: Judged, picture: Option<Picture>) -> Self {
        let in_pixels = |((x, y), picture): ((f64, f64), &Picture)| {
            (x * f64::from(picture.full_width), y * f64::from(picture.full_height))
        };
        let Judged { result, marks, fovea, must_refer } = judged;
        let fovea = fovea.zip(picture.as_ref()).map(in_pixels);
        Self { result, problem: None, fovea, must_refer, fingerprint: None, picture, marks }
    }

    fn failed(facts: &ImageFacts, reason: Reason, problem: impl ToString) -> Self {
        let result = ImageResult::not_graded(facts, vec![reason]);
        Self { problem: Some(problem.to_string()), ..Self::new(result.into(), None) }
    }

    fn joined(self, next: Self) -> Self {
        let (mut leading, other) =
            if frames::rank(&next.result) > frames::rank(&self.result) { (next, self) } else { (self, next) };
        frames::absorb(&mut leading.result, &other.result);
        Self {
            problem: leading.problem.or(other.problem),
            picture: leading.picture.or(other.picture),
            ..leading
        }
    }

    /// What a photograph of a retina tells of its camera's dust.
    pub fn sighting(&self) -> Option<Sighting> {
        let shows_retina = self.result.scores.is_some() && !self.result.reasons.contains(&Reason::NoRetina);
        let picture = self.picture.as_ref().filter(|_| shows_retina)?;
        catch_unwind(|| Sighting::of(picture)).ok()?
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
