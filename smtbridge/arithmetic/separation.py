"""Keeping integers and reals out of each other's constraints (Weispfenning 1999).

Solvers branch for ever where an unbounded integer meets an unbounded real. So each such real is written as an integer
plus a fraction in [0, 1). A sum of fractions has few whole parts, and cases over those leave constraints that have
either integers alone, or fractions alone.
"""

from __future__ import annotations

import math
from collections.abc import Collection, Iterable, Mapping
from typing import Any

from theories import build
from theories.syntax import Atom, Floor, Formula, Ite, Node, Sort, Term, Value, Var, combine, exact, is_integral
from theories.walk import postorder, rebuild

_MOST_CASES = 64
"""Beyond it, the whole part of a sum of fractions is left to the solver, as a floor that is at least bounded."""


def entangled(formulas: Iterable[Formula]) -> set[Node]:
    """The real leaves that meet an integer or stand under a floor, and those that meet one of these."""
    neighbours: dict[Node | None, list[Node | None]] = {None: []}
    for node in postorder(*formulas):
        group: list[Node | None]
        if isinstance(node, Atom | Floor):
            group = [None if is_integral(leaf) else leaf for leaf, _ in node.term.parts]
            group += [None] if isinstance(node, Floor) else []
        elif isinstance(node, Ite) and not node.integral:
            group = [node, *(None if is_integral(x) else x for x, _ in node.then.parts + node.otherwise.parts)]
        else:
            continue
        for member in group[1:]:
            neighbours.setdefault(member, []).append(group[0])
            neighbours.setdefault(group[0], []).append(member)
    found: list[Node | None] = [None]
    for member in found:
        found += neighbours.pop(member, ())
    return {leaf for leaf in found if leaf is not None}


class Separation:
    """Rewrites formulas whose `entangled` leaves are among `reals`.

    With the `definitions`, which restrict no old variable, a rewritten formula holds just where the formula does.
    """

    def __init__(self, reals: Collection[Node]) -> None:
        self.reals = reals
        self.definitions: list[Formula] = []
        self._halves: dict[Node, tuple[Var, Var]] = {}
        self._fractions: set[Node] = set()
        self._images: dict[Node, Any] = {}

    def __call__(self, formula: Formula) -> Formula:
        images = self._images
        for node in postorder(formula, known=images):
            if node in self.reals:
                images[node] = self._split(node)
            elif isinstance(node, Atom):
                images[node] = self._below_zero(images[node.term] - node.bound, node.strict)
            elif isinstance(node, Floor):
                dividend, divisor = build.as_quotient(images[node.term])
                integers, fractions = self._apart(dividend)
                images[node] = build.floor((integers + _whole(fractions)) / divisor)
            else:
                images[node] = rebuild(node, images)
        result: Formula = images[formula]
        return result

    def variables(self, var: Var) -> tuple[Var, ...]:
        """Those of the rewritten formulas that make up a variable."""
        return self._halves.get(var, (var,))

    def value(self, var: Var, model: Mapping[Var, Value]) -> Value:
        return exact(sum(model[half] for half in self._halves[var])) if var in self._halves else model[var]

    def _split(self, leaf: Node) -> Term:
        name = str(len(self._halves))
        whole, fraction = self._halves[leaf] = Var(name, Sort.INT, "#whole"), Var(name, Sort.REAL, "#fraction")
        self._fractions.add(fraction)
        total = build.term(whole) + build.term(fraction)
        self.definitions += [build.ge(build.term(fraction), 0), build.lt(build.term(fraction), 1)]
        if isinstance(leaf, Ite):
            arms = (total - self._images[arm] for arm in (leaf.then, leaf.otherwise))
            equal = (build.conj((self._below_zero(arm, False), self._below_zero(-arm, False))) for arm in arms)
            self.definitions.append(build.branch(self._images[leaf.condition], *equal))
        return total

    def _below_zero(self, term: Term, strict: bool) -> Formula:
        """For an integer `n`, `n + f < 0` is `n + floor(f) < 0`, and `n + f <= 0` is `n <= floor(-f)`."""
        if not any(leaf in self._fractions for leaf, _ in term.parts):
            return (build.lt if strict else build.le)(term, 0)
        integers, fractions = self._apart(build.as_quotient(term)[0])
        low, high = _range(-fractions)
        if high - low > _MOST_CASES:
            return build.lt(integers + _whole(fractions), 0) if strict else build.le(integers, _whole(-fractions))
        compare = build.lt if strict else build.le
        return build.disj(build.conj((build.le(integers, k), compare(fractions, -k))) for k in range(low - 1, high + 1))

    def _apart(self, term: Term) -> tuple[Term, Term]:
        """A term with whole coefficients, as a sum of integers and a sum of fractions."""
        fractions = Term(tuple(part for part in term.parts if part[0] in self._fractions), 0)
        return term - fractions, fractions


def _range(fractions: Term) -> tuple[int, int]:
    """Bounds on a sum of fractions."""
    factors = [factor for _, factor in fractions.parts]
    return math.floor(sum(k for k in factors if k < 0)), math.ceil(sum(k for k in factors if k > 0))


def _whole(fractions: Term) -> Term:
    """The floor of a sum of fractions, as a count of the whole numbers that it reaches."""
    low, high = _range(fractions)
    if high - low > _MOST_CASES:
        return build.floor(fractions)
    one, zero = build.const(1), build.const(0)
    return combine([(build.ite(build.ge(fractions, k), one, zero), 1) for k in range(low + 1, max(high, 1))], low)
