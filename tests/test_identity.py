"""No name that a sender plants reaches MQTT, the log, metrics, status or the support bundle."""

import json
import re
import struct
from contextlib import closing

import pytest
import requests
from harness.archives import Archive
from harness.box import Box
from harness.broker import Broker
from harness.camera import OP8, data_set, dicom_file, store
from harness.destinations import StowServer, wait_for_queue
from harness.modality import Modality
from harness.processes import PATIENCE, run, wait_for
from harness.raw import Raw
from harness.records import Commander
from harness.released import TwoSlotBox
from harness.ris import Ris, dataset
from harness.web import web_url

pytestmark = pytest.mark.filterwarnings("ignore::UserWarning")

NAME = "Quixote^Zed"
TOKEN = "a-token-made-up-for-tests"
UID = re.compile(r"(?=.{1,64}$)\d+(\.\d+)+")
# Every text that the box reads from an object.
TEXTS = {
    (0x08, 0x05): "CS", (0x08, 0x08): "CS", (0x08, 0x20): "DA", (0x08, 0x30): "TM", (0x08, 0x50): "SH",
    (0x08, 0x60): "CS", (0x08, 0x70): "LO", (0x08, 0x90): "PN", (0x08, 0x1030): "LO", (0x08, 0x103E): "LO",
    (0x08, 0x1090): "LO", (0x10, 0x10): "PN", (0x10, 0x20): "LO", (0x10, 0x21): "LO", (0x10, 0x30): "DA",
    (0x10, 0x40): "CS", (0x10, 0x1010): "AS", (0x20, 0x0D): "UI", (0x20, 0x0E): "UI", (0x20, 0x10): "SH",
    (0x20, 0x11): "IS", (0x20, 0x13): "IS", (0x20, 0x62): "CS", (0x28, 0x04): "CS", (0x28, 0x08): "IS",
    (0x28, 0x301): "CS",
}  # fmt: skip


def raw_image(instance, sop_class=OP8, texts=(), pixels=bytes(768)):
    """A data set in explicit VR, with values that pydicom would refuse to write."""
    values = {(0x08, 0x16): ("UI", sop_class), (0x08, 0x18): ("UI", instance), (0x28, 0x04): ("CS", "RGB")}
    values |= {tag: (TEXTS[tag], value) for tag, value in dict(texts).items()}
    values = {tag: (vr, value.encode()) for tag, (vr, value) in values.items()}
    for element, number in {2: 3, 0x10: 16, 0x11: 16, 0x100: 8, 0x101: 8, 0x102: 7}.items():
        values[0x28, element] = ("US", struct.pack("<H", number))
    encoded = b""
    for tag, (vr, value) in sorted(values.items()):
        value += b"\0" * (len(value) % 2)
        encoded += struct.pack("<HH2sH", *tag, vr.encode(), len(value)) + value
    return encoded + struct.pack("<HH2s2xI", 0x7FE0, 0x10, b"OB", len(pixels)) + pixels


def send(box, instance, sop_class=OP8, **contents):
    data = raw_image(instance, sop_class, **contents)
    with closing(Raw(box.port).associate(sop_class)) as camera:
        assert camera.command(instance, sop_class).finish(data) == 0, instance
    return data


def upload(box, instance, syntax):
    """By STOW-RS, as C-STORE agrees on a transfer syntax first."""
    data, syntax = raw_image(instance), syntax.encode().ljust(12, b"\0")
    meta = struct.pack("<HH2sH", 2, 0x10, b"UI", len(syntax)) + syntax
    file = bytes(128) + b"DICM" + struct.pack("<HH2sHI", 2, 0, b"UL", 4, len(meta)) + meta + data
    headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/dicom"}
    assert requests.post(f"{web_url(box)}/dicomweb/studies", file, headers=headers, timeout=PATIENCE).ok
    return data


def assert_nameless(box, broker, fleet):
    bundle = fleet.send("bundle", action="support_bundle")
    assert bundle["state"] == "done" and bundle["result"]["warnings"]
    wait_for(lambda: box.status()["messages"]["waiting"] == 0, "the results")
    for place, text in {
        "MQTT": "\n".join(each.topic + each.payload.decode() for each in list(broker.heard)),
        "the log": box.log(),
        "metrics": requests.get(web_url(box) + "/metrics", timeout=PATIENCE).text,
        "status": box.cli("status").stdout + box.cli("status", "--json").stdout,
    }.items():
        assert text and not re.findall("(?i).{0,150}quixote", text), place


def test_a_name_in_any_part_of_an_object_stays_on_the_box(launch, tmp_path):
    broker, archive, cloud = launch(Broker), launch(Archive, classes=[OP8]), launch(StowServer)
    fleet = Commander(broker)
    destinations = [
        {"name": "pacs", "url": archive.url, "reports": []},
        {"name": "cloud", "url": cloud.url, "reports": []},
        {"name": "research", "url": archive.url, "reports": [], "deidentify": "basic"},
    ]
    (tmp_path / "token").write_text(TOKEN)
    box = launch(Box, mqtt=fleet.mqtt, destination=destinations, web={"token_file": tmp_path / "token"})
    sent = [send(box, f"1.9.{n}", texts={tag: NAME}) for n, tag in enumerate(TEXTS)]
    sent += [
        send(box, f"{NAME}1"),
        send(box, f"1.2.{NAME}." + "9" * 300),
        send(box, f"{NAME}é", texts={(0x08, 0x05): "ISO_IR 192"}),
        send(box, "1.8.1", sop_class=NAME),
        upload(box, "1.8.2", syntax=NAME),
        send(box, "1.8.3", pixels=NAME.encode() * 2),
    ]
    wait_for(lambda: len(broker.messages("result/study")) >= len(sent), "every study")
    images = broker.messages("result/image")
    assert len({each["sop_instance_uid"] for each in images}) == len(sent)
    assert all(
        UID.fullmatch(each[key]) for each in images for key in ["sop_instance_uid", "study_instance_uid"]
    )
    wait_for(
        lambda: all(any(data in post.body for post in list(cloud.posts)) for data in sent), "every object"
    )
    assert archive.wait_for(f"{NAME}1").data == sent[len(TEXTS)]
    wait_for(lambda: box.queue("pacs")["parked"] >= 2, "the objects that the archive cannot take")
    assert_nameless(box, broker, fleet)


def test_a_name_in_any_part_of_a_request_stays_on_the_box(launch, tmp_path):
    broker, ris, camera = launch(Broker), launch(Ris, answer=lambda *_: 0x0106), Modality(title=NAME)
    fleet = Commander(broker)
    (tmp_path / "token").write_text(TOKEN)
    box = launch(Box, mqtt=fleet.mqtt, mpps={"url": ris.url}, web={"token_file": tmp_path / "token"})

    for title in [NAME, "Zed Quixote", "CANON_CR2"]:
        assert store(box.port, dicom_file(tmp_path), calling=title) == [0]
    step = {"ScheduledStepAttributesSequence": [dataset(StudyInstanceUID=NAME)], "PatientID": NAME}
    for kind, status in [
        ("create", NAME),
        ("create", "IN PROGRESS"),
        ("create", "IN PROGRESS"),
        ("set", NAME),
    ]:
        camera.step(box.port, kind, NAME, PerformedProcedureStepStatus=status, **step)
    box.wait_for_log("parked")
    asked = [dataset(ReferencedSOPClassUID=NAME, ReferencedSOPInstanceUID=NAME)]
    assert (
        NAME in camera.report(camera.ask_commitment(box.port, asked, stay=True, transaction=NAME))["failed"]
    )

    uids = {"00080016": {"vr": "UI", "Value": [OP8]}, "00080018": {"vr": "UI", "Value": [NAME]}}
    for kind, body in [
        ("application/dicom", NAME),
        ("application/dicom+json", json.dumps([{NAME: {"vr": NAME}}])),
        ("application/dicom+json", json.dumps([uids | {"00280010": {"vr": "US", "Value": [NAME]}}])),
        ("application/dicom+json", json.dumps([uids | {"7FE00010": {"vr": "OB", "BulkDataURI": NAME}}])),
        ("application/dicom+xml", f"<NativeDicomModel><Quixote tag='&Quixote;'></{NAME}>"),
        (NAME, NAME),
    ]:
        headers = {"Authorization": f"Bearer {TOKEN}", "User-Agent": NAME}
        headers["Content-Type"] = f'multipart/related; type="{kind}"; boundary=Quixote'
        parts = (
            f"--Quixote\r\nContent-Type: {kind}\r\nContent-Location: {NAME}\r\n\r\n{body}\r\n--Quixote--\r\n"
        )
        requests.post(f"{web_url(box)}/dicomweb/studies/{NAME}", parts, headers=headers, timeout=PATIENCE)
    assert box.log().count("was not stored in full") == 6

    box.configure(peer=[{"ae_title": "OUR VIEWER", "address": "127.0.0.1"}])
    box.reload()
    wait_for(lambda: box.log().count("listening for DICOM") == 2, "the reload")
    assert store(box.port, dicom_file(tmp_path), calling="OUR VIEWER") == [0]
    keys = ["-S", "-k", "QueryRetrieveLevel=STUDY", "-k", f"StudyInstanceUID={NAME}"]
    for program, calling, called, *more in [
        ("echoscu", NAME, "FUNDUSGATE"),
        ("echoscu", "OUR VIEWER", NAME),
        ("movescu", "OUR VIEWER", "FUNDUSGATE", *keys, "-aem", NAME),
        ("findscu", "OUR VIEWER", "FUNDUSGATE", "-S", "-k", f"QueryRetrieveLevel={NAME}"),
        (
            "findscu",
            "OUR VIEWER",
            "FUNDUSGATE",
            *keys,
            "-k",
            f"StudyDate={NAME}",
            "-k",
            f"SpecificCharacterSet={NAME}",
        ),
    ]:
        run(program, "-aet", calling, "-aec", called, *more, "127.0.0.1", box.port, check=False)
    assert box.log().count("rejected") == 2 and "refused C-MOVE" in box.log()

    wait_for(lambda: len(broker.messages("result/image")) >= 4, "the results")
    cameras = {each["camera"] for each in broker.messages("result/image")}
    assert len(cameras) == 4 and {"CANON_CR2", "OUR VIEWER"} < cameras
    assert_nameless(box, broker, fleet)


def test_names_that_the_released_firmware_queued_stay_on_the_box(launch, tmp_path):
    broker = launch(Broker, start=False)
    box = launch(TwoSlotBox, start=False, mqtt={"url": broker.url}).boot(released=True)
    store(box.port, dicom_file(tmp_path, StudyInstanceUID=NAME), calling=NAME)
    box.wait_for_log("settled")
    box.stop()
    broker.start()
    box.boot(released=False)
    broker.wait_for("result/study")
    camera = broker.wait_for("result/image")["camera"]
    assert [each["name"] for each in broker.wait_for("health")["cameras"]] == [camera]
    assert not any(b"Quixote" in each.payload for each in list(broker.heard))


def test_a_stand_in_is_stable_and_commands_take_it(launch, tmp_path, photographs):
    broker, archive = launch(Broker), launch(Archive)
    fleet = Commander(broker)
    box = launch(Box, mqtt=fleet.mqtt, destination=[{"name": "pacs", "url": archive.url, "reports": []}])
    irregular = "1.2.392.200036.0099.007"
    photograph = dicom_file(
        tmp_path, photographs.diseased(), jpeg=True, StudyInstanceUID=NAME, SOPInstanceUID=irregular
    )
    store(box.port, photograph)
    stand_in = broker.wait_for("result/study", outcome="refer")["study_instance_uid"]
    assert UID.fullmatch(stand_in)
    assert broker.wait_for("result/image", sop_instance_uid=irregular)["study_instance_uid"] == stand_in
    wait_for_queue(box, "pacs", delivered=1)

    box.stop()
    box.start()
    assert fleet.send("again", action="resend", study_instance_uid=stand_in)["state"] == "done"
    assert fleet.send("anew", action="regrade", study_instance_uid=stand_in)["state"] == "done"
    broker.wait_for("result/study", study_instance_uid=stand_in, revision=2)
    wait_for(
        lambda: [each.data for each in archive.with_uid(irregular)] == [data_set(photograph)] * 2,
        "both copies",
    )
