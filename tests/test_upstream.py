"""Worklist servers that match poorly, lose their list or declare no character set, and `doctor` on them."""

import pytest
from harness.box import Box
from harness.destinations import wait_for_fault
from harness.modality import Modality
from harness.processes import wait_for
from harness.ris import Ris, day, order
from harness.worklists import DATE, DcmtkWorklist, OneDayRis
from pydicom.uid import ImplicitVRLittleEndian
from pynetdicom.sop_class import ModalityWorklistInformationFind

CAMERA = Modality()
# With no port, `doctor` does not call it.
PEER = {"ae_title": "CAMERA", "address": "127.0.0.1"}


def listed(box, dates="", **keys):
    found = CAMERA.worklist(box.port, {DATE: dates}, **keys)
    return sorted((each.PatientID, each.ScheduledProcedureStepSequence[0][DATE].value) for each in found)


def copied(box):
    """How often a refresh has ended well, which a reload brings about at once."""
    return box.log().count("worklist: working")


def refresh(box):
    before = copied(box)
    box.reload()
    wait_for(lambda: copied(box) > before, "the refresh")


def start(launch, ris, **settings):
    box = launch(Box, peer=[PEER], worklist={"url": ris.url, "timeout": "2m"} | settings)
    wait_for(lambda: copied(box), "the first refresh")
    return box


@pytest.mark.parametrize(
    ("ranges", "date_in"),
    [("nothing", "ScheduledProcedureStepEndTime"), ("refuse", None), ("abort", DATE), ("first", None)],
)
def test_a_worklist_that_matches_one_date_only_is_asked_day_by_day(launch, ranges, date_in):
    week = [("A", day(0)), ("B", day(0)), ("C", day(1)), ("D", day(6))]
    orders = [order(patient, {DATE: date}) for patient, date in [*week, ("FAR", day(40))]]
    ris = launch(OneDayRis, start=False, orders=orders, ranges=ranges, date_in=date_in)
    ris.ae.remove_supported_context(ModalityWorklistInformationFind)
    ris.ae.add_supported_context(ModalityWorklistInformationFind, ImplicitVRLittleEndian)
    box = start(launch, ris.start())
    assert "7 days ahead: 4" in box.cli("doctor").stdout

    assert listed(box, day(40)) == [("FAR", day(40))]
    assert listed(box, f"{day(0)}-{day(1)}") == week[:3]
    assert listed(box, PatientID="D") == week[3:]
    assert "from the box's copy" not in box.log()

    # B has cancelled.
    del ris.orders[1], week[1]
    refresh(box)
    ris.stop()
    assert listed(box) == [*week, ("FAR", day(40))]
    assert listed(box, day(1)) == [("C", day(1))]


def test_an_empty_worklist_deletes_nothing_until_it_has_lasted(launch):
    ris = launch(Ris, orders=[order("A"), order("B", {DATE: day(3)})])
    box = start(launch, ris)
    assert len(ris.queries) == 1, "a server that understands ranges is asked once"
    ris.orders = []
    box.reload()
    wait_for_fault(box, "worklist", "lists no patient")
    ris.stop()
    assert listed(box) == [("A", day()), ("B", day(3))]

    ris.start()
    box.configure(worklist={"refresh": "1s", "days": 3})
    refresh(box)
    ris.stop()
    assert listed(box) == []


def test_a_cancellation_at_dcmtks_worklist_leaves_the_copy(launch):
    ris = launch(DcmtkWorklist, orders=[order("A"), order("B", {DATE: day(2)})])
    box = start(launch, ris)
    ris.file("B").unlink()
    refresh(box)
    ris.stop()
    assert listed(box) == [("A", day())]


@pytest.mark.parametrize(("charset", "name"), [("ISO_IR 144", "Иванова^Ольга"), ("GB18030", "王^小东")])
def test_a_worklist_that_declares_no_character_set_is_read_in_the_configured_one(launch, charset, name):
    orders = [order("A", SpecificCharacterSet=charset, PatientName=name), order("B")]
    ris = launch(DcmtkWorklist, orders=orders, declares=False)
    box = start(launch, ris)
    assert "worklist.character_set" in box.cli("doctor").stdout
    box.configure(worklist={"character_set": charset})
    refresh(box)
    for source in ["upstream", "the box's copy"]:
        (item,) = CAMERA.worklist(box.port, SpecificCharacterSet="ISO_IR 192", PatientName=name)
        assert item.PatientName == name
        box.wait_for_log(f"1 items, from {source}")
        ris.stop()


def test_a_declared_character_set_outranks_the_configured_one(launch):
    ris = launch(Ris, orders=[order("A", SpecificCharacterSet="ISO_IR 100", PatientName="Buc^Jérôme")])
    box = start(launch, ris, character_set="ISO_IR 144")
    (item,) = CAMERA.worklist(box.port, SpecificCharacterSet="ISO_IR 192")
    assert item.PatientName == "Buc^Jérôme"
    box.configure(worklist={"character_set": "Klingon"})
    assert "as DICOM does" in box.cli("doctor", check=False).stderr


def test_the_doctor_fails_an_upstream_that_lets_the_box_in_and_then_refuses_it(launch):
    ris = launch(Ris, start=False, answer=lambda kind, uid: 0x0124)
    ris._find = lambda event: iter([(0xA700, None)])
    box = launch(Box, peer=[PEER], worklist={"url": ris.start().url}, mpps={"url": ris.url})
    CAMERA.begin_step(box.port, order("A"))
    wait_for_fault(box, "mpps", "0124")
    said = box.cli("doctor", check=False).stdout
    assert "FAILED  worklist" in said and "FAILED  mpps" in said
