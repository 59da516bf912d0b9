"""What may stand between the box and an archive: Tinyproxy, and a relay that reads slowly."""

import socket
import threading
import time
from contextlib import suppress

from .processes import Server, free_port, tool


class Tinyproxy(Server):
    """`sign_in` is a username and a password that it insists on."""

    def __init__(self, folder, sign_in=None):
        super().__init__(folder)
        self.url = f"http://127.0.0.1:{self.port}"
        lines = [f"Port {self.port}", "Listen 127.0.0.1", "Timeout 600", "LogLevel Connect"]
        lines += ["BasicAuth {} {}".format(*sign_in)] if sign_in else []
        (self.folder / "tinyproxy.conf").write_text("\n".join([*lines, ""]))

    def command(self):
        return [tool("tinyproxy"), "-d", "-c", self.folder / "tinyproxy.conf"]


class SlowRelay:
    """Passes on what the box sends at a steady pace. `swallows` makes it take everything in at once."""

    def __init__(self, folder, peer, bytes_a_second=16_000, swallows=False):
        self.peer, self.bytes_a_second, self.swallows, self.port = peer, bytes_a_second, swallows, free_port()
        self.url = peer.url.replace(f":{peer.port}", f":{self.port}")
        self.carried = 0

    def start(self):
        self.listener = socket.create_server(("127.0.0.1", self.port))
        self.listener.setsockopt(socket.SOL_SOCKET, socket.SO_RCVBUF, 1 << 20 if self.swallows else 8192)
        threading.Thread(target=self._accept, daemon=True).start()
        return self

    def stop(self):
        self.listener.shutdown(socket.SHUT_RDWR)
        self.listener.close()

    def _accept(self):
        with suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self.listener.accept()[0]], daemon=True).start()

    def _serve(self, box):
        with box, suppress(OSError), socket.create_connection(("127.0.0.1", self.peer.port)) as peer:
            threading.Thread(target=self._answer, args=[peer, box], daemon=True).start()
            while data := box.recv(4096):
                self.carried += len(data)
                peer.sendall(data)
                time.sleep(len(data) / self.bytes_a_second)
            peer.shutdown(socket.SHUT_RDWR)

    @staticmethod
    def _answer(peer, box):
        with suppress(OSError):
            while data := peer.recv(4096):
                box.sendall(data)
            box.shutdown(socket.SHUT_WR)
