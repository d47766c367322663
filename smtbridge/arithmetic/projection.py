"""Model-based projection (Komuravelli, Gurfinkel and Chaki 2014), for any mix of integers, reals and floors.

Reals go first, by their nearest bound (Loos and Weispfenning 1993), then integers, by their nearest bound rounded
(Cooper 1972). A formula has finitely many projections, so collecting them eliminates a quantifier.
"""

from __future__ import annotations

import math
from collections.abc import Container, Mapping
from fractions import Fraction

from smtbridge.arithmetic.linear import Constraint, Implicant, ceiling, constraints, tightest
from theories import build
from theories.syntax import TRUE, Flag, Formula, Not, Number, Sort, Term, Value, Var, combine, exact
from theories.walk import evaluate


def project(formula: Formula, model: Mapping[Var, Value], kept: Container[Var], coarse: bool = False) -> list[Formula]:
    """Conjuncts over the kept variables that hold in the model. They under-approximate "for some other values".

    They are literals, unless `coarse` lets parts of the formula that have only kept variables stay whole.
    """
    implicant = Implicant(formula, model, kept, coarse)
    system = _System(implicant, kept)
    system.reduce()
    rows = tightest(constraints(row.formula() for row in system.rows))
    found = [
        *(other for other in implicant.others if not _drops(other, kept)),
        *(row.formula() for row in rows),
        *(build.le(term, build.floor(term)) for term in system.whole),
    ]
    return [conjunct for conjunct in dict.fromkeys(found) if conjunct is not TRUE]


def _drops(literal: Formula, kept: Container[Var]) -> bool:
    flag = literal.operand if isinstance(literal, Not) else literal
    return isinstance(flag, Flag) and flag.var not in kept


def _replace(term: Term, var: Var, shift: Term) -> Term:
    """The term with `var + shift` for the variable."""
    factor = term.coefficient(var)
    return combine(((term, 1), (shift, factor))) if factor else term


class _System:
    """Constraints, and terms that must be whole numbers. Every step keeps all of them true in the model."""

    def __init__(self, implicant: Implicant, kept: Container[Var]) -> None:
        self.rows = implicant.rows
        self.whole: list[Term] = []
        self._values = implicant.values
        leaves = (leaf for row in self.rows for leaf, _ in row.term.parts)
        self._bound = dict.fromkeys(leaf for leaf in leaves if isinstance(leaf, Var) and leaf not in kept)

    def reduce(self) -> None:
        for sort in (Sort.REAL, Sort.INT):
            todo = [var for var in self._bound if var.sort is sort]
            # Those that an equation defines go first: that needs no choice by the model.
            for var in [var for var in todo if not self._eliminate(var, only_defined=True)]:
                self._eliminate(var, only_defined=False)

    def _value(self, term: Term) -> Number:
        return evaluate(term, self._values)

    def _eliminate(self, var: Var, only_defined: bool) -> bool:
        lows, highs = self._bounds(var)
        closed = {high.term for high in highs if not high.strict}
        solutions = [low.term for low in lows if not low.strict and low.term in closed]
        exactly = [solution for solution in solutions if var.sort is Sort.REAL or solution.integral]
        if only_defined and not exactly:
            return False
        if solutions:
            solution = (exactly or solutions)[0]
            if not exactly:
                self.whole.append(solution)
            self._substitute(var, solution)
        elif not lows or not highs:
            self._forget(var)
            if var.sort is Sort.INT:
                self._substitute(var, build.const(self._values[var] % self._period(var)))
        else:
            sign = 1 if self._cost(lows) <= self._cost(highs) else -1
            near, far = ([Constraint(b.term * sign, b.strict) for b in side] for side in (lows, highs)[::sign])
            if var.sort is Sort.REAL:
                self._resolve(var, near, far)
            else:
                self._substitute(var, self._least_integer(near, self._values[var] * sign, self._period(var)) * sign)
        return True

    def _bounds(self, var: Var) -> tuple[list[Constraint], list[Constraint]]:
        """The terms that bound it from below and from above, each with its strictness."""
        lows: list[Constraint] = []
        highs: list[Constraint] = []
        for row in self.rows:
            if factor := row.term.coefficient(var):
                (highs if factor > 0 else lows).append(Constraint(build.term(var) - row.term / factor, row.strict))
        return lows, highs

    def _cost(self, side: list[Constraint]) -> int:
        """How many different projections a choice among these bounds can give, with a surcharge for rounding."""
        cases = sum(math.lcm(*(k.denominator for _, k in self._open_part(bound.term).parts)) for bound in side)
        return cases + sum(not bound.term.integral for bound in side)

    def _open_part(self, term: Term) -> Term:
        return Term(tuple(part for part in term.parts if part[0] in self._bound), 0)

    def _period(self, var: Var) -> int:
        return math.lcm(*(term.coefficient(var).denominator for term in self.whole))

    def _forget(self, var: Var) -> None:
        self.rows = [row for row in self.rows if not row.term.coefficient(var)]

    def _substitute(self, var: Var, value: Term) -> None:
        shift = value - build.term(var)
        rows = (Constraint(_replace(row.term, var, shift), row.strict) for row in self.rows)
        self.rows = [row for row in rows if row.term.parts]
        whole = (_replace(term, var, shift) for term in self.whole)
        self.whole = [term for term in whole if not term.integral]

    def _resolve(self, var: Var, lows: list[Constraint], highs: list[Constraint]) -> None:
        """Compare the greatest lower bound of a real with all its other bounds."""
        best = max(lows, key=lambda low: (self._value(low.term), low.strict))
        self._forget(var)
        self.rows += [Constraint(low.term - best.term, low.strict and not best.strict) for low in lows]
        self.rows += [Constraint(best.term - high.term, high.strict or best.strict) for high in highs]

    def _least_integer(self, lows: list[Constraint], value: Number, period: int) -> Term:
        """A term for the least integer above the bounds that is congruent to the value."""

        def least(low: Constraint) -> int:
            at = self._value(low.term)
            return math.floor(at) + 1 if low.strict else math.ceil(at)

        best = max(lows, key=least)
        # No floor may close over a variable that is still to go, so the model fixes that part's fraction.
        inner = self._open_part(best.term)
        inner -= exact(Fraction(self._value(inner)) % 1)
        if not inner.integral:
            self.whole.append(inner)
        rest = best.term - inner
        return inner + (build.floor(rest) + 1 if best.strict else ceiling(rest)) + (value - least(best)) % period
