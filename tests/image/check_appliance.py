"""One box's life in QEMU, in order. Run by tools/test-image."""

import hashlib
import json
import os
import random
import re
import ssl
import subprocess
import threading
import time

import pytest
from harness.box import fundusgate
from harness.camera import associate, data_set, dicom_file, store, uid_of
from harness.processes import run, wait_for
from harness.signing import make_keys, signed_bundle, signed_pack
from machine import SLOW
from parts import KEYS, bundle, read_stick, stick
from PIL import Image

POWER_CUTS = int(os.environ.get("FUNDUSGATE_POWER_CUTS", "1"))
OUT_OF_RESOURCES = 0xA700
AS_DAEMON = "setpriv --reuid fundusgate --regid fundusgate --clear-groups"


@pytest.fixture(scope="module")
def acknowledged():
    """The files that the box has answered with success while its archive was refusing."""
    return []


@pytest.fixture(scope="module")
def box(flash):
    return flash(system="encrypt = true")


def faults(box):
    """But for an archive that refuses on purpose, and the time, which nobody gives."""
    return {
        it["name"]: it["fault"]
        for it in box.status()["faults"]
        if it["name"] not in ("destination/pacs", "time")
    }


def version(box):
    return box.run(". /etc/os-release && echo $IMAGE_VERSION")


def assert_all_stored(box, acknowledged):
    """Each is in a stored file, and the archive is still owed it."""
    assert acknowledged and box.status()["destinations"][0]["waiting"] >= len(acknowledged)
    found = box.run("cat /var/lib/fundusgate/objects/*/*.dcm | grep -aoE '1\\.2\\.826\\.[0-9.]+' | sort -u")
    assert all(uid_of(path) in found for path in acknowledged)


def test_first_boot_takes_its_settings_and_proves_itself(box):
    # The first start only encrypts the card.
    assert box.wait_for_boot(2) == "A"
    box.wait_until_proven()
    assert box.run("fw_printenv -n BOOT_A_LEFT") == "9"
    assert box.run("systemctl --failed --no-legend") == ""
    assert box.run("uname -n; date +%z").split() == ["test-box", "-0500"]
    assert int(box.run("df --output=size -BM /var | tail -n 1").rstrip("M")) > 2300
    assert faults(box) == {}
    assert box.status()["appliance"]["encrypted"] and "adiantum" in box.run("dmsetup table fundusgate-data")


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

    box.run("dropbear -s -p 2222 -P /run/x.pid -r /var/lib/fundusgate-system/ssh-host-key")
    assert not box.greets("unlisted")
    box.run("nft add element inet box ports { 2222 }")
    assert box.greets("unlisted")


def test_the_reported_code_opens_the_page_whose_set_up_is_saved(box):
    # As a browser's user does, trust the certificate by the fingerprint in the report.
    certificate = ssl.get_server_certificate(("127.0.0.1", box.ports["web"]), timeout=SLOW)
    fingerprint = hashlib.sha256(ssl.PEM_cert_to_DER_cert(certificate)).digest().hex(":").upper()
    assert fingerprint in box.on_card("fundusgate-report.txt")
    engineer = box.first_engineer()
    assert "slot A" in engineer.get("/update")
    engineer.submit("/setup/peer", name="CAMERA", address="10.0.2.2")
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
    other_board = signed_bundle(KEYS, tmp_path / "board.raucb", "3", compatible="fundusgate-rpi4")
    other_key = signed_bundle(make_keys(tmp_path / "keys"), tmp_path / "key.raucb", "3")
    run("mksquashfs", tmp_path / "keys", tmp_path / "unsigned.raucb")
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
    assert box.restart_after_cut() == "A"
    camera.join()
    # A slot has only so many attempts to prove itself. The other cuts also interrupt the self-test.
    if seed % 5 == 4 or seed == POWER_CUTS - 1:
        box.wait_until_proven()
    box.until("systemctl is-active --quiet fundusgate")
    assert_all_stored(box, acknowledged)


def test_a_power_cut_during_an_update_leaves_the_old_firmware(box, acknowledged):
    # RAUC writes only the blocks that differ, so all of them must.
    box.run("dd if=/dev/zero of=/dev/fundusgate/b bs=4M count=80 conv=fsync")
    before = int(box.run("cat /sys/class/block/vda3/stat").split()[6])
    written = f"set -- $(cat /sys/class/block/vda3/stat) && [ $7 -gt {before + 20000} ]"
    file = box.upload(bundle("2"), "/var/tmp/2.raucb")
    with subprocess.Popen(box.ssh(f"fundusgate update {file}"), stderr=subprocess.DEVNULL):
        # Writing back at once makes sure that the cut finds the slot half old and half new.
        box.run("echo 4000000 >/proc/sys/vm/dirty_background_bytes")
        box.until(written)
        assert box.restart_after_cut() == "A"
    assert box.run("fw_printenv -n BOOT_ORDER") == "A", "the cut must come before the update has ended"
    assert version(box) == "1"
    assert_all_stored(box, acknowledged)
    # What was set on the page has outlived the set-up file, and the logs have one id.
    assert "CAMERA" in box.run("cat /etc/fundusgate/config.toml")
    assert len(box.run("ls /var/log/journal").split()) == 1
    box.until('[ "$(fw_printenv -n BOOT_ORDER)" = "A B" ]')
    box.run("cmp /dev/fundusgate/a /dev/fundusgate/b")


def test_a_good_update_from_a_stick_takes_whatever_the_date(box, acknowledged):
    files = {"new.raucb": bundle("2"), "fundusgate.toml": '[device]\nid = "someone-else"\n'}
    image = stick(box.folder, files)
    box.run("date --set 1980-01-01")
    number = box.next_boot()
    box.plug_in(image)

    assert box.wait_for_boot(number) == "B"
    box.wait_until_proven()
    assert version(box) == "2" and box.run("fw_printenv -n BOOT_B_LEFT") == "9"
    assert_all_stored(box, acknowledged)
    assert "is installed" in read_stick(image, "fundusgate-update-report.txt")
    assert "already set up" in read_stick(image, "fundusgate-report.txt")
    # The stick is still in, and must not be installed from again.
    box.until("! systemctl list-jobs | grep -q fundusgate-usb")
    assert box.run("fw_printenv -n BOOT_ORDER") == "B A" and box.status()["device"] == "test-box"
    box.unplug()


def test_firmware_whose_model_gives_a_wrong_answer_falls_back(box, acknowledged):
    file = box.upload(bundle("broken"), "/var/tmp/broken.raucb")
    number = box.next_boot()
    box.run(f"{AS_DAEMON} fundusgate update {file}")

    assert box.wait_for_boot(number + 1) == "B"
    assert box.booted_slots()[number - 1] == "A"
    box.wait_until_proven()
    assert version(box) == "2" and "went back" in faults(box)["update"]
    assert "does not give its known answer" in box.run("journalctl --boot -1 --unit fundusgate")
    assert_all_stored(box, acknowledged)


def test_firmware_that_has_lost_the_network_falls_back(box, acknowledged):
    box.until('[ "$(fundusgate system reach)" = 2 ]')
    number = box.next_boot()
    box.run(f"fundusgate update {box.upload(bundle('offline'), '/var/tmp/broken.raucb')}")

    assert box.wait_for_boot(number + 1) == "B"
    box.wait_until_proven()
    assert "slot A has lost the network" in box.run("journalctl --boot -1 --unit fundusgate-confirm")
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
