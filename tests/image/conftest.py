"""The box in QEMU and its peers. Only tools/test-image runs the checks in this folder."""

import os

import outside
import pytest
from harness.archives import Archive
from harness.broker import Broker
from harness.processes import run

SETUP = """[device]
id = "test-box"

[[destination]]
name = "pacs"
url = "dicom://PACS@{peers}:104"
reports = []

[mqtt]
url = "mqtt://{peers}"

[camera_link]
interface = "eth1"
address = "192.168.77.1/24"

[limits]
grading_time = "30m"

[system]
timezone = "America/Lima"
ntp = ["{peers}"]
ssh_keys = ["{key}"]
"""


@pytest.fixture(scope="module")
def archive(launch_for_module):
    return outside.peer(launch_for_module, Archive, port=104)


@pytest.fixture(scope="module")
def broker(launch_for_module):
    return outside.peer(launch_for_module, Broker, port=1883)


@pytest.fixture(scope="module")
def flash(tmp_path_factory, archive, broker):
    """Writes a card and starts a box on it. `system` is added to the set-up file's last table."""
    # Here, as every test run loads this file, and those need built images.
    from machine import BOOT_PARTITION, Machine
    from parts import IMAGE, U_BOOT

    boxes = []

    def flash(system="", set_up=True, image=IMAGE, u_boot=U_BOOT):
        folder = tmp_path_factory.mktemp("box")
        disk = folder / "card.img"
        run("cp", "--sparse=always", image, disk)
        os.truncate(disk, 4 << 30)
        box = Machine(folder, u_boot, disk)
        box.setup = (
            SETUP.format(peers=outside.PEERS, key=box.key.with_suffix(".pub").read_text().strip()) + system
        )
        if set_up:
            (folder / "fundusgate.toml.txt").write_text(box.setup, "utf-16", newline="\r\n")
            run("mcopy", "-i", f"{disk}{BOOT_PARTITION}", folder / "fundusgate.toml.txt", "::")
        boxes.append(box)
        box.start()
        return box

    yield flash
    for box in boxes:
        box.cut_power()
        print((box.folder / "console.log").read_text(errors="replace")[-3000:])
