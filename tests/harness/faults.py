"""A box, its upstream, and a ledger of what it acknowledged. `trials.py` has what is done to them."""

import hashlib
import http.client
import random
import re
import struct
import threading
import time
import traceback
import uuid
from collections import Counter
from contextlib import ExitStack, closing, contextmanager
from dataclasses import dataclass

from PIL import Image

from .archives import Archive
from .box import Box
from .broker import Broker
from .camera import OP8, data_set, data_set_in, dicom_file, header
from .destinations import StowServer
from .network import Host
from .processes import PATIENCE, wait_for
from .raw import ACCEPT, REJECT, Raw, pdu
from .uplink import Gate, Link

TOKEN = "a-token-made-up-for-tests"
REFUSALS = {
    Archive: pdu(REJECT, bytes([0, 2, 3, 2])),
    StowServer: b"HTTP/1.1 503 Service Unavailable\r\nContent-Length: 0\r\nConnection: close\r\n\r\n",
    Broker: b"\x20\x02\x00\x05",
}
CUT_OFF = (OSError, struct.error, IndexError, http.client.HTTPException)


@dataclass
class Shot:
    uid: str
    study: str
    data: bytes
    file: bytes


class FaultRun:
    """The long form keeps the box's own time-outs, and takes more rounds and larger images."""

    def __init__(self, folder, seed, long=False, kills=15):
        self.folder, self.seed, self.long, self.kills = folder, seed, long, kills
        self.chance = random.Random(seed)
        self.patience = PATIENCE * (5 if long else 2)
        self.ledger, self.counts, self.seconds = {}, Counter(), {}
        self.forgotten = 0
        self.lock, self.running, self.box = threading.Lock(), ExitStack(), None

    def perform(self, trial):
        """Returns a list of what went wrong."""
        self.folder.mkdir(exist_ok=True)
        try:
            with self.running:
                trial(self)
                self.wait_until_well()
                problems = self.audit()
        except Exception:
            problems = [traceback.format_exc()]
        return problems + [self.box.log()[-5000:]] if problems and self.box else problems

    def launch(self, peer):
        peer.start()
        self.running.callback(peer.stop)
        return peer

    def set_up(self, archive=Archive, linked=False, environment=(), destination_keys=None, **tables):
        """If `linked`, this thread moves to its own host, and upstream is behind a `link` and `gates`."""
        if linked:
            near, far = self.launch(Host()), self.launch(Host())
            self.running.enter_context(near.inside())
            self.link = self.launch(Link(near, far, random.Random(f"{self.seed}/link")))
        self.archive, self.broker = self.launch(archive()), self.launch(Broker(self.folder / "broker"))
        peers = {"archive": self.archive, "broker": self.broker}
        if linked:
            gates = {name: Gate(self.link, peer, REFUSALS[type(peer)]) for name, peer in peers.items()}
            peers = self.gates = {name: self.launch(gate) for name, gate in gates.items()}
        (self.folder / "token").write_text(TOKEN)
        self.box = Box(
            self.folder / "box",
            destination=[
                {"name": "pacs", "url": peers["archive"].url, "reports": ["sr"]} | (destination_keys or {})
            ],
            mqtt={"url": peers["broker"].url},
            web={"token_file": self.folder / "token"},
        )
        self.box.configure(**tables)
        self.box.environment.update(environment)
        self.launch(self.box)
        self.send()
        self.wait_until_well()

    def count(self, what, number=1):
        with self.lock:
            self.counts[what] += number

    def wait_for(self, condition, what):
        return wait_for(condition, what, self.patience, pause=2 if self.long else 0.5)

    @contextmanager
    def timing(self, what):
        """Keeps the longest time, for the long form's report."""
        began = time.monotonic()
        yield
        self.seconds[what] = max(self.seconds.get(what, 0), time.monotonic() - began)

    # The camera

    def photograph(self, size=None, chance=None):
        """Noise, of about `size` bytes."""
        chance = chance or self.chance
        side = round((size / 3) ** 0.5 / 2) * 2 if size else chance.randrange(8, 100) * 2
        path = dicom_file(self.folder, Image.frombytes("RGB", (side, side), chance.randbytes(side**2 * 3)))
        tags = header(path)
        shot = Shot(tags.SOPInstanceUID, tags.StudyInstanceUID, data_set(path), path.read_bytes())
        path.unlink()
        return shot

    def answered(self, shot, stored):
        if stored:
            self.ledger[shot.uid] = (shot.study, hashlib.sha256(shot.data).digest())
        return stored

    def offer(self, shot):
        """One try by C-STORE. Returns its status, or None if there was none."""
        try:
            with closing(Raw(self.box.port)) as camera:
                if camera.request(OP8)[0] != ACCEPT:
                    return None
                status = camera.command(shot.uid).finish(shot.data)
        except CUT_OFF:
            return None
        self.answered(shot, status == 0)
        return status

    def upload(self, shot):
        """One try by STOW-RS. Returns its HTTP status, or None if there was none."""
        headers = {"Authorization": f"Bearer {TOKEN}", "Content-Type": "application/dicom"}
        status, _ = self._request("POST", "/dicomweb/studies", shot.file, headers)
        self.answered(shot, status == 200)
        return status

    def send(self, shot=None):
        """Tries until the box acknowledges, as a camera does."""
        shot = shot or self.photograph()
        self.wait_for(lambda: self.offer(shot) == 0, "the box to take an image")
        return shot

    def _request(self, *request):
        try:
            with closing(http.client.HTTPConnection("127.0.0.1", self.box.web_port, PATIENCE)) as web:
                web.request(*request)
                reply = web.getresponse()
                return reply.status, reply.read().decode()
        except CUT_OFF:
            return None, ""

    # What the box says of itself

    @contextmanager
    def fault(self, name):
        """The block causes a fault, and ends it. The box must then catch up and call itself well."""
        self.name = name
        try:
            yield
            with self.timing(f"{name}: caught up"):
                self.wait_until_well()
        except AssertionError as failure:
            raise AssertionError(f"{name}: {failure}") from failure
        self.count(name)

    def shows(self, holds, metric, by_broker=True, ping=False):
        """Waits until `holds` is true of `status` and the latest health message, and /metrics has `metric`.

        The box announces faults by itself. Counts wait for five minutes, or a `ping`.
        """
        self.wait_for(lambda: holds(self.box.status()), f"{metric} in status")
        self.wait_for(lambda: re.search(metric, self._request("GET", "/metrics")[1]), f"{metric} in /metrics")
        if ping:
            self.broker.publish(f"command/{uuid.uuid4()}", '{"action": "ping"}')
        if by_broker:
            self.wait_for(lambda: any(map(holds, self._latest_health())), f"{metric} in health")

    def _latest_health(self):
        return self.broker.messages("health")[self.forgotten :][-1:]

    def forget_health(self):
        """So that what an earlier process said does not pass for the next one's."""
        self.forgotten = len(self.broker.messages("health"))

    def shows_fault(self, part, words):
        def is_faulty(health):
            return any(each["name"] == part for each in health["faults"])

        with self.timing(f"{self.name}: seen"):
            self.wait_for(lambda: re.search(words, self.box.faults().get(part, "")), f"{words!r} for {part}")
            self.shows(is_faulty, f'fundusgate_fault{{part="{part}"}} 1', by_broker=part != "broker")

    def wait_until_well(self):
        def is_idle(status):
            queues = [status["messages"], *status["destinations"]]
            return not any(each["waiting"] or each.get("parked") for each in queues)

        self.wait_for_arrivals()
        self.wait_for(lambda: is_idle(self.box.status()), "the queues to empty")
        self.shows(lambda health: not health["faults"], r"(?s)\A(?!.*fundusgate_fault\{).")

    # The ledger

    def copies(self):
        """The UID and data set of each object that the archive has taken."""
        if hasattr(self.archive, "copies"):
            return self.archive.copies()
        if isinstance(self.archive, Archive):
            return [(each.uid, each.data) for each in list(self.archive.received)]
        return [
            (post.dataset().SOPInstanceUID, data_set_in(post.file())) for post in list(self.archive.stored)
        ]

    def missing(self):
        archived = {uid for uid, _ in self.copies()}
        graded = {each["sop_instance_uid"] for each in self.broker.messages("result/image")}
        settled = {each["study_instance_uid"] for each in self.broker.messages("result/study")}
        return [
            (uid, what)
            for uid, (study, _) in list(self.ledger.items())
            for what, found in [
                ("copy", uid in archived),
                ("result", uid in graded),
                ("outcome", study in settled),
            ]
            if not found
        ]

    def wait_for_arrivals(self):
        try:
            wait_for(lambda: not self.missing(), "everything", self.patience + len(self.ledger) / 4, pause=1)
        except AssertionError:
            raise AssertionError(f"these never arrived: {self.missing()}") from None

    def audit(self):
        results = self.broker.messages("result/image")
        problems = [
            f"{each['sop_instance_uid']} lost its grade"
            for each in results
            if "grader_error" in each["reasons"]
        ]
        ids = Counter(uid for uid, _ in {(each["sop_instance_uid"], each["id"]) for each in results})
        problems += [f"{uid} has {count} results" for uid, count in ids.items() if count > 1]
        for uid, data in self.copies():
            if uid in self.ledger and hashlib.sha256(data).digest() != self.ledger[uid][1]:
                problems.append(f"{uid} was altered")
        self.count("acknowledged images", len(self.ledger))
        return problems
