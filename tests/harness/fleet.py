"""A fleet as the guide sets one up: `init`, Mosquitto on the shipped configuration, and the monitor."""

import base64
import getpass
import hashlib
import html
import json
import os
import re
import sqlite3
import subprocess
import tomllib
import uuid
from contextlib import closing
from datetime import UTC, datetime
from functools import cache
from itertools import count
from pathlib import Path

import jsonschema
import paho.mqtt.client as mqtt
import requests
from cryptography.hazmat.primitives.asymmetric.ed25519 import Ed25519PrivateKey

from .box import BINARY, REPOSITORY, fundusgate
from .processes import PATIENCE, Server, free_port, is_listening, tool, wait_for

FLEET_BINARY = Path(os.environ.get("FUNDUSGATE_FLEET_BIN", BINARY.with_name("fundusgate-fleet")))
# For `Fleet(settings=...)`: the page may sign, and links to a viewer.
REVIEWING = """signing_key_file = "keys/signing.key"
[review]
viewer_url = "https://viewer.example.org/{box}/?study={study_instance_uid}"
"""
# A second key that the boxes trust, so that tests sign as docs/mqtt.md says and not as the tool does.
SPARE_KEY = Ed25519PrivateKey.generate()
SPARE_PUBLIC_KEY = base64.b64encode(SPARE_KEY.public_key().public_bytes_raw()).decode()


def signed(device, command_id, key=SPARE_KEY, **fields):
    text = ["fundusgate command 1", device, command_id, fields]
    text = json.dumps(text, sort_keys=True, separators=(",", ":"), ensure_ascii=False)
    return fields | {"signature": base64.b64encode(key.sign(text.encode())).decode()}


@cache
def schema(name):
    return jsonschema.Draft202012Validator(json.loads((REPOSITORY / f"docs/schemas/{name}.json").read_text()))


class Fleet(Server):
    """The fleet's folder and its Mosquitto. Only paths, ports and the user differ from what is shipped."""

    def __init__(self, folder, settings=""):
        super().__init__(folder)
        self.team_port, self.web_port = free_port(), free_port()
        self.config = self.folder / "fleet.toml"
        self.cli("init", "--broker", "127.0.0.1")
        ports = {8883: self.port, 8884: self.team_port, 8090: self.web_port}
        self._rewrite(self.config, {f':{old}"': f':{new}"' for old, new in ports.items()}, settings)
        self._rewrite(
            self.folder / "broker/mosquitto.conf",
            {f"listener {old}\n": f"listener {new} 127.0.0.1\n" for old, new in ports.items()}
            | {"/etc/mosquitto/fundusgate": f"{self.folder}/broker", "/var/lib/mosquitto": str(self.folder)},
            f"user {getpass.getuser()}\n",
        )

    @staticmethod
    def _rewrite(path, changes, more):
        text = path.read_text()
        for old, new in changes.items():
            text = text.replace(old, new)
        path.write_text(text + more)

    def command(self):
        return [tool("mosquitto"), "-c", self.folder / "broker/mosquitto.conf"]

    def start(self):
        super().start()
        wait_for(lambda: is_listening(self.team_port), "the team's port")
        return self

    def cli(self, *arguments, check=True, timeout=PATIENCE * 3):
        command = [FLEET_BINARY, "--config", self.config, *map(str, arguments)]
        done = subprocess.run(command, capture_output=True, text=True, timeout=timeout)
        assert not check or done.returncode == 0, done.stdout + done.stderr
        return done

    def send(self, device, *arguments):
        """The last reply."""
        done = self.cli("send", device, *arguments, check=False)
        assert done.stdout, done.stderr
        reply = json.loads(done.stdout)
        assert done.returncode == {"done": 0, "failed": 1}[reply["state"]]
        return reply

    def enrol(self, device):
        """Has the box's own `provision` read the enrolment. Returns the `[mqtt]` table that it leaves."""
        card, root = self.folder / "cards" / device, self.folder / "roots" / device
        self.cli("enrol", device, "--out", card.parent)
        fundusgate("provision", card, "--root", root)
        etc = root / "etc/fundusgate"
        keys = tomllib.loads((etc / "config.toml").read_text())["mqtt"]
        return {key: etc / value if key.endswith("_file") else value for key, value in keys.items()}

    def certificate(self, device):
        """The file that a stand-in for the box signs in with. Enrols it if that has not been done."""
        card = self.folder / "cards" / device
        if not card.exists():
            self.cli("enrol", device, "--out", card.parent)
        (card / "box.pem").write_text(
            tomllib.loads((card / "fundusgate.toml").read_text())["files"]["box.pem"]
        )
        return card / "box.pem"

    def boxes(self):
        return {box["id"]: box for box in map(json.loads, self.cli("list", "--json").stdout.splitlines())}

    def query(self, sql, *values):
        with closing(sqlite3.connect(self.folder / "fleet.sqlite", timeout=PATIENCE)) as database:
            return database.execute(sql, values).fetchall()


class Monitor(Server):
    def __init__(self, folder, fleet):
        super().__init__(folder)
        self.fleet, self.port = fleet, fleet.web_port
        self.url = f"http://127.0.0.1:{self.port}"
        self.session = requests.Session()
        self.session.trust_env = False
        self.csrf = ""

    def command(self):
        return [FLEET_BINARY, "--config", self.fleet.config, "serve"]

    def start(self):
        super().start()
        wait_for(lambda: "fundusgate_fleet_subscribed 1" in self.metrics(), "the monitor's subscription")
        return self

    def get(self, path, **options):
        return self.session.get(self.url + path, timeout=PATIENCE, **options)

    def metrics(self):
        token = (self.fleet.folder / "keys/metrics.token").read_text().strip()
        return self.get("/metrics", headers={"Authorization": f"Bearer {token}"}).text

    def counted(self, kind):
        return int(re.search(rf'messages_total{{kind="{kind}"}} (\d+)', self.metrics())[1])

    def post(self, path, **fields):
        """Sends a form with the session's token, which the account's own pages must offer somewhere."""
        pages = (self.get(page).text for page in [path, "/box?" + path.partition("?")[2]])
        tokens = (token for page in pages for token in re.findall('name="csrf" value="([^"]+)"', page))
        self.csrf = next(tokens, self.csrf)
        return self.session.post(self.url + path, {"csrf": self.csrf} | fields, timeout=PATIENCE)

    def queue(self, path="/reviews"):
        """The address of each waiting study's form, in order."""
        return [html.unescape(link) for link in re.findall(r'href="(/review\?[^"]+)"', self.get(path).text)]

    def sign_in(self, name="ana", password=None, role=None):
        if role:
            self.fleet.cli("account", name, "--role", role)
        password = password or self.fleet.cli("account", name).stdout
        return self.session.post(
            f"{self.url}/sign-in", {"name": name, "password": password}, timeout=PATIENCE
        )


class Client:
    """Signs in with a certificate, asks for every topic, and keeps what the broker lets it hear."""

    def __init__(self, folder, fleet, identity, port=None, client_id="", clean=True):
        team = identity in ("monitor", "operator")
        self.port = port or (fleet.team_port if team else fleet.port)
        self.heard, self.subscribed = [], False
        self.client = mqtt.Client(mqtt.CallbackAPIVersion.VERSION2, client_id, clean_session=clean)
        certificate = fleet.folder / f"keys/{identity}.pem" if team else identity
        self.client.tls_set(fleet.folder / "broker/team-ca.pem", certificate)
        self.client.on_connect = lambda client, *_: client.subscribe("#", qos=1)
        self.client.on_subscribe = lambda *_: setattr(self, "subscribed", True)
        self.client.on_message = lambda _client, _data, message: self.heard.append(message)

    def start(self):
        self.client.connect("127.0.0.1", self.port)
        self.client.loop_start()
        wait_for(lambda: self.subscribed, "the subscription")
        return self

    def is_admitted(self):
        try:
            self.client.connect("127.0.0.1", self.port)
        except OSError:
            return False
        wait_for(lambda: self.client.loop(0.2) != mqtt.MQTT_ERR_SUCCESS or self.subscribed, "an answer")
        return self.subscribed

    def stop(self):
        self.client.disconnect()
        self.client.loop_stop()

    def publish(self, device, leaf, body, retain=False):
        payload = body if isinstance(body, str | bytes) else json.dumps(body)
        sent = self.client.publish(f"fundusgate/v1/{device}/{leaf}", payload, qos=1, retain=retain)
        wait_for(sent.is_published, "the broker's acknowledgement")

    def messages(self, device, leaf):
        topic = f"fundusgate/v1/{device}/{leaf}"
        return [json.loads(each.payload) for each in list(self.heard) if each.topic == topic]

    def wait_for(self, device, leaf, **fields):
        def found():
            return [body for body in self.messages(device, leaf) if fields.items() <= body.items()]

        return wait_for(found, f"{leaf} from {device} with {fields}")[-1]

    def check_schemas(self):
        """Says which kinds of message were heard."""
        kinds = set()
        for message in list(self.heard):
            first, _, rest = message.topic.split("/", 3)[3].partition("/")
            kinds.add(kind := f"result-{rest}" if first == "result" else first)
            schema(kind).validate(json.loads(message.payload))
        return kinds


class StandIn(Client):
    """A box that publishes what a test tells it to, and leaves its commands for the test to answer."""

    def __init__(self, folder, fleet, name):
        super().__init__(folder, fleet, fleet.certificate(name))
        self.name, self.results = name, 0

    def start(self):
        """With a new session, so the broker has kept nothing for it."""
        self.subscribed = False
        super().start()
        self.publish(self.name, "status", example("status"))
        return self

    def leave(self):
        self.publish(self.name, "status", {"state": "offline"})
        self.stop()

    def result(self, kind, **fields):
        now = datetime.now(UTC).isoformat()
        body = example(f"result-{kind}", **{"id": uuid.uuid4().hex, "time": now} | fields)
        schema(f"result-{kind}").validate(body)
        self.client.publish(f"fundusgate/v1/{self.name}/result/{kind}", json.dumps(body), qos=1)
        self.results += 1

    def study(self, uid, outcome, **fields):
        self.result("study", study_instance_uid=uid, outcome=outcome, **fields)

    def referral(self, uid, sequence, state, due, **fields):
        fields = {
            "sequence": sequence,
            "state": state,
            "due": str(due),
            "attended": state == "attended",
        } | fields
        self.result("referral", study_instance_uid=uid, **fields)

    def reviewed(self, uid, by_model, dr, revision=2):
        """The revision that a clinician's grade of both eyes makes."""
        answer = {key: example("result-study")[key] for key in ["within_months", "reasons", "eyes"]}
        outcome = {"none": "rescreen", None: "refer_ungradable"}.get(dr, "refer")
        state = {"none": "clear", None: "ungradable"}.get(dr, "referable")
        fields = {"decided_by": "clinician", "model_answer": answer | {"outcome": by_model}}
        self.study(uid, outcome, revision=revision, eyes=eyes(state, state, dr=dr), **fields)

    def commands(self):
        """By id, however often each came."""
        return {each.topic.rsplit("/", 1)[1]: json.loads(each.payload) for each in list(self.heard)}

    def answer(self, command_id, state, **fields):
        command = self.commands()[command_id]
        # Only a command that the box knows, with a good signature, is named in its reply.
        named = {"action": command["action"]} if "signature" in command and state != "failed" else {}
        self.publish(self.name, f"reply/{command_id}", {"state": state} | named | fields)


def uids(drawn, prefix="1.2"):
    """Study UIDs that are all drawn for review, or none of them."""
    for uid in (f"{prefix}.{number}" for number in count(1)):
        if (int.from_bytes(hashlib.sha256(uid.encode()).digest()[:4]) % 10 == 0) == drawn:
            yield uid


def eyes(right, left, **fields):
    """A study's `eyes`, in these states."""
    eye, unseen = (
        example("result-study")["eyes"]["left"] | fields,
        {"dr": None, "dme": None, "assessed": False},
    )
    states = {"right": right, "left": left}
    return {
        side: eye | {"state": state} | (unseen if state in ("missing", "absent") else {})
        for side, state in states.items()
    }


def example(name, **fields):
    """A sound message, as a simulated box sends it."""
    model = {"name": "dr-standard", "version": "1", "sha256": "ab" * 32, "validated": True}
    eye = {"state": "clear", "reasons": [], "warnings": [], "dr": "none", "dme": "absent", "assessed": True}
    result = {"schema": 1, "id": "1", "time": "2026-09-14T10:17:33Z", "regulator_cleared": False}
    queue = {"waiting": 0, "oldest_seconds": None}
    return {
        "status": {"state": "online", "schema": 1, "version": "0.1.0", "model": model},
        "health": {
            "schema": 1,
            "time": result["time"],
            "version": "0.1.0",
            "slot": "A",
            "model": model,
            "uptime_seconds": 7200,
            "restarts": {"total": 40, "unclean": 12},
            "clock": "plausible",
            "temperature_celsius": 52.1,
            "disk": {"total_bytes": 60 * 10**9, "free_bytes": 41 * 10**9, "stored_bytes": 17 * 10**9},
            "counts": {"studies": 2100, "objects": 8400, "awaiting_grading": 0, "uid_conflicts": 0},
            "oldest_undelivered_seconds": None,
            "ungradable_rate": 0.07,
            "cameras": [{"name": "CANON", "photographs": 500, "ungradable_rate": 0.07, "referral_rate": 0.2}],
            "destinations": [
                {"name": "pacs", "configured": True, **queue, "parked": 0, "delivered": 8400, "skipped": 0}
            ],
            "messages": queue,
            "faults": [],
        },
        "result-image": result
        | {"camera": "CANON", "sop_instance_uid": "1.2.3", "study_instance_uid": "1.2", "eye": "right"}
        | {"field": "standard", "status": "graded", "reasons": [], "warnings": [], "dr": "none"}
        | {"dme": "absent", "referable": False, "vision_threatening": False, "model": model}
        | {"scores": {"referable": 0.03, "dme": 0.01, "gradable": 0.98, "dr": 0.02}},
        "result-study": result
        | {"study_instance_uid": "1.2", "revision": 1, "patient": "cd" * 16, "outcome": "rescreen"}
        | {"within_months": None, "reasons": [], "eyes": {"left": eye, "right": eye}},
        "result-referral": result
        | {"study_instance_uid": "1.2", "patient": "cd" * 16, "sequence": 1, "state": "open"}
        | {"due": "2027-03-14", "attended": False},
    }[name] | fields
