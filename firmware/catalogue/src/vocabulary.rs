//! The fixed words of results, as people read them.

use fundusgate_screening::{
    Contraindication, Dme, DrGrade, Eye, EyeState, Field, OtherFinding, Outcome, Reason, Status, Warning,
};

use crate::{Language, Text};

pub trait Worded: Copy {
    fn text(self) -> Text;

    fn words(self, language: Language) -> &'static str {
        self.text().of(language)
    }
}

/// Several values, separated by commas.
pub fn list(values: &[impl Worded], language: Language) -> String {
    values.iter().map(|value| value.words(language)).collect::<Vec<_>>().join(", ")
}

macro_rules! worded {
    ($name:ident { $($variant:ident: $english:literal, $spanish:literal;)+ }) => {
        impl Worded for $name {
            fn text(self) -> Text {
                match self {
                    $(Self::$variant => const { Text::new($english, $spanish) }),+
                }
            }
        }
    };
}

worded!(Eye {
    Left: "Left eye", "Ojo izquierdo";
    Right: "Right eye", "Ojo derecho";
    Unknown: "Eye not known", "Ojo sin identificar";
});

worded!(Field {
    Standard: "Standard field", "Campo estándar";
    Widefield: "Wide field", "Campo amplio";
});

worded!(Status {
    Graded: "Graded", "Clasificada";
    Ungradable: "Could not be graded", "No se pudo clasificar";
    NotGraded: "Not graded", "Sin clasificar";
});

// Reasons and warnings are in lower case, because they follow a colon.
worded!(Reason {
    Blur: "out of focus", "imagen desenfocada";
    Dark: "too dark", "imagen demasiado oscura";
    Overexposed: "too bright", "imagen demasiado clara";
    Artefact: "a reflection, eyelash or dust is in the way", "hay un reflejo, una pestaña o polvo";
    Field: "the disc and macula are not both in view", "no se ven a la vez la papila y la mácula";
    LowResolution: "the picture is too small", "imagen demasiado pequeña";
    NoRetina: "no retina in the picture", "no se ve la retina";
    NotAPhotograph: "not a fundus photograph", "no es una fotografía del fondo de ojo";
    NotColour: "not a colour photograph", "no es una fotografía en color";
    BothEyes: "both eyes in one picture", "ambos ojos en una sola imagen";
    Under18: "under 18", "menor de 18 años";
    Pregnant: "pregnant", "embarazo";
    Contraindicated: "a contraindication is recorded", "consta una contraindicación";
    Undecodable: "the picture could not be read", "no se pudo leer la imagen";
    GraderError: "grading failed", "falló la clasificación";
    NotOnePerson: "the photographs may be of two people", "las fotos pueden ser de dos personas";
    NotOneVisit: "a photograph is from another visit", "hay una foto de otra visita";
    NotTwoEyes: "which eye was photographed is in doubt", "hay dudas sobre qué ojo se fotografió";
    NotAllArrived: "a photograph has not arrived", "falta una foto por llegar";
    NotAllRead: "a photograph could hide disease", "una foto podría ocultar enfermedad";
    Borderline: "too close to call", "resultado dudoso";
    OtherFinding: "something else was noticed", "se observó otra cosa";
    NotValidated:
        "the model is not validated for this kind of image",
        "el modelo no está validado para este tipo de imagen";
    EarlierReferral: "an earlier referral is still open", "hay una derivación anterior abierta";
});

worded!(Warning {
    LowResolution: "low resolution", "baja resolución";
    BurnedInText: "there is text in the picture", "hay texto en la imagen";
    FieldOfView: "the field of view is under 40 degrees", "el campo de visión es menor de 40 grados";
    AgeUnknown: "age not known", "edad desconocida";
    EyeInferred: "which eye was judged from the picture", "el lado se dedujo de la imagen";
    EyeMismatch: "the picture looks like the other eye", "la imagen parece del otro ojo";
    UidConflict: "an earlier file has the same identifier", "un archivo anterior tiene el mismo identificador";
    Borderline: "too close to call", "resultado dudoso";
    Sideways: "the picture lies on its side", "la imagen está girada";
});

worded!(OtherFinding {
    GlaucomaSuspect: "possible glaucoma", "posible glaucoma";
    Amd: "possible macular degeneration", "posible degeneración macular";
    Myopia: "possible damage from short sight", "posible daño por miopía";
    MediaOpacity: "a cloudy view, as from a cataract", "imagen turbia, como por una catarata";
});

worded!(DrGrade {
    None: "None seen", "No se observa";
    Mild: "Mild", "Leve";
    Moderate: "Moderate", "Moderada";
    Severe: "Severe", "Grave";
    Proliferative: "Proliferative", "Proliferativa";
});

worded!(Dme {
    Absent: "No signs seen", "No se observan signos";
    Present: "Signs present", "Hay signos";
});

worded!(Outcome {
    NotScreened: "Not screened", "Sin cribar";
    Refer: "Refer", "Derivar";
    ReferUngradable: "Refer: could not be graded", "Derivar: no se pudo clasificar";
    Retake: "Retake", "Repetir la foto";
    Review: "A clinician must look", "Debe revisarlo un profesional";
    Incomplete: "Incomplete", "Incompleto";
    Rescreen: "No referral needed", "No requiere derivación";
});

worded!(EyeState {
    Referable: "Needs referral", "Requiere derivación";
    Ungradable: "Could not be graded", "No se pudo clasificar";
    Retake: "Retake", "Repetir la foto";
    Review: "A clinician must look", "Debe revisarlo un profesional";
    Missing: "Not photographed", "Sin fotografiar";
    NotScreened: "Not screened", "Sin cribar";
    Absent: "Recorded as absent", "Consta como ausente";
    Clear: "No referable disease seen", "No se observa enfermedad derivable";
});

worded!(Contraindication {
    Under18: "Under 18", "Menor de 18 años";
    Pregnant: "Pregnant", "Embarazo";
    NotDiabetic: "Does not have diabetes", "No tiene diabetes";
    VisualSymptoms: "Vision loss, blurring or floaters", "Pérdida de visión, visión borrosa o moscas volantes";
    KnownSevereDr: "Known severe or proliferative retinopathy", "Retinopatía grave o proliferativa conocida";
    KnownMacularOedema: "Known macular oedema", "Edema macular conocido";
    RadiationRetinopathy: "Radiation retinopathy", "Retinopatía por radiación";
    VeinOcclusion: "Retinal vein occlusion", "Oclusión venosa de la retina";
    RetinalLaserOrSurgery: "Past retinal laser or surgery", "Láser o cirugía de retina previos";
});
