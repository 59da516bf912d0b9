"""The camera's own port, over veth pairs. Every address here is inside a namespace that the test made."""

import json
import random
import socket
from contextlib import ExitStack

import pytest
from harness.camera import OP8, data_set, dicom_file, header, uid_of
from harness.modality import Modality, references
from harness.network import BOX, CAMERA, BoxWithPort, Host
from harness.processes import PATIENCE, free_port, wait_for
from harness.web import signed_in, words
from PIL import Image
from pydicom.uid import ExplicitVRLittleEndian

AS_CAMERA = ["-aet", "CAMERA", "-aec", "FUNDUSGATE"]

pytestmark = pytest.mark.usefixtures("namespaces")


@pytest.fixture
def host(launch):
    return launch(Host)


@pytest.fixture
def camera(launch, host):
    camera = launch(Host)
    plug_in(camera, host)
    return camera


def plug_in(camera, host, name="cam0"):
    camera.join("eth0", host, name)
    camera.turn_off_offload("eth0")
    camera.bring_up("eth0", f"{CAMERA}/24")


def large_file(folder):
    """3 MB of noise, in a class that the grader passes over."""
    noise = Image.frombytes("RGB", (1000, 1000), random.Random(6).randbytes(3_000_000))
    return dicom_file(folder, noise, SOPClassUID="1.2.840.10008.5.1.4.1.1.77.1.5.4", Modality="OPT")


def assert_stores(camera, box, file, *options, port=None):
    camera.run("storescu", "-R", *AS_CAMERA, *options, BOX, port or box.port, file)
    (stored,) = (path for path in box.stored_files() if uid_of(path) == uid_of(file))
    assert data_set(stored) == data_set(file)


def assert_moves_back(camera, box, file, port, folder):
    folder.mkdir()
    study = [
        "-S",
        "-k",
        "QueryRetrieveLevel=STUDY",
        "-k",
        f"StudyInstanceUID={header(file).StudyInstanceUID}",
    ]
    camera.run("movescu", *study, *AS_CAMERA, "-aem", "CAMERA", "--port", port, "-od", folder, BOX, box.port)
    assert [data_set(path) for path in folder.iterdir()] == [data_set(file)]


def lease(camera, folder, *options):
    """The script only prints what it is given, so the machine's own settings are safe."""
    script = folder / "udhcpc-script"
    script.write_text('#!/bin/sh\nif [ "$1" = bound ]; then env | sed "s/^/lease /"; fi\n')
    script.chmod(0o755)
    output = camera.run(
        "busybox", "udhcpc", "-fqn", "-t60", "-T1", "-i", "eth0", "-s", script, *options
    ).stdout
    return dict(line[6:].partition("=")[::2] for line in output.splitlines() if line.startswith("lease "))


def test_a_new_camera_gets_a_lease_and_every_service(launch, host, camera, tmp_path):
    camera.ip("address flush dev eth0")
    box = launch(BoxWithPort, host=host)
    given = lease(camera, tmp_path)
    assert (given["subnet"], given["serverid"]) == ("255.255.255.0", BOX)
    assert not {"router", "dns"} & given.keys()
    box.wait_for_log(f"leased {given['ip']}")

    camera.bring_up("eth0", f"{given['ip']}/24")
    camera.wait_to_reach(BOX, "-s1472")
    assert_stores(camera, box, large_file(tmp_path))
    assert "<html" in camera.run("curl", "-sSfL", "--noproxy", "*", f"http://{BOX}:{box.web_port}/").stdout
    assert host.addresses("cam0") == []
    box.wait_for_no_fault()

    box.kill(), box.start()
    assert lease(camera, tmp_path, "-B")["ip"] == given["ip"]
    assert box.stop() == 0


def test_the_box_knows_the_camera_by_its_address_and_calls_it_back(launch, host, camera, tmp_path):
    modality = launch(Modality, start=False, host=CAMERA, box_host=BOX)
    impostor = {"ae_title": "OTHER", "address": "192.168.77.11"}
    box = launch(
        BoxWithPort, host=host, peer=[modality.peer | {"commitment_report": "new_association"}, impostor]
    )
    camera.wait_to_reach(BOX)
    assert camera.run("echoscu", "-aet", "OTHER", "-aec", "FUNDUSGATE", BOX, box.port, check=False).returncode
    box.wait_for_log(f"rejected OTHER ({CAMERA})")

    file = large_file(tmp_path)
    assert_stores(camera, box, file)
    assert_moves_back(camera, box, file, modality.port, tmp_path / "moved")
    with camera.inside():
        transaction = modality.ask_commitment(box.port, references([file]))
        wait_for(lambda: "refused on the camera's port" in box.faults().get("peer/CAMERA", ""), "the fault")
        report = modality.start().report(transaction)
    assert report["called_back"] and report["committed"] == [uid_of(file)]


def test_dicom_over_tls_and_segments_merged_by_offload(launch, host, camera, authority, tmp_path):
    (cert_file, key_file), port = authority.issue("box"), free_port()
    tls = {"listen": f"127.0.0.1:{port}", "cert_file": cert_file, "key_file": key_file}
    camera.run("ethtool", "--offload", "eth0", "tx", "on", "tso", "on", "gso", "on")
    box = launch(BoxWithPort, host=host, dicom={"tls": tls})
    camera.wait_to_reach(BOX)
    assert_stores(camera, box, large_file(tmp_path), "+tla", "+cf", authority.ca_file, port=port)
    received = json.loads(host.ip("-json -stats link show cam0"))[0]["stats64"]["rx"]
    assert received["bytes"] / received["packets"] > 1514


def test_nothing_is_routed_and_the_kernel_is_out_of_reach(launch, host, camera):
    uplink, archive, clinic = "192.168.78.1", "192.168.78.2", launch(Host)
    host.join("eth0", clinic, "eth0")
    host.bring_up("eth0", f"{uplink}/24"), host.bring_up("cam0"), clinic.bring_up("eth0", f"{archive}/24")
    with host.inside():
        for setting, value in [("ip_forward", 1), ("conf/all/rp_filter", 0), ("conf/cam0/rp_filter", 0)]:
            with open(f"/proc/sys/net/ipv4/{setting}", "w") as file:
                file.write(str(value))
    hardware = json.loads(host.ip("-json link show cam0"))[0]["address"]
    camera.ip(f"neighbour replace {BOX} lladdr {hardware} dev eth0")
    camera.ip(f"route add 192.168.78.0/24 via {BOX}")

    with ExitStack() as sockets:

        def open_socket(owner, kind=socket.SOCK_DGRAM, port=4000):
            with owner.inside():
                opened = sockets.enter_context(socket.socket(type=kind))
            opened.settimeout(PATIENCE)
            opened.bind(("0.0.0.0", port))
            return opened

        sender, listeners = open_socket(camera), {uplink: open_socket(host), archive: open_socket(clinic)}
        # Left to itself, this kernel lets the camera through to both.
        for address, listener in listeners.items():
            sender.sendto(b"before", (address, 4000))
            assert listener.recv(99) == b"before"
        wait_for(lambda: host.addresses("cam0"), "a link-local address")

        launch(BoxWithPort, host=host)
        camera.wait_to_reach(BOX)
        assert host.addresses("cam0") == []
        for address in [*listeners, BOX]:
            sender.sendto(b"after", (address, 4000))
            assert camera.reaches(address) == (address == BOX)
        for address, listener in listeners.items():
            listener.sendto(b"only this", (address, 4000))
            assert listener.recv(99) == b"only this"

        open_socket(host, socket.SOCK_STREAM, 22).listen()
        with pytest.raises(ConnectionRefusedError):
            open_socket(camera, socket.SOCK_STREAM, 0).connect((BOX, 22))


def test_images_cross_a_lossy_cable_unharmed(launch, host, tmp_path):
    # A sender notices what its own firewall drops, so a switch in between does the losing.
    camera, switch, port = launch(Host), launch(Host), free_port()
    plug_in(camera, switch, "left")
    switch.join("right", host, "cam0")
    switch.ip("link add hub up type bridge")
    for side in ["left", "right"]:
        switch.ip(f"link set {side} master hub up")
        chain = f"type filter hook ingress device {side} priority 0; numgen inc mod 47 0 counter drop;"
        switch.run("nft", f"table netdev loss {{ chain {side} {{ {chain} }}; }}")
    box = launch(BoxWithPort, host=host, peer=[{"ae_title": "CAMERA", "address": f"{CAMERA}:{port}"}])
    camera.wait_to_reach(BOX)

    file = large_file(tmp_path)
    assert_stores(camera, box, file)
    assert_moves_back(camera, box, file, port, tmp_path / "moved")
    rules = [
        each["rule"]
        for each in json.loads(switch.run("nft", "-j", "list ruleset").stdout)["nftables"]
        if "rule" in each
    ]
    assert [rule["expr"][1]["counter"]["packets"] > 40 for rule in rules] == [True, True]


def test_a_reload_keeps_connections_and_applies_new_settings(launch, host, camera, tmp_path):
    box = launch(BoxWithPort, host=host)
    camera.wait_to_reach(BOX)
    contexts = [(OP8, ExplicitVRLittleEndian)]
    with camera.inside(), Modality(box_host=BOX).association(box.port, contexts=contexts) as association:
        box.reload()
        wait_for(lambda: box.log().count("listening for DICOM") == 2, "the reload")
        assert association.send_c_store(dicom_file(tmp_path)).Status == 0
    assert box.log().count("serving the camera's port") == 1

    moved = "192.168.77.2"
    box.configure(camera_link={"address": f"{moved}/24"}), box.reload()
    camera.wait_to_reach(moved)
    camera.run("echoscu", moved, box.port)
    assert not camera.reaches(BOX)
    del box.tables["camera_link"]
    box.configure(), box.reload()
    wait_for(lambda: not camera.reaches(moved), "the port to close")


def test_each_fault_of_the_interface_is_named_and_passes(launch, host):
    box, camera = launch(BoxWithPort, host=host), launch(Host)
    box.wait_for_fault("there is no interface cam0")
    # The second time, it is an adapter that was pulled out and put back.
    for _ in range(2):
        plug_in(camera, host)
        camera.wait_to_reach(BOX), box.wait_for_no_fault()
        camera.ip("link set eth0 down")
        box.wait_for_fault("nothing is connected to cam0")
        camera.ip("link set eth0 up")
        camera.wait_to_reach(BOX), box.wait_for_no_fault()
        host.ip("link delete cam0")
        box.wait_for_fault("there is no interface cam0")

    plug_in(camera, host)
    host.ip("address add 192.168.78.1/24 dev cam0")
    box.wait_for_fault("in use by the system, with the address 192.168.78.1")
    assert "192.168.78.1" in host.addresses("cam0") and not camera.reaches(BOX)
    box.configure(camera_link={"interface": "lo"}), box.reload()
    box.wait_for_fault("lo is not an Ethernet port")


def test_the_page_tells_a_camera_that_is_off_from_a_port_that_is_broken(launch, host, camera):
    box = launch(BoxWithPort, host=host)
    camera.wait_to_reach(BOX)
    with host.inside():
        nurse = signed_in(box, "nurse")
        camera.ip("link set eth0 down")
        box.wait_for_fault("nothing is connected")
        today, status = words(nurse.get("/")), words(nurse.get("/status"))
        assert "switched off" in today and "refusing" not in today
        assert "Receiving from the camera: No camera" in status and "camera_link" not in status
        host.ip("link delete cam0")
        box.wait_for_fault("there is no interface")
        assert "refusing photographs" in words(nurse.get("/"))


def test_an_unprivileged_daemon_says_what_it_lacks(launch, host, camera):
    box = launch(BoxWithPort, host=host, capabilities=[])
    box.wait_for_fault("cam0 is down")
    host.bring_up("cam0")
    box.wait_for_fault("CAP_NET_RAW")

    box.stop()
    box.capabilities = ["net_raw"]
    box.start().wait_for_fault("the camera can reach the system at fe80:")
    camera.wait_to_reach(BOX)

    box.stop()
    box.capabilities = ["net_raw", "net_admin"]
    host.ip("link set cam0 down")
    box.start()
    camera.wait_to_reach(BOX), box.wait_for_no_fault()
    assert host.addresses("cam0") == []


@pytest.mark.parametrize(
    ("tables", "words"),
    [
        ({"camera_link": {"address": BOX}}, "like 192.168.77.1/24"),
        ({"camera_link": {"interface": "../eth1"}}, "name an interface"),
        ({"dicom": {"listen": "127.0.0.1:104"}, "web": {"listen": "127.0.0.2:104"}}, "its own port number"),
    ],
)
def test_mistakes_in_the_settings_are_explained(launch, host, tables, words):
    done = launch(BoxWithPort, start=False, host=host, **tables).cli("check", check=False)
    assert done.returncode != 0 and words in done.stdout + done.stderr
