"""An information system: a worklist that matches nothing out, and a receiver of procedure steps."""

import datetime
import threading

from pydicom import Dataset
from pydicom.uid import ImplicitVRLittleEndian, generate_uid
from pynetdicom import AE, evt
from pynetdicom.sop_class import ModalityPerformedProcedureStep, ModalityWorklistInformationFind

from .processes import PATIENCE, free_port

# Fixed, so that a run across midnight agrees with itself.
TODAY = datetime.date.today()


def dataset(**tags):
    made = Dataset()
    for keyword, value in tags.items():
        setattr(made, keyword, value)
    return made


def day(offset=0):
    return f"{TODAY + datetime.timedelta(days=offset):%Y%m%d}"


def order(patient_id, step=None, **tags):
    """A worklist item for today."""
    usual_step = {
        "Modality": "OP",
        "ScheduledStationAETitle": "CAMERA",
        "ScheduledProcedureStepStartDate": day(),
        "ScheduledProcedureStepStartTime": "093000",
        "ScheduledPerformingPhysicianName": "Usual^Doctor",
        "ScheduledProcedureStepDescription": "Fundus",
        "ScheduledProcedureStepID": f"S-{patient_id}",
        "ScheduledStationName": "ROOM1",
        "ScheduledProcedureStepLocation": "EYES",
    }
    usual = {
        "SpecificCharacterSet": "ISO_IR 192",
        "PatientID": patient_id,
        "PatientName": "Madeup^Person",
        "PatientBirthDate": "19580223",
        "PatientSex": "F",
        "AccessionNumber": f"A-{patient_id}",
        "StudyInstanceUID": generate_uid(),
        "RequestedProcedureID": f"R-{patient_id}",
        "RequestedProcedureDescription": "Screening",
        "ScheduledProcedureStepSequence": [dataset(**usual_step | (step or {}))],
    }
    return dataset(**usual | tags)


class Ris:
    """Gives all of `orders` to any query. `answer(kind, uid)` gives the status of each step message."""

    def __init__(self, folder=None, orders=(), answer=lambda kind, uid: 0):
        self.port = free_port()
        self.url = f"dicom://RIS@127.0.0.1:{self.port}"
        self.orders = list(orders)
        self.answer = answer
        self.queries = []
        self.steps = []
        self.awake = threading.Event()
        self.awake.set()
        self.ssl_context = None
        self.ae = AE("RIS")
        self.ae.acse_timeout = self.ae.dimse_timeout = self.ae.network_timeout = PATIENCE
        self.ae.maximum_associations = 100
        self.ae.add_supported_context(ModalityWorklistInformationFind)
        self.ae.add_supported_context(ModalityPerformedProcedureStep, ImplicitVRLittleEndian)

    def _find(self, event):
        self.awake.wait(PATIENCE)
        self.queries.append(event.identifier)
        yield from ((0xFF00, each) for each in list(self.orders))

    def _step(self, kind, uid, attributes):
        status = self.answer(kind, uid)
        if status == 0:
            self.steps.append((kind, uid, attributes))
        return status, None

    def start(self):
        handlers = [
            (evt.EVT_C_FIND, self._find),
            (
                evt.EVT_N_CREATE,
                lambda e: self._step("create", e.request.AffectedSOPInstanceUID, e.attribute_list),
            ),
            (
                evt.EVT_N_SET,
                lambda e: self._step("set", e.request.RequestedSOPInstanceUID, e.modification_list),
            ),
        ]
        address = ("127.0.0.1", self.port)
        self.ae.start_server(address, block=False, evt_handlers=handlers, ssl_context=self.ssl_context)
        return self

    def stop(self):
        self.awake.set()
        self.ae.shutdown()
