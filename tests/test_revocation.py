"""Revoking the team's broker certificates, with Mosquitto on the shipped configuration."""

import shutil

from harness.fleet import Client, Fleet, Monitor


def restart(fleet):
    fleet.stop()
    fleet.start()


def is_admitted(launch, fleet, certificate):
    return launch(Client, start=False, fleet=fleet, identity=certificate, port=fleet.team_port).is_admitted()


def test_a_revoked_member_is_kept_out_and_nobody_else(launch, tmp_path):
    fleet = launch(Fleet)
    for name in ["ana", "bo"]:
        fleet.cli("member", name, "--out", tmp_path)
    ana, bo, box = tmp_path / "ana.pem", tmp_path / "bo.pem", fleet.enrol("clinic")["cert_file"]
    assert is_admitted(launch, fleet, ana) and ana.stat().st_mode & 0o077 == 0
    assert "revoke it first" in fleet.cli("member", "ana", "--out", tmp_path / "new", check=False).stderr
    assert "use `retire`" in fleet.cli("revoke", "clinic", check=False).stderr

    assert "STILL WORKS" not in fleet.cli("revoke", "ana").stdout
    fleet.cli("member", "ana", "--out", tmp_path / "new")
    restart(fleet)
    assert not is_admitted(launch, fleet, ana)
    assert is_admitted(launch, fleet, tmp_path / "new/ana.pem")
    clinic = launch(Client, fleet=fleet, identity=box)
    launch(Client, fleet=fleet, identity=bo, port=fleet.team_port).publish(
        "clinic", "command/1", {"action": "ping"}
    )
    clinic.wait_for("clinic", "command/1", action="ping")


def test_an_older_fleet_can_revoke_the_certificates_that_its_team_shares(launch, tmp_path):
    fleet = launch(Fleet, start=False)
    settings = fleet.folder / "broker/mosquitto.conf"
    current = settings.read_text()
    settings.write_text("".join(line for line in current.splitlines(True) if "team-revoked" not in line))
    (fleet.folder / "broker/team-revoked.pem").unlink()
    (fleet.folder / "team-revoked").rmdir()

    copies = [shutil.copy(fleet.folder / f"keys/{name}.pem", tmp_path) for name in ["operator", "monitor"]]
    for name in ["operator", "monitor"]:
        assert "crlfile /etc/mosquitto/fundusgate/team-revoked.pem" in fleet.cli("revoke", name).stdout
    settings.write_text(current)
    fleet.start()
    assert not any(is_admitted(launch, fleet, copy) for copy in copies)
    assert is_admitted(launch, fleet, "operator")
    launch(Monitor, fleet=fleet)
