"""Small files that claim huge sizes or nest deeply, under a memory cap that no such claim fits in."""

import io
import json
import resource
import struct
import zlib
from contextlib import closing
from functools import cache, partial
from pathlib import Path

import pytest
import requests
from harness.box import Box, fundusgate
from harness.camera import OP8, data_set, dicom_file
from harness.processes import PATIENCE, wait_for
from harness.raw import Raw
from harness.web import web_url
from PIL import Image
from pydicom import dcmread
from pydicom.encaps import encapsulate
from pydicom.filereader import read_file_meta_info
from pydicom.uid import JPEG2000, DeflatedExplicitVRLittleEndian, JPEGBaseline8Bit, RLELossless, generate_uid

# All writable memory counts, used or not. A picture of 10,000 x 10,000 is permitted, but does not fit.
CAP = 250_000_000
TOKEN = "a-token-made-up-for-tests"
PIXELS = b"\xe0\x7f\x10\0OB\0\0"
PRIVATE = b"\xe1\x7f\x01\x10"
ITEM = b"\xfe\xff\0\xe0"
UNDEFINED = b"\xff" * 4
NO_MEMORY = "MB of memory"


def cap(process=0):
    resource.prlimit(process, resource.RLIMIT_DATA, (CAP, CAP))


def saved(kind, picture=None, **options):
    stream = io.BytesIO()
    (picture or Image.new("RGB", (16, 16), (180, 90, 40))).save(stream, kind, **options)
    return stream.getvalue()


def patched(data, mark, offset, layout, *values):
    data = bytearray(data)
    struct.pack_into(layout, data, data.index(mark) + offset, *values)
    return bytes(data)


def deflated(*pieces, bits=15):
    packer = zlib.compressobj(wbits=bits)
    # After a full flush, a piece's bytes stand alone and can be repeated.
    packed = [(packer.compress(piece) + packer.flush(zlib.Z_FULL_FLUSH)) * count for piece, count in pieces]
    return b"".join(packed) + packer.flush()


def png(side, depth=8, colour=2, *more):
    chunks = [b"IHDR" + struct.pack(">IIBB3x", side, side, depth, colour), *more]
    chunks += [b"IDAT" + zlib.compress(bytes(10)), b"IEND"]
    framed = (
        struct.pack(">I", len(each) - 4) + each + struct.pack(">I", zlib.crc32(each)) for each in chunks
    )
    return b"\x89PNG\r\n\x1a\n" + b"".join(framed)


def jpeg(side, process=0xC0):
    return patched(saved("JPEG"), b"\xff\xc0", 1, ">BHBHH", process, 17, 8, side, side)


def jpeg_ls(side):
    frame = struct.pack(">BHHB", 8, side, side, 3) + b"\1\x11\0\2\x11\0\3\x11\0"
    return (
        b"\xff\xd8\xff\xf7\0\x11"
        + frame
        + b"\xff\xda\0\x0c\3\1\0\2\0\3\0\0\2\0"
        + b"\xff\x7f" * 40
        + b"\xff\xd9"
    )


def jpeg_2000(side, tile=None, layers=1, **options):
    sizes = side, side, 0, 0, tile or side, tile or side
    stream = patched(saved("JPEG2000", no_jp2=True, **options), b"\xff\x51", 6, ">6I", *sizes)
    return patched(stream, b"\xff\x52", 6, ">H", layers)


def tiff(side):
    data = saved("TIFF")
    for tag in [256, 257, 278]:
        data = patched(data, struct.pack("<HHI", tag, 4, 1), 8, "<I", side)
    return data


@cache
def plain_files():
    jpeg_tiff = saved("TIFF", compression="jpeg")
    profile = b"iCCP" + b"p\0\0" + deflated((b"\0", 1), (bytes(1 << 20), 1000))
    return {
        "huge.jpg": (jpeg(65_000), "limits.megapixels"),
        "short.jpg": (jpeg(10_000), "damaged"),
        "huge.png": (png(60_000), "limits.megapixels"),
        "short.png": (png(10_000), NO_MEMORY),
        "deep.png": (png(10_000, 16, 6), "800 " + NO_MEMORY),
        "profile.png": (png(16, 8, 2, profile), "damaged"),
        "huge.tif": (tiff(60_000), "limits.megapixels"),
        "strips.tif": (patched(saved("TIFF"), b"\x11\x01\4\0", 4, "<I", 8_000_000), "of this size"),
        "inner.tif": (patched(jpeg_tiff, b"\xff\xc0", 5, ">HH", 16_000, 16_000), "limits.megapixels"),
        "short.tif": (tiff(9_000), NO_MEMORY),
    }


def dicom(folder, frame=None, syntax=JPEGBaseline8Bit, **tags):
    path = dicom_file(folder, **tags)
    if frame:
        dataset = dcmread(path)
        dataset.PixelData, dataset.file_meta.TransferSyntaxUID = encapsulate([frame]), syntax
        dataset.save_as(path)
    return path


def edited(path, edit):
    path.write_bytes(edit(path.read_bytes()))
    return path


def bomb(folder, *pieces, **tags):
    """A deflated object, with these in place of its pixels."""
    path = dicom(folder, **tags)
    head = data_set(path).split(PIXELS)[0]
    dataset = dcmread(path)
    dataset.file_meta.TransferSyntaxUID = DeflatedExplicitVRLittleEndian
    dataset.save_as(path)
    return edited(path, lambda old: old.removesuffix(data_set(path)) + deflated((head, 1), *pieces, bits=-15))


@pytest.fixture(scope="module")
def objects(tmp_path_factory):
    """Each object, and what must be said of it."""
    folder = tmp_path_factory.mktemp("objects")
    make, large = partial(dicom, folder), {"Rows": 10_000, "Columns": 10_000}
    fragments = PIXELS + UNDEFINED + ITEM + bytes(4) + ITEM + struct.pack("<I", 500 << 20)
    length = ITEM + struct.pack("<I", 1234)
    return {
        make(Rows=65_535, Columns=65_535): "limits.megapixels",
        make(**large): NO_MEMORY,
        make(Rows=100, NumberOfFrames=2**31 - 1): "breaks off",
        make(SamplesPerPixel=65_535): "65535 samples",
        edited(make(Rows=100), lambda old: patched(old, PIXELS, 8, "<I", 2**32 - 2)): "breaks off",
        edited(make(bytes(1234)), lambda old: patched(old, length, 4, "<I", 2**32 - 2)): "far larger",
        edited(make(bytes(1234), **large), lambda old: patched(old, length, 4, "<I", 500 << 20)): NO_MEMORY,
        make(struct.pack("<16I", 3, *[64] * 15), RLELossless, **large): NO_MEMORY,
        make(jpeg(65_000)): "limits.megapixels",
        make(jpeg(10_000, 0xC2)): "progressive",
        make(saved("JPEG", Image.new("L", (9_000, 9_000)), progressive=True)): NO_MEMORY,
        make(jpeg_ls(10_000)): NO_MEMORY,
        make(jpeg_2000(60_000), JPEG2000): "limits.megapixels",
        make(jpeg_2000(10_000, tile=16), JPEG2000): "tiles",
        make(jpeg_2000(10_000, codeblock_size=(4, 4)), JPEG2000): "code blocks",
        make(jpeg_2000(2_000, layers=65_535, precinct_size=(128, 128)), JPEG2000): "layers",
        make(jpeg_2000(32, tile=16), JPEG2000): "a tile of its JPEG 2000 data is missing",
        bomb(folder, (b"\x29\0\x01\x10OB\0\0\0\0\0\xc0", 1), (bytes(1 << 20), 3072)): "over 2 GiB",
        bomb(folder, (b"\x29\0\x01\x10SH\0\0" * 100_000, 100)): "five million elements",
        bomb(folder, (fragments, 1), (bytes(1 << 20), 500), **large): "deflated",
    }


@pytest.fixture(scope="module")
def nested(tmp_path_factory):
    level = PRIVATE + b"SQ\0\0" + UNDEFINED + ITEM + UNDEFINED
    return edited(dicom(tmp_path_factory.mktemp("nested")), lambda old: old + level * 100_000)


def grade(*paths):
    done = fundusgate("grade", "--json", *paths, check=False, preexec_fn=cap)
    assert done.returncode in {0, 1}, done.stderr
    return {Path(line["file"]): line for line in map(json.loads, done.stdout.splitlines())}


def test_grade_names_the_cause_and_goes_on(objects, nested, tmp_path):
    causes = objects | {nested: "limits.nesting"}
    for name, (contents, cause) in plain_files().items():
        (tmp_path / name).write_bytes(contents)
        causes[tmp_path / name] = cause
    lines = grade(*causes)
    said = {path: lines[path].get("problem", "") for path in causes}
    assert [(cause, said[path]) for path, cause in causes.items() if cause not in said[path]] == []
    assert all(line["reasons"] == ["undecodable"] for line in lines.values())


def test_a_large_jpeg_2000_picture_fits_and_is_graded_as_its_twin_is(photographs, tmp_path):
    # Repeated pixels keep the encoding quick.
    picture = photographs.diseased().resize((268, 178)).resize((4288, 2848), Image.Resampling.NEAREST)
    frame = saved("JPEG2000", picture, no_jp2=True, mct=1)
    paths = dicom(tmp_path, frame, JPEG2000, Rows=2848, Columns=4288), dicom(tmp_path, picture=picture)
    lines = [grade(path)[path] for path in paths]
    assert lines[0]["scores"] and lines[0]["scores"] == lines[1]["scores"]


def test_the_checks_let_every_kind_of_tiff_through(tmp_path):
    kinds = {"big": {"big_tiff": True}, "jpeg": {"compression": "jpeg"}, "lzw": {"compression": "tiff_lzw"}}
    for name, options in kinds.items():
        (tmp_path / f"{name}.tif").write_bytes(saved("TIFF", **options))
    (tmp_path / "big-endian.tif").write_bytes(saved("TIFF", Image.new("I;16B", (16, 16))))
    assert [line.get("problem") for line in grade(tmp_path).values()] == [None] * 4


@pytest.fixture(scope="module")
def box(launch_for_module, tmp_path_factory):
    token_file = tmp_path_factory.mktemp("token") / "token"
    token_file.write_text(TOKEN)
    box = launch_for_module(Box, web={"token_file": token_file})
    pid = box.process.pid

    def children():
        return [
            each for task in Path(f"/proc/{pid}/task").glob("*/children") for each in task.read_text().split()
        ]

    for process in [pid, *wait_for(children, "the grading process")]:
        cap(int(process))
    return box


def ask(box, route, body=None, **headers):
    headers["Authorization"] = f"Bearer {TOKEN}"
    method = "POST" if body else "GET"
    return requests.request(method, f"{web_url(box)}/{route}", data=body, headers=headers, timeout=PATIENCE)


def stow(box, *parts):
    head = "--edge\r\nContent-Type: {}\r\nContent-Location: eye\r\n\r\n"
    body = b"".join(head.format(kind).encode() + content + b"\r\n" for kind, content in parts) + b"--edge--"
    return ask(box, "dicomweb/studies", body, **{"Content-Type": "multipart/related; boundary=edge"})


def identity(path):
    """Its UID and transfer syntax, without parsing the data set."""
    meta = read_file_meta_info(path)
    return meta.MediaStorageSOPInstanceUID, meta.TransferSyntaxUID


def c_store(box, path):
    uid, syntax = identity(path)
    with closing(Raw(box.port)) as peer:
        return peer.associate(OP8, syntax).command(uid).finish(data_set(path))


def test_the_box_keeps_what_it_can_identify_and_grades_none_of_it(box, objects, nested):
    assert c_store(box, nested) == 0xC000
    assert "limits.nesting" in stow(box, ("application/dicom", nested.read_bytes())).headers["Warning"]
    for path in objects:
        assert stow(box, ("application/dicom", path.read_bytes())).status_code == 200
        assert c_store(box, path) == 0

    def results(path):
        instances = ask(box, f"results/instances/{identity(path)[0]}").json()["instances"]
        return [each["reasons"] for each in instances if each["state"] == "done"]

    for path, cause in objects.items():
        assert wait_for(partial(results, path), "the result") == [["undecodable"]]
        box.wait_for_log(cause)
    assert "died" not in box.log()


def test_wrapping_refuses_what_would_not_fit(box):
    def described(instances=1):
        shared = {"00080016": {"Value": [OP8]}, "7FE00010": {"BulkDataURI": "eye"}}
        named = [shared | {"00080018": {"Value": [generate_uid()]}} for _ in range(instances)]
        return "application/dicom+json", json.dumps(named).encode()

    pictures = [each for name, each in plain_files().items() if not name.endswith(".tif")]
    for parts, cause in [
        *(([described(), ("image/png", contents)], cause) for contents, cause in pictures),
        ([described(1000), ("image/png", saved("PNG"))], "the same part"),
        ([("application/dicom+json", b"[" + b"[0]," * 1_000_000 + b"0]")], "100,000 values"),
        ([("application/dicom+json", b"[" * 50_000)], "recursion limit"),
        ([("application/dicom+xml", b"<a>" + b"<a/>" * 1_000_000)], "100,000 values"),
        ([("application/dicom+xml", b"<a>" * 50_000)], "limits.nesting"),
    ]:
        assert cause in stow(box, *parts).headers["Warning"]
