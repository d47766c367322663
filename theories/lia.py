"""Linear arithmetic over unbounded integers. Test points follow Cooper (1972), with floors for divisibility."""

from __future__ import annotations

import math
from collections.abc import Sequence
from fractions import Fraction
from itertools import pairwise

from theories import build
from theories.protocol import Bound, Interval, Rank
from theories.syntax import Atom, Floor, Formula, Number, Sort, Term, Var
from theories.walk import map_atoms, postorder, variables

_LARGEST_MODULUS = 200


class Lia:
    name = "lia"
    sorts = frozenset({Sort.INT})

    def normalise(self, atom: Atom) -> Formula:
        bound = atom.greatest_integer
        leaf = atom.term.parts[0][0]
        if len(atom.term.parts) == 1 and isinstance(leaf, Floor):
            unrounded = build.lt(leaf.term, bound + 1)
            return map_atoms(unrounded, lambda inner: self.normalise(inner) if inner.term.integral else inner)
        return Atom(atom.term, bound, False)

    def intervals(self, thresholds: Sequence[Atom]) -> list[Interval]:
        lows = [None, *(Bound(atom.bound + 1, False) for atom in thresholds)]
        highs = [*(Bound(atom.bound, False) for atom in thresholds), None]
        return [Interval(low, high) for low, high in zip(lows, highs, strict=True)]

    def test_points(self, var: Var, atoms: Sequence[Atom]) -> list[Term]:
        period = math.lcm(*(_period(var, atom.term) for atom in atoms))
        points: dict[Term, None] = {}
        for atom in atoms:
            line, slack = linearise(var, atom.term)
            if slope := line.coefficient(var):
                crossing = build.term(var) - (line - atom.bound) / slope
                reach = math.ceil(abs(Fraction(slack) / slope)) + period
                last = -build.floor(-crossing) - 1 if atom.strict == (slope > 0) else build.floor(crossing)
                points.update(dict.fromkeys(last + offset for offset in range(1 - reach, reach + 1)))
        return list(points) or [build.const(value) for value in range(period)]

    def few_values(self, thresholds: Sequence[Atom], limit: int) -> list[Number]:
        values: list[Number] = []
        spans = [(int(low.bound) + 1, int(high.bound) + 1) for low, high in pairwise(thresholds)]
        for start, stop in sorted(spans, key=lambda span: span[1] - span[0]):
            if len(values) + stop - start <= limit:
                values.extend(range(start, stop))
        return sorted(values)

    def ranks(self, thresholds: Sequence[Atom], step: Number) -> list[Rank]:
        term = thresholds[0].term
        return [Rank(term - thresholds[0].bound - 1, 1), Rank(-term + thresholds[-1].bound, 1)]

    def step(self, constants: Sequence[Number], attempt: int) -> Number:
        return 1

    def residues(self, term: Term, strides: Sequence[Number]) -> list[Formula]:
        modulus = math.gcd(*map(int, strides))
        if not 1 < modulus <= _LARGEST_MODULUS:
            return []
        return [build.le(build.mod(term, modulus), rest) for rest in range(modulus - 1)]


def linearise(var: Var, term: Term) -> tuple[Term, Number]:
    """The term without the floors around the variable, and a bound on how far that is from its value."""
    line = build.const(term.constant)
    slack: Number = 0
    for leaf, factor in term.parts:
        if isinstance(leaf, Floor) and var in variables(leaf):
            inner, inner_slack = linearise(var, leaf.term)
            line += inner * factor
            slack += max(factor, -factor) * (inner_slack + 1)
        else:
            line += build.term(leaf) * factor
    return line, slack


def _period(var: Var, term: Term) -> int:
    """A shift of the variable under which every floor in the term moves by a whole number."""
    slopes = (linearise(var, node.term)[0].coefficient(var) for node in postorder(term) if isinstance(node, Floor))
    return math.lcm(*(slope.denominator for slope in slopes))
