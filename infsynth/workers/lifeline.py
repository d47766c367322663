"""Tying the life of a process group or a temporary file to ours, however we die."""

from __future__ import annotations

import fcntl
import os
import signal
from collections.abc import Iterator
from contextlib import contextmanager, suppress


def tether(lifeline: int, group: int) -> None:
    """Have a process group killed when the pipe whose read end is `lifeline` loses its writer.

    We hold the write end, so this happens however we die. Unlike a signal handler it needs no help from the group, and
    unlike a parent-death signal it reaches grandchildren. On Linux the kernel does it, and elsewhere a shell that waits
    in the group.
    """
    if hasattr(fcntl, "F_SETSIG"):
        fcntl.fcntl(lifeline, fcntl.F_SETOWN, -group)
        fcntl.fcntl(lifeline, fcntl.F_SETSIG, signal.SIGKILL)
        fcntl.fcntl(lifeline, fcntl.F_SETFL, fcntl.fcntl(lifeline, fcntl.F_GETFL) | os.O_ASYNC)
    else:
        with suppress(OSError):
            os.waitpid(_shell("exec 3<&0; (read _ <&3; kill -9 0) &", lifeline, group), 0)


@contextmanager
def removed_if_we_die(path: str) -> Iterator[None]:
    """If we are killed within this context, a shell removes the file or folder, which must be a fresh one of ours."""
    lifeline, held = os.pipe()
    executor = 0
    try:
        with suppress(OSError):
            executor = _shell('read _; exec rm -rf -- "$1"', lifeline, 0, path)
        yield
    finally:
        if executor:
            with suppress(OSError):
                os.kill(executor, signal.SIGKILL)
                os.waitpid(executor, 0)
        os.close(lifeline)
        os.close(held)


def _shell(script: str, stdin: int, group: int, *arguments: str) -> int:
    """Start a script in a process group, or with 0 in a new one."""
    command, actions = ["sh", "-c", script, "sh", *arguments], [(os.POSIX_SPAWN_DUP2, stdin, 0)]
    return os.posix_spawn("/bin/sh", command, {"PATH": os.defpath}, file_actions=actions, setpgroup=group)


def kill_group(group: int) -> None:
    """The group's leader must not have been waited for yet, or the number may be someone else's."""
    with suppress(ProcessLookupError, PermissionError):
        os.killpg(group, signal.SIGKILL)


def signal_name(number: int) -> str:
    return signal.Signals(number).name if number in list(signal.Signals) else f"signal {number}"
