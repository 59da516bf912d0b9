"""Draws the signs of proliferative DR, which no mask outlines and few photographs show."""

import cv2
import numpy as np
from numpy.random import Generator

from .camera import as_bytes, cloud
from .data import Point
from .pasting import DISC_DIAMETER
from .retina import SIZE, Array

# Thin lines are drawn this much larger, and scaled down.
FINE = 2


def tinted(image: Array, strength: Array, colour: tuple[float, float, float]) -> Array:
    """Multiplies each channel by exp(strength * colour), which suits a retina of any colour."""
    return as_bytes((image + np.float32(8)) * np.exp(strength[..., None] * np.array(colour, np.float32)) - 8)


def softened(plane: Array, sigma: float) -> Array:
    return np.asarray(cv2.GaussianBlur(plane, (0, 0), sigma))


def wandering(start: Array, heading: float, length: int, curl: float, rng: Generator) -> Array:
    """A path of unit steps, whose turning changes smoothly."""
    turns = np.convolve(rng.normal(0, curl, length + 6), np.ones(7) / 7**0.5, "valid")
    angles = heading + turns.cumsum()
    return np.asarray(start + np.c_[np.cos(angles), np.sin(angles)].cumsum(0))


def laser_scars(image: Array, disc: Point, fovea: Point, rng: Generator) -> Array:
    """Rows of pale burns with dark pigment, which spare the macula and the disc."""
    pale, pigment = np.zeros((2, SIZE, SIZE), np.float32)
    radius, spared, pigmented = rng.uniform(4, 11), rng.uniform(140, 235), rng.uniform(0, 0.9)
    spacing = radius * rng.uniform(2.4, 3.8)
    treated = cloud(rng, 4) > rng.uniform(-1.5, 0)
    grid = np.mgrid[0:SIZE:spacing, 0:SIZE:spacing].reshape(2, -1).T
    for at in (grid + rng.normal(0, spacing / 4, grid.shape)).clip(0, SIZE - 1).astype(int):
        if (
            np.hypot(*(at - fovea)) < spared
            or np.hypot(*(at - disc)) < DISC_DIAMETER
            or not treated[*at[::-1]]
        ):
            continue
        axes = (radius * rng.uniform(0.6, 1.3, 2)).astype(int).tolist()
        cv2.ellipse(pale, at.tolist(), axes, rng.uniform(0, 180), 0, 360, rng.uniform(0.3, 1), -1)
        for _ in range(rng.integers(1, 4) * (rng.random() < pigmented)):
            speck = (at + rng.normal(0, radius / 3, 2)).astype(int).tolist()
            cv2.circle(pigment, speck, int(radius * rng.uniform(0.15, 0.55)), rng.uniform(0.4, 1), -1)
    mottle, blur = (1 + 0.35 * cloud(rng, 130)).clip(0.2), rng.uniform(0.9, 2.2)
    scars = softened(pale * mottle, blur) * float(rng.uniform(0.1, 0.4))
    image = tinted(image, scars, (rng.uniform(-0.2, 0.6), 1, rng.uniform(0.4, 1.2)))
    return tinted(
        image, softened(pigment * mottle, blur * 0.7) * float(rng.uniform(-0.7, -0.2)), (1, 0.7, 0.5)
    )


def new_vessels(image: Array, disc: Point, _: Point, rng: Generator) -> Array:
    """Tufts of fine looping vessels, on the disc or near it."""
    lines = np.zeros((SIZE * FINE, SIZE * FINE), np.uint8)
    for _tuft in range(rng.integers(1, 3)):
        root = rng.normal(disc, 10 if rng.random() < 0.55 else 90).clip(90, SIZE - 90)
        heading, fan, reach = rng.uniform(0, 2 * np.pi), rng.uniform(0.5, 2), rng.integers(25, 75)
        for _vessel in range(rng.integers(7, 24)):
            length = int(rng.integers(reach // 2, reach))
            path = wandering(root + rng.normal(0, 6, 2), rng.normal(heading, fan), length, 0.16, rng)
            shade, width = int(rng.integers(110, 256)), int(rng.integers(1, 4))
            cv2.polylines(lines, [(path * FINE).astype(np.int32)], False, shade, width, cv2.LINE_AA)
    strength = cv2.resize(lines, (SIZE, SIZE), interpolation=cv2.INTER_AREA).astype(np.float32) / 255
    return tinted(
        image, softened(strength, rng.uniform(0.5, 0.9)) * float(rng.uniform(-0.5, -0.25)), (0.25, 1, 0.6)
    )


def fibrosis(image: Array, disc: Point, fovea: Point, rng: Generator) -> Array:
    """Pale strands that run from the disc along the arcades."""
    strands = np.zeros((SIZE, SIZE), np.float32)
    towards_fovea = np.arctan2(fovea[1] - disc[1], fovea[0] - disc[0])
    for side in rng.permutation([1, -1])[: rng.integers(1, 3)]:
        length = int(rng.integers(70, 240))
        angles = towards_fovea + side * np.linspace(rng.uniform(1, 1.7), rng.uniform(-0.3, 0.7), length)
        spine = rng.normal(disc, 20) + np.c_[np.cos(angles), np.sin(angles)].cumsum(0)
        for _ in range(rng.integers(8, 30)):
            at, strand = rng.integers(length), np.zeros_like(strands)
            heading = rng.normal(angles[at], 0.35) + np.pi * rng.integers(2)
            path = wandering(rng.normal(spine[at], 5), heading, int(rng.integers(20, 80)), 0.015, rng)
            cv2.polylines(
                strand, [path.astype(np.int32)], False, rng.uniform(0.1, 0.4), int(rng.integers(1, 9))
            )
            strands += strand
    opacity = np.tanh(softened(strands, rng.uniform(1, 2.5)) + softened(strands, 9))[..., None]
    retina = np.median(image[128:384:8, 128:384:8], (0, 1))
    colour = retina + (retina[0] * rng.uniform(1, 1.4) - retina) * (
        1,
        rng.uniform(0.5, 0.9),
        rng.uniform(0.2, 0.7),
    )
    return as_bytes(image + opacity * float(rng.uniform(0.4, 0.85)) * (np.float32(colour) - image))


def preretinal_blood(image: Array, _: Point, fovea: Point, rng: Generator) -> Array:
    """A large pool that hides the vessels, often with a level top."""
    rows, columns = np.indices((SIZE, SIZE), np.float32)
    x, y = rng.normal(fovea, 80).clip(110, SIZE - 110).tolist()
    width = float(rng.uniform(30, 90))
    inside = 1 - np.hypot((columns - x) / width, (rows - y) / (width * float(rng.uniform(0.3, 0.8))))
    inside += cloud(rng, 14) * float(rng.uniform(0.03, 0.3))
    if rng.random() < 0.6:
        inside = np.minimum(inside, (rows - y) * int(rng.choice([1, -1])) / 10)
    opacity = softened((inside * float(rng.uniform(2, 12))).clip(0, 1), 1.3)[..., None]
    blood = tinted(softened(image, 6), cloud(rng, 20) * 0.12 - float(rng.uniform(0.4, 0.9)), (0.4, 1, 0.6))
    return as_bytes(image + opacity * (blood.astype(np.float32) - image))


def drawn_on(image: Array, disc: Point, fovea: Point, rng: Generator) -> Array:
    """The photograph with one or two of the signs."""
    signs = (laser_scars, new_vessels, fibrosis, preretinal_blood)
    for index in rng.choice(len(signs), rng.choice([1, 1, 2]), replace=False, p=[0.4, 0.25, 0.2, 0.15]):
        image = signs[index](image, disc, fovea, rng)
    return image
