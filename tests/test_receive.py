"""C-ECHO and C-STORE: what is kept, what is refused, and who is let in."""

import socket
import sqlite3
import ssl
from contextlib import closing
from pathlib import Path

import pytest
from harness.box import Box
from harness.camera import OP8, associate, data_set, dicom_file, header, store, uid_of
from harness.modality import Commitment, Modality, Worklist, references
from harness.network import Host
from harness.processes import free_port, run, wait_for
from harness.raw import ABORT, REJECT, Raw, fragment, pdu
from harness.ris import Ris, order
from PIL import Image
from pynetdicom.sop_class import StudyRootQueryRetrieveInformationModelFind, Verification


def indexed(box, uid):
    with closing(sqlite3.connect(box.data_dir / "index.sqlite")) as index:
        return index.execute("SELECT uid_conflict FROM objects WHERE sop_instance_uid = ?", [uid]).fetchall()


def is_stored(box, data):
    return any(data_set(path) == data for path in box.stored_files())


def echo(box, calling, called="FUNDUSGATE"):
    return run("echoscu", "-aet", calling, "-aec", called, "127.0.0.1", box.port, check=False)


@pytest.fixture(scope="module")
def box(launch_for_module):
    return launch_for_module(Box, limits={"object_size": "2 MB"})


def test_a_new_box_serves_dcmtk_under_any_title(box, tmp_path):
    assert echo(box, "ANYONE", called="ANY-SCP").returncode == 0
    file = dicom_file(tmp_path, Image.new("RGB", (500, 500)))
    run("storescu", "--max-send-pdu", "4096", "127.0.0.1", box.port, file)
    assert is_stored(box, data_set(file))


def test_an_unknown_class_in_an_unknown_syntax_is_kept(box):
    private = "1.3.6.1.4.1.99999.1"
    sender = Raw(box.port).associate(private, "1.3.6.1.4.1.99999.2")
    assert sender.command("1.2.3.4", private).finish(b"nothing that we can parse.") == 0
    assert is_stored(box, b"nothing that we can parse.")


def test_a_duplicate_is_kept_once_and_a_conflict_twice(box, tmp_path):
    first = dicom_file(tmp_path)
    uid = uid_of(first)
    # Both are under way before either ends.
    senders = [Raw(box.port).associate().command(uid).send(fragment(0, data_set(first)[:100])) for _ in "ab"]
    assert [sender.finish(data_set(first)[100:]) for sender in senders] == [0, 0]
    assert indexed(box, uid) == [(0,)]

    other = dicom_file(tmp_path, SOPInstanceUID=uid, ImageLaterality="L")
    assert store(box.port, other) == [0]
    assert indexed(box, uid) == [(1,), (1,)]
    assert is_stored(box, data_set(first)) and is_stored(box, data_set(other))


@pytest.mark.parametrize(
    "ending", [pdu(ABORT, bytes(4)), pdu(5, bytes(4)), b""], ids=["abort", "release", "cut"]
)
def test_an_unfinished_transfer_leaves_nothing(box, tmp_path, ending):
    file = dicom_file(tmp_path, Image.new("RGB", (700, 700)))
    sender = Raw(box.port).associate().command(uid_of(file)).send(fragment(0, data_set(file)[:1_200_000]))
    partial = wait_for(lambda: list(box.data_dir.glob("scratch/.tmp*")), "the partial file")
    sender.send(ending).close()
    wait_for(lambda: not any(path.exists() for path in partial), "the partial file to go")
    assert indexed(box, uid_of(file)) == []


def test_each_bad_object_gets_its_status_and_the_association_goes_on(box, tmp_path):
    good = dicom_file(tmp_path)
    uid, data = uid_of(good), data_set(good)
    open_sequence = b"\x40\0\x30\xa7SQ\0\0\xff\xff\xff\xff\xfe\xff\0\xe0\xff\xff\xff\xff"
    sender = Raw(box.port).associate()
    for command, body, status, cause in [
        ([uid], b"\xde\xad\xbe\xef" * 10, 0xC000, "not well-formed"),
        ([uid], b"", 0xC000, "is empty"),
        ([uid], data[: data.index(b"\xe0\x7f\x10\0")] + open_sequence * 40, 0xC000, "limit of 32"),
        (["1.2.3"], data, 0xA900, "SOP Instance UID"),
        ([uid, "1.2.840.10008.5.1.4.1.1.7"], data, 0x0122, "presentation context"),
        ([uid, OP8, 0x0150], data, 0x0211, "no such operation"),
        ([uid], data + bytes(3_000_000), 0xA700, "limits.object_size"),
    ]:
        assert sender.command(*command).finish(body) == status, cause
        box.wait_for_log(cause)
    assert indexed(box, uid) == []
    assert sender.command(uid).finish(data) == 0
    assert header(good).PatientID not in box.log()


def test_what_is_not_dicom_is_aborted_with_its_cause_in_the_log(box):
    for sender, data, reason, cause in [
        (Raw(box.port), b"GET / HTTP/1.1\r\n\r\n", 1, "it uses HTTP"),
        (Raw(box.port), b"\1\0\xff\xff\xff\xff", 6, "over the limit"),
        (Raw(box.port).associate(), fragment(2, b"data"), 5, "RAW (127.0.0.1) ended early: it broke"),
    ]:
        assert sender.send(data).read() == (ABORT, bytes([0, 0, 2, reason]))
        box.wait_for_log(cause)


def test_patient_data_is_withheld_until_peers_are_listed(box):
    classes = [Verification, Worklist, StudyRootQueryRetrieveInformationModelFind]
    with Modality().association(box.port, *classes) as association:
        assert [each.abstract_syntax for each in association.accepted_contexts] == [Verification]


def test_a_peer_is_known_by_title_and_host(launch):
    peers = [{"ae_title": "HERE", "address": "localhost"}, {"ae_title": "THERE", "address": "127.0.0.2"}]
    box = launch(Box, peer=peers)
    assert echo(box, "HERE").returncode == 0
    for calling, called, told, logged in [
        ("STRANGER", "FUNDUSGATE", "Calling AE Title Not Recognized", "add it as a [[peer]]"),
        ("THERE", "FUNDUSGATE", "Calling AE Title Not Recognized", "listed for the host 127.0.0.2"),
        ("HERE", "PACS", "Called AE Title Not Recognized", "this box is FUNDUSGATE"),
    ]:
        assert told in echo(box, calling, called).stdout
        box.wait_for_log(logged)
    with closing(sqlite3.connect(box.data_dir / "index.sqlite")) as index:
        assert ("STRANGER", "127.0.0.1", 0) in index.execute("SELECT ae_title, host, admitted FROM callers")


def test_a_full_box_rejects_for_now_and_bare_connections_take_no_place(launch):
    box = launch(Box, dicom={"idle_grace": "1h"})
    bare = [Raw(box.port).send(b"\1\0") for _ in range(200)]
    held = [Raw(box.port).associate() for _ in range(32)]
    assert Raw(box.port).request() == (REJECT, bytes([0, 2, 3, 2]))
    box.wait_for_log("all 32 of limits.associations")
    held.pop().close()
    wait_for(lambda: echo(box, "CAMERA").returncode == 0, "a free place")
    for each in bare + held:
        each.close()


def test_the_longest_idle_association_gives_way_though_it_trickles(launch, tmp_path):
    box = launch(Box, dicom={"idle_grace": "0s"}, limits={"associations": 2})
    file = dicom_file(tmp_path)
    trickler = Raw(box.port).associate().command("1.2.3")
    # The refusal shows that the box has had time to read the other's command.
    newer = Raw(box.port).associate()
    assert newer.command("1.2.3").finish(b"") == 0xC000
    trickler.send(fragment(0, b"12"))
    assert store(box.port, file) == [0]
    assert trickler.read()[0] == ABORT
    assert newer.command(uid_of(file)).finish(data_set(file)) == 0


def test_a_sender_with_nagles_algorithm_is_not_kept_waiting(namespaces, launch):
    def delayed_acknowledgements():
        names, counts = Path("/proc/thread-self/net/netstat").read_text().splitlines()[:2]
        return int(counts.split()[names.split().index("DelayedACKs")])

    # A host of its own, so that only this connection is counted.
    with launch(Host).inside():
        camera = Raw(launch(Box).port).associate()
        camera.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 0)
        delays = []
        for _ in range(80):
            before = delayed_acknowledgements()
            assert camera.command("1.2.3").finish(b"") == 0xC000
            delays.append(delayed_acknowledgements() - before)
    # Linux is prompt with a connection's first packets anyway, and a loaded machine may delay any.
    assert 0 in delays[20:]


def test_silence_ends_an_association(launch):
    box = launch(Box, limits={"silence": "2s"})
    assert Raw(box.port).associate().read()[0] == ABORT
    box.wait_for_log("silent for 2 s")


def test_a_reload_lets_a_running_association_finish(launch, tmp_path):
    box, file = launch(Box), dicom_file(tmp_path)
    association = associate(box.port, [file])
    box.configure(dicom={"ae_title": "RENAMED"})
    box.reload()
    box.wait_for_log("as RENAMED")
    assert association.send_c_store(file).Status == 0
    association.release()


def test_tls_with_client_certificates_in_every_direction(launch, authority, tmp_path):
    def tls(side, name):
        context = ssl.SSLContext(side)
        context.verify_mode = ssl.CERT_REQUIRED
        context.load_verify_locations(authority.ca_file)
        if name:
            context.load_cert_chain(*authority.issue(name))
        return context

    camera, ris = launch(Modality, start=False), launch(Ris, start=False, orders=[order("P1")])
    camera.server_tls = ris.ssl_context = tls(ssl.PROTOCOL_TLS_SERVER, "server")
    camera.start(), ris.start()
    cert_file, key_file = authority.issue("box")
    identity = {"cert_file": cert_file, "key_file": key_file, "ca_file": authority.ca_file}
    port = free_port()
    box = launch(
        Box,
        dicom={"tls": identity | {"listen": f"127.0.0.1:{port}"}},
        peer=[camera.peer | {"tls": True, "commitment_report": "new_association"}],
        worklist=identity | {"url": ris.url.replace("dicom:", "dicoms:"), "timeout": "2m"},
    )
    box.wait_for_log("DICOM over TLS")
    assert echo(box, "CAMERA").returncode != 0
    box.wait_for_log("called without TLS")
    camera.client_tls = tls(ssl.PROTOCOL_TLS_CLIENT, None)
    with camera.association(port, Commitment) as association:
        assert not association.is_established
    box.wait_for_log("TLS with 127.0.0.1 failed")

    file = dicom_file(tmp_path)
    cert_file, key_file = authority.issue("dcmtk")
    secure = ["+tls", key_file, cert_file, "+cf", authority.ca_file]
    run("storescu", *secure, "-aet", "CAMERA", "-aec", "FUNDUSGATE", "127.0.0.1", port, file)
    camera.client_tls = tls(ssl.PROTOCOL_TLS_CLIENT, "camera")
    assert [each.PatientID for each in camera.worklist(port)] == ["P1"]
    report = camera.report(camera.ask_commitment(port, references([file])))
    assert report["called_back"] and report["committed"] == [uid_of(file)]
