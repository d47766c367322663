"""A strategy without its proof: for each location, an expression for each variable that the winner sets."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property
from typing import NamedTuple, TypeAlias, TypeVar

from games.problem import Problem, Transition, at
from games.strategy import Memory, Player
from games.text.names import updated_cell
from theories import build
from theories.syntax import FALSE, TRUE, And, Expr, Formula, Ite, Node, Sort, Term, Value, Var
from theories.walk import substitute, variables
from witness.program.watch import Watches

T = TypeVar("T")
_FLAT = 6

PHASE = Var("phase", Sort.INT, "$")
"""The state of the strategy's automaton, as a cell of the program's memory."""

Decisions: TypeAlias = tuple[tuple[Formula, T], ...]
"""The first entry whose guard holds applies. The last guard is true."""


class Move(NamedTuple):
    values: tuple[tuple[Var, Expr], ...]
    """Every output and next value for the controller, every input for the environment. Each may read earlier ones."""
    target: Decisions[str] = ()
    """The controller's next location. The guards may read the values."""

    def roots(self) -> list[Node]:
        return [*(value for _, value in self.values), *(guard for guard, _ in self.target)]

    def changes(self) -> list[tuple[Var, Expr]]:
        """The values, less the defaults: a next value is the present one, and any other Boolean is false."""
        return [(x, e) for x, e in self.values if e is not (build.expr(x.tagged("")) if x.tag == "'" else FALSE)]


@dataclass(frozen=True)
class Program:
    problem: Problem
    winner: Player
    start: Mapping[Var, Value]
    """The counterstrategy's start, or an initial valuation that is within the assumptions if any is."""
    watches: Watches
    memory: tuple[Memory, ...]
    moves: Mapping[str, Move]
    """By location. They read state, memory and, for the controller, inputs."""
    covered: Mapping[str, Formula]
    """By location, where the strategy says what to play. It may read cells that the program does without."""
    facts: Mapping[str, Formula]
    """By location, what holds in all plays up to the step that breaks the assumptions. Absent means true."""
    unguarded: bool = False
    """Whether it was too large to be made to keep every safety guarantee after a broken assumption."""

    @property
    def controller(self) -> bool:
        return self.winner is Player.CONTROLLER

    @property
    def kind(self) -> str:
        return "controller" if self.controller else "counterstrategy"

    @property
    def real(self) -> bool:
        return Sort.REAL in self.problem.sorts

    def groups(self) -> dict[Move, list[str]]:
        """The locations that play alike."""
        alike: dict[Move, list[str]] = {}
        for location, move in self.moves.items():
            alike.setdefault(move, []).append(location)
        return alike

    @cached_property
    def steering(self) -> tuple[Memory, ...]:
        """The memory on which the moves depend. The rest only watches the assumptions."""
        return read_by((root for move in self.moves.values() for root in move.roots()), self.memory)


def chosen_state(problem: Problem) -> tuple[Var, ...]:
    """The state variables by which a controller acts, where a format has no outputs for that.

    Their next values are reported with the outputs.
    """
    cells = {updated_cell(var.name) for var in problem.outputs}

    def chosen(var: Var) -> bool:
        updates = {transition.updates.get(var) for transition in problem.transitions}
        return var.name in cells or None in updates or (not problem.outputs and len(updates) > 1)

    return tuple(filter(chosen, problem.state))


def read_by(roots: Iterable[Node], memory: Sequence[Memory]) -> tuple[Memory, ...]:
    """The cells that the expressions read, directly or through other cells."""
    unread, pending = {cell.var: cell for cell in memory}, list(roots)
    while pending:
        pending = [unread.pop(var).update for var in variables(*pending) if var in unread]
    return tuple(cell for cell in memory if cell.var not in unread)


def both(long: Formula, other: Formula) -> Formula:
    """A conjunction that shares a long first operand instead of copying it."""
    if isinstance(long, And) and len(long.operands) >= _FLAT and other not in (TRUE, FALSE):
        return And((long, other))
    return build.conj((long, other))


def exclusive(entries: Iterable[tuple[Formula, T]]) -> list[tuple[Formula, T]]:
    """For each result of a decision list, the condition under which it is the one that applies."""
    found = []
    rest: Formula = TRUE
    for guard, result in entries:
        if (applies := both(rest, guard)) is not FALSE:
            found.append((applies, result))
        rest = both(rest, build.neg(guard))
    return merged(found)


def merged(cases: Iterable[tuple[Formula, T]]) -> list[tuple[Formula, T]]:
    """Exclusive cases, one for each result."""
    guards: dict[T, list[Formula]] = {}
    for guard, result in cases:
        guards.setdefault(result, []).append(guard)
    return [(build.disj(alike), result) for result, alike in guards.items()]


def closed(entries: Iterable[tuple[Formula, T]]) -> Decisions[T]:
    """The decision list of entries that are known to cover all that matters."""
    *live, last = entries
    live = [entry for entry in live if entry[0] is not FALSE] + [last]
    end = next((i for i, (guard, _) in enumerate(live) if guard is TRUE), len(live) - 1)
    return (*live[:end], (TRUE, live[end][1]))


def chained(entries: Sequence[tuple[Formula, Expr]]) -> Expr:
    """A decision list as one expression. The last guard is taken to hold."""
    value = entries[-1][1]
    for guard, result in reversed(entries[:-1]):
        value = build.choose(guard, result, value)
    return value


def by_location(values: Mapping[str, Expr]) -> Expr:
    """The expression that has each location's value there. The commonest goes without a test."""
    places: dict[Expr, list[Formula]] = {}
    for location, value in values.items():
        places.setdefault(value, []).append(at(location))
    return chained([(build.disj(places[value]), value) for value in sorted(places, key=lambda x: len(places[x]))])


def fork(value: Expr) -> tuple[Formula, Term, Term] | None:
    """For a sum with just one conditional in it: the condition, and the sum where it holds and where it does not."""
    parts = [(leaf, k) for leaf, k in value.parts if isinstance(leaf, Ite)] if isinstance(value, Term) else []
    if len(parts) != 1 or not isinstance(value, Term):
        return None
    ((choice, factor),) = parts
    if value is (whole := build.term(choice)):
        return choice.condition, choice.then, choice.otherwise
    return choice.condition, value + (choice.then - whole) * factor, value + (choice.otherwise - whole) * factor


def unchained(value: Expr) -> Decisions[Expr]:
    """A conditional number as a decision list."""
    entries: list[tuple[Formula, Expr]] = []
    while (parts := fork(value)) and isinstance(value, Term) and len(value.parts) == 1:
        entries.append(parts[:2])
        value = parts[2]
    return (*entries, (TRUE, value))


def of_sort(var: Var, value: Expr) -> Expr:
    """A value that is known to suit the variable, in a form that shows it."""
    return build.floor(value) if var.sort is Sort.INT and isinstance(value, Term) and not value.integral else value


def effect(transition: Transition) -> tuple[Formula, Move]:
    """The guard, over the next values that are free only, and the updates."""
    updates = {var.next: of_sort(var, value) for var, value in transition.updates.items()}
    return substitute(transition.guard, updates), Move(tuple(updates.items()), ((TRUE, transition.target),))


def replies(problem: Problem, location: str) -> dict[str, Formula]:
    """For each next location, the steps that the arena allows."""
    transitions = (problem.transitions[index] for index in problem.outgoing[location])
    allowed = ((*effect(x), x.target) for x in transitions)
    steps = ((build.conj((guard, build.equalities(move.values))), target) for guard, move, target in allowed)
    return {target: formula for formula, target in merged(steps)}


def exits(problem: Problem, location: str) -> dict[str, Formula]:
    """For each next location, the guard of some transition that leads there."""
    transitions = (problem.transitions[index] for index in problem.outgoing[location])
    return {target: guard for guard, target in merged((effect(x)[0], x.target) for x in transitions)}
