"""More idle and trickling connections than the box has places for, of every kind that it counts."""

import socket
import threading

from .camera import OP8
from .raw import association_request, command, fragment


class Crowd(threading.Thread):
    """Calls from `host`, a loopback address. If `insistent`, even those that had a place call again."""

    def __init__(self, box, token, host, insistent):
        super().__init__()
        self.host, self.over = host, threading.Event()
        upload = (
            f"POST /dicomweb/studies HTTP/1.1\r\nHost: box\r\nAuthorization: Bearer {token}\r\n"
            "Content-Type: application/dicom\r\nContent-Length: 1000000\r\n\r\n"
        ).encode()
        storing = association_request() + command(OP8, 1, "1.2.3")
        # How many; the port; what they say first, and then twice a second; whether they call again.
        holders = [
            (20, box.port, association_request(), b"", insistent),
            (20, box.port, storing, fragment(0, b"12"), insistent),
            (20, box.web_port, upload, b"", insistent),
            (20, box.web_port, upload, b"1", insistent),
        ]
        strangers = [
            (70, box.port, b"", b"", True),
            (70, box.port, b"\1\0\0\0\xff\0", b"\0", True),
            (40, box.web_port, b"", b"", True),
            (40, box.web_port, b"GET / HTTP/1.1\r\nLong: ", b"a", True),
        ]
        self.manners, self.strangers = (
            [manner for count, *manner in kinds for _ in range(count)] for kinds in (holders, strangers)
        )

    def add_strangers(self):
        """Once the places are taken, or they would push out those who are still asking for one."""
        self.manners = self.manners + self.strangers

    def run(self):
        calls = []
        while not self.over.wait(0.5):
            manners = self.manners
            calls += [self._call(port, opening) for port, opening, *_ in manners[len(calls) :]]
            for number, (port, opening, trickle, calls_again) in enumerate(manners):
                if not self._keep_up(calls[number], trickle) and calls_again:
                    calls[number].close()
                    calls[number] = self._call(port, opening)
        for call in calls:
            call.close()

    def stop(self):
        self.over.set()
        self.join()

    def _call(self, port, opening):
        call = socket.create_connection(("127.0.0.1", port), source_address=(self.host, 0))
        self._keep_up(call, opening)
        return call

    @staticmethod
    def _keep_up(call, data):
        """Says whether the connection is still open."""
        try:
            call.sendall(data)
            return bool(call.recv(1 << 16, socket.MSG_DONTWAIT))
        except OSError as error:
            return isinstance(error, BlockingIOError)
