"""Encryption, rescue, backup, restore and reset, through the appliance's own scripts."""

import shutil
import tomllib
from itertools import count

import pytest
from harness.archives import Archive
from harness.box import Box
from harness.broker import Broker
from harness.camera import data_set, dicom_file, store, uid_of
from harness.card import Card, RecoveryKey, unmount, write
from harness.processes import run, wait_for
from harness.records import patient_page, visitor
from harness.web import add_account

KEY = RecoveryKey()
REPORT = "fundusgate-recovery-report.txt"
RESCUE = "fundusgate-rescue.txt"
CLINICS_OWN = '[[destination]]\nname = "riverside"\nurl = "dicom://PACS@riverside.invalid:104"'
FORCE = "Erase undelivered images\r\n"

pytestmark = pytest.mark.usefixtures("namespaces")


@pytest.fixture
def stick(tmp_path):
    """`stick({name: text})` makes one, with its files as Notepad saves "Unicode"."""
    numbers, mounted = count(), []

    def make(files, size="50M"):
        folder = tmp_path / f"stick-{next(numbers)}"
        folder.mkdir()
        run("mount", "-t", "tmpfs", "-o", f"size={size}", "stick", folder)
        mounted.append(folder)
        put(folder, files)
        return folder

    yield make
    for folder in mounted:
        unmount(folder)


def put(folder, files):
    for name, text in files.items():
        (folder / name).write_text(text, "utf-16", newline="\r\n")


def read(path):
    return path.read_text("utf-8-sig")


def setup(encrypt=False, broker="old", key=KEY, more=""):
    return f"""[device]\nid = "test-box"\n[mqtt]\nurl = "mqtt://{broker}.invalid"\n{more}
[system]\nencrypt = {str(encrypt).lower()}\nrecovery_key = "{key.public}"\n"""


@pytest.fixture
def flash(launch, stick):
    def flash(**options):
        card = launch(Card)
        card.plug_in(stick({"fundusgate.toml": setup(**options)}))
        return card

    return flash


@pytest.fixture
def with_image(launch, tmp_path):
    """Has a daemon take an image that it cannot deliver, and returns its file."""

    def take(card):
        box = launch(Box, device={"data_dir": card.store})
        before = set(card.store.glob("objects/*/*"))
        assert store(box.port, dicom_file(tmp_path)) == [0]
        box.stop()
        (new,) = (
            path for path in set(card.store.glob("objects/*/*")) - before if b"%PDF" not in path.read_bytes()
        )
        return new

    return take


def settings(card):
    return tomllib.loads((card.config / "config.toml").read_text())


def slots(card):
    return run("cryptsetup", "luksDump", card.partition).stdout.count(": luks2")


def test_a_plain_card_never_programs_the_board(flash):
    card = flash()
    volume = card.volume_id()
    card.run("reset")
    assert card.start().says("data") == "plain" and card.volume_id() != volume
    assert not card.otp.exists() and not (card.config / "config.toml").exists()


def test_an_encrypted_card_moves_to_a_new_board_with_its_key(flash, stick):
    card = flash(encrypt=True, more=CLINICS_OWN)
    assert (card.says("data"), slots(card)) == ("encrypted", 2)
    # The spare slot has no script that opens it.
    assert [read(card.root / name) for name in ["BOOT_ORDER", "BOOT_B_LEFT"]] == ["A\n", "0\n"]
    old_board = card.otp.read_text()
    card.otp.unlink()
    assert card.start().says("data") == "locked"
    assert "Nothing has been erased" in read(card.boot_folder / RESCUE)

    wrong = stick({"fundusgate-recovery.key": RecoveryKey().private, "fundusgate.toml": setup(True)})
    assert card.plug_in(wrong) == 0 and not card.otp.exists()
    assert "no key on this stick opens" in read(wrong / REPORT) and "no images" in read(wrong / RESCUE)

    right = stick({"a.pem": "junk", "Box.KEY.txt": KEY.private, "fundusgate.toml": setup(True, "new")})
    assert card.plug_in(right) == 2
    assert (card.says("data"), slots(card)) == ("encrypted", 2) and not (card.boot_folder / RESCUE).exists()
    assert settings(card)["mqtt"]["url"] == "mqtt://new.invalid"
    assert settings(card)["destination"][0]["name"] == "riverside"
    assert run("grep", "-rF", KEY.private.splitlines()[1], card.var, check=False).returncode == 1
    card.otp.write_text(old_board)
    assert card.start().says("data") == "locked"


def test_the_card_follows_a_new_recovery_key_and_survives_the_loss_of_a_header(flash, stick):
    card, newer = flash(encrypt=True), RecoveryKey()
    write(card.system / "recovery-key.pub", newer.public)
    card.zero(0, 4096)
    assert (card.start().says("data"), slots(card)) == ("encrypted", 2)
    card.otp.unlink()
    card.start().plug_in(stick({"old.key": KEY.private}))
    assert card.says("data") == "locked"
    card.plug_in(stick({"new.key": newer.private}))
    assert card.says("data") == "encrypted"


def test_a_board_without_a_usable_secret_comes_up_plain_and_says_so(launch, stick):
    card, setup_stick = launch(Card), stick({"fundusgate.toml": setup(encrypt=True)})
    card.otp.mkdir()
    assert card.plug_in(setup_stick) == 2 and card.says("data") == "plain"
    assert "NOT encrypted: this board cannot keep a secret" in read(setup_stick / "fundusgate-report.txt")


def test_an_order_spares_images_that_came_after_it(flash, with_image):
    card = flash()
    card.run("reset", "--encrypt", card.system / "recovery-key.pub")
    image = with_image(card)
    for _ in range(2):
        assert card.start().says("data") == "plain" and image.exists()
    assert not card.otp.exists()
    assert (
        "has images" in card.run("reset", "--encrypt", card.system / "recovery-key.pub", check=False).stderr
    )


def test_a_power_cut_in_a_format_only_repeats_it(flash):
    card = flash()
    card.run("reset", "--encrypt", card.system / "recovery-key.pub")
    card.zero(0, 1 << 20)
    assert card.start().says("data") == "encrypted"
    kept = write(card.store / "kept", "")
    assert card.start() and kept.exists()


def test_a_reset_needs_plain_words_to_erase_only_copies(flash, with_image, stick):
    card = flash(encrypt=True)
    image, volume = with_image(card), card.volume_id()
    refusal = card.run("reset", check=False)
    assert refusal.returncode == 1 and "not yet safe in an archive" in refusal.stderr
    assert read(card.root / "systemctl.log").splitlines()[-2:] == [
        "stop fundusgate",
        "--no-block start fundusgate",
    ]
    from_stick = stick({"fundusgate-reset.txt": FORCE})
    assert card.plug_in(from_stick) == 0 and [path.name for path in from_stick.iterdir()] == [REPORT]

    put(card.boot_folder, {"Fundusgate-Reset.txt": ""})
    assert not card.start().is_restarting() and "NOT reset" in read(card.boot_folder / REPORT)
    assert image.exists() and [path.name for path in card.boot_folder.iterdir()] == [REPORT]

    put(card.boot_folder, {"fundusgate-reset.txt.txt": FORCE})
    assert card.start().is_restarting() and not card.start().is_restarting()
    assert card.says("data") == "encrypted" and card.volume_id() != volume and not image.exists()


def test_a_reset_waits_for_unsent_results_and_for_new_firmware(flash, with_image, launch):
    card = flash()
    box = launch(Box, device={"data_dir": card.store})
    box.stop()
    with_image(card)
    box.start()
    wait_for(
        lambda: (
            box.cli("prune", "--keep", 0, "--even-undelivered") and not any(card.store.glob("objects/*/*"))
        ),
        "pruning",
    )
    box.stop()
    assert "have not reached the central team" in card.run("reset", check=False).stderr
    write(card.config / "config.toml", '[device]\nid = "no-broker"\ndata_dir = "/"')
    write(card.state / "trial", "")
    write(card.root / "BOOT_A_LEFT", "2")
    assert "has not proved itself" in card.run("reset", "--even-undelivered", check=False).stderr
    (card.state / "trial").unlink()
    write(card.root / "BOOT_ORDER", "B A")
    assert "other firmware is waiting" in card.run("reset", check=False).stderr
    write(card.root / "BOOT_ORDER", "A B")
    done = card.run("reset")
    assert done.stdout + done.stderr == "" and card.is_restarting()


@pytest.mark.parametrize("lost", ["superblock", "/lib", "/lib/fundusgate", "/lib/fundusgate/objects/{}"])
def test_a_damaged_partition_is_repaired_with_its_images_and_records(flash, with_image, launch, lost):
    card = flash()
    image = with_image(card)
    box = launch(Box, start=False, device={"data_dir": card.store})
    add_account(box, "eva")
    kept = {
        path: path.read_bytes() for path in [image, card.store / "secret.key", card.config / "config.toml"]
    }
    if lost == "superblock":
        card.zero(0, 4096)
    else:
        card.debugfs(f"clri {lost.format(image.parent.name)}", "ssv state 2")
    assert card.start().says("data") == "plain" and "repaired" in read(card.boot_folder / REPORT)
    assert {path: path.read_bytes() for path in kept} == kept
    box.start()
    assert visitor(box, "eva").is_signed_in() and box.status()["counts"]["studies"] == 1


@pytest.mark.parametrize("encrypt", [False, True])
def test_a_ruined_partition_is_left_alone_until_a_stick_orders_a_reset(flash, stick, encrypt):
    card = flash(encrypt=encrypt)
    card.zero(0, 1 << 20)
    if not encrypt:
        card.zero(128 << 20, 4096)
    before = run("cksum", card.partition).stdout
    assert card.start().says("data") == "damaged" and run("cksum", card.partition).stdout == before
    timid = stick({"fundusgate-reset": "", "fundusgate-backup": ""})
    assert card.plug_in(timid) == 0 and "may hold the only copies" in read(timid / REPORT)
    assert not (timid / "fundusgate-backup").is_dir()
    assert card.plug_in(stick({"fundusgate-reset.txt": FORCE})) == 1 and card.says("data") == "plain"


def test_another_boxs_card_in_a_reader_is_left_alone(launch, stick):
    card, other = launch(Card), stick({"boot.scr": "", "fundusgate.toml": setup(), "fundusgate-reset": FORCE})
    assert card.plug_in(other) == 0 and len(list(other.iterdir())) == 3


def test_a_replacement_carries_on_from_a_backup(flash, launch, stick, tmp_path):
    archive, broker = launch(Archive), launch(Broker)
    pacs = [{"name": "pacs", "url": f"dicom://PACS@127.0.0.1:{archive.port}", "reports": []}]
    old = flash(more=CLINICS_OWN)
    box = launch(Box, device={"data_dir": old.store}, destination=pacs, mqtt={"url": broker.url})
    add_account(box, "eva")
    delivered, waiting, next_visit = (
        dicom_file(tmp_path, PatientID=patient, StudyInstanceUID=f"1.{number}")
        for number, patient in enumerate(["P-1", "P-2", "P-2"])
    )
    store(box.port, delivered)
    archive.wait_for(uid_of(delivered))
    archive.answer = lambda _: 0xA700
    store(box.port, waiting)
    before = broker.wait_for("result/study", study_instance_uid="1.1")
    write(old.store / "passwords/pacs", "secret")
    write(old.store / "models/pack/model.onnx", "weights")
    backup = stick({"Fundusgate-Backup": ""})

    def has_left_out_the_delivered():
        assert old.plug_in(backup) == 0 and old.says("backup") == ""
        files = list(backup.glob("*/*/files/objects/*/*"))
        return files and not any(
            box_file.stem in str(files) for box_file in box.stored_files() if b"P-1" in box_file.read_bytes()
        )

    wait_for(has_left_out_the_delivered, "the study to be finished")
    assert run("grep", "-rE", "P-2|riverside|weights|DICM", backup, check=False).returncode == 1
    box.kill()

    # An empty box of the same name backs itself up beside it.
    new = flash(encrypt=True, broker="new")
    assert new.plug_in(backup) == 0 and "no key on this stick" in read(backup / REPORT)
    assert len(list(backup.glob("fundusgate-backup/*"))) == 2
    put(backup, {"fundusgate-recovery.key": KEY.private})
    assert new.plug_in(backup) == 1 and "has been restored" in read(backup / REPORT)
    assert len(list(backup.glob("fundusgate-backup/*"))) == 1
    assert new.says("data") == "encrypted" and settings(new)["destination"][0]["name"] == "riverside"
    assert settings(new)["mqtt"]["url"] == "mqtt://new.invalid"
    assert [read(new.store / name) for name in ["passwords/pacs", "models/pack/model.onnx"]] == [
        "secret",
        "weights",
    ]

    archive.answer = lambda _: 0
    box = launch(Box, device={"data_dir": new.store}, destination=pacs, mqtt={"url": broker.url})
    assert archive.wait_for(uid_of(waiting)).data == data_set(waiting)
    patient_page(visitor(box, "eva"), "P-1", "Revision 1")
    store(box.port, next_visit)
    assert broker.wait_for("result/study", study_instance_uid="1.2")["patient"] == before["patient"]
    assert len(archive.with_uid(uid_of(delivered))) == 1
    assert box.queue("pacs")["parked"] == 0 and box.faults() == {}


def test_a_restore_keeps_the_new_boxs_recovery_key_even_if_that_is_the_images(flash, launch, stick):
    backup = stick({"fundusgate-backup.txt": ""})
    flash().plug_in(backup)
    new = launch(Card)
    new.plug_in(stick({"fundusgate.toml": '[device]\nid = "test-box"'}))
    put(backup, {"old.key": KEY.private, "new.key": new.image_key.private})
    assert new.plug_in(backup) == 1 and "has been restored" in read(backup / REPORT)
    assert read(new.system / "recovery-key.pub") == ""


def test_a_backup_is_incremental_and_a_failed_one_leaves_the_last(flash, with_image, launch, stick):
    card, backup = flash(), stick({"fundusgate-backup.txt": ""}, size="2M")
    image = with_image(card)

    def on_stick():
        return {path: path.stat().st_mtime_ns for path in backup.glob("*/*/**/*.age")}

    card.plug_in(backup)
    first = on_stick()
    card.run("usb", "sda1", "--backup-only")
    assert on_stick() == first
    write(card.store / "models/pack/model.onnx", "x" * (3 << 20))
    card.run("usb", "sda1", "--backup-only")
    assert "the stick is full" in card.says("backup") and on_stick() == first

    run("mount", "-o", "remount,size=9M", backup)
    put(backup, {"fundusgate-recovery.key": KEY.private})
    run("mount", "-o", "remount,ro", backup)
    new = launch(Card)
    assert new.plug_in(backup) == 1 and "write-protected" in new.says("backup")
    assert (new.store / image.relative_to(card.store)).read_bytes() == image.read_bytes()


def test_a_restore_is_whole_or_refused(flash, with_image, stick):
    old, backup = flash(), stick({"fundusgate-backup.txt": ""})
    image = with_image(old)
    old.plug_in(backup)
    (backup / "fundusgate-backup.txt").unlink()
    (folder,) = backup.glob("fundusgate-backup/*")
    put(backup, {"fundusgate-recovery.key": KEY.private})

    def refusal(card):
        assert card.plug_in(backup) == 0
        for own in set(backup.glob("fundusgate-backup/*")) - {folder}:
            shutil.rmtree(own)
        return read(backup / REPORT)

    used = flash()
    own_image = with_image(used)
    assert "images of its own" in refusal(used) and own_image.exists()
    assert "another recovery key" in refusal(flash(key=RecoveryKey()))
    new = flash()
    shutil.copytree(folder, folder.with_name("test-box-00000000"))
    assert "several backups" in refusal(new)
    next(folder.glob(f"files/objects/*/{image.name}*")).write_text("rotten")
    assert "missing or damaged (1)" in refusal(new)
    assert sorted(path.name for path in (new.var / "lib").iterdir()) == [
        each.name for each in [new.store, new.config, new.system]
    ]
    assert not (new.store / "objects").exists()
    put(backup, {"fundusgate-partial-restore.txt": ""})
    assert new.plug_in(backup) == 1 and "left out (1)" in read(backup / REPORT)
    assert (new.store / "secret.key").read_bytes() == (old.store / "secret.key").read_bytes()
