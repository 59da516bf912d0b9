"""Each maker's whole visit, and the procedure steps and commitments in it."""

from dataclasses import dataclass

import pytest
import requests
from harness.archives import Archive, Orthanc
from harness.box import Box
from harness.broker import Broker
from harness.camera import OP8, data_set, dicom_file, header, store, uid_of
from harness.modality import Commitment, Modality, Steps, Worklist, references
from harness.processes import PATIENCE, wait_for
from harness.ris import Ris, dataset, day, order
from pydicom.uid import ExplicitVRBigEndian as BIG
from pydicom.uid import ExplicitVRLittleEndian as EXPLICIT
from pydicom.uid import ImplicitVRLittleEndian as IMPLICIT
from pydicom.uid import JPEGBaseline8Bit, JPEGLossless, JPEGLosslessSV1, generate_uid
from pynetdicom import evt
from pynetdicom.sop_class import (
    PatientRootQueryRetrieveInformationModelFind,
    StorageCommitmentPushModelInstance,
    Verification,
)

VL, SC, OCT, PDF, WIDE = (
    f"1.2.840.10008.5.1.4.1.1.{end}" for end in ["77.1.4", "7", "77.1.5.4", "104.1", "77.1.5.5"]
)
NEVER = {"settle": "1h"}


@dataclass
class Maker:
    file: str
    classes: list
    storage_syntaxes: list
    other_syntaxes: list
    charset: object = None
    echoes: bool = True
    commits: bool = True


MAKERS = {
    "CANON_CF": Maker(
        "canon-op-katakana.dcm",
        [OP8, VL, SC],
        [IMPLICIT, JPEGBaseline8Bit, JPEGLossless, JPEGLosslessSV1],
        [IMPLICIT, EXPLICIT, BIG],
        charset=["ISO 2022 IR 13", "ISO 2022 IR 87"],
        commits=False,
    ),
    "TOPCON": Maker(
        "topcon-op-big-endian.dcm",
        [OP8, SC, PDF],
        [IMPLICIT, EXPLICIT, BIG, JPEGBaseline8Bit, JPEGLossless],
        [IMPLICIT],
    ),
    "NIDEK": Maker(
        "nidek-op-kanji.dcm",
        [OP8, VL, SC, OCT, PDF],
        [IMPLICIT, EXPLICIT, JPEGBaseline8Bit],
        [IMPLICIT],
        charset=["ISO 2022 IR 6", "ISO 2022 IR 87"],
        echoes=False,
    ),
    # No statement says what this one proposes, so it is given the least that its file needs.
    "OPTOS": Maker("optos-widefield.dcm", [WIDE], [JPEGBaseline8Bit], [IMPLICIT]),
}


def visit(box, camera, maker, file):
    """Returns the procedure step's UID."""
    patient = header(file)
    if maker.echoes:
        with camera.association(box.port, Verification) as association:
            assert association.send_c_echo().Status == 0
    keys = {"PatientID": patient.PatientID} | (
        {"SpecificCharacterSet": maker.charset} if maker.charset else {}
    )
    (item,) = camera.worklist(box.port, {"ScheduledProcedureStepStartDate": day()}, **keys)
    assert (item.PatientName, item.StudyInstanceUID) == (patient.PatientName, patient.StudyInstanceUID)

    step = camera.begin_step(box.port, item)
    contexts = [(each, syntax) for each in maker.classes for syntax in maker.storage_syntaxes]
    with camera.association(box.port, contexts=contexts) as association:
        assert not association.rejected_contexts
        assert association.send_c_store(file).Status == 0
    camera.end_step(box.port, step, [file])
    if maker.commits:
        report = camera.report(camera.ask_commitment(box.port, references([file])))
        assert (report["event"], report["committed"]) == (1, [patient.SOPInstanceUID])
    return step


@pytest.mark.parametrize("upstream", ["up", "down"])
def test_each_makers_visit(launch, camera_files, upstream):
    paths = {each["file"]: each["path"] for each in camera_files}
    files = {title: paths[maker.file] for title, maker in MAKERS.items()}
    cameras = {
        title: launch(Modality, title=title, syntaxes=MAKERS[title].other_syntaxes) for title in MAKERS
    }
    orders = [
        order(each.PatientID, PatientName=str(each.PatientName), StudyInstanceUID=each.StudyInstanceUID)
        for each in map(header, files.values())
    ]
    cameras["NIDEK"].peer["commitment_report"] = "new_association"
    ris, archive, broker = launch(Ris, orders=orders), launch(Archive), launch(Broker)
    box = launch(
        Box,
        study=NEVER,
        peer=[camera.peer for camera in cameras.values()],
        worklist={"url": ris.url, "timeout": "2m"},
        mpps={"url": ris.url},
        destination=[{"name": "pacs", "url": archive.url}],
        mqtt={"url": broker.url},
    )
    box.wait_for_log("worklist: working")
    if upstream == "down":
        ris.stop(), archive.stop(), broker.stop()

    steps = [visit(box, cameras[title], maker, files[title]) for title, maker in MAKERS.items()]
    assert box.log().count("from upstream" if upstream == "up" else "from the box's copy") == len(MAKERS)
    lookup = dataset(QueryRetrieveLevel="PATIENT", PatientID=orders[1].PatientID, PatientName="")
    (found,) = cameras["TOPCON"].find(box.port, PatientRootQueryRetrieveInformationModelFind, lookup)
    assert found.PatientName == orders[1].PatientName

    if upstream == "down":
        box.kill(), ris.start(), archive.start(), broker.start(), box.start()
    for file in files.values():
        assert archive.wait_for(uid_of(file)).data == data_set(file)
        broker.wait_for("result/study", study_instance_uid=header(file).StudyInstanceUID)
    wait_for(lambda: len(ris.steps) == 2 * len(steps), "the relayed steps")
    assert [each[:2] for each in ris.steps] == [(kind, uid) for uid in steps for kind in ["create", "set"]]
    assert ris.steps[0][2].PatientID == orders[0].PatientID
    assert not any(each.PatientID in box.log() for each in orders)


@pytest.fixture(scope="module")
def camera(launch_for_module):
    return launch_for_module(Modality)


@pytest.fixture(scope="module")
def box(launch_for_module, camera):
    return launch_for_module(Box, study=NEVER, peer=[camera.peer])


def test_procedure_steps_get_the_standards_statuses(box, camera):
    uid = generate_uid()
    for kind, state, status in [
        ("set", "COMPLETED", 0x0112),
        ("create", None, 0x0120),
        ("create", "", 0x0121),
        ("create", "COMPLETED", 0x0106),
        ("create", "IN PROGRESS", 0),
        ("create", "IN PROGRESS", 0x0111),
        ("set", None, 0),
        ("set", "PAUSED", 0x0106),
        ("set", "DISCONTINUED", 0),
        ("set", "COMPLETED", 0x0110),
    ]:
        attributes = {} if state is None else {"PerformedProcedureStepStatus": state}
        response = camera.step(box.port, kind, uid, PatientID="P1", **attributes)
        assert response.Status == status, (kind, state)
    assert response.ErrorID == 0xA710


def test_a_step_without_a_uid_is_given_one(box, camera):
    responses = []
    handlers = [(evt.EVT_DIMSE_RECV, lambda event: responses.append(event.message.command_set))]
    with camera.association(box.port, Steps, handlers=handlers) as association:
        association.send_n_create(dataset(PerformedProcedureStepStatus="IN PROGRESS"), Steps)
    camera.end_step(box.port, responses[0].AffectedSOPInstanceUID)


def test_a_step_that_ends_before_its_images_are_sent_settles_with_the_last(box, camera, tmp_path):
    item = order("EARLY")
    files = [dicom_file(tmp_path, PatientID="EARLY", StudyInstanceUID=item.StudyInstanceUID) for _ in "RL"]
    camera.end_step(box.port, camera.begin_step(box.port, item), files)
    store(box.port, *files)
    box.wait_for_log("settled at revision 1")


def test_a_step_settles_every_study_it_names_even_without_a_patient_id(launch, camera, tmp_path):
    box, studies = launch(Box, study=NEVER), [generate_uid(), generate_uid()]
    uid, named = generate_uid(), [dataset(StudyInstanceUID=each) for each in studies]
    begun = {"PerformedProcedureStepStatus": "IN PROGRESS", "ScheduledStepAttributesSequence": named}
    camera.step(box.port, "create", uid, PatientID="", **begun)
    store(box.port, *(dicom_file(tmp_path, StudyInstanceUID=each) for each in studies))
    series = [
        dataset(ReferencedNonImageCompositeSOPInstanceSequence=references([late := dicom_file(tmp_path)]))
    ]
    camera.step(
        box.port, "set", uid, PerformedProcedureStepStatus="COMPLETED", PerformedSeriesSequence=series
    )
    store(box.port, late)
    wait_for(lambda: box.log().count("settled at revision 1") == 3, "all three studies")


def test_a_step_that_upstream_refuses_holds_up_no_other(launch, camera):
    statuses = {}
    ris = launch(Ris, start=False, answer=lambda kind, uid: statuses.get(uid, 0))
    box = launch(Box, peer=[camera.peer], mpps={"url": ris.url})
    later, never, taken = steps = [camera.begin_step(box.port, order("P1")) for _ in range(3)]
    for step in steps:
        camera.end_step(box.port, step)
    statuses |= {later: 0x0213, never: 0x0106}
    # The restart also ends the long pause that the outage has led to.
    box.kill(), ris.start(), box.start()
    wait_for(lambda: len(ris.steps) == 2, "the step that is taken")
    statuses.clear()
    wait_for(lambda: len(ris.steps) == 4 and "mpps" not in box.faults(), "the postponed step")
    assert [each[:2] for each in ris.steps] == [
        (kind, uid) for uid in (taken, later) for kind in ("create", "set")
    ]
    assert "status 0106" in box.log() and box.status()["parked_steps"] == 1
    box.cli("retry")
    wait_for(lambda: len(ris.steps) == 6, "the parked step")
    assert [each[:2] for each in ris.steps[4:]] == [("create", never), ("set", never)]


def test_a_step_that_makes_upstream_abort_holds_up_no_other(launch, camera):
    def answer(kind, uid):
        if uid != fatal:
            return 0
        for association in ris.ae.active_associations:
            association.abort()
        return 0x0110

    ris = launch(Ris, start=False, answer=answer)
    box = launch(Box, peer=[camera.peer], mpps={"url": ris.url})
    fatal, sound = (camera.begin_step(box.port, order("P1")) for _ in range(2))
    ris.start()
    assert wait_for(lambda: ris.steps, "the sound step")[0][1] == sound


def test_only_what_matches_its_checksum_is_committed(box, camera, tmp_path):
    good, damaged, misnamed, unsent = files = [dicom_file(tmp_path) for _ in range(4)]
    store(box.port, good, damaged, misnamed)
    (stored,) = (path for path in box.stored_files() if uid_of(path) == uid_of(damaged))
    stored.write_bytes(stored.read_bytes()[:-1] + b"\xff")
    instances = references(files)
    instances[2].ReferencedSOPClassUID = SC
    assert camera.report(camera.ask_commitment(box.port, instances, stay=True)) == {
        "event": 2,
        "called_back": False,
        "committed": [uid_of(good)],
        "failed": {uid_of(damaged): 0x0110, uid_of(misnamed): 0x0119, uid_of(unsent): 0x0112},
    }
    box.wait_for_log("no longer match their checksums")


def test_malformed_commitment_requests_are_refused(box, camera, tmp_path):
    whole = dataset(TransactionUID="1.2", ReferencedSOPSequence=references([dicom_file(tmp_path)]))
    with camera.association(box.port, Commitment) as association:
        for request, action, instance, status in [
            (whole, 2, StorageCommitmentPushModelInstance, 0x0123),
            (whole, 1, "1.2.3", 0x0112),
            (dataset(TransactionUID="1.2"), 1, StorageCommitmentPushModelInstance, 0x0115),
        ]:
            assert association.send_n_action(request, action, Commitment, instance)[0].Status == status


def test_a_report_waits_for_the_archive_and_the_camera_across_a_restart(launch, tmp_path):
    camera, archive = launch(Modality), launch(Archive, start=False)
    box = launch(
        Box,
        dicom={"commit_after_archive": True},
        peer=[camera.peer],
        destination=[{"name": "pacs", "url": archive.url}],
    )
    file, unsent = dicom_file(tmp_path), dicom_file(tmp_path)
    store(box.port, file)
    waiting = camera.ask_commitment(box.port, references([file]))
    # Reports go in turn, so the first has been passed over once the second is here.
    camera.report(camera.ask_commitment(box.port, references([unsent])))
    assert waiting not in camera.reports

    camera.stop(), archive.start()
    assert "report is waiting" in wait_for(lambda: box.faults().get("peer/CAMERA"), "the fault in the status")
    box.kill(), camera.start(), box.start()
    assert camera.report(waiting) == {
        "event": 1,
        "called_back": True,
        "committed": [uid_of(file)],
        "failed": {},
    }


def test_orthanc_as_the_sender_gets_its_commitment(launch, tmp_path):
    box, file = launch(Box, start=False), dicom_file(tmp_path)
    sender = launch(Orthanc, DicomModalities={"box": ["FUNDUSGATE", "127.0.0.1", box.port]})
    box.configure(peer=[{"ae_title": "ORTHANC", "address": f"127.0.0.1:{sender.port}"}])
    box.start()
    instance = requests.post(f"{sender.http}/instances", file.read_bytes(), timeout=PATIENCE).json()["ID"]
    job = {"Resources": [instance], "StorageCommitment": True}
    sent = requests.post(f"{sender.http}/modalities/box/store", json=job, timeout=PATIENCE).json()
    report = f"/storage-commitment/{sent['StorageCommitmentTransactionUID']}"
    wait_for(lambda: sender.get(report).json()["Status"] == "Success", "Orthanc to have the report")


def test_an_archive_that_is_no_peer_may_bring_reports_and_nothing_else(launch, camera, tmp_path):
    archive = Modality(title="PACS")
    destination = {"name": "pacs", "url": f"dicom://PACS@127.0.0.1:{archive.port}", "commitment": True}
    box = launch(Box, peer=[camera.peer], destination=[destination])
    message = dataset(TransactionUID="1.2.3", ReferencedSOPSequence=references([dicom_file(tmp_path)]))
    about = (message, 1, Commitment, StorageCommitmentPushModelInstance)
    with archive.association(box.port, Commitment, Steps, OP8, Worklist) as association:
        assert [each.abstract_syntax for each in association.accepted_contexts] == [Commitment]
        assert association.send_n_event_report(*about)[0].Status == 0
        assert association.send_n_action(*about)[0].Status == 0x0124
    with camera.association(box.port, Commitment) as association:
        assert association.send_n_event_report(*about)[0].Status == 0x0124


def test_the_doctor_tries_the_worklist_mpps_and_the_way_back_to_each_peer(launch, camera):
    ris, absent = launch(Ris, orders=[order("P1")]), Modality(title="ABSENT")
    upstream = {"url": ris.url}
    box = launch(Box, start=False, peer=[camera.peer, absent.peer], worklist=upstream, mpps=upstream)
    said = box.cli("doctor", check=False).stdout
    for expected in ["7 days ahead: 1", "accepted an association", "ABSENT: cannot connect"]:
        assert expected in said
    assert "ok      mpps" in said
    box.configure(mpps={"url": launch(Archive).url})
    assert "takes no procedure steps" in box.cli("doctor", check=False).stdout
