"""The three forms of a study's report, as an archive receives them."""

import io
import sqlite3
import subprocess
from contextlib import closing

import numpy
import pytest
from harness.archives import Archive
from harness.box import Box
from harness.camera import dicom_file, header, store, uid_of
from harness.processes import run, wait_for
from PIL import Image
from pydicom import dcmwrite
from pydicom.dataset import FileMetaDataset
from pydicom.uid import EncapsulatedPDFStorage as PDF
from pydicom.uid import EnhancedSRStorage as SR
from pydicom.uid import SecondaryCaptureImageStorage as CAPTURE
from pydicom.uid import generate_uid

# What the IODs want of a study, and the harness's files leave out.
STUDY = {"StudyID": "17", "AccessionNumber": "A-0042"}


def start(launch, reports=("pdf", "sr", "image"), **tables):
    archive = launch(Archive)
    destination = {"name": "pacs", "url": archive.url, "reports": list(reports)}
    return launch(Box, destination=[destination], **tables), archive


@pytest.fixture(scope="module")
def clinic(launch_for_module):
    return start(launch_for_module)


def reports_of(archive, study, sop_class):
    found = []
    for received in list(archive.received):
        dataset = received.dataset()
        if received.sop_class == sop_class and dataset.StudyInstanceUID == study:
            dataset.file_meta = FileMetaDataset()
            dataset.file_meta.TransferSyntaxUID = received.syntax
            found.append(dataset)
    return found


def report(archive, study, sop_class, citing=None, revision=None):
    """Waits for a revision: by its number, or the first whose SR cites an image."""

    def first(kind, fits):
        return wait_for(lambda: list(filter(fits, reports_of(archive, study, kind))), kind.name)[0]

    if citing:
        revision = first(SR, lambda sr: uid_of(citing) in cited_by(sr)).InstanceNumber
    return first(sop_class, lambda each: each.InstanceNumber == revision)


def cited_by(dataset):
    return {element.value for element in dataset.iterall() if element.keyword == "ReferencedSOPInstanceUID"}


def saved(dataset, folder):
    path = folder / f"{dataset.SOPInstanceUID}.dcm"
    dcmwrite(path, dataset, enforce_file_format=True)
    return path


def poppler(*command, document):
    return subprocess.run(
        command, input=document.EncapsulatedDocument, capture_output=True, check=True
    ).stdout


def words(document):
    return " ".join(poppler("pdftotext", "-", "-", document=document).decode().split())


def children(item, code):
    named = [each for each in item.ContentSequence if "ConceptNameCodeSequence" in each]
    return [each for each in named if each.ConceptNameCodeSequence[0].CodeValue == code]


def value(item, code):
    return next((each.ConceptCodeSequence[0].CodeValue for each in children(item, code)), None)


def eye_groups(sr):
    sides = {"24028007": "right", "7771000": "left"}
    groups = children(children(sr, "126010")[0], "125007")
    return {sides[value(children(group, "363698007")[0], "272741003")]: group for group in groups}


def assert_valid(dataset, folder):
    checked = subprocess.run(
        ["dciodvfy", saved(dataset, folder)], capture_output=True, text=True, errors="replace"
    )
    lines = checked.stderr.splitlines()
    assert {"EncapsulatedPDF", "EnhancedSR", "SCImage"} & set(lines), checked.stderr
    assert [line for line in lines if "Error" in line] == []


def test_a_retake_and_then_a_referral_are_reported_in_three_valid_forms(clinic, photographs, tmp_path):
    box, archive = clinic
    study = generate_uid()

    def photograph(picture, eye):
        path = dicom_file(tmp_path, picture, jpeg=True, StudyInstanceUID=study, ImageLaterality=eye, **STUDY)
        assert store(box.port, path) == [0]
        return path

    photograph(photographs.healthy("R"), "R")
    blurred = photograph(photographs.blurred("L"), "L")
    first = {kind: report(archive, study, kind, citing=blurred) for kind in (PDF, SR, CAPTURE)}
    diseased = photograph(photographs.diseased("L"), "L")
    second = {kind: report(archive, study, kind, citing=diseased) for kind in (PDF, SR, CAPTURE)}

    for dataset in [*first.values(), *second.values()]:
        assert_valid(dataset, tmp_path)
        assert (dataset.PatientID, dataset.AccessionNumber) == ("MADEUP-4711", "A-0042")
    for kind in (PDF, SR):
        assert cited_by(second[kind].PredecessorDocumentsSequence[0]) == {first[kind].SOPInstanceUID}

    assert "Retake the left eye" in words(first[PDF])
    for phrase in ("Refer within", "Madeup, Person", "replaces the earlier", "No regulator has cleared it"):
        assert phrase in words(second[PDF])
    assert b"Pages:           1\n" in poppler("pdfinfo", "-", document=second[PDF])
    assert poppler("pdfimages", "-list", "-", document=second[PDF]).count(b" jpeg ") == 2

    before, after = eye_groups(first[SR]), eye_groups(second[SR])
    assert (value(before["left"], "111101"), value(before["left"], "121071")) == ("111235", None)
    assert (value(after["right"], "121071"), value(after["right"], "312912001")) == ("LA18643-9", "272519000")
    assert value(after["left"], "121071") in {"LA18645-4", "LA18646-2", "LA18648-8"}
    assert cited_by(after["left"]) == {uid_of(blurred), uid_of(diseased)}
    dump = run("dsrdump", saved(second[SR], tmp_path))
    assert "Algorithm Version" in dump.stdout
    assert "\nE: " not in "\n" + dump.stdout

    rendered = Image.open(io.BytesIO(poppler("pdftoppm", "-r", "144", "-", document=second[PDF])))
    captured = Image.fromarray(second[CAPTURE].pixel_array)
    coarse = [numpy.asarray(page.reduce(8), float) for page in (rendered, captured)]
    assert abs(coarse[0] - coarse[1]).mean() < 3


def test_an_image_that_cannot_clear_an_eye_is_not_reported_as_normal(clinic, photographs, tmp_path):
    box, archive = clinic
    narrow = dicom_file(tmp_path, photographs.healthy("R"), jpeg=True, HorizontalFieldOfView=30.0)
    store(box.port, narrow)
    study = header(narrow).StudyInstanceUID
    eye = eye_groups(report(archive, study, SR, revision=1))["right"]
    assert (value(eye, "eye_state"), value(eye, "121071"), value(eye, "312912001")) == ("review", None, None)
    assert "None seen" not in words(report(archive, study, PDF, revision=1))


@pytest.mark.parametrize(
    ("charset", "name"),
    [
        ("ISO_IR 148", "Işık^Çağrı"),
        ("ISO_IR 144", "Пробная^Анна"),  # noqa: RUF001
        ("ISO_IR 126", "Δοκιμή^Ελένη"),
        ("ISO_IR 127", "قباني^نزار"),
        ("ISO_IR 138", "שרון^דבורה"),
        ("ISO_IR 166", "ทดสอบ^สมชาย"),
        (["ISO 2022 IR 13", "ISO 2022 IR 87"], "ﾃｽﾄ^ﾊﾅｺ=試験^花子=しけん^はなこ"),
        (["", "ISO 2022 IR 149"], "Hong^Gildong=洪^吉洞=홍^길동"),
        ("GB18030", "Wang^XiaoDong=王^小东"),
        ("ISO_IR 100", "<b>(Zoë)^%PDF"),
    ],
)
def test_names_print_and_keep_the_cameras_character_set(clinic, tmp_path, charset, name):
    box, archive = clinic
    image = dicom_file(tmp_path, SpecificCharacterSet=charset, PatientName=name)
    store(box.port, image)
    document = report(archive, header(image).StudyInstanceUID, PDF, revision=1)
    assert (document.PatientName, document.SpecificCharacterSet) == (name, charset)
    printed = words(document)
    assert [part for part in name.replace("=", "^").split("^") if part not in printed] == []


def test_a_study_without_photographs_has_valid_reports_in_spanish(launch, tmp_path):
    box, archive = start(launch, web={"language": "es"})
    image = dicom_file(
        tmp_path, SpecificCharacterSet=None, ImageType=["ORIGINAL", "PRIMARY", "", "FA"], **STUDY
    )
    store(box.port, image)
    forms = [report(archive, header(image).StudyInstanceUID, kind, revision=1) for kind in (PDF, SR, CAPTURE)]
    for dataset in forms:
        assert_valid(dataset, tmp_path)
        assert dataset.SpecificCharacterSet == "ISO_IR 100"
    assert "Sin cribar" in words(forms[0])
    assert "modelo de lenguaje" in words(forms[0])


def test_repeated_work_adds_nothing_and_a_report_that_keeps_crashing_is_given_up(launch, tmp_path):
    box, archive = start(launch, reports=["sr"])
    for _ in range(2):
        image = dicom_file(tmp_path)
        store(box.port, image)
        report(archive, header(image).StudyInstanceUID, SR, revision=1)
    box.stop()
    stored = box.stored_files()
    assert len(stored) == 4

    # As if the box had died after storing the first study's report, and three times on the second's.

    with closing(sqlite3.connect(box.data_dir / "index.sqlite")) as database, database:
        database.execute("UPDATE revisions SET reported = 0, report_attempts = 3 * (study_id - 1)")
    box.start()
    assert "gave up on a report of study 2" in wait_for(lambda: box.faults().get("reports"), "the fault")
    assert box.stored_files() == stored

    image = dicom_file(tmp_path)
    store(box.port, image)
    report(archive, header(image).StudyInstanceUID, SR, revision=1)
    wait_for(lambda: "reports" not in box.faults(), "the fault to clear")
