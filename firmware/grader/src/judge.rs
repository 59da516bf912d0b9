//! Takes a decoded picture to its result: which kind of field, what to show the network, what it found.

use fundusgate_imaging::Picture;
use fundusgate_screening::{DrGrade, Eye, Field, Findings, Grades, ImageFacts, ImageResult, Reason, Warning};
use image::RgbImage;

use crate::evidence::Marks;
use crate::network::Reading;
use crate::outline::Outline;
use crate::pack::{Framing, Pack};
use crate::scores::Score;
use crate::thresholds::Thresholds;
use crate::view::View;
use crate::widefield::{self, Frame, Pole};
use crate::{Grader, decision, inspection};

const SMALL_PICTURE: u32 = 1024;
const SMALLEST_RETINA: f64 = 400.0;

/// One picture's result, and what to draw on it.
pub struct Judged {
    pub result: ImageResult,
    pub marks: Option<Marks>,
    /// In shares of the picture's sides.
    pub fovea: Option<(f64, f64)>,
    /// It would be referred under any local threshold.
    pub must_refer: bool,
}

impl From<ImageResult> for Judged {
    fn from(result: ImageResult) -> Self {
        Self { result, marks: None, fovea: None, must_refer: false }
    }
}

/// The retina's longer side in a picture of this size.
fn pixels_across(outline: &Outline, width: u32, height: u32) -> f64 {
    let bounds = outline.bounds();
    (bounds.width * f64::from(width)).max(bounds.height * f64::from(height))
}

impl Grader {
    /// `sharper` decodes the picture again, with at least so many pixels on its shorter side.
    pub(crate) fn judge(
        &self,
        picture: &Picture,
        outline: Option<&Outline>,
        facts: &ImageFacts,
        sharper: &dyn Fn(u32) -> Result<RgbImage, String>,
    ) -> Result<Judged, String> {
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
        // For a view that shows this share of the retina's side.
        let sharp_enough = |share: f64| {
            let (width, height) = picture.pixels.dimensions();
            let lacking = f64::from(size) / (share * pixels_across(outline, width, height));
            let is_reduced = width < picture.full_width && lacking > 1.0;
            is_reduced.then(|| sharper((lacking * f64::from(width.min(height))) as u32)).transpose()
        };
        let larger = sharp_enough(1.0)?;
        let image = larger.as_ref().unwrap_or(&picture.pixels);
        let whole = &View::of_retina(image, outline, size);
        let frame = Frame { image, outline, whole };
        // Lids and a dim periphery say nothing of a wide frame's exposure.
        let middle = facts.widefield.then(|| frame.pole(Pole::ASSUMED));
        let exposure = inspection::exposure_fault(middle.as_ref().unwrap_or(whole));
        if exposure.is_none() && inspection::is_monochrome(middle.as_ref().unwrap_or(whole)) {
            // A grey picture is passed over, but one with wrong colours must not be.
            return out_of_scope(if inspection::is_blue(whole) {
                Reason::Undecodable
            } else {
                Reason::NotColour
            });
        }
        if outline.is_pair && !facts.widefield {
            return out_of_scope(Reason::BothEyes);
        }
        let too_small = pixels_across(outline, picture.full_width, picture.full_height) < SMALLEST_RETINA;
        if let Some(reason) = exposure.or(too_small.then_some(Reason::LowResolution)) {
            return Ok(ungradable(facts, reason, warnings));
        }
        if outline.is_round() && inspection::has_text_in_surround(image, outline) {
            warnings.push(Warning::BurnedInText);
        }

        let first = self.standard.read(whole)?;
        let (mut judged, pack) = match self.wide_pole(&frame, &first, facts)? {
            None => (self.standard_field(whole, first, facts)?, &self.standard),
            Some(pole) => {
                let pack = self.widefield.as_ref().unwrap_or(&self.standard);
                let larger = sharp_enough(pole.side)?;
                let frame = Frame { image: larger.as_ref().unwrap_or(image), ..frame };
                (self.wide_field(pack, &frame, pole, facts)?, pack)
            }
        };
        let is_standard = judged.result.field == Field::Standard;
        if judged.result.referable == Some(false)
            && (inspection::is_cut_off(image, outline) || is_standard && inspection::is_posterised(whole))
        {
            return Ok(ungradable(facts, Reason::Artefact, warnings));
        }
        let result = &mut judged.result;
        result.model = Some(pack.info(result.field));
        result.warnings.extend(warnings);
        result.warnings.sort();
        result.warnings.dedup();
        Ok(judged)
    }

    /// `None` for a standard photograph. An empty blue channel and a missing field stop are each seen
    /// in those too, so the disc's size has the last word.
    fn wide_pole(&self, frame: &Frame, whole: &Reading, facts: &ImageFacts) -> Result<Option<Pole>, String> {
        let (no_blue, no_stop) = (inspection::lacks_blue(frame.image), !frame.outline.is_round());
        let is_sharp = !whole.logits.reaches(Score::DrUngradable, self.standard.thresholds().dr_ungradable);
        let found =
            frame.find_pole(&self.standard, whole, facts.widefield || no_blue || no_stop || is_sharp)?;
        Ok(match found {
            Some(pole) => (facts.widefield || pole.is_wide()).then_some(pole),
            None => (facts.widefield || (no_blue && no_stop)).then_some(Pole::ASSUMED),
        })
    }

    fn standard_field(
        &self,
        view: &View,
        mut reading: Reading,
        facts: &ImageFacts,
    ) -> Result<Judged, String> {
        let thresholds = Thresholds { local: Some(self.referable_threshold), ..self.standard.thresholds() };
        if thresholds.is_close(&reading.logits) {
            self.standard.look_again(view, &mut reading)?;
        }
        let mut judged = conclude(&thresholds, Field::Standard, view, &reading, facts);
        judged.must_refer = thresholds.must_refer(&reading.logits);
        Ok(judged)
    }

    fn wide_field(
        &self,
        pack: &Pack,
        frame: &Frame,
        pole: Pole,
        facts: &ImageFacts,
    ) -> Result<Judged, String> {
        let thresholds = pack.thresholds();
        if pack.framing() == Framing::WholeFrame {
            let view = View::of_frame(frame.image, pack.input_size());
            return Ok(conclude(&thresholds, Field::Widefield, &view, &pack.read(&view)?, facts));
        }
        let whole = &View::of_retina(frame.image, frame.outline, pack.input_size());
        let frame = Frame { whole, ..*frame };
        let view = frame.pole(pole);
        let mut reading = pack.read(&view)?;
        let mut periphery = Marks::default();
        for tile in frame.tiles(pole.side) {
            let own = pack.read(&tile)?;
            if let Some(&text) = own.logits.0.get(&Score::Text) {
                reading.logits.0.entry(Score::Text).and_modify(|most| *most = most.max(text));
            }
            // Lids and lashes are no disease.
            if decision::picture_fault(&own.logits, &thresholds).is_none() {
                widefield::add_tile(&mut reading.logits, &own.logits);
                periphery.add_lesions(&tile, &own, thresholds.lesion);
            }
        }
        let mut judged = conclude(&thresholds, Field::Widefield, &view, &reading, facts);
        if judged.result.referable == Some(true) {
            periphery.add_landmarks(&view, &reading);
            judged.marks = Some(periphery);
        }
        Ok(judged)
    }
}

fn conclude(
    thresholds: &Thresholds,
    field: Field,
    view: &View,
    reading: &Reading,
    facts: &ImageFacts,
) -> Judged {
    let result = decision::result(reading, thresholds, field, facts);
    if result.dr.is_none() && result.referable.is_none() {
        return result.into();
    }
    let mut marks = Marks::default();
    let in_doubt = result.warnings.contains(&Warning::Borderline);
    if result.referable == Some(true) || result.dr > Some(DrGrade::None) || in_doubt {
        marks.add_lesions(view, reading, thresholds.lesion);
    }
    marks.add_landmarks(view, reading);
    let fovea = reading.landmarks.map(|marks| marks.fovea).filter(|fovea| fovea.in_view > 0.5);
    let fovea = fovea.map(|fovea| view.covers.point(fovea.x.into(), fovea.y.into()));
    Judged { result, marks: Some(marks), fovea, must_refer: false }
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
