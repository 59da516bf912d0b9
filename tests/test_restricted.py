"""Stand-ins that accept only what Canon's imageSPECTRUM and Verily's ARDA do, and de-identified copies."""

import re
import sqlite3
from collections import Counter
from contextlib import closing
from types import SimpleNamespace

import pytest
from harness.archives import Archive
from harness.box import Box
from harness.camera import OP8, data_set, dicom_file, header, store, uid_of
from harness.destinations import STORED, StowServer, parked, refusal, server_tls, wait_for_queue
from harness.processes import run, wait_for
from PIL import ImageDraw, ImageFont
from pydicom import dcmread, uid
from pydicom.dataset import FileMetaDataset

SYNTAXES = [uid.ImplicitVRLittleEndian, uid.ExplicitVRLittleEndian, uid.JPEGBaseline8Bit, uid.JPEGLosslessSV1]
SPECTRUM_CLASSES = [OP8, uid.VLPhotographicImageStorage, uid.SecondaryCaptureImageStorage]
WIDE_FIELD = uid.WideFieldOphthalmicPhotographyStereographicProjectionImageStorage
CONSENT = {"protocol": "diagnosis", "distribution": "named_protocol"}


def arda_objections(image):
    consent = (image.get("ConsentForClinicalTrialUseSequence") or [{}])[0]
    size = (image.Rows, image.get("HorizontalFieldOfView"))
    image_type = "\\".join([*image.ImageType, "", "", ""][:5])
    rules = {
        "class": image.SOPClassUID == (WIDE_FIELD if size[1] == 200 else OP8) and image.BitsAllocated == 8,
        "syntax": image.file_meta.TransferSyntaxUID in SYNTAXES,
        "size": (size[0] >= 1024 and size[1] == 45) or size == (4000, 200),
        "colour": image.SamplesPerPixel == 3,
        "required": all(
            map(image.get, ["StudyInstanceUID", "Manufacturer", "StudyDate", "StudyTime", "PatientID"])
        ),
        "modality": image.Modality == "OP",
        "eye": image.get("ImageLaterality") in ("L", "R")
        and image.get("Laterality", image.ImageLaterality) == image.ImageLaterality,
        "type": re.fullmatch(
            r"(ORIGINAL|DERIVED)\\(PRIMARY|SECONDARY)\\\\(COLOR)?\\(PRIMARY|OPTOMAP)?", image_type
        ),
        "name": not image.get("PatientName"),
        "birth": image.get("PatientBirthDate", "0101").endswith("0101"),
        "sex": image.get("PatientSex", "O") in ("M", "F", "O"),
        "consent": [consent.get(key) for key in ("ClinicalTrialProtocolID", "DistributionType")]
        == ["Arda Diagnosis", "NAMED_PROTOCOL"]
        and consent.get("ConsentForDistributionFlag") == "YES",
    }
    return [rule for rule, kept in rules.items() if not kept]


def launch_arda(launch, authority, folder):
    """The stand-in, and the destination that reaches it."""

    def answer(post):
        if post.headers["Authorization"] != "Bearer token":
            return 401, {}, ""
        image = post.dataset()
        place = (image.StudyInstanceUID, image.get("ImageLaterality"))
        objections = arda_objections(image)
        if server.places.setdefault(place, image.SOPInstanceUID) != image.SOPInstanceUID:
            objections.append("a second image of the eye")
        return refusal(0xC000, ", ".join(objections), xml=True) if objections else STORED

    server = launch(StowServer, answer=answer, tls=server_tls(authority))
    server.places = {}
    (folder / "token").write_text("token")
    keys = {"ca_file": authority.ca_file, "token_file": folder / "token", "consent": CONSENT}
    return server, {"name": "arda", "url": server.url, "deidentify": "arda"} | keys


def outcomes(box, destination):
    """The state and reason of each camera object, once nothing is left to do."""
    query = """SELECT sop_instance_uid, d.state, reason, s.state FROM deliveries d
               JOIN objects o ON o.id = object_id JOIN studies s ON s.id = study_id
               WHERE destination = ? AND origin = 'camera'"""

    def finished():
        with closing(sqlite3.connect(box.data_dir / "index.sqlite")) as index:
            rows = index.execute(query, [destination]).fetchall()
        return all(state != "pending" and study == "settled" for _, state, _, study in rows) and rows

    # Grading the makers' large files takes a while on a busy machine.
    return {row[0]: row[1:3] for row in wait_for(finished, f"the queue of {destination}", patience=600)}


@pytest.fixture(scope="module")
def clinic(launch_for_module, authority, camera_files, tmp_path_factory):
    spectrum = launch_for_module(Archive, start=False, classes=SPECTRUM_CLASSES, syntaxes=SYNTAXES)
    spectrum.ae.maximum_pdu_size = 16384
    spectrum.start()
    arda, to_arda = launch_arda(launch_for_module, authority, tmp_path_factory.mktemp("arda"))
    destinations = [{"name": "spectrum", "url": spectrum.url}, to_arda | {"field_of_view": 45}]
    box = launch_for_module(Box, destination=destinations)
    assert set(store(box.port, *(each["path"] for each in camera_files))) == {0}
    return SimpleNamespace(box=box, spectrum=spectrum, arda=arda)


def test_imagespectrum_gets_every_photograph_of_its_classes(clinic, camera_files, tmp_path):
    states = outcomes(clinic.box, "spectrum")
    converted = {}
    for each in camera_files:
        original = header(each["path"])
        if original.SOPClassUID not in SPECTRUM_CLASSES:
            state, reason = states[original.SOPInstanceUID]
            assert state == "parked" and original.SOPClassUID in reason
        elif original.file_meta.TransferSyntaxUID in SYNTAXES:
            identical = clinic.spectrum.wait_for(original.SOPInstanceUID).data == data_set(each["path"])
            assert identical, each["file"]
        else:
            converted[each["file"]] = clinic.spectrum.wait_for(original.SOPInstanceUID)
    assert sorted(converted) == ["canon-op-lossless-57.dcm", "topcon-op-big-endian.dcm"]

    pixels = dcmread(next(each["path"] for each in camera_files if "op-implicit" in each["file"])).PixelData
    for name, received in converted.items():
        copy = received.dataset()
        copy.file_meta = FileMetaDataset()
        copy.file_meta.TransferSyntaxUID = received.syntax
        copy.save_as(tmp_path / name, enforce_file_format=True)
        run("dcmdjpeg", tmp_path / name, tmp_path / "plain.dcm")
        lossless = dcmread(tmp_path / "plain.dcm").PixelData == pixels
        assert lossless, name


def test_arda_gets_every_photograph_it_can_take_and_no_identity(clinic, camera_files):
    states = outcomes(clinic.box, "arda")
    by_file = {each["file"]: states[each["sop_instance_uid"]] for each in camera_files}
    assert [name for name, (state, _) in by_file.items() if state == "parked"] == []
    for each in camera_files:
        state, reason = by_file[each["file"]]
        if each["status"] == "graded":
            assert state == "delivered", (each["file"], reason)
        elif each["status"]:
            assert state == "skipped" and reason.startswith("held back: "), each["file"]
    # How these two are graded is open, and an ungradable one waits for its retake.
    for name in ("topcon-sc-palette.dcm", "optos-widefield.dcm"):
        assert by_file[name] in [("delivered", None), ("skipped", "held back: the study needs a retake")]
    assert len(clinic.arda.stored) == Counter(state for state, _ in by_file.values())["delivered"]

    originals = [header(each["path"]) for each in camera_files]
    identities = {"19610417", "Sample^Patient", "Sample Clinic"}
    for keyword in ("PatientID", "SOPInstanceUID", "StudyInstanceUID", "SeriesInstanceUID"):
        identities |= {each.get(keyword) for each in originals}
    for post in clinic.arda.posts:
        assert [each for each in identities if each.encode() in post.body[:20_000]] == []


def test_arda_gets_the_best_of_each_eye_once_no_retake_is_due(launch, authority, photographs, tmp_path):
    arda, destination = launch_arda(launch, authority, tmp_path)
    box = launch(Box, destination=[destination])
    study = uid.generate_uid()

    def shoot(picture, eye, size=(1600, 1100), degrees=45.0):
        tags = {"StudyInstanceUID": study, "ImageLaterality": eye, "HorizontalFieldOfView": degrees}
        path = dicom_file(tmp_path, picture.resize(size), jpeg=True, **tags)
        store(box.port, path)
        return uid_of(path)

    def delivered():
        return {each for each, (state, _) in outcomes(box, "arda").items() if state == "delivered"}

    shoot(photographs.blurred("L"), "L")
    right = shoot(photographs.healthy("R"), "R")
    assert outcomes(box, "arda")[right] == ("skipped", "held back: the study needs a retake")
    assert not arda.posts
    left = shoot(photographs.healthy("L"), "L")
    assert delivered() == {left, right}

    again = shoot(photographs.healthy("L"), "L")
    small = shoot(photographs.healthy("R"), "R", size=(1300, 900))
    unstated = shoot(photographs.healthy("R"), "R", degrees=None)
    assert delivered() == {left, right} and len(arda.posts) == 2
    states = outcomes(box, "arda")
    assert "sent already" in states[again][1] and "900 rows" in states[small][1]
    assert "field_of_view" in parked(box)[unstated]


def test_a_basic_copy_names_no_one_and_never_allows_pruning(launch, photographs, tmp_path):
    first, second = launch(Archive), launch(Archive)
    destinations = [
        {"name": n, "url": a.url, "deidentify": "basic"} for n, a in [("one", first), ("two", second)]
    ]
    full = {"name": "full", "url": launch(Archive).url, "sop_classes": ["sc"]}
    box = launch(Box, destination=[*destinations, full])
    lettered = photographs.healthy()
    font = ImageFont.load_default(lettered.height // 30)
    ImageDraw.Draw(lettered).text((8, 8), "MADEUP PERSON\n1958-02-23", "white", font)
    clean = [dicom_file(tmp_path, photographs.healthy(), jpeg=True) for _ in range(2)]
    held = {
        "burned into": dicom_file(tmp_path, lettered, jpeg=True, BurnedInAnnotation="NO"),
        "a document": dicom_file(tmp_path, SOPClassUID=uid.EncapsulatedPDFStorage),
        "not been checked": dicom_file(tmp_path, photographs.healthy(), jpeg=True, PregnancyStatus=3),
    }
    store(box.port, *clean, *held.values())
    states = outcomes(box, "one")
    for words, path in held.items():
        assert words in (states[uid_of(path)][1] or "sent")
    assert "  1 skipped: held back: it is a document" in box.cli("status").stdout
    wait_for_queue(box, "two", delivered=2, waiting=0, parked=0)

    assert len(first.received) == 2
    for copy in first.received + second.received:
        assert not re.search(b"Madeup|MADEUP|19580223", copy.data)
        assert copy.uid == copy.dataset().SOPInstanceUID and copy.uid not in map(uid_of, clean)
    ones, twos = ({each.dataset().PatientID for each in archive.received} for archive in (first, second))
    assert len(ones) == len(twos) == 1 and ones != twos

    def left_after_pruning():
        box.cli("prune", "--keep", 0)
        return {uid_of(path) for path in box.stored_files()}

    # A later image with a full copy shows that pruning would have taken the others by now.
    later = dicom_file(tmp_path, SOPClassUID=uid.SecondaryCaptureImageStorage)
    store(box.port, later)
    wait_for(lambda: uid_of(later) not in left_after_pruning(), "pruning")
    assert set(states) <= left_after_pruning()
