"""Moving, correcting, joining, signing and following up, in the orders that could lose a patient."""

import csv
import io
import re
from datetime import date

import pytest
from harness.box import Box
from harness.broker import Broker
from harness.processes import wait_for
from harness.records import remove_index, visitor
from harness.visits import Clinic, Patient
from harness.web import signed_in
from pydicom import dcmread

WELL = {"right_dr": "none", "right_dme": "absent", "left_dr": "none", "left_dme": "absent"}
BO = {"family_name": "Birch", "given_name": "Bo", "birth_date": "1971-08-09", "sex": "M"}
MADEUP = {"family_name": "Madeup", "given_name": "Person", "birth_date": "1958-02-23", "sex": "F"}
PHONE, NOTE, REASON = "+1 555 0100", "ask for her niece", "the wrong row was chosen"
# A camera's date is believed for two years.
YEAR = date.today().year - 1


class Desk(Clinic):
    """A clinic with a nurse and a clinician at the page."""

    def path(self, patient):
        return self.nurse.patient_path(patient.id)

    def images(self, path):
        found = {int(number) for number in re.findall(r"/images/(\d+)", self.nurse.get(path).text)}
        return [f"/images/{number}" for number in sorted(found)]

    def do(self, path, **fields):
        """Sends the nurse's form, and gives the path that it leads to."""
        reply = self.nurse.post(path, **{"reason": REASON} | fields)
        reply.raise_for_status()
        return reply.url.removeprefix(self.nurse.url)

    def move(self, image, to):
        return self.do(image + "/move", to=to.replace("/patients/", "visit-"))

    def sign(self, patient, revision=None, **grades):
        path = self.path(patient).replace("patients", "review")
        revision = revision or patient.result()["revision"]
        return self.doctor.post(path, revision=revision, **WELL | grades).status_code

    def close(self, patient):
        path = self.path(patient) + "/referrals"
        key = re.search(r'name="referral" value="(\w+)"', self.doctor.get(path).text)[1]
        self.doctor.post(path, referral=key, reason=REASON).raise_for_status()

    def rows(self, path):
        return list(csv.DictReader(io.StringIO(self.nurse.get(path).text[1:])))

    def listed(self, name):
        return {row["patient_id"]: row for row in self.rows(f"/lists/{name}/patients.csv")}

    def latest(self, uid):
        """The last result for each pseudonym under a UID, in the order in which they appeared."""
        return list({each["patient"]: each for each in self.results(uid)}.values())

    def referral(self, patient):
        """Every state that has been published."""
        patient.result()
        changes = self.broker.messages("result/referral", study_instance_uid=patient.uid)
        return [each["state"] for each in changes]


@pytest.fixture(scope="module")
def desk(launch_for_module, tmp_path_factory):
    broker = launch_for_module(Broker)
    desk = Desk(launch_for_module(Box, mqtt={"url": broker.url}), broker, tmp_path_factory.mktemp("visits"))
    desk.nurse, desk.doctor = signed_in(desk.box, "nurse"), signed_in(desk.box, "okafor", "clinician")
    return desk


@pytest.fixture
def seen(desk, photographs):
    """Photographs a new patient. A side in lower case is a plain square, which costs the grader nothing."""

    def visit(sides, right="healthy", **tags):
        patient = Patient(desk, **{"StudyDate": f"{YEAR}0115"} | tags)
        pictures = {"R": getattr(photographs, right), "L": photographs.healthy}
        patient.files = [
            patient.photograph(pictures[side](side) if side in pictures else None, side.upper())
            for side in sides
        ]
        patient.send(*patient.files)
        return patient

    return visit


def answer(result):
    return result["outcome"], result["within_months"]


def test_a_referral_goes_with_its_photograph_and_comes_back(desk, seen):
    ann, bo = seen("RL", "diseased"), seen("l", PatientName="Birch^Bo")
    referred, home = answer(ann.result()), desk.path(ann)
    image = desk.images(home)[0]
    desk.move(image, desk.path(bo))
    assert (ann.result()["outcome"], bo.result()["outcome"]) == ("incomplete", "refer")
    assert desk.listed("referred").keys() & {ann.id, bo.id} == {bo.id}
    desk.move(image, home)
    assert answer(ann.result()) == referred
    assert (desk.referral(ann), desk.referral(bo)) == (["open", "closed", "open"], ["open", "closed"])


def test_sending_a_moved_photograph_again_does_not_undo_the_move(desk, seen):
    ann = seen("RL")
    image = desk.images(desk.path(ann))[0]
    theirs = desk.do(image + "/move", to="typed", patient_id="B" + ann.id[1:], **BO)
    exported = dcmread(ann.files[0])
    exported.ImageComments = "exported again"
    exported.save_as(desk.folder / "again.dcm")
    assert ann.send(ann.files[0], desk.folder / "again.dcm")["outcome"] == "incomplete"
    assert (len(desk.images(desk.path(ann))), len(desk.images(theirs))) == (1, 2)


def test_a_grade_goes_only_with_the_photographs_that_it_was_given_for(desk, seen):
    bo, ann = seen("l", PatientName="Birch^Bo"), seen("rl")
    assert desk.sign(ann, right_dr="proliferative") == 200
    ann.send(ann.photograph(None, "R"))
    graded, _, late = desk.images(home := desk.path(ann))
    other = desk.path(bo)

    def outcomes():
        found = {row["patient_id"]: row["outcome"] for row in desk.rows("/screenings.csv")}
        return [found[ann.id], found[bo.id]]

    desk.move(late, other)
    assert outcomes() == ["refer", "retake"]
    desk.move(graded, other)
    assert outcomes() == ["retake", "refer"]
    desk.move(graded, home)
    assert outcomes() == ["refer", "retake"]


def test_symptoms_still_refer_once_the_photographs_have_been_moved_away(desk, seen):
    ann = seen("r")
    home = desk.path(ann)
    desk.do(home + "/notes", contraindication="visual_symptoms")
    assert desk.referral(ann) == ["open"]
    desk.do(desk.images(home)[0] + "/move", to="typed", patient_id="B" + ann.id[1:], **BO)
    assert desk.referral(ann) == ["open"] and ann.id in desk.listed("overdue")
    desk.do(home + "/notes")
    assert desk.referral(ann) == ["open", "closed"]


def test_a_corrected_id_finds_the_symptoms_that_were_recorded_beforehand(desk, seen):
    ann = seen("r")
    desk.do("/symptoms", patient_id="B" + ann.id[1:], contraindication="visual_symptoms")
    desk.do(desk.path(ann) + "/details", patient_id="B" + ann.id[1:], **MADEUP)
    assert [each["within_months"] for each in desk.latest(ann.uid)] == [None, 1]


def test_a_corrected_id_keeps_the_grade_the_progress_and_the_phone(desk, seen):
    ann = seen("rl")
    path = desk.path(ann)
    assert desk.sign(ann, left_dr="severe") == 200
    desk.do(path + "/follow-up", state="booked", phone=PHONE, note=NOTE)
    ids = ["B" + ann.id[1:], ann.id]
    for patient_id in ids:
        path = desk.do(path + "/details", patient_id=patient_id, **MADEUP)
        ann.result()
        (row,) = (row for key, row in desk.listed("referred").items() if key in ids)
        assert (row["patient_id"], row["referral"], row["due"]) == (patient_id, "booked", f"{YEAR}-04-15")
        assert PHONE in row["phone"] and patient_id not in desk.listed("review")


def test_the_wrong_patients_phone_stays_theirs(desk, seen):
    ann = seen("r")
    desk.do(desk.path(ann) + "/follow-up", phone=PHONE, note=NOTE)
    path = desk.do(desk.path(ann) + "/details", patient_id="B" + ann.id[1:], **BO)
    assert PHONE not in desk.nurse.get(path + "/follow-up").text


def test_joining_keeps_a_signed_referral_and_refuses_another_person(desk, seen):
    first = seen("L")
    path, second = desk.path(first), seen("r", PatientID=first.id)
    assert desk.sign(second, right_dr="proliferative", left_dr="", left_dme="") == 200
    later = desk.path(second)
    desk.do(later + "/follow-up", state="booked")
    stranger = desk.path(seen("r", PatientName="Birch^Bo"))
    assert desk.nurse.post(path + "/join", **{"with": stranger.split("/")[-1]}).status_code == 409
    desk.do(path + "/join", **{"with": later.split("/")[-1]})
    assert answer(first.result()) == ("refer", 1)
    assert (desk.referral(first), desk.referral(second)) == (["booked"], ["open", "booked", "closed"])


def test_a_signed_all_clear_holds_only_for_the_photographs_that_were_seen(desk, seen):
    ann = seen("RL", "diseased")
    assert desk.sign(ann) == 200
    signed = ann.result()
    assert (signed["outcome"], signed["decided_by"]) == ("rescreen", "clinician")
    assert signed["model_answer"]["outcome"] == "refer" and ann.id not in desk.listed("review")
    assert ann.send(ann.photograph(None, "L"))["outcome"] == "refer" and ann.id in desk.listed("review")
    assert desk.sign(ann, signed["revision"]) == 409
    desk.do(desk.images(desk.path(ann))[-1] + "/exclude")
    assert desk.referral(ann) == ["open", "closed", "open", "closed"]


def test_only_a_clinician_signs_and_never_over_grades_that_they_have_not_seen(desk, seen):
    ann = seen("rl")
    path, revision = desk.path(ann), ann.result()["revision"]
    assert desk.nurse.post(path.replace("patients", "review"), revision=revision, **WELL).status_code == 403
    assert desk.sign(ann, revision, left_dr="", left_dme="") == 400
    assert [desk.sign(ann, revision, right_dr=dr) for dr in ("severe", "severe", "none")] == [200, 200, 409]
    assert ann.result()["revision"] == revision + 1
    desk.do(desk.images(path)[0] + "/exclude")
    assert answer(ann.result()) == ("refer", 3)


def test_a_visit_that_grades_leave_undecided_stays_in_the_queue(desk, photographs):
    ann = Patient(desk)
    ann.send(*(ann.photograph(photographs.healthy("R"), side) for side in "RL"))
    assert desk.sign(ann) == 200
    assert ann.result()["reasons"] == ["not_two_eyes"] and ann.id in desk.listed("review")


def test_a_more_urgent_grade_reopens_a_referral_that_was_declined_or_closed(desk, seen):
    ann = seen("rl")
    assert desk.sign(ann, right_dr="moderate") == 200
    desk.do(desk.path(ann) + "/follow-up", state="declined")
    assert desk.sign(ann, right_dr="severe") == 200
    desk.do(desk.path(ann) + "/follow-up", state="attended")
    desk.close(ann)
    assert desk.sign(ann, right_dr="severe", left_dr="mild") == 200 and ann.id not in desk.listed("referred")
    assert desk.sign(ann, right_dr="proliferative") == 200
    assert desk.referral(ann) == ["open", "declined", "open", "attended", "closed", "open"]
    changes = desk.broker.messages("result/referral", study_instance_uid=ann.uid)
    assert [each["sequence"] for each in changes] == [1, 2, 3, 4, 5, 6]
    assert (changes[4]["attended"], changes[5]["due"]) == (True, f"{YEAR}-02-15")


def test_a_patient_is_due_again_if_the_later_visit_was_not_hers(desk, seen):
    ann = seen("RL")
    assert ann.id in desk.listed("rescreen")
    later = seen("R", "diseased", PatientID=ann.id, StudyDate=f"{YEAR}1201")
    assert ann.id not in desk.listed("rescreen")
    desk.do(desk.images(desk.path(later))[0] + "/exclude")
    wait_for(lambda: ann.id in desk.listed("rescreen"), "her return to the list")


def test_a_closed_referral_and_an_unfinished_visit_are_called_back(desk, seen):
    ann, bea = seen("rl"), seen("r")
    assert desk.sign(ann, right_dr="moderate") == 200 and ann.id not in desk.listed("rescreen")
    desk.close(ann)
    assert wait_for(lambda: desk.listed("rescreen").get(ann.id), "her recall")["due"] == f"{YEAR + 1}-01-15"
    assert desk.listed("rescreen")[bea.id]["due"] == f"{YEAR}-01-15"


def test_all_of_it_outlives_the_index_and_names_nobody(desk, seen):
    """It covers whatever the tests above have left on the box, too."""
    bo, closed = seen("l", PatientName="Birch^Bo"), seen("lR", "diseased")
    mistaken = seen("R", "diseased")
    desk.move(desk.images(desk.path(mistaken))[0], desk.path(bo))
    assert desk.referral(bo) == ["open"]
    desk.do(desk.path(bo) + "/follow-up", state="booked")
    assert desk.sign(closed, right_dr="severe") == 200
    desk.close(closed)
    ann = seen("rl")
    assert desk.sign(ann, right_dr="severe") == 200
    desk.do(desk.path(ann) + "/follow-up", state="unreachable", phone=PHONE, note=NOTE)
    desk.do(desk.path(ann) + "/details", patient_id="B" + ann.id[1:], **MADEUP | {"family_name": "Birch"})

    def standing():
        ann.result()
        rows = desk.rows("/screenings.csv")
        # A rebuilt index may put an arrival a moment later, and so in the next minute.
        visits = [row | {"revision": "", "received": ""} for row in rows if row["patient_id"] != "MARKER"]
        lists = [desk.listed(name) for name in ("overdue", "referred", "review", "rescreen")]
        visits.sort(key=lambda row: (row["study_instance_uid"], row["patient_id"]))
        return visits, lists, desk.broker.messages("result/referral")

    before = standing()
    desk.box.stop()
    remove_index(desk.box)
    desk.box.start()
    desk.nurse, desk.doctor = visitor(desk.box, "nurse"), visitor(desk.box, "okafor")
    wait_for(lambda: "rebuilt" not in str(desk.box.faults()), "the end of the rebuild")
    for was, now in zip(before, standing(), strict=True):
        assert now == was

    said = desk.box.log() + "".join(each.payload.decode() for each in desk.broker.heard)
    for private in ("Madeup", "Birch", "19580223", ann.id, "B" + ann.id[1:], PHONE, NOTE, REASON, "okafor"):
        assert private not in said
