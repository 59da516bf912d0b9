"""Objects encoded as careless cameras and converters encode them."""

import io
import struct
from contextlib import closing
from dataclasses import dataclass

from pydicom.filereader import read_dataset
from pydicom.uid import ExplicitVRLittleEndian as EXPLICIT
from pydicom.uid import ImplicitVRLittleEndian as IMPLICIT
from pydicom.uid import JPEGBaseline8Bit as JPEG
from pynetdicom.dsutils import encode

from .camera import OP8, data_set, dicom_file, uid_of
from .raw import Raw

PIXELS = b"\xe0\x7f\x10\0"
ITEM, ITEM_END = b"\xfe\xff\0\xe0", b"\xfe\xff\x0d\xe0\0\0\0\0"
SEQUENCE_END = b"\xfe\xff\xdd\xe0\0\0\0\0"
UNDEFINED = b"\xff" * 4
MAKER = b"\x08\0\x70\0LO\4\0Test"
REGION = b"\x08\0\x18\x22"
OPEN_ITEM = b"\0\0" + UNDEFINED + ITEM + UNDEFINED + b"\x08\0\x04\x01LO\6\0Retina"


def swap(old, new):
    def edit(data):
        assert old in data
        return data.replace(old, new, 1)

    return edit


def insert(more):
    return swap(MAKER, MAKER + more)


def divided(*places):
    """The JPEG divided at these places, with a last fragment of odd length."""

    def edit(data):
        start = data.index(b"\xff\xd8\xff")
        frame = data[start : data.rindex(b"\xff\xd9") + 2]
        parts = [frame[begin:end] for begin, end in zip([0, *places], [*places, None], strict=True)]
        parts[-1] += bytes(1 - len(parts[-1]) % 2)
        items = (ITEM + struct.pack("<I", len(part)) + part for part in parts)
        return data[: start - 8] + b"".join(items) + SEQUENCE_END

    return edit


def implicit(data):
    return encode(read_dataset(io.BytesIO(data), False, True), True, True)


# Whether the pixels are JPEG, the transfer syntax announced, and the edit.
MENDABLE = {
    "odd value": (False, EXPLICIT, swap(MAKER, MAKER[:6] + b"\5\0Tests")),
    "odd fragment": (True, JPEG, divided()),
    "odd division": (True, JPEG, divided(301)),
    "no pixel delimiter": (True, JPEG, lambda data: data[:-8]),
    "no item delimiter": (False, EXPLICIT, insert(REGION + b"SQ" + OPEN_ITEM + SEQUENCE_END)),
    "no sequence delimiter": (False, EXPLICIT, insert(REGION + b"SQ" + OPEN_ITEM + ITEM_END)),
    "stray delimiter": (True, JPEG, lambda data: data + SEQUENCE_END),
    "two spare bytes": (False, EXPLICIT, lambda data: data + bytes(2)),
    "implicit as explicit": (False, EXPLICIT, implicit),
    "explicit as implicit": (False, IMPLICIT, bytes),
    "one implicit element": (False, EXPLICIT, swap(MAKER, MAKER[:4] + b"\4\0\0\0Test")),
    "explicit inside UN": (False, EXPLICIT, insert(REGION + b"UN" + OPEN_ITEM + ITEM_END + SEQUENCE_END)),
    "unknown VR": (False, EXPLICIT, swap(MAKER, MAKER[:4] + b"XX\4\0Test")),
    "fragments as UN": (True, JPEG, swap(PIXELS + b"OB", PIXELS + b"UN")),
    "JPEG as uncompressed": (True, EXPLICIT, bytes),
    "uncompressed as JPEG": (False, JPEG, bytes),
}
TOLERATED = {
    "text for a sequence": (False, EXPLICIT, insert(REGION + b"LO\4\0Left")),
    "fragments as OW": (True, JPEG, swap(PIXELS + b"OB", PIXELS + b"OW")),
}
CUT_SHORT = (False, EXPLICIT, lambda data: data[:-101])
BEYOND_MENDING = (False, EXPLICIT, swap(b"\x28\0\x04\0CS\4\0", b"\x28\0\x04\0CS\xf0\xff"))


@dataclass
class Sent:
    uid: str
    data: bytes
    # The same object without its flaw.
    sound: object


def send_flawed(box, folder, flaw, picture=None, **tags):
    jpeg, syntax, edit = flaw
    path = dicom_file(folder, picture, jpeg, **tags)
    sent = Sent(uid_of(path), edit(data_set(path)), path)
    with closing(Raw(box.port)) as camera:
        assert camera.associate(OP8, syntax).command(sent.uid).finish(sent.data) == 0
    return sent
