//! From tags to the facts that the screening rules need, with each maker's habits.

use dicom_dictionary_std::{tags, uids};
pub use fundusgate_screening::parse_date as date;
use fundusgate_screening::{ImageFacts, Laterality};

use crate::age;
use crate::values::Values;

pub const OPHTHALMIC: [&str; 2] =
    [uids::OPHTHALMIC_PHOTOGRAPHY8_BIT_IMAGE_STORAGE, uids::OPHTHALMIC_PHOTOGRAPHY16_BIT_IMAGE_STORAGE];
pub const WIDE_FIELD: [&str; 2] = [
    uids::WIDE_FIELD_OPHTHALMIC_PHOTOGRAPHY_STEREOGRAPHIC_PROJECTION_IMAGE_STORAGE,
    uids::WIDE_FIELD_OPHTHALMIC_PHOTOGRAPHY3_D_COORDINATES_IMAGE_STORAGE,
];
/// Standard cameras stop at about 60 degrees.
const WIDE_FIELD_DEGREES: f32 = 90.0;
/// Angiography, filtered light and autofluorescence, as Image Type or Protocol Name call them.
const NOT_COLOUR: [&str; 12] =
    ["FA", "FLUO", "ICG", "ICGA", "REDFREE", "RED", "GREEN", "BLUE", "AF", "FAF", "IR", "INFRARED"];
/// What a screen capture of something other than a photograph calls itself.
const OTHER_MODALITIES: [&str; 19] = [
    "CR", "CT", "DOC", "DX", "ECG", "ES", "MG", "MR", "NM", "OAM", "OCT", "OPM", "OPT", "OPV", "PT", "SM",
    "SR", "US", "XA",
];

pub fn of(values: &Values, sop_class: &str, sop_instance: &str) -> ImageFacts {
    let present = |text: String| Some(text).filter(|text| !text.is_empty());
    let maker = values.term(tags::MANUFACTURER);
    let image_type: Vec<String> = values.term(tags::IMAGE_TYPE).split('\\').map(letters).collect();
    let field_of_view_degrees = values.f32(tags::HORIZONTAL_FIELD_OF_VIEW).filter(|&degrees| degrees > 0.0);
    ImageFacts {
        sop_instance_uid: present(sop_instance.to_owned()),
        study_instance_uid: present(values.text(tags::STUDY_INSTANCE_UID)),
        not_a_photograph: !is_photograph(values, sop_class, &maker),
        not_colour: is_not_colour(values, &image_type),
        widefield: WIDE_FIELD.contains(&sop_class)
            || image_type.iter().any(|value| value == "OPTOMAP")
            || field_of_view_degrees
                .map_or(maker.starts_with("OPTOS"), |degrees| degrees >= WIDE_FIELD_DEGREES),
        laterality: [tags::IMAGE_LATERALITY, tags::LATERALITY]
            .into_iter()
            .find_map(|tag| laterality(&values.term(tag))),
        age_years: age::in_years(values),
        taken_on: age::day_taken(values),
        // Possibly and definitely pregnant.
        pregnant: matches!(values.u16(tags::PREGNANCY_STATUS), Some(2 | 3)),
        field_of_view_degrees,
        burned_in_text: values.term(tags::BURNED_IN_ANNOTATION).starts_with('Y'),
    }
}

/// "Red-free" and "RED FREE" are one term.
fn letters(term: &str) -> String {
    term.chars().filter(char::is_ascii_alphanumeric).collect()
}

fn is_photograph(values: &Values, sop_class: &str, maker: &str) -> bool {
    if OPHTHALMIC.contains(&sop_class)
        || WIDE_FIELD.contains(&sop_class)
        || sop_class == uids::VL_PHOTOGRAPHIC_IMAGE_STORAGE
    {
        return true;
    }
    let capture = sop_class.strip_prefix(uids::SECONDARY_CAPTURE_IMAGE_STORAGE);
    let capture = capture.is_some_and(|rest| rest.is_empty() || rest.starts_with('.'));
    let private = !sop_class.starts_with("1.2.840.10008.") && values.has_pixels;
    // Nidek's Modality is whatever the site typed in.
    let other_modality =
        !maker.contains("NIDEK") && OTHER_MODALITIES.contains(&values.term(tags::MODALITY).as_str());
    (capture || private) && !other_modality
}

/// Only where the tags say so outright. Otherwise the pixels decide.
fn is_not_colour(values: &Values, image_type: &[String]) -> bool {
    let monochrome = values.term(tags::PHOTOMETRIC_INTERPRETATION).starts_with("MONOCHROME");
    if monochrome && values.u16(tags::SAMPLES_PER_PIXEL) != Some(3) {
        return true;
    }
    if image_type.iter().any(|value| NOT_COLOUR.contains(&value.as_str())) {
        return true;
    }
    if image_type.iter().any(|value| value == "COLOR") {
        return false;
    }
    // OPT is Canon's filtered mode.
    let protocol = letters(&values.term(tags::PROTOCOL_NAME));
    protocol == "OPT" || NOT_COLOUR.contains(&protocol.as_str())
}

fn laterality(term: &str) -> Option<Laterality> {
    match term {
        "R" | "RIGHT" | "OD" => Some(Laterality::Right),
        "L" | "LEFT" | "OS" => Some(Laterality::Left),
        "B" | "BOTH" | "OU" => Some(Laterality::Both),
        _ => None,
    }
}
