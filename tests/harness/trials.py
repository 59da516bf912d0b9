"""What a `FaultRun` can be put through. Each trial has a box of its own, so that they can run at once."""

import random
import time
from concurrent.futures import ThreadPoolExecutor
from contextlib import ExitStack, closing, contextmanager
from datetime import date
from functools import partial

from .archives import Archive
from .camera import uid_of
from .crowd import Crowd
from .custody import custody
from .destinations import StowServer
from .disk import Disk
from .faults import TOKEN
from .kills import kills
from .processes import false_clock
from .processes import run as run_program
from .raw import ACCEPT, REJECT, Raw, fragment

OUT_OF_RESOURCES = 0xA700
PACS = "destination/pacs"


def rounds(run):
    return range(3 if run.long else 1)


def linger(run):
    """In the long form a fault lasts until the retries have slowed to their slowest."""
    time.sleep(run.chance.uniform(60, 90) if run.long else 0)


def upstream(run, peer, archive=Archive):
    if peer == "broker":
        part, impatient, cut = "broker", {"mqtt": {"keep_alive": "3s"}}, range(140, 200)
    else:
        part, impatient, cut = PACS, {"limits": {"silence": "4s"}}, range(4_000, 30_000)
    run.set_up(archive, linked=True, **({} if run.long else impatient))
    silent = "silent|no answer|stopped acknowledging"
    words = {"refuse": "reject|refused|busy", "stall": silent, "abort": "closed|reset", "vanish": silent}
    for how in run.chance.sample(list(words), len(words)):
        with run.fault(how):
            run.gates[peer].fail(how, after=run.chance.choice(cut))
            run.send(run.photograph(40_000))
            run.shows_fault(part, words[how])
            run.send()
            linger(run)
            run.gates[peer].mend()


def slow_link(run, archive):
    run.set_up(archive, linked=True)
    gate = run.gates["archive"]
    for size in [300_000, 1_500_000] if run.long else [300_000]:
        with run.fault(f"{size // 1000} kB at 64 kbit/s"):
            run.link.shape(64_000, loss=0.03, delay=0.15)
            busy = gate.carried + 30_000
            with run.timing(f"{run.name}: the image arrived"):
                first = run.send(run.photograph(size))
                # Enough to keep the link full for longer than a result may take.
                *_, last = [run.send(run.photograph(300_000)) for _ in range(7)]
                run.wait_for(lambda busy=busy: gate.carried > busy, "the link to fill")
                with run.timing(f"{run.name}: a later result arrived"):
                    later = run.send()
                    run.wait_for(lambda uid=later.uid: (uid, "result") not in run.missing(), "a later result")
                assert (last.uid, "copy") in run.missing(), "a result waited for the images before it"
                waiting = 'fundusgate_deliveries{destination="pacs",state="waiting"} [1-9]'
                run.shows(lambda health: health["destinations"][0]["waiting"] > 0, waiting, ping=True)
                run.wait_for(lambda uid=first.uid: (uid, "copy") not in run.missing(), "the first image")
            run.link.shape()
    assert run.link.lost > 0, "the link lost nothing"
    run.count("packets lost", run.link.lost)


def disk(run):
    disk = run.launch(Disk(run.folder))
    data = disk.folder / "data"
    run.set_up(device={"data_dir": data})
    box = run.box

    def send_until_refused(chance):
        while (status := run.offer(shot := run.photograph(chance=chance))) == 0:
            time.sleep(0.1)
        assert status == OUT_OF_RESOURCES, f"a camera got {status} for an answer"
        return shot

    @contextmanager
    def unwritable(name, cause, words):
        """Calls `cause` while cameras send and the archive is owed images. The block mends the disk."""
        with run.fault(name):
            run.archive.stop()
            run.send()
            with ThreadPoolExecutor() as cameras:
                sending = [
                    cameras.submit(send_until_refused, random.Random(run.chance.random())) for _ in "abc"
                ]
                time.sleep(run.chance.uniform(0.1, 0.4))
                try:
                    cause()
                except BaseException:
                    box.kill()
                    raise
                refused = [each.result() for each in sending]
            run.archive.start()
            is_refused(words)
            yield
            for shot in refused:
                run.send(shot)

    def is_refused(words):
        run.shows_fault("disk", words)
        shot = run.photograph()
        # The box may be restarting, if pruning has made it room to write.
        run.wait_for(lambda: run.offer(shot) == OUT_OF_RESOURCES, "C-STORE to be refused")
        run.wait_for(lambda: run.upload(shot) == 503, "STOW-RS to be refused")
        assert shot.uid not in run.ledger, "an image was acknowledged"

    def restart_after(stop, change, words):
        stop()
        change()
        run.forget_health()
        box.start()
        is_refused(words)

    def freeze(sign):
        # A disk whose files are open cannot be remounted, and `abort` cannot be undone.
        run_program("chattr", sign, data, data / "scratch", data / "index.sqlite", data / "index.sqlite-wal")

    for _ in rounds(run):
        with unwritable("full", disk.fill, "the disk is full"):
            restart_after(box.stop, disk.fill, "the disk is full")
            disk.filler.unlink()
        with unwritable("read-only for a while", partial(freeze, "+i"), "cannot write"):
            freeze("-i")
            run.wait_until_well()
        with unwritable("read-only after an error", partial(disk.remount, "abort"), "Read-only"):
            restart_after(box.kill, lambda: None, "Read-only")
            box.stop()
            disk.repair()
            box.start()
        with run.fault("read-only at start"):
            run.send()
            for stop in (box.stop, box.kill):
                restart_after(stop, partial(disk.remount, "ro"), "Read-only")
                disk.remount("rw")
                run.send()


def damage(run):
    run.set_up()

    def flip_a_bit():
        """Of an image that has been graded and not yet sent."""
        run.archive.stop()
        shot = run.send(run.photograph(20_000))
        run.wait_for(lambda: run.missing() == [(shot.uid, "copy")], "the outcome")
        path = next(path for path in run.box.stored_files() if uid_of(path) == shot.uid)
        contents = bytearray(path.read_bytes())
        contents[-run.chance.randrange(1, 10_000)] ^= 1 << run.chance.randrange(8)
        path.write_bytes(contents)
        return shot

    def shows_parked(count):
        metric = f'fundusgate_deliveries{{destination="pacs",state="parked"}} {count}'
        run.shows(lambda health: health["destinations"][0]["parked"] == count, metric, ping=True)

    for _ in rounds(run):
        with run.fault("flipped bit"):
            shot = flip_a_bit()
            run.archive.start()
            shows_parked(1)
            assert "damaged" in run.box.status()["parked"][0]["reason"], "status gives another reason"
            run.send(shot)
            shows_parked(0)
        with run.fault("damaged index"):
            shot = flip_a_bit()
            run.box.stop()
            with open(run.box.data_dir / "index.sqlite", "r+b") as index:
                index.write(run.chance.randbytes(4096))
            run.archive.start()
            run.box.start()
            run.shows_fault("index", "without 1 damaged")
            run.send(shot)


def clock(run):
    setting = run.folder / "clock"

    def set_years_ahead(years):
        setting.with_suffix(".new").write_text(f"{years * 366:+}d\n")
        setting.with_suffix(".new").replace(setting)

    def shows_clock(state):
        metric = f"clock_wrong {int(state == 'wrong')}"
        # The last image's date counts too, and a change in that is not announced.
        run.shows(lambda health: health["clock"] == state, metric, ping=state == "plausible")

    set_years_ahead(0)
    run.set_up(environment=false_clock(setting), study={"settle": "3s"})
    for _ in rounds(run):
        for sign, way in [(1, "forward"), (-1, "back")]:
            with run.fault(f"years {way}"):
                # A retry and an unsettled study are waiting at each jump.
                run.archive.stop()
                run.send()
                run.shows_fault(PACS, "refused")
                run.send()
                stored, years = set(run.box.stored_files()), sign * run.chance.randrange(2, 40)
                set_years_ahead(years)
                run.shows_fault(
                    "clock", f"to ({date.today().year + years}|{date.today().year + years + sign})-"
                )
                shows_clock("wrong")
                run.archive.start()
                run.send()
                run.wait_for_arrivals()
                run.send()
                set_years_ahead(0)
                run.send()
                shows_clock("plausible")
                assert stored <= set(run.box.stored_files()), "files were pruned"


def senders(run):
    # So that none is taken for idle on a loaded machine.
    run.set_up(dicom={"idle_grace": "1h"}, limits={"silence": "1h"})

    def associate(calls):
        camera = calls.enter_context(closing(Raw(run.box.port)))
        return camera.request()[0] == ACCEPT and camera

    def finish(camera, shot):
        return run.answered(shot, camera.finish(shot.data[500:]) == 0)

    for _ in rounds(run):
        with run.fault("32 senders"), ExitStack() as calls:
            cameras = [run.wait_for(partial(associate, calls), "an association") for _ in range(32)]
            for _ in rounds(run):
                shots = [run.photograph() for _ in cameras]
                for camera, shot in zip(cameras, shots, strict=True):
                    camera.command(shot.uid).send(fragment(0, shot.data[:500]))
                with ThreadPoolExecutor(32) as pool:
                    assert all(pool.map(finish, cameras, shots)), "a sender was refused"
            assert calls.enter_context(closing(Raw(run.box.port))).request()[0] == REJECT, "a 33rd got in"
            run.shows_fault("connections", "DICOM associations")


def crowds(run):
    run.set_up(**({} if run.long else {"dicom": {"idle_grace": "3s"}}))

    @contextmanager
    def crowd(name, host, insistent):
        with run.fault(name):
            crowd = run.launch(Crowd(run.box, TOKEN, host, insistent))
            run.shows_fault("connections", f"associations, most from {host}.*STOW")
            crowd.add_strangers()
            run.shows_fault("connections", f"associations, most from {host}.*DICOM connections.*STOW.*web")
            yield
            crowd.stop()

    with crowd("a crowd from another host", "127.0.0.2", insistent=True):
        for _ in range(100 if run.long else 5):
            assert run.offer(run.photograph()) == 0, "C-STORE was locked out"
            assert run.upload(run.photograph()) == 200, "STOW-RS was locked out"
            time.sleep(run.chance.uniform(0, 3 if run.long else 0.5))
    with (
        crowd("a crowd from the camera's host", "127.0.0.1", insistent=False),
        run.timing("the camera got in"),
    ):
        run.send()
        shot = run.photograph()
        run.wait_for(lambda: run.upload(shot) == 200, "the box to take an upload")


TRIALS = {
    "kills": kills,
    "custody": custody,
    "damage": damage,
    "clock": clock,
    "senders": senders,
    "crowds": crowds,
    "disk": disk,
    "archive": partial(upstream, peer="archive"),
    "stow-archive": partial(upstream, peer="archive", archive=StowServer),
    "broker": partial(upstream, peer="broker"),
    "link": partial(slow_link, archive=Archive),
    "stow-link": partial(slow_link, archive=StowServer),
}
# They mount a disk or make network namespaces.
NEED_ROOT = {"disk", "archive", "stow-archive", "broker", "link", "stow-link"}
