"""Constructors of terms and formulas. Each keeps meaning exactly, over integers and reals alike."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction

from theories.syntax import (
    FALSE,
    TRUE,
    And,
    Atom,
    Branch,
    Expr,
    Flag,
    Floor,
    Formula,
    Ite,
    Leaf,
    Not,
    Number,
    Or,
    Sort,
    Term,
    Value,
    Var,
    exact,
    is_integral,
)


def const(number: Number) -> Term:
    return Term((), exact(number))


def term(leaf: Leaf) -> Term:
    return Term(((leaf, 1),), 0)


def expr(var: Var) -> Expr:
    """The variable as a formula or a term, by its sort."""
    return Flag(var) if var.sort is Sort.BOOL else term(var)


def truth(value: bool) -> Formula:
    return TRUE if value else FALSE


def literal(value: Value) -> Expr:
    return truth(value) if isinstance(value, bool) else const(value)


def literals(values: Mapping[Var, Value]) -> dict[Var, Expr]:
    """The substitution that puts the values in."""
    return {var: literal(value) for var, value in values.items()}


def floor(value: Term) -> Term:
    """Round down. Whole multiples of integer leaves move out, so that `floor(x/2 + 1)` is `floor(x/2) + 1`."""
    whole = tuple((leaf, k // 1) for leaf, k in value.parts if is_integral(leaf) and k // 1)
    outside = Term(whole, value.constant // 1)
    inside = value - outside
    return outside + term(Floor(inside)) if inside.parts else outside


def div(value: Term, divisor: int) -> Term:
    """Euclidean division by a non-zero constant."""
    return floor(value / abs(divisor)) * (1 if divisor > 0 else -1)


def mod(value: Term, divisor: int) -> Term:
    """The Euclidean remainder, which is never negative."""
    return value - div(value, divisor) * divisor


def as_quotient(value: Term) -> tuple[Term, int]:
    """The term as a dividend with integer coefficients, and a positive divisor."""
    divisor = math.lcm(value.constant.denominator, *(k.denominator for _, k in value.parts))
    return value * divisor, divisor


def divides(divisor: int, value: Term) -> Formula:
    return le(mod(value, divisor), 0)


def solve_for(var: Var, zero: Term) -> Term:
    """A term of the variable's sort that is the solution of `zero = 0` wherever there is one."""
    solution = term(var) - zero / zero.coefficient(var)
    return floor(solution) if var.sort is Sort.INT else solution


def ite(condition: Formula, then: Term, otherwise: Term) -> Term:
    if condition is TRUE or then is otherwise:
        return then
    if condition is FALSE:
        return otherwise
    return term(Ite(condition, then, otherwise, then.integral and otherwise.integral))


def absolute(value: Term) -> Term:
    return ite(ge(value, 0), value, -value)


def primitive(value: Term) -> tuple[Term, Number]:
    """Split the non-constant part of a term into `(t, k)`, where it is `k * t` and `t` is fit for an `Atom`."""
    parts = value.parts
    first = parts[0][1]
    if first in (1, -1) and all([type(k) is int for _, k in parts]):  # noqa: C419 - a list is quicker for so few
        return Term(parts if first == 1 else tuple([(x, -k) for x, k in parts]), 0), first
    numerator = math.gcd(*(k.numerator for _, k in parts)) * (1 if parts[0][1] > 0 else -1)
    denominator = math.lcm(*(k.denominator for _, k in parts))
    if denominator == 1:
        return Term(parts if numerator == 1 else tuple((x, k // numerator) for x, k in parts), 0), numerator
    scale = Fraction(numerator, denominator)
    return Term(tuple((x, exact(k / scale)) for x, k in parts), 0), scale


def _below_zero(value: Term, strict: bool) -> Formula:
    if not value.parts:
        return truth(value.constant < 0 if strict else value.constant <= 0)
    base, scale = primitive(value)
    bound = -value.constant * scale if scale in (1, -1) else exact(Fraction(-value.constant) / scale)
    return Atom(base, bound, strict) if scale > 0 else Not(Atom(base, bound, not strict))


def le(left: Term, right: Term | Number) -> Formula:
    return _below_zero(left - right, False)


def lt(left: Term, right: Term | Number) -> Formula:
    return _below_zero(left - right, True)


def ge(left: Term, right: Term | Number) -> Formula:
    return neg(lt(left, right))


def gt(left: Term, right: Term | Number) -> Formula:
    return neg(le(left, right))


def eq(left: Term, right: Term | Number) -> Formula:
    """Equality, as the conjunction of two atoms; `theories.walk.equations` finds it again."""
    difference = left - right
    if difference.parts and difference.parts[0][1] < 0:
        difference = -difference
    return conj((le(difference, 0), ge(difference, 0)))


def same(left: Expr, right: Expr) -> Formula:
    """Equality of two terms, or equivalence of two formulas."""
    if isinstance(left, Term) and isinstance(right, Term):
        return eq(left, right)
    if isinstance(left, Formula) and isinstance(right, Formula):
        return iff(left, right)
    raise TypeError(f"cannot compare {left} with {right}")


def equalities(values: Iterable[tuple[Var, Expr]]) -> Formula:
    """That each variable equals its value."""
    return conj(same(expr(var), value) for var, value in values)


def neg(operand: Formula) -> Formula:
    if isinstance(operand, Not):
        return operand.operand
    if operand is TRUE or operand is FALSE:
        return truth(operand is FALSE)
    return Not(operand)


def _junction(kind: type[And] | type[Or], unit: Formula, zero: Formula, operands: Iterable[Formula]) -> Formula:
    flat: dict[Formula, None] = {}
    for operand in operands:
        if isinstance(operand, kind):
            flat.update(dict.fromkeys(operand.operands))
        elif operand is zero:
            return zero
        elif operand is not unit:
            flat[operand] = None
    if len(flat) < 2:
        return next(iter(flat), unit)
    for operand in flat:
        if type(operand) is Not and operand.operand in flat:
            return zero
    return kind(tuple(flat))


def conj(operands: Iterable[Formula]) -> Formula:
    return _junction(And, TRUE, FALSE, operands)


def disj(operands: Iterable[Formula]) -> Formula:
    return _junction(Or, FALSE, TRUE, operands)


def implies(premise: Formula, conclusion: Formula) -> Formula:
    return disj((neg(premise), conclusion))


def iff(left: Formula, right: Formula) -> Formula:
    return TRUE if left is right else branch(left, right, neg(right))


def branch(condition: Formula, then: Formula, otherwise: Formula) -> Formula:
    if condition is TRUE or then is otherwise:
        return then
    if condition is FALSE:
        return otherwise
    if then is TRUE:
        return disj((condition, otherwise))
    if then is FALSE:
        return conj((neg(condition), otherwise))
    if otherwise is TRUE:
        return implies(condition, then)
    if otherwise is FALSE:
        return conj((condition, then))
    return Branch(condition, then, otherwise)


def choose(condition: Formula, then: Expr, otherwise: Expr) -> Expr:
    """A conditional between two terms, or between two formulas."""
    if isinstance(then, Term) and isinstance(otherwise, Term):
        return ite(condition, then, otherwise)
    if isinstance(then, Formula) and isinstance(otherwise, Formula):
        return branch(condition, then, otherwise)
    raise TypeError(f"cannot choose between {then} and {otherwise}")
