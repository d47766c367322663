"""One forked process that runs a job and sends messages back."""

from __future__ import annotations

import faulthandler
import gc
import os
import pickle
import resource
import signal
import sys
import threading
from collections.abc import Callable
from contextlib import suppress
from itertools import pairwise
from typing import NoReturn, TypeAlias

from infsynth.errors import Error, own_errors
from infsynth.workers.lifeline import kill_group, tether
from infsynth.workers.memory import Gauge, from_rusage, resident

Send: TypeAlias = Callable[[object], None]
Job: TypeAlias = Callable[[Send], None]

_STACK_BYTES = 2**29
_RECURSION_LIMIT = 200_000
_HEADER = 8


class Worker:
    """The job runs in a process group of its own, which dies with us. If it raises, its last message is an `Error`."""

    def __init__(self, job: Job, *, quiet: bool) -> None:
        self._inherited = resident(os.getpid())
        self._messages, outbox = os.pipe()
        lifeline, self._lifeline = os.pipe()
        self._pid = os.fork()
        if not self._pid:
            _serve(job, outbox, lifeline, quiet)
        with suppress(OSError):
            os.setpgid(self._pid, self._pid)
        os.close(outbox)
        os.close(lifeline)
        self._gauge = Gauge(self._pid)
        self._buffer = bytearray()
        self.peak = 0.0
        """The most megabytes that the process held. Known once it is stopped."""

    def fileno(self) -> int:
        return self._messages

    def memory(self) -> float:
        """The megabytes that it and its children hold, beyond what it shared with us at birth."""
        return max(self._gauge.read() - self._inherited, 0.0)

    def receive(self) -> list[object] | None:
        """The messages that are complete after one read, or None if the worker has ended."""
        data = os.read(self._messages, 2**20)
        if not data:
            return None
        self._buffer += data
        messages = []
        while len(self._buffer) >= (end := _HEADER + int.from_bytes(self._buffer[:_HEADER])):
            messages.append(pickle.loads(self._buffer[_HEADER:end]))
            del self._buffer[:end]
        return messages

    def send_signal(self, number: int) -> None:
        with suppress(ProcessLookupError):
            os.killpg(self._pid, number)

    def stop(self) -> int:
        """Kill it and its children. Returns its exit status, which is negative for a signal."""
        kill_group(self._pid)
        os.close(self._lifeline)
        os.close(self._messages)
        try:
            _, status, usage = os.wait4(self._pid, 0)
        except ChildProcessError:  # The host program ignores SIGCHLD.
            return 0
        self.peak = from_rusage(usage.ru_maxrss)
        return os.waitstatus_to_exitcode(status)


def _serve(job: Job, outbox: int, lifeline: int, quiet: bool) -> NoReturn:
    try:
        os.setpgid(0, 0)
        # What the parent left is never collected here, and a job makes many objects but few cycles.
        gc.freeze()
        gc.set_threshold(200_000, 20, 100)
        _leave_parent(outbox, lifeline, quiet)
        tether(lifeline, os.getpid())
        sys.setrecursionlimit(_RECURSION_LIMIT)
        threading.stack_size(_stack_bytes())
        threading.Thread(target=_run, args=(job, outbox)).start()
        # If `tether` came too late, this is how we notice that the parent has gone.
        os.read(lifeline, 1)
        kill_group(os.getpid())
    finally:
        os._exit(1)


def _stack_bytes() -> int:
    """A stack costs no memory until it is used, but it does count against `ulimit -v`."""
    space, _ = resource.getrlimit(resource.RLIMIT_AS)
    return _STACK_BYTES if space == resource.RLIM_INFINITY else min(_STACK_BYTES, max(space >> 25, 8) << 20)


def _leave_parent(outbox: int, lifeline: int, quiet: bool) -> None:
    """Drop the parent's signal handlers and files. Standard output is the parent's alone."""
    faulthandler.disable()
    signal.set_wakeup_fd(-1)
    for number in (signal.SIGINT, signal.SIGTERM, signal.SIGHUP, signal.SIGTSTP, signal.SIGCHLD):
        signal.signal(number, signal.SIG_DFL)
    for number in (signal.SIGTTOU, signal.SIGPIPE):
        signal.signal(number, signal.SIG_IGN)
    null = os.open(os.devnull, os.O_RDWR)
    for stream in {0, 1, 2} - {outbox, lifeline}:
        os.dup2(null if quiet or stream == 0 else 2, stream)
    _close_all_but(outbox, lifeline)
    sys.stdout = sys.stderr = os.fdopen(2, "w", buffering=1, errors="replace", closefd=False)


def _close_all_but(*kept: int) -> None:
    """The standard streams stay too."""
    try:
        end = max(map(int, os.listdir("/dev/fd"))) + 1
    except (OSError, ValueError):
        end = os.sysconf("SC_OPEN_MAX")
    for low, high in pairwise(sorted({2, end, *(descriptor for descriptor in kept if descriptor > 2)})):
        os.closerange(low + 1, high)


def _run(job: Job, outbox: int) -> NoReturn:
    stream = os.fdopen(outbox, "wb")

    def send(message: object) -> None:
        data = pickle.dumps(message)
        stream.write(len(data).to_bytes(_HEADER) + data)
        stream.flush()

    status = 1
    try:
        try:
            with own_errors():
                job(send)
        except Error as error:
            # If the host has loaded tblib, as Dask does, these are pickled too, however deep they are.
            error.__cause__ = error.__context__ = None
            send(error.with_traceback(None))
        status = 0
    finally:
        os._exit(status)
