"""Keys, downgrades and the bill of materials, against real RAUC and OpenSSL.

$FUNDUSGATE_RAUC names another RAUC to check signatures with, such as the box's own.
"""

import itertools
import json
import os
import re
import shlex
import shutil
import sqlite3
import subprocess
from contextlib import closing

import pytest
from cryptography.hazmat.primitives import serialization
from harness.box import BINARY, REPOSITORY, Box
from harness.released import released_binary
from harness.signing import (
    downgrade,
    make_keys,
    released_bundle,
    released_keys,
    signed_bundle,
    signed_pack,
    tool,
)

RAUC = shlex.split(os.environ.get("FUNDUSGATE_RAUC", "rauc"))
SCRIPTS = REPOSITORY / "board/appliance/usr/libexec/fundusgate"
SYSTEM_CONF = (
    (REPOSITORY / "board/appliance/etc/rauc/system.conf").read_text().replace("@BOARD@", "qemu-arm64")
)
RELEASED_CONF = SYSTEM_CONF.replace("check-crl=true\n", "")
BUILT_IN = json.loads((REPOSITORY / "models/pack/manifest.json").read_text())


def run(*command, **options):
    return subprocess.run(command, capture_output=True, text=True, **options)


@pytest.fixture(scope="module")
def keys(tmp_path_factory):
    return make_keys(tmp_path_factory.mktemp("keys"))


class Card:
    """What a box trusts and runs: the keyring as it is now, and RAUC's settings."""

    def __init__(self, folder, keyring, settings=SYSTEM_CONF):
        self.folder, self.config = folder, folder / "system.conf"
        for name in ["usr/lib", "run/fundusgate-system", "var/lib/fundusgate"]:
            (folder / name).mkdir(parents=True)
        shutil.copy(keyring, folder / "keyring.pem")
        self.config.write_text(settings.replace("/etc/rauc/", "").replace("/var/lib/", ""))

    def rejection(self, bundle, *prefix):
        """Why RAUC does not trust a bundle, if it does not."""
        done = run(*prefix, *RAUC, "--conf", self.config, "info", bundle)
        return done.stderr if done.returncode else None

    def refusal(self, bundle, running, data="plain"):
        """Why the handler does not let a bundle in, if it does not."""
        contents, system = self.folder / "bundle", self.folder / "run/fundusgate-system"
        shutil.rmtree(contents, ignore_errors=True)
        run("unsquashfs", "-d", contents, bundle, check=True)
        (self.folder / "usr/lib/os-release").write_text(f'VERSION="13"\nIMAGE_VERSION="{running}"\n')
        (system / "data").write_text(data + "\n")
        variables = {"RAUC_BUNDLE_MOUNT_POINT": contents, "RAUC_SYSTEM_CONFIG": self.config}
        done = run(SCRIPTS / "check-bundle", env=os.environ | variables | {"FUNDUSGATE_ROOT": self.folder})
        assert not done.stderr and (system / "refusal").exists() == (done.returncode != 0)
        return (system / "refusal").read_text() if done.returncode else None


def update(box, file):
    """What `fundusgate update` says."""
    done = box.cli("update", file, check=False)
    return done.stdout + done.stderr


def test_builds_need_no_root_and_the_date_does_not_matter(keys, tmp_path):
    online = shutil.copytree(keys, tmp_path / "online", ignore=shutil.ignore_patterns("offline"))
    secrets = [path.name for path in sorted(online.iterdir()) if "PRIVATE" in path.read_text()]
    assert secrets == ["bundle-signing.key", "pack-signing.key"]
    assert "offline is missing" in tool("make-keys", online, "--rotate", "pack", check=False).stderr
    assert "already has keys" in tool("make-keys", online, check=False).stderr

    card = Card(tmp_path / "card", online / "keyring.pem")
    bundle = signed_bundle(online, tmp_path / "a.raucb", "1")
    for date in ["1980-01-01", "2150-01-01"]:
        clock = ["LD_PRELOAD=/usr/$LIB/faketime/libfaketime.so.1", f"FAKETIME=@{date} 00:00:00"]
        assert run("env", *clock, "date", "+%F").stdout.strip() == date
        assert card.rejection(bundle, "env", *clock) is None
    foreign = signed_bundle(make_keys(tmp_path / "other"), tmp_path / "b.raucb", "1")
    assert "signature verification failed" in card.rejection(foreign)


def test_the_recovery_keys_are_a_pair(keys):
    private = serialization.load_pem_private_key((keys / "offline/recovery.key").read_bytes(), None)
    line = private.public_key().public_bytes(
        serialization.Encoding.OpenSSH, serialization.PublicFormat.OpenSSH
    )
    assert (keys / "recovery-key.pub").read_bytes() == line + b"\n"


def test_a_packs_key_cannot_sign_firmware(keys, tmp_path):
    """With a key of a kind that RAUC can sign with, and the certificate that a pack's key gets."""
    extensions = run("openssl", "x509", "-in", keys / "pack-cert.pem", "-noout", "-ext", "extendedKeyUsage")
    assert extensions.stdout.split(":")[1].strip() == "Code Signing"
    run(
        *("openssl", "req", "-x509", "-newkey", "ec", "-pkeyopt", "ec_paramgen_curve:P-256", "-noenc"),
        *(
            "-CA",
            keys / "offline/root/root.pem",
            "-CAkey",
            keys / "offline/root/root.key",
            "-subj",
            "/CN=pack",
        ),
        *(
            "-addext",
            "extendedKeyUsage=codeSigning",
            "-keyout",
            "bundle-signing.key",
            "-out",
            "bundle-cert.pem",
        ),
        cwd=tmp_path,
        check=True,
    )
    bundle = released_bundle(tmp_path, tmp_path / "a.raucb", "1")
    assert "certificate purpose" in Card(tmp_path / "card", keys / "keyring.pem").rejection(bundle)


def test_a_bundles_key_is_rotated_and_revoked(tmp_path):
    keys = make_keys(tmp_path / "keys")
    early = Card(tmp_path / "early", keys / "keyring.pem")
    first = signed_bundle(keys, tmp_path / "1.raucb", "1")
    second = signed_bundle(make_keys(keys, "--rotate", "bundle"), tmp_path / "2.raucb", "2")
    earlier_keys = shutil.copytree(keys, tmp_path / "earlier")
    third = signed_bundle(make_keys(keys, "--revoke", "bundle"), tmp_path / "3.raucb", "3")
    late = Card(tmp_path / "late", keys / "keyring.pem")

    assert [early.rejection(each) for each in [first, second, third]] == [None] * 3
    assert "revoked" in late.rejection(first) and "revoked" in late.rejection(second)
    assert late.rejection(third) is None
    assert "--signed-by" in tool("sign-downgrade", keys, first, "3", tmp_path / "x", check=False).stderr
    assert late.rejection(downgrade(keys, first, "3", "--signed-by", earlier_keys)) is None

    shutil.copy(keys / "keyring.pem", earlier_keys)
    with pytest.raises(AssertionError, match="does not accept bundle-cert.pem"):
        signed_bundle(earlier_keys, tmp_path / "4.raucb", "4")


def test_released_cards_follow_to_a_fresh_root(tmp_path):
    keys = released_keys(tmp_path / "keys")
    released = Card(tmp_path / "released", keys / "bundle-cert.pem", RELEASED_CONF)
    old, pack_key = (
        released_bundle(keys, tmp_path / "old.raucb", "0.1.0"),
        (keys / "pack-key.pem").read_text(),
    )
    assert "--upgrade" in tool("make-keys", keys, check=False).stderr

    make_keys(keys, "--upgrade")
    assert (keys / "pack-key.pem").read_text() == pack_key
    assert (keys / "bundle-signing.key").read_text() != (keys / "offline/root/root.key").read_text()
    assert released.rejection(signed_bundle(keys, tmp_path / "1.raucb", "1")) is None
    upgraded = Card(tmp_path / "upgraded", keys / "keyring.pem")
    assert upgraded.rejection(downgrade(keys, old, "1")) is None

    assert "no next root" in tool("make-keys", keys, "--switch-root", check=False).stderr
    bridge = signed_bundle(make_keys(keys, "--add-root"), tmp_path / "2.raucb", "2")
    assert released.rejection(bridge) is None and upgraded.rejection(bridge) is None
    bridged = Card(tmp_path / "bridged", keys / "keyring.pem")

    fresh = signed_bundle(make_keys(keys, "--switch-root"), tmp_path / "3.raucb", "3")
    moved = Card(tmp_path / "moved", keys / "keyring.pem")
    assert bridged.rejection(fresh) is None and moved.rejection(fresh) is None
    assert all([released.rejection(fresh), moved.rejection(old), moved.rejection(bridge)])


def test_a_packs_key_is_rotated_and_revoked(launch, tmp_path):
    keys, trusted = make_keys(tmp_path / "keys"), tmp_path / "trusted"
    box = launch(Box, start=False, update={"pack_key_file": trusted / "pack-key.pem"})

    def release_firmware():
        trusted.mkdir(exist_ok=True)
        for name in ["keyring.pem", "pack-key.pem"]:
            shutil.copy(keys / name, trusted)

    release_firmware()
    first = signed_pack(keys, tmp_path / "1.fgpack", version="101")
    second = signed_pack(make_keys(keys, "--rotate", "pack"), tmp_path / "2.fgpack", version="102")
    assert "102 is installed" in update(box, second)

    thief = make_keys(tmp_path / "thief")
    shutil.copy(keys / "pack-cert.pem", thief)
    assert "not signed with this box's key" in update(
        box, signed_pack(thief, tmp_path / "t.fgpack", version="200")
    )

    make_keys(keys, "--revoke", "pack")
    make_keys(keys, "--add-root")
    release_firmware()
    assert "revoked" in update(box, first) and "revoked" in update(box, second)
    assert "--signed-by" in tool("sign-downgrade", keys, first, "102", tmp_path / "x", check=False).stderr
    third = signed_pack(make_keys(keys, "--switch-root"), tmp_path / "3.fgpack", version="103")
    assert "103 is installed" in update(box, third)


def test_released_firmware_reads_a_pack_from_upgraded_keys(tmp_path):
    keys = released_keys(tmp_path / "keys")
    shutil.copy(keys / "pack-key.pem", tmp_path)
    model = tmp_path / "model"
    model.mkdir()
    for name in ["manifest.json", "model.onnx"]:
        with (model / name).open("wb") as file:
            subprocess.run(
                ["git", "show", f"738cf0b:models/pack/{name}"], cwd=REPOSITORY, stdout=file, check=True
            )
    tool("sign-pack", make_keys(keys, "--upgrade"), model, tmp_path / "a.fgpack")
    (config := tmp_path / "config.toml").write_text(
        f'[device]\nid = "a"\ndata_dir = "{tmp_path}"\n[update]\npack_key_file = "{tmp_path}/pack-key.pem"\n'
    )
    done = run(released_binary(), "update", "--config", config, tmp_path / "a.fgpack")
    assert "dr-standard 2 is installed" in done.stdout, done.stderr


def test_a_pack_from_before_the_upgrade_can_be_ordered(launch, tmp_path):
    keys = released_keys(tmp_path / "keys")
    old = signed_pack(keys, tmp_path / "old.fgpack", version="1")
    box = launch(Box, start=False, update={"pack_key_file": make_keys(keys, "--upgrade") / "pack-key.pem"})
    assert "1 is installed" in update(box, downgrade(keys, old, BUILT_IN["version"]))


def test_firmware_goes_back_only_by_an_order_for_the_running_version(keys, tmp_path):
    card = Card(tmp_path / "card", keys / "keyring.pem")
    bundle = signed_bundle(keys, tmp_path / "a.raucb", "1.0.0~rc1")
    assert card.refusal(bundle, "0.9") is None and card.refusal(bundle, "1.0.0~rc1") is None
    assert card.refusal(bundle, "1.0.0") == (
        "fundusgate refuses: firmware 1.0.0~rc1 is older than this box's 1.0.0: "
        "to go back, ask the central team for a downgrade signed for 1.0.0\n"
    )
    ordered = downgrade(keys, bundle, "1.0.0")
    assert card.rejection(ordered) is None and card.refusal(ordered, "1.0.0", "encrypted") is None
    assert "its order is for 1.0.0" in card.refusal(ordered, "1.0.1")
    assert "its order is for 1.0.1" in card.refusal(downgrade(keys, ordered, "1.0.1"), "1.0.0")
    assert "needs no order" in tool("sign-downgrade", keys, bundle, "0.9", tmp_path / "x", check=False).stderr


def test_no_order_lets_in_firmware_that_cannot_use_the_card(keys, tmp_path):
    card = Card(tmp_path / "card", keys / "keyring.pem")
    released = released_bundle(keys, tmp_path / "a.raucb", "0.1.0")
    assert "is older" in card.refusal(released, "0.1.0")
    ordered = downgrade(keys, released, "0.1.0")
    assert card.refusal(ordered, "0.1.0") is None
    for state in ["encrypted", "locked", "damaged"]:
        assert "knows no encrypted cards" in card.refusal(ordered, "0.1.0", state)

    links = card.folder / "run/fundusgate-system/link"
    links.write_text("wifi")
    assert "knows only Ethernet" in card.refusal(ordered, "0.1.0")
    links.unlink()

    (card.folder / "var/lib/fundusgate/oldest-reader").write_text("2\n")
    assert "too old for the records" in card.refusal(ordered, "0.1.0")
    assert card.refusal(signed_bundle(keys, tmp_path / "b.raucb", "2"), "0.1.0", "locked") is None


def test_a_bundle_whose_manifest_cannot_be_read_is_not_let_in(tmp_path):
    variables = {"RAUC_BUNDLE_MOUNT_POINT": tmp_path, "FUNDUSGATE_ROOT": tmp_path}
    assert run(SCRIPTS / "check-bundle", env=os.environ | variables).returncode == 1


def test_bundles_state_the_format_that_the_store_has(launch):
    box = launch(Box)
    box.stop()
    with closing(sqlite3.connect(box.data_dir / "index.sqlite")) as index:
        (written,) = index.execute("PRAGMA user_version").fetchone()
    assert f"store={written}" in (REPOSITORY / "board/supports.txt").read_text().split()


VERSIONS = ["0.9", "1.0~~", "1.0~rc1", "1.0~rc10", "1.0", "1.0-1", "1.0-2~a", "1.0a", "1.0+2", "1.0.1"]
VERSIONS += ["1.2", "1.10", "2", "20260101120000", "broken"]


def test_the_handler_and_the_stick_order_versions_as_debian_does(launch, keys, tmp_path):
    for older, newer in itertools.pairwise(VERSIONS):
        assert run("dpkg", "--compare-versions", older, "lt", newer).returncode == 0
        assert run(SCRIPTS / "compare-versions", older, newer).stdout == "older\n"
        assert run(SCRIPTS / "compare-versions", newer, older).stdout == "newer\n"
    assert run(SCRIPTS / "compare-versions", "1.02", "1.2-0").stdout == "same\n"

    for version in VERSIONS:
        (tmp_path / f"{version}.raucb").touch()
    report = launch(Box, start=False).cli("update", "--usb", tmp_path, check=False).stdout
    assert re.findall(r"(\S+)\.raucb was NOT", report) == VERSIONS[::-1]


def test_a_model_goes_back_only_by_an_order(launch, keys, tmp_path):
    box = launch(Box, start=False, update={"pack_key_file": keys / "pack-key.pem"})

    def pack(version, **more):
        return signed_pack(keys, tmp_path / f"{version}.fgpack", version=version, **more)

    old = pack("v1")
    assert f"dr-standard 1 is older than this box's {BUILT_IN['version']}" in update(box, old)
    assert "100 is installed" in update(box, pack("100"))
    # A version that tells no age is no way round.
    assert "trial is installed" in update(box, pack("trial"))
    assert "is older than this box's 100" in update(box, pack("100~rc1"))
    assert "its order is for 99" in update(box, downgrade(keys, old, "99"))
    assert "v1 is installed" in update(box, downgrade(keys, old, "100"))
    assert "trial is installed" in update(box, "--roll-back-model")
    assert "other 0 is installed" in update(box, pack("0", name="other"))


def test_the_package_says_what_the_program_is_made_of(tmp_path, monkeypatch):
    monkeypatch.setenv("DPKG_DEB_COMPRESSOR_LEVEL", "0")
    architecture = run("dpkg", "--print-architecture").stdout.strip()
    package = tool("build-deb", architecture, BINARY, tmp_path).stdout.strip()
    run("dpkg-deb", "--extract", package, tmp_path / "root", check=True)
    folder = tmp_path / "root/usr/share/fundusgate"
    bill = json.loads((folder / "bill-of-materials.cdx.json").read_text())
    parts = {each["name"]: each for each in bill["components"]}

    assert {"tract-onnx", "ring", "OpenJPEG", "DejaVu fonts", "IDRiD"} <= parts.keys()
    assert not {"proptest", "serde_derive", "cc", "windows-sys", "fundusgate-fleet"} & parts.keys()
    assert parts["SQLite"]["version"].encode() in BINARY.read_bytes()
    assert parts[BUILT_IN["name"]]["hashes"][0]["content"] == BUILT_IN["sha256"]
    references = [each["bom-ref"] for each in bill["components"]]
    assert sorted(references) == sorted({used for each in bill["dependencies"] for used in each["dependsOn"]})

    notices = (folder / "third-party-notices.txt").read_text()
    for words in [
        "Bitstream",
        "Universite catholique de Louvain",
        "Prasanna Porwal",
        "END OF TERMS AND CONDITIONS",
    ]:
        assert words in notices


def test_the_images_bill_has_debians_packages(tmp_path):
    (listing := tmp_path / "packages.txt").write_text("libstdc++6:arm64\t14.2.0-19\tarm64\tgcc-14\n")
    tool("bill-of-materials", tmp_path, "1.2", "arm64", listing)
    bill = json.loads((tmp_path / "bill-of-materials.cdx.json").read_text())
    assert bill["metadata"]["component"]["version"] == "1.2"
    assert (
        bill["components"][-1]["purl"] == "pkg:deb/debian/libstdc%2B%2B6@14.2.0-19?arch=arm64&upstream=gcc-14"
    )
    assert "libstdc++6 14.2.0-19" in (tmp_path / "third-party-notices.txt").read_text()
