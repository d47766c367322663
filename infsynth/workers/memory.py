"""Resident memory of process trees, in megabytes (2^20 bytes)."""

from __future__ import annotations

import os
import sys
import time
from contextlib import suppress

_PAGE = os.sysconf("SC_PAGE_SIZE") / 2**20
_SEARCH_SECONDS = 0.4


class Gauge:
    """Measures a process with its descendants. Finding those costs more than measuring, so it is done less often."""

    def __init__(self, root: int) -> None:
        self._root = root
        self._members = [root]
        self._searched = time.monotonic()

    def read(self) -> float:
        if time.monotonic() - self._searched > _SEARCH_SECONDS:
            children = _children()
            self._members = [self._root]
            for member in self._members:
                self._members.extend(children.pop(member, ()))
            self._searched = time.monotonic()
        return sum(map(resident, self._members))


def resident(pid: int) -> float:
    """Of one process; 0 if it is gone."""
    if sys.platform != "linux":
        return sum(row[0] for row in _ps("-o", "rss=", "-p", str(pid))) / 1024
    try:
        with open(f"/proc/{pid}/statm", "rb", buffering=0) as stream:
            return int(stream.read().split()[1]) * _PAGE
    except (OSError, IndexError):
        return 0.0


def from_rusage(maxrss: int) -> float:
    return maxrss / (2**20 if sys.platform == "darwin" else 1024)


def _children() -> dict[int, list[int]]:
    children: dict[int, list[int]] = {}
    if sys.platform != "linux":
        for pid, parent in _ps("-A", "-o", "pid=", "-o", "ppid="):
            children.setdefault(parent, []).append(pid)
        return children
    for name in filter(str.isdigit, os.listdir("/proc")):
        with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb", buffering=0) as stream:
            children.setdefault(int(stream.read().rpartition(b")")[2].split()[1]), []).append(int(name))
    return children


def _ps(*arguments: str) -> list[list[int]]:
    import subprocess

    listing = subprocess.run(["ps", *arguments], capture_output=True, check=False).stdout
    return [[int(word) for word in line.split()] for line in listing.splitlines()]
