"""What other cameras, and bad days, do to a photograph. All pictures are RGB bytes."""

import cv2
import numpy as np
from numpy.random import Generator

from .retina import SIZE, Array

FAULTS = ("blur", "dark", "overexposed", "artefact")
NOISE = np.random.default_rng(0).standard_normal((2 * SIZE, 2 * SIZE, 3), np.float32)


def as_bytes(image: Array) -> Array:
    return np.asarray(cv2.convertScaleAbs(np.maximum(image, 0)))


def cloud(rng: Generator, cells: int) -> Array:
    """A smooth random field of about unit variance."""
    return cv2.resize(
        rng.standard_normal((cells, cells), np.float32), (SIZE, SIZE), interpolation=cv2.INTER_CUBIC
    )


def spot(centre: tuple[float, float] | Array, radius: float, softness: float) -> Array:
    """1 inside a circle, fading to 0 over `softness` pixels."""
    axis = np.arange(SIZE, dtype=np.float32)
    distance = np.sqrt((axis - float(centre[0]))[None] ** 2 + (axis - float(centre[1]))[:, None] ** 2)
    return np.asarray(((radius - distance) / softness + 0.5).clip(0, 1), np.float32)


def veiled(image: Array, colour: Array, opacity: Array) -> Array:
    veil = cv2.merge([np.full(image.shape[:2], level, np.uint8) for level in colour])
    return cv2.blendLinear(veil, image, opacity, 1 - opacity)


def noisy(image: Array, rng: Generator, sigma: float) -> Array:
    y, x = rng.integers(0, SIZE, 2)
    noise: Array = np.ascontiguousarray(NOISE[y : y + SIZE, x : x + SIZE])
    if rng.random() < 0.5:
        noise = cv2.GaussianBlur(noise, (3, 3), 0.7) * 2
    return cv2.addWeighted(image, 1, noise, sigma, 0, dtype=cv2.CV_8U)


def compressed(image: Array, quality: int) -> Array:
    _, stream = cv2.imencode(
        ".jpg", cv2.cvtColor(image, cv2.COLOR_RGB2BGR), [cv2.IMWRITE_JPEG_QUALITY, quality]
    )
    return np.asarray(cv2.imdecode(stream, cv2.IMREAD_COLOR_RGB))


def recoloured(image: Array, rng: Generator) -> Array:
    """Another white balance, saturation and tone curve: often grey or greenish."""
    mean = image[128:384:8, 128:384:8].mean((0, 1)) + 4
    if rng.random() < 0.4:
        wanted = rng.uniform(55, 140) * np.array([rng.uniform(0.85, 1.5), 1, rng.uniform(0.5, 1.1)])
        gain = np.minimum(wanted / mean, 2.5)
        lift = np.maximum(wanted - mean * gain, 0)
    else:
        gain, lift = np.exp(rng.normal(-0.1, 0.25) + rng.normal(0, 0.12, 3)), np.zeros(3)
        gain[1] = min(gain[1], 190 / mean[1])
    saturation = rng.uniform(0.45, 1.25)
    mixing = np.eye(3) * saturation + (1 - saturation) * np.array([0.25, 0.6, 0.15])
    image = cv2.transform(image, np.c_[mixing * gain, mixing @ lift])
    return cv2.LUT(image, as_bytes(255 * np.linspace(0, 1, 256) ** np.exp(rng.normal(0, 0.18))).ravel())


def dusty(image: Array, rng: Generator) -> Array:
    """Dust and reflections: rounder, greyer or bluer than any lesion."""
    image = image.copy()
    for _ in range(rng.integers(1, 7)):
        bright = rng.random() < 0.5
        radius = rng.uniform(2.5, 20) if bright else rng.uniform(2, 11)
        reach = int(radius * 1.6) + 2
        x, y = rng.normal(SIZE / 2, SIZE / 5, 2).clip(reach, SIZE - reach - 1).astype(int)
        axis = np.arange(-reach, reach + 1)
        distance = np.hypot(axis[:, None], axis[None]) / radius
        shape = ((1 - distance) / rng.uniform(0.1, 0.8) + 0.5).clip(0, 1)
        if rng.random() < 0.3:
            shape *= (distance + 0.2).clip(0, 1) ** 2
        patch = image[y - reach : y + reach + 1, x - reach : x + reach + 1]
        if bright:
            tint = np.array([rng.uniform(0.5, 1.1), 1, rng.uniform(1.1, 1.8)])
            patch[:] = (patch + shape[..., None] * tint * rng.uniform(5, 40)).clip(0, 255)
        else:
            patch[:] = patch * (1 - shape[..., None] * rng.uniform(0.04, 0.22))
    return image


def with_drusen(image: Array, rng: Generator) -> Array:
    """The round, soft, dull spots of age, which are no sign of diabetes."""
    dots = np.zeros((SIZE, SIZE), np.float32)
    places = rng.normal(rng.normal(SIZE / 2, 50, 2), rng.uniform(25, 110), (rng.integers(3, 60), 2))
    rows, columns = places.clip(0, SIZE - 1).astype(int).T
    sigma = rng.uniform(1.3, 2.8)
    dots[rows, columns] = rng.uniform(0.04, 0.15, len(rows)) * 2 * np.pi * sigma**2
    glow = cv2.GaussianBlur(dots, (0, 0), sigma)[..., None]
    return as_bytes(image * (1 + glow * np.array([rng.uniform(0.5, 0.9), 1, 0.4], np.float32)))


def lashes(image: Array, rng: Generator) -> Array:
    """Blurred streaks from the top or bottom, as wide-field cameras show them."""
    streaks: Array = np.zeros((SIZE // 4, SIZE // 4), np.float32)
    for x in rng.integers(0, SIZE // 4, rng.integers(2, 10)):
        cv2.line(
            streaks,
            (int(x), 0),
            (int(x + rng.normal(0, 10)), int(rng.uniform(10, 45))),
            1,
            int(rng.integers(1, 4)),
        )
    streaks = cv2.resize(cv2.GaussianBlur(streaks, (0, 0), rng.uniform(0.6, 2)), (SIZE, SIZE))[
        :: rng.choice([1, -1])
    ]
    return veiled(image, np.full(3, rng.choice([10, 160])), streaks * float(rng.uniform(0.2, 0.7)))


def lettered(image: Array, rng: Generator, lines: int, colour: tuple[int, int, int]) -> Array:
    image = image.copy()
    alphabet = list("ABCDEFGHKLMNOPRSTUabcdeghimnorstu0123456789 -/:. ")
    for _ in range(lines):
        words = "".join(rng.choice(alphabet, rng.integers(6, 22)))
        at = int(rng.uniform(110, 260)), int(rng.uniform(110, 420))
        cv2.putText(
            image,
            words,
            at,
            int(rng.integers(0, 5)),
            rng.uniform(0.35, 0.9),
            colour,
            int(rng.integers(1, 3)),
            cv2.LINE_AA,
        )
    return image


def other_camera(image: Array, rng: Generator, gentle: bool = False) -> Array:
    """Changes that leave a photograph readable. `gentle` spares the smallest lesions."""
    if rng.random() < 0.25:
        image = dusty(image, rng)
    if rng.random() < 0.06:
        image = lashes(image, rng)
    if rng.random() < 0.25:
        haze = rng.uniform(70, 190) * rng.uniform(0.8, 1.2, 3)
        image = veiled(image, haze, (cloud(rng, 3) * 0.12 + float(rng.uniform(0.05, 0.4))).clip(0, 0.6))
    if rng.random() < 0.8:
        image = recoloured(image, rng)
    if rng.random() < 0.25:
        image = veiled(image, np.zeros(3), (cloud(rng, 4) * 0.25 + 0.15).clip(0, 0.7))
    focus = rng.random()
    if focus < 0.25:
        image = cv2.GaussianBlur(image, (0, 0), rng.uniform(0.4, 0.9 if gentle else 1.7))
    elif focus < 0.5:
        amount = rng.uniform(0.3, 1.3)
        image = cv2.addWeighted(
            image, 1 + amount, cv2.GaussianBlur(image, (0, 0), rng.uniform(0.8, 2.5)), -amount, 0
        )
    if rng.random() < 0.35:
        image = noisy(image, rng, rng.uniform(0.3, 1.5 if gentle else 2.5))
    if rng.random() < 0.3:
        image = compressed(image, int(rng.integers(70 if gentle else 45, 96)))
    if rng.random() < 0.12:
        # Red and green lasers: no blue, and the choroid shows through in red.
        red, green, blue = cv2.split(image)
        red = cv2.multiply(
            red, 1 + cloud(rng, int(rng.integers(20, 90))) * float(rng.uniform(0, 0.04)), dtype=cv2.CV_8U
        )
        image = cv2.merge([red, green, np.zeros_like(blue)])
    return image


def ruined(image: Array, rng: Generator, fault: str) -> Array:
    """A copy that nobody could grade."""
    green = image[128:384:8, 128:384:8, 1].mean() + 1
    if fault == "blur":
        image = cv2.GaussianBlur(image, (0, 0), rng.uniform(3.8, 11))
        return noisy(image, rng, rng.uniform(0, 1.5)) if rng.random() < 0.5 else image
    if fault == "dark":
        return noisy(cv2.convertScaleAbs(image, alpha=rng.uniform(2, 7) / green), rng, rng.uniform(0.2, 1.5))
    if fault == "overexposed":
        return cv2.convertScaleAbs(image, alpha=rng.uniform(200, 330) / green, beta=rng.uniform(90, 140))
    colour = (
        rng.uniform(170, 235) * rng.uniform(0.85, 1.08, 3) if rng.random() < 0.6 else rng.uniform(2, 25, 3)
    )
    cover = spot(rng.normal(SIZE / 2, 45, 2).clip(180, 330), rng.uniform(225, 290), rng.uniform(30, 110))
    return noisy(veiled(image, colour, cover * float(rng.uniform(0.95, 1))), rng, rng.uniform(0, 1.2))


def shapes(image: Array, rng: Generator) -> Array:
    """Overlapping shapes of every size, bent out of true, have the statistics of an everyday scene."""
    base, variety, tinting = image[0, 0].copy(), rng.uniform(0.05, 0.7), rng.uniform(0, 30) * rng.integers(2)
    for size in 2.5 / rng.uniform(0.01, 1, int(np.exp(rng.uniform(1, 6.5)))) ** rng.uniform(0.6, 1):
        colour = (
            (base * (1 + rng.uniform(-variety, variety)) + rng.normal(0, tinting, 3)).clip(0, 255).tolist()
        )
        corners = (rng.uniform(0, SIZE, 2) + rng.normal(0, size, (4, 2))).astype(np.int32)
        kind = rng.random()
        if kind < 0.45:
            cv2.circle(image, corners[0].tolist(), int(size), colour, -1, cv2.LINE_AA)
        elif kind < 0.6:
            cv2.rectangle(image, corners[0].tolist(), corners[1].tolist(), colour, -1)
        elif kind < 0.7:
            cv2.line(image, corners[0].tolist(), corners[1].tolist(), colour, int(rng.integers(1, 6)))
        else:
            cv2.fillPoly(image, [corners], colour)
    for _ in range(rng.integers(3)):
        centre = rng.uniform(60, SIZE - 60, 2)
        lamp = spot(centre, rng.uniform(20, 150), rng.uniform(3, 60)) * float(rng.uniform(0.3, 1))
        image = veiled(image, (base * rng.uniform(0.3, 2)).clip(0, 255), lamp)
    if rng.random() < 0.7:
        rows, columns = np.indices((SIZE, SIZE), np.float32)
        bends = [cloud(rng, 5) * 25 + cloud(rng, 40) * float(rng.uniform(0, 3)) for _ in range(2)]
        image = cv2.remap(
            image, columns + bends[0], rows + bends[1], cv2.INTER_LINEAR, None, cv2.BORDER_REFLECT
        )
    return cv2.GaussianBlur(image, (0, 0), rng.uniform(0.4, 2))


def not_a_fundus(rng: Generator) -> Array:
    """A page, noise, a plain field, a texture or a scene, as often as not in a retina's colours."""
    kind = rng.choice(["page", "noise", "plain", "texture", "scene"], p=[0.07, 0.06, 0.06, 0.11, 0.7])
    base = rng.uniform(30, 255, 3) if rng.random() < 0.4 else rng.uniform((140, 70, 20), (230, 140, 100))
    image: Array = np.full((SIZE, SIZE, 3), base, np.uint8)
    if kind == "page":
        paper = np.full_like(image, rng.integers(190, 256))
        return lettered(paper, rng, int(rng.integers(5, 30)), (20, 20, 20))
    if kind == "noise":
        return noisy(image, rng, rng.uniform(8, 80))
    if kind == "scene":
        image = shapes(image, rng)
    if kind != "plain":
        strength = np.exp(rng.uniform(-4.5, -1.8))
        texture = sum(cloud(rng, cells) * float(rng.uniform(0, strength)) for cells in (6, 20, 60, 170, 400))
        image = as_bytes(image * (1 + np.asarray(texture))[..., None])
    return other_camera(image, rng) if rng.random() < 0.5 else image
