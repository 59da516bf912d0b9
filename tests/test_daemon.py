"""The daemon's own faults: a failing grader, a full disk, a bad configuration."""

import os
import signal
import socket
from pathlib import Path

from harness.archives import Archive
from harness.box import Box
from harness.broker import Broker
from harness.camera import dicom_file, store, uid_of
from harness.processes import free_port, wait_for


def grading_processes(box):
    tasks = Path(f"/proc/{box.process.pid}/task").glob("*/children")
    return [int(pid) for children in tasks for pid in children.read_text().split()]


def box_with_upstream(launch, **tables):
    archive, broker = launch(Archive), launch(Broker)
    destination = {"name": "pacs", "url": archive.url, "reports": []}
    return launch(Box, destination=[destination], mqtt={"url": broker.url}, **tables), archive, broker


def test_a_killed_grader_costs_no_grade(launch, tmp_path):
    box, _, broker = box_with_upstream(launch)
    box.wait_for_log("grader: working")
    os.kill(grading_processes(box)[0], signal.SIGKILL)
    image = dicom_file(tmp_path)
    box.send(image)
    assert broker.wait_for("result/image", sop_instance_uid=uid_of(image))["status"] == "ungradable"


def test_a_grader_that_keeps_failing_holds_up_no_image(launch, photographs, tmp_path):
    box, archive, broker = box_with_upstream(launch, limits={"grading_time": "1ms"})
    image = dicom_file(tmp_path, photographs.healthy())
    box.send(image)
    archive.wait_for(uid_of(image))
    assert broker.wait_for("result/image", sop_instance_uid=uid_of(image))["reasons"] == ["grader_error"]
    assert broker.wait_for("result/study")["outcome"] == "review"
    assert "no answer" in box.faults()["grader"]


def test_a_model_that_does_not_load_holds_up_no_image(launch, tmp_path):
    box, archive, broker = box_with_upstream(launch, model={"pack": tmp_path / "missing"})
    image = dicom_file(tmp_path)
    box.send(image)
    archive.wait_for(uid_of(image))
    assert broker.wait_for("result/image", sop_instance_uid=uid_of(image))["reasons"] == ["grader_error"]
    assert "the model does not load" in box.faults()["grader"]
    assert box.cli("check", check=False).returncode == 1


def test_pictures_that_cannot_be_kept_hold_up_no_study(launch, photographs, tmp_path):
    box = launch(Box)
    (box.data_dir / "evidence").write_text("in the way")
    box.send(dicom_file(tmp_path, photographs.healthy(), jpeg=True))
    box.wait_for_log("settled at revision 1")
    assert "has no picture" in box.log()


def test_a_full_disk_prunes_delivered_studies_and_then_refuses(launch, tmp_path):
    box, archive, broker = box_with_upstream(launch)
    delivered, undelivered = dicom_file(tmp_path), dicom_file(tmp_path)
    box.send(delivered)
    wait_for(lambda: box.queue("pacs")["delivered"] == 1, "the delivery")
    archive.stop()
    box.send(undelivered)
    wait_for(lambda: len(broker.messages("result/study")) == 2, "both studies")

    box.configure(limits={"disk_reserve": "100%"})
    box.reload()
    wait_for(lambda: "disk" in box.faults(), "the fault")
    assert store(box.port, dicom_file(tmp_path)) == [0xA700]
    assert [uid_of(path) for path in box.stored_files()] == [uid_of(undelivered)]


def test_a_bad_new_configuration_leaves_the_old_one_running(launch, tmp_path):
    box = launch(Box)
    with socket.create_server(("127.0.0.1", 0)) as taken:
        for mistake, words in [
            ({"dicom": {"listen": f"127.0.0.1:{taken.getsockname()[1]}"}}, "in use"),
            ({"study": {"setle": "1s"}}, "setle"),
        ]:
            box.configure(**mistake)
            box.reload()
            wait_for(lambda words=words: words in box.faults().get("configuration", ""), "the refusal")
            box.send(dicom_file(tmp_path))
    assert len(box.stored_files()) == 2


def test_the_dicom_port_stays_open_through_a_reload_and_closes_when_moved(launch, tmp_path):
    box = launch(Box)

    def is_listening(port):
        with socket.socket() as caller:
            return caller.connect_ex(("127.0.0.1", port)) == 0

    def has_reloaded():
        assert is_listening(box.port)
        return box.log().count("listening for DICOM") == 2

    def sockets():
        rows = (line.split() for line in Path("/proc/net/tcp").read_text().splitlines())
        return [row[9] for row in rows if row[1].endswith(f":{box.port:04X}") and row[3] == "0A"]

    before = sockets()
    box.reload()
    wait_for(has_reloaded, "the reload")
    assert sockets() == before != []
    moved = free_port()
    box.configure(dicom={"listen": f"127.0.0.1:{moved}"})
    box.reload()
    wait_for(lambda: is_listening(moved), "the new port")
    assert not is_listening(box.port) and store(moved, dicom_file(tmp_path)) == [0]


def test_check_opens_the_files_that_upstream_links_need(launch):
    cloud = {"name": "cloud", "url": "https://127.0.0.1:1"}
    for tables in [
        {"destination": [cloud | {"ca_file": "lost"}]},
        {"destination": [cloud | {"username": "box", "password_file": "lost"}]},
        {"mpps": {"url": "dicoms://RIS@127.0.0.1:1", "ca_file": "lost"}},
        {"mqtt": {"url": "mqtt://127.0.0.1:1", "username": "box", "password_file": "lost"}},
    ]:
        checked = launch(Box, start=False, **tables).cli("check", check=False)
        assert checked.returncode == 1 and "/lost" in checked.stderr, tables


def test_two_daemons_cannot_share_a_store(launch):
    box = launch(Box)
    assert "already using" in box.cli("serve", check=False).stderr
    assert box.status()["running"]
    assert box.stop() == 0
    assert not box.status()["running"]
