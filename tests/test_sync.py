"""An acknowledged image is never lost. Killing the daemon cannot show that, as the kernel's cache survives.

So these tests read its system calls: whatever an answer promises must have been synced before it was sent.
"""

import hashlib
import struct
from fnmatch import fnmatch

import pytest
import requests
from harness.box import Box
from harness.camera import data_set, dicom_file, store
from harness.modality import Modality, references
from harness.processes import PATIENCE
from harness.ris import order
from harness.syscalls import TracedBox, answers, check_file, check_record, is_synced
from harness.web import web_url
from PIL import Image

TOKEN = "a-token-made-up-for-tests"
NO_REPORTS = {"settle": "1h"}


def response(command_field):
    return struct.pack("<HHIH", 0, 0x0100, 2, 0x8000 | command_field)


def by_dimse(box, file):
    assert store(box.port, file) == [0]


def by_stow(box, file):
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/dicom"}
    url = f"{web_url(box)}/dicomweb/studies"
    assert requests.post(url, file.read_bytes(), headers=headers, timeout=PATIENCE).status_code == 200


WAYS_IN = {"C-STORE": (by_dimse, response(0x0001)), "STOW-RS": (by_stow, b"HTTP/1.1 200")}


def digest(file):
    return hashlib.sha256(data_set(file)).hexdigest()


def stored_path(box, file):
    return box.data_dir.resolve() / "objects" / digest(file)[:2] / f"{digest(file)}.dcm"


def neighbour(folder, file, same):
    """Another image that goes into the same folder of the store as `file`, or into another."""
    while (digest(other := dicom_file(folder))[:2] == digest(file)[:2]) != same:
        other.unlink()
    return other


def check_images(box, calls, files, marker):
    for file, answer in zip(files, answers(calls, marker), strict=True):
        indexed = check_record(calls, digest(file), answer)
        # The index must never name a file that a power cut could take away.
        for deadline in [indexed, answer]:
            check_file(calls, stored_path(box, file), box.data_dir.resolve(), deadline)


@pytest.fixture(scope="module", params=WAYS_IN)
def received(request, launch_for_module, tmp_path_factory):
    """The trace of a new store's first image, which is written in several pieces, and of some more."""
    (send, marker), folder = WAYS_IN[request.param], tmp_path_factory.mktemp("images")
    (folder / "token").write_text(TOKEN)
    box = launch_for_module(TracedBox, web={"token_file": folder / "token"}, study=NO_REPORTS)
    first = dicom_file(folder, Image.new("RGB", (700, 700)))
    files = [first, neighbour(folder, first, same=True), neighbour(folder, first, same=False), first]
    for file in files:
        send(box, file)
    return box, box.calls(), files, marker


def test_an_image_is_on_the_disk_before_it_is_acknowledged(received):
    check_images(*received)


@pytest.mark.parametrize(
    ("synced", "complaint"),
    [
        ("*/data/scratch/*", "the data was not"),
        ("*/data/objects/??", "the file's name was not"),
        ("*/data/objects", "the folder .. was not"),
        ("*/data", "the index's name was not"),
        ("*/tracedbox-?", "the folder data was not"),
        ("*-wal", "the index was not"),
    ],
)
def test_the_check_fails_without_each_sync(received, synced, complaint):
    box, calls, files, marker = received
    others = [call for call in calls if call.kind != "sync" or not fnmatch(call.path, synced)]
    with pytest.raises(AssertionError, match=complaint):
        check_images(box, others, files, marker)


def test_what_a_killed_daemon_left_unsynced_is_not_relied_on(launch, tmp_path):
    known, new = dicom_file(tmp_path), dicom_file(tmp_path)
    killed = launch(Box, study=NO_REPORTS)
    by_dimse(killed, known)
    killed.kill()
    stored_path(killed, new).parent.mkdir(exist_ok=True)

    box = launch(TracedBox, device={"data_dir": killed.data_dir}, study=NO_REPORTS)
    by_dimse(box, known)
    by_dimse(box, new)
    calls, top = box.calls(), killed.data_dir.resolve()
    again, first = answers(calls, response(0x0001))
    check_file(calls, stored_path(killed, known), top, again)
    assert is_synced(calls, top / "index.sqlite-wal", None, again), "its record may be only in the cache"
    check_file(calls, stored_path(killed, new), top, check_record(calls, digest(new), first))


def test_steps_and_commitment_requests_are_on_the_disk_before_they_are_answered(launch, tmp_path):
    camera, file = Modality(), dicom_file(tmp_path)
    box = launch(TracedBox, study=NO_REPORTS)
    step = camera.begin_step(box.port, order("P1"))
    missing = "1.2.826.0.1.3680043.8.498.4711"
    by_dimse(box, file)
    camera.end_step(box.port, step, [file, dicom_file(tmp_path, SOPInstanceUID=missing)])
    transaction = camera.ask_commitment(box.port, references([file]), stay=True)
    assert camera.report(transaction)["committed"]
    calls = box.calls()
    for text, command_field in [(step, 0x0140), (missing, 0x0120), (transaction, 0x0130)]:
        (answer,) = answers(calls, response(command_field))
        check_record(calls, text, answer)
    (report,) = answers(calls, struct.pack("<HHIH", 0, 0x0100, 2, 0x0100))
    check_images(box, calls, [file], response(0x0001))
    check_file(calls, stored_path(box, file), box.data_dir.resolve(), report)
