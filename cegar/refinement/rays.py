"""Polyhedra, and the faces that one sweeps out when it moves on at a constant rate."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from fractions import Fraction
from itertools import product
from typing import NamedTuple, TypeAlias

from theories import build
from theories.protocol import Bound
from theories.syntax import Formula, Number, Term, Var, exact

Polyhedron: TypeAlias = Mapping[Term, Bound]
"""An upper bound for each term."""


class Lattice(NamedTuple):
    """The values that differ from `offset` by a multiple of `grain`; all values if that is 0."""

    grain: int
    offset: Number

    def holds(self, term: Term) -> Formula:
        return build.divides(self.grain, term - self.offset)

    def tightened(self, bound: Bound) -> Bound:
        if not self.grain:
            return bound
        steps = Fraction(bound.value - self.offset) / self.grain
        return Bound(self.offset + self.grain * (math.ceil(steps) - 1 if bound.strict else math.floor(steps)), False)


def lattice(term: Term, known: Mapping[Var, Lattice]) -> Lattice:
    """The values that the term can take, given those of some variables."""
    if not term.integral:
        return Lattice(0, 0)
    own = [(known.get(x, Lattice(1, 0)) if isinstance(x, Var) else Lattice(1, 0), int(k)) for x, k in term.parts]
    return Lattice(math.gcd(*(x.grain * k for x, k in own)), sum([x.offset * k for x, k in own], start=0))


def below(term: Term, bound: Bound) -> Formula:
    return (build.lt if bound.strict else build.le)(term, bound.value)


def bounds(polyhedron: Polyhedron) -> list[Formula]:
    return [below(term, bound) for term, bound in polyhedron.items()]


class Ray(NamedTuple):
    """A polyhedron whose bounds each move by their own rate in every step."""

    start: Polyhedron
    rates: Mapping[Term, Number]

    @property
    def advancing(self) -> list[Term]:
        return [term for term, rate in self.rates.items() if rate > 0]

    def after(self, steps: Term) -> Formula:
        return build.conj(below(x - steps * self.rates[x], bound) for x, bound in self.start.items())

    def hull(self, steps: int | None, known: Mapping[Var, Lattice], *, inner: bool) -> Polyhedron:
        """What it sweeps in so many steps, or for ever."""
        ends = [
            (term, Bound(bound.value + max(self.rates[term], 0) * (steps or 0), bound.strict))
            for term, bound in self.start.items()
            if self.rates[term] <= 0 or steps is not None
        ]
        hull: dict[Term, Bound] = {}
        for term, bound in (*ends, *self._faces(known, inner)):
            bound = lattice(term, known).tightened(bound)
            hull[term] = min(hull.get(term, bound), bound, key=lambda x: (x.value, not x.strict))
        return hull

    def _faces(self, known: Mapping[Var, Lattice], inner: bool) -> Iterator[tuple[Term, Bound]]:
        """A bound that advances and one that recedes sweep out a staircase, with a line through its corners.

        The inner line leaves the teeth out, and the outer one fills the gaps between them. Where either bound moves
        by its term's grain, there are no gaps.
        """
        for (ahead, gain), (behind, loss) in product(self.rates.items(), repeat=2):
            if gain > 0 > loss and (line := ahead * -loss + behind * gain).parts:
                first, second = self.start[ahead], self.start[behind]
                gapless = gain == lattice(ahead, known).grain or -loss == lattice(behind, known).grain
                value = first.value * -loss + second.value * gain + (0 if gapless or not inner else gain * loss)
                factor = max(scale := build.primitive(line)[1], -scale)
                yield line / factor, Bound(exact(Fraction(value) / factor), first.strict or second.strict)


def through(earlier: Polyhedron, later: Polyhedron) -> Ray | None:
    """The ray that goes on from two polyhedra of one shape. None if it wins no ground, or would fill gaps in a term."""
    rates = {term: later[term].value - bound.value for term, bound in earlier.items()}
    if max(rates.values(), default=0) <= 0:
        return None
    windows = (term for term, rate in rates.items() if rate > 0 > rates.get(-term, 0))
    if any(earlier[term].value + term.integral < -later[-term].value for term in windows):
        return None
    return Ray(earlier, rates)
