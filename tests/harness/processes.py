"""Ports, waiting, and child processes."""

import os
import random
import shutil
import socket
import subprocess
import threading
import time
from functools import cache
from pathlib import Path

# Long, because a loaded machine is slow. Only a failing test waits it out.
PATIENCE = 120

# pynetdicom installs scripts under the names of these DCMTK programs.
NAMESAKES = {"echoscu", "findscu", "getscu", "movescu", "storescp", "storescu"}

_ports_given = set()


def free_port():
    """Below the range for outgoing connections, so that none takes the port while its peer is down."""
    # Test processes that run side by side each take their own, since a port is free until its peer starts.
    worker = int(os.environ.get("PYTEST_XDIST_WORKER", "gw0").removeprefix("gw"))
    workers = int(os.environ.get("PYTEST_XDIST_WORKER_COUNT", "1"))
    while True:
        port = random.SystemRandom().randrange(12000 + worker, 32000, workers)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
        if port not in _ports_given:
            _ports_given.add(port)
            return port


def wait_for(condition, what, patience=PATIENCE, pause=0.2):
    """Polls until `condition` returns something true, and returns that."""
    deadline = time.monotonic() + patience
    while not (value := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(pause)
    return value


def false_clock(setting):
    """The environment in which a process's date is off by what the file `setting` says, such as "+2d"."""
    library = next(Path("/usr/lib").glob("*/faketime/libfaketimeMT.so.1"), None)
    assert library, "libfaketime is not installed: tests/packages.txt lists what the tests need"
    faked = {"LD_PRELOAD": str(library), "FAKETIME_TIMESTAMP_FILE": str(setting), "FAKETIME_NO_CACHE": "1"}
    return faked | {"FAKETIME_DONT_FAKE_MONOTONIC": "1", "NO_FAKE_STAT": "1"}


def is_listening(port):
    """Asks the kernel, since a test connection would show up in the peer's log and limits."""
    rows = (line.split() for line in Path("/proc/thread-self/net/tcp").read_text().splitlines()[1:])
    return any(row[1].endswith(f":{port:04X}") and row[3] == "0A" for row in rows)


@cache
def is_dcmtk(program):
    return b"$dcmtk:" in subprocess.run([program, "--version"], capture_output=True, timeout=PATIENCE).stdout


def tool(name):
    """A system program, passing over the namesakes of DCMTK's."""
    for folder in [*os.get_exec_path(), "/usr/sbin"]:
        path = shutil.which(name, path=folder)
        if path and (name not in NAMESAKES or is_dcmtk(path)):
            return path
    raise AssertionError(f"{name} is not installed: tools/test installs what the tests need")


def run(name, *arguments, check=True):
    """Runs a system program to its end. Its stdout holds stderr too."""
    done = subprocess.run(
        [tool(name), *map(str, arguments)],
        stdout=subprocess.PIPE,
        stderr=subprocess.STDOUT,
        text=True,
        errors="replace",
        timeout=PATIENCE * 2,
        env=os.environ | {"TCP_NODELAY": "1"},
    )
    assert not check or done.returncode == 0, f"{name} failed:\n{done.stdout}"
    return done


class Server:
    """A child process that listens on `port`, with a folder and a log of its own. It can be restarted."""

    def __init__(self, folder):
        self.folder = Path(folder)
        self.folder.mkdir(parents=True, exist_ok=True)
        self.port = free_port()
        self.process = None
        self.environment = {}

    def command(self):
        raise NotImplementedError

    def start(self):
        with open(self.folder / "log", "ab") as log:
            self.process = subprocess.Popen(
                [str(part) for part in self.command()],
                stdin=subprocess.DEVNULL,
                stdout=log,
                stderr=log,
                env=os.environ | {"TCP_NODELAY": "1"} | self.environment,
            )
        wait_for(lambda: self.process.poll() is not None or is_listening(self.port), type(self).__name__)
        assert self.process.poll() is None, f"{type(self).__name__} did not start:\n{self.log()}"
        return self

    def stop(self):
        """Sends SIGTERM, and returns the exit status."""
        if self.process is None:
            return None
        self.process.terminate()
        try:
            return self.process.wait(PATIENCE)
        finally:
            self.kill()

    def kill(self):
        self.process.kill()
        self.process.wait()

    def log(self):
        path = self.folder / "log"
        return path.read_text(errors="replace") if path.exists() else ""

    def wait_for_log(self, text):
        wait_for(lambda: text in self.log(), f"{text!r} in the log")


class Served:
    """Runs `self.server`, a socketserver, in a thread."""

    def start(self):
        threading.Thread(target=self.server.serve_forever, daemon=True).start()
        return self

    def stop(self):
        self.server.shutdown()
        self.server.server_close()
