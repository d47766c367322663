"""A solver's executable as a child process. Whatever goes wrong with it is `Unknown`, and ends it."""

from __future__ import annotations

import codecs
import os
import select
import shlex
import shutil
import signal
import subprocess
import weakref
from collections.abc import Iterator, Sequence
from contextlib import suppress

from smtbridge.deadline import Deadline
from smtbridge.errors import BackendError, Unknown
from smtbridge.smtlib.sexpr import shown

_MOST_OUTPUT = 2**24
_MOST_COMPLAINT = 2000
_TICK_MILLISECONDS = 200
_DYING_SECONDS = 0.5


def command_words(command: str) -> list[str]:
    """Split as a shell would, but with nothing expanded. Raises `BackendError` if there is no such program."""
    try:
        words = shlex.split(command)
    except ValueError as error:
        raise BackendError(f"cannot split the command {shown(command)}: {str(error).lower()}") from None
    if not words:
        raise BackendError("'smtlib:' needs a command, as in 'smtlib:z3 -in'")
    if not shutil.which(words[0]):
        raise BackendError(f"there is no executable {shown(words[0])}{'' if os.sep in words[0] else ' on the path'}")
    return words


class Process:
    """It stays in our process group, so a kill of the group takes it too. `title` is its name in messages."""

    def __init__(self, words: Sequence[str], title: str) -> None:
        self._title = title
        self._complaint = b""
        self._decoder = codecs.getincrementaldecoder("utf-8")("replace")
        pipe = subprocess.PIPE
        try:
            self._child = child = subprocess.Popen(words, stdin=pipe, stdout=pipe, stderr=pipe, bufsize=0)
        except OSError as error:
            raise Unknown(f"the solver {shown(title)} could not be started: {error.strerror}") from error
        self.close = weakref.finalize(self, _end, child, os.getpid())
        assert child.stdin and child.stdout and child.stderr
        self.end_input = child.stdin.close
        self._input, self._output, self._errors = (x.fileno() for x in (child.stdin, child.stdout, child.stderr))
        os.set_blocking(self._input, False)
        self._poller = select.poll()
        self._poller.register(self._output, select.POLLIN)
        self._poller.register(self._errors, select.POLLIN)

    def exchange(self, text: str, deadline: Deadline) -> Iterator[str]:
        """Send the text, and meanwhile yield what it prints, until it ends. Raises `Unknown` at the deadline."""
        unsent = self._send(memoryview(text.encode()))
        printed = 0
        while not deadline.expired:
            ready = dict(self._poller.poll(min(deadline.milliseconds() or _TICK_MILLISECONDS, _TICK_MILLISECONDS)))
            if self._errors in ready:
                self._hear_complaint()
            if self._input in ready:
                self._poller.unregister(self._input)
                unsent = self._send(unsent)
            if self._output in ready:
                if not (data := os.read(self._output, 2**16)):
                    return
                if (printed := printed + len(data)) > _MOST_OUTPUT:
                    raise self.failure(f"printed more than {_MOST_OUTPUT // 2**20} MiB")
                yield self._decoder.decode(data)
            elif not ready and self._child.poll() is not None:
                return  # A child of its own holds the pipe open.
        raise self.failure("gave no answer within the time limit")

    def failure(self, what: str) -> Unknown:
        self.close()
        return Unknown(f"the solver {shown(self._title)} {what}")

    def death(self) -> Unknown:
        """The failure for output that ended too soon."""
        with suppress(subprocess.TimeoutExpired):
            self._child.wait(_DYING_SECONDS)
        if self._errors in dict(self._poller.poll(0)):
            self._hear_complaint()
        status = self._child.returncode
        how = "closed its output" if status is None else f"exited with status {status}"
        if status and status < 0:
            how = f"was killed by signal {-status}"
        complaint = self._complaint.decode(errors="replace").strip()
        return self.failure(f"{how} without an answer" + (f": {shown(complaint)}" if complaint else ""))

    def _send(self, data: memoryview) -> memoryview:
        """Write what the pipe takes, and return the rest. A solver that has stopped reading is found out by its end."""
        try:
            data = data[os.write(self._input, data) :] if data else data
        except BlockingIOError:
            pass
        except BrokenPipeError:
            return data[:0]
        if data:
            self._poller.register(self._input, select.POLLOUT)
        return data

    def _hear_complaint(self) -> None:
        if data := os.read(self._errors, 2**16):
            self._complaint = (self._complaint + data)[:_MOST_COMPLAINT]
        else:
            self._poller.unregister(self._errors)


def _end(child: subprocess.Popen[bytes], owner: int) -> None:
    """Kill it with its descendants, since many solvers are started by a script. A fork of ours leaves it alone."""
    if os.getpid() != owner:
        return
    for pid in _family(child.pid) if child.poll() is None else ():
        with suppress(OSError):
            os.kill(pid, signal.SIGKILL)
    child.wait()
    for stream in filter(None, (child.stdin, child.stdout, child.stderr)):
        stream.close()


def _family(root: int) -> list[int]:
    """A process and, where there is a /proc, its descendants."""
    parents: dict[int, int] = {}
    for entry in filter(str.isdigit, os.listdir("/proc") if os.path.isdir("/proc") else ()):
        with suppress(OSError, IndexError), open(f"/proc/{entry}/stat", "rb") as status:
            parents[int(entry)] = int(status.read().rpartition(b")")[2].split()[1])
    family = [root]
    for member in family:
        family += [pid for pid, parent in parents.items() if parent == member and pid not in family]
    return family
