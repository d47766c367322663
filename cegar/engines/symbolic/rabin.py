"""Solving one side's Rabin game, SCC by SCC (after Piterman and Pnueli, 2006). It under-approximates.

The pairs are the parity condition's colours and the ranks. No real play has a rank fall for ever without rising, so
the player may count such plays as won.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import TypeAlias

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.predecessor import Predecessor, Step
from cegar.abstraction.product import Edge
from cegar.engines.symbolic.ranks import Pair, RankPairs
from cegar.engines.symbolic.subgame import Arc, Gain, Place, WonBlock, WonRing
from games.bdd import Bdd
from games.graph import components
from games.strategy import Colour, Measure
from theories.protocol import Rank

Game: TypeAlias = dict[int, Place]
Live: TypeAlias = list[tuple[Edge, Bdd]]
"""The steps of a game that stay in it without winning."""


class Rabin:
    def __init__(self, abstraction: Abstraction, predecessor: Predecessor, pairs: RankPairs) -> None:
        self.ranks: Sequence[Rank] = ()
        self.cut_short = False
        """Whether a greater depth would have tried more."""
        self._abstraction = abstraction
        self._manager = abstraction.manager
        self._predecessor = predecessor
        self._pairs = pairs
        self._ordered: dict[tuple[object, Bdd], Bdd] = {}

    def forget(self) -> None:
        self._ordered.clear()

    def win(self, game: Game, depth: int, gain: Gain, enough: Callable[[], bool] = lambda: False) -> None:
        """Add to the gain what the player wins with ranks nested at most `depth` deep. It is sound at every moment."""
        pending = [(game, list(game))]
        while pending:
            game, vertices = pending.pop()
            self._attract(game, vertices, gain)
            if enough():
                return
            rest, live = self._rest(game, vertices, gain)
            successors: dict[int, list[int]] = {vertex: [] for vertex in rest}
            for edge, _ in live:
                successors[edge.source].append(edge.target)
            parts = components(successors)
            if len(parts) > 1:
                pending += [(game, part) for part in reversed(parts)] if live else []
                continue
            for measures, cost in self._candidates(rest, live, depth):
                if block := self._block(rest, live, measures, depth - (cost or 0)):
                    gain.items.append(WonBlock(measures, block.items))
                    for vertex, region in block.regions.items():
                        grown = gain.regions.get(vertex, self._manager.false) | region
                        gain.regions[vertex] = self._manager.restrict(grown, game[vertex].care)
                    if cost is not None:
                        pending.append((game, parts[0]))
                    break

    def _step(self, vertex: int, arcs: Sequence[Arc], regions: dict[int, Bdd]) -> Step:
        false = self._manager.false
        wishes = (
            (edge, target | allowed & edge.move.after(regions[edge.target]))
            if allowed != false and edge.target in regions
            else (edge, target)
            for edge, target, allowed in arcs
        )
        return self._predecessor.step(vertex, tuple(wishes))

    def _saturate(self, game: Game, vertices: Sequence[int], update: Callable[[int], bool]) -> None:
        """Update the vertices until none changes."""
        sources: dict[int, dict[int, None]] = {vertex: {} for vertex in vertices}
        for vertex in vertices:
            for arc in game[vertex].arcs:
                if arc.edge.target in sources and arc.allowed != self._manager.false:
                    sources[arc.edge.target][vertex] = None
        queue, queued = deque(sorted(vertices, reverse=True)), set(vertices)
        while queue:
            vertex = queue.popleft()
            queued.remove(vertex)
            if update(vertex):
                queue.extend(source for source in sources[vertex] if source not in queued)
                queued.update(sources[vertex])

    def _attract(self, game: Game, vertices: Sequence[int], gain: Gain) -> None:
        manager = self._manager

        def update(vertex: int) -> bool:
            care, domain, arcs = game[vertex]
            won = gain.regions.get(vertex, manager.false)
            if (missing := domain & ~won & care) == manager.false:
                return False
            step = self._step(vertex, arcs, gain.regions)
            if step.region & missing == manager.false:
                return False
            gain.regions[vertex] = manager.restrict(won | step.region, care)
            gain.items.append(WonRing(vertex, step.region, step.options))
            self._abstraction.meter.spend(missing.dag_size)
            return True

        self._saturate(game, vertices, update)

    def _rest(self, game: Game, vertices: Sequence[int], gain: Gain) -> tuple[Game, Live]:
        """The game on what these vertices have not won yet."""
        manager, false = self._manager, self._manager.false
        cares = {vertex: game[vertex].care & ~gain.regions.get(vertex, false) for vertex in vertices}
        domains = {
            vertex: manager.restrict(game[vertex].domain, care)
            for vertex, care in cares.items()
            if game[vertex].domain & care != false
        }
        rest: Game = {}
        live: Live = []
        for vertex, domain in domains.items():
            arcs = []
            for edge, target, allowed in game[vertex].arcs:
                if allowed != false:
                    target |= allowed & edge.move.after(gain.regions.get(edge.target, false))
                    staying = edge.guard & allowed & ~target & edge.move.after(domains.get(edge.target, false))
                    if self._possible(vertex, staying, domain & cares[vertex]):
                        live.append((edge, staying))
                    else:
                        allowed = false
                arcs.append(Arc(edge, target, allowed))
            self._abstraction.meter.spend(10 + 5 * len(arcs) + cares[vertex].dag_size)
            rest[vertex] = Place(cares[vertex], domain, tuple(arcs))
        return rest, live

    def _possible(self, vertex: int, steps: Bdd, cells: Bdd) -> bool:
        if steps == self._manager.false:
            return False
        key = scope, _ = self._abstraction.scopes[vertex], steps & self._abstraction.vertices[vertex].playable
        if key not in self._ordered:
            self._ordered[key] = self._abstraction.lemmas.ordered(key[1], scope)
            self._abstraction.meter.spend(15 + self._ordered[key].dag_size)
        self._abstraction.meter.spend(5)
        return self._ordered[key] & cells != self._manager.false

    def _occurs(self, game: Game, live: Live, steps: Callable[[Edge], Bdd]) -> bool:
        return any(
            self._possible(edge.source, wanted & staying, game[edge.source].domain & game[edge.source].care)
            for edge, staying in live
            if edge.source in game and (wanted := steps(edge)) != self._manager.false
        )

    def _candidates(self, game: Game, live: Live, depth: int) -> Iterator[tuple[tuple[Measure, ...], int | None]]:
        """The measures to try for a block, each with the depth that it costs.

        Measures that no live step is bad for lose the player nothing. They cost None: nothing else needs trying.
        """
        parity = self._predecessor.player.parity
        colours = sorted({edge.colour for edge, _ in live}, reverse=True)
        if own := [colour for colour in colours if colour % 2 == parity]:
            below = next((colour for colour in colours if colour < own[0] and colour % 2 != parity), -1)
            yield (Colour(min(colour for colour in own if colour > below)),), None if own[0] == colours[0] else 0
            if own[0] == colours[0]:
                return
        if not live or not self.ranks:
            return
        if depth < 0:
            self.cut_short = True
            return
        moving = [rank for rank in self.ranks if self._occurs(game, live, partial(self._pairs.good, rank))]
        free = [rank for rank in moving if not self._occurs(game, live, partial(self._pairs.bad, rank))]
        if free:
            yield tuple(free), None
        elif depth == 0:
            self.cut_short |= bool(moving)
        else:
            yield from (((rank,), 1) for rank in moving)

    def _pair(self, measures: Sequence[Measure], edge: Edge) -> Pair:
        manager = self._manager
        good = bad = manager.false
        for measure in measures:
            if isinstance(measure, Rank):
                falls, rises = self._pairs.pair(measure, edge)
                good, bad = good | falls, bad | rises
            elif edge.colour >= measure.least:
                own = edge.colour % 2 == self._predecessor.player.parity
                good, bad = (manager.true, bad) if own else (good, manager.true)
        return Pair(good, bad)

    def _block(self, game: Game, live: Live, measures: tuple[Measure, ...], depth: int) -> Gain | None:
        """The greatest region from which the player wins by taking good steps again and again, and no bad one."""
        manager, false = self._manager, self._manager.false
        pairs = {edge: self._pair(measures, edge) for edge, _ in live}
        spared = {
            vertex: place._replace(
                arcs=tuple(
                    a._replace(allowed=a.allowed & ~pairs[a.edge].bad) if a.edge in pairs else a for a in place.arcs
                )
            )
            for vertex, place in game.items()
        }
        hoped = {vertex: place.domain for vertex, place in game.items()}

        def shrink(vertex: int, region: Bdd) -> bool:
            care = game[vertex].care
            if hoped[vertex] & ~region & care == false:
                return False
            hoped[vertex] = manager.restrict(hoped[vertex] & region, care)
            if hoped[vertex] & care == false:
                del hoped[vertex]
            return True

        def progress(edge: Edge) -> Bdd:
            good, bad = pairs.get(edge, (false, false))
            return false if good == false else good & ~bad & edge.move.after(hoped.get(edge.target, false))

        while True:
            self._saturate(
                spared, list(hoped), lambda v: v in hoped and shrink(v, self._step(v, spared[v].arcs, hoped).region)
            )
            inner = {
                vertex: Place(
                    game[vertex].care,
                    region,
                    tuple(
                        Arc(edge, target | allowed & progress(edge), allowed & ~pairs[edge].good)
                        if edge in pairs
                        else Arc(edge, target, allowed)
                        for edge, target, allowed in spared[vertex].arcs
                    ),
                )
                for vertex, region in hoped.items()
            }
            if not inner or (isinstance(measures[0], Rank) and not self._occurs(inner, live, progress)):
                return None
            gain = Gain()
            self.win(inner, depth, gain)
            if not [vertex for vertex in inner if shrink(vertex, gain.regions.get(vertex, false))]:
                return gain
