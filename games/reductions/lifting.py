"""What a pass returns, and the edits to a strategy that the maps back are made of."""

from __future__ import annotations

from collections.abc import Callable, Container, Iterable, Mapping
from dataclasses import replace
from typing import NamedTuple, TypeAlias

from games.problem import Problem
from games.strategy import Block, Choice, Ring, Strategy
from theories import build
from theories.syntax import Expr, Value, Var
from theories.walk import Substitution

Assignments: TypeAlias = tuple[tuple[Var, Expr], ...]


class Reduction(NamedTuple):
    problem: Problem
    lift: Callable[[Strategy], Strategy]
    """From a winning strategy for `problem` to one, of the same player, for the problem that was reduced."""


def assignments(variables: Iterable[Var], values: Mapping[Var, Value]) -> Assignments:
    """Each variable with its value, or with any constant if it has none."""
    return tuple((var, build.literal(values.get(var, var.default))) for var in variables)


def map_rings(strategy: Strategy, image: Callable[[str, Ring], Ring | None]) -> Strategy:
    """Replace or drop each ring. `image` is also given the ring's location."""

    def mapped(items: tuple[Ring | Block, ...]) -> tuple[Ring | Block, ...]:
        kept: list[Ring | Block] = []
        for item in items:
            if isinstance(item, Block):
                if inner := mapped(item.items):
                    kept.append(item._replace(items=inner))
            elif (ring := image(strategy.nodes[item.node].location, item)) is not None:
                kept.append(ring)
        return tuple(kept)

    return replace(strategy, items=mapped(strategy.items))


def map_choices(strategy: Strategy, image: Callable[[str, Choice], Choice]) -> Strategy:
    def choices(location: str, ring: Ring) -> Ring:
        return ring._replace(choices=tuple(image(location, choice) for choice in ring.choices))

    return map_rings(strategy, choices)


def renumber_transitions(strategy: Strategy, original: Mapping[int, int], dropped: Container[str]) -> Strategy:
    """Give each transition its original index, and drop the rings of some locations."""

    def renumbered(_: str, choice: Choice) -> Choice:
        return choice if choice.transition is None else choice._replace(transition=original[choice.transition])

    return map_choices(map_rings(strategy, lambda location, ring: None if location in dropped else ring), renumbered)


def take_out(values: Assignments, variables: Container[Var]) -> tuple[Assignments, dict[Var, Expr]]:
    """The assignments without those of some variables, and the values of these. Nothing left reads them."""
    kept: list[tuple[Var, Expr]] = []
    taken: dict[Var, Expr] = {}
    inline = Substitution({})
    for var, value in values:
        value = inline(value) if taken else value
        if var in variables:
            taken[var] = value
            inline.extend(var, value)
        else:
            kept.append((var, value))
    return tuple(kept), taken


def rewrite_observations(strategy: Strategy, rewrite: Substitution) -> Strategy:
    """Rewrite the parts of a strategy that read whole steps: its automaton's propositions, and its memory."""
    automaton = replace(strategy.automaton, propositions=tuple(map(rewrite, strategy.automaton.propositions)))
    memory = tuple(cell._replace(update=rewrite(cell.update)) for cell in strategy.memory)
    return replace(strategy, automaton=automaton, memory=memory)


def extend_start(strategy: Strategy, problem: Problem, values: Mapping[Var, Value]) -> Strategy:
    """Complete a counterstrategy's start to the whole state of the problem."""
    if strategy.start is None:
        return strategy
    known = {**values, **strategy.start}
    return replace(strategy, start={var: known.get(var, var.default) for var in problem.state})
