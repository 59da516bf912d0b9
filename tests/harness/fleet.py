"""A fleet as the guide sets one up: `init`, Mosquitto on the shipped configuration, and the monitor."""

import getpass
import json
import os
import sqlite3
import subprocess
import tomllib
from contextlib import closing
from functools import cache
from pathlib import Path

import jsonschema
import paho.mqtt.client as mqtt
import requests

from .box import BINARY, REPOSITORY, fundusgate
from .processes import PATIENCE, Server, free_port, is_listening, tool, wait_for

FLEET_BINARY = Path(os.environ.get("FUNDUSGATE_FLEET_BIN", BINARY.with_name("fundusgate-fleet")))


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

    def sign_in(self, name="ana", password=None):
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
    }[name] | fields
