"""Linear arithmetic over exact rationals, mixed with integers. Test points follow Ferrante and Rackoff (1975)."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction
from itertools import combinations, pairwise

from theories import build
from theories.lia import Lia, linearise
from theories.protocol import Bound, Interval, Rank
from theories.syntax import Atom, Formula, Number, Sort, Term, Var, exact


class Lra:
    """Terms over integers alone go to `Lia`. A term with a real in it is never rounded."""

    name = "lra"
    sorts = frozenset({Sort.INT, Sort.REAL})

    def __init__(self) -> None:
        self._integers = Lia()

    def normalise(self, atom: Atom) -> Formula:
        return self._integers.normalise(atom) if atom.term.integral else atom

    def intervals(self, thresholds: Sequence[Atom]) -> list[Interval]:
        if thresholds and thresholds[0].term.integral:
            return self._integers.intervals(thresholds)
        lows = [None, *(Bound(atom.bound, not atom.strict) for atom in thresholds)]
        highs = [*(Bound(atom.bound, atom.strict) for atom in thresholds), None]
        return [Interval(low, high) for low, high in zip(lows, highs, strict=True)]

    def test_points(self, var: Var, atoms: Sequence[Atom]) -> list[Term]:
        """Complete unless a real variable stands under a floor. Then the points between whole numbers are guesses."""
        if var.sort is Sort.INT:
            return self._integers.test_points(var, atoms)
        crossings: dict[Term, None] = {}
        rounded = False
        for atom in atoms:
            line, slack = linearise(var, atom.term)
            rounded |= slack > 0
            if slope := line.coefficient(var):
                crossings[build.term(var) - (line - atom.bound) / slope] = None
        parallel: dict[Term, list[Term]] = {}
        for point in sorted(crossings, key=lambda point: point.constant):
            parallel.setdefault(point - point.constant, []).append(point)
        points = list(crossings)
        for family in parallel.values():
            points += [family[0] - 1, family[-1] + 1, *((low + high) / 2 for low, high in pairwise(family))]
        for one, other in combinations(parallel.values(), 2):
            points += [(left + right) / 2 for left in one for right in other]
        points = points or [build.const(0)]
        if rounded:
            points += [build.floor(point) + offset for point in points for offset in (0, Fraction(1, 2))]
        return list(dict.fromkeys(points))

    def few_values(self, thresholds: Sequence[Atom], limit: int) -> list[Number]:
        if thresholds and thresholds[0].term.integral:
            return self._integers.few_values(thresholds, limit)
        return [low.bound for low, high in pairwise(thresholds) if low.bound == high.bound][:limit]

    def ranks(self, thresholds: Sequence[Atom], step: Number) -> list[Rank]:
        term = thresholds[0].term
        if term.integral:
            return self._integers.ranks(thresholds, step)
        return [Rank(term - thresholds[0].bound, step), Rank(-term + thresholds[-1].bound, step)]

    def step(self, constants: Sequence[Number], attempt: int) -> Number:
        sizes = sorted({0, 1, *(max(constant, -constant) for constant in constants)})
        return exact(Fraction(min(high - low for low, high in pairwise(sizes)), 2 * 8**attempt))

    def residues(self, term: Term, strides: Sequence[Number]) -> list[Formula]:
        whole = term.integral and all(stride.denominator == 1 for stride in strides)
        return self._integers.residues(term, strides) if whole else []
