"""Racing the configurations of the portfolio. The first checked verdict wins."""

from __future__ import annotations

import math
import os
from dataclasses import dataclass, field
from typing import Any, Literal, TypeAlias

from infsynth.attempt import Attempt, Task
from infsynth.errors import Error, InternalError, LimitError, UsageError
from infsynth.messages import Allowed, Decided, Explained, Finished, GaveUp, Refuted, Status, Warned, Written
from infsynth.workers.pool import Ended, Limits, Pool
from infsynth.workers.worker import Worker

Verdict: TypeAlias = Literal["realizable", "unrealizable", "unknown"]

_HEAD_START_SECONDS = 1.0
_OVERRUN = 1.5
"""A worker cannot always stop on time, and checks what it has found. It is ended at this multiple of its allowance."""
_NO_FACTS: dict[str, Any] = {"vacuous": None, "defeated": (), "conflict": (), "minimal": False}
_NO_FURTHER_FACTS: dict[str, Any] = {"play": None, "complete": False}
_NO_FURTHER_FACTS |= dict.fromkeys(("repairs", "conflicts", "unneeded", "never_triggered", "unsettled"), ())
_UNSETTLED = {"realizable": "whether the controller is honest", "unrealizable": "which guarantees conflict"}
_DOING = {"read": "reading the specification", "check": "checking a strategy", "write": "writing and explaining"}


def default_jobs() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count() or 1
    return min(cores, 2)


def activity(status: Status) -> str:
    return _DOING.get(status.phase) or status.progress.activity or "building the abstraction"


@dataclass
class Answer:
    verdict: Verdict = "unknown"
    checked: bool = False
    reason: str = ""
    """Why the verdict is unknown."""
    trying: list[str] = field(default_factory=list)
    """For an unknown verdict, what each worker was doing last."""
    difficulty: list[str] = field(default_factory=list)
    """For an unknown verdict: what is hard, what was solved, and what was learnt over and over."""
    explanation: tuple[str, ...] = ()
    facts: dict[str, Any] = field(default_factory=_NO_FACTS.copy)
    """What the explanation says, for JSON."""
    refuted: bool = False
    """Model checking found a counterexample, which is the explanation."""
    warnings: list[str] = field(default_factory=list)
    texts: dict[str, str] = field(default_factory=dict)
    """The strategy, by extension."""
    unwritten: Error | None = None
    """Why a text that was asked for is missing, although there is a verdict."""
    configuration: int = 0
    status: Status = Status()
    seconds: float = 0.0
    memory: float = 0.0

    @property
    def dishonest_only(self) -> bool:
        """An honest controller was asked for, and there are only others."""
        return self.verdict == "unrealizable" and bool(self.facts["vacuous"])

    def statistics(self) -> dict[str, Any]:
        phases = dict.fromkeys(("read", "solve", "check"), 0.0)
        for phase, seconds in self.status.seconds:
            phases[phase] = round(phases[phase] + seconds, 4)
        return {
            "seconds": round(self.seconds, 4),
            "phases": phases,
            "rounds": self.status.progress.round,
            "predicates": self.status.progress.predicates,
            "memory_mb": round(self.memory, 1),
            "configuration": self.configuration,
            "smt": dict(self.status.smt),
        }


class Observer:
    """Hears how a race goes. This one ignores it, and keeps the workers quiet."""

    quiet = True

    def warn(self, text: str) -> None:
        pass

    def learn(self, configuration: int, status: Status) -> None:
        pass

    def explain(self, news: str) -> None:
        pass

    def tick(self, pool: Pool, statuses: list[Status]) -> None:
        pass


def race(task: Task, limits: Limits, jobs: int | None, observer: Observer) -> Answer:
    """Raises for bad input and for a failed check at once, and for a fault if no other worker finds a verdict."""
    with Pool(limits, quiet=observer.quiet) as pool:
        answer = _Race(task, pool, jobs or default_jobs(), observer).run()
        answer.seconds = pool.elapsed
    answer.memory = pool.peak_memory
    return answer


class _Race:
    def __init__(self, task: Task, pool: Pool, jobs: int, observer: Observer) -> None:
        self._task = task
        self._pool = pool
        self._jobs = jobs
        self._observer = observer
        self._answer = Answer(facts=_NO_FACTS | ({} if task.depth == "brief" else _NO_FURTHER_FACTS))
        self._configuration: dict[Worker, int] = {}
        self._statuses: list[Status] = []
        """By configuration, for those that were started."""
        self._reasons: list[str] = []
        self._faults: list[Error] = []
        self._written = False
        self._warning: str | None = None
        self._allowed = math.inf
        """When the winner has had enough time for explaining."""

    def run(self) -> Answer:
        while self._pool.remaining and self._pool.elapsed < self._allowed:
            if self._may_start():
                self._start()
            if not self._pool.workers:
                break
            for worker, message in self._pool.poll():
                if self._answer.verdict == "unknown":
                    self._hear(worker, message)
                elif self._configuration[worker] == self._answer.configuration and self._hear_winner(message):
                    return self._complete()
            self._observer.tick(self._pool, self._running())
        if self._answer.verdict == "unknown":
            return self._unknown()
        if not self._written:
            self._hear_winner(Ended(self._pool.out_of_time()))
        return self._complete()

    def _complete(self) -> Answer:
        answer = self._answer
        if self._warning:
            self._warn(self._warning)
        unsettled = answer.facts["vacuous"] is None if answer.verdict == "realizable" else not answer.explanation
        if unsettled and self._task.solver is None:
            advice = " Ask `infsynth explain`." if self._task.depth == "brief" else ""
            answer.explanation = (f"Not settled: {_UNSETTLED[answer.verdict]}.{advice}", *answer.explanation)
        return answer

    def _running(self) -> list[Status]:
        return [self._statuses[self._configuration[worker]] for worker in self._pool.workers]

    def _may_start(self) -> bool:
        if not self._statuses:
            return True
        if self._answer.verdict != "unknown" or len(self._statuses) >= self._statuses[0].configurations:
            return False
        running = self._running()
        stuck = self._pool.elapsed > _HEAD_START_SECONDS and all(status.phase != "check" for status in running)
        return not running or (stuck and len(running) < self._jobs)

    def _start(self) -> None:
        number, seconds = len(self._statuses), self._pool.remaining
        worker = self._pool.start(lambda send: Attempt(self._task, number, seconds, send).run())
        self._configuration[worker] = number
        self._statuses.append(Status())

    def _hear(self, worker: Worker, message: object) -> None:
        number = self._configuration[worker]
        match message:
            case Status():
                self._statuses[number] = message
                if message.progress.learnt:
                    self._observer.learn(number, message)
            case Warned(text):
                self._warn(text)
            case GaveUp(reason) | Ended(LimitError(args=(reason,))):
                self._reasons.append(reason)
            case Refuted(counterexample):
                self._answer.refuted, self._answer.explanation = True, counterexample
            case Ended(InternalError() as fault):
                self._faults.append(fault)
            case Ended(Error() as error):
                raise error
            case Decided(realizable, vacuous):
                self._answer.verdict = "realizable" if realizable else "unrealizable"
                self._answer.facts["vacuous"] = vacuous
                self._answer.checked = self._task.check
                self._answer.configuration, self._answer.status = number, self._statuses[number]
                for other in [other for other in self._pool.workers if other is not worker]:
                    self._pool.stop(other)
                for earlier in self._faults:
                    self._warn(f"warning: another configuration failed: {earlier}")

    def _hear_winner(self, message: object) -> bool:
        """Whether the answer is complete."""
        match message:
            case Warned(text):
                self._warn(text)
            case Status(progress=progress) if progress.learnt:
                self._observer.explain(progress.learnt)
            case Written(texts, refusal):
                self._written = True
                self._answer.texts.update(texts)
                self._answer.unwritten = UsageError(refusal) if set(self._task.formats).difference(texts) else None
            case Allowed(seconds):
                self._allowed = math.inf if seconds is None else self._pool.elapsed + _OVERRUN * seconds
            case Explained(lines, facts, warning, texts):
                self._answer.explanation, self._warning = lines, warning
                self._answer.facts.update(facts)
                self._answer.texts = {key: text for key, text in {**self._answer.texts, **texts}.items() if text}
            case Ended(error) if self._task.formats and not self._written:
                self._answer.unwritten = error
            case Ended(InternalError() as fault):
                self._warn(f"warning: the verdict could not be explained: {fault}")
        return isinstance(message, Finished | Ended)

    def _warn(self, text: str) -> None:
        if text not in self._answer.warnings:
            self._answer.warnings.append(text)
            self._observer.warn(text)

    def _unknown(self) -> Answer:
        if self._faults:
            raise self._faults[0]
        answer = self._answer
        answer.status = self._statuses[0] if self._statuses else Status()
        if answer.refuted:
            return answer
        late = not self._pool.remaining
        answer.reason = str(self._pool.out_of_time()) if late else "; ".join(dict.fromkeys(self._reasons))
        answer.trying = list(dict.fromkeys(map(doing, self._statuses)))
        answer.difficulty = _merged([status.progress.difficulty for status in self._statuses])
        return answer


def _merged(accounts: list[tuple[str, ...]]) -> list[str]:
    """The workers' lines, with each subject (what stands before the colon) as the first worker to name it has it."""
    lines: list[str] = []
    for account in accounts:
        subjects = {line.partition(":")[0] for line in lines}
        lines += [line for line in account if line.partition(":")[0] not in subjects]
    return lines


def doing(status: Status) -> str:
    progress = status.progress
    where = f" (round {progress.round}, {progress.predicates} predicates)" if progress.activity else ""
    return activity(status) + where
