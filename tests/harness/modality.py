"""A camera or workstation that uses more than storage, and listens for the box's calls back."""

from contextlib import contextmanager

from pydicom.uid import ImplicitVRLittleEndian, generate_uid
from pynetdicom import AE, evt
from pynetdicom.sop_class import ModalityPerformedProcedureStep as Steps
from pynetdicom.sop_class import ModalityWorklistInformationFind as Worklist
from pynetdicom.sop_class import StorageCommitmentPushModel as Commitment
from pynetdicom.sop_class import StorageCommitmentPushModelInstance

from .camera import header
from .processes import PATIENCE, free_port, wait_for
from .ris import dataset

LOOPBACK = "127.0.0.1"


def references(files):
    return [
        dataset(ReferencedSOPClassUID=each.SOPClassUID, ReferencedSOPInstanceUID=each.SOPInstanceUID)
        for each in map(header, files)
    ]


def worklist_query(step=None, **keys):
    usual = {"PatientID": "", "PatientName": "", "AccessionNumber": "", "StudyInstanceUID": ""}
    steps = [dataset(**{"ScheduledProcedureStepStartDate": ""} | (step or {}))]
    return dataset(**usual | keys, ScheduledProcedureStepSequence=steps)


class Modality:
    """`syntaxes` are those that it proposes for every service but storage."""

    def __init__(
        self,
        folder=None,
        title="CAMERA",
        syntaxes=(ImplicitVRLittleEndian,),
        host=LOOPBACK,
        box_host=LOOPBACK,
    ):
        self.host, self.box_host = host, box_host
        self.port = free_port()
        self.title = title
        self.syntaxes = list(syntaxes)
        self.peer = {"ae_title": title, "address": f"{host}:{self.port}"}
        self.reports = {}
        self.server_tls = self.client_tls = None
        self.listener = self._entity()
        self.listener.add_supported_context(Commitment, self.syntaxes, scu_role=True, scp_role=True)

    def _entity(self):
        ae = AE(self.title)
        ae.acse_timeout = ae.dimse_timeout = ae.network_timeout = PATIENCE
        ae.maximum_pdu_size = 16384
        return ae

    def _report(self, event):
        report = event.event_information
        failures = report.get("FailedSOPSequence", [])
        self.reports[report.TransactionUID] = {
            "event": event.event_type,
            "called_back": event.assoc.is_acceptor,
            "committed": [each.ReferencedSOPInstanceUID for each in report.get("ReferencedSOPSequence", [])],
            "failed": {each.ReferencedSOPInstanceUID: each.FailureReason for each in failures},
        }
        return 0, None

    def start(self):
        handlers = [(evt.EVT_N_EVENT_REPORT, self._report)]
        address = (self.host, self.port)
        self.listener.start_server(address, block=False, evt_handlers=handlers, ssl_context=self.server_tls)
        return self

    def stop(self):
        self.listener.shutdown()

    @contextmanager
    def association(self, port, *classes, contexts=(), handlers=(), roles=None):
        ae = self._entity()
        for sop_class, syntaxes in [*((each, self.syntaxes) for each in classes), *contexts]:
            ae.add_requested_context(sop_class, syntaxes)
        association = ae.associate(
            self.box_host,
            port,
            ae_title="FUNDUSGATE",
            max_pdu=16384,
            ext_neg=roles,
            evt_handlers=[(evt.EVT_N_EVENT_REPORT, self._report), *handlers],
            tls_args=self.client_tls and (self.client_tls, "localhost"),
        )
        try:
            yield association
        finally:
            association.release()

    def find(self, port, model, query, final=0):
        with self.association(port, model) as association:
            *matches, (status, _) = association.send_c_find(query, model)
        assert status.Status == final
        return [found for _, found in matches]

    def worklist(self, port, step=None, **keys):
        return self.find(port, Worklist, worklist_query(step, **keys))

    def step(self, port, kind, uid, **attributes):
        """Sends an N-CREATE or N-SET, and returns the response."""
        with self.association(port, Steps) as association:
            send = association.send_n_create if kind == "create" else association.send_n_set
            return send(dataset(**attributes), Steps, uid)[0]

    def begin_step(self, port, item):
        uid = generate_uid()
        response = self.step(
            port,
            "create",
            uid,
            PerformedProcedureStepStatus="IN PROGRESS",
            PatientID=item.PatientID,
            ScheduledStepAttributesSequence=[dataset(StudyInstanceUID=item.StudyInstanceUID)],
        )
        assert response.Status == 0
        return uid

    def end_step(self, port, uid, files=()):
        series = [dataset(ReferencedImageSequence=references(files))]
        ending = {"PerformedProcedureStepStatus": "COMPLETED", "PerformedSeriesSequence": series}
        assert self.step(port, "set", uid, **ending).Status == 0

    def ask_commitment(self, port, instances, stay=False, transaction=None):
        """Returns the transaction UID. With `stay`, the association is kept open until the report comes."""
        request = dataset(TransactionUID=transaction or generate_uid(), ReferencedSOPSequence=instances)
        with self.association(port, Commitment) as association:
            status, _ = association.send_n_action(request, 1, Commitment, StorageCommitmentPushModelInstance)
            assert status.Status == 0
            if stay:
                self.report(request.TransactionUID)
        return request.TransactionUID

    def report(self, transaction):
        return wait_for(lambda: self.reports.get(transaction), "the commitment report")
