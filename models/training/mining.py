"""Finds more lesions to paste, in diseased photographs that have no mask. They are model-labelled."""

import zlib
from collections.abc import Iterator
from pathlib import Path

import cv2
import numpy as np
import torch

from .data import LARGE, Photo
from .network import Network
from .pasting import HAEMORRHAGE, HARD_EXUDATE, SOFT_EXUDATE
from .predict import at_input_size, predict
from .retina import Array

SURE = 0.75
# In cells of the lesion map. A larger cluster has no clean retina around it to be lifted from.
LARGEST = 20


def enlarged(photo: Photo) -> Array:
    return cv2.resize(photo.pixels, (LARGE, LARGE), interpolation=cv2.INTER_CUBIC)


def outlines(pixels: Array, chances: Array) -> Array:
    """Within each small cluster of sure cells, the pixels with over two fifths of its greatest contrast."""
    green = np.ascontiguousarray(pixels[..., 1])
    contrast = cv2.GaussianBlur(green.astype(np.float32), (0, 0), 1) - cv2.medianBlur(green, 61)
    cell = LARGE // chances.shape[1]
    lesions = np.zeros((LARGE, LARGE), np.uint8)
    for kind in (HAEMORRHAGE, HARD_EXUDATE, SOFT_EXUDATE):
        _, labels, stats, _ = cv2.connectedComponentsWithStats((chances[kind] > 0.4).astype(np.uint8))
        for label, (x, y, w, h, area) in enumerate(stats[1:], 1):
            if area > LARGEST or min(x, y) < 1 or chances[kind][labels == label].max() < SURE:
                continue
            window = np.s_[(y - 1) * cell : (y + h + 1) * cell, (x - 1) * cell : (x + w + 1) * cell]
            own = contrast[window] * (-1 if kind == HAEMORRHAGE else 1)
            _, parts = cv2.connectedComponents(
                (own > 0.4 * own[cell:-cell, cell:-cell].max()).astype(np.uint8)
            )
            # What reaches the window's edge is a vessel, or is joined to one.
            edge = np.r_[0, parts[0], parts[-1], parts[:, 0], parts[:, -1]]
            lesions[window][~np.isin(parts, edge)] |= 1 << kind
    return lesions


def with_outlines(
    network: Network, photos: list[Photo], cache: Path, precision: torch.dtype
) -> Iterator[tuple[Array, Array]]:
    """The pixels and lesion masks of the clear, unmasked photographs of moderate or severe DR."""
    wanted = [p for p in photos if p.dr in (2, 3) and p.lesions is None and (p.clarity or 10) >= 8]
    wanted = [p for p in wanted if not (p.lasered or p.drusen or any(p.findings.values()))]
    store = cache / f"lesions-{zlib.crc32(repr([p.crop.name for p in wanted]).encode()):08x}.npz"
    if not store.exists():
        found = [
            outlines(enlarged(p), predict(network, *at_input_size(p), precision).lesions) for p in wanted
        ]
        with store.with_suffix(".part").open("wb") as part:
            np.savez_compressed(part, np.array(found))
        store.with_suffix(".part").rename(store)
    (found,) = np.load(store).values()
    return ((enlarged(p), own) for p, own in zip(wanted, found, strict=True))
