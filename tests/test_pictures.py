"""Picture files that other programs show, every frame of a de-identified copy, and its pseudonyms."""

import csv
import io
import json
import struct

import numpy as np
from harness.archives import Archive
from harness.box import Box, fundusgate
from harness.camera import dicom_file, header, store, uid_of
from harness.web import signed_in, words
from PIL import Image, ImageDraw, ImageFont
from pydicom import dcmread
from pydicom.encaps import encapsulate
from test_restricted import outcomes


def grade(*paths):
    return [
        json.loads(line) for line in fundusgate("grade", "--json", *paths, check=False).stdout.splitlines()
    ]


def subsampled_tiff(picture):
    """YCbCr in blocks of two by two, which is TIFF's default and which Pillow cannot write."""
    width, height = picture.size
    blocks = np.asarray(picture.convert("YCbCr")).reshape(height // 2, 2, width // 2, 2, 3).swapaxes(1, 2)
    blocks = blocks.reshape(-1, 4, 3)
    data = np.hstack([blocks[..., 0], blocks[..., 1:].mean(1).round().astype("u1")]).tobytes()
    tags = {256: width, 257: height, 258: 8, 259: 1, 262: 6, 273: 8, 277: 3, 278: height, 279: len(data)}
    entries = b"".join(struct.pack("<HHII", tag, 4, 1, value) for tag, value in tags.items())
    return (
        b"II*\0" + struct.pack("<I", 8 + len(data)) + data + struct.pack("<H", len(tags)) + entries + bytes(4)
    )


def test_each_format_is_graded_as_pillow_shows_it(photographs, tmp_path):
    picture = photographs.diseased().resize((772, 512))
    palette, ycbcr = picture.quantize(256), picture.convert("YCbCr")
    for name, (image, options) in {
        "plain.bmp": (picture, {}),
        "palette.bmp": (palette, {}),
        "lossy.webp": (picture, {"quality": 95}),
        "lossless.webp": (picture, {"lossless": True, "method": 0}),
        "palette.gif": (palette, {}),
        "plain.ppm": (picture, {}),
        "plain.jp2": (picture, {}),
        "palette.tif": (palette, {"compression": "tiff_lzw"}),
        "big.tif": (palette, {"big_tiff": True}),
        "ycbcr.tif": (ycbcr, {}),
        "jpeg.tif": (ycbcr, {"compression": "jpeg", "quality": 95}),
    }.items():
        image.save(tmp_path / name, **options)
    (tmp_path / "subsampled.tif").write_bytes(subsampled_tiff(picture))
    paths = sorted(tmp_path.iterdir())
    for path in paths:
        shown = picture if path.name == "subsampled.tif" else Image.open(path)
        shown.convert("RGB").save(f"{path}.png", compress_level=1)
    for ours, shown in zip(grade(*paths), grade(*(f"{path}.png" for path in paths)), strict=True):
        assert ours["status"] == shown["status"] == "graded", ours
        assert abs(ours["scores"]["referable"] - shown["scores"]["referable"]) < 0.05, ours


def test_disease_on_a_later_page_is_found_and_a_thumbnail_is_no_page(photographs, tmp_path):
    healthy, diseased = (each.resize((772, 512)) for each in (photographs.healthy(), photographs.diseased()))
    paths = [tmp_path / f"pages.{kind}" for kind in ("tif", "png", "webp", "mpo")]
    for path in paths:
        healthy.save(path, save_all=True, append_images=[diseased], quality=95)
    assert [each["referable"] for each in grade(*paths)] == [True] * len(paths)

    thumbnail = diseased.resize((96, 64))
    thumbnail.encoderinfo = {"tiffinfo": {254: 1}}
    healthy.save(tmp_path / "thumbnail.tif", save_all=True, append_images=[thumbnail])
    healthy.save(tmp_path / "alone.tif")
    with_thumbnail, alone = grade(tmp_path / "thumbnail.tif", tmp_path / "alone.tif")
    assert with_thumbnail | {"file": ""} == alone | {"file": ""}


def jpeg(picture):
    stream = io.BytesIO()
    picture.save(stream, "JPEG", quality=92, comment="MADEUP PERSON")
    return stream.getvalue()


def test_no_frame_leaves_uninspected(launch, photographs, tmp_path):
    archive = launch(Archive)
    box = launch(Box, destination=[{"name": "research", "url": archive.url, "deidentify": "basic"}])
    clean, lettered = photographs.healthy(), photographs.healthy()
    form = Image.new("RGB", clean.size, (250, 240, 200))
    for picture, ink in [(lettered, "white"), (form, "navy")]:
        ImageDraw.Draw(picture).text((8, 8), "MADEUP PERSON\n1958-02-23", ink, ImageFont.load_default(34))

    def with_second(frame, count=2):
        path = dicom_file(tmp_path, clean, jpeg=True, NumberOfFrames=count)
        dataset = dcmread(path)
        dataset.PixelData = encapsulate([jpeg(clean), frame])
        dataset.save_as(path)
        return path

    sent = with_second(jpeg(clean))
    held = [with_second(jpeg(lettered)), with_second(jpeg(lettered), None), with_second(jpeg(form))]
    held.append(with_second(jpeg(lettered)[:20_000]))
    store(box.port, sent, *held)
    states = outcomes(box, "research")
    for path in held:
        assert states[uid_of(path)][0] == "skipped" and "burned" in states[uid_of(path)][1]
    (copy,) = archive.received
    assert copy.data.count(b"\xff\xd8\xff") == 2 and b"MADEUP" not in copy.data


def test_a_copy_s_pseudonyms_lead_back_to_its_patient(launch, photographs, tmp_path):
    archive = launch(Archive)
    box = launch(Box, destination=[{"name": "research", "url": archive.url, "deidentify": "basic"}])
    path = dicom_file(tmp_path, photographs.healthy(), jpeg=True)
    store(box.port, path)
    outcomes(box, "research")
    names = ["PatientID", "StudyInstanceUID", "SOPInstanceUID"]
    pseudonyms, real = (
        [each.get(name) for name in names] for each in (archive.received[0].dataset(), header(path))
    )
    for name in [*pseudonyms, *real]:
        _, row = csv.reader(box.cli("pseudonyms", name).stdout.splitlines())
        assert row == ["research", *pseudonyms, *real]
    nurse = signed_in(box, "ana")
    for name in pseudonyms:
        assert name in words(nurse.get(nurse.patient_path(name)))
    assert "no de-identified copy" in box.cli("pseudonyms", "2.25.1", check=False).stderr


def test_two_people_under_one_study_uid_get_different_pseudonyms(launch, photographs, tmp_path):
    archive = launch(Archive)
    box = launch(Box, destination=[{"name": "research", "url": archive.url, "deidentify": "basic"}])
    for eye, name, born in [("R", "Alder^Ana", "19550203"), ("L", "Birch^Bo", "19710809")]:
        person = {"PatientID": "", "PatientName": name, "PatientBirthDate": born, "ImageLaterality": eye}
        store(
            box.port, dicom_file(tmp_path, photographs.healthy(eye), True, StudyInstanceUID="1.2.3", **person)
        )
    outcomes(box, "research")
    for name in ("PatientID", "StudyInstanceUID"):
        assert len({each.dataset().get(name) for each in archive.received}) == 2
