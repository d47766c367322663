"""A strategy from afar: the modes that its plays go through, without the conditions for going from one to the next."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from games.bdd import Bdd, TooLarge
from theories import build
from theories.syntax import TRUE, Flag, Formula, Sort, Var
from theories.walk import Substitution
from witness.program.menus import later
from witness.program.model import Program, exclusive, exits, replies
from witness.program.space import Space, modest

_MOST_ROUNDS = 500
_MOST_FLAGS = 24


class Mode(NamedTuple):
    location: str
    on: tuple[Var, ...] = ()
    """Those of the graph's flags that are true."""


class Graph(NamedTuple):
    flags: tuple[Var, ...]
    """The Boolean state variables that tell modes apart."""
    starts: list[Mode]
    edges: Mapping[Mode, list[Mode]]
    """Without loops. Over-approximates the plays within the assumptions: it knows little of numbers."""


def _targets(program: Program, location: str) -> list[str]:
    targets = [name for _, name in program.moves[location].target] or exits(program.problem, location)
    return [name for name in dict.fromkeys(targets) if name in program.moves]


def by_locations(program: Program) -> Graph:
    edges = {Mode(x): [Mode(y) for y in _targets(program, x) if y != x] for x in program.moves}
    return Graph((), [Mode(program.problem.start)], edges)


def modes(program: Program, most: int, most_edges: int) -> Graph:
    """Locations, split by as many Boolean state variables as leaves the graph within the bounds."""
    best = by_locations(program)
    flags = [var for var in program.problem.state if var.sort is Sort.BOOL][:_MOST_FLAGS]
    if not flags or 2 * len(best.edges) > most:
        return best
    space = Space(program)
    with suppress(TooLarge), space.bdd.bounded():
        plays = _Plays(space, program)
        while graphs := [graph for var in flags if (graph := plays.graph((*best.flags, var), most))]:
            # A flag that depends on the others adds few modes and few edges, and says the most about them.
            finer = min(graphs, key=lambda graph: sum(map(len, graph.edges.values())))
            if sum(map(len, finer.edges.values())) > most_edges:
                break
            best = finer
            flags.remove(best.flags[-1])
    return best


class _Plays:
    """The reachable values of the Booleans in state and memory, and the steps between them."""

    def __init__(self, space: Space, program: Program) -> None:
        self._space = space
        self._program = program
        problem, bdd = program.problem, space.bdd
        self._cells = [cell for cell in program.memory if cell.var.sort is Sort.BOOL]
        pairs = {x: x.next for x in problem.state if x.sort is Sort.BOOL} | {x.var: later(x.var) for x in self._cells}
        self._back: dict[Formula, Bdd] = {Flag(after): space.test(Flag(var)) for var, after in pairs.items()}
        for after in pairs.values():
            space.test(Flag(after))
        kept = {*map(Flag, pairs), *self._back}
        steps = {(x, y): self._only(kept, step) for x in program.moves for y, step in self._steps_from(x)}
        origin = problem.initial if program.controller else build.equalities(build.literals(program.start).items())
        first = space.encode(build.conj((origin, build.equalities((x.var, x.initial) for x in self._cells))))
        moving = bdd.disj(step for (source, _), step in steps.items() if source == problem.start)
        self._first = self._only(set(map(Flag, pairs)), first & moving)
        reached = dict.fromkeys(program.moves, bdd.false) | {problem.start: self._first}
        for _ in range(_MOST_ROUNDS):
            before = dict(reached)
            for (source, target), step in steps.items():
                reached[target] |= bdd.compose(self._only(set(self._back), reached[source] & step), self._back)
            if reached == before:
                break
        else:
            raise TooLarge
        self._steps = {ends: reached[ends[0]] & step for ends, step in steps.items()}

    def _only(self, kept: set[Formula], body: Bdd) -> Bdd:
        return self._space.forget((test for test in self._space.support(body) if test not in kept), body)

    def _steps_from(self, location: str) -> Iterator[tuple[str, Bdd]]:
        program, space, move = self._program, self._space, self._program.moves[location]
        here = Substitution(program.problem.flags(location))
        values = [*move.values, *((later(cell.var), cell.update) for cell in self._cells)]
        parts = [
            program.covered.get(location, TRUE),
            program.facts.get(location, TRUE),
            build.neg(program.watches.excused),
        ]
        parts += [build.iff(Flag(var), value) for var, value in values if isinstance(value, Formula)]
        step = space.bdd.true
        for part in parts:
            step = modest(step & space.encode(here(part)))
        ways = exclusive(move.target) or [(way, name) for name, way in replies(program.problem, location).items()]
        for way, target in ways:
            if target in program.moves:
                taken = step & space.encode(way)
                yield target, taken & space.consistent(taken)

    def _valuations(self, flags: Sequence[Var], body: Bdd, most: int) -> list[tuple[bool, ...]]:
        """All that the set has, or more than `most` of them."""
        found: list[tuple[tuple[bool, ...], Bdd]] = [((), body)] if body != self._space.bdd.false else []
        for flag in (self._space.test(Flag(var)) for var in flags):
            halves = (((*values, x), part & (flag if x else ~flag)) for values, part in found for x in (False, True))
            found = [half for half in halves if half[1] != self._space.bdd.false][: most + 1]
        return [values for values, _ in found]

    def graph(self, flags: tuple[Var, ...], most: int) -> Graph | None:
        def mode(location: str, values: Sequence[bool]) -> Mode:
            return Mode(location, tuple(var for var, value in zip(flags, values, strict=True) if value))

        both = [*flags, *(var.next for var in flags)]
        starts = [mode(self._program.problem.start, x) for x in self._valuations(flags, self._first, most)]
        edges: dict[Mode, list[Mode]] = {start: [] for start in starts}
        for (source, target), step in self._steps.items():
            for values in self._valuations(both, self._only(set(map(Flag, both)), step), most * most):
                one, other = mode(source, values[: len(flags)]), mode(target, values[len(flags) :])
                edges.setdefault(other, [])
                edges.setdefault(one, []).extend([other] * (one != other))
        return Graph(flags, starts, edges) if starts and len(edges) <= most else None
