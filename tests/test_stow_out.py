"""STOW-RS destinations: signing in, refusals, and being told to wait."""

import base64
import json
import time
from urllib.parse import parse_qs

from harness.box import Box
from harness.camera import data_set, dicom_file, store, uid_of
from harness.destinations import (
    STORED,
    StowServer,
    parked,
    refusal,
    server_tls,
    wait_for_fault,
    wait_for_queue,
)
from harness.processes import wait_for
from PIL import Image
from pydicom.uid import ExplicitVRLittleEndian, ImplicitVRLittleEndian


def to(server, name="web", **keys):
    return {"name": name, "url": server.url, "reports": []} | keys


def test_each_way_of_signing_in_and_renewing(launch, authority, tmp_path):
    basic = "Basic " + base64.b64encode("box:pä ss".encode()).decode()
    valid, grants = {basic, "Bearer file-1", "Bearer command-1"}, []

    def answer(post):
        if post.path != "/token":
            return STORED if post.headers["Authorization"] in valid else (401, {}, "")
        form = parse_qs(post.body.decode())
        # Like some real servers, it takes the secret only in the form.
        if form.get("client_secret") != ["pä ss"] or form["grant_type"] != ["client_credentials"]:
            return 401, {}, ""
        grants.append(form["scope"])
        valid.add(f"Bearer grant-{len(grants)}")
        return 200, {}, json.dumps({"access_token": f"grant-{len(grants)}", "expires_in": "3600"})

    server = launch(StowServer, answer=answer, tls=server_tls(authority))
    secret, token, printed = (tmp_path / name for name in ("secret", "token", "printed; not a command"))
    secret.write_text("pä ss\r\n", "utf-16")
    token.write_text("file-1\n")
    printed.write_text("command-1\n")
    oauth2 = {
        "token_url": f"{server.origin}/token",
        "client_id": "box",
        "client_secret_file": secret,
        "scope": "a b",
    }
    ways = {
        "basic": {"username": "box", "password_file": secret},
        "file": {"token_file": token},
        "command": {"token_command": ["cat", printed]},
        "oauth2": {"oauth2": oauth2},
    }
    trusting = [to(server, name, ca_file=authority.ca_file, **keys) for name, keys in ways.items()]
    box = launch(Box, destination=[*trusting, to(server, "public", **ways["basic"])])
    files = [dicom_file(tmp_path) for _ in range(3)]
    store(box.port, *files[:2])
    for name in ways:
        wait_for_queue(box, name, delivered=2)
    assert grants == [["a b"]]
    wait_for_fault(box, "destination/public", "ca_file")

    valid = {basic, "Bearer file-2", "Bearer command-2"}
    store(box.port, files[2])
    wait_for_fault(box, "destination/file", "401")
    token.write_text("file-2\n")
    printed.write_text("command-2\n")
    for name in ways:
        wait_for_queue(box, name, delivered=3, parked=0)
    assert len(grants) == 2 and len(server.stored) == 12
    assert {post.path for post in server.stored} == {"/dicom-web/studies"}
    assert server.stored[-1].file().endswith(data_set(files[2]))
    assert not any(word in box.log() for word in ("pä ss", "file-1", "command-1", "grant-1"))


def test_each_instance_gets_its_own_verdict(launch, tmp_path):
    files = [dicom_file(tmp_path) for _ in range(5)]
    uids = [uid_of(path) for path in files]
    replies = {
        uids[0]: [refusal(0xA900, "rows < 1024", xml=True)],
        uids[1]: [(202, *refusal(0xC001, "no consent")[1:])],
        uids[2]: [refusal(0x0110), (500, {}, "oops")],
    }

    def answer(post):
        dataset = post.dataset()
        if (
            dataset.file_meta.TransferSyntaxUID == ExplicitVRLittleEndian
            and dataset.SOPInstanceUID in uids[3:]
        ):
            return refusal(0xC122, xml=True)
        return (replies.get(dataset.SOPInstanceUID) or [STORED]).pop(0)

    server = launch(StowServer, answer=answer)
    box = launch(Box, destination=[to(server)])
    store(box.port, *files)
    wait_for_queue(box, "web", delivered=3, parked=2, waiting=0)
    assert [parked(box)[uid].split(": ")[-1] for uid in uids[:2]] == ["rows < 1024", "no consent"]
    sent = [
        (each.SOPInstanceUID, each.file_meta.TransferSyntaxUID)
        for each in (p.dataset() for p in server.posts)
    ]
    assert [syntax for uid, syntax in sent if uid == uids[3]] == [
        ExplicitVRLittleEndian,
        ImplicitVRLittleEndian,
    ]
    # The refusal is remembered, which saves the next image an upload.
    assert [syntax for uid, syntax in sent if uid == uids[4]] == [ImplicitVRLittleEndian]


def test_a_portal_or_a_redirect_is_no_delivery(launch, tmp_path):
    elsewhere = launch(StowServer)
    server = launch(StowServer, answer=lambda post: (200, {}, "<html>Top up your data</html>"))
    (tmp_path / "token").write_text("token")
    box = launch(Box, destination=[to(server, token_file=tmp_path / "token", url=f"{server.url}?key=hush")])
    store(box.port, dicom_file(tmp_path))
    wait_for_fault(box, "destination/web", "captive portal")
    assert "hush" not in box.log() + box.faults()["destination/web"]
    server.answer = lambda post: (307, {"Location": f"{elsewhere.url}/studies"}, "")
    wait_for_fault(box, "destination/web", "redirects are not followed")
    assert not elsewhere.posts and box.queue("web")["delivered"] == 0
    server.answer = lambda post: STORED
    wait_for_queue(box, "web", delivered=1)


def test_it_goes_no_faster_than_it_is_allowed(launch, tmp_path):
    busy = launch(StowServer, answer=lambda post: STORED if busy.posts[1:] else (429, {"Retry-After": 4}, ""))
    limited, capped = launch(StowServer), launch(StowServer)
    destinations = [
        to(busy, "busy"),
        to(limited, "limited", rate_limit={"requests": 2, "per": "3s"}),
        to(capped, "capped", bandwidth="100 kB/s"),
    ]
    box = launch(Box, destination=destinations)
    files = [dicom_file(tmp_path, Image.new("RGB", (200, 167))) for _ in range(3)]
    began = time.monotonic()
    store(box.port, *files)
    wait_for(lambda: all(len(server.stored) == 3 for server in (busy, limited, capped)), "every upload")
    # A slow machine can only make these longer.
    assert busy.posts[1].time - busy.posts[0].time >= 4
    assert limited.posts[-1].time - began >= 3
    assert capped.posts[-1].time - began >= 2.7


def test_a_damaged_file_is_never_uploaded_whole(launch, tmp_path):
    server = launch(StowServer, start=False)
    box = launch(Box, destination=[to(server)])
    path = dicom_file(tmp_path)
    store(box.port, path)
    box.stop()
    stored = next(each for each in box.stored_files() if uid_of(each) == uid_of(path))
    stored.write_bytes(stored.read_bytes()[:-1] + b"\x01")
    server.start()
    box.start()
    wait_for_queue(box, "web", parked=1)
    assert "damaged" in "".join(parked(box).values()) and not server.posts


def test_the_buffered_end_of_a_large_upload_has_time_to_arrive(launch, tmp_path):
    server = launch(StowServer, answer=lambda post: time.sleep(3) or STORED)
    box = launch(Box)
    assert store(box.port, dicom_file(tmp_path, Image.new("RGB", (600, 600)))) == [0]
    box.configure(destination=[to(server)], limits={"silence": "2s"})
    box.reload()
    wait_for_queue(box, "web", delivered=1)
