"""The refinement loop."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cegar.abstraction.abstraction import Abstraction
from cegar.engines.protocol import Engine, GiveUp, Run
from cegar.meter import OutOfTime
from cegar.options import Options, Outcome, Reporter
from cegar.refinement.lesson import Lesson, take_in
from games.problem import Problem
from games.reductions import Reduction, reduce
from games.strategy import Strategy
from smtbridge import Bridge, Unknown
from theories.protocol import Theory
from theories.registry import theory_for


def portfolio(options: Options) -> list[Options]:
    """The options themselves, then other configurations that are worth racing against them."""
    if options.engine == "ltl" or options.finite:
        return [options]
    one_sided = [replace(options, side=side) for side in ("dual", "base")] if options.side == "both" else []
    return [options, replace(options, variant=1 - options.variant), *one_sided]


def solve(
    problem: Problem, options: Options, bridge: Bridge, report: Reporter | None = None, *, known: Sequence[Lesson] = ()
) -> Outcome:
    """Run until a player has won, the bridge's deadline has passed, or nothing is left to try."""
    run = Run(options, bridge, report, solve)
    try:
        theory = theory_for(problem.sorts, options.theory)
        reduction = reduce(problem, bridge) if options.reduce else Reduction(problem, lambda strategy: strategy)
        return Outcome(reduction.lift(_refine(reduction.problem, theory, run, *known)), run.round, run.predicates)
    except GiveUp as reason:
        return Outcome(None, run.round, run.predicates, str(reason))
    except (OutOfTime, Unknown) as reason:
        return Outcome(None, run.round, run.predicates, "timeout" if bridge.deadline.expired else str(reason))


def _refine(problem: Problem, theory: Theory, run: Run, *known: Lesson) -> Strategy:
    run.tell("building the abstraction")
    abstraction = Abstraction(problem, theory, run.bridge)
    if any([take_in(abstraction, lesson) for lesson in known]):  # noqa: C419 (every lesson must be taken in)
        abstraction.refresh()
    engine = _engine(run.options)(abstraction, run)
    while True:
        run.round, run.predicates = run.round + 1, len(abstraction.predicates)
        if strategy := engine.attempt():
            return strategy
        if run.options.max_rounds is not None and run.round >= run.options.max_rounds:
            raise GiveUp("the limit on rounds was reached")
        learnt = False
        for lesson in engine.lessons():
            if news := take_in(abstraction, lesson):
                learnt = True
                run.tell("refining", news)
            if lesson.memory:
                from cegar.refinement.monitors import with_memory

                extended = with_memory(problem, lesson.memory)
                so_far = Lesson("", tuple(abstraction.predicates), tuple(abstraction.ranks))
                return extended.lift(_refine(extended.problem, theory, run, so_far, lesson))
        engine.advance(learnt)


def _engine(options: Options) -> type[Engine]:
    if options.engine == "ltl" or options.finite:
        from cegar.engines.ltl import LtlEngine

        return LtlEngine
    from cegar.engines.symbolic.engine import SymbolicEngine

    return SymbolicEngine
