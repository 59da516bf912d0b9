//! What both the page and the reports say.

texts! {
    NOT_CLEARED:
        "This is a screening aid for diabetic retinopathy and macular oedema only, for use under a physician. It does not replace an eye examination. No regulator has cleared it.",
        "Esta es una ayuda para el cribado de retinopatía diabética y edema macular únicamente, para uso bajo supervisión médica. No sustituye un examen ocular. Ninguna autoridad sanitaria la ha autorizado.";
    /// To be shown wherever the language is not English.
    MODEL_TRANSLATED:
        "The Spanish text was translated by a language model and has had no clinical review.",
        "El texto en español fue traducido por un modelo de lenguaje y no ha tenido revisión clínica.";
    PATIENT: "Patient", "Paciente";
    NO_NAME: "No name", "Sin nombre";
    PATIENT_ID: "Patient ID", "ID del paciente";
    BIRTH_DATE: "Date of birth", "Fecha de nacimiento";
    SEX: "Sex", "Sexo";
    ACCESSION: "Accession number", "Número de solicitud";
    DATE: "Date", "Fecha";
    OUTCOME: "Outcome", "Resultado";
    REVISION: "Revision", "Revisión";
    DR: "Diabetic retinopathy", "Retinopatía diabética";
    DME: "Macular oedema", "Edema macular";
    NO_GRADE: "Not graded", "Sin clasificar";
    ALSO_NOTICED: "Also noticed", "También se observó";
    WARNINGS: "Warnings", "Avisos";
    MODEL: "Model", "Modelo";
    NOT_VALIDATED:
        "The model is not validated for this kind of image",
        "El modelo no está validado para este tipo de imagen";
}
