"""From a camera's file to the archive and the broker."""

import json
import re
import threading
from types import SimpleNamespace

import pytest
from harness.archives import Archive, Orthanc
from harness.box import Box, fundusgate
from harness.broker import Broker
from harness.camera import associate, data_set, dicom_file, header, store, uid_of
from harness.processes import wait_for
from PIL import Image
from pydicom.uid import generate_uid


@pytest.fixture(scope="module")
def clinic(launch_for_module):
    archive, orthanc, broker = (launch_for_module(kind) for kind in (Archive, Orthanc, Broker))
    destinations = [{"name": "exact", "url": archive.url}, {"name": "orthanc", "url": orthanc.url}]
    box = launch_for_module(Box, destination=destinations, mqtt={"url": broker.url}, study={"settle": "3s"})
    return SimpleNamespace(archive=archive, orthanc=orthanc, broker=broker, box=box)


@pytest.fixture(scope="module")
def results(clinic, camera_files):
    """Sends every maker's file, and gives the published result for each."""
    assert store(clinic.box.port, *(each["path"] for each in camera_files)) == [0] * 22
    return {
        each["file"]: clinic.broker.wait_for("result/image", sop_instance_uid=each["sop_instance_uid"])
        for each in camera_files
    }


def test_every_makers_file_is_stored_and_forwarded_byte_for_byte(clinic, camera_files, results):
    stored = {uid_of(path): path for path in clinic.box.stored_files()}
    wait_for(
        lambda: {each["sop_instance_uid"] for each in camera_files} <= set(clinic.orthanc.instances()),
        "Orthanc",
    )
    for each in camera_files:
        uid, sent = each["sop_instance_uid"], data_set(each["path"])
        forwarded = clinic.archive.wait_for(uid)
        assert forwarded.syntax == header(each["path"]).file_meta.TransferSyntaxUID, each["file"]
        identical = forwarded.data == sent == data_set(stored[uid])
        assert identical, each["file"]


def test_every_makers_file_gets_its_expected_result(shared, camera_files, results, tmp_path):
    # JPEG decoders differ by a level here and there, so the reference is the decoded photograph.
    Image.open(shared / "data/originals/test_IDRiD_009.jpg").save(tmp_path / "pixels.tiff")
    photograph = json.loads(fundusgate("grade", "--json", tmp_path / "pixels.tiff").stdout)
    for each in camera_files:
        result = results[each["file"]]
        assert each["status"] in (None, result["status"]), (each["file"], result)
        assert each["eye"] in (None, result["eye"]), (each["file"], result)
        assert each["reason"] in (None, *result["reasons"]), (each["file"], result)
        if each["picture"]:
            tolerance = {"exact": 0.001, "close": 0.05}[each["picture"]]
            assert result["scores"] == pytest.approx(photograph["scores"], abs=tolerance), each["file"]


def test_no_identity_is_published_or_logged(clinic, camera_files, results):
    headers = [header(each["path"]) for each in camera_files]
    for each in headers:
        clinic.broker.wait_for("result/study", study_instance_uid=each.StudyInstanceUID)
    bodies = [json.dumps(json.loads(message.payload), ensure_ascii=False) for message in clinic.broker.heard]
    everything = "\n".join([*bodies, *(message.topic for message in clinic.broker.heard), clinic.box.log()])
    names = {part for each in camera_files for part in re.split(r"[\^=]", each["patient_name"])} - {"Patient"}
    identities = names | {each.PatientID for each in headers} | {"19610417", "1961-04-17", "20150309"}
    assert [identity for identity in identities if identity in everything] == []


def test_a_resent_image_gets_no_second_result(clinic, tmp_path):
    first, marker = dicom_file(tmp_path), dicom_file(tmp_path)
    for path in (first, first, marker):
        clinic.box.send(path)
    clinic.broker.wait_for("result/image", sop_instance_uid=uid_of(marker))
    assert len(clinic.broker.messages("result/image", sop_instance_uid=uid_of(first))) == 1


@pytest.mark.parametrize(
    ("outcome", "months", "shots"),
    [
        ("rescreen", None, [("healthy", "R", {}), ("healthy", "L", {})]),
        ("refer", 1, [("diseased", "R", {}), ("healthy", "L", {})]),
        ("retake", None, [("healthy", "R", {}), ("blurred", "L", {}), ("blurred", "L", {})]),
        ("refer_ungradable", 3, [("blurred", "L", {}), ("more blurred", "L", {})]),
        ("review", None, [("healthy", "R", {"HorizontalFieldOfView": 30.0}), ("healthy", "L", {})]),
        ("review", None, [("healthy", "R", {}), ("healthy", "R", {"ImageLaterality": "L"})]),
        ("incomplete", None, [("healthy", "R", {})]),
        ("not_screened", None, [("healthy", "R", {"PregnancyStatus": 3})]),
    ],
)
def test_each_outcome_is_reached(clinic, photographs, tmp_path, outcome, months, shots):
    def picture(kind, eye):
        return (
            photographs.blurred(eye, radius=26) if kind == "more blurred" else getattr(photographs, kind)(eye)
        )

    study = generate_uid()
    files = [
        dicom_file(
            tmp_path,
            picture(kind, eye),
            jpeg=True,
            **{"StudyInstanceUID": study, "PatientID": study[-12:], "ImageLaterality": eye} | tags,
        )
        for kind, eye, tags in shots
    ]
    clinic.box.send(*files)
    last = clinic.broker.wait_for("result/image", sop_instance_uid=uid_of(files[-1]))

    def final():
        # On a slow machine the study may settle between two images, too.
        revisions = clinic.broker.messages("result/study", study_instance_uid=study)
        return [each for each in revisions if each["time"] >= last["time"]]

    result = wait_for(final, "the study's result")[-1]
    assert (result["outcome"], result["within_months"]) == (outcome, months), result


def test_a_later_image_gives_the_next_revision(clinic, photographs, tmp_path):
    study = generate_uid()
    for revision, eye, outcome in [(1, "R", "incomplete"), (2, "L", "rescreen")]:
        clinic.box.send(
            dicom_file(tmp_path, photographs.healthy(eye), StudyInstanceUID=study, ImageLaterality=eye)
        )
        assert (
            clinic.broker.wait_for("result/study", study_instance_uid=study, revision=revision)["outcome"]
            == outcome
        )


def test_sigkill_with_upstream_down_loses_nothing_acknowledged(launch, photographs, tmp_path):
    archive, broker = launch(Archive, start=False), launch(Broker, start=False)
    box = launch(Box, destination=[{"name": "pacs", "url": archive.url}], mqtt={"url": broker.url})
    acknowledged = []

    def send(association, files):
        for path in files:
            if not association.is_established or association.send_c_store(path).get("Status") != 0:
                return
            acknowledged.append(path)

    for kill_after in (1, 3, 6):
        files = [dicom_file(tmp_path, photographs.healthy().reduce(2)) for _ in range(4)]
        # The last is large, so that the kill finds it on its way.
        files[kill_after - len(acknowledged) :] = [
            dicom_file(tmp_path, photographs.healthy().resize((7000, 5000)))
        ]
        camera = threading.Thread(target=send, args=(associate(box.port, files), files))
        camera.start()
        while camera.is_alive() and not (
            len(acknowledged) >= kill_after and any((box.data_dir / "scratch").iterdir())
        ):
            camera.join(0.002)
        box.kill()
        camera.join()
        box.start()

    assert len(acknowledged) >= 6
    assert not archive.received
    archive.start()
    broker.start()
    for path in acknowledged:
        identical = archive.wait_for(uid_of(path)).data == data_set(path)
        assert identical
        assert broker.wait_for("result/image", sop_instance_uid=uid_of(path))["status"] != "not_graded"
        broker.wait_for("result/study", study_instance_uid=header(path).StudyInstanceUID)
    assert box.stop() == 0
    assert not list((box.data_dir / "scratch").iterdir())
