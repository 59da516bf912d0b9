"""A store that the disk has damaged."""

import os
import socket
import sqlite3
from contextlib import closing

import pytest
from harness.archives import Archive
from harness.box import Box
from harness.broker import Broker
from harness.camera import data_set, dicom_file, store, uid_of
from harness.processes import wait_for
from harness.web import web_url
from pydicom.uid import generate_uid


def overwrite_header(index):
    with open(index, "r+b") as file:
        file.write(b"\xff" * 4096)


def overwrite_queue(index):
    with closing(sqlite3.connect(index)) as database:
        (page,) = database.execute("SELECT rootpage FROM sqlite_schema WHERE name = 'messages'").fetchone()
    with open(index, "r+b") as file:
        file.seek((page - 1) * 4096)
        file.write(b"\xff" * 4096)


@pytest.mark.parametrize("damage", [os.remove, overwrite_header, overwrite_queue])
def test_a_damaged_index_is_rebuilt_from_the_files(launch, tmp_path, damage):
    archive, broker = launch(Archive, start=False), launch(Broker, start=False)
    box = launch(Box, destination=[{"name": "pacs", "url": archive.url}], mqtt={"url": broker.url})
    *sound, flipped = files = [dicom_file(tmp_path) for _ in range(3)]
    assert store(box.port, *files) == [0] * 3
    wait_for(lambda: len(box.stored_files()) == 9, "the reports")
    box.stop()
    index = box.data_dir / "index.sqlite"
    with closing(sqlite3.connect(index)) as database:
        database.execute("""UPDATE studies SET notes = '{"contraindications": ["not_diabetic"]}'""")
        database.commit()
    damage(index)
    stored = next(path for path in box.stored_files() if uid_of(path) == uid_of(flipped))
    stored.write_bytes(stored.read_bytes()[:-1] + b"\x00")

    archive.start()
    broker.start()
    box.start()
    for path in sound:
        assert archive.wait_for(uid_of(path)).data == data_set(path)
        broker.wait_for("result/image", sop_instance_uid=uid_of(path))
    if damage is overwrite_queue:
        broker.wait_for("result/study", outcome="not_screened", revision=2)
        wait_for(lambda: box.status()["destinations"][0]["parked"] == 1, "the damaged image to be parked")
    else:
        wait_for(lambda: "without 1 damaged" in box.faults().get("index", ""), "the end of the rebuild")
    assert not archive.with_uid(uid_of(flipped))
    assert len({each["sop_instance_uid"] for each in broker.messages("result/image")}) == 2


def test_a_referral_outlasts_a_rebuild_without_its_photograph(launch, tmp_path, photographs):
    archive, broker = launch(Archive), launch(Broker)
    box = launch(Box, destination=[{"name": "pacs", "url": archive.url}], mqtt={"url": broker.url})
    study = generate_uid()
    pictures = [
        (photographs.healthy("R"), "R"),
        (photographs.healthy("L"), "L"),
        (photographs.diseased("L"), "L"),
    ]
    files = [
        dicom_file(tmp_path, each, jpeg=True, StudyInstanceUID=study, ImageLaterality=eye)
        for each, eye in pictures
    ]
    assert store(box.port, *files) == [0] * 3
    referred = broker.wait_for("result/study", outcome="refer")["revision"]
    box.stop()
    stored = next(path for path in box.stored_files() if uid_of(path) == uid_of(files[-1]))
    stored.write_bytes(stored.read_bytes()[:-1] + b"\x01")
    (box.data_dir / "index-is-damaged").touch()

    box.start()
    assert broker.wait_for("result/study", revision=referred + 1)["outcome"] == "refer"
    wait_for(lambda: box.status()["destinations"][0]["parked"] == 1, "the damaged image to be parked")


def test_sigterm_calls_off_the_restart_for_a_rebuild(launch):
    box = launch(Box)
    web_url(box)
    # A request that is under way draws the restart out.
    with socket.create_connection(("127.0.0.1", box.web_port)) as browser:
        browser.sendall(b"POST /sign-in HTTP/1.1\r\nHost: box\r\nContent-Length: 9\r\n\r\n")
        (box.data_dir / "index-is-damaged").touch()
        box.wait_for_log("restarting")
        box.stop()
    assert not box.status()["running"]
