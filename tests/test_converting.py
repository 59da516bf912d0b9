"""Mended copies for archives that cannot take a camera's bytes, and the process that makes copies."""

import io
import resource

import pytest
from harness.archives import Archive, Orthanc
from harness.box import Box
from harness.camera import OP8, data_set, dicom_file, store, uid_of
from harness.destinations import Storescp, parked, wait_for_queue
from harness.flaws import BEYOND_MENDING, CUT_SHORT, MENDABLE, TOLERATED, send_flawed
from harness.processes import run, tool, wait_for
from PIL import Image
from pydicom import dcmread
from pydicom.uid import ExplicitVRLittleEndian, ImplicitVRLittleEndian, generate_uid


class ParsingStorescp(Storescp):
    """Reads what it gets, as an archive does."""

    def command(self):
        return [tool("storescp"), "+xa", "-od", self.folder, self.port]


def real_archive(launch, way):
    """The archive, and a box that sends to it."""
    archive = launch(ParsingStorescp) if way == "storescp" else launch(Orthanc, dicomweb=True)
    url = f"{archive.http}/dicom-web" if "stow" in way else archive.url
    return archive, launch(Box, destination=[{"name": "pacs", "url": url, "reports": []}])


def assert_same(copy, sent, name):
    copy, sound = dcmread(copy), dcmread(sent.sound)
    assert (copy.pixel_array == sound.pixel_array).all(), name
    assert (copy.PatientName, copy.StudyInstanceUID) == (sound.PatientName, sound.StudyInstanceUID), name


def kept_data_sets(box):
    box.cli("prune", "--keep", 0)
    return [data_set(path) for path in box.stored_files()]


@pytest.mark.parametrize("way", ["storescp", "orthanc", "orthanc by stow-rs"])
def test_a_real_archive_gets_a_mended_copy_and_the_box_keeps_the_original(launch, tmp_path, way):
    archive, box = real_archive(launch, way)
    sent = {name: send_flawed(box, tmp_path, flaw) for name, flaw in MENDABLE.items()}
    wait_for_queue(box, "pacs", delivered=len(sent), waiting=0, parked=0)

    originals = [data_set(path) for path in box.stored_files()]
    for name, each in sent.items():
        assert each.data in originals, name
        if way == "storescp":
            assert_same(archive.file(each.uid), each, name)
        else:
            copy = archive.get(f"/instances/{archive.instances()[each.uid]}/file").content
            assert_same(io.BytesIO(copy), each, name)
    assert box.log().count("a mended copy") == len(sent)


def test_only_what_must_be_is_mended_and_a_cut_off_object_is_parked_and_kept(launch, tmp_path):
    archive = launch(Archive)
    box = launch(Box, destination=[{"name": "pacs", "url": archive.url, "reports": []}])
    cut, mended = (send_flawed(box, tmp_path, flaw) for flaw in (CUT_SHORT, MENDABLE["odd value"]))
    for flaw in [*TOLERATED.values(), BEYOND_MENDING]:
        sent = send_flawed(box, tmp_path, flaw)
        assert archive.wait_for(sent.uid).data == sent.data
    assert "cut short" in parked(box)[cut.uid] and not archive.with_uid(cut.uid)
    wait_for(lambda: mended.data not in kept_data_sets(box), "pruning")
    assert cut.data in kept_data_sets(box)


@pytest.mark.parametrize("way", ["storescp", "orthanc by stow-rs"])
def test_what_cannot_be_mended_is_parked_with_its_cause(launch, tmp_path, way):
    _, box = real_archive(launch, way)
    broken = send_flawed(box, tmp_path, BEYOND_MENDING)
    store(box.port, dicom_file(tmp_path))
    wait_for_queue(box, "pacs", delivered=1, waiting=0, parked=1)
    assert "cannot be mended" in parked(box)[broken.uid] and "(0028,0004)" in parked(box)[broken.uid]


@pytest.mark.parametrize("program", ["getscu", "movescu"])
def test_a_retrieval_gets_mended_copies_too(launch, tmp_path, program):
    viewer = launch(ParsingStorescp)
    peers = [
        {"ae_title": "STORESCP", "address": f"127.0.0.1:{viewer.port}"},
        {"ae_title": "RAW", "address": "127.0.0.1"},
    ]
    box = launch(Box, peer=peers)
    study = generate_uid()
    send_flawed(box, tmp_path, BEYOND_MENDING, StudyInstanceUID=study)
    sent = {name: send_flawed(box, tmp_path, flaw, StudyInstanceUID=study) for name, flaw in MENDABLE.items()}
    target = ["-od", viewer.folder] if program == "getscu" else ["-aem", "STORESCP"]
    keys = ["-k", "QueryRetrieveLevel=STUDY", "-k", f"StudyInstanceUID={study}"]
    run(
        program,
        "-S",
        "-aet",
        "STORESCP",
        "-aec",
        "FUNDUSGATE",
        *target,
        *keys,
        "127.0.0.1",
        box.port,
        check=False,
    )
    for name, each in sent.items():
        copy = dcmread(viewer.file(each.uid)).pixel_array.astype(int)
        assert abs(copy - dcmread(each.sound).pixel_array).max() <= 2, name


def uncompressed_only(launch, **tables):
    archive = launch(Archive, classes=[OP8], syntaxes=[ExplicitVRLittleEndian, ImplicitVRLittleEndian])
    return archive, launch(Box, destination=[{"name": "pacs", "url": archive.url, "reports": []}], **tables)


def test_a_file_that_kills_the_converting_process_is_parked_and_others_flow(launch, tmp_path):
    archive, box = uncompressed_only(launch)
    # The kernel kills a process that writes a larger file, as decompressing the first one does.
    resource.prlimit(box.process.pid, resource.RLIMIT_FSIZE, (20 << 20, 20 << 20))
    fatal = dicom_file(tmp_path, Image.new("RGB", (3000, 3000), "orange"), jpeg=True)
    ordinary = dicom_file(tmp_path, jpeg=True)
    store(box.port, fatal, ordinary)
    assert archive.wait_for(uid_of(ordinary)).syntax == ExplicitVRLittleEndian
    assert "the converting process died" in wait_for(lambda: parked(box), "parking")[uid_of(fatal)]
    assert box.process.poll() is None


def test_converting_has_a_time_limit(launch, tmp_path):
    archive, box = uncompressed_only(launch, limits={"grading_time": "1ms"})
    slow, plain = dicom_file(tmp_path, Image.new("RGB", (3000, 3000)), jpeg=True), dicom_file(tmp_path)
    store(box.port, slow, plain)
    archive.wait_for(uid_of(plain))
    assert "gave no answer in 1ms" in wait_for(lambda: parked(box), "parking")[uid_of(slow)]
