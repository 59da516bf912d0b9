"""The STOW-RS receiver and its results."""

import io
import json
from xml.etree import ElementTree

import numpy
import pytest
import requests
from harness.archives import Archive, Orthanc
from harness.box import Box
from harness.camera import OP8, data_set, dicom_file, header, uid_of
from harness.processes import PATIENCE, run, wait_for
from harness.web import web_url
from PIL import Image
from pydicom import Dataset, dcmread
from pydicom.encaps import generate_frames
from pydicom.uid import generate_uid

TOKEN = "a-token-made-up-for-tests"
BEARER = {"Authorization": f"Bearer {TOKEN}"}
DICOM = "application/dicom"
JSON = "application/dicom+json"
XML = "application/dicom+xml"


@pytest.fixture(scope="module")
def archive(launch_for_module):
    return launch_for_module(Archive)


@pytest.fixture(scope="module")
def box(launch_for_module, archive, tmp_path_factory):
    token_file = tmp_path_factory.mktemp("token") / "token.txt"
    token_file.write_text(TOKEN + "\r\n", "utf-16")
    return launch_for_module(
        Box,
        web={"token_file": token_file},
        limits={"object_size": "4 MiB"},
        destination=[{"name": "pacs", "url": archive.url, "reports": []}],
    )


def multipart(*parts):
    """Each part is its media type, its content and perhaps its Content-Location."""
    body = b""
    for media_type, content, *location in parts:
        lines = ["--edge", f"Content-Type: {media_type}", *(f"Content-Location: {each}" for each in location)]
        body += "\r\n".join(lines).encode() + b"\r\n\r\n" + content + b"\r\n"
    return body + b"--edge--\r\n"


def stow(box, body, kind=DICOM, study="", **headers):
    headers = BEARER | {"Content-Type": f'multipart/related; type="{kind}"; boundary=edge'} | headers
    url = f"{web_url(box)}/dicomweb/studies/{study}".rstrip("/")
    return requests.post(url, body, headers=headers, timeout=PATIENCE)


def results(box, path, headers=BEARER):
    return requests.get(f"{web_url(box)}/results/{path}", headers=headers, timeout=PATIENCE)


def part(path):
    return DICOM, path.read_bytes()


def stored_uids(reply):
    items = Dataset.from_json(reply.json()).get("ReferencedSOPSequence", [])
    return [item.ReferencedSOPInstanceUID for item in items]


def stored_file(box, uid):
    return next(path for path in box.stored_files() if uid_of(path) == uid)


def picture(kind, shade=0):
    pixels = numpy.random.default_rng(shade).integers(0, 256, (24, 32, 3), dtype=numpy.uint8)
    stream = io.BytesIO()
    Image.fromarray(pixels).save(stream, kind)
    return stream.getvalue()


def metadata(location, patient="APP-1"):
    dataset = Dataset()
    dataset.update({"SOPClassUID": OP8, "SOPInstanceUID": generate_uid(), "StudyInstanceUID": generate_uid()})
    dataset.update({"PatientID": patient, "PatientName": "Muñoz^José", "ImageLaterality": "L"})
    return dataset.SOPInstanceUID, dataset.to_json_dict() | {
        "7FE00010": {"vr": "OB", "BulkDataURI": location}
    }


def test_streamed_files_reach_the_archive_unchanged(box, archive, tmp_path):
    files = [dicom_file(tmp_path, Image.effect_noise((700, 600), 60).convert("RGB")), dicom_file(tmp_path)]
    body = multipart(*map(part, files))
    reply = stow(box, (body[at : at + 4099] for at in range(0, len(body), 4099)))
    assert (reply.status_code, reply.headers["Content-Type"]) == (200, JSON)
    assert stored_uids(reply) == [uid_of(path) for path in files]
    for path in files:
        assert archive.wait_for(uid_of(path)).data == data_set(path)

    alone = dicom_file(tmp_path)
    assert stored_uids(stow(box, alone.read_bytes(), **{"Content-Type": DICOM})) == [uid_of(alone)]


def test_orthanc_can_send(box, launch, tmp_path):
    server = {"Url": f"{web_url(box)}/dicomweb/", "HttpHeaders": BEARER}
    orthanc = launch(Orthanc, dicomweb=True, DicomWeb={"Servers": {"box": server}})
    path = dicom_file(tmp_path)
    added = requests.post(f"{orthanc.http}/instances", path.read_bytes(), timeout=PATIENCE).json()
    order = {"Resources": [added["ParentStudy"]], "Synchronous": True}
    sent = requests.post(f"{orthanc.http}/dicom-web/servers/box/stow", json=order, timeout=PATIENCE)
    assert sent.ok, sent.text
    assert data_set(stored_file(box, uid_of(path))) == data_set(path)


def test_each_failure_is_named_and_the_rest_are_kept(box, tmp_path):
    good, stranger = dicom_file(tmp_path), dicom_file(tmp_path)
    body = multipart((DICOM, b"not DICOM"), part(stranger), part(good))
    reply = stow(box, body, study=header(good).StudyInstanceUID, Accept=XML)
    assert (reply.status_code, reply.headers["Content-Type"]) == (202, XML)
    values = {
        each.get("keyword"): [value.text for value in each.iterfind(".//{*}Value")]
        for each in ElementTree.fromstring(reply.content)
    }
    assert values == {
        "RetrieveURL": [],
        "FailedSOPSequence": [OP8, uid_of(stranger), str(0xA900)],
        "ReferencedSOPSequence": [OP8, uid_of(good)],
        "OtherFailuresSequence": [str(0xC000)],
    }
    assert results(box, f"instances/{uid_of(stranger)}").status_code == 404


def test_a_request_that_stores_nothing_says_why(box, tmp_path):
    whole, before = multipart(part(dicom_file(tmp_path))), box.stored_files()
    for reply, status, cause in [
        (stow(box, whole[:-100]), 400, "closing boundary"),
        (stow(box, multipart()), 400, "no instance"),
        (stow(box, whole, **{"Content-Type": "multipart/related"}), 400, "boundary"),
        (stow(box, multipart((JSON, b"[{")), JSON), 400, "JSON"),
        (stow(box, whole, study="1.2.3"), 409, "Study Instance UID"),
        (stow(box, multipart((DICOM, bytes(5 << 20)))), 413, "limits.object_size"),
        (stow(box, multipart(("image/jpeg", picture("JPEG")))), 415, "neither"),
        (stow(box, whole, **{"Content-Type": "text/plain"}), 415, "multipart/related"),
    ]:
        assert reply.status_code == status and cause in reply.headers.get("Warning", reply.text), cause
    assert box.stored_files() == before


def test_json_metadata_gets_the_picture_that_it_names(box):
    (first, one), (second, two) = metadata("a.jpg", "APP-1"), metadata("b.jpg", "APP-2")
    jpegs = {first: picture("JPEG", 1), second: picture("JPEG", 2)}
    described = (JSON, json.dumps([one, two]).encode())
    pictures = [("image/jpeg", jpegs[second], "b.jpg"), ("image/jpeg", jpegs[first], "a.jpg")]

    unnamed = stow(box, multipart(described, *(each[:2] for each in pictures)), JSON)
    assert unnamed.status_code == 409 and not stored_uids(unnamed)

    assert stored_uids(stow(box, multipart(described, *pictures), JSON)) == [first, second]
    for uid, jpeg in jpegs.items():
        dataset = dcmread(stored_file(box, uid))
        assert next(generate_frames(dataset.PixelData, number_of_frames=1)).rstrip(b"\0") == jpeg
        assert (dataset.PatientName, dataset.Rows, dataset.Columns) == ("Muñoz^José", 24, 32)


def test_xml_metadata_with_a_png_loses_no_pixel(box, tmp_path):
    uid, png = generate_uid(), picture("PNG")
    attributes = "".join(
        f'<DicomAttribute tag="{tag}" vr="UI"><Value number="1">{value}</Value></DicomAttribute>'
        for tag, value in [("00080016", OP8), ("00080018", uid), ("0020000D", generate_uid())]
    )
    pixels = '<DicomAttribute tag="7FE00010" vr="OB"><BulkData uri="eye.png"/></DicomAttribute>'
    described = (XML, f"<NativeDicomModel>{attributes}{pixels}</NativeDicomModel>".encode())
    reply = stow(box, multipart(described, ("image/png", png, "eye.png")), XML)
    assert (reply.status_code, reply.headers["Content-Type"]) == (200, XML)
    run("dcmdjpeg", stored_file(box, uid), tmp_path / "plain.dcm")
    assert numpy.array_equal(dcmread(tmp_path / "plain.dcm").pixel_array, Image.open(io.BytesIO(png)))


def test_results_come_by_study_or_instance_and_name_no_patient(box, tmp_path):
    path = dicom_file(tmp_path)
    assert stow(box, multipart(part(path))).ok
    address = f"studies/{header(path).StudyInstanceUID}"
    wait_for(lambda: results(box, address).json()["studies"][0]["state"] == "settled", "the study to settle")
    reply = results(box, address)
    [study] = reply.json()["studies"]
    assert (study["outcome"], study["revision"]) == ("retake", 1)
    assert study["instruction"].startswith("Retake the right eye")
    assert "madeup" not in reply.text.lower() and "19580223" not in reply.text
    [instance] = results(box, f"instances/{uid_of(path)}").json()["instances"]
    assert [instance] == study["instances"]
    assert (instance["state"], instance["status"], instance["eye"]) == ("done", "ungradable", "right")


def test_nothing_is_taken_or_told_without_the_token(box, launch, tmp_path):
    path = dicom_file(tmp_path, Image.new("RGB", (900, 900)))
    for authorization in ["", "Bearer", f"Bearer {TOKEN[:-1]}", f"Basic {TOKEN}"]:
        reply = stow(box, multipart(part(path)), Authorization=authorization)
        assert (reply.status_code, reply.headers["WWW-Authenticate"]) == (401, "Bearer")
    assert results(box, "studies/1.2.3", headers={}).status_code == 401
    assert results(box, f"instances/{uid_of(path)}").status_code == 404

    other = launch(Box)
    refused = stow(other, multipart(part(path)))
    assert refused.status_code == 403 and "web.token_file" in refused.text
    other.configure(web={"token_file": tmp_path / "missing"})
    other.reload()
    wait_for(lambda: "dicomweb" in other.faults(), "the fault")
    assert stow(other, multipart(part(path)), Authorization="Bearer ").status_code == 503


def test_a_full_disk_asks_the_sender_to_try_again(box, launch, tmp_path):
    full = launch(Box, web={"token_file": box.tables["web"]["token_file"]}, limits={"disk_reserve": "100%"})
    reply = stow(full, multipart(part(dicom_file(tmp_path))))
    assert reply.status_code == 503
    assert Dataset.from_json(reply.json()).OtherFailuresSequence[0].FailureReason == 0xA700
    assert "receiving" in full.faults()
