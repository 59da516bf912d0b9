//! What the pages say of corrected details, excluded photographs and referrals.

texts! {
    NAME: "Name", "Nombre";
    CORRECTED: "Corrected from the camera. {}: was {}, now {}", "Corregido desde la cámara. {}: antes {}, ahora {}";
    NOT_ABSENT:
        "{}: not recorded as absent, because a photograph shows a retina there. If that photograph is of another eye, move or exclude it first. The rest was saved.",
        "{}: no se registró como ausente, porque una foto muestra allí una retina. Si esa foto es de otro ojo, muévala o exclúyala antes. Lo demás se guardó.";
    REASON: "Reason", "Motivo";
    NO_REASON: "Give a reason, in at most {} characters.", "Indique un motivo, de {} caracteres como máximo.";
}

// Photographs.
texts! {
    MAY_SHOW_DISEASE: "This photograph may show disease", "Esta foto podría mostrar enfermedad";
    EXCLUDE: "Exclude this photograph", "Excluir esta foto";
    EXCLUDE_EFFECT:
        "It will no longer count, even if it shows disease, so a referral can become an all-clear. Your name and reason are recorded, the earlier outcome is kept, and the photograph is still sent to the archive.",
        "Dejará de contar aunque muestre enfermedad, por lo que una derivación puede anularse. Se registran su nombre y el motivo, se conserva el resultado anterior y la foto se sigue enviando al archivo central.";
    NOT_COUNTED: "Not counted", "No se tienen en cuenta";
    EXCLUDED_BY: "Excluded by {} on {}: {}", "Excluida por {} el {}: {}";
    REPLACED: "Replaced by the copy that was sent later", "Sustituida por la copia enviada después";
    INCLUDE: "Count it again", "Volver a incluirla";
}

// Referrals.
texts! {
    REFERRALS: "Referrals", "Derivaciones";
    STILL_OPEN: "Earlier referral, still open.", "Derivación anterior, aún abierta.";
    REFERRED_FOR_A_MONTH: "Visit of {}: refer within 1 month.", "Visita del {}: derivar en un plazo de 1 mes.";
    REFERRED_FOR_MONTHS: "Visit of {}: refer within {} months.", "Visita del {}: derivar en un plazo de {} meses.";
    SEE_VISIT: "See that visit", "Ver esa visita";
    CLOSE_EFFECT:
        "While a referral is open, the patient's later visits get no all-clear. Close it only on a clinician's word, and say who decided and why.",
        "Mientras haya una derivación abierta, las visitas posteriores no se dan por normales. Ciérrela solo por indicación de un profesional, y diga quién lo decidió y por qué.";
    CLOSE: "Close the referral", "Cerrar la derivación";
    CLOSED_BY: "Closed by {} on {}: {}", "Cerrada por {} el {}: {}";
}
