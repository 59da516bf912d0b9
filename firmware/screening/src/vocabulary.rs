//! The fixed words of results. Their spellings are a public interface.

use schemars::JsonSchema;
use serde::{Deserialize, Serialize};

/// Declares an enum whose one spelling serves JSON, SQL, forms and logs.
macro_rules! words {
    ($(#[$doc:meta])* $name:ident { $($(#[$word_doc:meta])* $variant:ident = $word:literal),+ $(,)? }) => {
        $(#[$doc])*
        #[derive(Clone, Copy, Debug, PartialEq, Eq, PartialOrd, Ord, Hash, Serialize, Deserialize, JsonSchema)]
        pub enum $name {
            $($(#[$word_doc])* #[serde(rename = $word)] $variant),+
        }

        impl $name {
            /// Every value, in order.
            pub const ALL: &[Self] = &[$(Self::$variant),+];

            /// The word that stands for it in stored data and messages.
            pub fn as_str(self) -> &'static str {
                match self {
                    $(Self::$variant => $word),+
                }
            }

            /// The value that a word stands for, if any.
            pub fn from_word(word: &str) -> Option<Self> {
                Self::ALL.iter().copied().find(|value| value.as_str() == word)
            }
        }

        impl std::fmt::Display for $name {
            fn fmt(&self, f: &mut std::fmt::Formatter<'_>) -> std::fmt::Result {
                f.pad(self.as_str())
            }
        }
    };
}

words!(
    /// The side of a photograph or a report.
    Eye { Left = "left", Right = "right", Unknown = "unknown" }
);

impl Eye {
    /// The other eye, where there is one.
    pub fn opposite(self) -> Self {
        match self {
            Self::Left => Self::Right,
            Self::Right => Self::Left,
            Self::Unknown => Self::Unknown,
        }
    }
}

words!(
    /// How much of the retina a camera takes in.
    Field { Standard = "standard", Widefield = "widefield" }
);

words!(
    /// Whether an image got a grade.
    Status {
        /// DR, DME or both have a grade.
        Graded = "graded",
        /// A retake may help.
        Ungradable = "ungradable",
        /// Out of scope, or could not be processed.
        NotGraded = "not_graded",
    }
);

words!(
    /// Why DR, DME or both have no grade, or which proof of an all-clear is missing.
    Reason {
        Blur = "blur",
        Dark = "dark",
        Overexposed = "overexposed",
        Artefact = "artefact",
        Field = "field",
        LowResolution = "low_resolution",
        NoRetina = "no_retina",
        NotAPhotograph = "not_a_photograph",
        NotColour = "not_colour",
        BothEyes = "both_eyes",
        Under18 = "under_18",
        Pregnant = "pregnant",
        Contraindicated = "contraindicated",
        Undecodable = "undecodable",
        GraderError = "grader_error",
        NotOnePerson = "not_one_person",
        NotOneVisit = "not_one_visit",
        NotTwoEyes = "not_two_eyes",
        NotAllArrived = "not_all_arrived",
        NotAllRead = "not_all_read",
        Borderline = "borderline",
        OtherFinding = "other_finding",
        NotValidated = "not_validated",
        EarlierReferral = "earlier_referral",
    }
);

impl Reason {
    /// The patient, not the picture, is out of scope, and should see a specialist.
    pub fn is_contraindication(self) -> bool {
        matches!(self, Self::Under18 | Self::Pregnant | Self::Contraindicated)
    }

    /// It is said of an eye or a study, and never of one image.
    pub fn is_missing_proof(self) -> bool {
        (Self::NotOnePerson..=Self::EarlierReferral).contains(&self)
    }
}

words!(
    /// Something to know about an image, which may still have a grade.
    Warning {
        LowResolution = "low_resolution",
        BurnedInText = "burned_in_text",
        FieldOfView = "field_of_view",
        AgeUnknown = "age_unknown",
        EyeInferred = "eye_inferred",
        EyeMismatch = "eye_mismatch",
        /// A different object arrived earlier under the same UID. Both are kept.
        UidConflict = "uid_conflict",
        /// Not referable, but too close to the threshold to clear an eye.
        Borderline = "borderline",
        /// The picture lies on its side, so it does not show which eye it is.
        Sideways = "sideways",
    }
);

impl Warning {
    /// An image with this warning cannot clear an eye.
    pub fn casts_doubt(self) -> bool {
        matches!(self, Self::EyeMismatch | Self::FieldOfView | Self::Borderline | Self::Sideways)
    }
}

words!(
    /// A sign of something other than DR. It changes no grade.
    OtherFinding {
        GlaucomaSuspect = "glaucoma_suspect",
        Amd = "amd",
        Myopia = "myopia",
        /// A cataract or the like, which a retake will not mend.
        MediaOpacity = "media_opacity",
    }
);

words!(
    /// The ICDR scale, mildest first.
    DrGrade {
        None = "none",
        Mild = "mild",
        Moderate = "moderate",
        Severe = "severe",
        Proliferative = "proliferative",
    }
);

words!(
    /// Hard exudates within one disc diameter of the fovea.
    Dme { Absent = "absent", Present = "present" }
);

words!(
    /// What should happen to the patient next.
    Outcome {
        NotScreened = "not_screened",
        Refer = "refer",
        ReferUngradable = "refer_ungradable",
        Retake = "retake",
        Review = "review",
        Incomplete = "incomplete",
        Rescreen = "rescreen",
    }
);

words!(
    /// Whose grades an outcome rests on.
    DecidedBy { Model = "model", Clinician = "clinician" }
);

words!(
    /// How one eye stands.
    EyeState {
        Referable = "referable",
        /// Two photographs failed.
        Ungradable = "ungradable",
        /// One photograph failed.
        Retake = "retake",
        /// A person must look.
        Review = "review",
        /// No colour photograph.
        Missing = "missing",
        /// Photographed, but the patient is out of scope.
        NotScreened = "not_screened",
        /// The operator says that there is no eye to photograph.
        Absent = "absent",
        Clear = "clear",
    }
);

words!(
    /// What an operator can record because no DICOM tag reliably carries it.
    Contraindication {
        Under18 = "under_18",
        Pregnant = "pregnant",
        NotDiabetic = "not_diabetic",
        VisualSymptoms = "visual_symptoms",
        KnownSevereDr = "known_severe_dr",
        KnownMacularOedema = "known_macular_oedema",
        RadiationRetinopathy = "radiation_retinopathy",
        VeinOcclusion = "vein_occlusion",
        RetinalLaserOrSurgery = "retinal_laser_or_surgery",
    }
);

impl Contraindication {
    /// The reason that messages give. A diagnosis stays in the clinic.
    pub fn reason(self) -> Reason {
        match self {
            Self::Under18 => Reason::Under18,
            Self::Pregnant => Reason::Pregnant,
            _ => Reason::Contraindicated,
        }
    }
}

words!(
    /// What has become of a referral.
    ReferralState {
        Open = "open",
        /// An appointment has been made.
        Booked = "booked",
        /// An eye doctor has seen the patient.
        Attended = "attended",
        /// The patient will not go.
        Declined = "declined",
        /// The clinic cannot reach the patient.
        Unreachable = "unreachable",
        /// A clinician has ended it, or a correction has withdrawn it.
        Closed = "closed",
    }
);
