"""Which easier problems are tried, in which order, and what their verdicts mean for the real one."""

from __future__ import annotations

import math
from collections.abc import Mapping, Sequence
from dataclasses import replace

from cegar.engines.protocol import GiveUp, Run
from cegar.loop import Task, Won, lifted, rounds
from cegar.planning import goals, guesses, parts
from cegar.planning.turns import Turns
from cegar.refinement.lesson import Lesson
from games.objective.ltl import Prop
from games.objective.requirements import demand
from games.objective.viewing import view
from games.problem import Problem
from games.reductions.dynamics import naming_choices, with_updates
from games.reductions.lifting import Reduction
from games.reductions.memory import with_memory
from games.reductions.restricted import with_menus
from games.strategy import Part, Player
from theories.syntax import Expr, Var
from theories.walk import variables

_HEAD_START = 8_000_000
"""The work that the likelier of two ways gets before the other begins."""
_GUESS_HEAD_START = 12_000_000
_GUESS_ROUNDS = 10


def decide(problem: Problem, run: Run, known: Sequence[Lesson]) -> Task:
    """The strategy views the problem's objective, and may be made of parts."""
    found = parts.split(problem) if run.options.reduce else [problem]
    return _by_parts(problem, found, run, known) if len(found) > 1 else _whole(problem, run, known)


def _by_parts(problem: Problem, found: Sequence[Problem], run: Run, known: Sequence[Lesson]) -> Task:
    """A part that the environment wins is tried again under all assumptions, which it must meet too."""
    from games.parts import together

    turns, tasks = Turns(), {_whole(part, run, known): part for part in found}
    for task in tasks:
        turns.add(task)
    results: dict[Problem, Won] = {}
    while turns:
        task, won = yield from turns.first()
        if won.strategy.winner is Player.ENVIRONMENT:
            won = yield from _whole(parts.with_guarantees_of(tasks[task], problem), run, (*known, won.learnt))
            if won.strategy.winner is Player.ENVIRONMENT:
                return won
            return (yield from _whole(problem, run, (*known, won.learnt)))
        results[tasks[task]] = won
        run.journal.won(tasks[task])
    if len(results) < len(found):
        raise GiveUp("no refinement applies to one of the independent parts")
    strategy = together(problem, [Part((*x.state, *x.outputs), results[x].strategy) for x in found])
    return Won(
        strategy, Lesson(""), max(x.rounds for x in results.values()), sum(x.predicates for x in results.values())
    )


def _whole(problem: Problem, run: Run, known: Sequence[Lesson]) -> Task:
    found = goals.goals(problem) if run.options.reduce and run.options.side == "both" else []
    if not goals.are_many(found):
        return (yield from _viewed(problem, {}, run, known, rivalled=False))
    turns = Turns()
    turns.add(_by_goals(problem, found, run, known))
    turns.add(_viewed(problem, {}, run, known, rivalled=True), 0.3, _HEAD_START)
    return (yield from turns.first())[1]


def _by_goals(problem: Problem, found: list[goals.Goal], run: Run, known: Sequence[Lesson]) -> Task:
    """Goals are taken as they are only once the environment has beaten their stronger form."""
    exact: set[int] = set()
    while len(exact) < len(found):
        stronger = goals.replacing(found, exact, stronger=True)
        won = yield from _viewed(problem, stronger, run, known, rivalled=True)
        if won.strategy.winner is Player.CONTROLLER:
            return won
        exact.update(blamed := goals.starved(found, exact, won.strategy))
        fewer = goals.replacing(found, exact, stronger=False)
        won = yield from _viewed(problem, fewer, run, (*known, won.learnt), rivalled=True)
        if won.strategy.winner is Player.ENVIRONMENT or len(exact) == len(found):
            return won
        if not blamed:
            break
    raise GiveUp("no refinement applies")


def _viewed(problem: Problem, instead: goals.Instead, run: Run, known: Sequence[Lesson], *, rivalled: bool) -> Task:
    """Monitors become state, and dynamics that are written as guarantees become updates."""
    viewed = view(problem.requirements, problem.state, instead)
    simple = Reduction(replace(problem, requirements=demand(viewed.objective)), lambda x: replace(x, view=viewed.view))

    def attempt(*reductions: Reduction, rivalled: bool = True, guessed: bool = False) -> Task:
        named = naming_choices(reductions[-1].problem, viewed.memory)
        monitored = with_memory(named.problem, viewed.memory)
        own = run.afresh()
        own.options = (
            replace(run.options, side="base", max_rounds=run.options.max_rounds or _GUESS_ROUNDS)
            if guessed
            else run.options
        )
        return (
            yield from lifted(rounds(monitored.problem, own, known, rivalled=rivalled), *reductions, named, monitored)
        )

    def guess(menus: Mapping[Var, Sequence[Expr]]) -> Task:
        fewer = with_menus(simple.problem, menus)
        explicit = with_updates(fewer.problem, run.bridge)
        return (yield from attempt(simple, fewer, *filter(None, [explicit]), guessed=True))

    explicit = with_updates(simple.problem, run.bridge) if run.options.reduce else None
    guessing = run.options.reduce and run.options.side != "dual" and run.options.allows("guesses")
    menus = guesses.menus(explicit.problem if explicit else problem, problem) if guessing else {}
    turns, rivalled = Turns(), rivalled or bool(menus)
    if menus:
        turns.add(guess(menus), 0.3)
    turns.add(attempt(simple, *filter(None, [explicit]), rivalled=rivalled), 1, _GUESS_HEAD_START if menus else 0)
    if explicit:
        # A controller that wins only by deviating, which a broken assumption must then excuse, is found the hard way.
        turns.add(attempt(simple, rivalled=True), 0.1, 2 * _HEAD_START if _can_break_assumption(problem) else math.inf)
    return (yield from turns.first())[1]


def _can_break_assumption(problem: Problem) -> bool:
    lasting = (x.formula for x in problem.requirements if x.assumed and not isinstance(x.formula, Prop))
    return not set(problem.inputs).issuperset(variables(*lasting))
