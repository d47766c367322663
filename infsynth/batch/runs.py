"""One tool on one file: what to run, and the record of what came of it."""

from __future__ import annotations

import json
import os
import re
import shlex
import sys
import tempfile
from dataclasses import dataclass, field, replace
from typing import Any, NamedTuple

from frontends import EXTENSIONS
from infsynth.batch.process import Cancelled, Finished, run_process
from infsynth.errors import LimitError, UsageError
from infsynth.files import extension
from infsynth.workers.lifeline import removed_if_we_die, signal_name
from infsynth.workers.pool import Limits

OURS = "infsynth"
VERDICTS = ("realizable", "unrealizable")
OUTCOMES = (*VERDICTS, "unknown", "timeout", "memory", "invalid", "error")
# `solve` enforces the limits itself, and says what it was doing. These margins are for when it cannot.
_SPARE_SECONDS = 5
_SPARE_MEGABYTES = 1000
# How lines of standard error start: an error that is not about the file, and a quoted line of the file.
_OWN_ERRORS = ("infsynth: error: ", "infsynth solve: error: ")
_EXCERPT = "  "


class Tool(NamedTuple):
    name: str
    words: tuple[str, ...]
    """The options of our `solve`; for a peer, its whole command."""
    limits: Limits

    @property
    def settings(self) -> str:
        pairs = zip(("--timeout", "--memory"), self.limits, strict=True)
        return shlex.join([*self.words, *(f"{flag}={value:g}" for flag, value in pairs if value)])


class Run(NamedTuple):
    tool: Tool
    file: str
    digest: str
    """Of the file's content."""


@dataclass(frozen=True)
class Record:
    file: str
    tool: str
    settings: str
    digest: str
    outcome: str
    """A verdict, `unknown`, `timeout`, `memory`, `invalid` (the file was refused) or `error`."""
    seconds: float = 0.0
    memory_mb: float = 0.0
    checked: bool = False
    reason: str = ""
    details: dict[str, Any] = field(default_factory=dict)
    """The rest of the statistics of `solve --json`."""


def failure(run: Run, reason: str) -> Record:
    return Record(run.file, run.tool.name, run.tool.settings, run.digest, "error", reason=reason)


def perform(run: Run, content: bytes | None = None, cancelled: Cancelled = lambda: False) -> Record:
    """`content` stands in for the file on a machine that does not have it."""
    try:
        finished = _run_ours(run, content, cancelled) if run.tool.name == OURS else _run_peer(run, content, cancelled)
    except OSError as error:
        return failure(run, f"cannot run it: {error}")
    record = replace(failure(run, ""), seconds=round(finished.seconds, 3), memory_mb=round(finished.megabytes, 1))
    if finished.exceeded:
        return replace(record, outcome=finished.exceeded)
    return (_read_ours if run.tool.name == OURS else _read_peer)(record, finished)


def _run_ours(run: Run, content: bytes | None, cancelled: Cancelled) -> Finished:
    command = [sys.executable, "-P", "-m", "infsynth", "solve", "--json"]
    if content is not None and (known := EXTENSIONS.get(extension(run.file))):
        command.append(f"--format={known}")
    spec = os.path.join(os.curdir, run.file) if run.file.startswith("-") else run.file
    command += [*shlex.split(run.tool.settings), spec if content is None else "-"]
    seconds, megabytes = run.tool.limits
    limits = Limits(seconds and seconds + _SPARE_SECONDS, megabytes and megabytes + _SPARE_MEGABYTES)
    return run_process(command, content or b"", limits, cancelled)


def _run_peer(run: Run, content: bytes | None, cancelled: Cancelled) -> Finished:
    def on(path: str) -> Finished:
        kind = EXTENSIONS.get(extension(path), "")
        command = [word.replace("{format}", kind).replace("{file}", os.path.abspath(path)) for word in run.tool.words]
        with open(path, "rb") as stream:
            return run_process(command, stream.read(), run.tool.limits, cancelled)

    if content is None:
        return on(run.file)
    with tempfile.TemporaryDirectory(prefix="infsynth-") as folder, removed_if_we_die(folder):
        copy = os.path.join(folder, os.path.basename(run.file))
        with open(copy, "wb") as stream:
            stream.write(content)
        return on(copy)


def _read_ours(record: Record, finished: Finished) -> Record:
    if finished.status not in (0, LimitError.exit_status):
        errors = [line for line in finished.stderr.splitlines() if "error: " in line and not line.startswith(_EXCERPT)]
        refused = finished.status == UsageError.exit_status and errors and not errors[-1].startswith(_OWN_ERRORS)
        reason = errors[-1].removeprefix("infsynth: error: ") if errors else _last_words(finished)
        return replace(record, outcome="invalid" if refused else "error", reason=reason)
    try:
        report = json.loads(finished.stdout)
    except ValueError:
        return replace(record, reason=_last_words(finished))
    outcome, reason = report["verdict"], report["reason"]
    if outcome == "unknown":
        starved = re.search("memory limit|(out|want) of memory", reason)
        outcome = "timeout" if "time limit" in reason else "memory" if starved else outcome
        reason = "; ".join([reason, *report["trying"]])
    details = {key: report[key] for key in ("phases", "rounds", "predicates", "configuration", "smt")}
    peak = max(record.memory_mb, report["memory_mb"])
    return replace(record, outcome=outcome, checked=report["checked"], reason=reason, details=details, memory_mb=peak)


def _read_peer(record: Record, finished: Finished) -> Record:
    """A peer's verdict is a line that holds nothing else, in either spelling. Two different ones are an error."""
    said = re.findall(r"^\s*(un)?reali[sz]able\s*$", finished.stdout.lower(), re.MULTILINE)
    if len(set(said)) == 1 and finished.status >= 0:
        return replace(record, outcome=f"{said[0]}realizable")
    if len(set(said)) > 1:
        return replace(record, reason="it printed both verdicts")
    return replace(record, outcome="error" if finished.status else "unknown", reason=_last_words(finished))


def _last_words(finished: Finished) -> str:
    if finished.status < 0:
        return f"it died of {signal_name(-finished.status)}"
    lines = (finished.stderr.strip() or finished.stdout.strip()).splitlines()
    return lines[-1][:300] if lines else f"it printed nothing and ended with status {finished.status}"
