"""What each answer of an archive proves, and what the box does about it."""

import threading

import pytest
from harness.archives import Archive, Orthanc
from harness.box import Box
from harness.camera import OP8, data_set, dicom_file, store, uid_of
from harness.destinations import (
    BAD_REQUEST_PAGE,
    STORED,
    CommittingArchive,
    Dcmqrscp,
    StowServer,
    left_after_pruning,
    parked,
    refusal,
    retrying,
    stored,
    to,
    wait_for_fault,
    wait_for_queue,
)
from harness.processes import PATIENCE, wait_for
from harness.relays import SlowRelay
from PIL import Image
from pydicom import Dataset


def doctor(box):
    return next(line for line in box.cli("doctor", check=False).stdout.splitlines() if "destination" in line)


@pytest.mark.parametrize("protocol", ["STOW-RS", "C-STORE"])
def test_orthanc_over_its_quota_is_still_owed_the_image(launch, tmp_path, protocol):
    orthanc = launch(Orthanc, dicomweb=True, MaximumStorageSize=1)
    orthanc.fill(tmp_path, room=5000)
    url = f"{orthanc.http}/dicom-web" if protocol == "STOW-RS" else orthanc.url
    box = launch(Box, destination=[to(orthanc, url=url)])
    large, small = dicom_file(tmp_path, Image.new("RGB", (100, 100))), dicom_file(tmp_path)
    store(box.port, large, small)
    wait_for_queue(box, "pacs", delivered=1, waiting=1, parked=0)
    wait_for_fault(box, "destination/pacs", "space")
    assert "space" in retrying(box)[uid_of(large)] and uid_of(large) in box.cli("status").stdout
    assert left_after_pruning(box, [large, small]) == {uid_of(large)}
    assert doctor(box).startswith("FAILED")

    orthanc.free()
    wait_for_queue(box, "pacs", delivered=2, waiting=0)
    assert uid_of(large) in orthanc.instances() and not left_after_pruning(box, [large])


@pytest.mark.parametrize("protocol", ["STOW-RS", "C-STORE"])
def test_a_warning_is_delivery_but_no_ground_for_pruning(launch, tmp_path, protocol):
    files = [dicom_file(tmp_path) for _ in range(3)]
    discarded, coerced, _ = uids = [uid_of(path) for path in files]
    warnings = dict(zip(uids, [0xB006, 0xB000, 0], strict=True))
    if protocol == "STOW-RS":
        archive = launch(StowServer, answer=lambda post: stored(post.uid(), warnings[post.uid()]))
    else:
        archive = launch(Archive, answer=lambda received: warnings[received.uid])
    box = launch(Box, destination=[to(archive)])
    store(box.port, *files)
    wait_for_queue(box, "pacs", delivered=3, waiting=0)
    assert left_after_pruning(box, files) == {discarded, coerced}
    assert "discarded (warning B006)" in box.cli("status").stdout

    box.stop()
    box.configure(destination=[to(archive, trusted_warnings=["B000"])])
    assert left_after_pruning(box, files) == {discarded}


def test_commitment_does_not_bring_back_what_was_discarded(launch, tmp_path):
    archive, path = launch(CommittingArchive, answer=lambda received: 0xB006), dicom_file(tmp_path)
    box = launch(Box, destination=[to(archive, commitment=True)])
    store(box.port, path)
    archive.report(*archive.request(1))
    wait_for_queue(box, "pacs", delivered=1)
    assert left_after_pruning(box, [path])


@pytest.mark.parametrize("protocol", ["STOW-RS", "C-STORE"])
def test_already_stored_is_delivery_unless_the_uid_is_in_conflict(launch, tmp_path, protocol):
    held = set()

    def answer(uid, lost, duplicate):
        was_held = uid in held
        held.add(uid)
        return duplicate if was_held else lost()

    if protocol == "STOW-RS":
        archive = launch(StowServer, answer=lambda post: answer(post.uid(), lambda: None, refusal(0xB00E)))
    else:

        def abort():
            for association in archive.ae.active_associations:
                association.abort()
            return 0xC000

        archive = launch(Archive, answer=lambda received: answer(received.uid, abort, 0x0111))
    box = launch(Box, destination=[to(archive)])
    alone, first = dicom_file(tmp_path), dicom_file(tmp_path)
    store(box.port, alone, first)
    wait_for_queue(box, "pacs", delivered=2, parked=0)
    store(box.port, dicom_file(tmp_path, Image.new("RGB", (16, 16)), SOPInstanceUID=uid_of(first)))
    wait_for_queue(box, "pacs", delivered=2, parked=1)
    assert "already holds" in parked(box)[uid_of(first)]
    assert left_after_pruning(box, [alone, first]) == {uid_of(first)}


@pytest.mark.parametrize("protocol", ["STOW-RS", "C-STORE"])
def test_googles_and_dcm4chees_refusals_park_and_name_no_one(launch, tmp_path, protocol):
    answers = [
        (0xA777, "Patient ID missing in object.", "needs a patient ID"),
        (0xA778, "Patient ID MADEUP-4711 differs from Patient ID OTHER-1", "another patient ID"),
        (0xA779, "Patient with OTHER-1 differs from previous received object", "other details"),
    ]
    if protocol == "STOW-RS":
        answers.append((0x0110, "Held for Jane Roe, but the DICOM files differ", "the DICOM files differ"))
    files = [dicom_file(tmp_path) for _ in answers]
    by_uid, tries = dict(zip(map(uid_of, files), answers, strict=True)), []

    def status(received):
        tries.append(received.uid)
        status = Dataset()
        status.Status, status.ErrorComment, _ = by_uid[received.uid]
        return status

    if protocol == "STOW-RS":
        archive = launch(StowServer, answer=lambda post: refusal(*by_uid[post.uid()][:2], xml=True))
        tries = archive.posts
    else:
        archive = launch(Archive, answer=status)
    box = launch(Box, destination=[to(archive)])
    store(box.port, *files)
    wait_for_queue(box, "pacs", parked=len(files), waiting=0)
    assert all(by_uid[uid][2] in reason for uid, reason in parked(box).items()) and len(tries) == len(files)
    said = box.cli("status").stdout + box.log()
    assert not any(word in said for word in ("MADEUP", "OTHER", "Jane", "Roe", "out of space"))


def test_a_read_only_dcmqrscp_makes_images_and_reports_wait(launch, tmp_path):
    archive, path = launch(Dcmqrscp, access="R"), dicom_file(tmp_path)
    box = launch(Box, destination=[to(archive, reports=["pdf", "sr"])])
    assert doctor(box).startswith("FAILED") and "read-only" in doctor(box)
    store(box.port, path)
    wait_for_fault(box, "destination/pacs", "read-only")
    wait_for_queue(box, "pacs", waiting=3, parked=0, skipped=0)
    archive.stop()
    archive.configure("RW")
    archive.start()
    assert doctor(box).startswith("ok")
    wait_for_queue(box, "pacs", delivered=3)
    assert data_set(path) in [data_set(each) for each in archive.files()]


def test_a_proxys_page_makes_the_queue_wait(launch, tmp_path):
    server = launch(StowServer, answer=lambda post: BAD_REQUEST_PAGE)
    box = launch(Box, destination=[to(server)])
    assert doctor(box).startswith("FAILED") and "proxy" in doctor(box)
    store(box.port, dicom_file(tmp_path), dicom_file(tmp_path))
    wait_for_fault(box, "destination/pacs", "HTTP 400")
    wait_for(lambda: len(retrying(box)) == 2, "both images to be tried")
    assert box.queue("pacs")["parked"] == 0
    server.answer = lambda post: STORED
    wait_for_queue(box, "pacs", delivered=2)


@pytest.mark.parametrize("reply", [(500, {}, "oops"), (200, {}, ""), (415, {}, ""), (400, {}, "Bad request")])
def test_doctor_fails_a_server_that_never_answers_in_dicom(launch, reply):
    box = launch(Box, start=False, destination=[to(launch(StowServer, answer=lambda post: reply))])
    assert doctor(box).startswith("FAILED")


def test_doctor_fails_an_archive_that_takes_no_photographs(launch):
    archive = launch(Archive, classes=["1.2.840.10008.5.1.4.1.1.7"])
    box = launch(Box, start=False, destination=[to(archive)])
    assert doctor(box).startswith("FAILED") and OP8 in doctor(box)
    box.configure(destination=[to(archive, sop_classes=["sc"])])
    assert doctor(box).startswith("ok")


@pytest.mark.parametrize("kind", [Archive, StowServer])
@pytest.mark.parametrize("swallows", [False, True], ids=["small buffer", "deep buffer"])
def test_a_slow_steady_reader_gets_the_image_once(launch, tmp_path, kind, swallows):
    archive = launch(kind)
    relay = launch(SlowRelay, peer=archive, swallows=swallows)
    box = launch(Box)
    # With the small buffer it takes longer than the box would wait without seeing it move.
    path = dicom_file(tmp_path, Image.new("RGB", (250, 200) if swallows else (500, 440)))
    store(box.port, path)
    box.configure(destination=[to(relay)], limits={"silence": "4s"})
    box.reload()
    wait_for(lambda: box.status()["destinations"] and box.queue("pacs")["delivered"], "delivery", pause=2)
    assert relay.carried < 1.2 * len(data_set(path))


def test_an_object_on_which_the_archive_stalls_is_named_and_gives_way(launch, tmp_path):
    bad, good = dicom_file(tmp_path), dicom_file(tmp_path)
    tries, over = [], threading.Event()

    def answer(received):
        if received.uid != uid_of(bad):
            return 0
        tries.append(received.uid)
        if len(tries) > 1:
            over.wait(2 * PATIENCE)
        return 0xC000

    archive = launch(Archive, answer=answer)
    box = launch(Box, destination=[to(archive)], limits={"silence": "1h"})
    try:
        store(box.port, bad)
        wait_for(lambda: len(tries) == 2, "the try that stalls")
        store(box.port, good)
        wait_for_queue(box, "pacs", delivered=1, waiting=1)
        assert "C000" in retrying(box)[uid_of(bad)]
        assert left_after_pruning(box, [bad, good]) == {uid_of(bad)}
    finally:
        over.set()


def test_already_stored_at_the_first_try_is_no_ground_for_pruning(launch, tmp_path):
    box, path = launch(Box, destination=[to(launch(Archive, answer=lambda _: 0x0111))]), dicom_file(tmp_path)
    store(box.port, path)
    wait_for_queue(box, "pacs", delivered=1, parked=0)
    assert left_after_pruning(box, [path])
