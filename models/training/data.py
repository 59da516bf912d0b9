"""Reads labelled folders, and caches their photographs cropped to the retina."""

import csv
import functools
import hashlib
import io
import zlib
from dataclasses import dataclass
from pathlib import Path

import numpy as np
from PIL import Image

from . import retina
from .outputs import FINDINGS
from .retina import SIZE, Array

Point = tuple[float, float]
Row = dict[str, str]

# Larger originals are kept larger than the input, so that turning them costs no sharpness.
LARGE = SIZE * 3 // 2
GRADES = ("none", "mild", "moderate", "severe", "proliferative")
TRUTH = {
    "1": True,
    "true": True,
    "yes": True,
    "present": True,
    "0": False,
    "false": False,
    "no": False,
    "absent": False,
}


@functools.lru_cache(8)
def cached(path: Path) -> Array:
    return np.asarray(np.load(path))


@dataclass
class Photo:
    """A cropped photograph. None is a label that its data set lacks."""

    name: str
    source: str
    split: str
    crop: Path
    lesions: Array | None
    dr: int | None
    dme: bool | None
    exudates: bool | None
    right_eye: bool | None
    clarity: int | None
    artefact: int | None
    disc: Point | None
    fovea: Point | None
    any_dr: bool | None
    lasered: bool
    drusen: bool
    findings: dict[str, bool]

    @property
    def pixels(self) -> Array:
        """Red, green, blue, and 255 inside the retina. They stay on disk: a large set would fill memory."""
        return cached(self.crop)

    @property
    def referable(self) -> bool:
        return bool(self.dme) or (self.dr or 0) >= 2


def read_rows(labels: Path) -> list[Row]:
    """The rows of a CSV file as spreadsheets save it, with `file` and `mask` made absolute."""
    raw = labels.read_bytes()
    try:
        text = raw.decode("utf-16" if raw[:2] in (b"\xff\xfe", b"\xfe\xff") else "utf-8-sig")
    except UnicodeDecodeError:
        text = raw.decode("cp1252", "replace")
    text = text.lstrip()
    delimiter = max(",;\t", key=text.partition("\n")[0].count)
    rows = []
    for cells in csv.DictReader(io.StringIO(text, newline=None), delimiter=delimiter):
        row = {
            key.strip().lower(): value.strip()
            for key, value in cells.items()
            if key and value and value.strip()
        }
        if row and "file" not in row:
            raise SystemExit(f"{labels}: a row has nothing in the column 'file'")
        for key in {"file", "mask"} & row.keys():
            row[key] = str(labels.parent.resolve() / row[key].replace("\\", "/"))
        rows += [row] if row else []
    return rows


def usable_rows(label_files: list[Path]) -> list[Row]:
    """Every row but duplicates and test rows, each with a `split` of train or val."""
    rows: list[Row] = []
    for labels in label_files:
        own = read_rows(labels)
        has_validation = any(row.get("split", "").lower() == "val" for row in own)
        for row in own:
            row["source"], row["split"] = labels.resolve().parent.name, row.get("split", "train").lower()
            held_out = zlib.crc32(row.get("patient", Path(row["file"]).name).encode()) % 5 == 0
            if row["split"] == "train" and held_out and not has_validation and "mask" not in row:
                row["split"] = "val"
        rows += own
    by_name = {Path(row["file"]).name: row for row in rows}
    for row in rows:
        if "same_as_idrid" not in row or row["split"] == "test":
            continue
        twin = by_name.get(Path(row["same_as_idrid"]).name)
        if twin is None or twin["split"] == "test":
            row["split"] = "test"
        else:
            row.update(
                {key: value for key, value in twin.items() if key not in row and key != "duplicate_of"}
            )
            twin["split"] = "train"
    return [row for row in rows if row["split"] in ("train", "val") and "duplicate_of" not in row]


def cropped(row: Row, cache: Path) -> tuple[Path, dict[str, Array]]:
    """The file of the cropped pixels, and the lesions and landmarks in it."""
    identity = repr((sorted(row.items()), Path(row["file"]).stat().st_mtime_ns)).encode()
    path = cache / f"{hashlib.sha256(identity + Path(retina.__file__).read_bytes()).hexdigest()[:24]}.npz"
    if not path.with_suffix(".npy").exists():
        image = Image.open(row["file"]).convert("RGB")
        found = retina.find(image)
        if found is None:
            raise SystemExit(f"{row['file']}: no retina found; remove its row")
        size = LARGE if min(image.size) >= LARGE or "mask" in row else SIZE
        arrays = {}
        if "mask" in row:
            arrays["lesions"] = found.crop(Image.open(row["mask"]), size, Image.Resampling.NEAREST)
        for name in ("disc", "fovea"):
            if f"{name}_x" in row:
                arrays[name] = np.array(found.point(float(row[f"{name}_x"]), float(row[f"{name}_y"]), size))
        np.savez(path, allow_pickle=False, **arrays)
        with path.with_suffix(".part").open("wb") as part:
            np.save(part, np.dstack([found.crop(image, size), found.mask(size).astype(np.uint8) * 255]))
        path.with_suffix(".part").rename(path.with_suffix(".npy"))
    with np.load(path) as stored:
        return path.with_suffix(".npy"), dict(stored)


def photo(row: Row, cache: Path) -> Photo:
    def number(key: str) -> int | None:
        value = row.get(key, "").lower()
        return None if not value else GRADES.index(value) if value in GRADES else int(float(value))

    def truth(key: str) -> bool | None:
        return TRUTH.get(row.get(key, "").lower())

    crop, arrays = cropped(row, cache)
    disc, fovea = (
        (float(arrays[k][0]), float(arrays[k][1])) if k in arrays else None for k in ("disc", "fovea")
    )
    dr, risk = number("dr"), number("dme_risk")
    if dr not in (None, *range(len(GRADES))):
        raise SystemExit(f"{row['file']}: dr must be 0 to 4, not {dr}")
    dme = truth("dme") if risk is None else risk == 2
    eye = {"r": True, "right": True, "od": True, "l": False, "left": False, "os": False}.get(
        row.get("eye", "").lower()
    )
    return Photo(
        name=row["file"], source=row["source"], split=row["split"],
        crop=crop, lesions=arrays.get("lesions"),
        dr=dr, dme=False if dme is None and dr in (0, 1) else dme,
        exudates=None if risk is None else risk > 0,
        right_eye=disc[0] > fovea[0] if disc and fovea else eye,
        clarity=number("clarity"), artefact=number("artifact"), disc=disc, fovea=fovea,
        any_dr=truth("any_dr"), lasered=bool(truth("laser")), drusen=bool(truth("drusen")),
        findings={name: bool(truth(column)) for name, column in FINDINGS.items() if column in row},
    )  # fmt: skip


def load(label_files: list[Path], cache: Path, split: str | None = None) -> list[Photo]:
    cache.mkdir(parents=True, exist_ok=True)
    return [photo(row, cache) for row in usable_rows(label_files) if split in (None, row["split"])]
