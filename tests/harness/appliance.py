"""The appliance's real scripts around a daemon. What would touch this machine only notes its calls."""

import os
import socketserver
import subprocess

from .box import BINARY, REPOSITORY
from .processes import PATIENCE, Served

SCRIPTS = REPOSITORY / "board/appliance/usr/libexec/fundusgate"
NOTED = ["date", "fw_setenv", "modprobe", "rauc", "sleep", "systemctl", "systemd-run"]


class System(Served):
    """A root folder. `tables` and `environment` put a box into it."""

    def __init__(self, folder, data="plain"):
        self.root, self.state, self.tools = folder, folder / "run/fundusgate-system", folder / "tools"
        self.saved = folder / "var/lib/fundusgate-system"
        for each in [self.state, self.saved, self.tools, folder / "usr/lib", folder / "proc"]:
            each.mkdir(parents=True)
        (folder / "usr/lib/clock-epoch").touch()
        (folder / "calls").touch()
        self.say(data=data, version="7.1-2")
        for name in NOTED:
            self.replace(name, "")
        self.environment = {"FUNDUSGATE_SYSTEM_DIR": str(self.state)}
        self.tables = {"update": {"agent_socket": folder / "agent"}}

    def say(self, **files):
        for name, text in files.items():
            (self.state / name).write_text(text + "\n")

    def replace(self, name, script):
        (self.tools / name).write_text(f'#!/bin/sh\necho {name} "$@" >>{self.root}/calls\n{script}\n')
        (self.tools / name).chmod(0o755)

    def calls(self, name):
        lines = (self.root / "calls").read_text().splitlines()
        return [line.removeprefix(name).strip() for line in lines if line.split()[0] == name]

    def script(self, name, **options):
        paths = {"PATH": f"{self.tools}:{BINARY.parent}:{os.defpath}", "FUNDUSGATE_ROOT": str(self.root)}
        return subprocess.run([SCRIPTS / name], env=self.environment | paths, timeout=PATIENCE, **options)

    def start(self):
        def serve(connection, *_):
            self.script("agent", stdin=connection, stdout=connection)

        self.server = socketserver.UnixStreamServer(str(self.root / "agent"), serve)
        return super().start()

    def boot(self, box):
        box.configure(**self.tables)
        box.environment |= self.environment
        return box.start()
