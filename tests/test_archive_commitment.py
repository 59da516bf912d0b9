"""An image counts as delivered, and may be pruned, only once the archive has committed it."""

from harness.archives import Orthanc
from harness.box import Box
from harness.camera import data_set, dicom_file, store, uid_of
from harness.destinations import CommittingArchive, left_after_pruning, wait_for_fault, wait_for_queue
from harness.processes import wait_for


def committing(archive, **keys):
    return [{"name": "pacs", "url": archive.url, "reports": [], "commitment": True} | keys]


def test_a_failed_commitment_sends_the_image_again(launch, tmp_path):
    archive, path = launch(CommittingArchive), dicom_file(tmp_path)
    box = launch(Box, destination=committing(archive))
    store(box.port, path)
    association, request = archive.request(1)
    assert [each.ReferencedSOPInstanceUID for each in request.ReferencedSOPSequence] == [uid_of(path)]
    assert archive.report(association, request, failed=[uid_of(path)]) == 0

    association, unanswered = archive.request(2)
    association.abort()
    assert len(archive.with_uid(uid_of(path))) == 2

    # A later image that is committed shows that pruning would have taken this one by now.
    later = dicom_file(tmp_path)
    store(box.port, later)
    assert archive.report(*archive.request(3)) == 0
    wait_for(lambda: not left_after_pruning(box, [later]), "pruning of the committed image")
    assert left_after_pruning(box, [path])
    association = archive.call(box)
    assert archive.report(association, unanswered) == 0
    association.release()
    assert not left_after_pruning(box, [path])


def test_silence_is_asked_about_again_and_a_late_report_still_counts(launch, tmp_path):
    archive, path = launch(CommittingArchive), dicom_file(tmp_path)
    peers = [{"ae_title": "CAMERA", "address": "127.0.0.1:104"}]
    box = launch(Box, destination=committing(archive, commitment_timeout="1s"), peer=peers)
    store(box.port, path)
    (_, first), (_, second) = archive.request(1), archive.request(2)
    assert first.TransactionUID != second.TransactionUID and second.TransactionUID.is_valid
    wait_for_fault(box, "commitment/pacs", "no commitment report")
    box.kill()
    asked = len(archive.requests)
    box.start()
    archive.request(asked + 1)

    association = archive.call(box)
    archive.report(association, first, transaction="2.25.1.2")
    assert box.queue("pacs")["delivered"] == 0
    assert archive.report(association, first) == 0
    association.release()
    wait_for_queue(box, "pacs", delivered=1, waiting=0)
    wait_for(lambda: "commitment/pacs" not in box.faults(), "the fault to clear")
    assert len(archive.with_uid(uid_of(path))) == 1


def test_orthanc_receives_by_stow_rs_and_commits(launch, tmp_path):
    box = launch(Box, start=False)
    orthanc = launch(Orthanc, dicomweb=True, DicomModalities={"box": ["FUNDUSGATE", "127.0.0.1", box.port]})
    box.configure(
        destination=committing(orthanc, url=f"{orthanc.http}/dicom-web/", commitment_url=orthanc.url)
    )
    box.start()
    files = [dicom_file(tmp_path), dicom_file(tmp_path, jpeg=True)]
    store(box.port, *files)
    wait_for_queue(box, "pacs", delivered=2, waiting=0)
    assert "an archive committed" in box.log()
    for path in files:
        copy = tmp_path / "copy"
        copy.write_bytes(orthanc.get(f"/instances/{orthanc.instances()[uid_of(path)]}/file").content)
        assert data_set(copy) == data_set(path)
