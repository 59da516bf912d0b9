"""Finds, crops and normalises the retina. firmware/grader does the same, and a test compares the two."""

from dataclasses import dataclass
from typing import Any

import cv2
import numpy as np
from PIL import Image

Array = np.ndarray[Any, Any]

SIZE = 512
THUMBNAIL = 256
OPENING = 9
WHITE = 215
# The rim is ragged and ringed by JPEG, so this many thumbnail pixels of it are left out.
RIM = 2.5
# Dents this deep in the outline, as beside a notch, are surround. Deeper ones are shadow on the retina.
DENT = 8
CELL = 8


def nearest(value: float) -> int:
    """Rounds halves up as Rust does; Python's `round` takes them to the even side."""
    return max(1, int(value + 0.5))


def corner_colour(thumbnail: Array) -> Array:
    ends = (slice(0, 6), slice(-6, None))
    corners = np.concatenate([thumbnail[y, x].reshape(-1, 3) for y in ends for x in ends])
    return np.asarray(np.sort(corners, 0)[len(corners) // 2])


def shrunk(image: Image.Image, size: tuple[int, int]) -> Array:
    """A white surround is made black first, so that it gives the same outline."""
    plain = np.asarray(image.resize(size, Image.Resampling.BOX))
    if corner_colour(plain).min() < WHITE:
        return plain
    blackened = np.array(image)
    blackened[blackened.min(2) >= WHITE] = 0
    return np.asarray(Image.fromarray(blackened).resize(size, Image.Resampling.BOX))


def foreground(thumbnail: Array) -> Array:
    """Whatever differs from the surround."""
    pixels = thumbnail.astype(np.int32)
    surround = corner_colour(pixels)
    if np.ptp(surround) > 20:
        return np.ones(pixels.shape[:2], bool)
    distance = np.abs(pixels - surround).max(2)
    if surround.max() > 60:
        # A light page may hold a photograph that has black corners of its own.
        return np.asarray((distance > 16) & (pixels.max(2) > 10))
    bright = int(np.sort(distance, None)[distance.size * 9 // 10])
    return np.asarray(distance > min(max(bright // 10, 3), 14))


def large_parts(mask: Array) -> Array:
    """The mask without text, notches and specks."""
    opened = cv2.morphologyEx(mask.astype(np.uint8), cv2.MORPH_OPEN, np.ones((OPENING, OPENING), np.uint8))
    _, labels = cv2.connectedComponents(opened, connectivity=4)
    areas = np.bincount(labels.ravel())
    areas[0] = 0
    return np.asarray((areas * 4 > areas.max())[labels])


def convex_below(rows: Array, edge: Array) -> Array:
    """The greatest convex function under `edge`, at every row from the first to the last."""
    hull: list[tuple[int, int]] = []
    for y, x in zip(rows.tolist(), edge.tolist(), strict=True):
        while len(hull) > 1:
            (y0, x0), (y1, x1) = hull[-2:]
            if (x1 - x0) * (y - y0) < (x - x0) * (y1 - y0):
                break
            hull.pop()
        hull.append((y, x))
    return np.asarray(np.interp(np.arange(rows[0], rows[-1] + 1), [p[0] for p in hull], [p[1] for p in hull]))


def stretch(left: Array, right: Array, width: int) -> float:
    """How much taller than wide the outline is, if it is plainly a squeezed circle, and else 1."""
    rows = np.flatnonzero((left > 0) & (right < width))
    if len(rows) < 40:
        return 1.0
    half = (right - left)[rows] / 2
    fit = np.polyfit(rows, half**2, 2)
    error = np.abs(np.sqrt(np.polyval(fit, rows).clip(0)) - half).mean()
    ratio = float(-fit[0]) ** -0.5 if fit[0] < 0 else 1.0
    return ratio if error < 0.012 * half.max() and 1.1 < max(ratio, 1 / ratio) < 1.9 else 1.0


@dataclass
class Retina:
    """A nearly convex outline: the left and right edge of each thumbnail row from `top` down."""

    top: int
    left: Array
    right: Array
    stretch: float
    pixels_per_cell: tuple[float, float]

    def source(self) -> tuple[float, float, float, float]:
        """Left, top, right and bottom in the photograph."""
        x, y = self.pixels_per_cell
        return self.left.min() * x, self.top * y, self.right.max() * x, (self.top + len(self.left)) * y

    def target(self, size: int) -> tuple[int, int, int, int]:
        """Left, top, width and height in the square."""
        width, height = (self.right.max() - self.left.min()) * self.stretch, len(self.left)
        w, h = (nearest(side * size / max(width, height)) for side in (width, height))
        return (size - w) // 2, (size - h) // 2, w, h

    def crop(self, image: Image.Image, size: int = SIZE, blend: int = Image.Resampling.BICUBIC) -> Array:
        x, y, w, h = self.target(size)
        left, top, right, bottom = self.source()
        box = (left, top, min(right, image.width), min(bottom, image.height))
        square = Image.new(image.mode, (size, size))
        square.paste(image.resize((w, h), blend, box), (x, y))
        return np.array(square)

    def point(self, x: float, y: float, size: int) -> tuple[float, float]:
        left, top, right, bottom = self.source()
        x0, y0, w, h = self.target(size)
        return x0 + (x - left) * w / (right - left), y0 + (y - top) * h / (bottom - top)

    def mask(self, size: int = SIZE) -> Array:
        x0, y0, w, h = self.target(size)
        rows, first, last = len(self.left), self.left.min(), self.right.max()
        y = ((np.arange(size) + 0.5 - y0) * rows / h)[:, None]
        x = first + (np.arange(size) + 0.5 - x0) * (last - first) / w
        inside = (y > RIM) & (y < rows - RIM)
        for shift in (-RIM, RIM):
            left, right = (
                np.interp(y + shift, np.arange(rows) + 0.5, edge) for edge in (self.left, self.right)
            )
            inside = inside & (x > left + RIM) & (x < right - RIM)
        return np.asarray(inside)


def find(image: Image.Image) -> Retina | None:
    width, height = (nearest(side * THUMBNAIL / max(image.size)) for side in image.size)
    mask = large_parts(foreground(shrunk(image, (width, height))))
    rows = np.flatnonzero(mask.any(1))
    if len(rows) < 2 * OPENING:
        return None
    hulls, edges = [], []
    for side in (mask, mask[:, ::-1]):
        first = np.where(side.any(1), side.argmax(1), width)
        hulls.append(convex_below(rows, first[rows]))
        edges.append(np.minimum(first[rows[0] : rows[-1] + 1], hulls[-1] + DENT))
    squeeze = stretch(hulls[0], width - hulls[1], width)
    return Retina(
        int(rows[0]), edges[0], width - edges[1], squeeze, (image.width / width, image.height / height)
    )


def normalise(square: Array, mask: Array) -> Array:
    """Each channel's contrast against its neighbourhood, so that exposure and colour cast drop out."""
    size = len(square)
    inside = mask.astype(np.uint8)
    pixels = cv2.bitwise_and(square, square, mask=inside).astype(np.float32)
    kernel = np.array([1, 8, 28, 56, 70, 56, 28, 8, 1], np.float32) / 256

    def smoothed(plane: Array) -> Array:
        cells = cv2.resize(plane, (size // CELL, size // CELL), interpolation=cv2.INTER_AREA)
        return cv2.sepFilter2D(cells, -1, kernel, kernel, borderType=cv2.BORDER_CONSTANT)

    local: Array = smoothed(pixels) / (smoothed(inside.astype(np.float32))[..., None] + 1e-6)
    local = cv2.resize(local, (size, size), interpolation=cv2.INTER_LINEAR)
    contrast: Array = cv2.subtract(pixels, local, mask=inside, dst=np.zeros_like(pixels))
    contrast /= local + 16
    spread = np.array(cv2.mean(np.minimum(np.abs(contrast), 0.08), inside)[:3])
    # The floors keep an empty channel's noise from being raised to full strength.
    gain = 0.3 / (np.maximum(spread, 0.6 * spread[1]) + 0.003)
    return np.asarray(cv2.transform(contrast, np.diag(gain)).clip(-4, 4))
