"""Sort-checked arithmetic and logic, under the SMT-LIB names of the operators. All readers build terms with it."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from fractions import Fraction
from itertools import combinations
from typing import NamedTuple

from frontends.source import MAX_DIGITS, Source, did_you_mean, quoted
from theories import build
from theories.syntax import Expr, Formula, Number, Sort, Term, Var, combine

_COMPARISONS: Mapping[str, Callable[[Term, Term | Number], Formula]] = {
    "<": build.lt,
    "<=": build.le,
    ">": build.gt,
    ">=": build.ge,
}
# Most of a long formula is these, which nothing can go wrong with between two numbers.
_BINARY: Mapping[str, Callable[[Term, Term | Number], Expr]] = {
    **_COMPARISONS,
    "=": build.eq,
    "+": Term.__add__,
    "-": Term.__sub__,
}
# The least and the greatest number of arguments.
ARITY: Mapping[str, tuple[int, int | None]] = {
    **dict.fromkeys(("and", "or", "+", "*", "distinct"), (0, None)),
    "-": (1, None),
    **dict.fromkeys(("min", "max"), (2, None)),
    **dict.fromkeys(("not", "abs", "to_real"), (1, 1)),
    **dict.fromkeys((*_COMPARISONS, "=", "=>", "/", "div", "mod"), (2, 2)),
    "ite": (3, 3),
}
# Mathematical symbols, as they come when a formula is pasted from a paper or a word processor.
TYPESET: Mapping[str, str] = {
    symbol: plain
    for plain, symbols in {
        "<=": "\u2264\u2266\u2a7d",
        ">=": "\u2265\u2267\u2a7e",
        "!=": "\u2260",
        "&": "\u2227",
        "|": "\u2228",
        "!": "\u00ac",
        "->": "\u2192\u21d2\u27f6\u27f9",
        "<->": "\u2194\u21d4\u27f7\u27fa",
        "<-": "\u2190\u21a2",
        "-": "\u2212\u2013",
        "*": "\u00d7\u00b7\u22c5",
    }.items()
    for symbol in symbols
}
SMT_NAMES: Mapping[str, str] = {"!": "not", "&": "and", "|": "or", "->": "=>", "<->": "=", "!=": "distinct"}
_MAX_BITS = 10 * MAX_DIGITS


class Real(NamedTuple):
    """A number that is written as a real, such as `2.0 * x`. Its term may be whole, but `div` and `mod` refuse it."""

    term: Term


def exact(value: Expr | Real) -> Expr:
    return value.term if isinstance(value, Real) else value


def numeral(source: Source, offset: int, digits: str) -> Term | Real:
    """As `number`, for `compute`."""
    value = number(source, offset, digits)
    return Real(value) if "." in digits else value


def compute(
    source: Source, offset: int, operator: str, arguments: Sequence[Expr | Real], written: str = ""
) -> Expr | Real:
    """As `apply`, keeping track of what is written as a real."""
    if len(arguments) == 2 and operator in _BINARY:
        left, right = arguments
        if isinstance(left, Term) and isinstance(right, Term):
            return _BINARY[operator](left, right if right.parts else right.constant)
    real = Real in map(type, arguments)
    if real and operator in ("div", "mod"):
        raise source.error(offset, f"sort error: '{written or operator}' needs integers, but got a real number")
    value = apply(source, offset, operator, [exact(argument) for argument in arguments], written)
    return Real(value) if (real or operator == "to_real") and isinstance(value, Term) else value


def number(source: Source, offset: int, digits: str) -> Term:
    """The exact value of a numeral such as `12` or `1.5`."""
    if len(digits) > MAX_DIGITS:
        raise source.error(offset, f"a number of more than {MAX_DIGITS} digits, which is the limit")
    return build.const(Fraction(digits) if "." in digits else int(digits))


def as_formula(source: Source, offset: int, value: Expr, user: str = "") -> Formula:
    """The value, which must be Boolean. `user` names the operator that needs it so."""
    if isinstance(value, Formula):
        return value
    raise source.error(offset, f"sort error: {_needs(user)} a Boolean, but got a number")


def as_term(source: Source, offset: int, value: Expr, user: str = "") -> Term:
    """The value, which must be numeric. `user` names the operator that needs it so."""
    if isinstance(value, Term):
        return value
    raise source.error(offset, f"sort error: {_needs(user)} a number, but got a Boolean")


def _needs(user: str) -> str:
    return f"'{user}' needs" if user else "expected"


def assignable(source: Source, offset: int, var: Var, value: Expr) -> Expr:
    """The value, which must be of the variable's sort. An integer may be assigned to a real."""
    if isinstance(value, Formula):
        found = None if var.sort is Sort.BOOL else "a Boolean"
    elif var.sort is Sort.BOOL:
        found = "a number"
    else:
        found = None if var.sort is Sort.REAL or value.integral else "a real number"
    if found:
        raise source.error(offset, f"sort error: {quoted(var.name)} is {var.sort.value}, but is assigned {found}")
    return value


def apply(source: Source, offset: int, operator: str, arguments: Sequence[Expr], written: str = "") -> Expr:
    """Apply an operator of `ARITY`. Errors point at the offset, and call the operator `written` if that is given."""
    written = written or operator
    _check_arity(source, offset, operator, len(arguments), written)
    if operator in ("and", "or", "not", "=>"):
        formulas = [as_formula(source, offset, argument, written) for argument in arguments]
        if operator in ("and", "or"):
            return build.conj(formulas) if operator == "and" else build.disj(formulas)
        return build.neg(*formulas) if operator == "not" else build.implies(*formulas)
    if operator in ("=", "distinct", "ite"):
        alike = arguments[1:] if operator == "ite" else arguments
        if len({isinstance(argument, Term) for argument in alike}) > 1:
            raise source.error(offset, f"sort error: '{written}' mixes a number and a Boolean")
        if operator == "ite":
            return build.choose(as_formula(source, offset, arguments[0], written), *alike)
        if operator == "=":
            return build.same(*alike)
        return build.conj(build.neg(build.same(left, right)) for left, right in combinations(alike, 2))
    terms = [as_term(source, offset, argument, written) for argument in arguments]
    if operator in _COMPARISONS:
        return _COMPARISONS[operator](*terms)
    return _arithmetic(source, offset, operator, terms, written)


def _check_arity(source: Source, offset: int, operator: str, count: int, written: str) -> None:
    if operator not in ARITY:
        raise source.error(offset, f"unknown operator {quoted(written)}{did_you_mean(written, ARITY)}")
    least, most = ARITY[operator]
    if count < least or (most is not None and count > most):
        wanted = f"{'' if most else 'at least '}{least} argument{'s' * (least > 1)}"
        raise source.error(offset, f"'{written}' takes {wanted}, but has {count}")


def _arithmetic(source: Source, offset: int, operator: str, terms: list[Term], written: str) -> Term:
    match operator:
        case "+":
            return combine([(summand, 1) for summand in terms])
        case "-":
            return combine([(terms[0], 1), *((other, -1) for other in terms[1:])]) if terms[1:] else -terms[0]
        case "abs":
            return build.absolute(terms[0])
        case "min" | "max":
            return _extreme(operator, terms)
        case "to_real":
            return terms[0]
        case "*":
            product = build.const(1)
            for factor in terms:
                if product.parts and factor.parts:
                    raise source.error(offset, f"non-linear term: all factors of '{written}' but one must be constant")
                product = product * factor.constant if product.parts else factor * product.constant
                _check_magnitude(source, offset, product)
            return product
    dividend, divisor = terms[0], _divisor(source, offset, terms[1], written)
    if operator == "/":
        return _check_magnitude(source, offset, dividend / divisor)
    if not dividend.integral or not isinstance(divisor, int):
        raise source.error(offset, f"sort error: '{written}' needs integers, but got a real number")
    return build.div(dividend, divisor) if operator == "div" else build.mod(dividend, divisor)


def _extreme(operator: str, terms: list[Term]) -> Term:
    first, *others = terms
    for other in others:
        first = build.ite((build.le if operator == "min" else build.ge)(first, other), first, other)
    return first


def _divisor(source: Source, offset: int, value: Term, written: str) -> Number:
    if value.parts:
        raise source.error(offset, f"non-linear term: the divisor of '{written}' must be constant")
    if not value.constant:
        raise source.error(offset, "division by zero")
    return value.constant


def _check_magnitude(source: Source, offset: int, value: Term) -> Term:
    for factor in (value.constant, *(k for _, k in value.parts)):
        if max(factor.numerator.bit_length(), factor.denominator.bit_length()) > _MAX_BITS:
            raise source.error(offset, f"a number of more than {MAX_DIGITS} digits, which is the limit")
    return value
