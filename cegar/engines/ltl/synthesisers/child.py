"""Putting one question to a synthesiser in a child process. Whatever is not a clear answer ends the run as unknown."""

from __future__ import annotations

import os
import subprocess
import tempfile
from typing import IO

from cegar.engines.ltl.refused import Refused
from cegar.engines.ltl.synthesisers.question import Question
from cegar.engines.ltl.synthesisers.tools import TOOLS, locate
from cegar.engines.protocol import GiveUp
from cegar.meter import Exhausted, OutOfTime
from frontends.hoa import Hoa, parse
from frontends.source import InputError, Source, quoted
from smtbridge import Deadline

_VERDICTS = ("REALIZABLE", "UNREALIZABLE")


def ask(name: str, question: Question, deadline: Deadline, seconds: float) -> Hoa | None:
    """The machine, or None if there is none. Raises `Exhausted` after the seconds, and `OutOfTime` at the deadline."""
    status, lines, complaint = _run(name, question, deadline, seconds)
    verdicts = [number for number, line in enumerate(lines) if line.strip() in _VERDICTS]
    realizable = bool(verdicts) and lines[verdicts[0]].strip() == "REALIZABLE"
    if status != (0 if realizable or not verdicts else TOOLS[name].unrealizable_status):
        how = f"was killed by signal {-status}" if status < 0 else f"exited with status {status}"
        raise GiveUp(f"{name} {how}" + (f": {quoted(complaint)}" if complaint else ""))
    if len(verdicts) != 1:
        raise GiveUp(f"{name} printed {'several verdicts' if verdicts else 'no verdict'}")
    return _machine(name, question, lines, verdicts[0]) if realizable else None


def _run(name: str, question: Question, deadline: Deadline, seconds: float) -> tuple[int, list[str], str]:
    """The child stays in our process group and its files have no name, so nothing outlives a run that is killed."""
    try:
        executable, tool = locate(name), TOOLS[name]
    except Refused as refusal:
        raise GiveUp(str(refusal)) from refusal
    nameless = os.path.isdir("/dev/fd")
    create = tempfile.TemporaryFile if nameless else tempfile.NamedTemporaryFile
    with create() as formula, tempfile.TemporaryFile() as out, tempfile.TemporaryFile() as errors:
        formula.write(f"{question.formula}\n".encode())
        formula.seek(0)
        command = [executable, *tool.arguments, f"/dev/fd/{formula.fileno()}" if nameless else formula.name]
        command += [f"{tool.inputs}={','.join(question.inputs)}", f"{tool.outputs}={','.join(question.outputs)}"]
        try:
            status = subprocess.run(
                command,
                stdin=subprocess.DEVNULL,
                stdout=out,
                stderr=errors,
                pass_fds=[formula.fileno()],
                timeout=deadline.within(seconds).remaining(),
            ).returncode
        except subprocess.TimeoutExpired:
            raise (OutOfTime if deadline.expired else Exhausted) from None
        except OSError as error:
            raise GiveUp(f"{name} could not be started: {error.strerror}") from error
        return status, _lines(out), next((line for line in _lines(errors) if line.strip()), "")


def _lines(file: IO[bytes]) -> list[str]:
    file.seek(0)
    return file.read().decode(errors="replace").splitlines()


def _machine(name: str, question: Question, lines: list[str], verdict: int) -> Hoa:
    first = next((k for k in range(verdict, len(lines)) if lines[k].startswith("HOA:")), None)
    if first is None:
        raise GiveUp(f"{name} printed no machine")
    last = next((k for k in range(first, len(lines)) if lines[k].strip() == "--END--"), len(lines))
    source = Source(f"output of {name}", "\n" * first + "\n".join(lines[first : last + 1]))
    try:
        hoa = parse(source)
        for token in hoa.propositions:
            if token.text not in question.inputs and token.text not in question.outputs:
                raise source.error(token.offset, f"the proposition {quoted(token.text)} is not in the question")
    except InputError as error:
        raise GiveUp(str(error).splitlines()[0]) from error
    return hoa
