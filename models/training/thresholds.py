"""Chooses a pack's thresholds on validation photographs and on degraded copies of them."""

import itertools

import numpy as np

from . import camera
from .data import Photo
from .network import Network
from .predict import at_input_size, predict
from .retina import Array

# Where no labels set a threshold, and for a pack exported without data.
DEFAULTS = {
    "mild": 0.5, "referable": 0.4, "severe": 0.5, "proliferative": 0.5, "dme": 0.5,
    "widefield_referable": 0.7,
    "dr_ungradable": 0.6, "dme_ungradable": 0.6, "not_fundus": 0.3, "text": 0.6, "lesion": 0.5,
}  # fmt: skip
# A missed eye costs more than a needless referral, so sensitivity gets all that these leave.
SPECIFICITY = 0.88
WIDEFIELD_SPECIFICITY = 0.97
DME_SENSITIVITY = 0.92
REFERRING = ("referable", "moderate", "severe", "proliferative", "dme")
# Each grade's number, and how many false alarms one miss is worth. A miss of the worst delays treatment.
GRADES = {"mild": (1, 1.0), "severe": (3, 1.0), "proliferative": (4, 3.0)}


def scores(network: Network, photos: list[Photo]) -> dict[str, Array]:
    """Each score for every photograph as it is, and then again as another camera might show it."""
    rng = np.random.default_rng(0)
    rows = []
    for degraded, photo in itertools.product((False, True), photos):
        image, mask = at_input_size(photo)
        rows.append(predict(network, camera.other_camera(image, rng) if degraded else image, mask).scores)
    table = {name: np.array([row[name] for row in rows]) for name in rows[0]}
    # As the box combines them.
    table["referable"] = np.max([table[name] for name in REFERRING], 0)
    return table


def cheapest(score: Array, truth: Array, miss_cost: float) -> float:
    """The threshold whose errors cost least, counting near misses in part so that no one picture decides."""
    candidates = np.linspace(0.2, 0.8, 61)
    called = 1 / (1 + np.exp((candidates[:, None] - score) / 0.08))
    return float(candidates[(np.abs(called - truth) @ np.where(truth, miss_cost, 1)).argmin()])


def from_scores(table: dict[str, Array], photos: list[Photo]) -> dict[str, float]:
    readable = table["dr_ungradable"] < DEFAULTS["dr_ungradable"]
    dr = np.array([np.nan if photo.dr is None else photo.dr for photo in photos * 2])
    graded = readable & np.isfinite(dr)
    healthy = graded & ~np.array([photo.referable for photo in photos * 2])
    oedema = readable & np.array([bool(photo.dme) for photo in photos * 2])
    if not healthy.any():
        raise SystemExit("the validation rows hold no readable photograph without referable disease")

    chosen = dict(DEFAULTS)
    chosen["referable"] = float(np.quantile(table["referable"][healthy], SPECIFICITY))
    chosen["widefield_referable"] = float(np.quantile(table["referable"][healthy], WIDEFIELD_SPECIFICITY))
    for name, (grade, miss_cost) in GRADES.items():
        chosen[name] = cheapest(table[name][graded], dr[graded] >= grade, miss_cost)
    if oedema.any():
        chosen["dme"] = float(np.clip(np.quantile(table["dme"][oedema], 1 - DME_SENSITIVITY), 0.3, 0.6))
    return {name: round(min(max(value, 0.01), 0.99), 3) for name, value in chosen.items()}


def report(score: Array, photos: list[Photo], threshold: float) -> None:
    truth, sources = np.array([p.referable for p in photos]), np.array([p.source for p in photos])
    for source in np.unique(sources):
        for name, half in zip(("as taken", "degraded"), score.reshape(2, -1), strict=True):
            sick, well = half[(sources == source) & truth], half[(sources == source) & ~truth]
            auc = np.mean([(well < each).mean() for each in sick])
            shares = f"{(sick >= threshold).mean():.1%} / {(well < threshold).mean():.1%}"
            print(f"{source} validation, {name}: AUC {auc:.3f}, sensitivity / specificity {shares}")


def choose(network: Network, photos: list[Photo]) -> dict[str, float]:
    if not photos:
        raise SystemExit("the data sets have no validation rows")
    table = scores(network, photos)
    chosen = from_scores(table, photos)
    report(table["referable"], photos, chosen["referable"])
    return chosen
