"""A peer that writes its own PDUs, for what no DICOM library would send."""

import socket
import struct

from pydicom.uid import ExplicitVRLittleEndian
from pynetdicom.dsutils import encode

from .camera import OP8
from .processes import PATIENCE

ACCEPT, REJECT, DATA, ABORT = 2, 3, 4, 7
NO_DATA_SET = 0x0101
PENDING = 0xFF00


def pdu(kind, body):
    return struct.pack(">BxI", kind, len(body)) + body


def item(kind, body):
    return struct.pack(">BxH", kind, len(body)) + body


def fragment(flags, body):
    return pdu(DATA, struct.pack(">IBB", len(body) + 2, 1, flags) + body)


def elements(values):
    encoded = (struct.pack("<HHI", 0, tag, len(value)) + value for tag, value in values.items())
    return fragment(3, b"".join(encoded))


def command(sop_class, field, uid=""):
    """A request with message ID 1, which a data set must follow."""
    numbers = {0x100: struct.pack("<H", field), 0x110: b"\1\0", 0x800: b"\0\0"}
    return elements({2: sop_class.encode(), **numbers, 0x1000: uid.encode()})


def association_request(sop_class=OP8, syntax=ExplicitVRLittleEndian):
    context = item(0x20, b"\1\0\0\0" + item(0x30, sop_class.encode()) + item(0x40, syntax.encode()))
    fixed = struct.pack(">H2x16s16s32x", 1, b"FUNDUSGATE".ljust(16), b"RAW".ljust(16))
    user = item(0x50, item(0x51, struct.pack(">I", 16384)))
    return pdu(1, fixed + item(0x10, b"1.2.840.10008.3.1.1.1") + context + user)


def find(model, identifier):
    return command(model, 0x20) + fragment(2, encode(identifier, False, True))


CANCEL = elements({0x100: b"\xff\x0f", 0x120: b"\1\0", 0x800: b"\1\1"})


def number(command_set, element):
    return struct.unpack_from("<H", command_set.split(struct.pack("<HHI", 0, element, 2))[1])[0]


class Raw:
    """Calls as RAW, with one presentation context."""

    def __init__(self, port):
        self.socket = socket.create_connection(("127.0.0.1", port), timeout=PATIENCE)
        self.socket.setsockopt(socket.IPPROTO_TCP, socket.TCP_NODELAY, 1)
        self.stream = self.socket.makefile("rb")

    def send(self, data):
        self.socket.sendall(data)
        return self

    def read(self):
        kind, length = struct.unpack(">BxI", self.stream.read(6))
        return kind, self.stream.read(length)

    def close(self):
        self.stream.close()
        self.socket.close()

    def request(self, sop_class=OP8, syntax=ExplicitVRLittleEndian):
        return self.send(association_request(sop_class, syntax)).read()

    def associate(self, *context):
        assert self.request(*context)[0] == ACCEPT
        return self

    def command(self, uid, sop_class=OP8, field=1):
        return self.send(command(sop_class, field, uid))

    def status(self):
        """Of the next response. Its data set, if it has one, is passed over."""
        kind, body = self.read()
        if kind != DATA:
            raise ConnectionAbortedError(f"PDU {kind} came in place of a response")
        if number(body, 0x800) != NO_DATA_SET:
            while self.read()[1][5] != 2:
                pass
        return number(body, 0x900)

    def finish(self, data):
        """Sends the rest of the data set, and returns the response's status."""
        return self.send(fragment(2, data)).status()
