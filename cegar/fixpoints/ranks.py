"""The ranks on offer, and on which steps each falls and rises."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import Label, by_term
from cegar.abstraction.product import Edge
from cegar.options import Options
from games.bdd import Bdd
from theories import build
from theories.protocol import Rank
from theories.syntax import Atom, Expr, Number, Term, Var
from theories.walk import substitute, variables

_CROWD = 16


class Pair(NamedTuple):
    good: Bdd
    bad: Bdd


class Ranks:
    def __init__(self, abstraction: Abstraction, options: Options) -> None:
        self.offered: list[Rank] = []
        self._crowded: dict[Term, tuple[Atom, Atom]] = {}
        """The terms with very many thresholds, each with its outermost."""
        self._numbers = {var: index for index, var in enumerate(abstraction.problem.state)}
        self._options = options
        self._step: Number = 1
        self._abstraction = abstraction
        self._variables: dict[Term, tuple[Var, ...]] = {}
        self._by_edge: dict[tuple[Rank, Edge], Pair] = {}
        self._by_move: dict[tuple[object, ...], Pair] = {}

    def refresh(self, effort: int) -> None:
        """Offer the learnt ranks, and the eager ones of the present predicates."""
        abstraction = self._abstraction
        self._step = abstraction.theory.step([atom.bound for atom in abstraction.written], effort)
        self._crowded = {
            x: (own[0], own[-1]) for x, own in by_term(abstraction.predicates).items() if len(own) >= _CROWD
        }
        learnt = () if self._options.only_safety else abstraction.ranks
        self.offered = list(dict.fromkeys([*learnt, *self._eager(abstraction.predicates)]))

    @property
    def outdated(self) -> bool:
        """Whether ranks were learnt since the last `refresh`."""
        return not self._options.only_safety and not set(self.offered).issuperset(self._abstraction.ranks)

    def towards(self, regions: Iterable[Bdd]) -> list[Rank]:
        """Ranks for the distance to the regions' bounds."""
        return self._eager(self._bounds(regions))

    def within(self, guards: Iterable[Bdd]) -> list[Rank]:
        """Ranks for the distance to the guards' own few bounds, on terms that have very many elsewhere."""
        if not self._crowded:
            return []
        near = (
            own for x, own in by_term(self._bounds(guards)).items() if x in self._crowded and len(own) < _CROWD // 2
        )
        return self._eager(atom for own in near for atom in own)

    def _bounds(self, bodies: Iterable[Bdd]) -> list[Label]:
        """Of a crowded term, not the ends of its range: a rank towards those has to be refuted one bound at a time."""
        labels = dict.fromkeys(label for body in bodies for label in self._abstraction.atoms.support(body))
        return [x for x in labels if not (isinstance(x, Atom) and x in self._crowded.get(x.term, ()))]

    def _eager(self, labels: Iterable[Label]) -> list[Rank]:
        if self._options.lazy or self._options.only_safety:
            return []
        placed = by_term(sorted(labels, key=self._abstraction.atoms.place.__getitem__)).values()
        groups = sorted(placed, key=lambda own: max(map(self._declared, self._abstraction.atoms.variables(own[0]))))
        return [rank for own in groups for rank in self._abstraction.theory.ranks(own, self._step)]

    def _declared(self, var: Var) -> int:
        """People list a chain of variables along its length, whereas the BDD order may have it either way."""
        return self._numbers.get(var, 0)

    def good(self, rank: Rank, edge: Edge) -> Bdd:
        return self.pair(rank, edge).good

    def bad(self, rank: Rank, edge: Edge) -> Bdd:
        return self.pair(rank, edge).bad

    def pair(self, rank: Rank, edge: Edge) -> Pair:
        """Exact on the edge's steps."""
        if (rank, edge) not in self._by_edge:
            if rank.term not in self._variables:
                self._variables[rank.term] = variables(rank.term)
            own = self._variables[rank.term]
            located = any(var.tag == "@" for var in own)
            ends = [self._abstraction.vertices[end].location if located else "" for end in (edge.source, edge.target)]
            effect = [edge.move.numbers.get(var.next) or edge.move.flags.get(var.next) for var in own]
            key = rank, edge.move.effect.domains, *ends, *effect
            if key not in self._by_move:
                self._abstraction.meter.spend(300)
                before = substitute(rank.term, {var: build.truth(var.name == ends[0]) for var in own if var.tag == "@"})
                following: dict[Var, Expr] = {
                    var: build.truth(var.name == ends[1]) if var.tag == "@" else build.expr(var.next) for var in own
                }
                falls, rises = rank.events(before, substitute(rank.term, following))
                self._by_move[key] = Pair(edge.move.encode(falls), edge.move.encode(rises))
            self._by_edge[rank, edge] = self._by_move[key]
        return self._by_edge[rank, edge]
