"""A box that can run either this firmware or the last released one."""

import os
import subprocess
from functools import cache

from .box import BINARY, REPOSITORY, Box
from .processes import PATIENCE


@cache
def released_binary():
    """$FUNDUSGATE_RELEASED_BIN names one that is built already."""
    ready = os.environ.get("FUNDUSGATE_RELEASED_BIN")
    return ready or subprocess.check_output([REPOSITORY / "tools/build-released"], text=True).strip()


class TwoSlotBox(Box):
    binary = BINARY

    def command(self):
        return [self.binary, *super().command()[1:]]

    def cli(self, *arguments, **options):
        command = [self.binary, *arguments, "--config", self.config_path]
        return subprocess.run(
            command, capture_output=True, text=True, timeout=PATIENCE, check=True, **options
        )

    def boot(self, released):
        self.stop()
        self.binary = released_binary() if released else BINARY
        return self.start()
