"""C-STORE to archives that refuse, fail and vanish."""

import datetime
import time

import pytest
from harness.archives import Archive
from harness.box import Box
from harness.camera import OP8, data_set, dicom_file, store, uid_of
from harness.certificates import Authority
from harness.destinations import Storescp, parked, server_tls, to, wait_for_fault, wait_for_queue
from harness.processes import wait_for
from PIL import Image
from pydicom import Dataset
from pydicom.uid import EncapsulatedPDFStorage, SecondaryCaptureImageStorage
from pynetdicom import evt


def test_only_success_and_warnings_count_and_failures_block_nothing(launch, tmp_path):
    statuses = [0xC000, 0xA700, 0xA900, 0x0122, 0xB000, 0]
    files = [dicom_file(tmp_path) for _ in statuses]
    answers = dict(zip(map(uid_of, files), statuses, strict=True))
    tries = []

    def answer(received):
        tries.append(received.uid)
        status = Dataset()
        status.Status = answers[received.uid]
        status.ErrorComment = "no folder for MADEUP 4711" if status.Status == 0x0122 else "shelf is missing"
        return status if status.Status else 0

    archive = launch(Archive, answer=answer)
    box = launch(Box, destination=[to(archive)])
    store(box.port, *files)
    wait_for_queue(box, "pacs", delivered=2, parked=2, waiting=2)
    wait_for(lambda: min(tries.count(uid_of(path)) for path in files[:2]) >= 2, "second tries")
    assert [tries.count(uid_of(path)) for path in files[2:]] == [1] * 4
    reasons = parked(box)
    assert reasons[uid_of(files[2])].endswith("(status A900): shelf is missing")
    assert reasons[uid_of(files[3])].endswith("(status 0122)")
    assert "shelf" not in box.log() and "MADEUP" not in box.log()

    answers = dict.fromkeys(answers, 0)
    wait_for_queue(box, "pacs", delivered=4, parked=2, waiting=0)
    box.cli("retry")
    wait_for_queue(box, "pacs", delivered=6, parked=0)
    assert "destination/pacs" not in box.faults()


@pytest.mark.parametrize(
    ("flags", "fault"),
    [
        (["--refuse"], "rejected"),
        (["--abort-during"], "127.0.0.1"),
        (["--abort-after"], "aborted"),
        (["--sleep-during", "600"], "silent"),
    ],
)
def test_a_faulty_archive_holds_up_no_other_and_gets_its_copy_later(launch, tmp_path, flags, fault):
    faulty, sound = launch(Storescp, flags=flags), launch(Archive)
    box = launch(Box, destination=[to(faulty), to(sound, "sound")], limits={"silence": "5s"})
    path = dicom_file(tmp_path)
    store(box.port, path)
    sound.wait_for(uid_of(path))
    wait_for_fault(box, "destination/pacs", fault)
    assert box.queue("pacs")["delivered"] == 0
    faulty.kill()
    faulty.flags = []
    faulty.start()
    wait_for_queue(box, "pacs", delivered=1, waiting=0)
    assert data_set(faulty.file(uid_of(path))) == data_set(path)


def test_a_backlog_shares_one_association_and_referrals_go_first(launch, photographs, tmp_path):
    archive, events = launch(Archive, start=False), []
    archive.handlers += [
        (kind, lambda event: events.append(event.event)) for kind in (evt.EVT_ACCEPTED, evt.EVT_RELEASED)
    ]
    box = launch(Box, destination=[to(archive)])
    files = [dicom_file(tmp_path) for _ in range(5)] + [dicom_file(tmp_path, photographs.diseased())]
    store(box.port, *files)
    wait_for(lambda: box.status()["counts"]["awaiting_grading"] == 0, "grading")
    wait_for_fault(box, "destination/pacs", "connection refused")
    box.stop()
    archive.start()
    box.start()
    wait_for(lambda: evt.EVT_RELEASED in events, "the release")
    assert events == [evt.EVT_ACCEPTED, evt.EVT_RELEASED]
    assert [each.uid for each in archive.received] == [uid_of(path) for path in files[-1:] + files[:-1]]


def test_a_damaged_file_never_arrives_and_a_resend_mends_it(launch, tmp_path):
    archive = launch(Archive, start=False)
    box = launch(Box, destination=[to(archive)])
    files = [dicom_file(tmp_path, Image.new("RGB", (600, 600))) for _ in range(4)]
    store(box.port, *files)
    wait_for(lambda: box.status()["counts"]["awaiting_grading"] == 0, "grading")
    box.stop()
    stored = {uid_of(path): path for path in box.stored_files()}
    flipped, shortened, missing = (stored[uid_of(path)] for path in files[:3])
    flipped.write_bytes(flipped.read_bytes()[:-1] + b"\x01")
    shortened.write_bytes(shortened.read_bytes()[:-2])
    missing.unlink()
    archive.start()
    box.start()
    wait_for_queue(box, "pacs", delivered=1, parked=3)
    assert all("damaged" in reason for reason in parked(box).values())
    assert [each.uid for each in archive.received] == [uid_of(files[3])]
    store(box.port, *files)
    for path in files:
        identical = archive.wait_for(uid_of(path)).data == data_set(path)
        assert identical


def test_tls_needs_trust_both_ways(launch, authority, tmp_path):
    archive = launch(Archive, start=False)
    archive.ssl_context = server_tls(authority, client_authority=authority)
    archive.start()
    cert_file, key_file = authority.issue("box")
    # As Windows saves them.
    ca_file = tmp_path / "ca.txt"
    ca_file.write_text(authority.ca_file.read_text(), "utf-16", newline="\r\n")
    url = archive.url.replace("dicom:", "dicoms:")
    good = {"url": url, "ca_file": ca_file, "cert_file": cert_file, "key_file": key_file}
    box = launch(
        Box,
        destination=[
            to(archive, "good", **good),
            to(archive, "anonymous", url=url, ca_file=ca_file),
            to(archive, "distrustful", **good | {"ca_file": Authority(tmp_path / "other", "other").ca_file}),
        ],
    )
    store(box.port, dicom_file(tmp_path))
    wait_for_queue(box, "good", delivered=1)
    wait_for_fault(box, "destination/anonymous", "127.0.0.1")
    wait_for_fault(box, "destination/distrustful", "check ca_file")
    assert len(archive.received) == 1


def test_filter_hours_and_bandwidth(launch, tmp_path, monkeypatch):
    def hours(start, end):
        now = datetime.datetime.now(datetime.timezone(datetime.timedelta(hours=9)))
        return "-".join(f"{now + datetime.timedelta(hours=each):%H:%M}" for each in (start, end))

    monkeypatch.setenv("TZ", "JST-9")
    picky, open_now, closed, capped = (launch(Archive) for _ in range(4))
    box = launch(
        Box,
        destination=[
            to(picky, "picky", sop_classes=["SC"]),
            to(open_now, "open", hours=hours(-1, 1)),
            to(closed, "closed", hours=hours(1, -1)),
            to(capped, "capped", bandwidth="800 kbit/s"),
        ],
    )
    picture = Image.new("RGB", (250, 200))
    files = [dicom_file(tmp_path, picture, SOPClassUID=each) for each in (OP8, SecondaryCaptureImageStorage)]
    began = time.monotonic()
    store(box.port, *files)
    capped.wait_for(uid_of(files[1]))
    # 300 kB at 100 kB a second. A slow machine can only make this longer.
    assert time.monotonic() - began > 2.8
    wait_for_queue(box, "open", delivered=2)
    wait_for_queue(box, "picky", delivered=1, waiting=0)
    assert [each.uid for each in picky.received] == [uid_of(files[1])]
    assert not closed.received and box.queue("closed")["waiting"] >= 2


def test_reports_go_where_they_are_wanted_and_raise_no_alarm_elsewhere(launch, photographs, tmp_path):
    usual, pictures, narrow = launch(Archive), launch(Archive), launch(Archive, classes=[OP8])
    destinations = [
        {"name": "usual", "url": usual.url},
        {"name": "narrow", "url": narrow.url},
        to(pictures, "pictures", reports=["image"]),
    ]
    box = launch(Box, destination=destinations)
    store(box.port, dicom_file(tmp_path, photographs.healthy(), jpeg=True))
    wait_for_queue(box, "usual", delivered=3, waiting=0)
    wait_for_queue(box, "pictures", delivered=2, waiting=0)
    wait_for_queue(box, "narrow", delivered=1, waiting=0, parked=0)
    assert EncapsulatedPDFStorage in [each.sop_class for each in usual.received]
    assert "SR" in [each.dataset().Modality for each in usual.received]
    assert [each.sop_class for each in pictures.received] == [OP8, SecondaryCaptureImageStorage]
