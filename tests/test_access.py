"""Who may use the page, and what its forms may change."""

import csv
import io
import re
import socket
import sqlite3
import subprocess
import time
import tomllib
from contextlib import ExitStack
from pathlib import Path
from urllib.parse import urlsplit

import pytest
import requests
from harness.archives import Archive
from harness.box import BINARY, REPOSITORY, Box
from harness.broker import Broker
from harness.camera import dicom_file, header, store, uid_of
from harness.processes import PATIENCE, Server, free_port, is_listening, run, wait_for
from harness.web import PASSWORD, Visitor, add_account, signed_in, words

ROUTES = re.findall(
    r'\((GET|POST), "([^"]+)", (OPERATOR|ENGINEER|CLINICIAN),',
    (REPOSITORY / "firmware/web/src/routes.rs").read_text(),
)
NEW_PASSWORD = {"new_password": "another good one", "repeated": "another good one"}


@pytest.fixture(scope="module")
def box(launch_for_module):
    return launch_for_module(Box)


@pytest.fixture(scope="module")
def nurse(box):
    return signed_in(box, "nurse")


@pytest.fixture(scope="module")
def engineer(box):
    return signed_in(box, "engineer", "engineer")


def settings(box):
    return tomllib.loads(box.config_path.read_text())


def test_the_first_account_needs_the_code_once(launch):
    box = launch(Box)
    visitor, code = Visitor(box), box.cli("account", "code").stdout.strip()
    box.wait_for_log(code)
    assert "first account" in words(visitor.get("/"))
    for wrong in ["", "2222-2222-2222"]:
        assert visitor.post("/first-account", code=wrong, name="ana", **NEW_PASSWORD).status_code == 403
    short = visitor.post("/first-account", code=code, name="ana", new_password="short", repeated="short")
    assert "10 to 200 characters" in words(short)
    visitor.post("/first-account", code=code.lower(), name="Ana ", **NEW_PASSWORD)
    assert visitor.get("/setup", allow_redirects=False).status_code == 200

    Visitor(box).post("/first-account", code=code, name="second", **NEW_PASSWORD)
    assert box.cli("account", "list").stdout == "ana\tengineer\n"
    assert box.cli("account", "code", check=False).returncode == 1
    index = b"".join(path.read_bytes() for path in box.data_dir.glob("index.sqlite*"))
    assert b"$argon2id$" in index and NEW_PASSWORD["repeated"].encode() not in index


def test_every_route_checks_session_role_and_token(box, nurse, engineer):
    stranger = Visitor(box)
    assert len(ROUTES) > 25

    def ask(visitor, method, path, csrf=None, **headers):
        url = visitor.url + path.replace("{id}", "1").replace("{kind}", "peer").replace("{list}", "overdue")
        form = {"csrf": visitor.csrf() if csrf is None else csrf} if method == "POST" else None
        return visitor.session.request(method, url, data=form, headers=headers, allow_redirects=False)

    for method, path, _ in ROUTES:
        assert ask(stranger, method, path).headers["Location"] == "/sign-in", path
        if path.startswith(("/setup", "/accounts", "/audit", "/update")):
            assert "Only an engineer" in words(ask(nurse, method, path)), path
        if path.startswith("/review"):
            assert "Only a clinician" in words(ask(engineer, method, path)), path
        if method == "POST":
            for forged in [
                ask(engineer, method, path, csrf=""),
                ask(engineer, method, path, csrf=nurse.csrf()),
                ask(engineer, method, path, **{"Sec-Fetch-Site": "same-site"}),
            ]:
                assert forged.status_code == 403 and "out of date" in words(forged), path
    assert stranger.get("/", headers={"X-Seen": "0"}).status_code == 205
    assert nurse.post("/walk-ins", patient_id="x" * 20_000).status_code == 413
    headers = nurse.get("/").headers
    assert headers["Content-Security-Policy"].startswith("default-src 'none'; script-src 'self';")
    assert headers["Cache-Control"] == "no-store"


def test_guessing_is_slowed_and_logged(box, engineer):
    add_account(box, "target")
    guesser = Visitor(box)
    replies = [guesser.sign_in("target", f"guess {number}") for number in range(12)]
    assert [reply.status_code for reply in replies[:5]] == [403] * 5
    assert 429 in [reply.status_code for reply in replies]
    guesser.sign_in("a-password-in-the-wrong-box")
    log = words(engineer.get("/audit"))
    assert "target 127.0.0.1 Gave a wrong password" in log and "wrong-box" not in log


def test_a_session_ends_with_its_password_account_or_sign_out(box, engineer):
    visitor = Visitor(box)
    engineer.post("/accounts", name="temp", role="operator", new_password=PASSWORD, repeated=PASSWORD)
    visitor.get("/sign-in")
    before = visitor.session.cookies["fundusgate"]
    cookie = visitor.sign_in("TEMP").history[0].headers["Set-Cookie"]
    assert before not in cookie and "HttpOnly" in cookie and "SameSite" in cookie

    elsewhere = Visitor(box)
    elsewhere.sign_in("temp")
    assert visitor.post("/password", password="not the current", **NEW_PASSWORD).status_code == 403
    assert "password was changed" in words(visitor.post("/password", password=PASSWORD, **NEW_PASSWORD))
    assert visitor.is_signed_in() and not elsewhere.is_signed_in()

    for end in [
        lambda: box.cli("account", "password", "temp", input=PASSWORD + "\r\n"),
        lambda: visitor.post("/sign-out"),
        lambda: engineer.post("/accounts/remove", name="temp"),
    ]:
        assert visitor.is_signed_in()
        end()
        assert not visitor.is_signed_in()
        visitor.sign_in("temp")
    assert not visitor.is_signed_in()
    add_account(box, "forgetful")
    reset = engineer.post("/accounts/password", name="forgetful", **NEW_PASSWORD)
    assert "password was changed" in words(reset)
    assert visitor.sign_in("forgetful", NEW_PASSWORD["repeated"]).ok and visitor.is_signed_in()
    assert engineer.post("/accounts/remove", name="engineer").status_code == 400


def test_sessions_outlive_a_reload_and_then_expire(launch):
    box = launch(Box)
    visitor = signed_in(box, "nurse")
    box.configure(web={"language": "es"})
    box.reload()
    wait_for(lambda: "Pacientes de hoy" in words(visitor.get("/")), "the new language")
    box.configure(web={"session_length": "1s"})
    box.reload()
    wait_for(lambda: not visitor.is_signed_in(), "the session to end")


class Demo(Server):
    def command(self):
        return [BINARY, "demo"]

    def start(self):
        with open(self.folder / "log", "wb") as log:
            self.process = subprocess.Popen(self.command(), stdout=log, stderr=log)
        self.url = wait_for(lambda: re.search(r"its page is (\S+)", self.log()), "the demo's page")[1]
        return self


def test_the_demo_needs_no_sign_in_but_only_by_a_loopback_name(launch):
    demo = launch(Demo)
    wait_for(lambda: is_listening(urlsplit(demo.url).port), "the demo's port")
    assert "Today's patients" in words(requests.get(demo.url, timeout=PATIENCE))
    assert requests.get(demo.url, headers={"Host": "other.example"}, timeout=PATIENCE).status_code == 403


def test_https_never_falls_back(launch, authority, tmp_path):
    cert_file, key_file = authority.issue("page")
    box = launch(Box, web={"cert_file": cert_file, "key_file": key_file})
    visitor = signed_in(box, "nurse", ca_file=authority.ca_file)
    assert [cookie.secure for cookie in visitor.session.cookies] == [True]
    plain = requests.get(f"http://127.0.0.1:{box.web_port}/", timeout=PATIENCE)
    assert plain.status_code == 400 and "https://" in plain.text

    box.configure(web={"key_file": tmp_path / "lost.key"})
    assert "lost.key" in box.cli("check", check=False).stderr
    box.reload()
    wait_for(lambda: "lost.key" in box.faults().get("web", ""), "the fault")
    with pytest.raises(requests.ConnectionError):
        requests.get(f"http://127.0.0.1:{box.web_port}/", timeout=PATIENCE)


def test_a_taken_port_does_not_stop_images(launch, tmp_path):
    box = launch(Box, start=False)
    with socket.create_server(("127.0.0.1", box.web_port)):
        box.start()
        wait_for(lambda: "web.listen" in box.faults().get("web", ""), "the fault")
        assert store(box.port, dicom_file(tmp_path)) == [0]
    assert Visitor(box).get("/sign-in").ok
    wait_for(lambda: "web" not in box.faults(), "the fault to clear")


def test_idle_connections_give_way(box, nurse):
    with ExitStack() as held:
        idle = [
            held.enter_context(socket.create_connection(("127.0.0.1", box.web_port), PATIENCE))
            for _ in range(150)
        ]
        assert Visitor(box).get("/sign-in").ok and nurse.is_signed_in()
        idle[0].setblocking(False)
        assert idle[0].recv(1) == b""


def test_corrections_make_revisions_and_are_audited(box, nurse, engineer, tmp_path):
    store(box.port, dicom_file(tmp_path, PatientID="FIX-1"))
    path, files = nurse.patient_path("FIX-1"), {each: each.read_bytes() for each in box.stored_files()}

    def settled(revision):
        wait_for(lambda: f"Revision {revision}" in words(nurse.get(path)), f"revision {revision}")
        return words(nurse.get(path))

    assert "Retake the right eye" in settled(1)
    nurse.post(re.search(r"/images/\d+/eye", nurse.get(path).text)[0], eye="left")
    assert "Retake the left eye" in settled(2)
    nurse.post(f"{path}/notes", absent="right")
    assert "Right eye: recorded as absent" in settled(3)
    nurse.post(f"{path}/notes", contraindication=["vein_occlusion", "not_diabetic"])
    assert "examination by an eye specialist" in settled(4)
    assert all(each.read_bytes() == content for each, content in files.items())

    (tmp_path / "report.pdf").write_bytes(nurse.get(f"{path}/report.pdf").content)
    assert "eye specialist" in " ".join(run("pdftotext", tmp_path / "report.pdf", "-").stdout.split())
    log = words(engineer.get("/audit"))
    for entry in ["Corrected an eye", "Opened a report", "Saw a patient"]:
        assert log.count(f"nurse 127.0.0.1 {entry} ID FIX-1") == 1, entry
    assert "FIX-1" not in box.log()


def test_a_report_is_not_printed_once_a_later_image_has_arrived(launch, tmp_path):
    box, first = launch(Box), dicom_file(tmp_path)
    store(box.port, first)
    nurse = signed_in(box, "nurse")
    wait_for(lambda: nurse.get("/patients/1/report.pdf").ok, "the report")
    box.configure(study={"settle": "1h"}, web={"language": "es"})
    box.reload()
    wait_for(lambda: "Pacientes de hoy" in words(nurse.get("/")), "the reload")
    store(box.port, dicom_file(tmp_path, StudyInstanceUID=header(first).StudyInstanceUID))
    assert nurse.get("/patients/1/report.pdf").status_code == 409
    assert "report.pdf" not in nurse.get("/patients/1").text


def test_search_and_csv_cover_a_period_a_page_at_a_time(box, nurse, tmp_path):
    many = [dicom_file(tmp_path, PatientID=f"P{number}", StudyDate="20010615") for number in range(51)]
    odd = dicom_file(tmp_path, PatientName='@HYPERLINK("x")^Peña', PatientID="+1", StudyDate="20010701")
    store(box.port, *many, odd)
    first = nurse.get("/search?from=2001-06-01&to=2001-06-30")
    older = re.search(r'href="(\?[^"]*before[^"]*)"', first.text)[1].replace("&amp;", "&")
    listed = re.findall(r"ID (P\d+)", words(first) + words(nurse.get("/search" + older)))
    assert listed == [f"P{number}" for number in reversed(range(51))]
    assert "ID +1" in words(nurse.get("/search?q=PENA"))
    assert "year first" in words(nurse.get("/screenings.csv?from=01/07/2001"))

    content = nurse.get("/screenings.csv?from=2001-06-01&to=2001-07-01").content
    rows = list(csv.DictReader(io.StringIO(content.decode("utf-8-sig"))))
    assert content.startswith(b"\xef\xbb\xbf") and len(rows) == 52
    assert (rows[0]["patient_name"], rows[0]["patient_id"]) == ('\'@HYPERLINK("x"), Peña', "'+1")
    assert {row["regulator_cleared"] for row in rows} == {"false"}


def test_weak_or_old_evidence_does_not_pass_for_a_normal_eye_today(box, nurse, photographs, tmp_path):
    old = {"PatientID": "OLD-1", "StudyDate": "20190304", "HorizontalFieldOfView": 30.0}
    new = {"PatientID": "NEW-1", "StudyDate": time.strftime("%Y%m%d")}
    store(
        box.port, dicom_file(tmp_path, photographs.healthy(), jpeg=True, **old), dicom_file(tmp_path, **new)
    )
    for path in ["/", nurse.patient_path("OLD-1")]:
        assert "photographed on 2019-03-04" in words(nurse.get(path))
    past_midnight = new["StudyDate"] != time.strftime("%Y%m%d")
    assert past_midnight or "photographed on" not in words(nurse.get("/search?q=NEW-1"))

    def settled_rows():
        rows = csv.DictReader(io.StringIO(nurse.get("/screenings.csv?q=OLD-1").content.decode("utf-8-sig")))
        [row] = rows
        assert (row["state"] == "settled") == (row["revision"] != "")
        return [row] if row["revision"] else []

    [row] = wait_for(settled_rows, "the study to settle")
    assert (row["right_state"], row["right_dr"], row["right_dme"]) == ("review", "", "")
    assert "cannot rule out disease" in words(nurse.get(nurse.patient_path("OLD-1")))


def test_a_walk_in_is_checked_and_listed(box, nurse):
    patient = {"patient_id": "W-1", "family_name": "Roe", "given_name": "Ann", "sex": "F"}
    refused = nurse.post("/walk-ins", birth_date="04/05/1961", **patient)
    assert "year first" in words(refused) and 'value="Roe"' in refused.text
    listed = nurse.post("/walk-ins", birth_date="1961-05-04", **patient)
    assert "Roe, Ann ID W-1" in words(listed) and "W-1" in box.cli("worklist", "list").stdout
    assert "W-1" not in words(nurse.post(re.search(r"/walk-ins/\d+/remove", listed.text)[0]))


def test_refused_files_are_retried_from_the_status_page_and_then_pruned(launch, tmp_path):
    archive = launch(Archive, answer=lambda received: 0xA900)
    box = launch(Box, destination=[{"name": "pacs", "url": archive.url, "reports": []}])
    nurse, path = signed_in(box, "nurse"), dicom_file(tmp_path)
    store(box.port, path)
    wait_for(lambda: "now set aside: 1." in words(nurse.get("/status")), "the parked file")
    assert "A900" in words(nurse.get("/status"))
    assert "0 of 1 files delivered · 1 refused" in words(nurse.get("/patients/1"))
    archive.answer = lambda received: 0
    nurse.post("/status/retry", destination="pacs")
    archive.wait_for(uid_of(path))
    wait_for(lambda: "1 of 1 files delivered" in words(nurse.get("/patients/1")), "the delivery")

    wait_for(lambda: box.cli("prune", "--keep", "0") and not box.stored_files(), "pruning")
    page = words(nurse.get("/patients/1"))
    assert "deleted from the box" in page and "Retake the right eye" in page
    assert nurse.get("/images/1/preview.jpg").status_code == 404


def test_a_wrong_clock_hides_nobody_recent(launch, tmp_path):
    box = launch(Box)
    nurse = signed_in(box, "nurse")
    store(box.port, *(dicom_file(tmp_path, PatientID=f"P{n}", StudyDate="19990101") for n in range(3)))
    # As if the last two had arrived while the clock was decades out, one each way.
    with sqlite3.connect(box.data_dir / "index.sqlite", PATIENCE) as index:
        index.executemany("UPDATE studies SET last_received_at = ? WHERE id = ?", [(4e12, 2), (0, 3)])
    assert re.findall(r"ID (P\d)", words(nurse.get("/"))) == ["P2", "P1", "P0"]


def test_set_up_writes_only_its_own_keys_and_keeps_secrets_home(launch, tmp_path):
    (tmp_path / "token").write_text("made-up")
    home, away = (f"http://127.0.0.1:{free_port()}/web" for _ in range(2))
    cloud = {"name": "cloud", "url": home, "token_file": str(tmp_path / "token"), "hours": "22:00-06:00"}
    box = launch(Box, destination=[cloud])
    engineer, original = signed_in(box, "engineer", "engineer"), box.config_path.read_bytes()

    def submit(table, button="save", **fields):
        return words(engineer.post(f"/setup/{table}", **{button: "1"}, **fields))

    for button in ["test", "save"]:
        assert "only in the configuration file" in submit("destination", button, entry="cloud", address=away)
    assert "two destinations" in submit("destination", name="cloud", address=away)
    assert "Nothing was saved: write the url" in submit("destination", name="new", address="pacs:104")
    assert "Nothing was saved" in submit("peer", name='A"\n[x]', address="127.0.0.1")
    assert box.config_path.read_bytes() == original

    extras = {"token_command": "true", "ca_file": tmp_path / "token", "reports": ["pdf", "sr"]}
    submit("destination", entry="cloud", name="renamed", address=home + "2", **extras)
    assert settings(box)["destination"] == [cloud | {"url": home + "2"}]

    run("mosquitto_passwd", "-c", "-b", tmp_path / "passwords", "box", PASSWORD)
    broker = launch(Broker, listener=f"password_file {tmp_path / 'passwords'}")
    sign_in = {"address": broker.url, "username": "box"}
    assert "The test failed" in submit("mqtt", "test", new_password="wrong", **sign_in)
    assert "The test passed" in submit("mqtt", "test", new_password=PASSWORD, **sign_in)
    submit("mqtt", new_password=PASSWORD, **sign_in)
    broker.wait_for("status", state="online")
    assert "The test passed" in submit("mqtt", "test", **sign_in)
    assert "password again" in submit(
        "mqtt", "test", address=f"mqtt://127.0.0.1:{free_port()}", username="box"
    )
    [password_file] = (box.data_dir / "passwords").iterdir()
    assert password_file == Path(settings(box)["mqtt"]["password_file"])
    assert password_file.stat().st_mode & 0o077 == 0

    worklist = f"dicom://RIS@127.0.0.1:{free_port()}"
    assert "The test failed" in submit("worklist", "test", address=worklist)
    submit("worklist", address=worklist)
    wait_for(lambda: "appointments that the box saved" in words(engineer.get("/status")), "the advice")
    submit("worklist", "remove")
    submit("mqtt", "remove")
    assert set(settings(box)) == set(box.tables) and not password_file.exists()
