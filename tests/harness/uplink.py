"""A way upstream that can be made slow, lossy or dead, and gates on it that make a sound peer misbehave."""

import fcntl
import heapq
import os
import select
import socket
import struct
import threading
import time
from contextlib import suppress

from .processes import free_port

NEAR, FAR = "10.77.0.1", "10.77.0.2"
TUNSETIFF, TUN_WITHOUT_HEADER = 0x400454CA, 0x1001
# A modem's queue is long, and whatever shares the link waits in it.
QUEUE_SECONDS = 4


class Link(threading.Thread):
    """Carries packets between tun devices on two hosts, since a kernel may lack netem."""

    def __init__(self, near, far, chance):
        super().__init__()
        self.far, self.chance, self.over = far, chance, False
        self.ends = [self._plug(near, NEAR, FAR), self._plug(far, FAR, NEAR)]
        self.dead_ports, self.lost = set(), 0
        self.shape()

    @staticmethod
    def _plug(host, own, other):
        with host.inside():
            end = os.open("/dev/net/tun", os.O_RDWR)
            fcntl.ioctl(end, TUNSETIFF, struct.pack("16sH22x", b"up0", TUN_WITHOUT_HEADER))
        host.bring_up("up0", f"{own}/32")
        # The box's congestion control, whatever this machine's is.
        host.ip(f"route add {other} dev up0 congctl cubic")
        return end

    def shape(self, bits_a_second=float("inf"), loss=0, delay=0):
        """Each holds in each direction."""
        self.bits_a_second, self.loss, self.delay = bits_a_second, loss, delay

    def run(self):
        flying, free_at = [], dict.fromkeys(self.ends, 0)
        while not self.over:
            wait = max(flying[0][0] - time.monotonic(), 0) if flying else 0.2
            for end in select.select(self.ends, [], [], wait)[0]:
                packet, now = os.read(end, 2048), time.monotonic()
                if self.dead_ports.intersection(struct.unpack_from(">HH", packet, 20)):
                    continue
                if self.chance.random() < self.loss or free_at[end] > now + QUEUE_SECONDS:
                    self.lost += 1
                    continue
                free_at[end] = max(free_at[end], now) + len(packet) * 8 / self.bits_a_second
                heapq.heappush(flying, (free_at[end] + self.delay, self.ends[end == self.ends[0]], packet))
            while flying and flying[0][0] <= time.monotonic():
                os.write(*heapq.heappop(flying)[1:])

    def stop(self):
        self.over = True
        self.join()
        for end in self.ends:
            os.close(end)


class Gate(threading.Thread):
    """Stands at the link's far end for a peer on loopback. `refusal` is how its protocol says no."""

    def __init__(self, link, peer, refusal):
        super().__init__()
        self.link, self.peer, self.refusal, self.port = link, peer, refusal, free_port()
        self.url = peer.url.replace(f"127.0.0.1:{peer.port}", f"{FAR}:{self.port}")
        with link.far.inside():
            self.listener = socket.create_server((FAR, self.port))
        self.over, self.carried = threading.Event(), 0
        self.mend()

    def fail(self, how, after):
        """`how` is refuse, stall, abort or vanish. It strikes each connection `after` more bytes."""
        self.fault = (how, 0 if how == "refuse" else after)

    def mend(self):
        """For new connections. One that stalled or vanished stays so, and the box must give it up."""
        self.fault = None
        self.link.dead_ports.discard(self.port)

    def run(self):
        with self.listener, suppress(OSError):
            while True:
                threading.Thread(target=self._serve, args=[self.listener.accept()[0]]).start()

    def stop(self):
        self.over.set()
        self.listener.shutdown(socket.SHUT_RDWR)
        self.join()

    def _serve(self, box):
        with box, suppress(OSError), socket.create_connection(("127.0.0.1", self.peer.port)) as peer:
            how = self._relay(box, peer)
            if how == "refuse":
                box.sendall(self.refusal)
                box.shutdown(socket.SHUT_WR)
                while box.recv(1 << 16):
                    pass
            elif how == "abort":
                box.setsockopt(socket.SOL_SOCKET, socket.SO_LINGER, struct.pack("ii", 1, 0))
            elif how:
                self.over.wait()

    def _relay(self, box, peer):
        """Returns the fault that struck, if one did."""
        passed = 0
        while not self.over.is_set():
            for source in select.select([box, peer], [], [], 0.5)[0]:
                if not (data := source.recv(1 << 16)):
                    return None
                if source is box and (fault := self.fault):
                    how, after = fault
                    if passed + len(data) > after:
                        if how == "vanish":
                            self.link.dead_ports.add(self.port)
                        peer.sendall(data[: max(after - passed, 0)])
                        return how
                    passed += len(data)
                (peer if source is box else box).sendall(data)
                self.carried += len(data)
        return None
