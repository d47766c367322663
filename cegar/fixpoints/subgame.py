"""The games that the Rabin solver nests, the steps taken in them, and the record of how their regions were won."""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import NamedTuple, TypeAlias

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.predecessor import Option, Predecessor, Step
from cegar.abstraction.product import Edge
from games.bdd import Bdd
from games.strategy import Measure, Player


class Arc(NamedTuple):
    edge: Edge
    target: Bdd
    """The steps along the edge that win outright."""
    allowed: Bdd
    """The steps that the player may take on the way."""


class Place(NamedTuple):
    """One vertex's part of a subgame."""

    care: Bdd
    """The invariant, less what enclosing games have won. Outside it, regions are arbitrary."""
    domain: Bdd
    """The cells that are worth winning."""
    arcs: tuple[Arc, ...]


Game: TypeAlias = dict[int, Place]
Live: TypeAlias = list[tuple[Edge, Bdd]]
"""The steps of a game that stay in it without winning. Over-approximate."""


class WonRing(NamedTuple):
    vertex: int
    region: Bdd
    options: tuple[Option, ...]


class WonBlock(NamedTuple):
    measures: tuple[Measure, ...]
    items: list[WonRing | WonBlock]


@dataclass
class Gain:
    regions: dict[int, Bdd] = field(default_factory=dict)
    items: list[WonRing | WonBlock] = field(default_factory=list)


class Subgames:
    """One player's attractors in subgames, and what these leave."""

    def __init__(self, abstraction: Abstraction, predecessor: Predecessor) -> None:
        self._abstraction = abstraction
        self._manager = abstraction.manager
        self._predecessor = predecessor
        self._ordered: dict[tuple[object, Bdd], Bdd] = {}

    def forget(self) -> None:
        self._ordered.clear()

    def step(self, vertex: int, arcs: Sequence[Arc], regions: Mapping[int, Bdd]) -> Step:
        """The player's predecessor of the targets, and of the regions by allowed steps."""
        false = self._manager.false
        wishes = (
            (edge, target | allowed & edge.move.after(regions[edge.target]))
            if edge.target in regions and allowed != false
            else (edge, target)
            for edge, target, allowed in arcs
        )
        return self._predecessor.step(vertex, tuple(wishes))

    def saturate(self, game: Game, vertices: Sequence[int], update: Callable[[int], bool], most: int = 0) -> bool:
        """Update the vertices until none changes, or else one has changed `most` times. Returns which it was."""
        sources: dict[int, dict[int, None]] = {vertex: {} for vertex in vertices}
        for vertex in vertices:
            for arc in game[vertex].arcs:
                if arc.edge.target in sources and arc.allowed != self._manager.false:
                    sources[arc.edge.target][vertex] = None
        queue, queued = deque(sorted(vertices, reverse=True)), set(vertices)
        changes = dict.fromkeys(vertices, 0)
        while queue:
            vertex = queue.popleft()
            queued.remove(vertex)
            if update(vertex):
                changes[vertex] += 1
                if changes[vertex] == most:
                    return False
                queue.extend(source for source in sources[vertex] if source not in queued)
                queued.update(sources[vertex])
        return True

    def attract(self, game: Game, vertices: Sequence[int], gain: Gain, most: int = 0) -> bool:
        """Add rings to the gain, as `saturate` goes."""
        manager = self._manager

        def update(vertex: int) -> bool:
            care, domain, arcs = game[vertex]
            won = gain.regions.get(vertex, manager.false)
            if (missing := domain & ~won & care) == manager.false:
                return False
            step = self.step(vertex, arcs, gain.regions)
            if step.region & missing == manager.false:
                return False
            gain.regions[vertex] = self._abstraction.atoms.within(won | step.region, care)
            gain.items.append(WonRing(vertex, step.region, step.options))
            self._abstraction.meter.spend(missing.dag_size)
            return True

        return self.saturate(game, vertices, update, most)

    def rest(self, game: Game, vertices: Sequence[int], gain: Gain) -> tuple[Game, Live]:
        """The game on what these vertices have not won yet."""
        manager, false = self._manager, self._manager.false
        idle = false if self._predecessor.player is Player.CONTROLLER else manager.true
        cares = {vertex: game[vertex].care & ~gain.regions.get(vertex, false) for vertex in vertices}
        domains = {
            vertex: self._abstraction.atoms.within(game[vertex].domain, care)
            for vertex, care in cares.items()
            if game[vertex].domain & care != false
        }
        rest: Game = {}
        live: Live = []
        for vertex, domain in domains.items():
            arcs, cells = [], domain & cares[vertex] & self._abstraction.vertices[vertex].playable
            for edge, target, allowed in game[vertex].arcs:
                if allowed != false:
                    target |= allowed & edge.move.after(gain.regions.get(edge.target, false))
                    staying = allowed & ~target & edge.move.after(domains.get(edge.target, false))
                    if (staying := self._in_order(vertex, edge.guard & staying) & cells) != false:
                        live.append((edge, staying))
                    else:
                        allowed = false
                if target != idle or (allowed != false and idle == false):
                    arcs.append(Arc(edge, target, allowed))
            self._abstraction.meter.spend(10 + 8 * len(game[vertex].arcs) + cells.dag_size)
            rest[vertex] = Place(cares[vertex], domain, tuple(arcs))
        return rest, live

    def occurs(self, live: Live, steps: Callable[[Edge], Bdd]) -> bool:
        """Whether some live step may be among the given ones."""
        self._abstraction.meter.spend(len(live))
        for edge, staying in live:
            if (wanted := steps(edge)) != self._manager.false:
                self._abstraction.meter.spend(10)
                if self._in_order(edge.source, wanted) & staying != self._manager.false:
                    return True
        return False

    def _in_order(self, vertex: int, steps: Bdd) -> Bdd:
        key = scope, _ = self._abstraction.scopes[vertex], steps
        if key not in self._ordered:
            self._ordered[key] = self._abstraction.lemmas.ordered(steps, scope)
            self._abstraction.meter.spend(15 + self._ordered[key].dag_size)
        return self._ordered[key]
