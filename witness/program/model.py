"""A strategy without its proof: decision lists by location and phase. Every writer starts from this form."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

from games.problem import Problem, Transition
from games.strategy import Memory, Player
from theories import build
from theories.syntax import FALSE, TRUE, And, Expr, Formula, Sort, Term, Value, Var
from theories.walk import substitute

T = TypeVar("T")
_FLAT = 6


class Mode(NamedTuple):
    location: str
    phase: int
    """A state of the strategy's automaton, or a class of states that play alike."""


class Move(NamedTuple):
    target: str | None
    """The controller's next location."""
    values: tuple[tuple[Var, Expr], ...]
    """Simultaneous: every output and every next value for the controller, every input for the environment."""

    def changes(self) -> list[tuple[Var, Expr]]:
        """The values, less the defaults: a next value is the present one, and any other Boolean is false."""
        return [(x, e) for x, e in self.values if e is not (build.expr(x.tagged("")) if x.tag == "'" else FALSE)]


Decisions: TypeAlias = tuple[tuple[Formula, T], ...]
"""The first entry whose guard holds applies. The last guard is true."""


class Group(NamedTuple):
    """Phases that play alike in a location."""

    location: str
    phases: list[int]
    moves: Decisions[Move]
    alone: bool
    """Whether it is the location's only group."""

    @property
    def name(self) -> str:
        return f"move_in_{self.location}" + ("" if self.alone else f"_phase_{'_'.join(map(str, self.phases[:4]))}")


@dataclass(frozen=True)
class Program:
    problem: Problem
    winner: Player
    start: Mapping[Var, Value]
    """The counterstrategy's start, or one of the initial valuations."""
    memory: tuple[Memory, ...]
    moves: Mapping[Mode, Decisions[Move]]
    """Over state, memory and, for the controller, inputs."""
    care: Mapping[Mode, Formula]
    """Holds whenever a play is in the mode. Elsewhere the moves mean nothing."""
    phases: Mapping[int, Decisions[int]]
    """The next phase, over a whole step. Plays start in phase 0."""
    settled: frozenset[int] = frozenset()
    """Phases in which the winner has won, whatever happens next."""

    @property
    def controller(self) -> bool:
        return self.winner is Player.CONTROLLER

    @property
    def phased(self) -> bool:
        return len(self.phases) > 1

    @property
    def real(self) -> bool:
        return Sort.REAL in self.problem.sorts

    @property
    def kind(self) -> str:
        return "controller" if self.controller else "counterstrategy"

    @property
    def locations(self) -> list[str]:
        """Those that a play may visit."""
        return list(dict.fromkeys(mode.location for mode in self.moves))

    def note(self, phases: Iterable[int]) -> str:
        """What a reader should know of the moves in these phases."""
        if not self.settled.issuperset(phases):
            return ""
        return f"The objective {'holds' if self.controller else 'has failed'} already: any legal move will do."

    def groups(self) -> list[Group]:
        phases: dict[tuple[str, Decisions[Move]], list[int]] = {}
        for mode, moves in self.moves.items():
            phases.setdefault((mode.location, moves), []).append(mode.phase)
        counts = Counter(location for location, _ in phases)
        return [Group(location, alike, moves, counts[location] == 1) for (location, moves), alike in phases.items()]


def both(long: Formula, other: Formula) -> Formula:
    """A conjunction that shares a long first operand instead of copying it."""
    if isinstance(long, And) and len(long.operands) >= _FLAT and other not in (TRUE, FALSE):
        return And((long, other))
    return build.conj((long, other))


def exclusive(entries: Iterable[tuple[Formula, T]]) -> list[tuple[Formula, T]]:
    """The entries of a decision list, each under the condition that it is the one that applies."""
    found = []
    rest: Formula = TRUE
    for guard, result in entries:
        if (applies := both(rest, guard)) is not FALSE:
            found.append((applies, result))
        rest = both(rest, build.neg(guard))
    return found


def merged(cases: Iterable[tuple[Formula, T]]) -> list[tuple[Formula, T]]:
    """Exclusive cases, one for each result."""
    guards: dict[T, list[Formula]] = {}
    for guard, result in cases:
        guards.setdefault(result, []).append(guard)
    return [(build.disj(alike), result) for result, alike in guards.items()]


def closed(entries: Sequence[tuple[Formula, T]]) -> Decisions[T]:
    """The decision list of entries that are known to cover all that matters."""
    end = next((i for i, (guard, _) in enumerate(entries) if guard is TRUE), len(entries) - 1)
    return (*entries[:end], (TRUE, entries[end][1]))


def of_sort(var: Var, value: Expr) -> Expr:
    """A value that is known to suit the variable, in a form that shows it."""
    return build.floor(value) if var.sort is Sort.INT and isinstance(value, Term) and not value.integral else value


def effect(transition: Transition) -> tuple[Formula, Move]:
    """The guard, over the next values that are free only, and the updates."""
    updates = {var.next: of_sort(var, value) for var, value in transition.updates.items()}
    return substitute(transition.guard, updates), Move(transition.target, tuple(updates.items()))


def steps(program: Program, location: str, cases: Iterable[tuple[Formula, Move]]) -> dict[str, Formula]:
    """For each next location, the steps that lead there under exclusive cases, whatever the opponent does."""
    played = [(build.conj((guard, build.equalities(move.values))), move.target or "") for guard, move in cases]
    if program.controller:
        return {target: formula for formula, target in merged(played)}
    inputs = build.disj(formula for formula, _ in played)
    return {target: build.conj((inputs, formula)) for target, formula in replies(program.problem, location).items()}


def replies(problem: Problem, location: str) -> dict[str, Formula]:
    """For each next location, the steps that the arena allows."""
    effects = (effect(problem.transitions[index]) for index in problem.outgoing[location])
    allowed = ((build.conj((guard, build.equalities(move.values))), move.target or "") for guard, move in effects)
    return {target: formula for formula, target in merged(allowed)}


def exits(problem: Problem, location: str) -> dict[str, Formula]:
    """For each next location, the guard of some transition that leads there."""
    transitions = (problem.transitions[index] for index in problem.outgoing[location])
    return {target: guard for guard, target in merged((effect(x)[0], x.target) for x in transitions)}
