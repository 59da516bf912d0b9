"""Kills the box and its upstream at random while cameras send, and checks a ledger of acknowledgements."""

import hashlib
import random
import struct
import threading
import time
from collections import Counter

from PIL import Image

from .archives import Archive
from .box import Box
from .broker import Broker
from .camera import OP8, data_set, dicom_file, header
from .processes import wait_for
from .raw import ACCEPT, Raw, fragment

CAMERAS = 3
SHOTS_A_LIFE = 4


class Camera(threading.Thread):
    """Sends a few images in each life of the box, starting with the one that was not acknowledged."""

    def __init__(self, trial, number):
        super().__init__()
        self.trial, self.random = trial, random.Random(f"{trial.seed}/{number}")
        self.next = None

    def run(self):
        while not self.trial.over.is_set():
            life = self.trial.life
            try:
                self.visit()
            except (OSError, struct.error, IndexError):
                self.trial.count("transfers cut")
            while self.trial.life == life and not self.trial.over.wait(0.01):
                pass

    def visit(self):
        camera = Raw(self.trial.box.port)
        try:
            if camera.request(OP8)[0] != ACCEPT:
                return
            for _ in range(SHOTS_A_LIFE):
                uid, study, data = self.next = self.next or self.photograph()
                camera.command(uid)
                for start in range(0, len(data), 16000):
                    camera.send(fragment(0, data[start : start + 16000]))
                    time.sleep(self.random.uniform(0, 0.02))
                if camera.finish(b"") != 0:
                    return
                self.trial.ledger[uid], self.next = (study, hashlib.sha256(data).digest()), None
        finally:
            camera.close()

    def photograph(self):
        side = self.random.randrange(8, 100) * 2
        path = dicom_file(
            self.trial.folder, Image.frombytes("RGB", (side, side), self.random.randbytes(side**2 * 3))
        )
        tags, data = header(path), data_set(path)
        path.unlink()
        return tags.SOPInstanceUID, tags.StudyInstanceUID, data


class FaultRun:
    def __init__(self, folder, seed):
        self.folder, self.seed = folder, seed
        self.ledger, self.counts, self.lock = {}, Counter(), threading.Lock()
        self.life, self.over = 0, threading.Event()
        self.moods = random.Random(f"{seed}/archive")
        self.archive, self.broker = Archive(answer=self.answer), Broker(folder / "broker")
        destination = {"name": "pacs", "url": self.archive.url, "reports": ["sr"]}
        self.box = Box(folder / "box", destination=[destination], mqtt={"url": self.broker.url})

    def count(self, what):
        with self.lock:
            self.counts[what] += 1

    def answer(self, _received):
        if self.over.is_set() or self.moods.random() > 0.1:
            return 0
        self.count("archive refusals")
        time.sleep(self.moods.uniform(0, 0.3))
        return self.moods.choice([0xA700, 0xC000])

    def perform(self, kills):
        """Returns what happened, and a list of what went wrong."""
        self.archive.start()
        self.broker.start()
        try:
            self.torment(kills)
            return self.audit()
        finally:
            self.over.set()
            for peer in (self.box, self.broker, self.archive):
                peer.stop()

    def torment(self, kills):
        chance, down = random.Random(self.seed), set()
        cameras = [Camera(self, number) for number in range(CAMERAS)]
        self.box.start()
        for camera in cameras:
            camera.start()
        for _ in range(kills):
            # Mostly while images arrive; sometimes late enough for studies to settle and be reported.
            time.sleep(chance.uniform(0, 2.5 if chance.random() < 0.2 else 0.5))
            self.box.kill()
            self.count("SIGKILLs")
            for peer in (self.archive, self.broker):
                if peer in down and chance.random() < 0.4:
                    down.remove(peer.start())
                elif peer not in down and chance.random() < 0.05:
                    peer.stop()
                    down.add(peer)
                    self.count("upstream outages")
            self.box.start()
            self.life += 1
        wait_for(lambda: self.ledger, "one acknowledged image")
        self.over.set()
        for camera in cameras:
            camera.join()
        for peer in down:
            peer.start()

    def audit(self):
        try:
            wait_for(lambda: not self.missing(), "everything", patience=180 + len(self.ledger) / 4)
        except AssertionError:
            return self.counts, self.missing()
        results = self.broker.messages("result/image")
        problems = [
            f"{each['sop_instance_uid']} lost its grade"
            for each in results
            if "grader_error" in each["reasons"]
        ]
        ids = Counter(uid for uid, _ in {(each["sop_instance_uid"], each["id"]) for each in results})
        problems += [f"{uid} has {count} results" for uid, count in ids.items() if count > 1]
        for each in self.archive.received:
            if each.uid in self.ledger and hashlib.sha256(each.data).digest() != self.ledger[each.uid][1]:
                problems.append(f"{each.uid} was altered")
        self.counts["acknowledged images"] = len(self.ledger)
        return self.counts, problems

    def missing(self):
        time.sleep(1)
        archived = {each.uid for each in list(self.archive.received)}
        graded = {each["sop_instance_uid"] for each in self.broker.messages("result/image")}
        settled = {each["study_instance_uid"] for each in self.broker.messages("result/study")}
        return [
            f"{uid} has no {what}"
            for uid, (study, _) in self.ledger.items()
            for what, found in [
                ("copy", uid in archived),
                ("result", uid in graded),
                ("outcome", study in settled),
            ]
            if not found
        ]
