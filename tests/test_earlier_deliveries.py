"""Deliveries that the first release recorded, before an update or after falling back to it."""

import sqlite3
from contextlib import closing

from harness.archives import Archive
from harness.box import Box
from harness.camera import dicom_file, store, uid_of
from harness.destinations import (
    STORED,
    CommittingArchive,
    StowServer,
    left_after_pruning,
    to,
    wait_for_queue,
    wait_until_prunable,
)
from harness.processes import wait_for


def delivered_by_the_first_release(launch, path, destination):
    """A stopped box. Its index is written as that release's `resend` and then its delivery write it."""
    box = launch(Box, destination=[to(launch(Archive))])
    store(box.port, path)
    wait_for_queue(box, "pacs", delivered=1)
    wait_until_prunable(box)
    box.stop()
    with closing(sqlite3.connect(box.data_dir / "index.sqlite")) as index, index:
        index.execute("UPDATE deliveries SET state = 'pending', turn = 0, full_copy = 0")
        index.execute("UPDATE deliveries SET state = 'delivered', reason = NULL, full_copy = 1")
    box.configure(destination=[destination])
    return box


def test_stow_deliveries_are_sent_again_before_they_are_pruned(launch, tmp_path):
    server, path = launch(StowServer, answer=lambda post: (200, {}, "")), dicom_file(tmp_path)
    box = delivered_by_the_first_release(launch, path, to(server))
    assert left_after_pruning(box, [path])
    box.start()
    wait_for(lambda: server.posts, "a try")
    assert left_after_pruning(box, [path])
    server.answer = lambda post: STORED
    wait_for_queue(box, "pacs", delivered=1)
    box.stop()
    box.start()
    assert not left_after_pruning(box, [path]) and [post.uid() for post in server.stored] == [uid_of(path)]


def test_c_store_deliveries_stand(launch, tmp_path):
    archive, path = launch(Archive), dicom_file(tmp_path)
    box = delivered_by_the_first_release(launch, path, to(archive))
    box.start()
    assert not left_after_pruning(box, [path]) and not archive.received


def test_an_archive_that_commits_is_asked_and_sent_nothing(launch, tmp_path):
    server, archive, path = launch(StowServer), launch(CommittingArchive), dicom_file(tmp_path)
    destination = to(server, commitment=True, commitment_url=archive.url)
    box = delivered_by_the_first_release(launch, path, destination)
    box.start()
    request = archive.request(1)
    assert left_after_pruning(box, [path])
    archive.report(*request)
    assert not left_after_pruning(box, [path]) and not server.posts


def test_a_successor_is_owed_what_a_removed_destination_may_lack(launch, tmp_path):
    archive, path = launch(Archive), dicom_file(tmp_path)
    box = delivered_by_the_first_release(launch, path, to(archive, "successor"))
    assert left_after_pruning(box, [path])
    box.start()
    wait_for_queue(box, "successor", delivered=1)
    assert archive.with_uid(uid_of(path)) and not left_after_pruning(box, [path])
