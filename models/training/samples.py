"""Draws training samples: a picture, and what each output should say of it. NaN is 'unknown'."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from . import camera, pasting, proliferation
from .data import Photo, Point
from .outputs import GRADE_SCORES, LANDMARK_STRIDE, LESION_STRIDE, LESIONS, SCORES
from .pasting import DISC_DIAMETER, HARD_EXUDATE
from .retina import SIZE, Array, normalise

SHARES = {
    "graded": 0.37,
    "located": 0.18,
    "outlined": 0.09,
    "pasted": 0.21,
    "proliferative": 0.04,
    "drawn": 0.04,
    "ruined": 0.04,
    "not_fundus": 0.03,
}
VISIBLE, PLAIN = 2.5, 5.0
LESION_CELLS, LANDMARK_CELLS = SIZE // LESION_STRIDE, SIZE // LANDMARK_STRIDE


@dataclass
class View:
    image: Array
    mask: Array
    lesions: Array | None
    disc: Point | None
    fovea: Point | None
    right_eye: bool | None

    def shows(self, point: Point) -> bool:
        x, y = int(point[0]), int(point[1])
        return 0 <= x < SIZE and 0 <= y < SIZE and bool(self.mask[y, x])


@dataclass
class Sample:
    image: Array
    mask: Array
    scores: dict[str, float]
    lesions: Array
    landmarks: Array

    def score_targets(self) -> Array:
        return np.array([self.scores.get(name, np.nan) for name in SCORES], np.float32)


def viewed(photo: Photo, rng: Generator, wander: float) -> View:
    """The photograph turned, mirrored, zoomed and seen through another field stop."""
    size = len(photo.pixels)
    flips = rng.choice([1, -1], 2)
    # Resampling softens a photograph that is no larger than the input, so some are left sharp.
    still = size == SIZE and wander < 20 and rng.random() < 0.35
    angle = 0 if still else rng.normal(0, 14) if rng.random() < 0.7 else rng.uniform(-90, 90)
    zoom = np.ones(2) if still else np.exp(rng.normal(0, 0.08) + rng.normal(0, 0.035, 2))
    cos, sin = np.cos(np.radians(angle)), np.sin(np.radians(angle))
    linear = np.diag(zoom * flips) @ np.array([[cos, -sin], [sin, cos]]) * SIZE / size
    shift = (SIZE - 1) / 2 - linear @ np.full(2, (size - 1) / 2) + np.round(rng.normal(0, wander, 2))
    matrix = np.c_[linear, shift]
    warped = cv2.warpAffine(photo.pixels, matrix, (SIZE, SIZE))
    mask = warped[..., 3] == 255
    if wander >= 20 or rng.random() < 0.3:
        mask &= camera.spot((SIZE / 2, SIZE / 2), rng.uniform(240, 256), 1) > 0
    if rng.random() < 0.2:
        mask[: rng.integers(15, 60)] = mask[-rng.integers(15, 60) :] = False
    image = cv2.cvtColor(warped, cv2.COLOR_RGBA2RGB)
    if rng.random() < 0.1:  # a notch, or surround that the finder took for retina
        towards, reach = rng.uniform(0, 2 * np.pi), rng.uniform(8, 60)
        centre = SIZE / 2 + (235 + reach * 0.8) * np.array([np.cos(towards), np.sin(towards)])
        cv2.circle(image, centre.astype(int).tolist(), int(reach), [255 * int(rng.random() < 0.2)] * 3, -1)
    lesions = None
    if photo.lesions is not None:
        lesions = cv2.warpAffine(photo.lesions, matrix, (SIZE, SIZE), flags=cv2.INTER_NEAREST) * mask

    def moved(point: Point | None) -> Point | None:
        if point is None:
            return None
        x, y = matrix @ (*point, 1)
        return x, y

    right_eye = None if photo.right_eye is None or abs(angle) > 45 else photo.right_eye == (flips[0] > 0)
    return View(image, mask, lesions, moved(photo.disc), moved(photo.fovea), right_eye)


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
    scores = {} if dr is None else {name: float(dr > step) for step, name in enumerate(SCORES[:4])}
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


class Sampler:
    def __init__(self, photos: list[Photo], mined: list[Photo]) -> None:
        self.bank = pasting.Bank(photos, mined)
        graded = [p for p in photos if p.dr is not None and p.lesions is None]
        clear = [p for p in graded if (p.clarity or 10) >= 6 and (p.artefact or 0) < 10]
        self.pools = {
            # Photographs that really are unreadable are few, so they are drawn more often.
            "graded": [p for p in graded if p.exudates is None for _ in range(3 if p.clarity == 1 else 1)],
            "located": [p for p in graded if p.exudates is not None],
            "outlined": [p for p in photos if p.lesions is not None],
            # Hosts with a marked fovea are few, and teach DME, so they are drawn more often.
            "pasted": [p for p in clear if p.dr == 0 for _ in range(1 if p.exudates is None else 2)],
            "proliferative": [p for p in graded if p.dr == 4],
            "drawn": [p for p in clear if p.disc and p.fovea],
            "ruined": clear,
            "not_fundus": photos,
        }
        shares = np.array([SHARES[kind] * bool(pool) for kind, pool in self.pools.items()])
        self.shares = shares / shares.sum()

    def draw(self, rng: Generator) -> Sample:
        kind = str(rng.choice(list(self.pools), p=self.shares))
        photo = self.pools[kind][rng.integers(len(self.pools[kind]))]
        wanders = photo.fovea is not None and rng.random() < (
            0.08 if photo.referable and kind != "outlined" else 0.16
        )
        view = viewed(photo, rng, 130 if wanders else 7)
        if view.mask.mean() < 0.25:
            return self.draw(rng)
        if kind == "not_fundus":
            mask = view.mask if rng.random() < 0.5 else np.ones((rng.integers(160, 251) * 2, SIZE), bool)
            mask = np.pad(mask, (((SIZE - len(mask)) // 2,) * 2, (0, 0)))
            unknown = np.full((len(LESIONS), LESION_CELLS, LESION_CELLS), np.nan, np.float32)
            return Sample(camera.not_a_fundus(rng), mask, {"not_fundus": 1}, unknown, landmark_targets(None))
        sample = self.readable(photo, view, kind, rng)
        if wanders and (photo.dr or kind == "drawn"):  # the disease may have left the view
            sample.scores.update(dict.fromkeys(SCORES[:GRADE_SCORES], np.nan))
        if kind == "ruined":
            ruin(sample, view, rng)
        return sample

    def readable(self, photo: Photo, view: View, kind: str, rng: Generator) -> Sample:
        paste = kind == "pasted"
        scores = grade_targets(photo.dr, photo.dme) | quality_targets(photo, view)
        if photo.dr == 0 and rng.random() < 0.5:
            pasting.add_seams(view.image, view.mask, self.bank, rng)
        if rng.random() < 0.07:
            view.image = camera.with_drusen(view.image, rng)
        if paste:
            view.lesions = pasting.add_lesions(view.image, view.mask, self.bank, view.disc, view.fovea, rng)
        image = view.image
        if kind == "drawn" and view.disc and view.fovea:
            image = proliferation.drawn_on(image, view.disc, view.fovea, rng)
            scores |= grade_targets(4, None)
        if rng.random() < 0.88:
            image = camera.other_camera(image, rng, gentle=paste or (photo.clarity or 10) < 8)
        if paste and view.lesions is not None:
            scores |= pasted_grades(image, view, view.lesions)
        scores["text"] = float(rng.random() < 0.05)
        if scores["text"]:
            colour = [(255, 255, 255), (255, 255, 255), (255, 255, 0), (0, 255, 0), (0, 0, 0)][
                rng.integers(5)
            ]
            image = camera.lettered(image, rng, int(rng.integers(1, 3)), colour)
        lesions = known_absent(photo) if view.lesions is None else lesion_targets(view.lesions)
        if kind == "drawn":
            lesions[:] = np.nan
        return Sample(image, view.mask, scores, lesions, landmark_targets(view))


def ruin(sample: Sample, view: View, rng: Generator) -> None:
    """Makes the whole picture unreadable, or only its macula."""
    sample.lesions[:] = np.nan
    sample.scores = dict.fromkeys((*camera.FAULTS, "not_fundus", "text"), 0.0)
    image = camera.recoloured(view.image, rng) if rng.random() < 0.5 else view.image
    if view.fovea and view.shows(view.fovea) and rng.random() < 0.25:
        fault, level = ("dark", 3) if rng.random() < 0.6 else ("artefact", 215)
        cover = camera.spot(view.fovea, rng.uniform(85, 125), rng.uniform(40, 90))
        sample.image = camera.veiled(image, np.full(3, level), cover)
        sample.scores |= {"dr_ungradable": 0.1, "dme_ungradable": 1, fault: 1}
        return
    fault = str(rng.choice(camera.FAULTS, p=[0.45, 0.17, 0.15, 0.23]))
    sample.image = camera.ruined(image, rng, fault)
    sample.landmarks[:] = np.nan
    sample.scores |= {"dr_ungradable": 1, "dme_ungradable": 1, fault: 1}
