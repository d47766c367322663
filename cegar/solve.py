"""The solver's door: from a problem to a strategy that is not checked yet."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from dataclasses import replace

from cegar.engines.protocol import GiveUp, Run
from cegar.journal import Journal
from cegar.loop import Task, finish, lifted, rounds
from cegar.meter import OutOfTime
from cegar.options import Options, Outcome, Reporter
from cegar.planning import decide, with_smt
from cegar.refinement.lesson import Lesson
from games.problem import Problem
from games.reductions.plain import in_plain_ltl
from games.spot import SpotMissing
from smtbridge import Bridge, Unknown


def portfolio(options: Options) -> list[Options]:
    """The options themselves, then other configurations that are worth racing against them."""
    if options.engine in ("ltl", "smt") or options.finite:
        return [options]
    one_sided = [replace(options, side=side) for side in ("dual", "base")] if options.side == "both" else []
    return [options, replace(options, variant=1 - options.variant), *one_sided]


def solve(problem: Problem, options: Options, bridge: Bridge, report: Reporter | None = None) -> Outcome:
    """Run until a player has won, the bridge's deadline has passed, or nothing is left to try."""
    hints = [Lesson("they were given as hints", options.hints)] if options.hints else []
    if options.engine == "ltl" or options.finite:
        plain = in_plain_ltl(problem)
        return _outcome(lambda run: lifted(rounds(plain.problem, run, hints), plain), problem, options, bridge, report)
    return _outcome(lambda run: _decided(problem, run, hints), problem, options, bridge, report)


def _decided(problem: Problem, run: Run, hints: Sequence[Lesson]) -> Task:
    try:
        return (yield from with_smt(decide(problem, run, hints), problem, run))
    except SpotMissing as missing:
        from games.objective.automata.blame import blamed

        raise blamed(missing, problem.requirements, problem.state) from None


def solve_as_written(
    problem: Problem, options: Options, bridge: Bridge, report: Reporter | None = None, *, known: Sequence[Lesson] = ()
) -> Outcome:
    """The same for a problem in plain LTL, with no monitors and no parts: the automaton reads the objective itself."""
    return _outcome(lambda run: rounds(problem, run, known), problem, options, bridge, report)


def _outcome(
    task: Callable[[Run], Task], problem: Problem, options: Options, bridge: Bridge, report: Reporter | None
) -> Outcome:
    run = Run(options, bridge, report, solve_as_written, Journal(problem))
    try:
        won = finish(task(run))
    except GiveUp as reason:
        return Outcome(None, *run.furthest(), str(reason))
    except (OutOfTime, Unknown) as reason:
        return Outcome(None, *run.furthest(), "timeout" if bridge.deadline.expired else str(reason))
    return Outcome(won.strategy, won.rounds, won.predicates)
