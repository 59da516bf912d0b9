"""The network's outputs, in the order that the box reads them."""

SCORES = (
    "mild", "moderate", "severe", "proliferative",  # each means "this or worse"
    "dme", "referable",
    "dr_ungradable", "dme_ungradable",
    "blur", "dark", "overexposed", "artefact",
    "not_fundus", "right_eye", "text",
)  # fmt: skip
GRADE_SCORES = 6
LESIONS = ("microaneurysm", "haemorrhage", "hard_exudate", "soft_exudate")
LESION_STRIDE = 8
LANDMARK_STRIDE = 16
