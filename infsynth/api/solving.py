"""Solving a problem from Python."""

from __future__ import annotations

import math
import os
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, field, replace
from functools import cache
from importlib import import_module
from pathlib import Path
from typing import Any, Literal, NamedTuple

from cegar.options import Options
from games import bdd
from infsynth.api.expression import Expression, instant
from infsynth.api.problem import Problem, path_text
from infsynth.api.strategy import Strategy
from infsynth.attempt import CERTIFICATE, Smt, Task
from infsynth.errors import LimitError, UsageError, own_errors
from infsynth.race import Answer, Observer, Verdict, race
from infsynth.workers.pool import Limits
from smtbridge import Bridge
from theories.syntax import Flag, Formula, Sort, Var
from theories.walk import variables

_WORKERS_NEED = ("spot", "cegar.solve", "cegar.engines.symbolic.engine", "witness.checker", "infsynth.diagnosing")


class Quote(NamedTuple):
    """A requirement, as it was written."""

    line: int | None
    name: str | None
    text: str


@dataclass(frozen=True, eq=False)
class Result:
    verdict: Verdict
    checked: bool
    strategy: Strategy | None = field(repr=False)
    """The controller or the counterstrategy; None if the verdict is unknown."""
    reason: str
    """Why the verdict is unknown."""
    explanation: str = field(repr=False)
    """Which guarantees conflict and how, or how the controller wins vacuously."""
    warnings: tuple[str, ...]
    statistics: Mapping[str, Any] = field(repr=False)
    vacuous: bool | None = None
    """Whether the controller is not honest. None if that was not settled, or there is no controller."""
    defeated: tuple[Quote, ...] = field(default=(), repr=False)
    """The assumptions that a vacuous controller defeats."""
    conflict: tuple[Quote, ...] = field(default=(), repr=False)
    minimal: bool = field(default=False, repr=False)
    """Whether the conflict was proved to need each of its guarantees."""

    def __bool__(self) -> bool:
        raise UsageError("a result has three verdicts, so it is neither true nor false: compare its .verdict")

    def _repr_svg_(self) -> str | None:
        return self.strategy._repr_svg_() if self.strategy else None


def solve(
    problem: Problem,
    *,
    timeout: float | None = None,
    memory: float | None = None,
    jobs: int | None = None,
    check: bool = True,
    smt: str = "auto",
    smt_log: str | os.PathLike[str] | None = None,
    engine: Literal["auto", "symbolic", "smt", "ltl"] = "auto",
    side: Literal["base", "dual", "both"] = "both",
    theory: str | None = None,
    reduce: bool = True,
    lazy: bool = False,
    only_safety: bool = False,
    rounds: int | None = None,
    without: Iterable[str] = (),
    synthesiser: str = "spot",
    binary_encoding: bool = True,
    finite: bool = False,
    hints: Iterable[str | Expression] = (),
    honest: bool = False,
) -> Result:
    """Decide a problem in worker processes. The options are those of `infsynth solve`, in seconds and megabytes.

    Reaching a limit gives the verdict `unknown`. A strategy that fails its check raises `CheckError`.
    """
    options = Options(
        engine=engine,
        side=side,
        theory=theory,
        reduce=reduce,
        lazy=lazy,
        only_safety=only_safety,
        max_rounds=rounds,
        without=frozenset([without] if isinstance(without, str) else without),
        synthesiser=synthesiser,
        binary_encoding=binary_encoding,
        finite=finite,
    )
    backends = Smt(smt, None if smt_log is None else Path(path_text(smt_log)))
    task = Task(lambda *_: problem._parsed, options, backends, check, (CERTIFICATE,), honest=honest)
    return Result(**outcome(problem, run("solve", problem, task, hints, Limits(timeout, memory), jobs)))


def run(
    caller: str, problem: Problem, task: Task, hints: Iterable[str | Expression], limits: Limits, jobs: int | None
) -> Answer:
    """Check the arguments, add the hints to the task, and race."""
    if not isinstance(problem, Problem):
        raise UsageError(f"{caller} takes a Problem, from load, parse or Game.problem, not {type(problem).__name__}")
    numbers = {"timeout": limits.seconds, "memory": limits.megabytes, "jobs": jobs, "rounds": task.options.max_rounds}
    for name, number in numbers.items():
        if number is not None and not (isinstance(number, int | float) and 0 < number <= math.inf):
            raise UsageError(f"{name} must be a positive number or None, not {number!r}")
    given = [hints] if isinstance(hints, str | Expression) else list(hints)
    options = replace(task.options, hints=tuple(_condition(x, problem) for x in given if not isinstance(x, str)))
    task = replace(task, options=options, hints=tuple(x for x in given if isinstance(x, str)))
    with own_errors():
        _import_for_workers(task.smt.backends)
        answer = race(task, limits, jobs, Observer())
    if answer.dishonest_only:
        return answer
    if answer.unwritten and not isinstance(answer.unwritten, LimitError):
        raise answer.unwritten
    if answer.unwritten:
        return replace(answer, verdict="unknown", checked=False, reason=str(answer.unwritten))
    return answer


def outcome(problem: Problem, answer: Answer) -> dict[str, Any]:
    """The fields of a `Result`."""
    playable = CERTIFICATE in answer.texts and not answer.dishonest_only
    return {
        "verdict": answer.verdict,
        "checked": answer.checked,
        "strategy": Strategy(problem, answer.texts[CERTIFICATE]) if playable else None,
        "reason": _reason(answer),
        "explanation": "\n".join(answer.explanation),
        "warnings": (*problem.warnings, *answer.warnings),
        "statistics": answer.statistics(),
        "vacuous": answer.facts["vacuous"],
        "defeated": quotes(answer.facts["defeated"]),
        "conflict": quotes(answer.facts["conflict"]),
        "minimal": answer.facts["minimal"],
    }


def quotes(entries: Iterable[Mapping[str, Any]]) -> tuple[Quote, ...]:
    return tuple(Quote(**entry) for entry in entries)


def _condition(hint: object, problem: Problem) -> Formula:
    if not isinstance(hint, Expression) or not isinstance(condition := instant(hint, "hints"), Formula):
        raise UsageError(f"a hint is a condition, as a str or an Expression, not {hint!r}")
    arena = problem._problem
    for var in variables(condition):
        if var.tagged("") not in (*arena.state, *arena.inputs, *arena.outputs):
            raise UsageError(f"the hint {hint!r} reads {var.name!r}, which is not a variable of the problem")
    return condition


def _reason(answer: Answer) -> str:
    doing = [f"it was at: {'; '.join(answer.trying)}"] if answer.trying else []
    advice = ["hints= may help: give the condition that you would test in a controller"] if answer.difficulty else []
    return "\n".join(["; ".join([answer.reason, *doing]), *answer.difficulty, *advice])


@cache
def _import_for_workers(backends: str) -> None:
    """Workers inherit what we have imported. Each would otherwise spend longer importing than solving."""
    for module in _WORKERS_NEED:
        import_module(module)
    bdd.load()
    if "smtlib:" not in backends:  # An external solver would be left running in the caller's process.
        Bridge(backends).sat(Flag(Var("p", Sort.BOOL)))
