"""Pastes single lesions into healthy eyes: sparse disease is what the data sets lack."""

from collections.abc import Iterable
from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from .data import LARGE, Point
from .outputs import LESIONS
from .retina import SIZE, Array

MICROANEURYSM, HAEMORRHAGE, HARD_EXUDATE, SOFT_EXUDATE = range(len(LESIONS))
# Area in pixels of the cached photograph, and the least contrast in green that shows.
AREAS = ((4, 60), (22, 1500), (6, 900), (50, 3000))
FAINTEST = 0.07
OFFSET = 16
DISC_DIAMETER = 80


@dataclass
class Patch:
    """The logarithm of a lesion's ratio to the retina under it, which suits a retina of any colour."""

    ratio: Array
    outline: Array


def lifted(pixels: Array, outline: Array) -> Patch:
    hole = cv2.dilate(outline, cv2.getStructuringElement(cv2.MORPH_ELLIPSE, (7, 7)))
    beneath = cv2.GaussianBlur(cv2.inpaint(pixels, hole, 4, cv2.INPAINT_TELEA).astype(np.float32), (0, 0), 2)
    feather = cv2.GaussianBlur(hole.astype(np.float32), (0, 0), 1.3)[..., None]
    return Patch(np.log((pixels.astype(np.float32) + OFFSET) / (beneath + OFFSET)) * feather, outline)


class Bank:
    """Lesions cut from pairs of a photograph's pixels and its lesion mask."""

    def __init__(self, outlined: Iterable[tuple[Array, Array]], mined: Iterable[tuple[Array, Array]]) -> None:
        self.healthy: list[Patch] = []
        self.lesions, self.mined = self.by_kind(outlined), self.by_kind(mined)

    def by_kind(self, photos: Iterable[tuple[Array, Array]]) -> list[list[list[Patch]]]:
        """For each kind, each photograph's lesions: a crowded eye must not supply most of them."""
        rng = np.random.default_rng(0)
        cuts = [[self.cut(*photo, kind, rng) for kind in range(len(LESIONS))] for photo in photos]
        return [[own[kind] for own in cuts if own[kind]] for kind in range(len(LESIONS))]

    def cut(self, pixels: Array, lesions: Array, kind: int, rng: Generator) -> list[Patch]:
        count, labels, stats, _ = cv2.connectedComponentsWithStats((lesions >> kind) & 1)
        patches = []
        for label in rng.permutation(np.arange(1, count))[:40]:
            x, y, w, h, area = stats[label]
            if min(x, y) < 10 or not AREAS[kind][0] <= area <= AREAS[kind][1]:
                continue
            window = np.s_[y - 10 : y + h + 10, x - 10 : x + w + 10]
            if not pixels[window][..., 3].all():
                continue
            outline = (labels[window] == label).astype(np.uint8)
            patch = lifted(pixels[window][..., :3].copy(), outline)
            green = patch.ratio[..., 1][outline > 0] * (1 if kind >= HARD_EXUDATE else -1)
            if np.percentile(green, 85) > FAINTEST:
                patches.append(patch)
            # The same cut from a quiet place, so that the seam of a paste says nothing.
            y, x = rng.integers(LARGE // 4, LARGE // 2 + 80, 2)
            window = np.s_[y : y + h + 20, x : x + w + 20]
            if not lesions[window].any() and lesions[window].shape == outline.shape:
                sham = lifted(pixels[window][..., :3].copy(), outline)
                if np.abs(sham.ratio[..., 1]).max() < FAINTEST * 0.8:
                    self.healthy.append(sham)
        return patches

    def any_of(self, kind: int, rng: Generator) -> Patch:
        groups = self.mined[kind] if self.mined[kind] and rng.random() < 0.5 else self.lesions[kind]
        group = groups[rng.integers(len(groups))]
        return group[rng.integers(len(group))]


def paste(image: Array, patch: Patch, at: Point, rng: Generator, size: float = 1) -> tuple[Array, Array]:
    """Turns, scales and blends the patch in. Returns the rows and columns of the lesion."""
    h, w = patch.outline.shape
    side = int(max(h, w) * 1.1 * size) | 1
    left, top = (int(np.clip(c - side // 2, 0, SIZE - side)) for c in at)
    turn = cv2.getRotationMatrix2D(
        (w / 2, h / 2), rng.uniform(0, 360), size * SIZE / LARGE * rng.uniform(0.85, 1.3)
    )
    turn[:, 2] += (side / 2 - w / 2, side / 2 - h / 2)
    ratio = cv2.warpAffine(patch.ratio, turn, (side, side))
    # Blue is nearly empty in the source photographs, so it is modelled on green.
    ratio[..., 2] += (
        ratio[..., 1]
        * rng.uniform(0, 0.9)
        * (1 - min(1, np.ptp(ratio[..., 2]) / (np.ptp(ratio[..., 1]) + 1e-6)))
    )
    if rng.random() < 0.5:
        ratio = cv2.GaussianBlur(ratio, (0, 0), rng.uniform(0.4, 0.8))
    window = image[top : top + side, left : left + side]
    window[:] = ((window + float(OFFSET)) * np.exp(ratio * rng.uniform(0.7, 1.25)) - OFFSET + 0.5).clip(
        0, 255
    )
    rows, columns = np.nonzero(cv2.warpAffine(patch.outline.astype(np.float32), turn, (side, side)) > 0.3)
    return rows + top, columns + left


def free_place(
    image: Array, mask: Array, disc: Point | None, near: Point | None, spread: float, rng: Generator
) -> Point | None:
    """A well-lit place on the retina, off the disc."""
    typical = np.median(image[128:384:16, 128:384:16, 1])
    for _ in range(20):
        x, y = (rng.normal(near, spread) if near else rng.uniform(0, SIZE, 2)).clip(12, SIZE - 13).astype(int)
        lit = 0.55 * typical < image[y, x, 1] < min(1.45 * typical, 225)
        on_disc = disc and np.hypot(x - disc[0], y - disc[1]) < DISC_DIAMETER * 0.7
        if lit and not on_disc and mask[y - 12 : y + 13 : 12, x - 12 : x + 13 : 12].all():
            return float(x), float(y)
    return None


def add_seams(image: Array, mask: Array, bank: Bank, rng: Generator) -> None:
    for _ in range(rng.integers(1, 5) if bank.healthy else 0):
        if at := free_place(image, mask, None, None, 0, rng):
            paste(image, bank.healthy[rng.integers(len(bank.healthy))], at, rng)


def add_lesions(
    image: Array, mask: Array, bank: Bank, disc: Point | None, fovea: Point | None, rng: Generator
) -> Array:
    """Pastes one or a few lesions, and returns their bit mask."""
    lesions = np.zeros((SIZE, SIZE), np.uint8)
    main = int(rng.choice(len(LESIONS), p=[0.2, 0.3, 0.27, 0.23]))
    kinds = [main] * int(rng.geometric((0.4, 0.55, 0.25, 0.75)[main]))
    if main != MICROANEURYSM and rng.random() < 0.5:
        kinds += [MICROANEURYSM] * int(rng.integers(1, 4)) + [HAEMORRHAGE] * int(rng.random() < 0.3)
    cluster = free_place(image, mask, disc, fovea, 75, rng)
    for kind in kinds:
        near, spread = (cluster, 10) if kind == HARD_EXUDATE else (fovea, 130)
        # A large cotton-wool spot beside the disc is easily taken for part of it.
        large = kind == SOFT_EXUDATE and rng.random() < 0.3
        near, spread = (disc, 60) if large else (near, spread)
        if bank.lesions[kind] and (at := free_place(image, mask, disc, near, spread, rng)):
            size = rng.uniform(1.1, 1.7) if large else 1
            lesions[paste(image, bank.any_of(kind, rng), at, rng, size)] |= 1 << kind
    return lesions
