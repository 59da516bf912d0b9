"""fundusgate-fleet and the shipped Mosquitto configuration, with real daemons and simulated boxes."""

import csv
import datetime
import io
import json
import re
import sqlite3
import subprocess
import tomllib
from contextlib import closing

import pytest
from harness.box import REPOSITORY, Box
from harness.camera import dicom_file, store, uid_of
from harness.fleet import Client, Fleet, Monitor, example, schema
from harness.processes import run, tool, wait_for
from harness.web import words

CAMERA_OFF = {"name": "camera_link", "fault": "nothing is connected to eth1", "since": "2026-01-01T00:00:00Z"}


@pytest.fixture
def fleet(launch):
    return launch(Fleet, settings='[attention]\noffline = "1s"\n')


@pytest.fixture
def monitor(launch, fleet):
    return launch(Monitor, fleet=fleet)


@pytest.fixture
def simulated(launch, fleet):
    """A bare client with a box's certificate."""

    def simulated(name, **options):
        return launch(Client, fleet=fleet, identity=fleet.certificate(name), **options)

    return simulated


def reasons(fleet, name):
    return {each["reason"]: each["detail"] for each in fleet.boxes().get(name, {}).get("attention", [])}


def table(monitor, path):
    return list(csv.DictReader(io.StringIO(monitor.get(path).content.decode("utf-8-sig"))))


def test_the_alert_rules_fire_when_they_should_and_cover_every_reason(monitor):
    deploy = REPOSITORY / "tools/fleet/deploy"
    run("promtool", "check", "rules", deploy / "alerts.yml")
    run("promtool", "test", "rules", deploy / "alerts.test.yml")
    rules = (deploy / "alerts.yml").read_text()
    assert set(re.findall(r"fundusgate_fleet_\w+", rules)) <= set(
        re.findall(r"TYPE (\w+)", monitor.metrics())
    )
    monitor.sign_in()
    alerted = "|".join(re.findall(r'reason=~?"([^"]+)"', rules)).split("|")
    assert sorted(alerted) == sorted(re.findall(r"<option>(\w+)<", monitor.get("/boxes").text))


def test_the_access_rules_keep_each_box_to_its_own_topics(launch, fleet, simulated):
    watcher = launch(Client, fleet=fleet, identity="monitor")
    operator = launch(Client, fleet=fleet, identity="operator")
    clients = {"a": simulated("a"), "b": simulated("b"), "monitor": watcher, "operator": operator}
    leaves = ["status", "health", "result/image", "result/study", "result/referral"]
    leaves += ["reply/1", "command/1", "other"]
    for sender, client in clients.items():
        for leaf in leaves:
            client.publish("a", leaf, {"from": sender})
    # The broker keeps order, so whatever got through has arrived before these.
    for name in "ab":
        operator.publish(name, "command/end", {})
        clients[name].wait_for(name, "command/end")
    for reader, leaf in [(watcher, "result/end"), (operator, "reply/end")]:
        clients["a"].publish("a", leaf, {})
        reader.wait_for("a", leaf)

    def heard(client):
        return {
            leaf: [each["from"] for each in bodies]
            for leaf in leaves
            if (bodies := client.messages("a", leaf))
        }

    assert heard(watcher) == dict.fromkeys(leaves[:5], ["a"])
    assert heard(operator) == {"reply/1": ["a"]}
    assert heard(clients["a"]) == {"command/1": ["operator"]}
    assert heard(clients["b"]) == {}


def test_only_enrolled_boxes_get_in_and_none_can_take_the_monitors_session(launch, fleet, monitor, authority):
    def admitted(identity, **options):
        return launch(Client, start=False, fleet=fleet, identity=identity, **options).is_admitted()

    kept, stolen = (fleet.enrol(name)["cert_file"] for name in ["kept", "stolen"])
    certificate, key = authority.issue("kept")
    certificate.write_text(certificate.read_text() + key.read_text())
    assert not admitted(certificate) and not admitted(None)
    assert not admitted(kept, port=fleet.team_port)

    monitor.stop()
    box = launch(Client, fleet=fleet, identity=kept)
    box.publish("kept", "result/study", example("result-study"))
    box.stop()
    assert admitted(stolen, client_id="fleet/monitor")
    monitor.start()
    wait_for(lambda: monitor.counted("result") == 1, "the result that waited")

    assert "enrolled already" in fleet.cli("enrol", "stolen", check=False).stderr
    fleet.cli("retire", "stolen")
    fleet.stop()
    fleet.start()
    assert admitted(kept) and not admitted(stolen)
    assert admitted(fleet.enrol("stolen")["cert_file"])


def test_enrolment_keeps_a_template_and_no_key_is_overwritten(fleet, tmp_path):
    template = tmp_path / "région.toml"
    text = '[system]\r\ntimezone = "America/Lima"\r\n[[destination]]\r\nname = "é"\r\nurl = "dicom://A@h:104"\r\n'
    template.write_bytes(text.encode("utf-16"))
    fleet.cli("enrol", "a", "b", "--template", template, "--out", tmp_path)
    paths = [tmp_path / name / "fundusgate.toml" for name in "ab"]
    a, b = (tomllib.loads(path.read_text()) for path in paths)
    assert (a["device"]["id"], a["system"]["timezone"], a["destination"][0]["name"]) == (
        "a",
        "America/Lima",
        "é",
    )
    assert a["mqtt"]["fleet_keys"] == [fleet.cli("key").stdout.strip()]
    assert a["files"]["box.pem"] != b["files"]["box.pem"]
    assert all(path.stat().st_mode & 0o077 == 0 for path in [*paths, *fleet.folder.glob("keys/*")])
    for name in ["../up", "fleet/monitor", "+", ""]:
        assert "an id has" in fleet.cli("enrol", name, "--out", tmp_path, check=False).stderr
    assert "cut off every box" in fleet.cli("init", "--broker", "h", check=False).stderr


def test_no_result_is_lost_when_the_broker_or_the_monitor_goes_down(launch, fleet, monitor, tmp_path):
    box = launch(Box, device={"id": "clinic"}, mqtt=fleet.enrol("clinic"))
    sent = []

    def screen(and_drain=True):
        files = [dicom_file(tmp_path) for _ in range(3)]
        store(box.port, *files)
        sent.extend(map(uid_of, files))
        wait_for(lambda: box.log().count("settled at") == len(sent), "the studies to settle")
        if and_drain:
            wait_for(lambda: box.status()["messages"]["waiting"] == 0, "the broker to take the results")

    screen()
    # The monitor has been sent these, but cannot store them before it dies.
    with closing(sqlite3.connect(fleet.folder / "fleet.sqlite")) as database:
        database.execute("BEGIN IMMEDIATE")
        screen()
        monitor.kill()
    screen()
    fleet.stop()
    screen(and_drain=False)
    fleet.start()
    wait_for(lambda: box.status()["messages"]["waiting"] == 0, "the box to reconnect")
    monitor.start()
    wait_for(lambda: monitor.counted("result") == 2 * len(sent), "every result")
    stored = fleet.query("SELECT message ->> 'sop_instance_uid' FROM results WHERE topic = 'result/image'")
    assert sorted(uid for (uid,) in stored) == sorted(sent)
    assert f'fundusgate_fleet_studies{{outcome="retake"}} {len(sent)}\n' in monitor.metrics()

    wait_for(lambda: fleet.boxes()["clinic"]["online"], "the box to be online")
    box.kill()
    wait_for(lambda: "offline" in reasons(fleet, "clinic"), "the last will")


def test_bad_messages_harm_nothing_and_a_boxs_text_stays_text(fleet, monitor, simulated):
    bad, good = simulated("bad"), simulated("good")
    study = example("result-study")
    rubbish = [b"\xff\x00", "[1, 2]", "{", '{"a":' * 5000, "x" * 100_000, {"schema": 1}]
    for leaf in ["status", "health", "result/study"]:
        for payload in rubbish:
            bad.publish("bad", leaf, payload)
    for number, fields in enumerate([{"outcome": "fine"}, {"revision": 2**70}, {"schema": 2}]):
        bad.publish("bad", "result/study", study | {"id": f"odd{number}"} | fields)
    bad.publish("bad", "status", b"", retain=True)

    text = '=1+1"} 9\n<script>alert(1)</script>\x1b[2J'
    fault = {"name": text, "fault": text, "since": "-262143-01-01T00:00:00Z"}
    extremes = {"oldest_undelivered_seconds": 2**63 - 1, "uptime_seconds": 2**64 - 1, "clock": "wrong"}
    bad.publish("bad", "status", example("status", version=text, device="good"))
    bad.publish("bad", "health", example("health", faults=[fault], slot=text, **extremes))
    # The same id and study as the good box's, and a date from a clock that was reset.
    bad.publish("bad", "result/study", study | {"outcome": "refer", "time": "1970-01-01T00:00:09Z"})

    good.publish("good", "status", example("status"))
    for fields in [{"id": "2", "revision": 2, "outcome": "refer"}, {}, {}, {"id": "3", "patient": "other"}]:
        good.publish("good", "result/study", study | fields)
    wait_for(lambda: monitor.counted("result") == 4, "the results")
    assert (monitor.counted("duplicate"), monitor.counted("unreadable")) == (1, 3 * len(rubbish) + 3)
    assert reasons(fleet, "good") == {} and fleet.boxes()["good"]["version"] == "0.1.0"
    assert set(reasons(fleet, "bad")) == {"fault", "undelivered", "clock", "unreadable"}

    monitor.sign_in()
    [clinic] = table(monitor, "/clinics.csv?month=2026-09")
    assert [clinic[key] for key in ["clinic", "screenings", "refer", "rescreen"]] == ["good", "2", "1", "1"]
    days = {row["day"]: row["referred"] for row in table(monitor, "/days.csv?days=3660")}
    assert days.pop("2026-09-14") == "1" and list(days.values()) == ["1"]
    assert table(monitor, "/boxes.csv")[0]["version"].startswith("'=1+1")
    for path in ["/", "/boxes", "/box?id=bad"]:
        page = monitor.get(path)
        assert "<script>alert(1)</script>" in words(page) and "<script" not in page.text
    subprocess.run([tool("promtool"), "check", "metrics"], input=monitor.metrics(), text=True, check=True)
    listing = fleet.cli("list").stdout
    assert len(listing.splitlines()) == 3 and "\x1b" not in listing


def test_each_reason_for_attention_is_given_and_clears(fleet, monitor, simulated):
    for kind in ["status", "health", "result-image", "result-study", "result-referral"]:
        schema(kind).validate(example(kind))
    box, well = simulated("a"), example("health")
    box.publish("a", "status", example("status"))

    def after(**fields):
        time = datetime.datetime.now(datetime.UTC).isoformat()
        before = monitor.counted("state")
        box.publish("a", "health", well | {"time": time} | fields)
        wait_for(lambda: monitor.counted("state") > before, "the report")
        return set(reasons(fleet, "a"))

    wait_for(lambda: monitor.counted("state"), "the status")
    full, just_now = well["disk"] | {"free_bytes": 3 * 10**9}, datetime.datetime.now(datetime.UTC).isoformat()
    link = {"name": "destination/pacs", "fault": "no answer", "since": just_now}
    assert after() == after(disk=full) == after(faults=[link]) == set()
    assert (
        after(faults=[link | {"since": well["time"]}])
        == after(faults=[link | {"name": "grader"}])
        == {"fault"}
    )
    assert after(faults=[CAMERA_OFF]) == set()
    assert after(faults=[CAMERA_OFF | {"fault": "there is no interface eth1"}]) == {"fault"}
    assert after(disk=full, oldest_undelivered_seconds=90_000) == {"disk", "undelivered"}
    assert after(destinations=[well["destinations"][0] | {"parked": 2}]) == {"parked"}
    assert after(cameras=[well["cameras"][0] | {"ungradable_rate": 0.4}]) == {"ungradable"}
    assert after(temperature_celsius=85) == {"temperature"}
    assert after() == set()
    assert after(restarts={"total": 50, "unclean": 17}) == {"restarts"}

    for number in range(500):
        for camera, fails in [
            ("STEADY", number % 10 == 0),
            ("DIRTY", number % (10 if number < 400 else 2) == 0),
        ]:
            uid, status = f"{camera}.{number}", "ungradable" if fails else "graded"
            result = example("result-image", id=uid, sop_instance_uid=uid, camera=camera, status=status)
            box.client.publish("fundusgate/v1/a/result/image", json.dumps(result), qos=1)
    wait_for(lambda: monitor.counted("result") == 1000, "the results")
    drifts = [each["detail"] for each in fleet.boxes()["a"]["attention"] if each["reason"] == "drift"]
    assert drifts == ["DIRTY: ungradable rate went from 10% to 50%"]
    fleet.cli("retire", "a")
    assert fleet.boxes() == {}


def test_the_page_needs_a_sign_in(launch, authority):
    cert_file, key_file = authority.issue("page")
    fleet = launch(Fleet, settings=f'cert_file = "{cert_file}"\nkey_file = "{key_file}"\n')
    monitor = launch(Monitor, start=False, fleet=fleet)
    monitor.url, monitor.session.verify = monitor.url.replace("http:", "https:"), str(authority.ca_file)
    monitor.start()

    def open_paths():
        paths = ["/", "/boxes", "/box?id=a", "/boxes.csv", "/clinics.csv", "/days.csv"]
        return sum(monitor.get(path, allow_redirects=False).status_code != 303 for path in paths)

    password = fleet.cli("account", "Ana").stdout.strip()
    assert monitor.sign_in("ana", "guess").status_code == monitor.sign_in("eve", password).status_code == 401
    assert open_paths() == 0
    assert monitor.sign_in("ANA ", password).ok and open_paths() == 6
    assert "no regulator has cleared it" in words(monitor.get("/"))
    assert monitor.get("/metrics", headers={"Authorization": "Bearer guess"}).status_code == 401
    assert monitor.get("/metrics").status_code == 401
    cookies = monitor.session.cookies.get_dict()
    monitor.session.post(f"{monitor.url}/sign-out")
    assert monitor.get("/", cookies=cookies, allow_redirects=False).status_code == 303
    monitor.sign_in("ana", password)
    fleet.cli("account", "ana", "--remove")
    assert open_paths() == 0
    assert "running already" in fleet.cli("serve", check=False).stderr


def test_a_rollout_waits_for_health_and_halts_on_a_failure(launch, fleet, monitor, simulated):
    real = launch(Box, device={"id": "real"}, mqtt=fleet.enrol("real"))
    behaviours = {"refuses": "failed", "sickens": "done", "later": "done", "away": "done"}
    commands = {name: [] for name in behaviours}
    for name, state in behaviours.items():

        def answer(client, _, message, name=name, state=state):
            action, prefix = json.loads(message.payload)["action"], f"fundusgate/v1/{name}/"
            if action == "ping":
                now = datetime.datetime.now(datetime.UTC).isoformat()
                broken = {"name": "grader", "fault": "broken", "since": now}
                # Updates wait until the clinic is quiet, which is also when its camera is switched off.
                faults = [CAMERA_OFF, broken] if name == "sickens" else [CAMERA_OFF]
                client.publish(prefix + "health", json.dumps(example("health", time=now, faults=faults)), 1)
            else:
                commands[name].append(action)
                reply = {"state": state, "action": action, "reason": "no room"}
                client.publish(message.topic.replace("/command/", "/reply/"), json.dumps(reply), 1)

        box = simulated(name)
        box.client.on_message = answer
        box.publish(name, "status", {"state": "offline"} if name == "away" else example("status"))
    wait_for(lambda: sum(box["online"] for box in fleet.boxes().values()) == 4, "the boxes")

    def rollout(boxes, *options):
        return fleet.cli(
            "rollout", "--box", boxes, "--first", 1, "--soak", "1s", *options, "restart", check=False
        )

    halted = rollout("refuses,later", "--tolerate", 5)
    assert "refuses: FAILED: no room" in halted.stdout and "halted" in halted.stderr
    halted = rollout("sickens,later", "--timeout", "20s")
    assert "sickens: FAILED" in halted.stdout and "new fault in grader" in halted.stdout
    assert halted.returncode == 1 and commands["later"] == []

    for _ in range(2):
        done = rollout("away,real,later", "--id", "spring", "--timeout", "2m")
        assert done.returncode == 0 and "2 healthy, 0 failed, 1 offline" in done.stdout
        assert done.stdout.index("real: healthy") < done.stdout.index("later: ")
        assert real.status()["restarts"]["total"] == 1
    assert commands["away"] == []
    assert "choose boxes" in fleet.cli("rollout", "restart", check=False).stderr
