"""Ways to make records on a box, and to harm them."""

import base64
import json
import re

from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from .processes import is_listening, wait_for
from .web import Visitor, words


class Commander:
    """Signs commands as docs/mqtt.md says, and sends them through a harness `Broker`."""

    def __init__(self, broker):
        self.broker, self.key = broker, Ed25519PrivateKey.generate()
        public = base64.b64encode(self.key.public_key().public_bytes_raw()).decode()
        self.mqtt = {"url": broker.url, "fleet_keys": [public]}

    def send(self, command_id, **fields):
        """Returns the last reply. It is sent until the box answers, as it may not have subscribed yet."""
        device = self.broker.prefix.split("/")[2]
        text = json.dumps(
            ["fundusgate command 1", device, command_id, fields], sort_keys=True, separators=(",", ":")
        )
        signed = fields | {"signature": base64.b64encode(self.key.sign(text.encode())).decode()}
        earlier = len(self.broker.messages(f"reply/{command_id}"))

        def replies():
            return self.broker.messages(f"reply/{command_id}")[earlier:]

        wait_for(
            lambda: replies() or self.broker.publish(f"command/{command_id}", json.dumps(signed)),
            "a reply",
            pause=1,
        )
        return wait_for(lambda: [each for each in replies() if each["state"] != "progress"], "its end")[0]

    def was_run(self, command_id):
        """Sends a command that is harmless to repeat, and says whether the box took it as a new one."""
        earlier = len(self.broker.messages(f"reply/{command_id}"))
        assert self.send(command_id, action="retry")["state"] == "done"
        return any(not each.get("repeat") for each in self.broker.messages(f"reply/{command_id}")[earlier:])


def visitor(box, name, **password):
    """Signed in, on a box that may have been restarted."""
    wait_for(lambda: is_listening(box.web_port), "the page")
    browser = Visitor(box)
    browser.sign_in(name, **password)
    assert browser.is_signed_in(), f"{name} cannot sign in"
    return browser


def patient_page(browser, patient_id, saying):
    """Waits until a patient's page says something, and returns all that it says."""

    def page():
        path = re.search(r'href="(/patients/\d+)"', browser.get("/search", params={"q": patient_id}).text)
        said = words(browser.get(path[1])) if path else ""
        return saying in said and said

    return wait_for(page, f"{saying!r} on the page of {patient_id}")


def correct_eye(browser, patient_id, eye):
    page = browser.get(browser.patient_path(patient_id)).text
    browser.post(re.search(r"/images/\d+/eye", page)[0], eye=eye).raise_for_status()


def remove_index(box):
    for path in box.data_dir.glob("index.sqlite*"):
        path.unlink()


def overwrite(path):
    with open(path, "r+b") as file:
        file.write(b"\xff" * 4096)
