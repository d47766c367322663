"""Ranks for a resource that several units share: when it cannot serve them all, only their total is sure to fall."""

from __future__ import annotations

from collections.abc import Iterator
from fractions import Fraction

from cegar.abstraction.atoms import by_term
from cegar.abstraction.moves import HELPER
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from games.strategy import Player
from theories import build
from theories.protocol import Rank
from theories.syntax import Number, Var, combine, exact
from theories.walk import evaluate

_TRIED = 3
_RESETS = 3
"""Each unit that can be reset doubles the cases of the total."""


def of_units(stalemate: Stalemate, surely: bool) -> Iterator[Lesson]:
    """Units are levels with the same bounds, or the same steps but for a factor."""
    abstraction = stalemate.abstraction
    written, groups = by_term(abstraction.written), dict[object, dict[Var, Number]]()
    moves = dict.fromkeys(e.move for vertex in abstraction.vertices for e in abstraction.product.contested(vertex))
    reset: set[Var] = set()
    for var in abstraction.problem.state:
        if bounds := written.get(build.term(var)):
            values = [
                value
                for move in moves
                for _, value in move.numbers[var.next]
                if value is not build.term(var.tagged(HELPER))
            ]
            shifts = sorted({value.constant for value in values if value.coefficient(var) == 1})
            reset |= {var for value in values if value.coefficient(var) != 1}
            if shifts:
                groups.setdefault(tuple(atom.position for atom in bounds), {})[var] = 1
            if len(shifts) > 1:
                weight = exact(1 / Fraction(shifts[-1] - shifts[0]))
                groups.setdefault((var.sort, len(shifts)), {})[var] = weight
    step = abstraction.theory.step([atom.bound for atom in abstraction.written], 0)
    ranks: list[Rank] = []
    for weights in (own for own in groups.values() if len(own) > 1 and len(reset.intersection(own)) <= _RESETS):
        total = build.primitive(combine((build.term(var), weight) for var, weight in weights.items()))[0]
        ends = ({var: written[build.term(var)][end].bound for var in weights} for end in (0, -1))
        low, high = (evaluate(total, values) for values in ends)
        ranks += [Rank(total - low, step), Rank(-total + high, step)]
    ranks = [rank for rank in ranks if not surely or _always_falls(stalemate, rank)]
    yield Lesson("these are totals over units that may share a resource", ranks=ranks)


def _always_falls(stalemate: Stalemate, rank: Rank) -> bool:
    """Whether the environment can make it fall in all undecided cells of some vertex that plays come back to."""
    abstraction, lost = stalemate.abstraction, stalemate.won[Player.ENVIRONMENT]
    false, side = abstraction.manager.false, stalemate.sides[Player.ENVIRONMENT]
    entered = {edge.target for vertex in abstraction.vertices for edge in vertex.edges}
    for vertex in [index for index, focus in enumerate(stalemate.focus) if index in entered and focus != false][
        :_TRIED
    ]:
        edges = abstraction.vertices[vertex].edges
        wishes = ((x, stalemate.offer.good(rank, x) | x.move.after(lost.get(x.target, false))) for x in edges)
        if stalemate.focus[vertex] & ~side.step(vertex, tuple(wishes)).region == false:
            return True
    return False
