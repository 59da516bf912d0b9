"""The worklist: matching, character sets, the box's copy, and walk-ins."""

import json

import pytest
from harness.box import Box
from harness.broker import Broker
from harness.camera import dicom_file, store, uid_of
from harness.modality import Modality, Worklist, worklist_query
from harness.processes import run, wait_for
from harness.raw import CANCEL, PENDING, Raw, find
from harness.ris import Ris, dataset, day, order
from harness.worklists import DcmtkWorklist
from pydicom import dcmread
from pydicom.uid import ExplicitVRBigEndian, ExplicitVRLittleEndian, ImplicitVRLittleEndian

DATE, TIME = "ScheduledProcedureStepStartDate", "ScheduledProcedureStepStartTime"
ELSEWHERE = {
    "Modality": "XC",
    "ScheduledStationAETitle": ["ANNEX", "SPARE"],
    "ScheduledPerformingPhysicianName": "Other^Doctor",
    "ScheduledStationName": "ROOM2",
    "ScheduledProcedureStepLocation": "VAN",
}
NAMES = [
    ("ISO_IR 100", "Buc^Jérôme"),
    ("ISO_IR 101", "Wałęsa^Łucja"),
    ("ISO_IR 144", "Иванова^Ольга"),
    ("ISO_IR 126", "Διονυσίου^Ελένη"),
    ("ISO_IR 148", "Çavuşoğlu^Işıl"),
    ("ISO_IR 13", "ﾔﾏﾀﾞ^ﾀﾛｳ"),
    (["ISO 2022 IR 6", "ISO 2022 IR 87"], "Yamada^Tarou=山田^太郎=やまだ^たろう"),
    (["ISO 2022 IR 13", "ISO 2022 IR 87"], "ｽｽﾞｷ^ﾊﾅｺ=鈴木^花子"),
    ("ISO_IR 192", "Wang^XiaoDong=王^小東"),
]


def ids(items):
    return sorted(each.PatientID for each in items)


@pytest.fixture(scope="module")
def orders():
    return [
        order("P1", PatientName="Doe^Jane", PregnancyStatus=3),
        order("P2", ELSEWHERE | {TIME: "1400"}, PatientName="Doerr^John", PregnancyStatus=1),
        order("P3", {DATE: day(2), TIME: "0800"}, PatientName="Roe^Ann"),
        *(order(f"N{n}", {DATE: day(5)}, PatientName=name) for n, (_, name) in enumerate(NAMES)),
    ]


@pytest.fixture(scope="module")
def broker(launch_for_module):
    return launch_for_module(Broker)


@pytest.fixture(scope="module")
def box(launch_for_module, orders, broker):
    """It has copied `orders` from an upstream which has since gone."""
    peers = [{"ae_title": title, "address": "127.0.0.1"} for title in ["LATIN", "CAMERA", "RAW"]]
    peers[0]["character_sets"] = ["ISO_IR 100", "ISO_IR 101"]
    ris = launch_for_module(Ris, orders=orders)
    box = launch_for_module(Box, peer=peers, worklist={"url": ris.url}, mqtt={"url": broker.url})
    box.wait_for_log("worklist: working")
    ris.stop()
    return box


@pytest.mark.parametrize("syntax", [ImplicitVRLittleEndian, ExplicitVRLittleEndian, ExplicitVRBigEndian])
def test_every_matching_key_of_the_cameras(box, orders, syntax):
    table = [
        ({DATE: day()}, {}, ["P1", "P2"]),
        ({DATE: f"{day(1)}-{day(3)}"}, {}, ["P3"]),
        ({DATE: day(), TIME: "1200-"}, {}, ["P2"]),
        ({DATE: f"{day()}-{day(2)}", TIME: "1000-1100"}, {}, ["P2", "P3"]),
        ({"ScheduledStationAETitle": "SPARE"}, {}, ["P2"]),
        ({"Modality": "XC"}, {}, ["P2"]),
        ({"ScheduledPerformingPhysicianName": "other*"}, {}, ["P2"]),
        ({"ScheduledStationName": "ROOM2"}, {}, ["P2"]),
        ({"ScheduledProcedureStepLocation": "V?N"}, {}, ["P2"]),
        ({}, {"RequestedProcedureID": "R-P3"}, ["P3"]),
        ({}, {"AccessionNumber": "A-P1"}, ["P1"]),
        ({}, {"PatientName": "DOE*"}, ["P1", "P2"]),
        ({"Modality": "OP"}, {"PatientName": "DOE*"}, ["P1"]),
        ({}, {"PatientID": "P"}, []),
        ({}, {"StudyInstanceUID": [orders[0].StudyInstanceUID, orders[2].StudyInstanceUID]}, ["P1", "P3"]),
    ]
    with Modality(syntaxes=[syntax]).association(box.port, Worklist) as association:
        for step, keys, expected in table:
            *matches, (status, _) = association.send_c_find(worklist_query(step, **keys), Worklist)
            assert (status.Status, ids(found for _, found in matches)) == (0, expected), (step, keys)


def test_dcmtk_gets_just_what_it_asks_for(box, tmp_path):
    keys = ["PatientID=P1", "PregnancyStatus", "Occupation", "ScheduledProcedureStepSequence[0].Modality"]
    options = ["-W", "-xb", "-X", "-od", tmp_path, "-aet", "CAMERA", "-aec", "FUNDUSGATE"]
    run("findscu", *options, *(part for key in keys for part in ("-k", key)), "127.0.0.1", box.port)
    (reply,) = map(dcmread, tmp_path.glob("*.dcm"))
    steps = [dataset(Modality="OP")]
    expected = dataset(PatientID="P1", Occupation="", PregnancyStatus=3, ScheduledProcedureStepSequence=steps)
    assert reply.to_json_dict() == expected.to_json_dict()


def test_names_are_matched_and_returned_in_the_set_that_the_device_asks_in(box):
    for charset, name in NAMES:
        (reply,) = Modality().worklist(box.port, SpecificCharacterSet=charset, PatientName=name)
        assert (reply.SpecificCharacterSet, str(reply.PatientName)) == (charset, name)


def test_a_device_that_declares_no_set_gets_ascii_or_a_set_it_is_listed_with(box):
    for title, patient, charset, name in [
        ("CAMERA", "N0", None, "Buc^Jerome"),
        ("CAMERA", "N6", None, "Yamada^Tarou"),
        ("LATIN", "N0", "ISO_IR 100", "Buc^Jérôme"),
        ("LATIN", "N1", "ISO_IR 101", "Wałęsa^Łucja"),
    ]:
        (reply,) = Modality(title=title).worklist(box.port, PatientID=patient)
        assert (reply.get("SpecificCharacterSet"), reply.PatientName) == (charset, name)


def test_an_id_is_never_altered_to_fit_a_device(launch):
    camera, expected = Modality(), {"MÜ-1": "ISO_IR 100", "Ж-1": "ISO_IR 192", "ZH-1": None}
    ris = launch(Ris, orders=map(order, expected))
    box = launch(Box, peer=[camera.peer], worklist={"url": ris.url, "timeout": "2m"})
    assert {
        each.PatientID: each.get("SpecificCharacterSet") for each in camera.worklist(box.port)
    } == expected


def test_a_senseless_key_is_refused(box):
    with pytest.warns(UserWarning):
        query = worklist_query({DATE: "tomorrow"})
    assert Modality().find(box.port, Worklist, query, final=0xA900) == []


def test_pregnancy_on_the_worklist_stops_grading(box, broker, orders, tmp_path):
    for item, pregnant in [(orders[0], True), (orders[1], False)]:
        file = dicom_file(tmp_path, PatientID=item.PatientID, StudyInstanceUID=item.StudyInstanceUID)
        store(box.port, file)
        result = broker.wait_for("result/image", sop_instance_uid=uid_of(file))
        assert ("pregnant" in result["reasons"]) == pregnant


def test_a_query_can_be_cancelled_and_a_late_cancel_does_no_harm(box, orders):
    device, query = Raw(box.port).associate(Worklist), find(Worklist, worklist_query())
    assert device.send(query + CANCEL).status() == 0xFE00
    device.send(CANCEL + query)
    assert [device.status() for _ in range(len(orders) + 1)] == [PENDING] * len(orders) + [0]


def test_upstream_is_asked_when_quick_and_the_copy_follows_it(launch):
    camera, ris = Modality(), launch(Ris, orders=[order("OLD")])
    box = launch(Box, peer=[camera.peer], worklist={"url": ris.url, "timeout": "2m", "refresh": "1h"})
    box.wait_for_log("worklist: working")
    copied = ris.queries[0].ScheduledProcedureStepSequence[0][DATE].value
    assert copied in [f"{day(-1)}-{day(7)}", f"{day(0)}-{day(8)}"]

    # A date far from the box's own, as a camera with the right time sees it when the box's is wrong.
    ris.orders = [order("NEW"), order("FAR", {DATE: day(900)})]
    assert ids(camera.worklist(box.port)) == ["FAR", "NEW"]
    assert "PregnancyStatus" in ris.queries[-1]

    ris.orders = [order("LAST")]
    box.configure(worklist={"timeout": "200ms"})
    box.reload()
    wait_for(lambda: box.log().count("worklist: working") == 2, "the refresh")
    ris.awake.clear()
    assert ids(camera.worklist(box.port)) == ["FAR", "LAST"]

    ris.stop(), box.kill(), box.start()
    assert ids(camera.worklist(box.port)) == ["FAR", "LAST"]
    assert "RIS" in wait_for(lambda: box.faults().get("worklist"), "the fault in the status")


def test_a_wrong_clock_still_copies_dcmtks_worklist(launch):
    camera = Modality()
    ris = launch(DcmtkWorklist, orders=[order("P1", {DATE: day(400)}, PatientName="Müller^Jo")])
    upstream = {"url": f"dicom://RIS@127.0.0.1:{ris.port}", "timeout": "2m"}
    box = launch(Box, peer=[camera.peer], worklist=upstream)
    box.wait_for_log("worklist: working")
    for source in ["the box's copy", "upstream"]:
        ris.start() if source == "upstream" else ris.stop()
        (item,) = camera.worklist(box.port, {DATE: day(400)}, SpecificCharacterSet="ISO_IR 100")
        assert item.PatientName == "Müller^Jo"
        box.wait_for_log(f"1 items, from {source}")


def test_a_walk_in_from_the_command_line_to_the_result(launch, broker, tmp_path):
    camera = Modality()
    box = launch(Box, peer=[camera.peer], mqtt={"url": broker.url})
    add = ["worklist", "add", "--id", "W-1", "--name", "Nakato, Grace", "--birth-date"]
    assert "year first" in box.cli(*add, "04/05/1990", check=False).stderr
    box.cli(*add, "1990-05-04", "--sex", "f", "--pregnant")
    assert json.loads(box.cli("worklist", "list", "--json").stdout)["birth_date"] == "19900504"

    asked = {DATE: day(-3000), "Modality": "XC", "ScheduledStationAETitle": "CAMERA"}
    (item,) = camera.worklist(box.port, asked, PregnancyStatus=None)
    assert (item.PatientName, item.PregnancyStatus) == ("Nakato^Grace", 3)
    assert item.ScheduledProcedureStepSequence[0] == dataset(**asked)
    assert camera.worklist(box.port, PatientID="W-2") == []

    file = dicom_file(tmp_path, PatientID="W-1", StudyInstanceUID=item.StudyInstanceUID)
    store(box.port, file)
    assert broker.wait_for("result/image", sop_instance_uid=uid_of(file))["reasons"] == ["pregnant"]
    # A correction reaches the images that have a result already.
    broker.wait_for("result/study", study_instance_uid=item.StudyInstanceUID, revision=1)
    for revision, flags in [(2, []), (3, ["--pregnant"])]:
        box.cli(*add, "1990-05-04", *flags)
        study = broker.wait_for("result/study", study_instance_uid=item.StudyInstanceUID, revision=revision)
        assert ("pregnant" in study["reasons"]) == bool(flags)
    box.cli("worklist", "remove", "W-1")
    assert camera.worklist(box.port) == []
    assert "Nakato" not in box.log() and "W-1" not in box.log()
