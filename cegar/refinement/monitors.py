"""Monitors: memory that watches a play without steering it, so that predicates and ranks can speak of its past."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace
from itertools import product

from games.problem import Problem, Transition
from games.reductions.lifting import Reduction, map_choices, take_out
from games.strategy import Choice, Memory, Strategy
from theories import build
from theories.syntax import FALSE, Expr, Flag, Formula, Sort, Var
from theories.walk import Substitution, substitute, variables


def with_memory(problem: Problem, memory: Sequence[Memory]) -> Reduction:
    """The problem with the memory as state. The memory is a function of the play, so the winner stays the same."""
    own = {cell.var: cell for cell in memory}
    starts = build.equalities((cell.var, cell.initial) for cell in memory)
    cases = [
        (index, case)
        for index, transition in enumerate(problem.transitions)
        for case in _cases(transition, problem.flags(transition.source), memory)
    ]
    extended = replace(
        problem,
        state=(*problem.state, *own),
        initial=build.conj((problem.initial, starts)),
        transitions=tuple(case for _, case in cases),
    )
    at_start = Substitution({cell.var: cell.initial for cell in memory})
    afterwards = {cell.var.next: cell.update for cell in memory}

    def original(_: str, choice: Choice) -> Choice:
        transition = None if choice.transition is None else cases[choice.transition][0]
        return Choice(choice.guard, transition, take_out(choice.values, afterwards)[0])

    def lift(strategy: Strategy) -> Strategy:
        later = [Memory(var, at_start(first), substitute(update, afterwards)) for var, first, update in strategy.memory]
        start = strategy.start and {var: value for var, value in strategy.start.items() if var not in own}
        return replace(map_choices(strategy, original), start=start, memory=(*memory, *later))

    return Reduction(extended, lift)


def _cases(transition: Transition, flags: dict[Var, Expr], memory: Sequence[Memory]) -> Iterator[Transition]:
    """The transition with the memory's updates, once for each value of the Boolean memory that it may change.

    The cases make guards read that memory. The abstraction would otherwise drop it, as it cannot decide a play.
    """
    known = Substitution(flags | {var.next: value for var, value in transition.updates.items()})
    values = {cell.var: known(cell.update) for cell in memory}
    changed = [value for var, value in values.items() if value is not build.expr(var)]
    bits = [var for var in variables(*changed) if var in values and var.sort is Sort.BOOL]
    for case in product((False, True), repeat=len(bits)):
        fixed = dict(zip(bits, map(build.truth, case), strict=True))
        guards = [transition.guard, *(build.iff(Flag(bit), value) for bit, value in fixed.items())]
        updates = dict(transition.updates)
        for var, general in values.items():
            value = substitute(general, fixed)
            if any(other.tag == "'" for other in variables(value)):
                guards.append(build.same(build.expr(var.next), value))
            else:
                updates[var] = value
        yield replace(transition, guard=build.conj(guards), updates=updates)


def count(problem: Problem) -> int:
    """How many phase monitors the problem has been given."""
    number = 0
    while _bit(number, 0) in problem.state:
        number += 1
    return number


def phase_monitor(problem: Problem, patterns: Sequence[Formula]) -> tuple[list[Memory], list[Formula]]:
    """A counter that waits for each pattern of steps in turn, for ever; and the test for being in each phase."""
    bits = [_bit(count(problem), index) for index in range((len(patterns) - 1).bit_length())]
    phases = [
        build.conj(Flag(bit) if phase >> index & 1 else build.neg(Flag(bit)) for index, bit in enumerate(bits))
        for phase in range(len(patterns))
    ]
    memory = []
    for index, bit in enumerate(bits):
        flips = build.disj(
            build.conj((phases[phase], pattern))
            for phase, pattern in enumerate(patterns)
            if (phase ^ (phase + 1) % len(patterns)) >> index & 1
        )
        memory.append(Memory(bit, FALSE, build.iff(Flag(bit), build.neg(flips))))
    return memory, phases


def _bit(monitor: int, index: int) -> Var:
    return Var(f"phase[{monitor}][{index}]", Sort.BOOL)
