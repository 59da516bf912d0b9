"""The shared visits, as clinics and cameras get them wrong, through the running daemon."""

import json
import subprocess
import sys

from harness.box import Box
from harness.broker import Broker
from harness.visits import Clinic


def test_every_field_visit_ends_safely(launch, shared, tmp_path):
    subprocess.run([sys.executable, "-B", shared / "tools/field_visits.py", tmp_path], check=True)
    visits = json.loads((tmp_path / "expected.json").read_text())
    broker = launch(Broker)
    # A study that settled between two images of one round would rightly be cleared without the second.
    clinic = Clinic(launch(Box, mqtt={"url": broker.url}, study={"settle": "3s"}), broker, tmp_path)
    wrong = {}
    for visit in visits:
        uid = visit["study_instance_uid"]
        for files in visit["rounds"]:
            clinic.send(uid, *(tmp_path / name for name in files))
        outcomes = [each["outcome"] for each in broker.messages("result/study", study_instance_uid=uid)]
        if outcomes[-1] not in visit["outcomes"] or set(outcomes) & set(visit["never"]):
            wrong[visit["name"]] = outcomes
    assert len(visits) >= 17
    assert wrong == {}
