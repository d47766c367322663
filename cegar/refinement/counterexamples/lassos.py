"""Lassos of the abstract opponent's strategy.

A loop is built around a guess that is suspect: a term moves towards a threshold, yet never gets there. From such a step
the play goes by shortest routes through all that the opponent needs in order to win (its colour, and a rise of every
rank that has fallen), and round again until a cell repeats.
"""

from __future__ import annotations

import random
from collections.abc import Callable, Iterator, Sequence
from functools import partial

from cegar.abstraction.product import Edge
from cegar.refinement.counterexamples.opponent import Cycles, Goal, Opponent, Steps
from cegar.refinement.counterexamples.plays import Counterexample
from cegar.refinement.counterexamples.sampling import Cell, Sample, Sampler
from games.bdd import Bdd
from smtbridge import Deadline, Session
from theories import build
from theories.protocol import Rank
from theories.syntax import Formula

_TOURS = 4
_LARGEST_SHOWN = 200
"""The size of a set of cells past which the solver is shown only a random part of it."""


class Lassos:
    def __init__(self, opponent: Opponent, session: Session, deadline: Deadline, chance: random.Random) -> None:
        self._opponent = opponent
        self._sampler = Sampler(opponent, session)
        self._chance = chance
        self._enforce = deadline.enforce
        self._stalemate = opponent.stalemate
        self._abstraction = opponent.stalemate.abstraction
        self._manager = self._abstraction.manager
        self._cycles = sorted(opponent.cycles, key=lambda cycles: (len(cycles.steps), chance.random()))
        self._seeds: dict[object, Bdd] = {}
        self._rings: dict[object, list[dict[int, Bdd]]] = {}

    def loops(self, suspect: Rank, *, rising: bool) -> Iterator[list[Sample]]:
        """Loops on which the suspect falls unnoticed. It may also rise on them only if `rising`."""
        opponent = self._opponent
        falls, rises = partial(self._unnoticed, suspect), partial(opponent.pairs.bad, suspect)
        for cycles in self._cycles:
            self._enforce()
            if any(opponent.meeting(cycles.steps, falls)):
                for part in [cycles] if rising else opponent.narrowed(cycles, rises):
                    yield from self._through(part, falls)

    def any_loops(self) -> Iterator[list[Sample]]:
        for cycles in self._chance.sample(self._cycles, len(self._cycles)):
            yield from self._through(cycles, partial(self._coloured, cycles.colour))

    def _through(self, cycles: Cycles, seed: Goal) -> Iterator[list[Sample]]:
        """One loop for each different way to take a seed step, the plainest first."""
        ways: dict[Bdd, list[Edge]] = {}
        for edge in self._opponent.meeting(cycles.steps, seed):
            ways.setdefault(seed(edge), []).append(edge)
        for way in sorted(ways, key=lambda way: (len(self._manager.support(way)), self._chance.random())):
            edge = min(ways[way], key=lambda e: (e.source != e.target, e.colour < cycles.colour, self._chance.random()))
            first = self._anywhere(edge, cycles.steps[edge], way)
            if first and (loop := self._close(first, cycles)):
                yield loop

    def _unnoticed(self, suspect: Rank, edge: Edge) -> Bdd:
        """The steps in which the suspect falls, and its term stays between the same two thresholds."""
        abstraction, falls = self._abstraction, self._opponent.pairs.good(suspect, edge)
        if falls == self._manager.false:
            return falls
        thresholds = abstraction.scopes[edge.target].thresholds.get(build.primitive(suspect.term)[0], ())
        if (key := (falls, thresholds, edge.move)) not in self._seeds:
            stays = (abstraction.atoms.bit(atom).equiv(edge.move.image(atom)) for atom in thresholds)
            self._seeds[key] = falls & self._manager.conj(stays)
        return self._seeds[key]

    def _coloured(self, colour: int, edge: Edge) -> Bdd:
        return self._manager.true if edge.colour == colour else self._manager.false

    def _anywhere(self, edge: Edge, steps: Bdd, goal: Bdd) -> Sample | None:
        abstraction, manager = self._abstraction, self._manager
        focus = self._stalemate.focus[edge.source]
        if focus.dag_size <= _LARGEST_SHOWN:
            return self._sampler.sample(edge, focus, steps, goal)
        cells = focus & abstraction.cells(steps & goal, edge.source)
        for _ in range(3 if cells != manager.false else 0):
            path = manager.path(cells, self._chance)
            cube = manager.conj(manager.variables[x] if value else ~manager.variables[x] for x, value in path.items())
            if sample := self._sampler.sample(edge, cube, steps, goal):
                return sample
        return None

    def _close(self, first: Sample, cycles: Cycles) -> list[Sample]:
        """Tours from the first step's edge back to it, until two start in the same cell. Empty if none do."""
        false = self._manager.false

        def home(edge: Edge) -> Bdd:
            return first.goal if edge is first.edge else false

        play: list[Sample] = []
        starts: dict[Cell, int] = {}
        tour = [first]
        for _ in range(_TOURS):
            starts[tour[0].source] = len(play)
            while owed := self._owed(tour, cycles):
                if not (route := self._route(tour[-1].target, cycles.steps, *owed)):
                    return []
                tour += route
            play += tour
            if play[-1].target in starts:
                return play[starts[play[-1].target] :]
            if not (route := self._route(play[-1].target, cycles.steps, (first.edge, first.goal), home)):
                return []
            play, tour = play + route[:-1], route[-1:]
            if tour[0].source in starts:
                return play[starts[tour[0].source] :]
        return []

    def _owed(self, tour: Sequence[Sample], cycles: Cycles) -> tuple[object, Goal] | None:
        """A kind of step that the tour needs and lacks, with a name for it."""
        pairs = self._opponent.pairs

        def met(goal: Goal) -> bool:
            return any(self._sampler.holds(goal(sample.edge), sample.witness) for sample in tour)

        if not met(coloured := partial(self._coloured, cycles.colour)):
            return cycles.colour, coloured
        for rank in self._stalemate.offer.offered:
            if met(partial(pairs.good, rank)) and not met(rises := partial(pairs.bad, rank)):
                return rank, rises
        return None

    def _route(self, cell: Cell, steps: Steps, name: object, goal: Goal) -> list[Sample]:
        """A shortest abstract path from the cell whose last step is in the goal. Empty if there is none."""
        if last := self._take(cell, steps, goal, keep=True):
            return [last]
        rings = self._rings.setdefault((tuple(steps.items()), name), [])
        distance = self._distance(lambda ring: self._inside(cell, ring), rings, steps, goal)
        route = self._descend(cell, rings[:distance], steps) if distance else []
        last = self._take(route[-1].target, steps, goal, keep=True) if route else None
        return [*route, last] if last else []

    def _descend(self, cell: Cell, rings: Sequence[dict[int, Bdd]], steps: Steps) -> list[Sample]:
        route: list[Sample] = []
        for ring in reversed(rings):
            if not (sample := self._take(route[-1].target if route else cell, steps, self._into(ring))):
                return []
            route.append(sample)
        return route

    def _into(self, ring: dict[int, Bdd]) -> Goal:
        return lambda edge: edge.move.after(ring.get(edge.target, self._manager.false))

    def _inside(self, cell: Cell, ring: dict[int, Bdd]) -> bool:
        return cell.cube & ring.get(cell.vertex, self._manager.false) != self._manager.false

    def _take(self, cell: Cell, steps: Steps, goal: Goal, *, keep: bool = False) -> Sample | None:
        """One step from the cell. It stays in the goal when made symbolic only if asked to keep it."""
        edges = [edge for edge in self._abstraction.vertices[cell.vertex].edges if edge in steps]
        self._chance.shuffle(edges)
        for edge in sorted(edges, key=lambda edge: (edge.source != edge.target, _unrest(edge))):
            possible = self._opponent.possible(edge, steps[edge] & goal(edge) & cell.cube)
            if possible and (sample := self._sampler.sample(edge, cell.cube, steps[edge], goal(edge))):
                return sample if keep else sample._replace(goal=self._manager.true)
        return None

    def _distance(
        self, reached: Callable[[dict[int, Bdd]], bool], rings: list[dict[int, Bdd]], steps: Steps, goal: Goal
    ) -> int | None:
        """The index of the first ring that is reached. Ring `k` has the cells at most `k` steps before a goal step."""
        index = 0
        while index < len(rings) or self._widen(rings, steps, goal):
            if reached(rings[index]):
                return index
            index += 1
        return None

    def _widen(self, rings: list[dict[int, Bdd]], steps: Steps, goal: Goal) -> bool:
        manager, focus = self._manager, self._stalemate.focus
        last, earlier = rings[-1] if rings else {}, rings[-2] if len(rings) > 1 else {}
        aim = self._into({v: cells for v, cells in last.items() if cells != earlier.get(v)}) if rings else goal
        ring = dict(last)
        for edge, own in steps.items():
            if (wanted := own & aim(edge)) != manager.false:
                self._enforce()
                known, cells = ring.get(edge.source, manager.false), self._abstraction.cells(wanted, edge.source)
                if cells & ~known & focus[edge.source] != manager.false:
                    ring[edge.source] = manager.restrict(known | cells, focus[edge.source])
        if ring == last:
            return False
        rings.append(ring)
        return True

    def counterexample(self, loop: Sequence[Sample]) -> Counterexample:
        """The loop, entered anywhere in its first cell."""
        return Counterexample(build.truth(True), (), tuple(map(self._sampler.step, loop)))

    def from_the_start(self, loop: Sequence[Sample]) -> Counterexample | None:
        """The loop with a shortest stem from the initial states, unless the search loses its way."""
        abstraction, manager, steps = self._abstraction, self._manager, self._opponent.steps
        initial: Formula = abstraction.problem.initial
        start = Cell(0, abstraction.cells(abstraction.initial, 0) & self._stalemate.focus[0])
        rings: list[dict[int, Bdd]] = [{}]
        for sample in loop:
            rings[0][sample.source.vertex] = rings[0].get(sample.source.vertex, manager.false) | sample.source.cube
        distance = self._distance(lambda ring: self._inside(start, ring), rings, steps, self._into({}))
        if distance is None:
            return None
        stem = self._descend(start, rings[:distance], steps)
        entered = stem[-1].target if stem else start
        entries = [
            k for k, sample in enumerate(loop) if self._inside(entered, {sample.source.vertex: sample.source.cube})
        ]
        if not entries or len(stem) < distance:
            return None
        rotated = [*loop[entries[0] :], *loop[: entries[0]]]
        return Counterexample(initial, tuple(map(self._sampler.step, stem)), tuple(map(self._sampler.step, rotated)))


def _unrest(edge: Edge) -> int:
    """How many numbers the edge always changes."""
    kept = ({value for _, value in cases} >= {build.term(var.tagged(""))} for var, cases in edge.move.numbers.items())
    return sum(not own for own in kept)
