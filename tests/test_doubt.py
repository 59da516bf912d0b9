"""What the grader says of close calls, odd framing, several frames and wide fields."""

import io
import json
import subprocess

import numpy as np
import pytest
from harness.box import REPOSITORY, fundusgate
from harness.camera import dicom_file
from PIL import Image, ImageDraw, ImageFilter, ImageOps
from pydicom import dcmread
from pydicom.encaps import encapsulate
from test_grade import configuration, copied_pack, grade, grade_pictures


def thresholds():
    return json.loads((REPOSITORY / "models/pack/manifest.json").read_text())["thresholds"]


def test_a_close_call_is_borderline_and_its_mirror_image_scores_alike(tmp_path, shared):
    paths = sorted((shared / "data/deepdrid/images").glob("2[7-9]?_r1.jpg"))
    low, high = thresholds()["borderline"], thresholds()["referable"]
    close = {}
    for path, result in zip(paths, grade(*paths), strict=True):
        if (result["status"], result["field"]) == ("graded", "standard"):
            is_close = low <= result["scores"]["referable"] < high
            assert ("borderline" in result["warnings"]) == is_close, path
            close |= {path: result} if is_close else {}
    assert close
    mirrored = grade_pictures(tmp_path, {path.stem: ImageOps.mirror(Image.open(path)) for path in close})
    for path, result in close.items():
        assert mirrored[path.stem]["scores"]["referable"] == pytest.approx(
            result["scores"]["referable"], abs=0.06
        )


def test_no_local_threshold_talks_plain_disease_down(tmp_path, photographs):
    config = configuration(tmp_path, referable_threshold=0.9999)
    (result,) = grade_pictures(tmp_path, {"eye": photographs.diseased("L", 5)}, "--config", config).values()
    assert (result["referable"], result["vision_threatening"], result["threshold"]) == (True, True, 0.9999)


def test_a_photograph_on_its_side_names_no_eye(tmp_path, photographs):
    pictures = {
        f"{name}-{eye}-{angle}": getattr(photographs, name)(eye).rotate(angle, expand=True)
        for name in ("healthy", "diseased")
        for eye in "RL"
        for angle in (90, 270)
    }
    for name, result in grade_pictures(tmp_path, pictures).items():
        assert (result["eye"], "sideways" in result["warnings"]) == ("unknown", True), name
        assert result["referable"] == name.startswith("diseased"), name


def test_every_frame_counts(tmp_path, photographs):
    def jpeg(picture):
        stream = io.BytesIO()
        picture.save(stream, "JPEG", quality=95)
        return stream.getvalue()

    def result(*frames):
        path = dicom_file(tmp_path, photographs.healthy(), jpeg=True, NumberOfFrames=len(frames))
        dataset = dcmread(path)
        dataset.PixelData = encapsulate(list(frames))
        dataset.save_as(path)
        return grade(path, check=False)[0]

    lettered = photographs.healthy()
    ImageDraw.Draw(lettered).text((8, 8), "DOE JANE\n1961 OD", "white", font_size=26)
    healthy, diseased = jpeg(photographs.healthy()), jpeg(photographs.diseased())
    cut = healthy[: len(healthy) // 2]
    assert result(jpeg(photographs.blurred()), healthy)["referable"] is False
    assert result(healthy, diseased)["referable"] is result(cut, diseased)["referable"] is True
    assert result(healthy, cut)["reasons"] == ["undecodable"]
    assert "burned_in_text" in result(healthy, jpeg(lettered))["warnings"]
    pair = Image.fromarray(np.hstack([photographs.diseased(eye) for eye in "RL"]))
    assert result(healthy, jpeg(pair))["referable"] is None
    assert "eye_mismatch" in result(healthy, jpeg(photographs.healthy("L")))["warnings"]


def test_a_stale_mode_hides_no_disease(tmp_path, photographs):
    capture = {"SOPClassUID": "1.2.840.10008.5.1.4.1.1.7", "Modality": "OPT"}
    for tags in ({"ImageType": ["ORIGINAL", "PRIMARY", "", "REDFREE"]}, capture):
        paths = [
            dicom_file(tmp_path, each, **tags) for each in (photographs.diseased(), photographs.healthy())
        ]
        assert [each["referable"] for each in grade(*paths)] == [True, None]


def test_a_picture_cut_short_and_saved_again_clears_nobody(tmp_path, photographs):
    pictures = {"grey": photographs.healthy(), "black": photographs.healthy()}
    pictures["grey"].paste((128, 128, 128), (0, 720, 1542, 1024))
    pictures["black"].paste((0, 0, 0), (0, 640, 1542, 1024))
    assert [each["status"] for each in grade_pictures(tmp_path, pictures).values()] == ["ungradable"] * 2


def test_very_heavy_compression_clears_nobody(tmp_path, photographs):
    for quality in (5, 10, 60):
        photographs.healthy().save(tmp_path / f"{quality:02}.jpg", quality=quality)
    *ruined, usual = grade(tmp_path)
    assert [result["referable"] is False for result in [*ruined, usual]] == [False, False, True]


def test_swapped_red_and_blue_are_never_passed_over_as_grey(tmp_path, photographs):
    swapped = Image.merge("RGB", photographs.diseased().crop((400, 150, 1100, 850)).split()[::-1])
    (result,) = grade_pictures(tmp_path, {"swapped": swapped}).values()
    assert "not_colour" not in result["reasons"] and result["referable"] is not False


def true_colour_wide(pole, periphery=None):
    """A round frame of about 130 degrees. A piece of `periphery` lies far from its middle."""
    texture = np.array(pole.crop((450, 120, 850, 420)))
    frame = Image.fromarray(np.pad(texture, ((0, 2500), (0, 2400), (0, 0)), "symmetric"))

    def lay(picture, box, at):
        piece = np.array(picture.crop(box))
        piece = Image.fromarray(
            (piece * texture.mean((0, 1)) / piece.mean((0, 1))).clip(0, 255).astype(np.uint8)
        )
        cover = Image.new("L", piece.size)
        ImageDraw.Draw(cover).ellipse((40, 40, piece.width - 40, piece.height - 40), 255)
        frame.paste(piece, at, cover.filter(ImageFilter.GaussianBlur(14)))

    lay(pole, (130, 0, 1320, 1024), (805, 888))
    if periphery:
        lay(periphery, (300, 200, 900, 800), (1300, 150))
    stop = Image.new("L", frame.size)
    ImageDraw.Draw(stop).ellipse((10, 10, 2790, 2790), 255)
    return Image.composite(frame, Image.new("RGB", frame.size), stop)


def test_a_true_colour_wide_frame_is_read_to_its_edge(tmp_path, photographs):
    healthy, diseased = photographs.healthy(), photographs.diseased()
    pictures = {
        "healthy": true_colour_wide(healthy),
        "pole": true_colour_wide(diseased),
        "periphery": true_colour_wide(healthy, diseased),
    }
    for name, result in grade_pictures(tmp_path, pictures).items():
        assert (result["field"], result["eye"], result["model"]["validated"]) == (
            "widefield",
            "right",
            False,
        ), name
        assert result["referable"] == (name != "healthy"), name


def test_a_finding_is_reported_from_its_threshold_and_changes_no_grade(tmp_path, photographs):
    photographs.healthy().save(path := tmp_path / "eye.tiff")
    pack = copied_pack(tmp_path, thresholds=thresholds() | {"amd": 1e-9})
    (plain,), (eager,) = grade(path), grade("--config", configuration(tmp_path, pack=pack), path)
    assert (plain["other_findings"], eager["other_findings"]) == ([], ["amd"])
    assert eager | {"other_findings": []} == plain


def test_the_released_pack_still_grades(tmp_path, photographs):
    archive = subprocess.run(
        ["git", "archive", "738cf0b", "models/pack"], cwd=REPOSITORY, capture_output=True, check=True
    )
    subprocess.run(["tar", "-x", "-C", tmp_path], input=archive.stdout, check=True)
    config = configuration(tmp_path, pack=tmp_path / "models/pack")
    pictures = {"healthy": photographs.healthy(), "diseased": photographs.diseased()}
    graded = grade_pictures(tmp_path, pictures, "--config", config).values()
    results = [(each["model"]["version"], each["referable"]) for each in graded]
    assert results == [("2", False), ("2", True)]


def test_grade_names_what_it_passes_over(tmp_path, photographs):
    photographs.healthy().save(tmp_path / "eye.bmp")
    (tmp_path / "eye.xcf").write_bytes(b"gimp xcf")
    done = fundusgate("grade", tmp_path)
    assert (
        "eye.bmp: not referable" in done.stdout and "passed over" in done.stderr and "eye.xcf" in done.stderr
    )
