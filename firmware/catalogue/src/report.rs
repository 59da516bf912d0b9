//! What only the reports say.

texts! {
    TITLE: "Diabetic retinopathy screening report", "Informe de cribado de retinopatía diabética";
    LATER_REVISION:
        "Revision {}: replaces the earlier reports of this visit",
        "Revisión {}: sustituye a los informes anteriores de esta visita";
    PHOTOGRAPHED: "Photographed", "Fecha de las fotos";
    NO_PICTURE: "No picture", "Sin imagen";
    ONE_OF_SEVERAL:
        "The most relevant of {} photographs is shown", "Se muestra la más relevante de {} fotos";
    REVIEWED_BY: "Reviewed by (name and signature)", "Revisado por (nombre y firma)";
    MADE_BY: "Made by fundusgate {} on {} at {}", "Generado por fundusgate {} en {} el {}";
}
