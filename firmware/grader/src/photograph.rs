//! Takes a decoded picture to its result: which kind of field, what to show the network, what it found.

use fundusgate_imaging::Picture;
use fundusgate_screening::{DrGrade, Eye, Field, Findings, Grades, ImageFacts, ImageResult, Reason, Warning};
use image::RgbImage;

use crate::evidence::Marks;
use crate::network::Reading;
use crate::outline::Outline;
use crate::pack::{Framing, Pack};
use crate::view::View;
use crate::{Grader, decision, inspection};

const SMALL_PICTURE: u32 = 1024;
const SMALLEST_RETINA: f64 = 400.0;

pub struct Judged {
    pub result: ImageResult,
    pub marks: Option<Marks>,
    /// In shares of the picture's sides.
    pub fovea: Option<(f64, f64)>,
}

impl From<ImageResult> for Judged {
    fn from(result: ImageResult) -> Self {
        Self { result, marks: None, fovea: None }
    }
}

/// The retina's longer side in a picture of this size.
pub fn pixels_across(outline: &Outline, width: u32, height: u32) -> f64 {
    let bounds = outline.bounds();
    (bounds.width * f64::from(width)).max(bounds.height * f64::from(height))
}

impl Grader {
    pub(crate) fn judge(
        &self,
        picture: &Picture,
        outline: Option<&Outline>,
        facts: &ImageFacts,
    ) -> Result<Judged, String> {
        let image = &picture.pixels;
        let out_of_scope = |reason| Ok(ImageResult::not_graded(facts, vec![reason]).into());
        let mut warnings = Vec::new();
        if picture.full_width.min(picture.full_height) < SMALL_PICTURE {
            warnings.push(Warning::LowResolution);
        }
        if !picture.colour {
            return out_of_scope(Reason::NotColour);
        }
        let Some(outline) = outline else { return Ok(ungradable(facts, Reason::NoRetina, warnings)) };

        let size = self.standard.input_size();
        let view = if facts.widefield {
            View::of_posterior_pole(image, size)
        } else {
            View::of_retina(image, outline, size)
        };
        let exposure = inspection::exposure_fault(&view);
        if exposure.is_none() && inspection::is_monochrome(&view) {
            return out_of_scope(Reason::NotColour);
        }
        if outline.is_pair && !facts.widefield {
            return out_of_scope(Reason::BothEyes);
        }
        let too_small = pixels_across(outline, picture.full_width, picture.full_height) < SMALLEST_RETINA;
        if let Some(reason) = exposure.or(too_small.then_some(Reason::LowResolution)) {
            return Ok(ungradable(facts, reason, warnings));
        }

        if !facts.widefield {
            let reading = self.standard.read(&view)?;
            if !self.looks_widefield(image, outline, &reading)? {
                if outline.is_round() && inspection::has_text_in_surround(image, outline) {
                    warnings.push(Warning::BurnedInText);
                }
                return Ok(self.conclude(&self.standard, Field::Standard, &view, &reading, facts, warnings));
            }
        }
        let pack = self.widefield.as_ref().unwrap_or(&self.standard);
        let view = widefield_view(pack, image);
        Ok(self.conclude(pack, Field::Widefield, &view, &pack.read(&view)?, facts, warnings))
    }

    /// An empty blue channel and a missing field stop are each seen in standard photographs too,
    /// so the scale at which the disc and fovea make sense has the last word.
    fn looks_widefield(&self, image: &RgbImage, outline: &Outline, whole: &Reading) -> Result<bool, String> {
        let convincing = |reading: &Reading| reading.landmarks.is_some_and(|marks| marks.are_convincing());
        let pole = || self.standard.read(&View::of_posterior_pole(image, self.standard.input_size()));
        let disc_beside_centre = |reading: Reading| {
            reading
                .landmarks
                .is_some_and(|marks| marks.disc.certainty > 0.6 && (marks.disc.x - 0.5).abs() > 0.15)
        };
        Ok(match (inspection::lacks_blue(image), outline.is_round()) {
            (false, true) => false,
            (false, false) => !convincing(whole) && convincing(&pole()?),
            (true, true) => !convincing(whole) && disc_beside_centre(pole()?),
            (true, false) => !convincing(whole) || disc_beside_centre(pole()?),
        })
    }

    fn conclude(
        &self,
        pack: &Pack,
        field: Field,
        view: &View,
        reading: &Reading,
        facts: &ImageFacts,
        warnings: Vec<Warning>,
    ) -> Judged {
        let mut thresholds = pack.thresholds();
        thresholds.referable = self.referable_threshold;
        let mut findings = decision::findings(reading, &thresholds, field, facts.tagged_eye());
        findings.warnings.extend(warnings);
        findings.model = Some(pack.info(field));
        let result = ImageResult::from_findings(facts, findings);

        if result.dr.is_none() && result.referable.is_none() {
            return result.into();
        }
        let diseased = result.referable == Some(true) || result.dr > Some(DrGrade::None);
        let fovea =
            reading.landmarks.map(|marks| marks.fovea).filter(|fovea| fovea.in_view > 0.5).map(|fovea| {
                let covers = view.covers;
                (
                    covers.left + f64::from(fovea.x) * covers.width,
                    covers.top + f64::from(fovea.y) * covers.height,
                )
            });
        Judged {
            result,
            marks: Some(Marks::new(view, reading, diseased.then_some(thresholds.lesion))),
            fovea,
        }
    }
}

fn widefield_view(pack: &Pack, image: &RgbImage) -> View {
    match pack.framing() {
        Framing::StandardField => View::of_posterior_pole(image, pack.input_size()),
        Framing::WholeFrame => View::of_frame(image, pack.input_size()),
    }
}

fn ungradable(facts: &ImageFacts, reason: Reason, warnings: Vec<Warning>) -> Judged {
    let grades = if facts.widefield {
        Grades::Widefield { referable: None, vision_threatening: None }
    } else {
        Grades::Standard { dr: None, dme: None }
    };
    let findings = Findings {
        grades,
        reasons: vec![reason],
        warnings,
        seen_eye: Eye::Unknown,
        scores: None,
        model: None,
    };
    ImageResult::from_findings(facts, findings).into()
}
