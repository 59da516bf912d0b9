"""Every command, to a real daemon through Mosquitto with TLS and the shipped access rules."""

import json
import os
import random
import socketserver
import subprocess
import threading
import time
from itertools import count
from pathlib import Path
from types import SimpleNamespace

import pytest
import requests
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey
from harness.archives import Archive
from harness.box import Box
from harness.camera import dicom_file, header, store, uid_of
from harness.destinations import parked, wait_for_queue
from harness.downloads import Downloads
from harness.fleet import SPARE_PUBLIC_KEY, Client, Fleet, schema, signed
from harness.processes import PATIENCE, tool, wait_for
from harness.relays import Tinyproxy
from harness.signing import make_keys, signed_pack
from harness.web import web_url
from pydicom import Dataset

WAITING = "waiting until no patient is being seen"
_numbers = count()


@pytest.fixture(scope="module")
def fleet(launch_for_module):
    return launch_for_module(Fleet)


@pytest.fixture(scope="module")
def operator(launch_for_module, fleet):
    client = launch_for_module(Client, fleet=fleet, identity="operator")
    yield client
    client.check_schemas()


@pytest.fixture(scope="module")
def watcher(launch_for_module, fleet):
    client = launch_for_module(Client, fleet=fleet, identity="monitor")
    yield client
    client.check_schemas()


@pytest.fixture
def new_box(launch, fleet, operator, watcher, authority):
    def new_box(kind=Box, **tables):
        name = f"clinic-{next(_numbers)}"
        mqtt = fleet.enrol(name) | {"quiet_time": "1s", "download_ca_file": authority.ca_file}
        mqtt["fleet_keys"].append(SPARE_PUBLIC_KEY)
        box = launch(kind, device={"id": name}, mqtt=mqtt, **tables)
        box.name = name
        box.order = lambda *arguments: fleet.send(name, *arguments)
        box.reply = lambda command_id, **fields: operator.wait_for(name, f"reply/{command_id}", **fields)
        watcher.wait_for(name, "status", state="online")
        return box

    return new_box


def begin(fleet, box, *arguments):
    """Sends a command without waiting for its end, and returns its id."""
    command_id = f"begun-{next(_numbers)}"
    fleet.cli("send", box.name, *arguments, "--id", command_id, "--timeout", "0s", check=False)
    return command_id


def restarts(box):
    return box.status()["restarts"]


def test_forged_altered_misdirected_and_expired_commands_are_refused(new_box, operator):
    box = new_box()
    name, future = box.name, "2126-01-01T00:00:00Z"
    late = signed(name, "late", action="restart", expires="2026-01-01T00:00:00Z")
    schema("command").validate(late)
    for command_id, command, reason in [
        ("bare", {"action": "restart"}, "not signed"),
        ("forged", signed(name, "forged", Ed25519PrivateKey.generate(), action="restart"), "signature"),
        ("other-box", signed("clinic-x", "other-box", action="restart"), "signature"),
        ("other-id", signed(name, "earlier", action="restart"), "signature"),
        ("altered", signed(name, "altered", action="retry") | {"action": "restart"}, "signature"),
        ("narrowed", signed(name, "narrowed", action="restart", only_if="é"), "unknown field `only_if`"),
        ("late", late, "expired at 2026-01-01"),
        ("late-ping", {"action": "ping", "expires": "2026-01-01T00:00:00Z"}, "expired"),
    ]:
        operator.publish(name, f"command/{command_id}", command)
        assert reason in box.reply(command_id, state="failed")["reason"]
    operator.publish(name, "command/ping", {"action": "ping"})
    assert box.reply("ping") == {"state": "done"} == box.order("ping")

    # A refusal does not use the id up, or anyone could block a command by guessing it.
    operator.publish(name, "command/forged", signed(name, "forged", action="ping"))
    assert box.reply("forged", state="done")["action"] == "ping"

    # To the box, a command from the next century means that its own clock is behind.
    operator.publish(name, "command/ahead", signed(name, "ahead", action="ping", issued=future))
    box.reply("ahead", state="done")
    assert "expired" in box.order("restart")["reason"]
    assert box.order("retry")["state"] == "done"
    assert restarts(box)["total"] == 0


def test_a_command_runs_once_through_repeats_and_power_cuts(new_box, fleet, operator, watcher, tmp_path):
    box = new_box(study={"settle": "1h"})
    store(box.port, dicom_file(tmp_path))
    command = signed(box.name, "once", action="restart")
    for _ in range(2):
        operator.publish(box.name, "command/once", command)
    box.reply("once", step=WAITING)
    assert box.order("retry")["state"] == "done", "a waiting command held up another"
    expiring = begin(fleet, box, "restart", "--expires", "2s")
    time.sleep(2)

    box.kill()
    assert watcher.wait_for(box.name, "status", state="offline") == {"state": "offline"}
    while_away = begin(fleet, box, "retry")
    box.configure(study={"settle": "1s"})
    box.start()
    box.reply(while_away, state="done")
    assert box.reply("once", state="done") == {"state": "done", "action": "restart"}
    assert "expired" in box.reply(expiring, state="failed")["reason"]
    assert restarts(box) == {"total": 2, "unclean": 1}

    box.kill()
    box.start()
    operator.publish(box.name, "command/once", command)
    box.reply("once", state="done", repeat=True)
    assert "has had this id" in box.order("retry", "--id", "once")["reason"]
    assert restarts(box) == {"total": 3, "unclean": 2}

    # These are arriving while the first stops the daemon.
    box.stop()
    queue = {f"queued-{number}": "retry" if number else "restart" for number in range(60)}
    for command_id, action in queue.items():
        operator.publish(box.name, f"command/{command_id}", signed(box.name, command_id, action=action))
    box.start()
    for command_id in queue:
        box.reply(command_id, state="done")


def test_retry_resend_and_what_is_reported_holds_no_patient_data(
    new_box, launch, operator, watcher, tmp_path
):
    refusal = Dataset()
    refusal.Status, refusal.ErrorComment = 0xA900, "the UID belongs to Another^Patient"
    archive = launch(Archive, answer=lambda _: refusal)
    box = new_box(destination=[{"name": "pacs", "url": archive.url, "reports": []}])
    image = dicom_file(tmp_path)
    store(box.port, image, calling='CAM"1')
    wait_for_queue(box, "pacs", parked=1)
    assert parked(box)[uid_of(image)].endswith("the UID belongs to [...]")
    watcher.wait_for(box.name, "result/study")
    assert watcher.wait_for(box.name, "result/image")["camera"] == 'CAM"1'

    bundle = box.order("support-bundle")["result"]
    assert bundle["configuration"]["destination"][0]["url"] == archive.url
    assert any("A900" in line for line in bundle["warnings"]) and bundle["callers"][0]["ae_title"] == 'CAM"1'
    box.order("ping")
    camera = {"name": 'CAM"1', "photographs": 1, "ungradable_rate": 1.0, "referral_rate": None, "dust": 0}
    health = watcher.wait_for(box.name, "health", cameras=[camera])
    assert health["model"]["sha256"] and health["oldest_undelivered_seconds"] is not None
    # Above this, a report every five minutes would take an idle box past 2 MB a day.
    assert len(json.dumps(health)) < 5000
    with requests.Session() as session:
        session.trust_env = False
        metrics = session.get(f"{web_url(box)}/metrics", timeout=PATIENCE).text
    subprocess.run([tool("promtool"), "check", "metrics"], input=metrics, text=True, check=True)
    assert 'fundusgate_deliveries{destination="pacs",state="parked"} 1\n' in metrics
    assert 'fundusgate_camera_ungradable_ratio{camera="CAM\\"1"} 1\n' in metrics
    everything = metrics + "".join(each.payload.decode() for each in operator.heard + watcher.heard)
    assert not any(word in everything.lower() for word in ["madeup", "another^", "19580223", "private key"])
    assert watcher.check_schemas() == {"status", "health", "result-image", "result-study"}

    archive.answer = lambda _: 0
    assert 'only ["pacs"]' in box.order("retry", "--destination", "cloud")["reason"]
    assert box.order("retry", "--destination", "pacs")["result"] == {"queued": 1}
    wait_for_queue(box, "pacs", delivered=1)
    assert box.status()["oldest_undelivered_seconds"] is None
    assert "no study" in box.order("resend", "1.2.3")["reason"]
    study = header(image).StudyInstanceUID
    assert box.order("resend", study, "--id", "again")["state"] == "done"
    wait_for(lambda: len(archive.with_uid(uid_of(image))) == 2, "the second copy")
    wait_for_queue(box, "pacs", delivered=1, waiting=0)
    assert box.order("resend", study, "--id", "again")["repeat"]
    assert box.queue("pacs")["waiting"] == 0 and len(archive.with_uid(uid_of(image))) == 2


def test_a_pack_resumes_waits_for_the_patient_and_regrades(
    new_box, launch, fleet, operator, watcher, authority, photographs, tmp_path
):
    keys, server = make_keys(tmp_path / "keys"), launch(Downloads, authority=authority)
    pack = signed_pack(keys, tmp_path / "new.fgpack", version="77").read_bytes()
    box = new_box(update={"pack_key_file": keys / "pack-key.pem"}, study={"settle": "1h"})
    image = dicom_file(tmp_path, photographs.healthy(), jpeg=True)
    store(box.port, image)
    old = watcher.wait_for(box.name, "result/image")["model"]

    url, flag, sha256 = server.offer(b"not a pack")
    assert "does not have the command's sha256" in box.order("install-pack", url, flag, "0" * 64)["reason"]
    assert "404" in box.order("install-pack", url + "x", flag, sha256)["reason"]

    server.stop_at, server.starts = len(pack) // 2, []
    install = begin(fleet, box, "install-pack", *server.offer(pack))
    wait_for(lambda: server.stop_at in server.starts, "the download to resume")
    box.kill()
    half, server.stop_at, server.starts = server.stop_at, None, []
    box.start()
    box.reply(install, step=WAITING)
    assert set(server.starts) == {half}
    assert not (box.data_dir / "models/installed").exists()

    box.configure(study={"settle": "1s"})
    box.reload()
    assert box.reply(install, state="done")["result"]["model"]["version"] == "77" != old["version"]
    assert not (box.data_dir / "downloads").exists()
    assert "not a signed model pack" in box.order("install-pack", url, flag, sha256)["reason"]

    assert box.order("regrade")["result"] == {"studies": 1, "images": 1}
    watcher.wait_for(box.name, "result/study", revision=2)
    assert watcher.messages(box.name, "result/image")[-1]["model"]["version"] == "77"
    assert box.order("regrade")["result"] == {"studies": 0, "images": 0}
    assert box.order("regrade", header(image).StudyInstanceUID)["result"] == {"studies": 1, "images": 1}
    watcher.wait_for(box.name, "result/study", revision=3)
    assert "hunter2" not in box.log() + "".join(each.payload.decode() for each in operator.heard)


class Appliance(Box):
    """In a mount namespace of its own, where each start looks like a new boot from `slot`."""

    slot = "A"

    def command(self):
        (self.folder / "cmdline").write_text(f"rauc.slot={self.slot}\n")
        (self.folder / "boot").write_text(f"{next(_numbers)}\n")
        script = (
            'mount --bind "$0/cmdline" /proc/cmdline && mount --bind "$0/boot" "$1" && shift && exec "$@"'
        )
        unshare = [tool("unshare"), "--mount", *(["--map-root-user"] if os.geteuid() else [])]
        return [
            *unshare,
            "sh",
            "-c",
            script,
            self.folder,
            "/proc/sys/kernel/random/boot_id",
            *super().command(),
        ]


def test_a_download_goes_through_the_configured_proxy(new_box, launch, authority):
    server, proxy, box = launch(Downloads, authority=authority), launch(Tinyproxy), new_box()
    box.configure(mqtt={"download_proxy": proxy.url})
    box.stop()
    box.start()
    url, flag, _ = server.offer(b"not a pack")
    assert "does not have the command's sha256" in box.order("install-pack", url, flag, "0" * 64)["reason"]
    assert server.starts and f"CONNECT 127.0.0.1:{server.server.server_port}" in proxy.log()


def test_a_bundle_is_done_only_once_its_slot_runs(new_box, launch, fleet, watcher, authority, tmp_path):
    server, asked = launch(Downloads, authority=authority), []
    box = new_box(Appliance, update={"agent_socket": tmp_path / "agent"})
    assert "no appliance" in box.order("install-bundle", *server.offer(b"firmware"))["reason"]

    class Agent(socketserver.StreamRequestHandler):
        def handle(self):
            action, _, path = self.rfile.readline().decode().strip().partition(" ")
            asked.append(Path(path).read_bytes() if path else action)
            self.wfile.write(b"signature verification failed" if asked[-1] == b"unsigned" else b"done")

    def install(contents, boots):
        command_id = begin(fleet, box, "install-bundle", *server.offer(contents))
        wait_for(lambda: asked[-2:] == [contents, "restart"], "the request to reboot")
        box.stop()
        box.slot = boots
        box.start()
        return command_id

    with socketserver.UnixStreamServer(str(tmp_path / "agent"), Agent) as agent:
        threading.Thread(target=agent.serve_forever, daemon=True).start()
        assert "not signed" in box.order("install-bundle", *server.offer(b"unsigned"))["reason"]
        assert "went back" in box.reply(install(b"broken", boots="A"), state="failed")["reason"]

        # A server that cannot resume sends the whole file again.
        server.takes_ranges, server.stop_at, server.starts = False, 3, []
        threading.Thread(
            target=lambda: wait_for(lambda: server.starts, "a request") and setattr(server, "stop_at", None)
        ).start()
        (tmp_path / "version").write_text("7.1.0\n")
        box.environment = {"FUNDUSGATE_SYSTEM_DIR": str(tmp_path)}
        result = box.reply(install(b"firmware", boots="B"), state="done")["result"]
        assert result == {"version": "7.1.0", "slot": "B"}
        agent.shutdown()
    watcher.wait_for(box.name, "health", slot="B")
    assert asked == [b"unsigned", b"broken", "restart", b"firmware", "restart"]


@pytest.fixture
def streaming(new_box, launch, fleet, authority, tmp_path):
    """RAUC's stand-in reads the `ranges`, and then gives the next of the `answers`."""
    server, contents = launch(Downloads, authority=authority), random.Random(1).randbytes(3_000_000)
    (tmp_path / "bundle").write_bytes(contents)
    rauc = SimpleNamespace(server=server, contents=contents, ranges=[], answers=[], read=[], asked=[])

    class Agent(socketserver.StreamRequestHandler):
        def handle(self):
            action, _, argument = self.rfile.readline().decode().strip().partition(" ")
            rauc.asked.append(action)
            for first, last in rauc.ranges if action == "stream" else []:
                wanted = {"Range": f"bytes={first}-{last}"}
                reply = requests.get(f"http://127.0.0.1:{argument}/", headers=wanted, timeout=PATIENCE)
                rauc.read.append(reply.content if reply.status_code == 206 else reply.status_code)
            self.wfile.write(rauc.answers.pop(0) if rauc.answers else b"done")

    rauc.box = new_box(Appliance, update={"agent_socket": tmp_path / "agent"})
    rauc.order = ["install-bundle", server.offer(contents)[0], "--file", tmp_path / "bundle"]
    with socketserver.ThreadingUnixStreamServer(str(tmp_path / "agent"), Agent) as agent:
        threading.Thread(target=agent.serve_forever, daemon=True).start()
        yield rauc
        agent.shutdown()


def test_only_what_rauc_reads_of_a_bundle_is_fetched_and_only_once(streaming, fleet):
    rauc, end = streaming, len(streaming.contents)
    rauc.ranges = [(0, 3), (end - 8, end - 1), (131_000, 270_000), (end - 70_000, end - 5), (end - 1, end)]
    rauc.answers = [b"LastError: Input/output error"]
    begin(fleet, rauc.box, *rauc.order)
    wait_for(lambda: rauc.asked == ["stream", "stream", "restart"], "the request to reboot")
    assert rauc.read == [*(rauc.contents[first : last + 1] for first, last in rauc.ranges[:-1]), 416] * 2
    assert rauc.server.sent < 600_000 and not (rauc.box.data_dir / "downloads").exists()


@pytest.mark.parametrize("has_ranges", [False, True])
def test_a_bundle_that_cannot_be_streamed_is_fetched_whole(streaming, fleet, has_ranges):
    streaming.server.takes_ranges, streaming.answers = has_ranges, [b"unknown request"] * has_ranges
    begin(fleet, streaming.box, *streaming.order)
    wait_for(lambda: streaming.asked == ["stream"] * has_ranges + ["install", "restart"], "the whole file")


def test_a_bundle_that_is_refused_or_is_another_costs_only_its_tail(streaming):
    rauc = streaming
    rauc.answers = [b"fundusgate refuses: it is older"]
    assert rauc.box.order(*rauc.order)["reason"] == "it is older"
    rauc.server.files = dict.fromkeys(rauc.server.files, rauc.contents[:-60_000] + bytes(60_000))
    assert "not the bundle that the command names" in rauc.box.order(*rauc.order)["reason"]
    assert rauc.asked == ["stream"] and rauc.server.sent == 2 * (1 + 65_544)
