"""What each output should say of a picture. NaN is 'unknown'."""

import cv2
import numpy as np

from .data import Photo
from .outputs import FINDINGS, GRADES, LANDMARK_STRIDE, LESION_STRIDE, LESIONS
from .pasting import DISC_DIAMETER, HARD_EXUDATE
from .retina import SIZE, Array, normalise
from .views import DISC_TO_FOVEA, View

VISIBLE, PLAIN = 2.5, 5.0
LESION_CELLS, LANDMARK_CELLS = SIZE // LESION_STRIDE, SIZE // LANDMARK_STRIDE


def lesion_targets(bits: Array) -> Array:
    """1 in each cell that holds a lesion. Its neighbours may say either."""
    cells = np.bitwise_or.reduce(
        np.bitwise_or.reduce(bits.reshape(LESION_CELLS, LESION_STRIDE, LESION_CELLS, -1), 1), 2
    )
    targets = np.stack([(cells >> kind) & 1 for kind in range(len(LESIONS))]).astype(np.float32)
    for plane in targets:
        plane[cv2.dilate(plane, np.ones((3, 3), np.uint8)) > plane] = np.nan
    return targets


def known_absent(photo: Photo) -> Array:
    """The lesions that a photograph's grades rule out."""
    targets = np.full((len(LESIONS), LESION_CELLS, LESION_CELLS), np.nan, np.float32)
    if photo.dr in (0, 1):
        targets[photo.dr :] = 0
    if photo.exudates is False:
        targets[HARD_EXUDATE] = 0
    return targets


def landmark_targets(view: View | None) -> Array:
    """For disc and fovea, a distribution over the cells and one more entry for 'not in view'."""
    targets = np.full((2, LANDMARK_CELLS**2 + 1), np.nan, np.float32)
    centres = (np.arange(LANDMARK_CELLS) + 0.5) * LANDMARK_STRIDE
    for target, point in zip(targets, (view.disc, view.fovea) if view else (None, None), strict=True):
        if view is None or (point and not view.shows(point)):
            target[:-1], target[-1] = 0, 1
        elif point:
            bell = np.exp(
                -((centres[None] - point[0]) ** 2 + (centres[:, None] - point[1]) ** 2) / (2 * 11**2)
            )
            target[:-1], target[-1] = bell.ravel() / bell.sum(), 0
    return targets


def grade_targets(dr: int | None, dme: bool | None) -> dict[str, float]:
    scores = {} if dr is None else {name: float(dr > step) for step, name in enumerate(GRADES[:4])}
    if dme is not None:
        scores["dme"] = float(dme)
    if dr is not None:
        scores["referable"] = float(dr >= 2 or bool(dme))
    return scores


def macula_in_shadow(photo: Photo) -> bool:
    """A small pupil can leave the macula black in a photograph that is otherwise good."""
    if photo.fovea is None:
        return False
    x, y = (max(int(c) - 16, 0) for c in photo.fovea)
    macula = photo.pixels[y : y + 32, x : x + 32]
    retina = photo.pixels[128:384:8, 128:384:8]
    return bool(macula[..., :2].mean() < min(16, 0.25 * retina[..., :2].mean()))


def quality_targets(photo: Photo, view: View) -> dict[str, float]:
    """Only the worst of the graders' quality scores count as unreadable."""
    unclear = {1: 0.95, 4: 0.3}.get(photo.clarity or 0, 0.0)
    covered = 0.4 if photo.artefact == 10 else 0.0
    dark = float(photo.pixels[128:384:8, 128:384:8, 1].mean() < 25)
    worst = max(unclear, covered)
    shadow = 0.9 * macula_in_shadow(photo)
    return {
        "dr_ungradable": worst,
        "dme_ungradable": max(worst, shadow),
        "blur": unclear * (1 - dark),
        "dark": max(worst * dark, shadow),
        "overexposed": 0,
        "artefact": covered,
        "not_fundus": 0,
        "right_eye": np.nan if view.right_eye is None else float(view.right_eye),
    }


def plainness(contrast: Array, lesions: Array, kind: int) -> float:
    """How far the lesions of one kind stand out, as a matched filter would see them."""
    values = contrast[(lesions >> kind) & 1 > 0] * (1 if kind >= HARD_EXUDATE else -1)
    return float(values.sum() / np.sqrt(len(values) + 1e-6))


def pasted_grades(image: Array, view: View, lesions: Array) -> dict[str, float]:
    """A paste that the degradation has hidden gives no grade: it would teach fear of healthy eyes."""
    contrast = normalise(image, view.mask)[..., 1]
    plain = [plainness(contrast, lesions, kind) for kind in range(len(LESIONS))]
    rows, columns = np.nonzero(lesions & (1 << HARD_EXUDATE))
    dme = None if len(rows) else False
    if len(rows) and view.fovea:
        distance = np.hypot(columns - view.fovea[0], rows - view.fovea[1]).min() / DISC_DIAMETER
        dme = False if distance > 1.25 else True if distance < 0.85 and plain[HARD_EXUDATE] > PLAIN else None
    scores = {"dme": np.nan} | grade_targets(2 if (lesions > 1).any() else int(lesions.any()), dme)
    if lesions.any() and max(plain) < VISIBLE:
        scores["mild"] = np.nan
    # One small dot or speck could as well be a microaneurysm or a druse.
    if (lesions > 1).any() and max(plain[1:]) < PLAIN:
        scores["moderate"] = scores["referable"] = 0.6 if max(plain[1:]) > VISIBLE else np.nan
    return scores


def labelled(photo: Photo, view: View) -> dict[str, float]:
    """All that a photograph's labels say of this view of it."""
    scores = grade_targets(photo.dr, photo.dme) | quality_targets(photo, view)
    # A set that names no other disease has little of any, and must not be taken to have much.
    scores |= {name: float(photo.findings.get(name, 0.01)) for name in FINDINGS}
    if not photo.findings and (photo.clarity or 10) < 8:
        scores["media_opacity"] = np.nan
    if photo.findings.get("media_opacity"):
        scores |= {"dr_ungradable": 0.7, "dme_ungradable": 0.7, "blur": 0.7}
    if photo.lasered:  # Graders differ on whether treated disease keeps its grade.
        scores |= {"severe": np.nan, "proliferative": np.nan} if photo.dr != 4 else {}
    if view.disc and view.fovea and view.shows(view.disc):
        scores["disc_size"] = float(np.log(np.hypot(*np.subtract(view.disc, view.fovea)) / DISC_TO_FOVEA))
    return scores
