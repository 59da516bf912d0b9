"""Archives: pynetdicom, which shows the exact bytes it got, and Orthanc."""

import io
import json
from dataclasses import dataclass
from pathlib import Path

import requests
from PIL import Image
from pydicom.filereader import read_dataset
from pydicom.uid import UID
from pynetdicom import AE, ALL_TRANSFER_SYNTAXES, AllStoragePresentationContexts, evt
from pynetdicom.sop_class import Verification

from .camera import dicom_file
from .processes import PATIENCE, Server, free_port, is_listening, tool, wait_for


@dataclass
class Received:
    sop_class: str
    uid: str
    syntax: UID
    data: bytes

    def dataset(self):
        return read_dataset(io.BytesIO(self.data), self.syntax.is_implicit_VR, self.syntax.is_little_endian)


class Archive:
    """Takes `classes` in `syntaxes`, by default all. `answer(received)` gives the status of each store."""

    def __init__(self, folder=None, classes=None, syntaxes=ALL_TRANSFER_SYNTAXES, answer=lambda received: 0):
        self.port = free_port()
        self.url = f"dicom://PACS@127.0.0.1:{self.port}"
        self.answer = answer
        self.received = []
        self.handlers = [(evt.EVT_C_STORE, self._store)]
        self.ssl_context = None
        self.ae = AE("PACS")
        self.ae.acse_timeout = self.ae.dimse_timeout = self.ae.network_timeout = PATIENCE
        self.ae.maximum_pdu_size = 1 << 18
        self.ae.add_supported_context(Verification)
        for sop_class in classes or [context.abstract_syntax for context in AllStoragePresentationContexts]:
            self.ae.add_supported_context(sop_class, syntaxes)

    def _store(self, event):
        request = event.request
        received = Received(
            request.AffectedSOPClassUID,
            request.AffectedSOPInstanceUID,
            event.context.transfer_syntax,
            request.DataSet.getvalue(),
        )
        status = self.answer(received)
        if status == 0:
            self.received.append(received)
        return status

    def start(self):
        address = ("127.0.0.1", self.port)
        self.ae.start_server(address, block=False, evt_handlers=self.handlers, ssl_context=self.ssl_context)
        return self

    def stop(self):
        self.ae.shutdown()

    def with_uid(self, uid):
        return [each for each in list(self.received) if each.uid == uid]

    def wait_for(self, uid):
        return wait_for(lambda: self.with_uid(uid), f"{uid} at the archive")[-1]


class Orthanc(Server):
    """Keywords are laid over Orthanc's configuration."""

    def __init__(self, folder, dicomweb=False, **settings):
        super().__init__(folder)
        self.http_port = free_port()
        self.quota, self.ballast = settings.get("MaximumStorageSize", 0) << 20, None
        self.url = f"dicom://ORTHANC@127.0.0.1:{self.port}"
        self.http = f"http://127.0.0.1:{self.http_port}"
        plugins = Path("/usr/share/orthanc/plugins").glob("libOrthancDicomWeb.so") if dicomweb else []
        defaults = {
            "StorageDirectory": self.folder / "storage",
            "IndexDirectory": self.folder / "storage",
            "DicomAet": "ORTHANC",
            "DicomPort": self.port,
            "HttpPort": self.http_port,
            "RemoteAccessAllowed": False,
            "AuthenticationEnabled": False,
            "UnknownSopClassAccepted": True,
            "Plugins": list(plugins),
        }
        (self.folder / "orthanc.json").write_text(json.dumps(defaults | settings, default=str))

    def command(self):
        return [tool("Orthanc"), self.folder / "orthanc.json"]

    def start(self):
        super().start()
        wait_for(lambda: is_listening(self.http_port), "Orthanc's HTTP port")
        return self

    def get(self, path):
        reply = requests.get(self.http + path, timeout=PATIENCE)
        reply.raise_for_status()
        return reply

    def fill(self, folder, room=0):
        """Leaves only about `room` bytes of its quota. All is of one patient, so it recycles nothing."""
        self.free()
        path = dicom_file(folder, Image.new("RGB", (2, 2)), EncapsulatedDocument=b"")
        spare = self.quota - int(self.get("/statistics").json()["TotalDiskSize"]) - path.stat().st_size
        path.unlink()
        path = dicom_file(
            folder, Image.new("RGB", (2, 2)), EncapsulatedDocument=bytes(spare - room - 100 & ~1)
        )
        self.ballast = requests.post(f"{self.http}/instances", path.read_bytes(), timeout=PATIENCE).json()[
            "ID"
        ]
        path.unlink()

    def free(self):
        """Undoes `fill`."""
        if self.ballast:
            requests.delete(f"{self.http}/instances/{self.ballast}", timeout=PATIENCE).raise_for_status()
        self.ballast = None

    def instances(self):
        """Orthanc's own id for each SOP Instance UID."""
        return {
            each["MainDicomTags"]["SOPInstanceUID"]: each["ID"]
            for each in self.get("/instances?expand").json()
        }
