//! What the page says of the person in the chair.

use fundusgate_screening::Reason;

use crate::Text;

texts! {
    CURRENT_PATIENT: "Current patient";
    BEFORE_THEM: "Earlier today";
    URGENT: "Urgent";
    /// A referral that is not urgent.
    ROUTINE: "Routine";
    MILD: "Mild changes";
    /// The blank is a date.
    SEEN_BY: "To be seen by {}";
    WITHDRAWN: "Withdrawn: its photographs are now in another visit";
    FINISH_AND_PRINT: "Finish and print";
    STILL_GRADING: "A photograph is still being graded. Wait a moment, and try again.";
    OPEN_VISIT: "Open the visit";
    /// The blanks are "Left eye" and "Right eye".
    LOOKS_LIKE: "Filed as: {}. Looks like: {}.";
    MODELS_AND_REVISIONS: "Models and revisions";
}

// Symptoms before the photograph.
texts! {
    SYMPTOMS_FIRST: "Record symptoms first";
    SYMPTOMS_HELP: "Ask before you photograph. What you tick is added to today's visit under this patient ID.";
    MORE_CONTRAINDICATIONS: "Other contraindications";
    TICK_ONE: "Tick at least one.";
    SYMPTOMS_RECORDED: "Recorded for patient ID {}: {}. The camera must have exactly this ID.";
}

// Uploading.
texts! {
    UPLOAD: "Upload a photograph";
    UPLOAD_HELP: "Use only a photograph of this patient's retina that was taken at this visit.";
    WHICH_EYE: "Eye";
    CHOOSE: "Choose";
    CHOOSE_EYE: "Choose the eye, and the file again.";
    PICTURE_FILE: "Picture (JPEG, PNG, TIFF, BMP or WebP)";
    NOT_UPLOADED: "Nothing was kept: {}";
    NOT_A_PICTURE: "Nothing was kept, because the file is not a whole JPEG, PNG, TIFF, BMP or WebP picture: {}";
}

// Taking a better photograph.
texts! {
    BETTER_PHOTOGRAPH: "For a better photograph";
    BLUR: "Ask the patient to blink and then hold still. Focus again on the blood vessels.";
    DARK: "Darken the room and wait three minutes for the pupil to widen. Then use more flash.";
    OVEREXPOSED: "Use less flash, and check the camera's distance from the eye.";
    ARTEFACT: "Lift the eyelid clear, centre the camera on the pupil, and check that the lens is clean.";
    FIELD: "Have the patient look at the fixation light, so that the picture has both the optic disc and the macula.";
    LOW_RESOLUTION: "Set the camera to send its full-size picture.";
    NO_RETINA: "Line the camera up with the pupil until the retina fills the screen.";
    BOTH_EYES: "Send each eye as a photograph of its own.";
}

/// How to avoid a photograph's fault, if the person at the camera can.
pub fn tip(fault: Reason) -> Option<Text> {
    Some(match fault {
        Reason::Blur => BLUR,
        Reason::Dark => DARK,
        Reason::Overexposed => OVEREXPOSED,
        Reason::Artefact => ARTEFACT,
        Reason::Field => FIELD,
        Reason::LowResolution => LOW_RESOLUTION,
        Reason::NoRetina => NO_RETINA,
        Reason::BothEyes => BOTH_EYES,
        _ => return None,
    })
}
