"""Runs a network over photographs."""

import json
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import torch
from PIL import Image

from .data import Photo, Point
from .learning import as_input, with_absent
from .network import Network
from .outputs import LANDMARK_STRIDE
from .pasting import DISC_DIAMETER
from .retina import SIZE, Array
from .targets import LANDMARK_CELLS


@dataclass
class Landmark:
    at: Point
    # The probability that it lies within two cells of there, and that it is in view at all.
    certainty: float
    in_view: float


@dataclass
class Prediction:
    logits: Array
    lesions: Array
    disc: Landmark
    fovea: Landmark


def at_input_size(photo: Photo) -> tuple[Array, Array]:
    image = Image.fromarray(photo.pixels[..., :3]).resize((SIZE, SIZE), Image.Resampling.BICUBIC)
    mask = Image.fromarray(photo.pixels[..., 3]).resize((SIZE, SIZE), Image.Resampling.NEAREST)
    return np.array(image), np.asarray(mask) > 0


def landmark(chances: Array) -> Landmark:
    cells = chances[:-1].reshape(LANDMARK_CELLS, LANDMARK_CELLS)
    rows, columns = np.indices(cells.shape)
    row, column = divmod(int(cells.argmax()), LANDMARK_CELLS)
    near = cells * (np.maximum(abs(rows - row), abs(columns - column)) <= 2) + 1e-30
    x, y = (float(((axis + 0.5) * near).sum() / near.sum()) * LANDMARK_STRIDE for axis in (columns, rows))
    return Landmark((x, y), float(near.sum()), float(cells.sum()))


def predict(
    network: Network, image: Array, mask: Array, precision: torch.dtype = torch.float32
) -> Prediction:
    with torch.no_grad():
        scores, lesions, landmarks = (output[0] for output in network(as_input(image, mask).to(precision)))
    disc, fovea = map(landmark, with_absent(landmarks).exp().numpy())
    return Prediction(scores.numpy(), lesions.sigmoid().numpy(), disc, fovea)


def label_landmarks(network: Network, photos: list[Photo], store: Path, precision: torch.dtype) -> None:
    """Gives unmarked photographs the network's own landmarks, where they agree with the stated eye."""
    labels = json.loads(store.read_text()) if store.exists() else {}
    for photo in photos:
        if photo.fovea or photo.right_eye is None:
            continue
        if photo.name not in labels:
            seen = predict(network, *at_input_size(photo), precision)
            across, down = (np.subtract(seen.disc.at, seen.fovea.at) / DISC_DIAMETER).tolist()
            plausible = 1.7 < across * (1 if photo.right_eye else -1) < 3 and abs(down) < 1.1
            labels[photo.name] = [
                [c * len(photo.pixels) / SIZE for c in mark.at] if trusted else None
                for mark, trusted in (
                    (seen.disc, seen.disc.certainty > (0.4 if plausible else 0.8)),
                    (seen.fovea, plausible and seen.fovea.certainty > 0.2),
                )
            ]
        photo.disc, photo.fovea = (point and (point[0], point[1]) for point in labels[photo.name])
    store.write_text(json.dumps(labels))
