"""The trial that kills the box and stops its upstream at random, while cameras send."""

import random
import threading
import time
from contextlib import closing

from .camera import OP8
from .faults import CUT_OFF
from .raw import ACCEPT, Raw, fragment

CAMERAS = 3
SHOTS_A_LIFE = 4


class Camera(threading.Thread):
    """Sends a few images in each life of the box, starting with the one that was not acknowledged."""

    def __init__(self, fault_run, number):
        super().__init__()
        self.fault_run, self.chance = fault_run, random.Random(f"{fault_run.seed}/{number}")
        self.next, self.life, self.over = None, 0, threading.Event()

    def run(self):
        box = self.fault_run.box
        while not self.over.is_set():
            life = self.life
            try:
                with closing(Raw(box.port)) as camera:
                    self.visit(camera)
            except CUT_OFF:
                self.fault_run.count("transfers cut")
            while self.life == life and not self.over.wait(0.01):
                pass

    def stop(self):
        self.over.set()
        self.join()

    def visit(self, camera):
        if camera.request(OP8)[0] != ACCEPT:
            return
        for _ in range(SHOTS_A_LIFE):
            shot = self.next = self.next or self.fault_run.photograph(chance=self.chance)
            camera.command(shot.uid)
            for start in range(0, len(shot.data), 16000):
                camera.send(fragment(0, shot.data[start : start + 16000]))
                time.sleep(self.chance.uniform(0, 0.02))
            if not self.fault_run.answered(shot, camera.finish(b"") == 0):
                return
            self.next = None


def kills(run):
    run.set_up()
    chance, moods, down = run.chance, random.Random(f"{run.seed}/archive"), set()

    def moody(_received):
        if moods.random() > 0.1:
            return 0
        run.count("archive refusals")
        time.sleep(moods.uniform(0, 0.3))
        return moods.choice([0xA700, 0xC000])

    run.archive.answer = moody
    cameras = [run.launch(Camera(run, number)) for number in range(CAMERAS)]
    for _ in range(run.kills):
        # Mostly while images arrive; sometimes late enough for studies to settle and be reported.
        time.sleep(chance.uniform(0, 2.5 if chance.random() < 0.2 else 0.5))
        run.box.kill()
        run.count("SIGKILLs")
        for peer in (run.archive, run.broker):
            if peer in down and chance.random() < 0.4:
                down.remove(peer.start())
            elif peer not in down and chance.random() < 0.05:
                peer.stop()
                down.add(peer)
                run.count("upstream outages")
        run.box.start()
        for camera in cameras:
            camera.life += 1
    run.wait_for(lambda: len(run.ledger) > 1, "an image from the cameras")
    for camera in cameras:
        camera.stop()
    run.archive.answer = lambda _received: 0
    for peer in down:
        peer.start()
    unclean = f'fundusgate_restarts_total{{stop="unclean"}} {run.kills}\n'
    run.shows(lambda health: health["restarts"]["unclean"] == run.kills, unclean)
