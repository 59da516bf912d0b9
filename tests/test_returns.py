"""Archives that forward everything back to the box."""

import sqlite3
from contextlib import closing

import pytest
from harness.archives import Archive, Orthanc
from harness.box import Box
from harness.camera import dicom_file, store, uid_of
from harness.destinations import left_after_pruning, to, wait_for_queue, wait_until_prunable
from harness.processes import run, wait_for
from PIL import Image, ImageDraw, ImageFilter
from pydicom import dcmread
from pydicom.dataset import FileMetaDataset
from pydicom.uid import EncapsulatedPDFStorage, ImplicitVRLittleEndian, JPEGBaseline8Bit, JPEGLosslessSV1

CONVERSIONS = {
    "implicit": ["dcmconv", "+ti"],
    "big endian": ["dcmconv", "+tb"],
    "deflated": ["dcmconv", "+td"],
    "RLE": ["dcmcrle"],
    "lossless JPEG": ["dcmcjpeg", "+e1"],
    "JPEG-LS": ["dcmcjpls"],
    "lossy JPEG": ["dcmcjpeg", "+eb", "+un"],
}


def count(box, table):
    with closing(sqlite3.connect(box.data_dir / "index.sqlite")) as index:
        return index.execute(f"SELECT count(*) FROM {table}").fetchone()[0]


def converted(path, *command):
    copy = path.with_name(f"{path.stem}-{''.join(command)}.dcm")
    run(*command, path, copy)
    return copy


def edited(path, **tags):
    dataset, copy = dcmread(path), path.with_name(f"{path.stem}-{''.join(tags)}.dcm")
    dataset.update(tags)
    dataset.save_as(copy)
    return copy


def saved(received, folder):
    dataset = received.dataset()
    dataset.file_meta = FileMetaDataset()
    dataset.file_meta.TransferSyntaxUID = received.syntax
    dataset.save_as(folder / f"{received.uid}.dcm", enforce_file_format=True)
    return folder / f"{received.uid}.dcm"


@pytest.mark.parametrize("syntax", [ImplicitVRLittleEndian, JPEGLosslessSV1, JPEGBaseline8Bit])
def test_orthanc_sends_everything_back_and_nothing_comes_of_it(launch, photographs, tmp_path, syntax):
    box, script = launch(Box, start=False), tmp_path / "forward.lua"
    script.write_text("function OnStoredInstance(id) SendToModality(id, 'box') end")
    orthanc = launch(
        Orthanc,
        DicomModalities={"box": ["FUNDUSGATE", "127.0.0.1", box.port]},
        LuaScripts=[script],
        IngestTranscoding=syntax,
    )
    box.configure(destination=[to(orthanc, reports=["pdf", "sr", "image"])])
    box.start()
    store(box.port, dicom_file(tmp_path, photographs.healthy()))
    wait_for(lambda: box.log().count("ORTHANC sent object") == 4, "the image and its reports to come back")
    wait_until_prunable(box)
    assert (count(box, "objects"), count(box, "revisions"), len(orthanc.instances())) == (4, 1, 4)


@pytest.mark.parametrize("pruned", [False, True], ids=["on the box", "pruned"])
def test_a_return_is_known_in_any_syntax_and_under_any_title(launch, photographs, tmp_path, pruned):
    archive = launch(Archive)
    box = launch(Box, destination=[to(archive, reports=["sr"]), to(archive, "research", deidentify="basic")])
    plain, jpeg = (dicom_file(tmp_path, photographs.healthy(), jpeg=each) for each in (False, True))
    document = dicom_file(
        tmp_path, SOPClassUID=EncapsulatedPDFStorage, EncapsulatedDocument=b"%PDF-1 a %%EOF"
    )
    dataset = dcmread(document)
    del dataset.PixelData
    dataset.save_as(document)
    store(box.port, plain, jpeg, document)
    wait_until_prunable(box)
    wait_for_queue(box, "pacs", waiting=0)
    wait_for_queue(box, "research", delivered=2, waiting=0)
    wait_for(lambda: count(box, "signatures") == 3, "the signatures")
    if pruned:
        assert not left_after_pruning(box, [plain, jpeg, document])
    before = count(box, "objects"), count(box, "revisions"), box.stored_files()

    images = [converted(plain, *command) for command in CONVERSIONS.values()]
    images += [converted(jpeg, "dcmdjpeg"), edited(jpeg, StationName="STAMP")]
    others = [
        converted(saved(each, tmp_path), "dcmconv", "+ti")
        for each in archive.received
        if each.syntax != JPEGBaseline8Bit
    ]
    for calling in ("PACS", "ROUTER"):
        for path in images + others:
            assert store(box.port, path, calling=calling) == [0]
            assert count(box, "objects") == before[0], (calling, path.name)
    assert store(box.port, edited(plain, PatientID="REGISTER-1"), plain, calling="PACS") == [0, 0]
    assert (count(box, "objects"), count(box, "revisions"), box.stored_files()) == before


@pytest.mark.parametrize("pruned", [False, True], ids=["on the box", "pruned"])
def test_corrections_and_other_pixels_are_kept(launch, tmp_path, pruned):
    box = launch(Box, destination=[to(launch(Archive))])
    picture = Image.new("RGB", (64, 64), (180, 90, 40))
    marked = picture.copy()
    ImageDraw.Draw(marked).point((9, 9), "black")
    cases = [
        ("CAMERA", {"PatientName": "Corrected^Name"}),
        ("CAMERA", {"ImageComments": "second try"}),
        ("CAMERA", {"PixelData": marked.tobytes()}),
        ("WORKSTATION", {"PatientBirthDate": "19590223"}),
        ("WORKSTATION", {"ImageLaterality": "L"}),
        ("PACS", {"PixelData": marked.tobytes()}),
    ]
    files = [dicom_file(tmp_path, picture) for _ in cases]
    store(box.port, *files)
    wait_for_queue(box, "pacs", delivered=len(files))
    wait_for(lambda: count(box, "signatures") == len(files), "the signatures")
    if pruned:
        assert not left_after_pruning(box, files)
    for number, (path, (calling, tags)) in enumerate(zip(files, cases, strict=True), 1):
        assert store(box.port, edited(path, **tags), calling=calling) == [0]
        assert count(box, "objects") == len(files) + number, (calling, list(tags))


def test_a_return_is_kept_when_the_original_is_damaged(launch, tmp_path):
    box, path = launch(Box, destination=[to(launch(Archive))]), dicom_file(tmp_path)
    store(box.port, path)
    wait_for(lambda: count(box, "signatures"), "the signature")
    [original] = box.stored_files()
    original.write_bytes(original.read_bytes()[:-1] + b"\x01")
    store(box.port, converted(path, "dcmconv", "+ti"), calling="PACS")
    assert [uid_of(each) for each in box.stored_files()] == [uid_of(path)] * 2


def test_a_sharper_or_shifted_retake_is_no_copy(launch, photographs, tmp_path):
    box, sharp = launch(Box, destination=[to(launch(Archive))]), photographs.healthy()
    uids = {"SOPInstanceUID": "1.2.3.4", "StudyInstanceUID": "1.2.3", "SeriesInstanceUID": "1.2.3.1"}
    store(box.port, dicom_file(tmp_path, sharp.filter(ImageFilter.GaussianBlur(6)), True, **uids))
    for retake in (sharp, sharp.rotate(1)):
        assert store(box.port, dicom_file(tmp_path, retake, True, **uids), calling="PACS") == [0]
    assert count(box, "objects") == 3
