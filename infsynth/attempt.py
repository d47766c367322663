"""What one worker does with a problem: read it, solve it, check the strategy, and write it out as text."""

from __future__ import annotations

import math
import time
from collections.abc import Callable
from contextlib import suppress
from dataclasses import dataclass, field, replace
from pathlib import Path
from typing import TYPE_CHECKING, NamedTuple, TypeAlias

from cegar.options import Options, Outcome, Progress, Reporter
from infsynth.choices import check_options
from infsynth.errors import CheckError
from infsynth.files import read_bytes
from infsynth.messages import Allowed, Decided, Depth, Explained, Finished, GaveUp, Phase, Status, Warned, Written
from infsynth.messages import Refuted as Refuted

if TYPE_CHECKING:
    from frontends import Parsed
    from games.problem import Problem
    from games.strategy import Strategy
    from infsynth.diagnosing import Diagnosis
    from infsynth.workers.worker import Send
    from smtbridge import Bridge

Reader: TypeAlias = "Callable[[Bridge, Send], Problem]"
Parser: TypeAlias = "Callable[[Bridge, Send], Parsed]"
Solver: TypeAlias = "Callable[[Problem, Options, Bridge, Reporter], Outcome | Refuted]"

CERTIFICATE = ".json"
_CERTIFICATE_BYTES = 2**30
_GLANCE_SECONDS = 5.0
_FRAGMENT_SECONDS = 4.0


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
    honest: bool = False
    """The verdict is about honest controllers."""
    depth: Depth = "brief"
    drawn: tuple[str, ...] = ()
    """The extensions in which to write the play that explains the verdict."""

    def __post_init__(self) -> None:
        check_options(self.options)


class Attempt:
    """The job of the worker that tries one configuration of the portfolio."""

    def __init__(self, task: Task, configuration: int, seconds: float, send: Send) -> None:
        log = task.smt.log / f"configuration-{configuration}" if task.smt.log and configuration else task.smt.log
        self._task = task
        self._configuration = configuration
        self._send = send
        self._status = Status()
        self._fragment: list[int] = []
        self._phase_started = time.monotonic()
        self._bridge = task.smt._replace(log=log).bridge(seconds, self._tell)

    def run(self) -> None:
        parsed = self._read()
        outcome = self._solve(parsed.problem)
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
            self._check(parsed.problem, strategy)
        if self._task.honest and is_controller(strategy):
            self._insist(parsed, strategy)
        else:
            self._decide(is_controller(strategy))
            self._send(Written(self._write(parsed.problem, strategy)))
            self._diagnose(parsed, strategy)

    def _decide(self, realizable: bool, vacuous: bool | None = None) -> None:
        self._enter("write")
        self._send(Decided(realizable, vacuous))

    def _insist(self, parsed: Parsed, controller: Strategy) -> None:
        """Make the verdict one about honest controllers."""
        from smtbridge import Unknown

        self._enter("solve")
        self._report(self._status.progress._replace(activity="seeking an honest controller"))
        diagnosis, found = self._diagnosis(parsed, controller), None
        with suppress(Unknown):
            found = diagnosis.insist()
        if found is None:
            self._send(GaveUp("there is a controller, but it was not settled whether an honest one exists"))
            return
        game, strategy = found
        if strategy and is_controller(strategy):
            self._decide(True, vacuous=False)
            self._send(Written(self._write(game, strategy)))
        else:
            self._decide(False, vacuous=True)
            proof = {CERTIFICATE: write(game, strategy, CERTIFICATE, self._bridge)} if strategy else {}
            wanted = {extension: text for extension, text in proof.items() if extension in self._task.formats}
            self._send(Written(wanted, "the specification as it is written has no counterstrategy"))
        diagnosis.publish(self._send, None)
        self._send(Finished())

    def _diagnose(self, parsed: Parsed, strategy: Strategy) -> None:
        problem, task = parsed.problem, self._task
        if is_controller(strategy) and task.depth == "brief" and self._beyond_doubt(problem):
            from games.objective.ltl import TOP

            trivial = "warning: the objective is trivially true" if problem.objective is TOP else None
            self._send(Explained((), {"vacuous": False}, trivial))
        elif is_controller(strategy) or (task.check and task.solver is None):
            write = None if task.solver else lambda better: self._write(problem, better)
            self._diagnosis(parsed, strategy).publish(self._send, write, self._fragment)
        self._send(Finished())

    def _beyond_doubt(self, problem: Problem) -> bool:
        """True only if every controller is honest. Most runs end here, and need not import the rest of diagnosis."""
        from smtbridge import Unknown
        from theories.syntax import TRUE

        self._send(Allowed(_GLANCE_SECONDS))
        bridge = self._bridge.limited(_GLANCE_SECONDS)
        with suppress(Unknown):
            if any(requirement.assumed and not requirement.enforced for requirement in problem.requirements):
                from cegar.diagnosis.premise import doubts

                if doubts(problem, bridge):
                    return False
            return problem.initial is TRUE or bridge.sat(problem.initial) is not None
        return False

    def _diagnosis(self, parsed: Parsed, strategy: Strategy) -> Diagnosis:
        from cegar.diagnosis.questions import Asker
        from infsynth.diagnosing import Diagnosis

        task, effort = self._task, sum(seconds for phase, seconds in self._status.seconds if phase != "read")
        asker = Asker(task.options, self._bridge, self._tell, lambda text: self._send(Warned(f"warning: {text}")))
        return Diagnosis(parsed, asker, strategy, effort, task.depth, task.drawn)

    def _write(self, problem: Problem, strategy: Strategy) -> dict[str, str]:
        texts = {}
        if code := [extension for extension in dict.fromkeys(self._task.formats) if extension != CERTIFICATE]:
            from witness.writers import write_all

            texts = write_all(problem, strategy, code, self._bridge, lambda text: self._send(Warned(text)))
        if CERTIFICATE in self._task.formats:
            texts[CERTIFICATE] = write(problem, strategy, CERTIFICATE, self._bridge)
        return texts

    def _read(self) -> Parsed:
        from frontends import Parsed

        read = self._task.read(self._bridge, self._send)
        parsed = read if isinstance(read, Parsed) else Parsed(read, (), "")
        if self._task.hints:
            from frontends.hints import read_hint

            options = self._task.options
            hints = (*options.hints, *(read_hint(text, parsed, self._bridge) for text in self._task.hints))
            self._task = replace(self._task, options=replace(options, hints=hints))
        return parsed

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
        options = configurations[self._configuration]
        return self._from_below(problem) or solve(problem, options, self._bridge, self._report)

    def _from_below(self, problem: Problem) -> Outcome | None:
        """The second worker first looks for a few guarantees that conflict, unless the user steers the search."""
        options = self._task.options
        if self._configuration != 1 or options != Options(theory=options.theory, hints=options.hints):
            return None
        from cegar.diagnosis.fragments import refutation
        from cegar.diagnosis.questions import Asker

        self._report(self._status.progress._replace(activity="trying some guarantees alone"))
        seconds = _FRAGMENT_SECONDS if self._task.depth == "brief" else 10 * _FRAGMENT_SECONDS
        found = refutation(problem, Asker(options, self._bridge, self._tell).share(0.3, seconds), _FRAGMENT_SECONDS / 2)
        if found is None:
            return None
        self._fragment = sorted(found[0])
        return found[1]

    def _check(self, problem: Problem, strategy: Strategy) -> None:
        from smtbridge import Unknown
        from witness.checker import Rejected, check

        try:
            check(problem, strategy, self._bridge)
        except Unknown as error:
            if not self._bridge.deadline.expired:  # Other workers go on, and the time limit would be the only reason.
                self._send(Warned(f"warning: a strategy was found, but its check got no answer: {error}"))
            raise
        except Rejected as rejection:
            raise CheckError(
                f"the strategy that was found failed its check, so there is no verdict: {rejection}"
            ) from None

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
