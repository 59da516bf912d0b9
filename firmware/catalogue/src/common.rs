//! What both the page and the reports say.

texts! {
    NOT_CLEARED:
        "This is a screening aid for diabetic retinopathy and macular oedema only, for use under a physician. It does not replace an eye examination. No regulator has cleared it.";
    /// Shown only in a language whose file says that it is model-translated.
    MODEL_TRANSLATED: "This text was translated by a language model and has had no clinical review.";
    /// A label and its value.
    LABELLED: "{}: {}";
    PATIENT: "Patient";
    NO_NAME: "No name";
    PATIENT_ID: "Patient ID";
    BIRTH_DATE: "Date of birth";
    SEX: "Sex";
    ACCESSION: "Accession number";
    DATE: "Date";
    OUTCOME: "Outcome";
    REVISION: "Revision";
    DR: "Diabetic retinopathy";
    DME: "Macular oedema";
    NO_GRADE: "Not graded";
    ALSO_NOTICED: "Also noticed";
    WARNINGS: "Warnings";
    MODEL: "Model";
    NOT_VALIDATED: "The model is not validated for this kind of image";
}
