"""A small ext4 disk in a file, with the appliance's block size and mount options."""

import errno
import os

from .processes import run, wait_for


class Disk:
    def __init__(self, folder):
        self.image, self.folder = folder / "disk.img", folder / "disk"
        self.filler = self.folder / "filler"
        self.folder.mkdir()
        run("mkfs.ext4", "-q", "-m0", "-b4096", self.image, "64M")

    def start(self):
        run("mount", "-o", "loop,noatime,errors=remount-ro", self.image, self.folder)

    def stop(self):
        def is_unmounted():
            run("umount", self.folder, check=False)
            return not self.folder.is_mount()

        # The grading process outlives the daemon by a moment.
        wait_for(is_unmounted, "the disk to be free")

    def remount(self, option):
        """`abort` stops ext4 as an error does: what was not synced is lost, and only `repair` helps."""
        wait_for(
            lambda: not run("mount", "-o", f"remount,{option}", self.folder, check=False).returncode, option
        )

    def repair(self):
        self.stop()
        checked = run("e2fsck", "-p", self.image, check=False)
        assert checked.returncode < 4, checked.stdout
        self.start()

    def fill(self):
        with open(self.filler, "ab", buffering=0) as filler:
            for size in (1 << 20, 1 << 10):
                try:
                    while True:
                        filler.write(bytes(size))
                except OSError as error:
                    assert error.errno == errno.ENOSPC
                os.fsync(filler.fileno())
