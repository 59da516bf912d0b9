"""A store that the disk has damaged."""

import os
import sqlite3
from contextlib import closing

import pytest
from harness.archives import Archive
from harness.box import Box
from harness.broker import Broker
from harness.camera import data_set, dicom_file, store, uid_of
from harness.processes import wait_for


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
    wait_for(lambda: "without 1 damaged" in box.faults().get("index", ""), "the end of the rebuild")
    assert not archive.with_uid(uid_of(flipped))
    assert len({each["sop_instance_uid"] for each in broker.messages("result/image")}) == 2
    if damage is overwrite_queue:
        broker.wait_for("result/study", outcome="not_screened", revision=2)
