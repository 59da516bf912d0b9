"""The daemon under strace, and what its system calls show would survive a power cut."""

import itertools
import os
import re
from dataclasses import dataclass
from pathlib import Path

from .box import Box
from .processes import tool, wait_for

KINDS = {
    "write": ["write", "writev", "pwrite64", "pwritev", "sendto", "sendmsg"],
    "sync": ["fsync", "fdatasync"],
    "rename": ["rename", "renameat", "renameat2"],
    "create": ["mkdir", "mkdirat", "open", "openat"],
}
KIND_OF = {name: kind for kind, names in KINDS.items() for name in names}
WAL_FRAME_HEADER = 24


@dataclass
class Call:
    """A call that succeeded. `began` and `ended` are lines of the trace."""

    kind: str
    path: Path
    began: int
    ended: int
    data: bytes = b""
    source: Path | None = None
    offset: int | None = None


class TracedBox(Box):
    def command(self):
        # With -D the daemon stays our own child. A "?" allows for calls that an architecture lacks.
        calls = ",".join(f"?{name}" for name in KIND_OF)
        options = ["-D", "-f", "-y", "-xx", "-s", 4096, "-e", f"trace={calls}", "-o", self.folder / "trace"]
        return [tool("strace"), *options, *super().command()]

    def calls(self):
        """Stops the daemon, and returns what it did."""
        self.stop()
        trace, end = self.folder / "trace", re.compile(rf"^{self.process.pid} +\+\+\+ ", re.MULTILINE)
        wait_for(lambda: end.search(trace.read_text()), "the end of the trace")
        return list(parse(trace.read_text()))


def parse(trace):
    unfinished = {}
    for number, line in enumerate(trace.splitlines()):
        thread, text = line.split(maxsplit=1)
        began = number
        if text.endswith("<unfinished ...>"):
            unfinished[thread] = number, text
            continue
        if text.startswith("<..."):
            began, start = unfinished.pop(thread)
            text = start + text
        name = text.partition("(")[0]
        if (
            name not in KIND_OF
            or not re.search(r"\) += \d", text)
            or (name[:4] == "open" and "O_CREAT" not in text)
        ):
            continue
        strings, kind = [unescape(each) for each in re.findall(r'"([^"]*)"', text)], KIND_OF[name]
        if kind in ("write", "sync"):
            descriptor = unescape(re.search(r"<([^>]*)>", text)[1])
            offset = int(re.search(r", (\d+)[^,]*$", text)[1]) if name.startswith("pwrite") else None
            yield Call(kind, Path(os.fsdecode(descriptor)), began, number, b"".join(strings), offset=offset)
        else:
            source, path = (Path(os.fsdecode(each)).resolve() for each in (strings[0], strings[-1]))
            yield Call(kind, path, began, number, source=source)


def unescape(text):
    return bytes.fromhex(text.replace("\\x", ""))


def answers(calls, marker):
    """The writes to sockets that hold `marker`."""
    return [call for call in calls if call.path.name.startswith("socket:") and marker in call.data]


def last(calls, kind, path, before):
    found = [call for call in calls if (call.kind, call.path) == (kind, path) and call.began < before.began]
    return found[-1] if found else None


def is_synced(calls, path, after, before):
    """Whether a sync of `path` began once `after` had ended, if there is one, and ended before `before`."""
    syncs = (call for call in calls if (call.kind, call.path) == ("sync", path))
    return any((after.ended if after else -1) < sync.began and sync.ended < before.began for sync in syncs)


def commit_of(calls, text, answer):
    """The first and last write of the transaction that first put `text` in a database's log."""
    writes = [call for call in calls if call.kind == "write" and call.path.name.endswith("-wal")]
    first = next((call for call in writes if text.encode() in call.data and call.ended < answer.began), None)
    assert first, "the record was not written"
    log = [call for call in writes if call.path == first.path]
    for pair in itertools.pairwise(call for call in log if call.offset is not None):
        header, page = sorted(pair, key=lambda call: call.offset)
        is_frame = len(header.data) == page.offset - header.offset == WAL_FRAME_HEADER
        # The header of a transaction's last page holds the database's size.
        if is_frame and any(header.data[4:8]) and pair[1].began >= first.began:
            return first, pair[1]
    raise AssertionError("the record was not committed")


def check_record(calls, text, answer):
    """Asserts that a record holding `text` was on the disk before `answer` was sent."""
    first, end = commit_of(calls, text, answer)
    assert is_synced(calls, end.path, end, answer), "the index was not synced"
    made = next(call for call in calls if (call.kind, call.path) == ("create", end.path))
    assert is_synced(calls, end.path.parent, made, answer), "the index's name was not synced"
    return first


def check_file(calls, path, top, before):
    """Asserts that a file, and every folder from `top` down to it, was on the disk before the call `before`.

    A folder that was there when the trace began is not trusted: a killed daemon may have left it.
    """
    placed = last(calls, "rename", path, before)
    assert placed, "the file was not in place"
    assert not last(calls, "write", path, calls[-1]), "the file was written after it was named"
    written = last(calls, "write", placed.source, calls[-1])
    assert is_synced(calls, placed.source, written, placed), "the data was not synced before it was named"
    assert is_synced(calls, path.parent, placed, before), "the file's name was not synced"
    for folder in (each for each in path.parents if each.is_relative_to(top)):
        made = last(calls, "create", folder, before)
        assert is_synced(calls, folder.parent, made, before), f"the folder {folder.name} was not synced"
