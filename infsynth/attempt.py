"""What one worker does with a problem: read it, solve it, check the strategy, and write it out as text."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, Literal, NamedTuple, TypeAlias

from cegar.options import Options, Outcome, Progress, Reporter
from infsynth.choices import check_options
from infsynth.errors import CheckError
from infsynth.files import read_bytes

if TYPE_CHECKING:
    from frontends import Parsed
    from games.problem import Problem
    from games.strategy import Strategy
    from infsynth.workers.worker import Send
    from smtbridge import Bridge

Phase: TypeAlias = Literal["read", "solve", "check", "write"]
Reader: TypeAlias = "Callable[[Bridge, Send], Problem]"
Parser: TypeAlias = "Callable[[Bridge, Send], Parsed]"
Solver: TypeAlias = "Callable[[Problem, Options, Bridge, Reporter], Outcome | Refuted]"

CERTIFICATE = ".json"
_CERTIFICATE_BYTES = 2**30
_EXPLAINING_SECONDS = 0.2
"""Besides a tenth of the time that the verdict took."""


class Smt(NamedTuple):
    """How to set up the bridge."""

    backends: str = "auto"
    log: Path | None = None

    def bridge(self, seconds: float | None = None, report: Callable[[str], None] | None = None) -> Bridge:
        from smtbridge import Bridge, Deadline

        deadline = Deadline(None if seconds == math.inf else seconds)
        return Bridge(self.backends, deadline=deadline, log_dir=self.log, report=report)


@dataclass(frozen=True)
class Task:
    read: Reader | Parser
    options: Options = field(default_factory=Options)
    smt: Smt = Smt()
    check: bool = True
    formats: tuple[str, ...] = ()
    """The extensions of the texts to write."""
    solver: Solver | None = None
    """Stands in for the portfolio."""
    hints: tuple[str, ...] = ()
    """As written, to be added to those of the options."""

    def __post_init__(self) -> None:
        check_options(self.options)


class Warned(NamedTuple):
    text: str


class Status(NamedTuple):
    phase: Phase = "read"
    progress: Progress = Progress(0, 0, "")
    configurations: int = 1
    """How many the portfolio has."""
    seconds: tuple[tuple[Phase, float], ...] = ()
    """Of the phases that are over."""
    smt: tuple[tuple[str, dict[str, int]], ...] = ()


class GaveUp(NamedTuple):
    reason: str


class Refuted(NamedTuple):
    """Model checking found a play that the machine loses."""

    counterexample: tuple[str, ...]


class Decided(NamedTuple):
    """Sent only after the check, if one was asked for."""

    realizable: bool


class Written(NamedTuple):
    extension: str
    text: str


class Explained(NamedTuple):
    """The last message after `Decided`."""

    lines: tuple[str, ...]


class Attempt:
    """The job of the worker that tries one configuration of the portfolio."""

    def __init__(self, task: Task, configuration: int, seconds: float, send: Send) -> None:
        log = task.smt.log / f"configuration-{configuration}" if task.smt.log and configuration else task.smt.log
        self._task = task
        self._configuration = configuration
        self._send = send
        self._status = Status()
        self._phase_started = time.monotonic()
        self._bridge = task.smt._replace(log=log).bridge(seconds, self._tell)

    def run(self) -> None:
        problem = self._read()
        outcome = self._solve(problem)
        if isinstance(outcome, Refuted):
            self._send(outcome)
            return
        strategy = outcome.strategy
        self._enter("check" if strategy else "solve")
        self._report(self._status.progress._replace(round=outcome.rounds, predicates=outcome.predicates, learnt=""))
        if strategy is None:
            self._send(GaveUp(outcome.reason or "nothing was left to try"))
            return
        if self._task.check:
            self._check(problem, strategy)
        self._enter("write")
        self._send(Decided(is_controller(strategy)))
        for extension in self._task.formats:
            self._send(Written(extension, write(problem, strategy, extension, self._bridge)))
        self._send(Explained(self._explain(problem, strategy)))

    def _read(self) -> Problem:
        from frontends import Parsed

        read = self._task.read(self._bridge, self._send)
        parsed = read if isinstance(read, Parsed) else Parsed(read, (), "")
        if self._task.hints:
            from frontends.hints import read_hint

            options = self._task.options
            hints = (*options.hints, *(read_hint(text, parsed, self._bridge) for text in self._task.hints))
            self._task = replace(self._task, options=replace(options, hints=hints))
        return parsed.problem

    def _solve(self, problem: Problem) -> Outcome | Refuted:
        self._enter("solve")
        if self._task.solver:
            return self._task.solver(problem, self._task.options, self._bridge, self._report)
        from cegar.solve import portfolio, solve

        if self._task.options.finite:
            from cegar.engines.ltl import require_finite

            require_finite(problem, self._bridge)
        configurations = portfolio(self._task.options)
        self._status = self._status._replace(configurations=len(configurations))
        self._report(self._status.progress)
        return solve(problem, configurations[self._configuration], self._bridge, self._report)

    def _check(self, problem: Problem, strategy: Strategy) -> None:
        from witness.checker import Rejected, check

        try:
            check(problem, strategy, self._bridge)
        except Rejected as rejection:
            raise CheckError(
                f"the strategy that was found failed its check, so there is no verdict: {rejection}"
            ) from None

    def _explain(self, problem: Problem, strategy: Strategy) -> tuple[str, ...]:
        from smtbridge import Unknown
        from witness.explain import explain, vacuity

        solving = sum(seconds for _, seconds in self._status.seconds)
        seconds = min(_EXPLAINING_SECONDS + solving / 10, 10 * _EXPLAINING_SECONDS)
        with suppress(Unknown):
            if not is_controller(strategy):
                return tuple(explain(problem, strategy, self._bridge, seconds))
            if reason := vacuity(problem, strategy, self._bridge, seconds):
                self._send(Warned(f"warning: {reason}"))
        return ()

    def _enter(self, phase: Phase) -> None:
        now = time.monotonic()
        seconds = (*self._status.seconds, (self._status.phase, now - self._phase_started))
        self._phase_started = now
        self._status = self._status._replace(phase=phase, seconds=seconds)
        self._report(self._status.progress._replace(learnt=""))

    def _tell(self, news: str) -> None:
        self._report(self._status.progress._replace(learnt=news))

    def _report(self, progress: Progress) -> None:
        counts = tuple((str(kind), dict(backends)) for kind, backends in self._bridge.counts.items())
        progress = progress._replace(difficulty=progress.difficulty or self._status.progress.difficulty)
        self._send(self._status._replace(progress=progress, smt=counts))
        self._status = self._status._replace(progress=progress._replace(learnt=""))


def is_controller(strategy: Strategy) -> bool:
    from games.strategy import Player

    return strategy.winner is Player.CONTROLLER


def read_certificate(path: str, seconds: float | None) -> str:
    data = read_bytes(path, _CERTIFICATE_BYTES, seconds)
    from json import detect_encoding

    try:
        return data.decode(detect_encoding(data))
    except UnicodeDecodeError:
        raise CheckError(f"{path} is not a certificate: it is not text") from None


def extensions() -> tuple[str, ...]:
    """Of the formats in which a strategy can be written."""
    from witness.writers import EXTENSIONS

    return (CERTIFICATE, *EXTENSIONS)


def write(problem: Problem, strategy: Strategy, extension: str, bridge: Bridge) -> str:
    if extension == CERTIFICATE:
        from witness.certificate import dumps

        return dumps(problem, strategy)
    from witness import writers

    return writers.write(problem, strategy, extension, bridge)
