"""Frames a photograph as another camera would have: turned, zoomed, or as part of a wider field."""

from dataclasses import dataclass

import cv2
import numpy as np
from numpy.random import Generator

from . import camera
from .data import Photo, Point
from .retina import SIZE, Array

# From the disc to the fovea in a standard field, in pixels.
DISC_TO_FOVEA = 185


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


def moved(point: Point | None, matrix: Array) -> Point | None:
    if point is None:
        return None
    x, y = matrix @ (*point, 1)
    return x, y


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

    right_eye = None if photo.right_eye is None or abs(angle) > 45 else photo.right_eye == (flips[0] > 0)
    return View(image, mask, lesions, moved(photo.disc, matrix), moved(photo.fovea, matrix), right_eye)


def periphery(healthy: Photo, zoom: float, rng: Generator) -> Array:
    """Endless retina: a part of a healthy eye with neither disc nor fovea, mirrored over and over."""
    size = len(healthy.pixels)
    assert healthy.disc and healthy.fovea
    across = (0.25, 0.6) if healthy.disc[0] > healthy.fovea[0] else (0.4, 0.75)
    down = (0.16, 0.42) if rng.random() < 0.5 else (0.62, 0.84)
    rows, columns = (slice(int(size * first), int(size * last)) for first, last in (down, across))
    part = healthy.pixels[rows, columns, :3].astype(np.float32) + 8
    texture = part / cv2.blur(part, (size // 8, size // 8))
    turn = cv2.getRotationMatrix2D((0, 0), rng.uniform(0, 360), zoom * SIZE / size * rng.uniform(0.9, 1.3))
    return cv2.warpAffine(texture, turn, (SIZE, SIZE), borderMode=cv2.BORDER_REFLECT)


def widened(photo: Photo, healthy: Photo, zoom: float, wander: float, rng: Generator) -> View:
    """The photograph at `zoom` times its scale, amid a periphery made from `healthy`."""
    size, mirrored = len(photo.pixels), bool(rng.random() < 0.5)
    middle = ((size - 1) / 2, (size - 1) / 2)
    matrix = cv2.getRotationMatrix2D(middle, rng.normal(0, 10), zoom * SIZE / size)
    matrix[0] *= -1 if mirrored else 1
    matrix[:, 2] += SIZE / 2 + rng.normal(0, wander, 2) - matrix @ (*middle, 1)
    smooth = cv2.GaussianBlur(photo.pixels, (0, 0), 0.4 * size / SIZE / zoom) if zoom < 0.7 else photo.pixels
    warped = cv2.warpAffine(smooth, matrix, (SIZE, SIZE))
    inside = (warped[..., 3] == 255).astype(np.uint8)
    depth = cv2.distanceTransform(inside, cv2.DIST_L2, 3)
    # The photograph's own colours run on beyond its rim.
    small = cv2.resize(warped.astype(np.float32), (32, 32), interpolation=cv2.INTER_AREA)
    typical = np.append(
        photo.pixels[size // 4 : -size // 4 : 8, size // 4 : -size // 4 : 8, :3].mean((0, 1)), 255
    )
    spread = cv2.GaussianBlur(small, (0, 0), 1.5) + 0.02 * typical.astype(np.float32)
    colour = cv2.resize(spread[..., :3] / spread[..., 3:] * 255, (SIZE, SIZE))
    around = camera.as_bytes((colour + 8) * periphery(healthy, zoom, rng) - 8)
    own = (depth / (30 * zoom) - 0.2).clip(0, 1).astype(np.float32)
    image = cv2.blendLinear(cv2.cvtColor(warped, cv2.COLOR_RGBA2RGB), around, own, 1 - own)

    mask = np.ones((SIZE, SIZE), bool)
    if (stop := rng.random()) < 0.5:
        mask = camera.spot((SIZE / 2, SIZE / 2), 250, 1) > 0
    elif stop < 0.7:
        mask = camera.spot(rng.normal(SIZE / 2, 150, 2), rng.uniform(350, 600), 1) > 0
    if rng.random() < 0.25:
        mask[: rng.integers(15, 70)] = mask[-rng.integers(15, 70) :] = False
    if rng.random() < 0.3:
        image = camera.lashes(image, rng)
    right_eye = None if photo.right_eye is None or wander > 50 else photo.right_eye != mirrored
    return View(image, mask, None, moved(photo.disc, matrix), moved(photo.fovea, matrix), right_eye)
