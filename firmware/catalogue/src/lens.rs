//! Dust on a camera's lens.

texts! {
    CLEAN_IT: "Clean the lens", "Limpie la lente";
    SEE_WHERE: "See where the dust is", "Ver dónde está el polvo";
    SPECKS: "Specks in the same place in different patients' photographs: {}. Clean the front lens as the camera's manual says. If they come back, they are inside: tell the engineer.",
        "Motas en el mismo lugar en fotografías de distintos pacientes: {}. Limpie la lente frontal como indica el manual de la cámara. Si vuelven, están dentro: avise al técnico.";
    CLEANED: "I have cleaned it", "Ya la he limpiado";
}
