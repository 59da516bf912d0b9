"""The trial that asks the archives, not the box: every acknowledged image is always at one or on the box.

The box is killed again and again while it is pruned, and its one destination moves between archives that
are full, read-only, forgetful or wrong.
"""

import hashlib
import os
import random
import signal
import subprocess
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, suppress
from pathlib import Path

from . import box as programs
from .archives import Archive, Orthanc
from .camera import data_set_in
from .destinations import BAD_REQUEST_PAGE, Dcmqrscp, StowServer, refusal, stored
from .relays import Tinyproxy

IMAGE_BYTES = 2000
# The box lives on after this many kills until it has graded and settled everything, which pruning needs.
MOST_KILLS_A_ROUND = 100


class Archives:
    """Every archive of the trial, and what each has truly kept."""

    def __init__(self, run):
        self.run, self.moods = run, random.Random(f"{run.seed}/archives")
        quota = 1 + run.kills * 3 * IMAGE_BYTES // 2**20
        self.orthanc = Orthanc(run.folder / "orthanc", dicomweb=True, MaximumStorageSize=quota)
        self.proxy = Tinyproxy(run.folder / "proxy")
        self.read_only = Dcmqrscp(run.folder / "dcmqrscp", access="R")
        self.web, self.dicom = StowServer(answer=self._post), Archive(answer=self._store)
        self.url = f"{self.orthanc.http}/dicom-web"
        self.full, self.changed, self.fetched = {}, {}, set()
        # The box cannot trust "already stored" if it was killed before it could record its first try.
        self.claimed = set()
        self.running = ExitStack()

    def start(self):
        for peer in (self.orthanc, self.proxy, self.read_only, self.web, self.dicom):
            self.running.callback(peer.start().stop)

    def stop(self):
        self.running.close()

    def routes(self):
        """The destination's keys for each way to an archive."""
        return {
            "Orthanc by STOW-RS": {"url": self.url},
            "Orthanc through Tinyproxy": {"url": self.url, "proxy": self.proxy.url},
            "Orthanc by C-STORE": {"url": self.orthanc.url},
            "read-only dcmqrscp": {"url": self.read_only.url},
            "a moody STOW-RS server": {"url": self.web.url},
            "a moody C-STORE server": {"url": self.dicom.url},
        }

    def _answer(self, uid, data, answers):
        """Keeps the object or not, as a mood has it, and picks that mood's answer."""
        if uid in self.changed:
            mood = "discards"
        elif uid in self.full:
            mood = "has it"
            self.claimed.add(uid)
        else:
            mood = self.moods.choice([each for each in answers if each != "has it"])
        if mood in ("stores", "loses the answer", "discards"):
            (self.changed if mood == "discards" else self.full)[uid] = data
        self.run.count(f"a moody server {mood}")
        return answers[mood]

    def _post(self, post):
        uid = post.uid()
        answers = {
            "stores": stored(uid),
            "discards": stored(uid, warning=0xB006),
            "has it": refusal(0xB00E),
            "loses the answer": None,
            "names another": stored("1.2.3"),
            "says nothing": (200, {}, ""),
            "gives a proxy's page": BAD_REQUEST_PAGE,
            "refuses": refusal(self.moods.choice([0x0110, 0xA778]), "it differs"),
        }
        return self._answer(uid, data_set_in(post.file()), answers)

    def _store(self, received):
        answers = {"stores": 0, "discards": 0xB006, "has it": 0x0111, "is full": 0xA700, "refuses": 0xA779}
        return self._answer(received.uid, received.data, answers)

    def full_copies(self):
        for name in set(self.orthanc.get("/instances").json()) - self.fetched - {self.orthanc.ballast}:
            uid = self.orthanc.get(f"/instances/{name}").json()["MainDicomTags"]["SOPInstanceUID"]
            self.full[uid] = data_set_in(self.orthanc.get(f"/instances/{name}/file").content)
            self.fetched.add(name)
        return dict(self.full)

    def copies(self):
        return [*self.full_copies().items(), *dict(self.changed).items()]


class Audit:
    def __init__(self, run):
        self.run, self.pruned = run, set()

    def file(self, uid):
        name = self.run.ledger[uid][1].hex()
        return self.run.box.data_dir / "objects" / name[:2] / f"{name}.dcm"

    def check(self):
        """Files first. No archive deletes, so an image cannot slip between the two looks."""
        gone = {uid for uid in self.run.ledger.keys() - self.pruned if not self.file(uid).exists()}
        copies = self.run.archive.full_copies() if gone else {}
        for uid in gone:
            assert uid in copies, f"{uid} is neither on the box nor in full at an archive"
            assert hashlib.sha256(copies[uid]).digest() == self.run.ledger[uid][1], f"{uid} was altered"
        self.pruned |= gone

    def prune(self):
        self.run.box.cli("prune", "--keep", 0)
        self.check()

    def check_files(self):
        for uid in self.run.ledger.keys() - self.pruned:
            data = data_set_in(self.file(uid).read_bytes())
            assert hashlib.sha256(data).digest() == self.run.ledger[uid][1], f"{uid} is damaged on the box"


def cut_power(box):
    """Its grading process goes too, as it would in a power cut."""
    box.process.send_signal(signal.SIGSTOP)
    children = []
    for listed in Path(f"/proc/{box.process.pid}/task").glob("*/children"):
        with suppress(OSError):
            children += listed.read_text().split()
    for child in children:
        with suppress(ProcessLookupError):
            os.kill(int(child), signal.SIGKILL)
    box.kill()


def custody(run):
    run.set_up(lambda: Archives(run), destination_keys={"reports": []}, study={"settle": "200ms"})
    box, archives, chance, audit = run.box, run.archive, run.chance, Audit(run)
    routes, round_length = archives.routes(), min(MOST_KILLS_A_ROUND, max(run.kills // 3, 1))
    shot = run.photograph(IMAGE_BYTES)

    def move_to(route):
        box.configure(destination=[{"name": "pacs", "reports": []} | routes[route]])

    def short_life(camera):
        nonlocal shot
        command = [programs.BINARY, "prune", "--keep", "0", "--config", box.config_path]
        pruning = chance.random() < 0.25 and subprocess.Popen(command, stdout=subprocess.DEVNULL)
        offer = camera.submit(run.offer, shot)
        # Mostly while the image is being forwarded; sometimes while it arrives.
        if chance.random() < 0.75:
            offer.result()
        time.sleep(chance.uniform(0, 0.08))
        cut_power(box)
        if pruning:
            pruning.kill()
            pruning.wait()
        if offer.result() == 0:
            shot = run.photograph(IMAGE_BYTES)
        else:
            run.count("transfers cut")

    def prune_while_orthanc_is_full():
        """All is graded and settled, and Orthanc answers 200 and keeps nothing."""
        archives.orthanc.fill(run.folder)
        move_to("Orthanc by STOW-RS")
        box.start()
        last = run.send(run.photograph(IMAGE_BYTES))

        def has_been_tried():
            status = box.status()
            named = [each["sop_instance_uid"] for each in status.get("retrying", [])]
            return last.uid in named or len(named) == 50 or not status["destinations"][0]["waiting"]

        run.wait_for(
            lambda: run.broker.messages("result/study", study_instance_uid=last.study), "the outcome"
        )
        run.wait_for(has_been_tried, "Orthanc's answer")
        audit.prune()
        assert last.uid not in archives.full_copies(), "Orthanc was not over its quota"
        run.count("prunings with Orthanc over its quota")

    with ThreadPoolExecutor(1) as camera:
        for kill in range(1, run.kills + 1):
            short_life(camera)
            run.count("SIGKILLs")
            audit.check()
            if kill % round_length == 0:
                prune_while_orthanc_is_full()
                continue
            if kill % round_length == round_length // 4:
                archives.orthanc.free()
            route = chance.choice(list(routes))
            run.count(f"lives with {route}")
            move_to(route)
            box.start()

    box.stop()
    archives.orthanc.free()
    move_to("Orthanc by STOW-RS")
    box.cli("retry")
    box.start()
    run.wait_until_well()
    audit.prune()
    audit.check_files()
    kept = run.ledger.keys() - audit.pruned
    assert kept <= archives.changed.keys() | archives.claimed, (
        "images that an archive has in full were not pruned"
    )
    run.count("images pruned, each found in full at an archive", len(audit.pruned))
    run.count("images kept, as their archive discarded elements", len(kept & archives.changed.keys()))
    run.count("images kept, as their archive only claimed them", len(kept - archives.changed.keys()))
