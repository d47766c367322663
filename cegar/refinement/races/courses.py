"""Where the pieces of a walk are heading."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from operator import itemgetter
from typing import NamedTuple

from cegar.refinement import rays
from cegar.refinement.races.front import Piece
from cegar.refinement.rays import Polyhedron, Ray
from theories import build
from theories.syntax import Formula, Term
from theories.walk import substitute, variables


class Course(NamedTuple):
    flags: Formula
    ray: Ray
    steps: int | None = None
    """How far it holds, if not for ever."""


class Stride(NamedTuple):
    """A piece that the walk has reached, by one step or along a ray."""

    vertex: int
    piece: Piece
    ray: Ray | None = None


def making_headway(hull: Formula, ray: Ray) -> Formula:
    """The steps into the hull that go back along the ray at its full rate."""
    following = {var: build.expr(var.next) for var in variables(hull, *ray.start)}
    falls = (build.le(substitute(term, following), term - ray.rates[term]) for term in ray.advancing)
    return build.conj((substitute(hull, following), *falls))


def between(earlier: Iterable[Piece], later: Iterable[Piece]) -> Iterator[Course]:
    """From a piece to the next one of its shape. Several of one shape are paired in their order."""
    before = _by_shape(earlier)
    for shape, own in _by_shape(later).items():
        if len(own) == len(before.get(shape, ())):
            terms = list(own[0])
            ordered = [sorted(x, key=itemgetter(*terms)) if terms else [] for x in (before[shape], own)]
            yield from (Course(shape[0], ray) for pair in zip(*ordered, strict=True) if (ray := rays.through(*pair)))


def _by_shape(pieces: Iterable[Piece]) -> dict[tuple[Formula, frozenset[Term]], list[Polyhedron]]:
    found: dict[tuple[Formula, frozenset[Term]], list[Polyhedron]] = {}
    for piece in pieces:
        found.setdefault((piece.flags, frozenset(piece.polyhedron)), []).append(piece.polyhedron)
    return found
