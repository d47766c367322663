"""The refinement loop, as a task that can be put aside after each round."""

from __future__ import annotations

from collections.abc import Generator, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.shield import shielded
from cegar.engines.protocol import Engine, GiveUp, Run
from cegar.meter import Exhausted, Meter
from cegar.options import Options
from cegar.refinement.lesson import Lesson, take_in
from games.problem import Problem
from games.reductions import Reduction, reduce
from games.reductions.memory import with_memory
from games.strategy import Strategy
from theories.protocol import Theory
from theories.registry import theory_for
from theories.walk import variables

_FIRST_BUILD = 1_000_000
_SHIELDED = 10_000_000


class Won(NamedTuple):
    strategy: Strategy
    learnt: Lesson
    """What it took, for whoever solves a similar problem."""
    rounds: int
    predicates: int


Task: TypeAlias = Generator[int, None, Won]
"""Yields the work that it has done since it last did. Raises `GiveUp`, `OutOfTime` or `Unknown`."""


def finish(task: Task) -> Won:
    while True:
        try:
            next(task)
        except StopIteration as stop:
            won: Won = stop.value
            return won


def lifted(task: Task, *reductions: Reduction) -> Task:
    """The task of the last reduction's problem, as that of the problem from which the first was made."""
    won = yield from task
    for reduction in reversed(reductions):
        won = won._replace(strategy=reduction.lift(won.strategy))
    return won


def rounds(problem: Problem, run: Run, known: Sequence[Lesson] = (), *, rivalled: bool = False) -> Task:
    """Solve a problem in plain LTL. With rivals, an abstraction that is slow to build is begun again later."""
    theory = theory_for(problem.sorts, run.options.theory)
    reduction = reduce(problem, run.bridge) if run.options.reduce else Reduction(problem, lambda strategy: strategy)
    return (yield from lifted(_refine(reduction.problem, theory, run, known, rivalled), reduction))


def _refine(problem: Problem, theory: Theory, run: Run, known: Sequence[Lesson], rivalled: bool) -> Task:
    abstraction = yield from _built(problem, theory, run, known, rivalled)
    run.journal.began(abstraction.predicates)
    return (yield from _loop(abstraction, run, rivalled))


def _loop(abstraction: Abstraction, run: Run, rivalled: bool) -> Task:
    engine, meter = _engine(run.options)(abstraction, run), abstraction.meter
    reported = meter.spent if run.round else 0
    while True:
        run.round, run.predicates = run.round + 1, len(abstraction.predicates)
        if strategy := engine.attempt():
            return Won(strategy, _so_far(abstraction), run.round, run.predicates)
        if run.options.max_rounds is not None and run.round >= run.options.max_rounds:
            raise GiveUp("the limit on rounds was reached")
        yield meter.spent - reported
        reported, learnt = meter.spent, False
        for lesson in engine.lessons():
            if lesson.safe and (won := (yield from _within(abstraction, lesson, run))):
                return won
            if news := take_in(abstraction, lesson):
                learnt = True
                run.journal.learnt(lesson.predicates, lesson.ranks)
                run.tell("refining", news)
            if lesson.memory:
                extended = with_memory(abstraction.problem, lesson.memory)
                again = _refine(extended.problem, abstraction.theory, run, (_so_far(abstraction), lesson), rivalled)
                return (yield from lifted(again, extended))
        engine.advance(learnt)


def _within(abstraction: Abstraction, lesson: Lesson, run: Run) -> Generator[int, None, Won | None]:
    """Look for a controller that keeps to a safe region, for a while: blind to its faces, and then with them."""
    run.tell("refining", "the controller can stay safe, and now tries for the rest")
    run.journal.note("the safety guarantees alone")
    for faces in ((), lesson.predicates):
        own, limit = run.afresh(), 3 * abstraction.meter.spent + _SHIELDED
        own.options, own.round = replace(run.options, side="base"), run.round
        task = _loop(shielded(abstraction, lesson.safe, faces), own, False)
        try:
            while abstraction.meter.spent < limit:
                yield next(task)
        except StopIteration as stop:
            won: Won = stop.value
            return won
        except GiveUp:
            continue
    return None


def _built(
    problem: Problem, theory: Theory, run: Run, known: Sequence[Lesson], rivalled: bool
) -> Generator[int, None, Abstraction]:
    watched = variables(*(x.var for lesson in known for x in lesson.memory))
    allowance = _FIRST_BUILD if rivalled else float("inf")
    while True:
        run.tell("building the abstraction")
        meter = Meter(run.bridge.deadline)
        with suppress(Exhausted), meter.budget(allowance):
            abstraction = Abstraction(problem, theory, run.bridge, meter, watched)
            break
        yield meter.spent
        allowance *= 4
    if any([take_in(abstraction, lesson) for lesson in known]):  # noqa: C419 (every lesson must be taken in)
        abstraction.refresh()
    return abstraction


def _so_far(abstraction: Abstraction) -> Lesson:
    return Lesson("an earlier search needed them", tuple(abstraction.predicates), tuple(abstraction.ranks))


def _engine(options: Options) -> type[Engine]:
    if options.engine == "ltl" or options.finite:
        from cegar.engines.ltl import LtlEngine

        return LtlEngine
    from cegar.engines.symbolic.engine import SymbolicEngine

    return SymbolicEngine
