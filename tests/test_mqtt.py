"""The box against Mosquitto, and against a broker that acknowledges nothing."""

import json
import signal
import socket
import threading
from itertools import count

import pytest
from harness.box import Box
from harness.broker import Broker
from harness.camera import dicom_file, store, uid_of
from harness.destinations import wait_for_fault
from harness.processes import free_port, run, wait_for

_ids = count()


def retained(broker, topic):
    heard = run(
        "mosquitto_sub", "-h", "127.0.0.1", "-p", broker.own_port, "-t", broker.prefix + topic, "-C", 1
    )
    return json.loads(heard.stdout)


def wait_for_state(broker, state):
    wait_for(lambda: retained(broker, "status")["state"] == state, f"the box to be {state}")


def ask(broker, payload, retain=False):
    name = next(_ids)
    broker.publish(f"command/{name}", payload, retain)
    return broker.wait_for(f"reply/{name}")


def tls_listener(authority):
    cert_file, key_file = authority.issue("broker")
    return f"cafile {authority.ca_file}\ncertfile {cert_file}\nkeyfile {key_file}\n"


def test_status_follows_the_box_over_tls_with_a_password(launch, authority, tmp_path):
    run("mosquitto_passwd", "-b", "-c", tmp_path / "passwords", "box", "right one")
    broker = launch(Broker, listener=f"{tls_listener(authority)}password_file {tmp_path / 'passwords'}")
    password = tmp_path / "password"
    password.write_text("wrong one")
    url = broker.url.replace("mqtt:", "mqtts:")
    box = launch(
        Box, mqtt={"url": url, "ca_file": authority.ca_file, "username": "box", "password_file": password}
    )
    wait_for_fault(box, "broker", "refused the sign-in")
    password.write_text("right one\r\n", "utf-8-sig")
    status = wait_for(lambda: [each for each in broker.messages("status") if each.get("model")], "the model")[
        0
    ]
    assert status["state"] == "online" and status["version"] and status["model"]["sha256"]
    assert "broker" not in [fault["name"] for fault in retained(broker, "health")["faults"]]
    box.kill()
    wait_for_state(broker, "offline")
    box.start()
    wait_for_state(broker, "online")
    assert box.stop() == 0
    wait_for_state(broker, "offline")
    assert "right one" not in box.log() and "wrong one" not in box.log()


def test_a_client_certificate_signs_in_and_a_fault_is_published_at_once(launch, authority, tmp_path):
    broker = launch(
        Broker, listener=f"{tls_listener(authority)}require_certificate true\nuse_identity_as_username true"
    )
    cert_file, key_file = authority.issue("box")
    url = broker.url.replace("mqtt:", "mqtts:")
    box = launch(
        Box,
        mqtt={"url": url, "ca_file": authority.ca_file, "cert_file": cert_file, "key_file": key_file},
        destination=[{"name": "pacs", "url": f"dicom://PACS@127.0.0.1:{free_port()}"}],
    )
    broker.wait_for("health")
    store(box.port, dicom_file(tmp_path))
    wait_for(lambda: "destination/pacs" in json.dumps(broker.messages("health")[-1]["faults"]), "the fault")
    assert all(message.qos == 1 for message in broker.heard)


class DeafBroker:
    """Lets a client connect, and acknowledges nothing after that."""

    def __init__(self, folder, port):
        self.listener, self.heard = socket.create_server(("127.0.0.1", port)), bytearray()

    def start(self):
        threading.Thread(target=self._serve, daemon=True).start()
        return self

    def _serve(self):
        with self.listener:
            self.client, _ = self.listener.accept()
        with self.client:
            self.client.recv(1024)
            self.client.sendall(b"\x20\x02\x00\x00")
            while data := self.client.recv(65536):
                self.heard += data

    def hang_up(self):
        self.client.shutdown(socket.SHUT_RDWR)

    def stop(self):
        self.listener.close()


def test_results_wait_for_their_acknowledgement_and_keep_their_order(launch, tmp_path):
    broker = launch(Broker, start=False)
    deaf = launch(DeafBroker, port=broker.port)
    box = launch(Box, mqtt={"url": broker.url}, study={"settle": "1h"})
    files = [dicom_file(tmp_path) for _ in range(40)]
    store(box.port, *files)
    wait_for(lambda: box.status()["messages"]["waiting"] == 40, "every result")
    wait_for(lambda: deaf.heard.count(b"result/image") == 16, "a full window")
    # Held still until the subscriber is listening.
    box.process.send_signal(signal.SIGSTOP)
    deaf.hang_up()
    broker.start()
    box.process.send_signal(signal.SIGCONT)
    wait_for(lambda: len(broker.messages("result/image")) >= 40, "the results")
    results = broker.messages("result/image")
    assert [each["sop_instance_uid"] for each in results] == [uid_of(path) for path in files]
    assert results[0]["id"].encode() in deaf.heard
    wait_for(lambda: box.status()["messages"]["waiting"] == 0, "the queue to empty")


@pytest.fixture
def online(launch):
    broker = launch(Broker)
    box = launch(Box, mqtt={"url": broker.url})
    broker.wait_for("status", state="online")
    return broker, box


def test_every_command_is_answered(online):
    broker, box = online
    assert ask(broker, '\ufeff {"action": "ping", "more": 1}\r\n') == {"state": "done"}
    for payload, reason in [
        ('{"action": "dance"}', 'unknown action "dance"'),
        ('["ping"]', "not a JSON object"),
        ('{"action": 7}', "not a JSON object"),
        (b"\xff\x00", "not a JSON object"),
        ('{"a":' * 10_000, "not a JSON object"),
        ("x" * 1_000_000, "over the limit"),
    ]:
        reply = ask(broker, payload, retain=True)
        assert reply["state"] == "failed" and reason in reply["reason"]
    box.stop()
    broker.publish("command/while-away", '{"action": "ping"}')
    box.start()
    broker.wait_for("reply/while-away", state="done")


def test_a_message_too_large_to_receive_does_not_stop_results(online, tmp_path):
    broker, box = online
    broker.publish("command/huge", "x" * 5_000_000)
    box.wait_for_log("over the limit")
    wait_for(
        lambda: box.log().rindex("broker: working") > box.log().index("over the limit"), "a new connection"
    )
    wait_for_state(broker, "online")
    assert ask(broker, '{"action": "ping"}') == {"state": "done"}

    broker.publish("command/huge", "x" * 5_000_000, retain=True)
    wait_for_fault(box, "commands", "clear it at the broker")
    path = dicom_file(tmp_path)
    store(box.port, path)
    broker.wait_for("result/image", sop_instance_uid=uid_of(path))
