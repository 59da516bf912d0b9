"""The daemon and the scripts around it: time, the card, settings across a fallback, and a slot's trial."""

import json
import socket
import time
import tomllib

import pytest
from harness.appliance import System
from harness.archives import Archive
from harness.box import Box, fundusgate
from harness.broker import Broker
from harness.browser import Page
from harness.camera import dicom_file, store, uid_of
from harness.processes import wait_for
from harness.released import TwoSlotBox
from harness.web import Visitor, add_account, signed_in, web_url, words

NEEDS_ENCRYPTION = 4
LINK = {"name": "wlan0", "kind": "wifi", "state": "online", "metered": True, "in_use": True}
NETWORK = {
    "links": [LINK | {"mac": "02:00:00:00:00:07", "addresses": ["192.0.2.7"]}],
    "adapters": [{"name": "eth1", "mac": "00:e0:4c:68:01:23", "product": "USB <b>LAN</b>"}],
    "joined": "Café <i>",
    "settings": {"wifi": [{"name": "Café <i>"}, {"name": "Other"}], "options": {"images_wait": True}},
}


@pytest.fixture
def system(launch):
    return launch(System)


@pytest.fixture
def box(launch, system):
    return system.boot(launch(Box, start=False))


def test_status_and_health_describe_the_appliance(launch, system):
    broker = launch(Broker)
    box = system.boot(launch(Box, start=False, mqtt={"url": broker.url}))
    appliance = broker.wait_for("health", version="7.1-2")["appliance"]
    assert (appliance["encrypted"], appliance["time_source"]) == (False, None)
    text = box.cli("status").stdout
    assert "NOT encrypted" in text and "NONE since the box started" in text

    system.say(backup="the stick is full")
    wait_for(lambda: box.faults().get("backup") == "the stick is full", "the backup's fault")
    system.say(backup="", time="fleet")
    wait_for(lambda: not box.faults(), "the faults to end")
    assert box.status()["appliance"]["time_request"] is None


def test_another_computer_has_none_of_it(launch):
    box = launch(Box)
    engineer = signed_in(box, "eva", "engineer")
    assert box.status()["appliance"] is None and "Factory reset" not in words(engineer.get("/setup"))
    assert {engineer.get(f"/setup/{page}").status_code for page in ["network", "clock", "reset"]} == {404}


def test_an_engineer_sets_the_clock_and_joins_wifi_in_a_browser(box, system, driver):
    system.say(**{"network.json": json.dumps(NETWORK)})
    add_account(box, "ana", "engineer")
    page = Page(driver, web_url(box))
    page.open("/status")
    page.sign_in()
    page.open("/status")
    for text in [
        "Nobody has told the box the time",
        "The card is not encrypted",
        "Wi-Fi Café <i>: connected",
    ]:
        assert text in page.text()
    page.check_widths("appliance-status")

    page.open("/setup")
    page.press("Clock")
    page.check_widths("appliance-clock")
    before = int(time.time())
    page.press("Set the box's clock from this computer")
    (call,) = system.calls("date")
    assert before <= int(call.removeprefix("--set @")) <= time.time()
    assert "An engineer has set it." in page.text()

    page.open("/setup/network")
    page.check_widths("appliance-network")
    name, password = 'A "$(b)" \\ ñ', " pass'word\\n "
    page.fill(wifi_name=name, wifi_password=password)
    page.press("Join")
    saved = system.saved / "links.json"
    assert json.loads(saved.read_text())["wifi"] == [{"name": name, "password": password, "metered": False}]
    assert saved.stat().st_mode & 0o077 == 0 and page.errors() == []
    page.open("/audit")
    assert f"wifi {name}" in page.text() and password.strip() not in page.text() + box.log()
    page.open("/setup/reset")
    page.check_widths("appliance-reset")


def test_what_cannot_be_right_is_refused_and_changes_nothing(box, system):
    engineer, operator = signed_in(box, "eva", "engineer"), signed_in(box, "ana")
    for page, fields, cause in [
        ("clock", {"time": 1_000_000_000_000}, "before this firmware was made"),
        ("clock", {"time": -5}, "no time that the box can take"),
        ("clock", {"time": ""}, "did not give its time"),
        (
            "network",
            {"change": "join", "wifi_name": "Clinic", "wifi_password": "short"},
            "8 to 63 characters",
        ),
        ("network", {"change": "join", "wifi_name": "ñ" * 17}, "1 to 32 bytes"),
        ("network", {"change": "options", "wifi_country": "Peru"}, "two letters"),
        ("reset", {"name": "other-box"}, "not this box's name"),
    ]:
        reply = engineer.post(f"/setup/{page}", **fields)
        assert reply.status_code == 400 and cause in words(reply), words(reply)
        assert operator.post(f"/setup/{page}", **fields).status_code == 403
    assert system.calls("date") == system.calls("systemd-run") == [] and not any(system.saved.iterdir())

    assert "is checking" in words(engineer.post("/setup/reset", name=" Test-Box"))
    assert "fundusgate/reset" in system.calls("systemd-run")[0]
    system.say(reset="3 images are not delivered")
    assert "was not reset: 3 images are not delivered" in words(engineer.get("/setup"))


def provision(system, text, *flags):
    medium = system.root / "medium"
    medium.mkdir(exist_ok=True)
    (medium / "fundusgate.toml").write_text(text)
    done = fundusgate("provision", medium, "--root", system.root, *flags, check=False, env=system.environment)
    return done.returncode, (medium / "fundusgate-report.txt").read_text("utf-8-sig")


def test_a_box_that_cannot_open_its_card_says_so_and_takes_no_settings(launch):
    system = launch(System, data="locked")
    box = system.boot(launch(Box, start=False))
    assert "cannot unlock its memory card" in words(Visitor(box).get("/"))
    assert "recovery key" in wait_for(lambda: box.faults().get("card"), "the fault")
    status, report = provision(system, '[device]\nid = "a"')
    assert status == 1 and "rescue it first" in report


def test_only_an_unused_card_is_encrypted_and_before_any_secret_is_written(launch, system):
    text = '[device]\nid = "a"\n[system]\nencrypt = true\n'
    assert "needs system.recovery_key" in provision(system, text)[1]
    (system.root / "usr/share/fundusgate").mkdir(parents=True)
    (system.root / "usr/share/fundusgate/recovery-key.pub").write_text("the image's key")
    assert provision(system, text)[0] == NEEDS_ENCRYPTION
    assert (system.state / "encrypt").read_text() == "the image's key" and not (system.root / "etc").exists()

    (system.state / "encrypt").unlink()
    assert "NOT encrypted." in provision(system, '[device]\nid = "a"')[1]
    box = launch(Box, device={"data_dir": system.root / "var/lib/fundusgate"})
    assert store(box.port, dicom_file(box.folder)) == [0]
    status, report = provision(system, text)
    assert status == 0 and "in use already" in report and not (system.state / "encrypt").exists()


def test_a_replacement_takes_its_sign_in_and_keeps_the_clinics_settings(system):
    start = '[device]\nid = "a"\n[mqtt]\nurl = "mqtt://127.0.0.1"\nusername = "a"\npassword_file = "p"\n'
    assert provision(system, start + '[study]\nsettle = "5m"\n[files]\np = "old"')[0] == 0
    new = start.replace("127.0.0.1", "127.0.0.2") + '[files]\np = "new"'
    assert "for the box b" in provision(system, new.replace('id = "a"', 'id = "b"'), "--identity-only")[1]
    assert [provision(system, new, flag)[0] for flag in ["--identity-only"] * 2 + ["--usb"]] == [0, 3, 3]
    config = tomllib.loads((system.root / "etc/fundusgate/config.toml").read_text())
    assert (config["study"], config["mqtt"]["url"]) == ({"settle": "5m"}, "mqtt://127.0.0.2")
    assert (system.root / "etc/fundusgate/p").read_text() == "new"
    turns = [new.replace('"new"', '"other"'), new] * 3
    assert [provision(system, text, "--identity-only")[0] for text in turns] == [0, 0, 0, 0, 0, 1]


def test_the_report_gains_the_addresses_once(system):
    provision(system, '[device]\nid = "a"')
    report = system.root / "medium/fundusgate-report.txt"
    for address in ["192.0.2.7", "192.0.2.8"]:
        system.say(**{"network.json": json.dumps(NETWORK).replace("192.0.2.7", address)})
        fundusgate("system", "report", report.parent, env=system.environment)
    text = report.read_text("utf-8-sig")
    assert "one-time code" in text and "192.0.2.7" not in text and "00:e0:4c:68:01:23" in text
    assert "Wi-Fi: IP address 192.0.2.8, MAC address 02:00:00:00:00:07" in text


def test_the_released_firmware_runs_on_settings_that_this_one_has_written(launch, system, tmp_path):
    archive, broker = launch(Archive), launch(Broker)
    tables = {
        "destination": [{"name": "pacs", "url": archive.url, "trusted_warnings": ["B000"]}],
        "mqtt": {"url": broker.url, "retain": False, "download_proxy": "http://127.0.0.1:1"},
        "worklist": {"url": archive.url, "character_set": "ISO_IR 144"},
        "study": {"review_other_findings": False},
        "limits": {"keep_delivered": "30d"},
        "web": {"language": "fr"},
    }
    box = system.boot(launch(TwoSlotBox, start=False, **tables))
    engineer = signed_in(box, "eva", "engineer")
    assert engineer.post("/setup/clinic", name="Río Claro", soon="2").ok

    image = dicom_file(tmp_path)
    assert store(box.boot(released=True).port, image) == [0]
    archive.wait_for(uid_of(image))
    box.boot(released=False)
    assert engineer.sign_in("eva").ok
    page = engineer.get("/setup/clinic").text
    assert 'lang="fr"' in page[:60] and 'value="Río Claro"' in page and 'name="soon" value="2"' in page


def test_settings_from_newer_firmware_leave_the_daemon_on_its_last(launch, system, tmp_path):
    same, changed = launch(Archive), launch(Archive)
    destinations = [{"name": "same", "url": same.url}, {"name": "changed", "url": changed.url}]
    box = system.boot(launch(Box, start=False, destination=destinations))
    web_url(box)
    box.stop()
    destinations[1] |= {"hide_names": True}
    box.configure(destination=destinations)

    image = dicom_file(tmp_path)
    assert store(box.start().port, image) == [0]
    same.wait_for(uid_of(image))
    assert "hide_names" in box.faults()["configuration"] and changed.received == []
    del destinations[1]["hide_names"]
    box.configure(destination=destinations)
    box.reload()
    changed.wait_for(uid_of(image))


def test_settings_on_which_a_stage_fails_leave_the_daemon_on_its_last_after_a_restart_too(
    launch, system, tmp_path
):
    box = system.boot(launch(Box, start=False))
    web_url(box)
    box.stop()
    with socket.create_server(("127.0.0.1", 0)) as taken:
        box.configure(dicom={"listen": f"127.0.0.1:{taken.getsockname()[1]}"})
        for _ in range(2):
            assert store(box.start().port, dicom_file(tmp_path)) == [0]
            assert "still on the earlier settings" in box.faults()["configuration"]
            box.stop()


def test_a_repaired_card_is_a_fault(launch, system):
    system.say(repaired="")
    box = system.boot(launch(Box, start=False))
    assert "has been repaired" in wait_for(lambda: box.faults().get("card"), "the fault")


def test_delivered_images_go_after_their_time_and_others_stay(launch, tmp_path):
    kept, gone = dicom_file(tmp_path), dicom_file(tmp_path)
    archive = launch(Archive, answer=lambda received: 0xC000 if received.uid == uid_of(kept) else 0)
    pacs = {"name": "pacs", "url": archive.url, "reports": []}
    box = launch(Box, destination=[pacs], limits={"keep_delivered": "2s"})
    assert store(box.port, kept, gone) == [0, 0]
    box.wait_for_log("by their age")
    stored = b"".join(path.read_bytes() for path in box.stored_files())
    assert uid_of(kept).encode() in stored and uid_of(gone).encode() not in stored


@pytest.mark.parametrize(
    ("attempts", "before", "now", "data", "outcome"),
    [
        (2, 2, 2, "plain", "good"),
        (2, 2, 1, "plain", "back"),
        (2, 1, 0, "encrypted", "back"),
        (2, 0, 0, "encrypted", "good"),
        (8, 2, 0, "plain", "good"),
        (2, 0, 0, "locked", "back"),
        (8, 0, 0, "damaged", "good"),
    ],
)
def test_new_firmware_must_reach_as_far_as_the_old(system, attempts, before, now, data, outcome):
    (system.root / "proc/cmdline").write_text("ro rauc.slot=B")
    (system.root / "run/fundusgate").mkdir()
    (system.root / "run/fundusgate/self-test").write_text("passed")
    (system.saved / "reach").write_text(f"{before}\n")
    system.say(data=data, trial="", **{"network.json": "{}"})
    system.replace("fw_printenv", f"[ $2 = BOOT_B_LEFT ] && echo {attempts} || echo 9")
    system.replace("fundusgate", f"echo {now}")
    system.script("confirm")
    is_good = outcome == "good"
    assert system.calls("rauc") == ["status mark-good"] * is_good
    assert system.calls("fw_setenv") == ["BOOT_B_LEFT 0"] * (not is_good)
    assert (system.state / "trial").exists() != is_good == (system.saved / "proven-B").exists()


def test_a_slot_that_is_alone_in_the_order_stays_up(system):
    (system.root / "proc/cmdline").write_text("ro rauc.slot=A")
    system.say(data="locked")
    system.replace("fw_printenv", "[ $2 = BOOT_ORDER ] && echo A || echo 2")
    system.replace("systemctl", "echo 9")
    system.script("confirm")
    assert system.calls("fw_setenv") == [] and "--no-block reboot" not in system.calls("systemctl")


def test_reach_is_what_the_daemon_last_saw(launch, system):
    broker = launch(Broker)
    box = system.boot(launch(Box, start=False, mqtt={"url": broker.url}))
    wait_for(lambda: box.cli("system", "reach").stdout == "2\n", "the broker")
    box.stop()
    assert box.cli("system", "reach").stdout == "2\n"
    broker.stop()
    box.start().wait_for_log("WARN broker")
    for address, reach in [("192.0.2.7", "1\n"), ("169.254.0.7", "0\n")]:
        system.say(**{"network.json": json.dumps(NETWORK).replace("192.0.2.7", address)})
        assert box.cli("system", "reach").stdout == reach
