"""What a box finds beyond its router. The network namespace of tools/test-image holds nothing else."""

import socket
import socketserver
import struct
import threading
import time

from harness.processes import Served, run
from harness.relays import SlowRelay

# An address for documentation, which here stands for the internet.
PEERS = "198.51.100.1"
NTP_EPOCH = 2_208_988_800


def peer(launch, kind, port):
    """Starts a peer, at this port of PEERS."""
    assert [name for _, name in socket.if_nameindex()] == ["lo"], "run this through tools/test-image"
    run("ip", "address", "replace", PEERS, "dev", "lo")
    started = launch(kind)
    launch(Forward, peer=started, port=port)
    return started


class Forward(SlowRelay):
    """Makes a peer that listens on loopback appear at a port of PEERS."""

    def __init__(self, folder, peer, port):
        super().__init__(folder, peer, bytes_a_second=1e9)
        self.port = port

    def start(self):
        self.listener = socket.create_server((PEERS, self.port))
        threading.Thread(target=self._accept, daemon=True).start()
        return self


class TimeServer(Served):
    def __init__(self, folder):
        self.server = socketserver.UDPServer((PEERS, 123), self.answer)

    @staticmethod
    def answer(request, client, _):
        question, connection = request
        now = struct.pack("!Q", int((time.time() + NTP_EPOCH) * 2**32))
        connection.sendto(b"\x24\x01\x06\xec" + bytes(8) + b"TEST" + now + question[40:48] + now * 2, client)
