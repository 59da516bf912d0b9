"""One box's life in QEMU, in order. Run by tools/test-image."""

import hashlib
import json
import os
import random
import re
import socket
import ssl
import subprocess
import threading
import time
from pathlib import Path

import pytest
import requests
from harness.archives import Archive
from harness.box import fundusgate
from harness.broker import Broker
from harness.camera import associate, data_set, dicom_file, store, uid_of
from harness.processes import run, wait_for
from harness.signing import make_keys, signed_pack
from machine import BOOT_PARTITION, PEERS, SLOW, Machine
from PIL import Image

IMAGES = Path(os.environ["FUNDUSGATE_IMAGES"])
KEYS = IMAGES / "keys"
POWER_CUTS = int(os.environ.get("FUNDUSGATE_POWER_CUTS", "1"))
OUT_OF_RESOURCES = 0xA700
AS_DAEMON = "setpriv --reuid fundusgate --regid fundusgate --clear-groups"

SETUP = f"""[device]
id = "test-box"

[[destination]]
name = "pacs"
url = "dicom://PACS@{PEERS}:104"
reports = []

[mqtt]
url = "mqtt://{PEERS}"

[camera_link]
interface = "eth1"
address = "192.168.77.1/24"

[limits]
grading_time = "30m"

[system]
timezone = "America/Lima"
ntp = ["{PEERS}"]
"""


def bundle(version):
    return IMAGES / f"fundusgate-qemu-arm64-{version}.raucb"


@pytest.fixture(scope="module")
def archive(launch_for_module):
    return launch_for_module(Archive)


@pytest.fixture(scope="module")
def broker(launch_for_module):
    return launch_for_module(Broker)


@pytest.fixture(scope="module")
def acknowledged():
    """The files that the box has answered with success while its archive was refusing."""
    return []


@pytest.fixture(scope="module")
def box(tmp_path_factory, archive, broker):
    folder = tmp_path_factory.mktemp("box")
    disk = folder / "card.img"
    run("cp", "--sparse=always", next(IMAGES.glob("*.img")), disk)
    os.truncate(disk, 4 << 30)
    box = Machine(folder, IMAGES / "u-boot-qemu-arm64.bin", disk, {104: archive.port, 1883: broker.port})
    setup = SETUP + f'ssh_keys = ["{box.key.with_suffix(".pub").read_text().strip()}"]\n'
    (folder / "fundusgate.toml.txt").write_text(setup, "utf-16", newline="\r\n")
    run("mcopy", "-i", f"{disk}{BOOT_PARTITION}", folder / "fundusgate.toml.txt", "::")
    box.start()
    yield box
    box.cut_power()
    print((folder / "console.log").read_text(errors="replace")[-3000:])


def status(box):
    return json.loads(box.run("fundusgate status --json"))


def faults(box):
    return {
        each["name"]: each["fault"] for each in status(box)["faults"] if each["name"] != "destination/pacs"
    }


def version(box):
    return box.run(". /etc/os-release && echo $IMAGE_VERSION")


def assert_all_stored(box, acknowledged):
    """Each is in a stored file, and the archive is still owed it."""
    assert acknowledged and status(box)["destinations"][0]["waiting"] >= len(acknowledged)
    found = box.run("cat /var/lib/fundusgate/objects/*/*.dcm | grep -aoE '1\\.2\\.826\\.[0-9.]+' | sort -u")
    assert all(uid_of(path) in found for path in acknowledged)


def next_boot(box):
    return len(box.booted_slots()) + 1


def restart_after_cut(box):
    box.cut_power()
    number = next_boot(box)
    box.start()
    return box.wait_for_boot(number)


def test_first_boot_takes_its_settings_and_proves_itself(box):
    assert box.wait_for_boot(1) == "A"
    box.wait_until_proven()
    assert box.run("fw_printenv -n BOOT_A_LEFT") == "9"
    assert box.run("systemctl --failed --no-legend") == ""
    assert box.run("uname -n; date +%z").split() == ["test-box", "-0500"]
    assert int(box.run("df --output=size -BM /var | tail -n 1").rstrip("M")) > 2300
    assert faults(box) == {}


def test_the_system_is_locked_down(box):
    assert "Read-only file system" in box.attempt("touch /usr/x").stderr
    daemon = box.run("cat /proc/$(systemctl show --value -p MainPID fundusgate)/status")
    # CAP_NET_BIND_SERVICE and CAP_NET_RAW.
    for line in ["Uid:\t800\t", "CapEff:\t0000000000002400", "NoNewPrivs:\t1", "Seccomp:\t2"]:
        assert line in daemon
    assert all(line.split(":")[1][0] in "*!" for line in box.run("cat /etc/shadow").splitlines())
    assert box.attempt(f"{AS_DAEMON} rauc status mark-bad other").returncode != 0
    assert box.run("cat /sys/class/watchdog/watchdog0/state") == "active"
    assert "eth1" not in box.run("cat /proc/net/route /proc/net/if_inet6")

    def greets():
        with socket.create_connection(("127.0.0.1", box.ports["unlisted"]), timeout=20) as connection:
            try:
                return connection.recv(3) == b"SSH"
            except OSError:
                return False

    box.run("dropbear -s -p 2222 -P /run/x.pid -r /var/lib/fundusgate-system/ssh-host-key")
    assert not greets()
    box.run("nft add element inet box ports { 2222 }")
    assert greets()


def test_the_reported_code_opens_the_page_whose_set_up_is_saved(box):
    report = run("mtype", "-i", f"{box.disk}{BOOT_PARTITION}", "::fundusgate-report.txt").stdout
    browser, url = requests.Session(), f"https://127.0.0.1:{box.ports['web']}"
    # As a browser's user does, trust the certificate by the fingerprint in the report.
    certificate = ssl.get_server_certificate(("127.0.0.1", box.ports["web"]), timeout=SLOW)
    assert hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate)).digest().hex(":").upper() in report
    browser.trust_env = browser.verify = False

    def submit(page, action, **fields):
        csrf = re.search('name="csrf" value="([^"]+)"', browser.get(url + page, timeout=SLOW).text)[1]
        browser.post(url + action, fields | {"csrf": csrf}, timeout=SLOW).raise_for_status()

    code, password = re.search(r"one-time code (\S+)", report)[1], "correct horse 9"
    submit("/sign-in", "/first-account", code=code, name="eva", new_password=password, repeated=password)
    assert "slot A" in browser.get(url + "/update", timeout=SLOW).text
    submit("/setup/peer", "/setup/peer", name="CAMERA", address="10.0.2.2")
    assert 'ae_title = "CAMERA"' in box.run("cat /etc/fundusgate/config.toml")


def test_a_photograph_gets_the_scores_of_x86_and_is_forwarded(box, archive, broker, photographs, tmp_path):
    photograph = dicom_file(tmp_path, photographs.diseased(), jpeg=True)
    assert store(box.ports["dicom"], photograph) == [0]
    uid = uid_of(photograph)
    result = wait_for(lambda: broker.messages("result/image", sop_instance_uid=uid), "the result", SLOW)[0]
    native = json.loads(fundusgate("grade", "--json", photograph).stdout)
    print("arm64:", result["scores"], "x86:", native["scores"])
    assert result["status"] == "graded" and (result["dr"], result["model"]) == (native["dr"], native["model"])
    assert native["scores"] and result["scores"] == pytest.approx(native["scores"], abs=0.001)
    assert archive.wait_for(uid).data == data_set(photograph)


def test_tract_picks_its_neon_kernels(box):
    kernels = re.search("kernels: (.+)", box.run("fundusgate check --verbose"))[1].split()
    print(kernels)
    assert all(kernel.startswith("arm64simd_") for kernel in kernels)


def test_only_a_bundle_signed_for_this_board_installs(box, tmp_path):
    contents = tmp_path / "contents"
    contents.mkdir()
    (contents / "root.ext4").write_bytes(random.randbytes(1 << 16))

    def signed(name, keys, board):
        manifest = f"[update]\ncompatible=fundusgate-{board}\n[bundle]\nformat=verity\n"
        (contents / "manifest.raucm").write_text(manifest + "[image.rootfs]\nfilename=root.ext4\n")
        key, certificate = keys / "bundle-signing.key", keys / "bundle-cert.pem"
        run("rauc", "bundle", "--key", key, "--cert", certificate, contents, tmp_path / name)
        return tmp_path / name

    other_board = signed("board.raucb", KEYS, "rpi4")
    other_key = signed("key.raucb", make_keys(tmp_path / "keys"), "qemu-arm64")
    run("mksquashfs", contents, tmp_path / "unsigned.raucb")
    state = box.run("fw_printenv")
    for path, reason in [
        (tmp_path / "unsigned.raucb", "not a signed bundle"),
        (other_key, "not signed with this box's key"),
        (other_board, "another kind of board"),
    ]:
        done = box.attempt(f"fundusgate update {box.upload(path, '/var/tmp/download')}")
        assert done.returncode == 1 and reason in done.stderr
    assert box.run("fw_printenv") == state


@pytest.mark.parametrize("seed", range(POWER_CUTS))
def test_a_power_cut_during_a_store_loses_no_acknowledged_image(box, archive, acknowledged, seed):
    archive.answer = lambda _: OUT_OF_RESOURCES
    chance = random.Random(seed)
    noise = [Image.frombytes("RGB", (200, 200), chance.randbytes(120_000)) for _ in range(30)]
    files = [dicom_file(box.folder, picture) for picture in noise]
    enough = len(acknowledged) + chance.randint(3, 8)

    def send():
        association = associate(box.ports["dicom"], files)
        for path in files:
            if not association.is_established or association.send_c_store(path).get("Status") != 0:
                return
            acknowledged.append(path)

    camera = threading.Thread(target=send)
    camera.start()
    wait_for(lambda: len(acknowledged) >= enough or not camera.is_alive(), "some images", SLOW)
    time.sleep(chance.random() / 4)
    assert camera.is_alive(), "the cut must come while the camera is sending"
    assert restart_after_cut(box) == "A"
    camera.join()
    # A slot has only so many attempts to prove itself. The other cuts also interrupt the self-test.
    if seed % 5 == 4 or seed == POWER_CUTS - 1:
        box.wait_until_proven()
    box.until("systemctl is-active --quiet fundusgate")
    assert_all_stored(box, acknowledged)


def test_a_power_cut_during_an_update_leaves_the_old_firmware(box, acknowledged):
    written = "set -- $(cat /sys/class/block/vda3/stat) && [ $7 -gt 20000 ]"
    file = box.upload(bundle("2"), "/var/tmp/2.raucb")
    with subprocess.Popen(box.ssh(f"fundusgate update {file}"), stderr=subprocess.DEVNULL):
        # Writing back at once makes sure that the cut finds the slot half old and half new.
        box.run("echo 4000000 >/proc/sys/vm/dirty_background_bytes")
        box.until(written)
        assert restart_after_cut(box) == "A"
    assert box.run("fw_printenv -n BOOT_ORDER") == "A", "the cut must come before the update has ended"
    assert version(box) == "1"
    assert_all_stored(box, acknowledged)
    # What was set on the page has outlived the set-up file, and the logs have one id.
    assert "CAMERA" in box.run("cat /etc/fundusgate/config.toml")
    assert len(box.run("ls /var/log/journal").split()) == 1


def test_a_good_update_from_a_stick_takes_whatever_the_date(box, acknowledged):
    stick = box.folder / "stick.img"
    run("mkfs.vfat", "-C", stick, 300_000)
    (box.folder / "fundusgate.toml").write_text('[device]\nid = "someone-else"\n')
    run("mcopy", "-i", stick, bundle("2"), box.folder / "fundusgate.toml", "::")
    box.run("date --set 1980-01-01")
    number = next_boot(box)
    box.plug_in(stick)

    assert box.wait_for_boot(number) == "B"
    box.wait_until_proven()
    assert version(box) == "2" and box.run("fw_printenv -n BOOT_B_LEFT") == "9"
    assert_all_stored(box, acknowledged)
    assert "is installed" in run("mtype", "-i", stick, "::fundusgate-update-report.txt").stdout
    assert "already set up" in run("mtype", "-i", stick, "::fundusgate-report.txt").stdout
    # The stick is still in, and must not be installed from again.
    box.until("! systemctl list-jobs | grep -q fundusgate-usb")
    assert box.run("fw_printenv -n BOOT_ORDER") == "B A" and status(box)["device"] == "test-box"


def test_firmware_whose_model_gives_a_wrong_answer_falls_back(box, acknowledged):
    file = box.upload(bundle("broken"), "/var/tmp/broken.raucb")
    number = next_boot(box)
    box.run(f"{AS_DAEMON} fundusgate update {file}")

    assert box.wait_for_boot(number + 1) == "B"
    assert box.booted_slots()[number - 1] == "A"
    box.wait_until_proven()
    assert version(box) == "2" and "went back" in faults(box)["update"]
    assert "does not give its known answer" in box.run("journalctl --boot -1 --unit fundusgate")
    assert_all_stored(box, acknowledged)


def test_every_acknowledged_image_reaches_the_archive_unaltered(box, archive, acknowledged):
    archive.answer = lambda _: 0
    wait_for(lambda: all(archive.with_uid(uid_of(path)) for path in acknowledged), "the queue", SLOW)
    assert all(archive.wait_for(uid_of(path)).data == data_set(path) for path in acknowledged)
    print(len(acknowledged), "images were acknowledged")


def test_a_hung_daemon_is_restarted_and_uses_a_model_installed_meanwhile(box, tmp_path):
    box.run("kill -STOP $(systemctl show --value -p MainPID fundusgate)")
    pack = box.upload(signed_pack(KEYS, tmp_path / "pack.fgpack", version="newer"), "/var/tmp/pack")
    assert "newer is installed" in box.run(f"fundusgate update {pack}")
    box.until("journalctl --boot --unit fundusgate | grep -q 'Watchdog timeout'")
    box.until("[ $(systemctl show --value -p NRestarts fundusgate) = 1 ] && [ -s /run/fundusgate/self-test ]")
    assert box.run("cat /run/fundusgate/self-test") == "passed"
    box.run("test ! -e /var/lib/fundusgate/models/rolled-back")
