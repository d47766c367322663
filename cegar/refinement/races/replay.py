"""A walk of the environment's, gone through again with its own moves, so that it becomes part of a counterstrategy."""

from __future__ import annotations

from collections.abc import Sequence

from cegar.abstraction.predecessor import Step
from cegar.fixpoints.subgame import Gain, WonBlock, WonRing
from cegar.refinement.races.front import Piece
from cegar.refinement.races.walk import SECONDS, Stride, making_headway
from cegar.refinement.stalemate import Stalemate
from games.bdd import Bdd
from games.strategy import Player
from theories import build
from theories.protocol import Rank
from theories.syntax import Formula, Term
from theories.walk import substitute, variables


def replayed(stalemate: Stalemate, history: Sequence[Sequence[Stride]]) -> Gain:
    """What the environment really wins of the walk's pieces, where the facts hold. It need not be over predicates."""
    replay = _Replay(stalemate)
    for strides in history:
        by_terms: dict[frozenset[Term], list[Stride]] = {}
        for stride in strides:
            by_terms.setdefault(frozenset(stride.ray.advancing if stride.ray else ()), []).append(stride)
        for own in by_terms.values():
            replay.take(own)
    replay.reach_start()
    return replay.gain


class _Replay:
    def __init__(self, stalemate: Stalemate) -> None:
        self.gain = Gain(dict(stalemate.won[Player.ENVIRONMENT]))
        self._abstraction = stalemate.abstraction
        self._atoms = stalemate.abstraction.atoms
        self._side = stalemate.sides[Player.ENVIRONMENT]
        self._bridge = stalemate.bridge.limited(SECONDS)
        self._facts = stalemate.facts.formula

    def take(self, strides: Sequence[Stride]) -> None:
        """Single steps, or rays along the same terms. Rays may lead into each other, and so fail together."""
        while True:
            steps = {x.vertex: self._step(x.vertex, strides) for x in strides}
            valid = [x for x in strides if self._is_forced(x.vertex, x.piece, steps[x.vertex].region)]
            if len(valid) == len(strides) or not any(x.ray for x in valid):
                break
            strides = valid
        rings: list[WonRing | WonBlock] = []
        for vertex in dict.fromkeys(x.vertex for x in valid):
            region = self._atoms.disj(self._atoms.encode(self._held(x.piece)) for x in valid if x.vertex == vertex)
            self.gain.regions[vertex] = self._atoms.disj([self._won(vertex), region])
            rings.append(WonRing(vertex, region, steps[vertex].options))
        ranks = _ranks(valid)
        self.gain.items += [WonBlock(ranks, rings)] if ranks else rings

    def reach_start(self) -> None:
        step = self._step(0, ())
        self.gain.regions[0] = self._won(0) | step.region
        self.gain.items.append(WonRing(0, step.region, step.options))

    def _won(self, vertex: int) -> Bdd:
        return self.gain.regions.get(vertex, self._atoms.false)

    def _held(self, piece: Piece) -> Formula:
        return build.conj((piece.formula, self._facts))

    def _step(self, vertex: int, strides: Sequence[Stride]) -> Step:
        falls = [rank.events(rank.term, _later(rank.term))[0] for rank in _ranks(strides)]
        wishes = []
        for edge in self._abstraction.vertices[vertex].edges:
            ahead = (making_headway(self._held(x.piece), x.ray) for x in strides if x.ray and x.vertex == edge.target)
            nearer = edge.move.encode(build.conj((build.disj(ahead), build.disj(falls))))
            wishes.append((edge, edge.move.after(self._won(edge.target)) | nearer))
        return self._side.unrounded(vertex, tuple(wishes))

    def _is_forced(self, vertex: int, piece: Piece, forced: Bdd) -> bool:
        care = self._abstraction.care[vertex]
        missed = self._atoms.within(~forced & ~self._won(vertex), care)
        self._abstraction.meter.spend(1000 + 15 * missed.dag_size)
        return self._bridge.sat(build.conj((self._held(piece), *map(self._atoms.decode, (care, missed))))) is None


def _later(term: Term) -> Term:
    return substitute(term, {var: build.expr(var.next) for var in variables(term)})


def _ranks(strides: Sequence[Stride]) -> tuple[Rank, ...]:
    """For each advancing term, its distance from where the rays began."""
    rays = [stride.ray for stride in strides if stride.ray]
    return tuple(
        Rank(term - min(x.start[term].value for x in rays), min(x.rates[term] for x in rays))
        for term in (rays[0].advancing if rays else ())
    )
