"""The daemon under test."""

import json
import os
import signal
import subprocess
from pathlib import Path

from .processes import PATIENCE, Server, free_port, run

REPOSITORY = Path(__file__).resolve().parents[2]
BINARY = Path(os.environ.get("FUNDUSGATE_BIN", REPOSITORY / "target/debug/fundusgate"))


def fundusgate(*arguments, check=True, **options):
    done = subprocess.run(
        [BINARY, *map(str, arguments)], capture_output=True, text=True, timeout=PATIENCE * 3, **options
    )
    assert not check or done.returncode == 0, done.stdout + done.stderr
    return done


def to_toml(tables):
    def value(item):
        if isinstance(item, dict):
            return "{" + ", ".join(f"{key} = {value(inner)}" for key, inner in item.items()) + "}"
        if isinstance(item, list):
            return "[" + ", ".join(map(value, item)) + "]"
        return json.dumps(item, default=str, ensure_ascii=False)

    def table(heading, keys):
        return "\n".join([heading, *(f"{key} = {value(item)}" for key, item in keys.items()), "", ""])

    return "".join(
        "".join(table(f"[[{name}]]", each) for each in keys)
        if isinstance(keys, list)
        else table(f"[{name}]", keys)
        for name, keys in tables.items()
    )


class Box(Server):
    """Each keyword is a table of the configuration, or a list of tables, laid over the defaults."""

    def __init__(self, folder, **tables):
        super().__init__(folder)
        self.web_port = free_port()
        self.data_dir = self.folder / "data"
        self.config_path = self.folder / "config.toml"
        self.tables = {
            "device": {"id": "test-box", "data_dir": self.data_dir},
            "dicom": {"listen": f"127.0.0.1:{self.port}"},
            "web": {"listen": f"127.0.0.1:{self.web_port}"},
            "study": {"settle": "1s"},
            # The usual share of the disk would make the tests depend on how full this machine's is.
            "limits": {"disk_reserve": "10 MB"},
        }
        self.configure(**tables)

    def configure(self, **tables):
        for name, keys in tables.items():
            self.tables[name] = keys if isinstance(keys, list) else self.tables.get(name, {}) | keys
        self.config_path.write_text(to_toml(self.tables), "utf-8")

    def command(self):
        return [BINARY, "serve", "--config", self.config_path]

    def reload(self):
        self.process.send_signal(signal.SIGHUP)

    def cli(self, *arguments, **options):
        return fundusgate(
            *arguments, "--config", self.config_path, **{"env": os.environ | self.environment} | options
        )

    def status(self):
        return json.loads(self.cli("status", "--json").stdout)

    def queue(self, destination):
        return next(each for each in self.status()["destinations"] if each["name"] == destination)

    def faults(self):
        return {fault["name"]: fault["fault"] for fault in self.status()["faults"]}

    def stored_files(self):
        return sorted(self.data_dir.glob("objects/*/*.dcm"))

    def send(self, *files, calling="CAMERA"):
        """Sends with DCMTK, which may turn an uncompressed file into another uncompressed syntax."""
        return run("dcmsend", "-aet", calling, "-aec", "FUNDUSGATE", "-dn", "127.0.0.1", self.port, *files)
