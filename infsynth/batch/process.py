"""Running one command as a whole process under limits, and measuring it."""

from __future__ import annotations

import os
import subprocess
import tempfile
import threading
import time
from collections.abc import Callable, Sequence
from contextlib import ExitStack
from typing import IO, NamedTuple, TypeAlias

from infsynth.workers.lifeline import kill_group, tether
from infsynth.workers.memory import Gauge, from_rusage
from infsynth.workers.pool import Limits

Cancelled: TypeAlias = Callable[[], bool]

_TICK_SECONDS = 0.1
_KEPT_BYTES = 2**22


class Finished(NamedTuple):
    status: int
    stdout: str
    stderr: str
    seconds: float
    megabytes: float
    exceeded: str
    """`timeout` or `memory` if we had to kill it."""


class _Watchdog(threading.Thread):
    def __init__(self, group: int, limits: Limits, cancelled: Cancelled) -> None:
        super().__init__(daemon=True)
        self._group = group
        self._limits = limits
        self._cancelled = cancelled
        self.done = threading.Event()
        self.exceeded = ""
        self.peak = 0.0

    def run(self) -> None:
        started, gauge = time.monotonic(), Gauge(self._group)
        while not self.done.wait(_TICK_SECONDS):
            self.peak = max(self.peak, gauge.read())
            if self._limits.seconds and time.monotonic() - started > self._limits.seconds:
                self.exceeded = "timeout"
            elif self._limits.megabytes and self.peak > self._limits.megabytes:
                self.exceeded = "memory"
            elif not self._cancelled():
                continue
            kill_group(self._group)
            return


def run_process(command: Sequence[str], stdin: bytes, limits: Limits, cancelled: Cancelled) -> Finished:
    """Its process group is killed when it ends, exceeds a limit or is cancelled, and when we die."""
    with ExitStack() as stack:
        given, out, err = (stack.enter_context(tempfile.TemporaryFile()) for _ in range(3))
        given.write(stdin)
        given.seek(0)
        lifeline, held = os.pipe()
        stack.callback(os.close, lifeline)
        stack.callback(os.close, held)
        started = time.monotonic()
        process = subprocess.Popen(command, stdin=given, stdout=out, stderr=err, pass_fds=[lifeline], process_group=0)
        tether(lifeline, process.pid)
        watchdog = _Watchdog(process.pid, limits, cancelled)
        watchdog.start()
        try:
            _, status, usage = os.wait4(process.pid, 0)
            seconds = time.monotonic() - started
        finally:
            watchdog.done.set()
        process.returncode = os.waitstatus_to_exitcode(status)
        watchdog.join()
        peak = max(watchdog.peak, from_rusage(usage.ru_maxrss))
        return Finished(process.returncode, _text(out), _text(err), seconds, peak, watchdog.exceeded)


def _text(stream: IO[bytes]) -> str:
    """The start and the end of what was written: a verdict is at one or the other."""
    size = stream.seek(0, os.SEEK_END)
    stream.seek(0)
    head = stream.read(_KEPT_BYTES)
    stream.seek(max(size - _KEPT_BYTES, len(head)))
    return (head + stream.read()).decode(errors="replace")
