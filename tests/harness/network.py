"""Hosts that are unnamed network namespaces, joined by veth pairs. They vanish with their users."""

import ctypes
import json
import os
from contextlib import contextmanager

from .box import Box
from .processes import run, tool, wait_for

CLONE_NEWNET = 0x40000000
THIS_THREAD = "/proc/thread-self/ns/net"
BOX, CAMERA = "192.168.77.1", "192.168.77.10"

_libc = ctypes.CDLL(None, use_errno=True)


def _check(result):
    if result != 0:
        raise OSError(ctypes.get_errno(), os.strerror(ctypes.get_errno()))


@contextmanager
def _returning():
    with open(THIS_THREAD) as home:
        try:
            yield
        finally:
            _check(_libc.setns(home.fileno(), CLONE_NEWNET))


class Host:
    def __init__(self, folder=None):
        with _returning():
            _check(_libc.unshare(CLONE_NEWNET))
            self.namespace = os.open(THIS_THREAD, os.O_RDONLY)
        self.ip("link set lo up")

    def start(self):
        return self

    def stop(self):
        os.close(self.namespace)

    @contextmanager
    def inside(self):
        """Sockets, threads and processes that are made meanwhile belong to this host for good."""
        with _returning():
            _check(_libc.setns(self.namespace, CLONE_NEWNET))
            yield

    def run(self, *command, check=True):
        with self.inside():
            return run(*command, check=check)

    def ip(self, words):
        return self.run("ip", *words.split()).stdout

    def join(self, name, other, other_name):
        """Lays a cable. Both its ends are left down."""
        self.ip(
            f"link add {name} type veth peer name {other_name} netns /proc/{os.getpid()}/fd/{other.namespace}"
        )

    def bring_up(self, name, address=None):
        if address:
            self.ip(f"address add {address} dev {name}")
        self.ip(f"link set {name} up")

    def turn_off_offload(self, name):
        """Has it send what a real cable carries: frames within the MTU, with their checksums."""
        self.run("ethtool", "--offload", name, "tx", "off", "tso", "off", "gso", "off")

    def addresses(self, name):
        (interface,) = json.loads(self.ip(f"-json address show {name}"))
        return [each["local"] for each in interface["addr_info"]]

    def reaches(self, address, *options):
        return self.run("ping", "-n", "-c1", "-W1", *options, address, check=False).returncode == 0

    def wait_to_reach(self, address, *options):
        wait_for(lambda: self.reaches(address, *options), f"an answer from {address}")


class BoxWithPort(Box):
    """A box on `host` that serves cam0. With `capabilities`, it has those in place of being root."""

    def __init__(self, folder, host, capabilities=None, **tables):
        super().__init__(folder, camera_link={"interface": "cam0", "address": f"{BOX}/24"})
        self.configure(**tables)
        self.host = host
        self.capabilities = capabilities

    def command(self):
        if self.capabilities is None:
            return super().command()
        # The test's folders are root's.
        kept = ",".join(f"+{each}" for each in ["dac_override", "fowner", *self.capabilities])
        nobody = ["--reuid=65534", "--regid=65534", "--clear-groups"]
        return [tool("setpriv"), *nobody, f"--inh-caps={kept}", f"--ambient-caps={kept}", *super().command()]

    def start(self):
        with self.host.inside():
            return super().start()

    def wait_for_fault(self, words):
        wait_for(lambda: words in self.faults().get("camera_link", ""), f"a fault that says {words!r}")

    def wait_for_no_fault(self):
        wait_for(lambda: "camera_link" not in self.faults(), "the fault to clear")
