"""Draws training samples: a picture, and what each output should say of it. NaN is 'unknown'."""

from collections.abc import Iterable
from dataclasses import dataclass

import numpy as np
from numpy.random import Generator

from . import camera, pasting, proliferation, targets
from .data import Photo
from .outputs import FINDINGS, GRADES, LESIONS, SCORES
from .retina import SIZE, Array
from .targets import LESION_CELLS
from .views import View, viewed, widened

SHARES = {
    "varied": 0.33,
    "graded": 0.14,
    "located": 0.055,
    "outlined": 0.035,
    "pasted": 0.14,
    "other_disease": 0.115,
    "proliferative": 0.03,
    "drawn": 0.025,
    "ruined": 0.025,
    "not_fundus": 0.015,
    "wide": 0.035,
    "tile": 0.025,
}
# The kinds whose grades are people's, and so can be wrong.
GRADED_BY_PEOPLE = ("varied", "graded", "located")


@dataclass
class Sample:
    image: Array
    mask: Array
    scores: dict[str, float]
    lesions: Array
    landmarks: Array
    graded_by_people: bool = False

    def score_targets(self) -> Array:
        return np.array([self.scores.get(name, np.nan) for name in SCORES], np.float32)


class Sampler:
    def __init__(self, photos: list[Photo], mined: Iterable[tuple[Array, Array]]) -> None:
        self.bank = pasting.Bank(((p.pixels, p.lesions) for p in photos if p.lesions is not None), mined)
        graded = [p for p in photos if p.dr is not None and p.lesions is None]
        clear = [p for p in graded if (p.clarity or 10) >= 6 and (p.artefact or 0) < 10]
        marked = [p for p in clear if p.disc and p.fovea]
        plain = [p for p in marked if p.dr == 0 and not any(p.findings.values())]
        # Only a photograph centred on the macula has room beside it for a piece of periphery.
        self.peripheries = [p for p in plain if p.fovea and abs(p.fovea[0] / len(p.pixels) - 0.5) < 0.08]
        self.pools = {
            # A set that names other diseases is large and mostly healthy. What mimics DR is drawn more often.
            "varied": [p for p in graded if p.findings for _ in range(2 if p.dr or p.drusen else 1)],
            # Photographs that really are unreadable are few, so they are drawn more often.
            "graded": [
                p
                for p in graded
                if p.exudates is None and not p.findings
                for _ in range(3 if p.clarity == 1 else 1)
            ],
            "located": [p for p in graded if p.exudates is not None],
            "outlined": [p for p in photos if p.lesions is not None],
            # Hosts with a fovea that people marked are few, and teach DME, so they are drawn more often.
            "pasted": [p for p in clear if p.dr == 0 for _ in range(1 if p.exudates is None else 3)],
            "other_disease": [
                p
                for p in photos
                if any(p.findings.values())
                for _ in range(2 if p.findings.get("glaucoma_suspect") or p.findings.get("amd") else 1)
            ],
            "proliferative": [p for p in graded if p.dr == 4],
            "drawn": marked,
            "ruined": clear,
            "not_fundus": photos,
            "wide": marked if self.peripheries else [],
            "tile": plain if self.peripheries else [],
        }
        shares = np.array([SHARES[kind] * bool(pool) for kind, pool in self.pools.items()])
        self.shares = shares / shares.sum()

    def draw(self, rng: Generator, pairs: float) -> list[Sample]:
        """One sample or, for this share of the graded photographs, two views of one."""
        kind = str(rng.choice(list(self.pools), p=self.shares))
        photo = self.pools[kind][rng.integers(len(self.pools[kind]))]
        if kind in GRADED_BY_PEOPLE and rng.random() < pairs:
            return [self.readable(photo, viewed(photo, rng, 7), kind, rng) for _ in range(2)]
        wanders = photo.fovea is not None and kind != "other_disease" and rng.random() < 0.07
        if kind in ("wide", "tile"):
            zoom, wander = (np.exp(rng.uniform(-1.6, 0.3)), 20) if kind == "wide" else (1, 300)
            view = widened(photo, self.peripheries[rng.integers(len(self.peripheries))], zoom, wander, rng)
            kind, wanders = "pasted" if kind == "tile" and rng.random() < 0.4 else kind, True
        else:
            view = viewed(photo, rng, 130 if wanders else 7)
        if view.mask.mean() < 0.25:
            return self.draw(rng, pairs)
        if kind == "not_fundus":
            return [not_a_fundus(view, rng)]
        sample = self.readable(photo, view, kind, rng)
        if wanders:  # The disease may have left the view.
            lost = [*(GRADES if photo.dr or kind == "drawn" else ()), *filter(photo.findings.get, FINDINGS)]
            sample.scores.update(dict.fromkeys(lost, np.nan))
        if kind == "ruined":
            ruin(sample, view, rng)
        return [sample]

    def readable(self, photo: Photo, view: View, kind: str, rng: Generator) -> Sample:
        paste = kind == "pasted"
        scores = targets.labelled(photo, view)
        if photo.dr == 0 and rng.random() < 0.3:
            pasting.add_seams(view.image, view.mask, self.bank, rng)
        if rng.random() < 0.04:
            view.image = camera.with_drusen(view.image, rng)
        if paste:
            view.lesions = pasting.add_lesions(view.image, view.mask, self.bank, view.disc, view.fovea, rng)
        image = view.image
        if kind == "drawn" and view.disc and view.fovea:
            image = proliferation.drawn_on(image, view.disc, view.fovea, rng)
            scores |= targets.grade_targets(4, None)
        if rng.random() < 0.88:
            # An eye with few lesions, or an unclear picture, cannot spare much.
            gentle = paste or (photo.clarity or 10) < 8 or (kind == "varied" and rng.random() < 0.6)
            image = camera.other_camera(image, rng, gentle)
        if paste and view.lesions is not None:
            scores |= targets.pasted_grades(image, view, view.lesions)
        scores["text"] = float(rng.random() < 0.03)
        if scores["text"]:
            colour = [(255, 255, 255), (255, 255, 255), (255, 255, 0), (0, 255, 0), (0, 0, 0)][
                rng.integers(5)
            ]
            image = camera.lettered(image, rng, int(rng.integers(1, 3)), colour)
        lesions = (
            targets.known_absent(photo) if view.lesions is None else targets.lesion_targets(view.lesions)
        )
        if kind == "drawn":
            lesions[:] = np.nan
        return Sample(
            image, view.mask, scores, lesions, targets.landmark_targets(view), kind in GRADED_BY_PEOPLE
        )


def not_a_fundus(view: View, rng: Generator) -> Sample:
    mask = view.mask if rng.random() < 0.5 else np.ones((rng.integers(160, 251) * 2, SIZE), bool)
    mask = np.pad(mask, (((SIZE - len(mask)) // 2,) * 2, (0, 0)))
    unknown = np.full((len(LESIONS), LESION_CELLS, LESION_CELLS), np.nan, np.float32)
    scores = {"not_fundus": 1.0} | dict.fromkeys((*GRADES, *FINDINGS), 0.0)
    return Sample(camera.not_a_fundus(rng), mask, scores, unknown, targets.landmark_targets(None))


def ruin(sample: Sample, view: View, rng: Generator) -> None:
    """Makes the whole picture unreadable, or only its macula."""
    sample.lesions[:] = np.nan
    # A photograph that a retake would mend must not pass for a cataract, nor a ruined one for disease.
    healthy = [name for name in (*GRADES, *FINDINGS) if sample.scores.get(name, 1) < 0.5]
    sample.scores = dict.fromkeys((*camera.FAULTS, "not_fundus", "text", *healthy), 0.0)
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
