"""An encrypted box loses its board and then its card, in order. Run by tools/test-image."""

import os
import time

import pytest
from harness.camera import data_set, dicom_file, store, uid_of
from harness.processes import run, wait_for
from machine import BOOT_PARTITION, SLOW
from parts import KEYS, read_stick, stick

OUT_OF_RESOURCES = 0xA700
PATIENT = "Findable-Patient-ID"
REPORT = "fundusgate-recovery-report.txt"
KEY = {"fundusgate-recovery.key": next(KEYS.rglob("recovery*.key"))}
# After the boot partition and both slots.
DATA_PARTITION = (12 + 64 + 2 * 768) << 20


def wait_for_restarts(box, number):
    """Waits for this boot, and for the box to have dealt with its stick."""
    box.wait_for_boot(number)
    box.wait_until_proven()
    wait_for_stick(box)
    assert len(box.booted_slots()) == number


def wait_for_stick(box):
    box.until("! systemctl list-jobs | grep -q fundusgate-usb")


def data(box):
    return box.run("cat /run/fundusgate-system/data")


def pseudonym_key(box):
    return box.run("sha256sum </var/lib/fundusgate/secret.key")


def restart_into_rescue(box):
    """A box in rescue has no SSH, so its card must tell."""
    box.start()

    def told():
        return run("mtype", "-i", f"{box.disk}{BOOT_PARTITION}", "::fundusgate-rescue.txt", check=False)

    return wait_for(lambda: (text := told()).returncode == 0 and text.stdout, "the rescue report", SLOW, 5)


@pytest.fixture(scope="module")
def box(flash):
    box = flash(system="encrypt = true")
    wait_for_restarts(box, 2)
    return box


@pytest.fixture(scope="module")
def undelivered(box, archive):
    archive.answer = lambda _: OUT_OF_RESOURCES
    image = dicom_file(box.folder, PatientID=PATIENT)
    assert store(box.ports["dicom"], image) == [0]
    return image


@pytest.fixture(scope="module")
def backup(box, undelivered):
    """The stick, and the digest of the key behind the box's pseudonyms."""
    image = stick(box.folder, {"fundusgate-backup.txt": ""})
    box.plug_in(image)
    box.until("[ -e /run/fundusgate-system/backup ]")
    wait_for_stick(box)
    assert box.run("cat /run/fundusgate-system/backup") == ""
    box.run(
        "systemctl is-active fundusgate-backup@sda.timer && systemctl start fundusgate-backup@sda.service"
    )
    box.unplug()
    box.until("! systemctl is-active --quiet fundusgate-backup@sda.timer")
    return image, pseudonym_key(box)


def test_the_card_is_encrypted_and_shows_no_patient(box, undelivered):
    assert data(box) == "encrypted" and any(box.secret.read_bytes())
    mapping = box.run("cryptsetup status fundusgate-data")
    assert "xchacha12,aes-adiantum-plain64" in mapping and "4096" in mapping
    assert int(box.run("df --output=size -BM /var | tail -n 1").rstrip("M")) > 2300
    assert box.run("systemctl --failed --no-legend") == ""
    assert "ordering cycle" not in box.run("journalctl --boot")
    assert run("grep", "-qaF", PATIENT, box.disk, check=False).returncode == 1


def test_a_restart_unmounts_the_partition_and_brings_lost_settings_back(box):
    number = box.next_boot()
    box.until("ls /etc/fundusgate/.working-*.toml")
    box.run("rm /etc/fundusgate/config.toml")
    box.attempt("systemctl reboot")
    wait_for_restarts(box, number)
    checked = box.run("journalctl --boot --unit fundusgate-data")
    assert "clean" in checked and "recovering journal" not in checked
    assert 'id = "test-box"' in box.run("cat /etc/fundusgate/config.toml")


def test_a_stick_gets_a_backup_that_shows_no_patient(backup):
    assert "up to date" in read_stick(backup[0], "fundusgate-backup-test-box.txt")
    assert run("grep", "-qaF", PATIENT, backup[0], check=False).returncode == 1


def test_a_reset_is_refused_while_an_image_waits(box, undelivered):
    assert "not yet safe in an archive" in box.attempt("/usr/libexec/fundusgate/reset").stderr
    box.until("systemctl is-active --quiet fundusgate")


def test_the_card_opens_in_a_new_board_with_the_recovery_key(box, undelivered):
    before = pseudonym_key(box)
    box.cut_power()
    box.secret.write_bytes(bytes(box.secret.stat().st_size))
    assert "Nothing has been erased" in restart_into_rescue(box)
    assert not any(box.secret.read_bytes())

    number, key = box.next_boot(), stick(box.folder, KEY)
    box.plug_in(key)
    wait_for_restarts(box, number)
    box.unplug()
    assert "now opens in this board" in read_stick(key, REPORT)
    assert (data(box), pseudonym_key(box)) == ("encrypted", before)
    assert box.status()["destinations"][0]["waiting"] >= 1


def test_a_lost_luks_header_is_mended(box):
    box.cut_power()
    with open(box.disk, "r+b") as disk:
        assert os.pread(disk.fileno(), 4, DATA_PARTITION) == b"LUKS"
        os.pwrite(disk.fileno(), bytes(4096), DATA_PARTITION)
    box.restart_after_cut()
    box.wait_until_proven()
    assert data(box) == "encrypted"


def test_a_file_on_the_card_resets_the_box_once(box, backup):
    before = box.run("cryptsetup luksUUID /dev/fundusgate/data")
    box.cut_power()
    (box.folder / "fundusgate-reset.txt").write_text("erase undelivered images", "utf-16")
    run("mcopy", "-i", f"{box.disk}{BOOT_PARTITION}", box.folder / "fundusgate-reset.txt", "::")
    number = box.next_boot()
    box.start()
    wait_for_restarts(box, number + 1)
    assert "has been reset" in box.on_card(REPORT)
    assert data(box) == "encrypted" and box.run("cryptsetup luksUUID /dev/fundusgate/data") != before
    assert box.status()["counts"]["studies"] == 0 and pseudonym_key(box) != backup[1]


def test_a_new_box_is_restored_from_the_backup(box, flash, backup, undelivered, archive):
    box.cut_power()
    image, old_key = backup
    began = time.monotonic()
    new = flash(system="encrypt = true")
    # The backup brings the old box's SSH keys with it.
    wait_for_restarts(new, 2)
    new.key = box.key
    run("mcopy", "-i", image, *KEY.values(), "::fundusgate-recovery.key")
    archive.answer = lambda _: 0
    new.plug_in(image)
    wait_for_restarts(new, 3)
    print(f"From a blank card to the restored box: {time.monotonic() - began:.0f} s")
    assert "has been restored" in read_stick(image, REPORT)
    assert (data(new), pseudonym_key(new)) == ("encrypted", old_key)
    wait_for(lambda: archive.with_uid(uid_of(undelivered)), "the undelivered image", SLOW)
    assert archive.wait_for(uid_of(undelivered)).data == data_set(undelivered)
