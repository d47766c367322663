"""Memory as state. It is a function of the play, so the winner stays the same."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from games.problem import Problem, Transition
from games.reductions.lifting import Reduction, map_choices, take_out
from games.strategy import Choice, Memory, Strategy
from theories import build
from theories.syntax import Expr, Var
from theories.walk import Substitution, variables


def with_memory(problem: Problem, memory: Sequence[Memory]) -> Reduction:
    """The problem with a state variable for each cell. The objective may read them already."""
    if not memory:
        return Reduction(problem, lambda strategy: strategy)
    own = dict.fromkeys(cell.var for cell in memory)
    flags = [var for var in variables(*(cell.update for cell in memory)) if var.tag == "@"]
    extended = replace(
        problem,
        state=(*problem.state, *own),
        initial=build.conj((problem.initial, build.equalities((cell.var, cell.initial) for cell in memory))),
        transitions=tuple(_remembering(transition, flags, memory) for transition in problem.transitions),
    )
    at_start = Substitution({cell.var: cell.initial for cell in memory})
    afterwards = {cell.var.next: cell.update for cell in memory}

    def original(_: str, choice: Choice) -> Choice:
        return choice._replace(values=take_out(choice.values, afterwards)[0])

    def lift(strategy: Strategy) -> Strategy:
        inline = Substitution(afterwards)
        later = [Memory(var, at_start(first), inline(update)) for var, first, update in strategy.memory]
        start = strategy.start and {var: value for var, value in strategy.start.items() if var not in own}
        return replace(map_choices(strategy, original), start=start, memory=(*memory, *later))

    return Reduction(extended, lift)


def _remembering(transition: Transition, flags: Sequence[Var], memory: Sequence[Memory]) -> Transition:
    """An update that reads a next value which the controller chooses becomes part of the guard."""
    here: dict[Var, Expr] = {flag: build.truth(flag.name == transition.source) for flag in flags}
    known = Substitution(here | {var.next: value for var, value in transition.updates.items()})
    guards, updates = [transition.guard], dict(transition.updates)
    for cell in memory:
        value = known(cell.update)
        if any(var.tag == "'" for var in variables(value)):
            guards.append(build.same(build.expr(cell.var.next), value))
        else:
            updates[cell.var] = value
    return replace(transition, guard=build.conj(guards), updates=updates)
