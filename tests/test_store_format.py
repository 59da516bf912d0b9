"""A store from the released firmware opens whole, and that firmware can still use one of ours."""

import csv
import hashlib
import json
import re
import tarfile

from harness.archives import Archive
from harness.box import Box
from harness.broker import Broker
from harness.camera import data_set, dicom_file, store, uid_of
from harness.destinations import wait_for_queue
from harness.modality import Modality
from harness.processes import wait_for
from harness.records import Commander, correct_eye, patient_page, remove_index, visitor
from harness.released import TwoSlotBox
from harness.web import Visitor, add_account, words


def test_a_format_1_store_opens_whole_and_its_queues_drain(launch, shared, tmp_path):
    with tarfile.open(shared / "stores/format-1.tar.gz") as packed:
        packed.extractall(tmp_path)
    expected = json.loads((tmp_path / "format-1/expected.json").read_text())
    archive, broker, camera = launch(Archive), launch(Broker, device=expected["device"]), Modality()
    box = launch(
        Box,
        device={"id": expected["device"], "data_dir": tmp_path / "format-1"},
        destination=[{"name": expected["destination"], "url": archive.url}],
        mqtt={"url": broker.url},
        peer=[camera.peer],
    )
    box.data_dir = tmp_path / "format-1"
    for uid, sha256 in expected["sha256_of_data_sets"].items():
        assert hashlib.sha256(archive.wait_for(uid).data).hexdigest() == sha256
        broker.wait_for("result/image", sop_instance_uid=uid)
    for uid, outcome in expected["outcomes"].items():
        assert broker.wait_for("result/study", study_instance_uid=uid)["outcome"] == outcome
    wait_for_queue(box, expected["destination"], waiting=0, parked=0, delivered=len(box.stored_files()))
    wait_for(lambda: box.status()["messages"]["waiting"] == 0, "the broker's queue")
    assert [item.PatientID for item in camera.worklist(box.port)] == [expected["walk_in"]]
    name, password = expected["account"]
    listed = visitor(box, name, password=password).get("/screenings.csv").text.splitlines()
    outcomes = {row["study_instance_uid"]: row["outcome"] for row in csv.DictReader(listed)}
    assert outcomes == expected["outcomes"]
    assert box.faults() == {}

    box.stop()
    remove_index(box)
    visitor(box.start(), name, password=password)
    for uid, outcome in expected["outcomes"].items():
        assert broker.wait_for("result/study", study_instance_uid=uid, revision=2)["outcome"] == outcome


def test_the_released_firmware_uses_the_store_and_its_work_is_taken_up_again(launch, tmp_path, photographs):
    archive, broker = launch(Archive, start=False), launch(Broker)
    fleet = Commander(broker)
    box = launch(TwoSlotBox, destination=[{"name": "pacs", "url": archive.url}], mqtt=fleet.mqtt)
    for name in ["eva", "leaver"]:
        add_account(box, name, "engineer")
    new = dicom_file(tmp_path, photographs.diseased(), jpeg=True, PatientID="NEW", StudyInstanceUID="1.1")
    store(box.port, new)
    broker.wait_for("result/study", study_instance_uid="1.1", outcome="refer")
    # Outcomes in words that format 1 lacks, and two people under one UID and ID.
    for name, eye in [("Alder^Ana", "R"), ("Alder^Ana", "L"), ("Birch^Bo", "R")]:
        tags = {"PatientID": "TWO", "PatientName": name, "StudyInstanceUID": "1.3", "ImageLaterality": eye}
        store(box.port, dicom_file(tmp_path, photographs.healthy(), jpeg=True, **tags))
    assert fleet.was_run("under-new")
    # What the released firmware needs must be in a rebuilt index too.
    box.stop()
    remove_index(box)
    box.start()
    broker.wait_for("result/study", study_instance_uid="1.1", revision=2)
    wait_for(
        lambda: "index: working" in box.log() and not box.status()["counts"]["awaiting_grading"],
        "the rebuild",
    )

    box.boot(released=True)
    archive.start()
    eva = visitor(box, "eva")
    assert not Visitor(box).is_signed_in() and "first-account" not in Visitor(box).get("/sign-in").text
    assert not fleet.was_run("under-new") and fleet.was_run("under-old")
    patient_page(eva, "NEW", "Refer")
    studies = set(re.findall(r'href="(/patients/\d+)"', eva.get("/").text))
    assert len(studies) == 3 and all(
        eva.get(path).ok for path in [*studies, "/screenings.csv", "/status", "/audit"]
    )
    assert archive.wait_for(uid_of(new)).data == data_set(new)
    store(box.port, dicom_file(tmp_path, PatientID="OLD", StudyInstanceUID="1.2"))
    patient_page(eva, "OLD", "Revision 1")
    correct_eye(eva, "OLD", "left")
    broker.wait_for("result/study", study_instance_uid="1.2", revision=2)
    add_account(box, "joiner")
    box.cli("account", "remove", "leaver")
    wait_for(lambda: box.faults() == {}, "every part to work")

    box.boot(released=False)
    patient_page(visitor(box, "joiner"), "OLD", "Retake the left eye")
    box.stop()
    remove_index(box)
    box.start()
    assert box.cli("account", "list").stdout.split() == ["eva", "engineer", "joiner", "operator"]
    assert not fleet.was_run("under-new") and not fleet.was_run("under-old")
    assert (
        broker.wait_for("result/study", study_instance_uid="1.2", revision=3)["eyes"]["left"]["state"]
        == "retake"
    )
    assert words(visitor(box, "eva").get("/audit")).count("Corrected an eye ID OLD") == 1


def test_an_index_that_the_released_firmware_rebuilt_gets_the_records_back(launch, tmp_path):
    broker = launch(Broker)
    fleet = Commander(broker)
    box = launch(TwoSlotBox, mqtt=fleet.mqtt)
    add_account(box, "eva", "engineer")
    store(box.port, dicom_file(tmp_path, PatientID="P-1"))
    eva = visitor(box, "eva")
    patient_page(eva, "P-1", "Revision 1")
    correct_eye(eva, "P-1", "left")
    patient_page(eva, "P-1", "Revision 2")
    assert fleet.was_run("under-new")

    box.stop()
    remove_index(box)
    box.boot(released=True)
    add_account(box, "joiner")
    patient_page(visitor(box, "joiner"), "P-1", "Revision 1")
    assert fleet.was_run("under-old")

    box.boot(released=False)
    assert "Retake the left eye" in patient_page(visitor(box, "joiner"), "P-1", "Revision 3")
    assert not fleet.was_run("under-new") and not fleet.was_run("under-old")
    assert words(visitor(box, "eva").get("/audit")).count("Added an account") == 2


def test_signed_grades_return_after_the_released_firmware_has_revised_their_study(launch, tmp_path):
    broker = launch(Broker)
    box = launch(TwoSlotBox, mqtt={"url": broker.url})
    add_account(box, "doc", "clinician")
    store(box.port, dicom_file(tmp_path, PatientID="P-1"))
    doc = visitor(box, "doc")
    patient_page(doc, "P-1", "Revision 1")
    review = doc.patient_path("P-1").replace("patients", "review")
    assert doc.post(review, revision=1, right_dr="proliferative", right_dme="absent").ok
    broker.wait_for("result/study", revision=2, outcome="refer")

    box.boot(released=True)
    doc = visitor(box, "doc")
    patient_page(doc, "P-1", "Refer within 1 month")
    assert doc.post(doc.patient_path("P-1") + "/notes", absent="left").ok
    broker.wait_for("result/study", revision=3)

    box.boot(released=False)
    broker.wait_for("result/study", revision=4, outcome="refer", within_months=1, decided_by="clinician")
    assert "ID P-1" in words(visitor(box, "doc").get("/lists/referred"))
