"""Linear dependencies among terms, and what interval arithmetic concludes from them."""

from __future__ import annotations

import math
from bisect import bisect_left, bisect_right
from collections.abc import Iterable, Sequence
from fractions import Fraction
from typing import TypeAlias

from theories import build
from theories.protocol import Interval
from theories.syntax import Number, Term, combine, exact

End: TypeAlias = tuple[Number, int] | None
"""An end of an interval, as a value and a multiple of an infinitesimal. None is infinite."""
Span: TypeAlias = tuple[End, End]
ORIGIN: Span = (0, 0), (0, 0)


def dependency(terms: Sequence[Term]) -> list[Number] | None:
    """Factors that give the last term as a combination of the others, if these are independent and all are needed."""
    basis: list[tuple[Term, list[Number]]] = []
    for index, term in enumerate(terms):
        factors: list[Number] = [int(other == index) for other in range(len(terms))]
        for row, row_factors in basis:
            leaf, pivot = row.parts[0]
            if ratio := Fraction(term.coefficient(leaf), pivot):
                term -= row * ratio
                factors = [exact(own - ratio * other) for own, other in zip(factors, row_factors, strict=True)]
        if not term.parts:
            return [-factor for factor in factors[:-1]] if all(factors) else None
        basis.append((term, factors))
    return None


def direction(term: Term, axis: Term) -> Term:
    """The same for all terms that span one plane with the axis."""
    leaf, pivot = axis.parts[0]
    factor = term.coefficient(leaf)
    return build.primitive(combine(((term, pivot), (axis, -factor))))[0] if factor else term


class Planes:
    """The triples of terms that lie in one plane, among those added so far."""

    def __init__(self) -> None:
        self._terms: list[Term] = []
        self._known: dict[Term, tuple[dict[Term, list[Term]], list[frozenset[Term]]]] = {}
        self._compared: dict[Term, int] = {}

    def __contains__(self, term: Term) -> bool:
        return term in self._known

    def add(self, term: Term) -> None:
        self._terms.append(term)
        self._known[term] = {}, []

    def triples(self, term: Term) -> list[frozenset[Term]]:
        planes, triples = self._known[term]
        for other in self._terms[self._compared.get(term, 0) :]:
            if other is not term:
                plane = planes.setdefault(direction(other, term), [])
                triples += [frozenset((term, earlier, other)) for earlier in plane]
                plane.append(other)
        self._compared[term] = len(self._terms)
        return triples


def span(interval: Interval, factor: Number = 1) -> Span:
    """The interval times a non-zero factor."""
    low, high = interval if factor > 0 else (interval.high, interval.low)
    return low and (low.value * factor, int(low.strict)), high and (high.value * factor, -int(high.strict))


def on_one_scale(layers: Iterable[list[Span]]) -> list[list[Span]]:
    """The spans times a common denominator, since whole numbers are many times faster than fractions."""
    layers = list(layers)
    scale = math.lcm(*(end[0].denominator for layer in layers for ends in layer for end in ends if end))

    def scaled(end: End) -> End:
        return end and (end[0].numerator * (scale // end[0].denominator), end[1])

    return [[(scaled(low), scaled(high)) for low, high in layer] for layer in layers]


def add(one: Span, other: Span) -> Span:
    (low, high), (other_low, other_high) = one, other
    return (
        low and other_low and (low[0] + other_low[0], low[1] | other_low[1]),
        high and other_high and (high[0] + other_high[0], high[1] | other_high[1]),
    )


class Line:
    """The intervals of one term, for look-up."""

    def __init__(self, spans: Sequence[Span]) -> None:
        self._lows = [low for low, _ in spans[1:] if low]
        self._highs = [high for _, high in spans[:-1] if high]

    def touched(self, values: Span) -> tuple[int, int]:
        """The indices of the first and the last interval that may share a value with the span."""
        low, high = values
        return bisect_left(self._highs, low) if low else 0, bisect_right(self._lows, high) if high else len(self._lows)
