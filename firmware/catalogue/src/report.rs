//! What only the reports say.

texts! {
    TITLE: "Diabetic retinopathy screening report", "Informe de cribado de retinopatía diabética";
}
