"""An executable that solves a file of Horn clauses, as the entrants of CHC-COMP do."""

from __future__ import annotations

import os
import subprocess
import sys
import tempfile
from collections.abc import Iterator
from contextlib import contextmanager, suppress

from smtbridge.backends.process import Process, command_words
from smtbridge.deadline import Deadline
from smtbridge.errors import Unknown
from smtbridge.protocol import Backend, Solver
from smtbridge.smtlib.sexpr import shown

_SWEEPER = "import os, sys; os.read(0, 1); os.unlink(sys.argv[1])"
_ANSWERS = ("sat", "unsat", "unknown")


class HornCommand:
    """It implements `protocol.HornExecutable`. Satisfiability checks go to the helper."""

    version = "an executable"

    def __init__(self, command: str, helper: Backend) -> None:
        self._words = command_words(command)
        self._title = command.strip()
        self._helper = helper

    def solver(self) -> Solver:
        return self._helper.solver()

    def horn(self, script: str, deadline: Deadline) -> str | None:
        with _file(script) as path:
            process = Process([*self._words, path], self._title)
            try:
                process.end_input()
                lines = [line.strip() for line in "".join(process.exchange("", deadline)).splitlines()]
                verdicts = [line for line in lines if line in _ANSWERS]
                if not any(lines):
                    raise process.death()
                if verdicts not in (["sat"], ["unsat"]):
                    raise process.failure(f"answered {shown(' '.join(verdicts or lines))}")
            finally:
                process.close()
        return "\n".join(lines[lines.index("sat") + 1 :]) if verdicts == ["sat"] else None


@contextmanager
def _file(script: str) -> Iterator[str]:
    """Solvers tell the format by the extension, so it needs a name. A sweeper removes it even if we are killed."""
    try:
        descriptor, path = tempfile.mkstemp(".smt2", "infsynth-")
    except OSError as error:
        raise Unknown(f"cannot write the Horn clauses to a temporary file: {error.strerror}") from error
    try:
        sweeper = [sys.executable, "-IS", "-c", _SWEEPER, path]
        quiet = subprocess.DEVNULL
        with subprocess.Popen(sweeper, stdin=subprocess.PIPE, stdout=quiet, stderr=quiet, start_new_session=True):
            with open(descriptor, "w", encoding="ascii") as file:
                file.write(script)
            yield path
    finally:
        with suppress(FileNotFoundError):
            os.unlink(path)
