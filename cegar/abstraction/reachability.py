"""Abstract reachability. It over-approximates, so its result is an inductive invariant."""

from __future__ import annotations

from collections.abc import Sequence
from heapq import heappop, heappush
from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import Label, Twin
from cegar.abstraction.lemmas import Scope
from cegar.abstraction.moves import Move
from games.bdd import Bdd
from theories.syntax import Atom, Flag


class _Relation(NamedTuple):
    """The abstract steps of one move, between predicates and their twins. Predicates that stay have no twin."""

    steps: Bdd
    past: tuple[Label, ...]
    twins: dict[Label, Bdd]


class Reachability:
    """Valid until the abstraction's next `refresh`."""

    def __init__(self, abstraction: Abstraction) -> None:
        self._abstraction = abstraction
        self._relations: dict[tuple[Bdd, Move, Scope, Scope], _Relation] = {}
        self._linked: dict[tuple[Move, tuple[Atom | Flag, ...]], Bdd] = {}

    def reachable(self, within: Sequence[Bdd]) -> list[Bdd]:
        """For each vertex, the cells that plays reach without leaving the given ones. Settled vertices get none."""
        abstraction, manager = self._abstraction, self._abstraction.manager
        reached = [manager.false] * len(abstraction.vertices)
        if abstraction.vertices[0].settled:
            return reached
        reached[0] = abstraction.cells(abstraction.initial, 0) & within[0]
        fresh, queue = {0: reached[0]}, [0]
        while queue:
            source = heappop(queue)
            # The domain may bound variables that are dead here, and these must not pass for the target's.
            dead = manager.support(abstraction.vertices[source].domain) - abstraction.scopes[source].labels
            cells = manager.exists(manager.cube(dead), fresh.pop(source))
            for (target, move), guard in self._grouped(source).items():
                relation = self._relation(guard, move, source, target)
                image = manager.compose(manager.and_exists(relation.past, cells, relation.steps), relation.twins)
                new = image & within[target] & ~reached[target]
                abstraction.meter.spend(40 + len(manager.variables) // 4 + 2 * (image.dag_size + cells.dag_size))
                if new != manager.false:
                    reached[target] |= new
                    if target not in fresh:
                        heappush(queue, target)
                    fresh[target] = fresh.get(target, manager.false) | new
        return reached

    def _grouped(self, source: int) -> dict[tuple[int, Move], Bdd]:
        vertices, guards = self._abstraction.vertices, dict[tuple[int, Move], Bdd]()
        for edge in vertices[source].edges:
            if not vertices[edge.target].settled:
                known = guards.get((edge.target, edge.move), self._abstraction.manager.false)
                guards[edge.target, edge.move] = known | edge.guard & vertices[source].playable
        return guards

    def _links(self, move: Move, group: tuple[Atom | Flag, ...]) -> Bdd:
        """Each predicate's twin holds just if the predicate does after the move."""
        if (move, group) not in self._linked:
            abstraction = self._abstraction
            support = {label for own in group for label in abstraction.manager.support(move.image(own))}
            links = abstraction.lemmas.order(support)
            for label in reversed(group):
                links &= abstraction.atoms.bit(Twin(label)).equiv(move.image(label))
            abstraction.meter.spend(18 * len(group))
            self._linked[move, group] = links
        return self._linked[move, group]

    def _relation(self, guard: Bdd, move: Move, source: int, target: int) -> _Relation:
        abstraction, atoms = self._abstraction, self._abstraction.atoms
        key = _, _, before, after = guard, move, abstraction.scopes[source], abstraction.scopes[target]
        if key in self._relations:
            return self._relations[key]
        flags = sorted((label for label in after.labels if isinstance(label, Flag)), key=atoms.place.__getitem__)
        steps, twins, kept = guard, dict[Label, Bdd](), set[Label]()
        groups: list[Sequence[Atom | Flag]] = [*after.thresholds.values(), *([flag] for flag in flags)]
        for group in groups:
            if all(label in before.labels and move.image(label) == atoms.bit(label) for label in group):
                kept.update(group)
                continue
            joined = steps & self._links(move, tuple(group))
            abstraction.meter.spend(2 * len(group) + joined.dag_size)
            if joined.dag_size <= 4 * abstraction.lemmas.size_limit:
                steps = joined
                twins |= {Twin(label): atoms.bit(label) for label in group}
        past = tuple(before.labels - kept)
        self._relations[key] = _Relation(abstraction.cells(steps, source), past, twins)
        return self._relations[key]
