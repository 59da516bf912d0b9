"""`doctor` on destinations and the broker."""

from harness.archives import Archive, Orthanc
from harness.box import Box
from harness.broker import Broker
from harness.destinations import StowServer


def test_doctor_tells_good_peers_from_bad_and_disturbs_none(launch):
    orthanc, broker, archive = launch(Orthanc, dicomweb=True), launch(Broker), launch(Archive)
    archive.ae.require_called_aet = True
    web = {"url": f"{orthanc.http}/dicom-web", "commitment": True, "commitment_url": orthanc.url}
    verdicts = {
        "plain": ({"url": archive.url}, "takes fundus photographs"),
        "dicomweb": (web, "offers storage commitment"),
        "misnamed": ({"url": archive.url.replace("PACS", "PAX")}, "rejected the called AE title PAX"),
        "uncommitting": ({"url": archive.url, "commitment": True}, "offers no storage commitment"),
        "misplaced": ({"url": f"{orthanc.http}/nowhere"}, "DICOMweb base"),
        "locked": ({"url": launch(StowServer, answer=lambda post: (401, {}, "")).url}, "sign-in"),
    }
    destinations = [{"name": name} | keys for name, (keys, _) in verdicts.items()]
    box = launch(Box, destination=destinations, mqtt={"url": broker.url})
    broker.wait_for("status", state="online")

    lines = box.cli("doctor", check=False).stdout.splitlines()
    for name, (_, words) in (verdicts | {"broker": (None, "accepts the box")}).items():
        assert any(name in line and words in line for line in lines), (name, lines)
    broker.publish("command/1", '{"action": "ping"}')
    broker.wait_for("reply/1", state="done")
    assert not broker.messages("status", state="offline") and "lost the connection" not in box.log()
    assert not orthanc.instances() and not archive.received
