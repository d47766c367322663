"""A walk, gone through again with its player's own moves, so that it becomes part of a strategy."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence

from cegar.abstraction.predecessor import Step
from cegar.abstraction.product import Edge
from cegar.fixpoints.subgame import Gain, WonBlock, WonRing
from cegar.refinement.races.courses import Stride, making_headway
from cegar.refinement.races.front import Piece
from cegar.refinement.races.walk import SECONDS, Ground, Nearer
from games.bdd import Bdd
from games.strategy import Colour
from theories import build
from theories.protocol import Rank
from theories.syntax import Formula, Term
from theories.walk import substitute, variables


class Replay:
    """What the player really wins of a walk's pieces. Its regions need not be over predicates."""

    def __init__(
        self,
        ground: Ground,
        step: Callable[[int, Nearer], Step],
        won: Mapping[int, Bdd],
        within: Mapping[int, Bdd],
        waits: Mapping[Edge, Colour],
    ) -> None:
        """Only the states `within` matter. The player may take the edges of `waits` for ever, all at one vertex."""
        self.gain = Gain(dict(won))
        self._ground = ground
        self._atoms = ground.abstraction.atoms
        self._bridge = ground.bridge.limited(SECONDS)
        self._forced = step
        self._within = within
        self._waits = waits

    def follow(self, history: Sequence[Sequence[Stride]]) -> None:
        for strides in history:
            # Rays that were found together may need each other, in any order.
            pending, before = self._open(strides), len(strides) + 1
            while 0 < len(pending) < before:
                by_terms: dict[frozenset[Term], list[Stride]] = {}
                for stride in pending:
                    by_terms.setdefault(frozenset(stride.ray.advancing if stride.ray else ()), []).append(stride)
                failed = [stride for own in by_terms.values() for stride in self._take(own)]
                pending, before = self._open(failed), len(pending)

    def _open(self, strides: Sequence[Stride]) -> list[Stride]:
        return [x for x in strides if not self.holds(x.vertex, self._held(x.piece), self._atoms.false)]

    def widen(self, vertex: int) -> None:
        """Win all of a vertex that is one step away."""
        step = self._step(vertex, ())
        self.gain.regions[vertex] = self._won(vertex) | step.region
        self.gain.items.append(WonRing(vertex, step.region, step.options))

    def holds(self, vertex: int, states: Formula, region: Bdd) -> bool:
        """Whether those of the states that matter are won, or in the region."""
        care = self._within[vertex]
        missed = self._atoms.within(~region & ~self._won(vertex), care)
        self._ground.abstraction.meter.spend(1000 + 15 * missed.dag_size)
        return self._bridge.sat(build.conj((states, *map(self._atoms.decode, (care, missed))))) is None

    def _take(self, given: Sequence[Stride]) -> list[Stride]:
        """Single steps, or rays along the same terms, which may lead into each other. Returns those that fail."""
        strides = given
        while True:
            steps = {vertex: self._step(vertex, strides) for vertex in dict.fromkeys(x.vertex for x in strides)}
            valid = [x for x in strides if self.holds(x.vertex, self._held(x.piece), steps[x.vertex].region)]
            if len(valid) == len(strides):
                break
            strides = valid
        items: list[WonRing | WonBlock] = []
        for vertex, step in steps.items():
            region = self._region(vertex, valid)
            self.gain.regions[vertex] = self._atoms.disj([self._won(vertex), region])
            colours = [colour for edge, colour in self._waits.items() if edge.source == vertex]
            ring = WonRing(vertex, region, step.options)
            items.append(WonBlock((min(colours),), [ring]) if colours else ring)
        ranks = _ranks(valid)
        self.gain.items += [WonBlock(ranks, items)] if ranks else items
        return [stride for stride in given if stride not in valid]

    def _won(self, vertex: int) -> Bdd:
        return self.gain.regions.get(vertex, self._atoms.false)

    def _held(self, piece: Piece) -> Formula:
        return build.conj((piece.formula, self._ground.facts.formula))

    def _region(self, vertex: int, strides: Sequence[Stride]) -> Bdd:
        return self._atoms.disj(self._atoms.encode(self._held(x.piece)) for x in strides if x.vertex == vertex)

    def _step(self, vertex: int, strides: Sequence[Stride]) -> Step:
        events = [rank.events(rank.term, _later(rank.term)) for rank in _ranks(strides)]
        falls, rises = (build.disj(pair[index] for pair in events) for index in (0, 1))

        def nearer(edge: Edge) -> Bdd:
            ahead = (making_headway(self._held(x.piece), x.ray) for x in strides if x.ray and x.vertex == edge.target)
            steps = edge.move.after(self._won(edge.target)) | edge.move.encode(build.conj((build.disj(ahead), falls)))
            if edge in self._waits:
                steps |= edge.move.after(self._region(vertex, strides)) & ~edge.move.encode(rises)
            self._ground.abstraction.meter.spend(4 * steps.dag_size)
            return steps

        return self._forced(vertex, nearer)


def _later(term: Term) -> Term:
    return substitute(term, {var: build.expr(var.next) for var in variables(term)})


def _ranks(strides: Sequence[Stride]) -> tuple[Rank, ...]:
    """For each advancing term, its distance from where the rays began."""
    rays = [stride.ray for stride in strides if stride.ray]
    return tuple(
        Rank(term - min(x.start[term].value for x in rays), min(x.rates[term] for x in rays))
        for term in (rays[0].advancing if rays else ())
    )
