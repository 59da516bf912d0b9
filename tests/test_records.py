"""Accounts, the audit log, commands and corrections outlast the index."""

import pytest
from harness.archives import Archive
from harness.box import Box
from harness.broker import Broker
from harness.camera import dicom_file, store
from harness.destinations import wait_for_fault
from harness.modality import Modality
from harness.processes import run
from harness.records import Commander, correct_eye, overwrite, patient_page, remove_index, visitor
from harness.web import signed_in, words


@pytest.mark.parametrize("also_damaged", [None, "records.sqlite"])
def test_records_outlast_a_power_cut_that_takes_the_index(launch, tmp_path, also_damaged):
    broker = launch(Broker)
    fleet = Commander(broker)
    box = launch(Box, mqtt=fleet.mqtt)
    eva = signed_in(box, "eva", "engineer")
    first, second = (dicom_file(tmp_path, PatientID=f"P-{n}", StudyInstanceUID=f"1.{n}") for n in (1, 2))
    assert store(box.port, first, second) == [0, 0]
    patient_page(eva, "P-2", "Revision 1")
    correct_eye(eva, "P-2", "left")
    patient_page(eva, "P-2", "Revision 2")
    eva.post(eva.patient_path("P-2") + "/notes", absent="right")
    broker.wait_for("result/study", study_instance_uid="1.2", revision=3)
    assert fleet.was_run("once")

    box.kill()
    remove_index(box)
    if also_damaged:
        overwrite(box.data_dir / also_damaged)
    # The other patient's files go too, so that every row id changes.
    for path in box.stored_files():
        if b"P-1" in path.read_bytes():
            path.unlink()
    box.start()

    eva = visitor(box, "eva")
    assert not fleet.was_run("once") and fleet.was_run("another")
    eyes = broker.wait_for("result/study", study_instance_uid="1.2", revision=4)["eyes"]
    assert (eyes["left"]["state"], eyes["right"]["state"]) == ("retake", "absent")
    log = eva.get("/audit")
    assert "eva 127.0.0.1 Corrected an eye ID P-2" in words(log)
    assert f'href="{eva.patient_path("P-2")}"' in log.text
    if also_damaged:
        wait_for_fault(box, "records", "restored with nothing lost")
    else:
        assert "records" not in box.faults()


def test_damage_to_both_files_under_a_running_box_is_mended_and_stops_no_image(launch, tmp_path):
    box = launch(Box)
    signed_in(box, "eva")
    for name in ["records.sqlite", "records-backup.sqlite"]:
        overwrite(box.data_dir / name)
    assert store(box.port, dicom_file(tmp_path)) == [0]
    wait_for_fault(box, "records", "restored with nothing lost")
    box.stop()
    remove_index(box)
    assert box.cli("account", "list").stdout == "eva\toperator\n"


def test_queries_and_retrievals_are_audited_and_polling_counts_once(launch, tmp_path):
    camera, viewer = Modality(), launch(Archive)
    peers = [camera.peer, {"ae_title": "VIEWER", "address": f"127.0.0.1:{viewer.port}"}]
    box = launch(Box, peer=peers, study={"settle": "1h"})
    store(box.port, *(dicom_file(tmp_path, PatientID=f"Q-{n}", StudyInstanceUID=f"1.{n}") for n in (1, 1, 2)))

    def ask(program, key, *more):
        options = ["-S", "-aet", "VIEWER", "-aec", "FUNDUSGATE", "-k", "QueryRetrieveLevel=STUDY", "-k", key]
        run(program, *options, *more, "127.0.0.1", box.port, check=False)

    for minute in range(10):
        camera.worklist(box.port, {"ScheduledProcedureStepStartTime": f"100{minute}-"})
    ask("findscu", "PatientName=<b>Made*")
    ask("getscu", "StudyInstanceUID=1.1", "-od", tmp_path)
    ask("movescu", "StudyInstanceUID=1.1\\1.2", "-aem", "VIEWER")
    ask("movescu", "StudyInstanceUID=1.1", "-aem", "NOBODY")

    page = signed_in(box, "eva", "engineer").get("/audit")
    for entry in [
        "CAMERA 127.0.0.1 Read the worklist (C-FIND)",
        "VIEWER 127.0.0.1 Searched by DICOM (C-FIND) level STUDY, name <b>Made*",
        "VIEWER 127.0.0.1 Retrieved images (C-GET) ID Q-1 × 2",
        "VIEWER 127.0.0.1 Had images sent (C-MOVE) ID Q-1 × 2 → VIEWER",
        "VIEWER 127.0.0.1 Had images sent (C-MOVE) ID Q-2 × 1 → VIEWER",
        "VIEWER 127.0.0.1 Was refused a DICOM request C-MOVE",
    ]:
        assert words(page).count(entry) == 1, entry
    assert "Made" not in box.log()
