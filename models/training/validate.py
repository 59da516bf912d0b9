"""Prints how runs or packs do on the validation rows, to choose between them."""

import argparse
from pathlib import Path

import numpy as np
import torch

from . import data, weights
from .data import Photo
from .network import Network
from .outputs import FINDINGS, SCORES
from .predict import at_input_size, predict
from .retina import Array

REFERRING = ("referable", "moderate", "severe", "proliferative", "dme")
MIRRORS = (np.s_[:, ::-1], np.s_[::-1], np.s_[::-1, ::-1])


def looked_at(network: Network, photo: Photo, precision: torch.dtype = torch.float32) -> Array:
    """A photograph's logits, averaged with its mirror images' where the box would be likely to do so."""
    image, mask = at_input_size(photo)
    first = predict(network, image, mask, precision).logits
    closest = min(abs(first[SCORES.index(name)]) for name in FINDINGS)
    is_close = -3 < max(first[SCORES.index(name)] for name in REFERRING) < 1.5 or closest < 1
    others = [
        predict(network, image[f].copy(), mask[f].copy(), precision).logits for f in MIRRORS if is_close
    ]
    return np.asarray(np.mean([first, *others], 0))


def probabilities(logits: Array) -> dict[str, Array]:
    """Each score for every photograph, with `referable` combined as the box does."""
    table = dict(zip(SCORES, 1 / (1 + np.exp(-logits.T)), strict=True))
    return table | {"referable": np.max([table[name] for name in REFERRING], 0)}


def auc(score: Array, truth: Array) -> float:
    return float((score[truth][:, None] > score[~truth]).mean()) if 0 < truth.sum() < len(truth) else np.nan


def graded(photos: list[Photo]) -> tuple[Array, Array]:
    """Which photographs have a grade, and which are referable. DR of no stated grade counts as referable."""
    known = np.array([p.dr is not None or bool(p.any_dr) for p in photos])
    return known, np.array([p.referable or bool(p.any_dr) for p in photos])


def report(table: dict[str, Array], photos: list[Photo]) -> str:
    (known, referable), sources = graded(photos), np.array([p.source for p in photos])
    rows = {str(source): known & (sources == source) for source in np.unique(sources)}
    figures = {source: auc(table["referable"][own], referable[own]) for source, own in rows.items()}
    for name in FINDINGS:
        named = np.array([name in p.findings for p in photos])
        figures[name] = auc(table[name][named], np.array([bool(p.findings.get(name)) for p in photos])[named])
    return "AUC " + ", ".join(f"{name} {value:.3f}" for name, value in figures.items())


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("labels", type=Path, nargs="+", help="a labels.csv for each data set")
    parser.add_argument("--run", type=Path, nargs="+", required=True, help="the folders of runs or packs")
    parser.add_argument("--cache", type=Path, required=True, help="folder for cropped photographs")
    parser.add_argument("--bfloat16", action="store_true", help="faster, on a processor that has it")
    args = parser.parse_args()
    torch.set_num_threads(1)
    precision = torch.bfloat16 if args.bfloat16 else torch.float32
    photos = data.load(args.labels, args.cache, "val")
    for run in args.run:
        network = weights.load(run)
        logits = np.array([predict(network, *at_input_size(p), precision).logits for p in photos])
        print(f"{run}: {report(probabilities(logits), photos)}", flush=True)


if __name__ == "__main__":
    main()
