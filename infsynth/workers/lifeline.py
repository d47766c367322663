"""Tying a process group's life to ours."""

from __future__ import annotations

import fcntl
import os
import signal
from contextlib import suppress


def tether(lifeline: int, group: int) -> None:
    """Have the kernel kill a process group when the pipe whose read end is `lifeline` loses its writer.

    We hold the write end, so this happens however we die. Unlike a signal handler it needs no help from the group, and
    unlike a parent-death signal it reaches grandchildren. Only Linux can do it.
    """
    if hasattr(fcntl, "F_SETSIG"):
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -group)
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, fcntl.fcntl(lifeline, fcntl.F_GETFL) | os.O_ASYNC)


def kill_group(group: int) -> None:
    """The group's leader must not have been waited for yet, or the number may be someone else's."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def signal_name(number: int) -> str:
    return signal.Signals(number).name if number in list(signal.Signals) else f"signal {number}"
