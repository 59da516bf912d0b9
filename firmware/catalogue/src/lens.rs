//! Dust on a camera's lens.

texts! {
    CLEAN_IT: "Clean the lens";
    SEE_WHERE: "See where the dust is";
    SPECKS:
        "Specks in the same place in different patients' photographs: {}. Clean the front lens as the camera's manual says. If they come back, they are inside: tell the engineer.";
    CLEANED: "I have cleaned it";
}
