"""Destinations with faults and limits: DCMTK's storescp, a STOW-RS server, and an archive that commits."""

import io
import json
import sqlite3
import ssl
import threading
import time
from contextlib import closing, suppress
from dataclasses import dataclass
from email.message import Message
from http.server import BaseHTTPRequestHandler, ThreadingHTTPServer
from xml.sax.saxutils import escape

from pydicom import Dataset, dcmread
from pynetdicom import AE, build_role, evt
from pynetdicom.sop_class import StorageCommitmentPushModel, StorageCommitmentPushModelInstance

from .archives import Archive
from .camera import uid_of
from .processes import PATIENCE, Server, free_port, tool, wait_for


def to(archive, name="pacs", **keys):
    """A `[[destination]]` table that wants no reports."""
    return {"name": name, "url": archive.url, "reports": []} | keys


def wait_for_queue(box, destination, **counts):
    """Waits until `status` shows these counts for the destination."""
    wait_for(lambda: counts.items() <= box.queue(destination).items(), f"{counts} for {destination}")


def wait_for_fault(box, part, words):
    wait_for(lambda: words in box.faults().get(part, ""), f"{words!r} as the fault of {part}")


def parked(box):
    """The reason for each parked SOP Instance UID."""
    return {each["sop_instance_uid"]: each["reason"] for each in box.status()["parked"]}


def retrying(box):
    """The reason for each SOP Instance UID that has failed and will be tried again."""
    return {each["sop_instance_uid"]: each["reason"] for each in box.status()["retrying"]}


def wait_until_prunable(box):
    """Until the box itself needs no file any more."""
    busy = """SELECT 1 FROM studies WHERE state != 'settled' UNION SELECT 1 FROM revisions WHERE NOT reported
              UNION SELECT 1 FROM objects WHERE awaits IS NOT NULL"""
    with closing(sqlite3.connect(box.data_dir / "index.sqlite")) as index:
        wait_for(lambda: not index.execute(busy).fetchall(), "every study to be reported")


def left_after_pruning(box, files):
    """The UIDs of those files that the box keeps when it prunes all that it may."""
    wait_until_prunable(box)
    box.cli("prune", "--keep", 0)
    return {uid_of(path) for path in box.stored_files()} & {uid_of(path) for path in files}


def server_tls(authority, client_authority=None, address="127.0.0.1"):
    context = ssl.SSLContext(ssl.PROTOCOL_TLS_SERVER)
    context.load_cert_chain(*authority.issue("server", address))
    if client_authority:
        context.load_verify_locations(client_authority.ca_file)
        context.verify_mode = ssl.CERT_REQUIRED
    return context


class Storescp(Server):
    """Writes what it gets bit for bit. `flags` may be changed between a stop and a start."""

    def __init__(self, folder, flags=()):
        super().__init__(folder)
        self.url = f"dicom://STORESCP@127.0.0.1:{self.port}"
        self.flags = flags

    def command(self):
        return [tool("storescp"), "-v", "+B", "-od", self.folder, *self.flags, self.port]

    def file(self, uid):
        return next(self.folder.glob(f"*.{uid}"), None)


class Dcmqrscp(Server):
    """DCMTK's archive. `access` is R or RW, and may be changed between a stop and a start."""

    def __init__(self, folder, access="RW"):
        super().__init__(folder)
        self.url = f"dicom://DCMQR@127.0.0.1:{self.port}"
        self.configure(access)

    def configure(self, access):
        (self.folder / "dcmqrscp.cfg").write_text(
            "MaxPDUSize = 16384\nMaxAssociations = 16\nHostTable BEGIN\nHostTable END\n"
            "VendorTable BEGIN\nVendorTable END\n"
            f"AETable BEGIN\nDCMQR {self.folder} {access} (100, 100mb) ANY\nAETable END\n"
        )

    def command(self):
        return [tool("dcmqrscp"), "-c", self.folder / "dcmqrscp.cfg", self.port]

    def files(self):
        return list(self.folder.glob("*.dcm"))


class CommittingArchive(Archive):
    """Keeps the commitment requests that it gets. The test says when and how each is reported on."""

    def __init__(self, folder=None, **settings):
        super().__init__(folder, **settings)
        self.requests = []
        self.ae.add_supported_context(StorageCommitmentPushModel)
        self.handlers.append((evt.EVT_N_ACTION, self._action))

    def _action(self, event):
        self.requests.append((event.assoc, event.action_information))
        return 0, None

    def request(self, number):
        """The association and data set of a request, counted from 1."""
        wait_for(lambda: len(self.requests) >= number, f"commitment request {number}")
        return self.requests[number - 1]

    def call(self, box):
        ae = AE("PACS")
        ae.acse_timeout = ae.dimse_timeout = ae.network_timeout = PATIENCE
        ae.add_requested_context(StorageCommitmentPushModel)
        role = build_role(StorageCommitmentPushModel, scp_role=True)
        return ae.associate("127.0.0.1", box.port, ae_title="FUNDUSGATE", ext_neg=[role])

    @staticmethod
    def report(association, request, failed=(), transaction=None):
        report = Dataset()
        report.TransactionUID = transaction or request.TransactionUID
        items = request.ReferencedSOPSequence
        report.ReferencedSOPSequence = [each for each in items if each.ReferencedSOPInstanceUID not in failed]
        if failed:
            report.FailedSOPSequence = [each for each in items if each.ReferencedSOPInstanceUID in failed]
            for each in report.FailedSOPSequence:
                each.FailureReason = 0x0112
        status, _ = association.send_n_event_report(
            report, 2 if failed else 1, StorageCommitmentPushModel, StorageCommitmentPushModelInstance
        )
        return status.get("Status")


@dataclass
class Post:
    path: str
    headers: Message
    body: bytes
    time: float

    def file(self):
        """The one DICOM file in the body."""
        assert self.headers.get_content_type() == "multipart/related"
        assert self.headers.get_param("type") == "application/dicom"
        _, part, end = (b"\r\n" + self.body).split(b"\r\n--" + self.headers.get_boundary().encode())
        assert end.startswith(b"--")
        return part.split(b"\r\n\r\n", 1)[1]

    def dataset(self):
        return dcmread(io.BytesIO(self.file()))

    def uid(self):
        return self.dataset().SOPInstanceUID


# Stands for `stored` with the UID that was posted.
STORED = object()
BAD_REQUEST_PAGE = (400, {"Content-Type": "text/html"}, "<html><body><h1>400 Bad Request</h1></body></html>")


def stored(uid, warning=0):
    item = {"00081155": {"vr": "UI", "Value": [uid]}}
    item |= {"00081196": {"vr": "US", "Value": [warning]}} if warning else {}
    return 202 if warning else 200, {}, json.dumps({"00081199": {"vr": "SQ", "Value": [item]}})


def refusal(reason, text="", xml=False):
    """A reply that fails the instance, with free text where Google's services put it."""
    if xml:
        values = "".join(
            f'<DicomAttribute tag="{tag}"><Value number="1">{value}</Value></DicomAttribute>'
            for tag, value in [("00081197", reason), ("00090097", escape(text))]
        )
        item = f'<DicomAttribute tag="00081198" vr="SQ"><Item number="1">{values}</Item></DicomAttribute>'
        return 409, {}, f'<?xml version="1.0"?><NativeDicomModel>{item}</NativeDicomModel>'
    item = {"00081197": {"vr": "US", "Value": [reason]}, "00091097": {"vr": "LT", "Value": [text]}}
    return 409, {}, json.dumps({"00081198": {"vr": "SQ", "Value": [item]}})


class StowServer:
    """`answer(post)` gives the status, headers and body for each complete POST, or None to hang up."""

    def __init__(self, folder=None, answer=lambda post: STORED, tls=None):
        self.port = free_port()
        self.origin = f"{'https' if tls else 'http'}://127.0.0.1:{self.port}"
        self.url = f"{self.origin}/dicom-web"
        self.answer, self.tls = answer, tls
        self.posts, self.stored = [], []

    def start(self):
        outer = self

        class Handler(BaseHTTPRequestHandler):
            def do_POST(self):
                length = int(self.headers["Content-Length"])
                post = Post(self.path, self.headers, self.rfile.read(length), time.monotonic())
                if len(post.body) < length:
                    return
                outer.posts.append(post)
                reply = outer.answer(post)
                if reply is None:
                    return
                if reply is STORED and b"DICM" not in post.body:
                    reply = 204, {}, ""
                elif reply is STORED:
                    outer.stored.append(post)
                    reply = stored(post.uid())
                status, headers, body = reply
                self.send_response_only(status)
                for name, value in (headers | {"Content-Length": len(body.encode())}).items():
                    self.send_header(name, value)
                # The box may have been killed.
                with suppress(ConnectionError):
                    self.end_headers()
                    self.wfile.write(body.encode())

            def log_message(self, *_):
                pass

        self.server = ThreadingHTTPServer(("127.0.0.1", self.port), Handler)
        if self.tls:
            self.server.socket = self.tls.wrap_socket(self.server.socket, server_side=True)
        threading.Thread(target=self.server.serve_forever, daemon=True).start()
        return self

    def stop(self):
        self.server.shutdown()
        self.server.server_close()
