"""Downgrades, keys and the bill of materials on the booted box. Run by tools/test-image."""

import hashlib
import json
import shutil

import pytest
from harness.downloads import Downloads
from harness.fleet import SPARE_PUBLIC_KEY, signed
from harness.signing import downgrade, make_keys, released_bundle, signed_bundle, signed_pack
from outside import PEERS
from parts import KEYS, bundle, read_stick, stick

REPORT = "fundusgate-update-report.txt"


@pytest.fixture(scope="module")
def box(flash):
    box = flash(system="encrypt = true")
    # The first boot only encrypts the card.
    box.wait_for_boot(2)
    box.wait_until_proven()
    return box


def version(box):
    return box.run(". /etc/os-release && echo $IMAGE_VERSION")


def refusal(box, file):
    state = box.run("fw_printenv")
    done = box.attempt(f"fundusgate update {box.upload(file, '/var/tmp/download')}")
    assert done.returncode == 1 and box.run("fw_printenv") == state
    return done.stderr


def wait_for_report(box):
    box.until("journalctl --boot --unit 'fundusgate-usb@*' | grep -q raucb")
    box.until("! systemctl list-jobs | grep -q fundusgate-usb")


def test_the_image_says_what_it_is_made_of(box):
    bill, notices = (
        box.run(f"cat /usr/share/fundusgate/{name}")
        for name in ["bill-of-materials.cdx.json", "third-party-notices.txt"]
    )
    bill = json.loads(bill)
    assert bill["metadata"]["component"]["version"] == "1"
    assert {"rauc", "fonts-noto-core", "tract-onnx", "SQLite"} <= {
        each["name"] for each in bill["components"]
    }
    assert "Prasanna Porwal" in notices
    # The notices refer to these.
    packages = [each["name"] for each in bill["components"] if each.get("purl", "").startswith("pkg:deb/")]
    box.run(
        "cd /usr/share/doc && ls ../common-licenses/GPL-2 "
        + " ".join(f"{name}/copyright" for name in packages)
    )


def test_root_refuses_older_firmware_and_says_why(box, tmp_path):
    older = signed_bundle(KEYS, tmp_path / "a.raucb", "1~rc1")
    assert "firmware 1~rc1 is older than this box's 1" in refusal(box, older)
    assert "Pre-install handler error" in box.attempt("rauc install /var/tmp/download 2>&1").stdout
    assert "its order is for 2" in refusal(box, downgrade(KEYS, older, "2"))


def test_no_order_lets_in_firmware_that_cannot_use_the_card(box, tmp_path):
    released = released_bundle(KEYS, tmp_path / "a.raucb", "0.1.0")
    assert "knows no encrypted cards" in refusal(box, downgrade(KEYS, released, "1"))
    box.run("echo 99 >/var/lib/fundusgate/oldest-reader")
    assert "too old for the records" in refusal(box, signed_bundle(KEYS, tmp_path / "b.raucb", "3"))
    box.run("rm /var/lib/fundusgate/oldest-reader")


def test_the_keyring_admits_a_rotated_key_and_stops_a_revoked_one(box, tmp_path):
    keys = make_keys(shutil.copytree(KEYS, tmp_path / "keys"), "--rotate", "pack")
    pack = box.upload(signed_pack(keys, tmp_path / "a.fgpack", version="100"), "/var/tmp/pack")
    assert "100 is installed" in box.run(f"fundusgate update {pack}")
    assert "is older" in refusal(box, signed_pack(keys, tmp_path / "b.fgpack", version="99"))

    # As the next firmware would bring it.
    keyring = box.upload(make_keys(keys, "--revoke", "bundle") / "keyring.pem", "/run/keyring.pem")
    box.run(f"mount --bind {keyring} /etc/rauc/keyring.pem")
    assert "revoked" in refusal(box, signed_bundle(KEYS, tmp_path / "a.raucb", "3"))
    box.run("umount /etc/rauc/keyring.pem")


def test_the_fleets_update_fetches_only_what_has_changed(box, broker, launch, authority):
    box.upload(authority.ca_file, "/etc/fundusgate/downloads.pem")
    settings = f'fleet_keys = ["{SPARE_PUBLIC_KEY}"]\\ndownload_ca_file = "downloads.pem"\\nquiet_time = "1s"'
    box.run(f"sed -i '/^.mqtt.$/a {settings}' /etc/fundusgate/config.toml && systemctl restart fundusgate")
    server, contents = launch(Downloads, authority=authority, address=PEERS), bundle("2").read_bytes()
    url, _, whole = server.offer(contents)
    url += f"#tail={hashlib.sha256(contents[-65_544:]).hexdigest()}"
    number, command = (
        box.next_boot(),
        signed("test-box", "up", action="install_bundle", url=url, sha256=whole),
    )
    box.until("[ $(fundusgate system reach) = 2 ]")
    broker.publish("command/up", json.dumps(command))
    assert box.wait_for_boot(number) == "B"
    box.wait_until_proven()
    assert broker.wait_for("reply/up", state="done")["result"] == {"version": "2", "slot": "B"}
    print(f"Fetched {server.sent / 1e6:.1f} of {len(contents) / 1e6:.1f} MB")
    assert server.sent < len(contents) / 4


def test_an_old_stick_changes_nothing_and_an_order_goes_back(box, tmp_path):
    number = box.next_boot() - 1
    old = stick(tmp_path, {"fundusgate-9.raucb": bundle("1")})
    box.plug_in(old)
    wait_for_report(box)
    assert "firmware 1 is older than this box's 2" in read_stick(old, REPORT)
    assert box.next_boot() == number + 1 and box.run("fw_printenv -n BOOT_ORDER") == "B A"
    box.unplug()
    box.until("[ ! -e /dev/sda ]")

    order = downgrade(KEYS, shutil.copy(bundle("1"), tmp_path / "1.raucb"), "2")
    box.plug_in(stick(tmp_path, {"back.raucb": order, "2.raucb": bundle("2")}))
    assert box.wait_for_boot(number + 1) == "A"
    box.wait_until_proven()
    wait_for_report(box)
    assert version(box) == "1" and box.run("fw_printenv -n BOOT_ORDER") == "A B"
