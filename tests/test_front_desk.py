"""Walk-ins, uploads, and what the page says of a camera that it cannot vouch for."""

import io
import re
from datetime import date

import pytest
from harness.box import Box
from harness.camera import dicom_file, header, store
from harness.processes import PATIENCE, false_clock, run, wait_for
from harness.records import remove_index
from harness.web import signed_in, words
from PIL import Image

PICTURE = Image.radial_gradient("L").convert("RGB")


@pytest.fixture(scope="module")
def box(launch_for_module):
    return launch_for_module(Box, limits={"object_size": "2 MB"})


@pytest.fixture(scope="module")
def nurse(box):
    return signed_in(box, "nurse")


def saved(format, **options):
    PICTURE.save(stream := io.BytesIO(), format, **options)
    return stream.getvalue()


def upload(visitor, path, content, name="photo.jpg", **fields):
    form = {"csrf": visitor.csrf(), "eye": "left"} | fields
    return visitor.session.post(visitor.url + path, form, files={"file": (name, content)}, timeout=PATIENCE)


def walk_in(nurse, patient_id, family_name="Ñusta"):
    """The address at which a photograph is uploaded for the new walk-in."""
    listed = nurse.post("/walk-ins", patient_id=patient_id, family_name=family_name, given_name="Ana")
    return re.search(r"/walk-ins/\d+/upload", listed.text)[0]


def files_of(box, patient_id):
    return [path for path in box.stored_files() if header(path).PatientID == patient_id]


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "BMP", "WEBP"])
def test_an_upload_becomes_a_sound_object_with_the_same_pixels(box, nurse, format):
    path = walk_in(nurse, format)
    for _ in "12":
        done = upload(nurse, path, saved(format), name="no ending")
        assert "Ñusta, Ana" in words(done) and done.ok
    [file] = files_of(box, format)
    tags = header(file)
    assert (tags.PatientName, tags.ImageLaterality, tags.ContentDate) == (
        "Ñusta^Ana",
        "L",
        f"{date.today():%Y%m%d}",
    )
    assert not re.search("^[EW]: ", run("dcmdump", file).stdout, re.MULTILINE)
    image = wait_for(
        lambda: re.search(r"/images/\d+", nurse.get(nurse.patient_path(format)).text), "grading"
    )[0]
    original = Image.open(io.BytesIO(nurse.get(image + "/original.png").content))
    pairs = zip(
        original.tobytes(), Image.open(io.BytesIO(saved(format))).convert("RGB").tobytes(), strict=True
    )
    assert max(abs(ours - theirs) for ours, theirs in pairs) <= (3 if format in ("JPEG", "WEBP") else 0)
    assert nurse.get(image + "/original.png?frame=1").status_code == 422


@pytest.mark.parametrize("format", ["JPEG", "PNG", "TIFF", "WEBP"])
def test_an_old_photograph_keeps_its_date(box, nurse, format):
    exif = Image.Exif()
    exif[0x0132] = "2025:03:04 09:30:01"
    done = upload(nurse, walk_in(nurse, f"OLD-{format}"), saved(format, exif=exif))
    assert "photographed on 2025-03-04" in words(done)


def test_a_bad_upload_is_refused_with_its_cause(box, nurse, tmp_path):
    path = walk_in(nurse, "BAD")
    for content, fields, status, cause in [
        (b"", {}, 400, "not a whole JPEG"),
        (saved("JPEG")[:900], {}, 400, "not a whole JPEG"),
        (dicom_file(tmp_path).read_bytes(), {}, 400, "not a whole JPEG"),
        (saved("JPEG"), {"eye": ""}, 400, "Choose the eye"),
        (saved("JPEG"), {"csrf": "forged"}, 403, "out of date"),
        (bytes(2_000_001), {}, 400, "over the limit of 1.9 MiB"),
    ]:
        refused = upload(nurse, path, content, **fields)
        assert refused.status_code == status and cause in words(refused)
    assert files_of(box, "BAD") == []


def test_a_reused_id_replaces_nobody_unasked(nurse):
    walk_in(nurse, "W-1", "First")
    other = {"patient_id": "w-1", "family_name": "Second", "given_name": "Bo"}
    refused = nurse.post("/walk-ins", **other)
    assert refused.status_code == 409 and "already on the list for First, Ana" in words(refused)
    corrected = words(nurse.post("/walk-ins", **other | {"patient_id": "W-1", "same_person": "yes"}))
    assert "Second, Bo" in corrected and "First, Ana" not in corrected


def test_a_screened_walk_in_leaves_the_worklist_and_keeps_its_symptoms(box, nurse, photographs):
    listed = nurse.post("/walk-ins", patient_id="W-2", family_name="Seen", contraindication="visual_symptoms")
    photographs.diseased("L").save(stream := io.BytesIO(), "JPEG")
    upload(nurse, re.search(r"/walk-ins/\d+/upload", listed.text)[0], stream.getvalue())
    wait_for(lambda: "ID W-2 ✓ Screened" in words(nurse.get("/walk-ins")), "the walk-in to be screened")
    assert "Urgent Refer within 1 month" in words(nurse.get(nurse.patient_path("W-2")))


def test_a_refused_camera_shows_and_one_without_a_port_is_not_passed(launch, tmp_path):
    box = launch(Box, peer=[{"ae_title": "CANON", "address": "127.0.0.1"}])
    engineer = signed_in(box, "eng", "engineer")
    assert "Receiving from the camera: Working" in words(engineer.get("/status"))
    run("echoscu", "-aet", "SMITH", "-aec", "FUNDUSGATE", "127.0.0.1", box.port, check=False)
    run(
        "dcmsend",
        "-aet",
        "SMITH",
        "-aec",
        "FUNDUSGATE",
        "127.0.0.1",
        box.port,
        dicom_file(tmp_path),
        check=False,
    )
    assert "Receiving from the camera: Needs attention" in words(engineer.get("/status"))
    assert "was refused" in words(engineer.get("/")) and "SMITH" not in box.faults()["refused_device"]
    assert store(box.port, dicom_file(tmp_path), calling="CANON") == [0]
    assert "refused_device" not in box.faults()

    tested = words(engineer.post("/setup/peer", entry="CANON", name="CANON", address="127.0.0.1", test="1"))
    assert "Nothing was tested" in tested and "passed" not in tested
    assert "untried peer CANON" in box.cli("doctor").stdout


def test_a_bad_language_file_replaces_nothing(launch):
    box = launch(Box)
    engineer = signed_in(box, "eng", "engineer")
    for name, content, cause in [
        ("../config.po", b'msgid "Today"\nmsgstr "Leo"\n', "by its language's code"),
        (".po", b'msgid "Today"\nmsgstr "Leo"\n', "by its language's code"),
        ("sw.po", b'msgid "Today"\nmsgstr Leo\n', "sw.po: line 2"),
    ]:
        refused = upload(engineer, "/setup/language", content, name=name)
        assert refused.status_code == 400 and cause in words(refused)
    assert not (box.folder / "languages").exists()


def test_a_language_file_from_notepad_is_taken_and_replaced(launch):
    box = launch(Box)
    engineer = signed_in(box, "eng", "engineer")
    (folder := box.folder / "languages").mkdir()
    (folder / "SW.po.txt").write_text('msgid "Today"\nmsgstr "Jana"\n')
    for name, word in [("sw.po", "Kesho"), ("sw.po.txt", "Leo")]:
        upload(engineer, "/setup/language", f'msgid "Today"\nmsgstr "{word}"\n'.encode(), name=name)
        assert [(path.name, word in path.read_text()) for path in folder.iterdir()] == [("SW.po.txt", True)]
        wait_for(lambda word=word: word in words(engineer.get("/?lang=sw")), "the new language")


def test_a_clock_that_jumps_takes_nobody_off_today(launch, tmp_path):
    (setting := tmp_path / "clock").write_text("+0d")
    box = launch(Box, start=False)
    box.environment = false_clock(setting)
    nurse = signed_in(box.start(), "nurse")
    store(box.port, *(dicom_file(tmp_path, PatientID=f"BEFORE-{number}") for number in range(25)))
    setting.write_text("+400d")
    store(box.port, dicom_file(tmp_path, PatientID="AFTER"))
    nurse.sign_in("nurse")
    today, earlier = words(nurse.get("/")).split(" Earlier ")
    assert "AFTER" in today and earlier.count("BEFORE-") == 25


def test_an_emptied_visit_counts_its_revisions_on_after_the_index_is_lost(launch, tmp_path):
    box = launch(Box)
    nurse, visit = signed_in(box, "nurse"), {"PatientID": "A", "StudyInstanceUID": "1.2.3"}
    store(box.port, dicom_file(tmp_path, **visit))
    box.wait_for_log("settled at revision 1")
    nurse.post(nurse.patient_path("A") + "/details", patient_id="B", family_name="Other", reason="Wrong row")
    box.wait_for_log("settled at revision 2")
    box.stop()
    remove_index(box)
    box.start()
    store(box.port, dicom_file(tmp_path, **visit))
    box.wait_for_log("settled at revision 3")


def test_a_referral_stays_listed_when_its_files_and_the_index_are_gone(launch, tmp_path):
    box = launch(Box)
    nurse = signed_in(box, "nurse")
    nurse.post("/symptoms", patient_id="GONE", contraindication="visual_symptoms")
    store(box.port, dicom_file(tmp_path, PatientID="GONE"), dicom_file(tmp_path, PatientID="KEPT"))
    wait_for(lambda: "ID GONE" in words(nurse.get("/lists/referred")), "the referral")
    nurse.post(nurse.patient_path("GONE") + "/follow-up", state="booked", phone="555 0100")
    box.stop()
    remove_index(box)
    for path in files_of(box, "GONE"):
        path.unlink()
    box.start().wait_for_log("index: working")
    nurse.sign_in("nurse")
    listed = nurse.get("/lists/referred")
    assert all(text in words(listed) for text in ["Madeup, Person ID GONE", "Booked", "555 0100"])

    path = re.search(r"/patients/\d+", listed.text)[0]
    assert "Attended" in words(nurse.post(path + "/follow-up", state="attended", phone="555 0101"))
    key = re.search(r'name="referral" value="(\w+)"', nurse.get(path + "/referrals").text)[1]
    nurse.post(path + "/referrals", referral=key, reason="Treated")
    assert "ID GONE" not in words(nurse.get("/lists/referred"))
