"""On which steps a rank falls and rises."""

from __future__ import annotations

from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.product import Edge
from games.bdd import Bdd
from theories import build
from theories.protocol import Rank
from theories.syntax import Expr, Term, Var
from theories.walk import substitute, variables


class Pair(NamedTuple):
    good: Bdd
    bad: Bdd


class RankPairs:
    def __init__(self, abstraction: Abstraction) -> None:
        self._abstraction = abstraction
        self._variables: dict[Term, tuple[Var, ...]] = {}
        self._by_edge: dict[tuple[Rank, Edge], Pair] = {}
        self._by_move: dict[tuple[object, ...], Pair] = {}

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
                after = substitute(rank.term, following)
                falls = build.conj((build.le(after, before - rank.step), build.ge(before, 0)))
                rises = build.conj((build.gt(after, before), build.ge(after, 0)))
                self._by_move[key] = Pair(edge.move.encode(falls), edge.move.encode(rises))
            self._by_edge[rank, edge] = self._by_move[key]
        return self._by_edge[rank, edge]
