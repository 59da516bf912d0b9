//! The fixed words of results, as people read them.

use fundusgate_screening::{
    Contraindication, DecidedBy, Dme, DrGrade, Eye, EyeState, Field, OtherFinding, Outcome, Reason,
    ReferralState, Status, Warning,
};

use crate::{Language, Text};

/// A value that people read as a word or phrase.
pub trait Worded: Copy {
    /// Its entry in the catalogue.
    fn text(self) -> Text;

    /// What it is called in `language`.
    fn words(self, language: Language) -> &'static str {
        self.text().of(language)
    }
}

/// Several values, separated by commas.
pub fn list(values: &[impl Worded], language: Language) -> String {
    values.iter().map(|value| value.words(language)).collect::<Vec<_>>().join(", ")
}

macro_rules! worded {
    ($name:ident { $($variant:ident: $english:literal $(in $context:literal)?;)+ }) => {
        impl Worded for $name {
            fn text(self) -> Text {
                match self {
                    $(Self::$variant => const { Text::new(concat!($($context)?), $english) }),+
                }
            }
        }
    };
}

worded!(Eye {
    Left: "Left eye";
    Right: "Right eye";
    Unknown: "Eye not known";
});

worded!(Field {
    Standard: "Standard field";
    Widefield: "Wide field";
});

worded!(Status {
    Graded: "Graded";
    Ungradable: "Could not be graded";
    NotGraded: "Not graded";
});

// Reasons and warnings are in lower case, because they follow a colon.
worded!(Reason {
    Blur: "out of focus";
    Dark: "too dark";
    Overexposed: "too bright";
    Artefact: "a reflection, eyelash or dust is in the way";
    Field: "the disc and macula are not both in view";
    LowResolution: "the picture is too small";
    NoRetina: "no retina in the picture";
    NotAPhotograph: "not a fundus photograph";
    NotColour: "not a colour photograph";
    BothEyes: "both eyes in one picture";
    Under18: "under 18";
    Pregnant: "pregnant";
    Contraindicated: "a contraindication is recorded";
    Undecodable: "the picture could not be read";
    GraderError: "grading failed";
    NotOnePerson: "the photographs may be of two people";
    NotOneVisit: "a photograph is from another visit";
    NotTwoEyes: "which eye was photographed is in doubt";
    NotAllArrived: "a photograph has not arrived";
    NotAllRead: "a photograph could hide disease";
    Borderline: "too close to call";
    OtherFinding: "something else was noticed";
    NotValidated: "the model is not validated for this kind of image";
    EarlierReferral: "an earlier referral is still open";
});

worded!(Warning {
    LowResolution: "low resolution";
    BurnedInText: "there is text in the picture";
    FieldOfView: "the field of view is under 40 degrees";
    AgeUnknown: "age not known";
    EyeInferred: "which eye was judged from the picture";
    EyeMismatch: "the picture looks like the other eye";
    UidConflict: "an earlier file has the same identifier";
    Borderline: "too close to call";
    Sideways: "the picture lies on its side";
});

worded!(OtherFinding {
    GlaucomaSuspect: "possible glaucoma";
    Amd: "possible macular degeneration";
    Myopia: "possible damage from short sight";
    MediaOpacity: "a cloudy view, as from a cataract";
});

worded!(DrGrade {
    None: "None seen";
    Mild: "Mild";
    Moderate: "Moderate";
    Severe: "Severe";
    Proliferative: "Proliferative";
});

worded!(Dme {
    Absent: "No signs seen";
    Present: "Signs present";
});

worded!(Outcome {
    NotScreened: "Not screened";
    Refer: "Refer";
    ReferUngradable: "Refer: could not be graded";
    Retake: "Retake";
    Review: "A clinician must look";
    Incomplete: "Incomplete";
    Rescreen: "No referral needed";
});

worded!(EyeState {
    Referable: "Needs referral";
    Ungradable: "Could not be graded";
    Retake: "Retake";
    Review: "A clinician must look";
    Missing: "Not photographed";
    NotScreened: "Not screened";
    Absent: "Recorded as absent";
    Clear: "No referable disease seen";
});

worded!(Contraindication {
    Under18: "Under 18";
    Pregnant: "Pregnant";
    NotDiabetic: "Does not have diabetes";
    VisualSymptoms: "Vision loss, blurring or floaters";
    KnownSevereDr: "Known severe or proliferative retinopathy";
    KnownMacularOedema: "Known macular oedema";
    RadiationRetinopathy: "Radiation retinopathy";
    VeinOcclusion: "Retinal vein occlusion";
    RetinalLaserOrSurgery: "Past retinal laser or surgery";
});

worded!(DecidedBy {
    Model: "Model";
    Clinician: "Clinician";
});

worded!(ReferralState {
    Open: "Open" in "referral";
    Booked: "Booked" in "referral";
    Attended: "Attended" in "referral";
    Declined: "Declined" in "referral";
    Unreachable: "Cannot be reached" in "referral";
    Closed: "Closed" in "referral";
});
