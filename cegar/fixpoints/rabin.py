"""Solving one side's Rabin game, SCC by SCC (after Piterman and Pnueli, 2006). It under-approximates.

The pairs are the parity condition's colours and the ranks. No real play has a rank fall for ever without rising, so
the player may count such plays as won.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from functools import partial
from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.predecessor import Predecessor
from cegar.abstraction.product import Edge
from cegar.fixpoints.ranks import Pair, Ranks
from cegar.fixpoints.subgame import Arc, Gain, Game, Live, Place, Subgames, WonBlock
from games.bdd import Bdd
from games.graph import components
from games.strategy import Colour, Measure
from theories.protocol import Rank

NO_RANKS = -1
"""As a depth. At depth 0 only ranks that nothing makes rise are used, and each other rank costs 1."""
_SLOW = 400_000
"""After this much work on ranks that have won nothing yet, the exact way is tried."""
_WALK = 5
"""After this many rings at one vertex, an attractor is taken to be walking along thresholds."""


class _Candidate(NamedTuple):
    measures: tuple[Measure, ...]
    depth: int
    """What is left for the inside of the block."""
    dominant: bool = False
    """No live step is bad for it, so it loses the player nothing, and nothing else needs trying."""
    patience: int = 0
    """If not 0, it is dropped once it has lost ground at one vertex this often."""


class Rabin:
    def __init__(self, abstraction: Abstraction, predecessor: Predecessor, ranks: Ranks) -> None:
        self.cut_short = False
        """Whether a greater depth would have tried more."""
        self.exact: Callable[[Game], Gain | None] = lambda _: None
        """Another way to win all of a subgame. It is asked outside the blocks of ranks, if those are slow or fail."""
        self.subgames = Subgames(abstraction, predecessor)
        self._manager = abstraction.manager
        self._meter = abstraction.meter
        self._within = abstraction.atoms.within
        self._parity = predecessor.player.parity
        self._ranks = ranks
        self._outermost = NO_RANKS

    def solve(self, game: Game, depth: int, gain: Gain, enough: Callable[[], bool]) -> None:
        """Add to the gain what the player wins with ranks nested at most `depth` deep. It is sound at every moment."""
        self._outermost, self.cut_short = depth, False
        self._win(game, depth, gain, enough)

    def _win(self, game: Game, depth: int, gain: Gain, enough: Callable[[], bool] = lambda: False) -> None:
        pending = [(list(game), _WALK)]
        while pending:
            vertices, patience = pending.pop()
            saturated = self.subgames.attract(game, vertices, gain, patience)
            if enough():
                return
            rest, live = self.subgames.rest(game, vertices, gain)
            successors: dict[int, list[int]] = {vertex: [] for vertex in rest}
            for edge, _ in live:
                successors[edge.source].append(edge.target)
            parts = components(successors)
            if len(parts) != 1:
                pending += [(part, patience) for part in reversed(parts) if live or not saturated]
                continue
            began, outside = self._meter.spent, saturated and bool(live) and depth == self._outermost > 0
            for candidate in self._candidates(live, gain, depth) if saturated else self._leaps(live, gain):
                slow = self._meter.spent > began + _SLOW and not any(isinstance(x, WonBlock) for x in gain.items)
                if outside and slow and self._add(game, gain, self.exact(rest)):
                    break
                won = self._add(game, gain, self._block(rest, live, candidate), candidate.measures)
                if won or candidate.dominant:
                    pending += [] if candidate.dominant else [(parts[0], patience)]
                    break
            else:
                pending += [] if saturated else [(parts[0], 8 * patience)]
                self._add(game, gain, self.exact(rest) if outside else None)

    def _add(self, game: Game, gain: Gain, more: Gain | None, measures: tuple[Measure, ...] = ()) -> bool:
        """Returns whether there was more."""
        if more:
            gain.items += [WonBlock(measures, more.items)] if measures else more.items
            for vertex, region in more.regions.items():
                grown = gain.regions.get(vertex, self._manager.false) | region
                gain.regions[vertex] = self._within(grown, game[vertex].care)
        return more is not None

    def _moving(self, ranks: Sequence[Rank], live: Live) -> list[Rank]:
        return [rank for rank in ranks if self.subgames.occurs(live, partial(self._ranks.good, rank))]

    def _leaps(self, live: Live, gain: Gain) -> Iterator[_Candidate]:
        """Ranks that measure the distance to what is won, which may take in one block what many rings would."""
        return (
            _Candidate((rank,), NO_RANKS, patience=_WALK) for rank in self._moving(self._towards_gain(live, gain), live)
        )

    def _towards_gain(self, live: Live, gain: Gain) -> list[Rank]:
        return self._ranks.towards(dict.fromkeys(gain.regions[e.target] for e, _ in live if e.target in gain.regions))

    def _candidates(self, live: Live, gain: Gain, depth: int) -> Iterator[_Candidate]:
        """Ranks come in turn, after the last that won something, and those that bound what is won come first."""
        colours = sorted({edge.colour for edge, _ in live}, reverse=True)
        if own := [colour for colour in colours if colour % 2 == self._parity]:
            below = next((colour for colour in colours if colour < own[0] and colour % 2 != self._parity), -1)
            yield _Candidate((Colour(min(colour for colour in own if colour > below)),), depth, own[0] == colours[0])
        if depth == NO_RANKS:
            self.cut_short |= bool(live and self._ranks.offered)
            return
        moving = self._moving(self._ranks.offered, live)
        if free := [rank for rank in moving if not self.subgames.occurs(live, partial(self._ranks.bad, rank))]:
            yield _Candidate(tuple(free), depth, True)
        elif depth == 0:
            self.cut_short |= bool(moving)
        else:
            last = next((item.measures[0] for item in reversed(gain.items) if isinstance(item, WonBlock)), None)
            first = moving.index(last) + 1 if last in moving else 0
            near = {rank.term.parts for rank in self._towards_gain(live, gain)}
            turn = sorted(
                moving[first:] + moving[:first], key=lambda x: x.term.parts not in near and len(x.term.parts) < 3
            )
            local = self._moving(self._ranks.within([edge.guard for edge, _ in live]), live)
            yield from (_Candidate((rank,), depth - 1) for rank in (*local, *turn))

    def _pair(self, measures: Sequence[Measure], edge: Edge) -> Pair:
        manager = self._manager
        good = bad = manager.false
        for measure in measures:
            if isinstance(measure, Rank):
                falls, rises = self._ranks.pair(measure, edge)
                good, bad = good | falls, bad | rises
            elif edge.colour >= measure.least:
                good, bad = (manager.true, bad) if edge.colour % 2 == self._parity else (good, manager.true)
        return Pair(good, bad)

    def _block(self, game: Game, live: Live, candidate: _Candidate) -> Gain | None:
        """The greatest region from which the player wins by taking good steps again and again, and no bad one."""
        false, subgames = self._manager.false, self.subgames
        pairs = {edge: self._pair(candidate.measures, edge) for edge, _ in live}
        spared = {
            vertex: place._replace(arcs=tuple(_without(arc, pairs.get(arc.edge)) for arc in place.arcs))
            for vertex, place in game.items()
        }
        hoped = {vertex: place.domain for vertex, place in game.items()}

        def shrink(vertex: int, region: Bdd) -> bool:
            care = game[vertex].care
            if hoped[vertex] & ~region & care == false:
                return False
            self._meter.spend(care.dag_size)
            hoped[vertex] = self._within(hoped[vertex] & region, care)
            if hoped[vertex] & care == false:
                del hoped[vertex]
            return True

        def stay(vertex: int) -> bool:
            return vertex in hoped and shrink(vertex, subgames.step(vertex, spared[vertex].arcs, hoped).region)

        def progress(edge: Edge) -> Bdd:
            good, bad = pairs[edge]
            if good == false or edge.source not in hoped:
                return false
            return good & ~bad & edge.move.after(hoped.get(edge.target, false))

        def rewarded(arc: Arc) -> Arc:
            edge, target, allowed = arc
            return Arc(edge, target | allowed & progress(edge), allowed & ~pairs[edge].good) if edge in pairs else arc

        while True:
            if not subgames.saturate(spared, list(hoped), stay, candidate.patience) or not hoped:
                return None
            ranked = isinstance(candidate.measures[0], Rank) and not candidate.dominant
            if ranked and not subgames.occurs(live, lambda edge: progress(edge) & hoped.get(edge.source, false)):
                return None
            inner = {
                v: Place(game[v].care, region, tuple(map(rewarded, spared[v].arcs))) for v, region in hoped.items()
            }
            gain = Gain()
            self._win(inner, candidate.depth, gain)
            if not [vertex for vertex in inner if shrink(vertex, gain.regions.get(vertex, false))]:
                return gain


def _without(arc: Arc, pair: Pair | None) -> Arc:
    return arc if pair is None else Arc(arc.edge, arc.target, arc.allowed & ~pair.bad)
