"""Painted dust on real photographs: what is learnt, what is filled in, and what survives."""

import csv
import json
import re

import numpy as np
import pytest
from harness.box import Box, fundusgate
from harness.camera import data_set, dicom_file, store
from harness.processes import wait_for
from harness.web import signed_in, words
from PIL import Image, ImageChops

# Dark red, and as plain as a dot haemorrhage.
SPECKS = [(560, 380), (700, 640), (820, 330), (610, 560), (900, 700), (480, 690), (760, 440), (690, 250)]


def dusty(picture):
    pixels = np.array(picture, np.float32)
    rows, columns = np.mgrid[-12:13, -12:13]
    shade = ((6.5 - np.hypot(rows, columns)) / 3).clip(0, 1)[..., None] * [0.12, 0.3, 0.2]
    for x, y in SPECKS:
        pixels[y - 12 : y + 13, x - 12 : x + 13] *= 1 - shade
    return Image.fromarray(pixels.astype(np.uint8))


@pytest.fixture(scope="module")
def eyes(shared):
    """Photographs from IDRiD's training rows, with this grade."""
    with open(shared / "data/idrid/labels.csv", newline="") as labels:
        rows = [row for row in csv.DictReader(labels) if row["split"] == "train" and not row["duplicate_of"]]

    def eyes(grade, count):
        files = [row["file"] for row in rows if row["dr"] == str(grade)][-count:]
        pictures = [Image.open(shared / "data/idrid" / file).convert("RGB") for file in files]
        # Shifted apart, so that the real camera's dust does not line up.
        return [ImageChops.offset(each, 10 * number - 5 * count, 0) for number, each in enumerate(pictures)]

    return eyes


def grade(folder, pictures, *flags):
    """The results, and the number of specks."""
    folder.mkdir(exist_ok=True)
    for number, picture in enumerate(pictures):
        picture.save(folder / f"{number:02}.jpg", quality=95)
    done = fundusgate("grade", "--json", *flags, folder)
    specks = re.search(r"dust found: (\d+)", done.stderr)
    return [json.loads(line) for line in done.stdout.splitlines()], specks and int(specks[1])


def referred(results):
    return sum(bool(result["referable"]) for result in results)


def test_dust_is_filled_in_and_real_lesions_survive(tmp_path, eyes):
    pictures = eyes(0, 10) + eyes(2, 6)
    clean, _ = grade(tmp_path / "clean", pictures)
    dirty, _ = grade(tmp_path / "dirty", map(dusty, pictures))
    filled, specks = grade(tmp_path / "dirty", [], "--same-camera")
    assert specks == len(SPECKS)
    assert referred(dirty[:10]) >= referred(clean[:10]) + 5, "this dust fools nobody"
    assert referred(filled[:10]) <= referred(clean[:10]) + 2
    assert referred(filled[10:]) == referred(clean[10:]) == 6


def test_one_eye_photographed_many_times_teaches_nothing(tmp_path, eyes):
    (eye,) = eyes(3, 1)
    shifts = np.random.default_rng(0).integers(-4, 5, (10, 2)).tolist()
    _, specks = grade(tmp_path, [ImageChops.offset(eye, *shift) for shift in shifts], "--same-camera")
    assert specks == 0


def test_the_box_asks_for_the_lens_to_be_cleaned_until_it_is(launch, tmp_path, eyes):
    box = launch(Box)
    nurse = signed_in(box, "nurse")
    pictures = eyes(0, 14)

    def photograph(pictures, patients, camera="CAMERA"):
        pairs = zip(pictures, patients, strict=False)
        files = [
            dicom_file(tmp_path, each, True, PatientID=str(n), ImageLaterality=None) for each, n in pairs
        ]
        assert set(store(box.port, *files, calling=camera)) == {0}
        wait_for(lambda: box.status()["counts"]["awaiting_grading"] == 0, "the grades")
        return files

    def dust():
        return {camera["name"]: camera["dust"] for camera in box.status()["cameras"]}

    photograph(map(dusty, pictures[:6]), [1] * 6, "OTHER")
    files = photograph(map(dusty, pictures[:8]), range(8))
    wait_for(lambda: dust()["CAMERA"] >= len(SPECKS) - 2, "the specks")
    assert dust()["OTHER"] == 0, "one patient taught it dust"
    assert "Clean the lens" in words(nurse.get("/"))
    x, y = (round(at * 640 / pictures[0].width) for at in SPECKS[0])
    shown = re.findall(r'<circle cx="(\d+)" cy="(\d+)"', nurse.get("/status").text)
    assert any(abs(int(a) - x) <= 2 and abs(int(b) - y) <= 2 for a, b in shown)
    assert set(map(data_set, files)) <= set(map(data_set, box.stored_files()))

    photograph(pictures[8:], range(8, 14))
    wait_for(lambda: dust()["CAMERA"] == 0, "the specks to be forgotten")
    photograph([dusty(pictures[0])], [0])
    wait_for(lambda: dust()["CAMERA"] > 0, "the specks to return")
    assert nurse.post("/status/lens-cleaned", camera="CAMERA").ok
    assert dust()["CAMERA"] == 0 and "Clean the lens" not in words(nurse.get("/"))
