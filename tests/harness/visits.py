"""A box with its broker, and the made-up patients who visit it."""

from pydicom.uid import generate_uid

from .camera import dicom_file, header, store, uid_of
from .processes import wait_for


class Clinic:
    def __init__(self, box, broker, folder):
        self.box, self.broker, self.folder = box, broker, folder

    def results(self, study_uid):
        """The study results published under a UID, once the box has no more to say of it."""
        # Images are graded in the order of arrival. So once the first marker has its result, a study
        # that goes quiet after it is the last to settle.
        first, second = (dicom_file(self.folder, PatientID="MARKER") for _ in "12")
        assert store(self.box.port, first) == [0]
        self.broker.wait_for("result/image", sop_instance_uid=uid_of(first))
        assert store(self.box.port, second) == [0]
        self.broker.wait_for("result/study", study_instance_uid=header(second).StudyInstanceUID)
        return wait_for(
            lambda: self.broker.messages("result/study", study_instance_uid=study_uid), "a result"
        )

    def send(self, study_uid, *files):
        """Sends the files, and gives the last result under the UID."""
        assert store(self.box.port, *files) == [0] * len(files)
        return self.results(study_uid)[-1]


class Patient:
    """One visit by someone whom the box has not seen, unless the tags say otherwise."""

    def __init__(self, clinic, **tags):
        self.clinic, self.uid = clinic, generate_uid()
        self.tags = {"StudyInstanceUID": self.uid, "PatientID": f"P{self.uid[-12:]}"} | tags
        self.id = self.tags["PatientID"]

    def photograph(self, picture, eye, **tags):
        return dicom_file(
            self.clinic.folder, picture, jpeg=True, **self.tags | {"ImageLaterality": eye} | tags
        )

    def send(self, *files):
        return self.clinic.send(self.uid, *files)

    def result(self):
        return self.clinic.results(self.uid)[-1]
