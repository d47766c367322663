"""Resident memory of process trees, in megabytes (2^20 bytes).

psutil reads it. Where Linux's /proc is there, that is read directly, which spares each run the import.
"""

from __future__ import annotations

import os
import sys
import time
from contextlib import suppress

_PAGE = os.sysconf("SC_PAGE_SIZE") / 2**20
_SEARCH_SECONDS = 0.4
_HAS_PROC = os.path.exists("/proc/self/statm")


class Gauge:
    """Measures a process with its descendants. Finding those costs more than measuring, so it is done less often."""

    def __init__(self, root: int) -> None:
        self._root = root
        self._members = [root]
        self._searched = time.monotonic()

    def read(self) -> float:
        if time.monotonic() - self._searched > _SEARCH_SECONDS:
            self._members = _family(self._root)
            self._searched = time.monotonic()
        return sum(map(resident, self._members))


def resident(pid: int) -> float:
    """Of one process; 0 if it is gone, or the system does not tell."""
    if _HAS_PROC:
        with suppress(OSError, IndexError), open(f"/proc/{pid}/statm", "rb", buffering=0) as stream:
            return int(stream.read().split()[1]) * _PAGE
    else:
        import psutil

        with suppress(psutil.Error, OSError):
            return psutil.Process(pid).memory_info().rss / 2**20
    return 0.0


def from_rusage(maxrss: int) -> float:
    return maxrss / (2**20 if sys.platform == "darwin" else 1024)


def _family(root: int) -> list[int]:
    """The process and its descendants."""
    members = [root]
    if _HAS_PROC:
        children: dict[int, list[int]] = {}
        for name in filter(str.isdigit, os.listdir("/proc")):
            with suppress(OSError, IndexError), open(f"/proc/{name}/stat", "rb", buffering=0) as stream:
                children.setdefault(int(stream.read().rpartition(b")")[2].split()[1]), []).append(int(name))
        for member in members:
            members += children.pop(member, ())
    else:
        import psutil

        with suppress(psutil.Error, OSError):
            members += [child.pid for child in psutil.Process(root).children(recursive=True)]
    return members
