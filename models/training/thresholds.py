"""Chooses a pack's thresholds on validation photographs."""

import numpy as np

from .data import Photo
from .outputs import FINDINGS
from .retina import Array
from .validate import graded

# Where no labels set a threshold, and for a pack exported without data. It then has no other findings.
DEFAULTS = {
    "mild": 0.5, "referable": 0.4, "borderline": 0.25, "severe": 0.5, "proliferative": 0.5, "dme": 0.5,
    "widefield_referable": 0.7,
    "dr_ungradable": 0.6, "dme_ungradable": 0.6, "not_fundus": 0.3, "text": 0.6, "lesion": 0.5,
}  # fmt: skip
# A missed eye costs more than a needless referral, so sensitivity gets all that these leave.
SPECIFICITY = 0.935
BORDERLINE = 0.08
DME_SENSITIVITY = 0.92
URGENT_PROLIFERATION = 0.95
# Each other finding must find this share, while all together flag no more than that share of healthy eyes.
FINDING_SENSITIVITY, FLAGGED = 0.6, 0.05
# Each grade's number, and how many false alarms one miss is worth. A miss of the worst delays treatment.
GRADES = {"mild": (1, 1.0), "severe": (3, 1.0), "proliferative": (4, 3.0)}


def cheapest(score: Array, truth: Array, miss_cost: float) -> float:
    """The threshold whose errors cost least, counting near misses in part so that no one picture decides."""
    candidates = np.linspace(0.2, 0.8, 61)
    called = 1 / (1 + np.exp((candidates[:, None] - score) / 0.08))
    return float(candidates[(np.abs(called - truth) @ np.where(truth, miss_cost, 1)).argmin()])


def for_findings(table: dict[str, Array], photos: list[Photo]) -> dict[str, float]:
    """Leaves out the finding with the most false alarms until the rest are quiet enough."""
    healthy = np.array([p.dr == 0 and bool(p.findings) and not any(p.findings.values()) for p in photos])
    chosen = {}
    for name in FINDINGS:
        scores = table[name][[bool(p.findings.get(name)) for p in photos]]
        if len(scores) and healthy.any():
            enough = np.quantile(scores, 1 - FINDING_SENSITIVITY, method="lower")
            # A finding with room to spare may flag one healthy eye in a hundred.
            chosen[name] = float(min(enough, max(np.quantile(table[name][healthy], 0.99), 0.4)))
    alarms = {name: table[name][healthy] >= threshold for name, threshold in chosen.items()}
    while alarms and np.any(list(alarms.values()), 0).mean() > FLAGGED:
        del alarms[max(alarms, key=lambda name: alarms[name].sum())]
    return {name: chosen[name] for name in alarms}


def choose(table: dict[str, Array], photos: list[Photo]) -> dict[str, float]:
    known, referable = graded(photos)
    dr = np.array([np.nan if photo.dr is None else photo.dr for photo in photos])
    readable = known & np.isfinite(dr) & (table["dr_ungradable"] < DEFAULTS["dr_ungradable"])
    oedema = readable & np.array([bool(photo.dme) for photo in photos])
    if not (readable & ~referable).any():
        raise SystemExit("the validation rows hold no readable photograph without referable disease")

    chosen, score = DEFAULTS | for_findings(table, photos), table["referable"]
    chosen["referable"] = float(np.quantile(score[readable & ~referable], SPECIFICITY))
    below = (score[readable] < chosen["referable"]).mean()
    chosen["borderline"] = float(np.quantile(score[readable], max(below - BORDERLINE, 0)))
    for name, (grade, miss_cost) in GRADES.items():
        chosen[name] = cheapest(table[name][readable], dr[readable] >= grade, miss_cost)
    if oedema.any():
        chosen["dme"] = float(np.clip(np.quantile(table["dme"][oedema], 1 - DME_SENSITIVITY), 0.3, 0.6))
    if (worst := readable & (dr == 4)).any():
        # Oedema gives the same deadline.
        urgent = np.where(table["dme"] >= chosen["dme"], 1, table["proliferative"])[worst]
        needed = np.quantile(urgent, 1 - URGENT_PROLIFERATION, method="lower")
        chosen["proliferative"] = float(np.clip(needed, 0.05, chosen["proliferative"]))
    return {
        name: float(np.floor(1000 * min(max(value, 0.01), 0.99))) / 1000 for name, value in chosen.items()
    }
