//! What Verily's ARDA service accepts: ophthalmic photographs of a set size, with consent recorded.

use dicom_core::header::Header as _;
use dicom_core::{PrimitiveValue, Tag, VR};
use dicom_dictionary_std::{tags, uids};
use fundusgate_codecs::{Photometric, Raster, jpeg};
use fundusgate_screening::{Eye, Laterality};
use serde::{Deserialize, Serialize};

use super::{DeidentifyError, Unfit, keep_pixels};
use crate::build::{code, element, item, sequence};
use crate::decode::{Decoded, first_frame};
use crate::rewrite::{Edit, Plan};
use crate::source::Source;
use crate::transcode::{describe, describe_depth, write_frames};
use crate::values::Values;
use crate::{DecodeError, Header, Limits, facts, syntax};

/// What the ARDA profile needs to know beyond the object itself.
#[derive(Clone, Debug, PartialEq, Serialize, Deserialize)]
pub struct Arda {
    /// The eye as the box knows it, after any correction. `Unknown` leaves it to the tags.
    pub eye: Eye,
    /// In degrees, for cameras that do not state it.
    pub field_of_view: Option<f32>,
    /// What to record in the copy's consent sequence.
    pub consent: Consent,
}

/// What the site's patients agree to. It has no default, since consent is never assumed.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(deny_unknown_fields)]
pub struct Consent {
    /// What the images may be used for.
    pub protocol: Protocol,
    /// How widely they may be passed on.
    pub distribution: Distribution,
}

/// ARDA's values of Clinical Trial Protocol ID.
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Protocol {
    /// "Arda Diagnosis".
    Diagnosis,
    /// "Arda Improvement".
    Improvement,
}

/// The defined terms of Distribution Type (0012,0084).
#[derive(Clone, Copy, Debug, PartialEq, Eq, Serialize, Deserialize)]
#[serde(rename_all = "snake_case")]
pub enum Distribution {
    /// Only for the protocol that is named.
    NamedProtocol,
    /// Also for other purposes, with restrictions.
    RestrictedReuse,
    /// To the public.
    PublicRelease,
}

const STANDARD_DEGREES: f32 = 45.0;
const WIDE_DEGREES: f32 = 200.0;

impl Arda {
    /// Adds to a basic plan, and returns the copy's SOP class and transfer syntax.
    pub(super) fn adapt<'a>(
        &self,
        header: &Header,
        source: Source<'a>,
        plan: &mut Plan<'a>,
        limits: &'a Limits,
    ) -> Result<(&'static str, String), DeidentifyError> {
        let (eye, degrees) = self.admit(header, &source)?;
        if source.count_frames(plan)? > 1 {
            return Err(Unfit::NotAColourPhotograph.into());
        }
        let decoded = first_frame(source.path, limits, None)?;
        let class = match (decoded.picture.full_height as usize, degrees) {
            (1024.., STANDARD_DEGREES) => uids::OPHTHALMIC_PHOTOGRAPHY8_BIT_IMAGE_STORAGE,
            (4000, WIDE_DEGREES) => {
                uids::WIDE_FIELD_OPHTHALMIC_PHOTOGRAPHY_STEREOGRAPHIC_PROJECTION_IMAGE_STORAGE
            }
            (rows, degrees) => return Err(Unfit::WrongSize { rows, degrees }.into()),
        };
        if class != header.sop_class_uid {
            supply_ophthalmic_modules(plan);
            // Only the wide-field class with 3D coordinates has these.
            plan.remove(tags::TRANSFORMATION_METHOD_CODE_SEQUENCE);
            plan.remove(tags::TWO_DIMENSIONAL_TO_THREE_DIMENSIONAL_MAP_SEQUENCE);
        }
        plan.set(tags::SOP_CLASS_UID, VR::UI, class);
        plan.set(tags::MODALITY, VR::CS, "OP");
        plan.set(tags::IMAGE_LATERALITY, VR::CS, eye);
        plan.remove(tags::LATERALITY);
        plan.set(tags::HORIZONTAL_FIELD_OF_VIEW, VR::FL, degrees);
        plan.set(tags::BURNED_IN_ANNOTATION, VR::CS, "NO");
        plan.set(tags::IMAGE_TYPE, VR::CS, image_type(&source.values, degrees));
        if header.manufacturer.is_empty() {
            plan.set(tags::MANUFACTURER, VR::LO, "Unknown");
        }
        keep_what_arda_needs(header, &source.values, plan)?;
        plan.edits.insert(tags::CONSENT_FOR_CLINICAL_TRIAL_USE_SEQUENCE, self.consent.edit());
        // The consent belongs to a module that must have this too.
        plan.set(tags::CLINICAL_TRIAL_TIME_POINT_ID, VR::LO, "");
        Ok((class, accepted_pixels(source, decoded, plan, limits)?))
    }

    /// Returns the laterality and the field of view.
    fn admit(&self, header: &Header, source: &Source<'_>) -> Result<(&'static str, f32), Unfit> {
        let facts = &header.facts;
        if facts.not_a_photograph || facts.not_colour || !source.values.has_pixels {
            return Err(Unfit::NotAColourPhotograph);
        }
        if facts.exclusions(&Default::default()).iter().any(|reason| reason.is_contraindication()) {
            return Err(Unfit::OutOfScope);
        }
        let eye = match (facts.laterality, self.eye) {
            (Some(Laterality::Both), _) | (None, Eye::Unknown) => return Err(Unfit::EyeUnknown),
            (_, Eye::Left) | (Some(Laterality::Left), Eye::Unknown) => "L",
            (_, Eye::Right) | (Some(Laterality::Right), Eye::Unknown) => "R",
        };
        // The setting describes the site's ordinary camera unless it is itself a wide field.
        let configured = self.field_of_view.filter(|&degrees| !facts.widefield || degrees == WIDE_DEGREES);
        let degrees = facts.field_of_view_degrees.or(configured).ok_or(Unfit::FieldOfViewUnknown)?;
        if header.study_instance_uid.is_empty() {
            return Err(Unfit::Missing("Study Instance UID"));
        }
        Ok((eye, degrees))
    }
}

impl Consent {
    fn edit(self) -> Edit {
        let protocol = match self.protocol {
            Protocol::Diagnosis => "Arda Diagnosis",
            Protocol::Improvement => "Arda Improvement",
        };
        let distribution = match self.distribution {
            Distribution::NamedProtocol => "NAMED_PROTOCOL",
            Distribution::RestrictedReuse => "RESTRICTED_REUSE",
            Distribution::PublicRelease => "PUBLIC_RELEASE",
        };
        let consent = item([
            element(tags::CLINICAL_TRIAL_PROTOCOL_ID, VR::LO, protocol),
            element(tags::DISTRIBUTION_TYPE, VR::CS, distribution),
            element(tags::CONSENT_FOR_DISTRIBUTION_FLAG, VR::CS, "YES"),
        ]);
        Edit::Set(sequence(tags::CONSENT_FOR_CLINICAL_TRIAL_USE_SEQUENCE, [consent]))
    }
}

fn image_type(values: &Values, degrees: f32) -> String {
    let stated = values.term(tags::IMAGE_TYPE);
    let pixels = if stated.starts_with("DERIVED") { "DERIVED" } else { "ORIGINAL" };
    let examination = if stated.contains("\\SECONDARY") { "SECONDARY" } else { "PRIMARY" };
    let field = if degrees == WIDE_DEGREES { "\\OPTOMAP" } else { "" };
    format!("{pixels}\\{examination}\\\\COLOR{field}")
}

/// The study's date and time, the year of birth and the sex, all of which the basic profile empties.
fn keep_what_arda_needs(header: &Header, values: &Values, plan: &mut Plan<'_>) -> Result<(), Unfit> {
    let dates = [tags::STUDY_DATE, tags::ACQUISITION_DATE, tags::CONTENT_DATE];
    let date = dates
        .into_iter()
        .find_map(|tag| facts::date(&values.text(tag)))
        .ok_or(Unfit::Missing("study date"))?;
    let time = |tag| {
        let digits: String =
            values.text(tag).replace(':', "").chars().take_while(char::is_ascii_digit).collect();
        matches!(digits.len(), 2 | 4 | 6).then(|| format!("{digits:0<6}"))
    };
    let times = [tags::STUDY_TIME, tags::ACQUISITION_TIME, tags::CONTENT_TIME];
    plan.set(tags::STUDY_DATE, VR::DA, date.format("%Y%m%d").to_string());
    plan.set(tags::STUDY_TIME, VR::TM, times.into_iter().find_map(time).ok_or(Unfit::Missing("study time"))?);
    plan.remove(tags::LONGITUDINAL_TEMPORAL_INFORMATION_MODIFIED);
    match facts::date(&header.patient_birth_date) {
        Some(born) => plan.set(tags::PATIENT_BIRTH_DATE, VR::DA, born.format("%Y0101").to_string()),
        None => plan.remove(tags::PATIENT_BIRTH_DATE),
    }
    // O stands for "other", and ARDA has no term for "unknown".
    match values.term(tags::PATIENT_SEX).as_str() {
        sex @ ("M" | "F" | "O") => plan.set(tags::PATIENT_SEX, VR::CS, sex),
        _ => plan.remove(tags::PATIENT_SEX),
    }
    plan.set(
        tags::DEIDENTIFICATION_METHOD,
        VR::LO,
        "fundusgate: basic profile; study time, birth year, sex kept",
    );
    let methods = [
        code("113100", "DCM", "Basic Application Confidentiality Profile"),
        code("113106", "DCM", "Retain Longitudinal Temporal Information Full Dates Option"),
        code("113108", "DCM", "Retain Patient Characteristics Option"),
    ];
    let tag = tags::DEIDENTIFICATION_METHOD_CODE_SEQUENCE;
    plan.edits.insert(tag, Edit::Set(sequence(tag, methods)));
    Ok(())
}

/// What an Ophthalmic Photography object must have, and a VL or Secondary Capture one need not.
fn supply_ophthalmic_modules(plan: &mut Plan<'_>) {
    use PrimitiveValue::Empty;
    let supplied = [
        element(tags::CONTENT_DATE, VR::DA, "19000101"),
        element(tags::ACQUISITION_DATE_TIME, VR::DT, "19000101000000"),
        element(tags::CONTENT_TIME, VR::TM, "000000"),
        sequence(tags::ANATOMIC_REGION_SEQUENCE, [code("5665001", "SCT", "Retina")]),
        element(tags::SYNCHRONIZATION_TRIGGER, VR::CS, "NO TRIGGER"),
        element(tags::ACQUISITION_TIME_SYNCHRONIZED, VR::CS, "N"),
        element(tags::DETECTOR_TYPE, VR::CS, Empty),
        element(tags::INSTANCE_NUMBER, VR::IS, "1"),
        element(tags::PATIENT_ORIENTATION, VR::CS, Empty),
        element(tags::SYNCHRONIZATION_FRAME_OF_REFERENCE_UID, VR::UI, uids::UTC),
        element(tags::PATIENT_EYE_MOVEMENT_COMMANDED, VR::CS, Empty),
        element(tags::EMMETROPIC_MAGNIFICATION, VR::FL, Empty),
        element(tags::INTRA_OCULAR_PRESSURE, VR::FL, Empty),
        element(tags::PUPIL_DILATED, VR::CS, Empty),
        sequence(tags::ACQUISITION_DEVICE_TYPE_CODE_SEQUENCE, [code("409898007", "SCT", "Fundus Camera")]),
        sequence(tags::ILLUMINATION_TYPE_CODE_SEQUENCE, []),
        sequence(tags::LIGHT_PATH_FILTER_TYPE_STACK_CODE_SEQUENCE, []),
        sequence(tags::IMAGE_PATH_FILTER_TYPE_STACK_CODE_SEQUENCE, []),
        sequence(tags::LENSES_CODE_SEQUENCE, []),
        sequence(tags::REFRACTIVE_STATE_SEQUENCE, []),
        element(tags::NUMBER_OF_FRAMES, VR::IS, "1"),
        element(tags::FRAME_INCREMENT_POINTER, VR::AT, tags::FRAME_TIME),
        element(tags::FRAME_TIME, VR::DS, "0"),
        element(tags::LOSSY_IMAGE_COMPRESSION, VR::CS, "00"),
    ];
    plan.edits.extend(supplied.map(|element| (element.tag(), Edit::Supply(element))));
    plan.remove(tags::CONVERSION_TYPE);
}

/// Returns the transfer syntax, which is one of the four that ARDA takes.
fn accepted_pixels<'a>(
    source: Source<'a>,
    decoded: Decoded,
    plan: &mut Plan<'a>,
    limits: &'a Limits,
) -> Result<String, DecodeError> {
    let tagged = source.layout.photometric;
    let is_plain_colour = matches!(tagged, Some(Photometric::Rgb | Photometric::YCbCr))
        && (source.layout.channels, source.layout.bits_allocated, source.layout.bits_stored) == (3, 8, 8);
    // ARDA's classes have only 8-bit colour, and it must see the picture that the box saw.
    if !is_plain_colour || source.layout.signed || decoded.corrected {
        let raster = Raster::from_rgb(decoded.picture.pixels);
        describe(&raster, plan);
        describe_depth(8, plan);
        plan.set(tags::PIXEL_REPRESENTATION, VR::US, 0u16);
        source.note_loss(plan);
        // Extreme values, windows and palettes are those of the old samples.
        (0x0106..=0x0109).chain(0x1050..=0x1051).for_each(|element| plan.remove(Tag(0x0028, element)));
        (0x1101..=0x1223).for_each(|element| plan.remove(Tag(0x0028, element)));
        plan.pixels = Some(Box::new(|out| write_frames(raster, |_| Ok(None), 1, true, out)));
        return Ok(syntax::JPEG_LOSSLESS.to_owned());
    }
    drop(decoded);
    match source.transfer_syntax.as_str() {
        _ if !source.is_compressed() => {}
        syntax::JPEG_LOSSLESS => {}
        syntax::JPEG_BASELINE => {
            let frame = Source::open(source.path, limits)?.into_frames()?.next_compressed()?;
            if jpeg::Header::read(&frame, tagged)?.photometric == Photometric::YCbCr {
                plan.set(tags::PHOTOMETRIC_INTERPRETATION, VR::CS, "YBR_FULL_422");
            }
            plan.set(tags::LOSSY_IMAGE_COMPRESSION, VR::CS, "01");
            plan.supply(tags::LOSSY_IMAGE_COMPRESSION_METHOD, VR::CS, "ISO_10918_1");
            let ratio = source.layout.frame_bytes() as f64 / frame.len() as f64;
            plan.supply(tags::LOSSY_IMAGE_COMPRESSION_RATIO, VR::DS, format!("{ratio:.1}"));
        }
        _ => {
            return source
                .convert_pixels(syntax::JPEG_LOSSLESS, plan)
                .map(|()| syntax::JPEG_LOSSLESS.to_owned());
        }
    }
    keep_pixels(source, plan, limits)
}
