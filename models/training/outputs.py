"""The network's outputs, in the order that the box reads them."""

# Other diseases, and the column of a data set that labels each.
FINDINGS = {"glaucoma_suspect": "glaucoma", "amd": "amd", "myopia": "myopia", "media_opacity": "cataract"}
GRADES = ("mild", "moderate", "severe", "proliferative", "dme", "referable")  # a grade means "or worse"
SCENE = (
    "dr_ungradable", "dme_ungradable",
    "blur", "dark", "overexposed", "artefact",
    "not_fundus", "right_eye", "text",
)  # fmt: skip
# The last is no logit, but the logarithm of the disc's size over its size in a standard field.
SCORES = (*GRADES, *SCENE, *FINDINGS, "disc_size")
LESIONS = ("microaneurysm", "haemorrhage", "hard_exudate", "soft_exudate")
LESION_STRIDE = 8
LANDMARK_STRIDE = 16
