"""Terms, conditions and temporal formulas, written with Python's operators."""

from __future__ import annotations

import math
from collections.abc import Callable
from fractions import Fraction
from typing import NoReturn, TypeAlias

from frontends import InputError, operators
from frontends.source import Source
from games.objective import ltl
from games.objective.ltl import Ltl
from infsynth.errors import SpecificationError
from theories import build
from theories.syntax import Expr, Formula, Term, Var
from theories.walk import variables

Operand: TypeAlias = "Expression | bool | int | float | Fraction"


def _operator(name: str, written: str, *, reflected: bool = False) -> Callable[[Expression, Operand], Expression]:
    def method(self: Expression, other: Operand) -> Expression:
        return _apply(name, written, *((other, self) if reflected else (self, other)))

    return method


class Expression:
    """A number, a condition or a temporal formula over the variables of a `Game`.

    Numbers have `+ - * / // %`, `abs` and comparisons, and must stay linear. Conditions and formulas have `& | ~`.
    """

    def __init__(self, node: Expr | Ltl) -> None:
        self._node = node.formula if isinstance(node, ltl.Prop) else node

    __add__, __radd__ = _operator("+", "+"), _operator("+", "+", reflected=True)
    __sub__, __rsub__ = _operator("-", "-"), _operator("-", "-", reflected=True)
    __mul__, __rmul__ = _operator("*", "*"), _operator("*", "*", reflected=True)
    __truediv__, __rtruediv__ = _operator("/", "/"), _operator("/", "/", reflected=True)
    __lt__, __le__ = _operator("<", "<"), _operator("<=", "<=")
    __gt__, __ge__ = _operator(">", ">"), _operator(">=", ">=")
    __hash__ = object.__hash__

    def __floordiv__(self, divisor: int) -> Expression:
        """Rounds down, as in Python."""
        return Expression(build.floor(_term(_apply("/", "//", self, divisor))))

    def __mod__(self, divisor: int) -> Expression:
        return self - self // divisor * divisor

    def __neg__(self) -> Expression:
        return _apply("-", "-", self)

    def __abs__(self) -> Expression:
        return _apply("abs", "abs", self)

    def __eq__(self, other: Operand) -> Expression:  # type: ignore[override]
        if isinstance(self._node, Ltl) or isinstance(node(other), Ltl):
            return Expression(ltl.iff(temporal(self, "=="), temporal(other, "==")))
        return _apply("=", "==", self, other)

    def __ne__(self, other: Operand) -> Expression:  # type: ignore[override]
        return ~(self == other)

    def __and__(self, other: Operand) -> Expression:
        return Expression(ltl.conj((temporal(self, "&"), temporal(other, "&"))))

    def __or__(self, other: Operand) -> Expression:
        return Expression(ltl.disj((temporal(self, "|"), temporal(other, "|"))))

    __rand__, __ror__ = __and__, __or__

    def __invert__(self) -> Expression:
        return Expression(ltl.neg(temporal(self, "~")))

    def implies(self, conclusion: Operand) -> Expression:
        return Expression(ltl.implies(temporal(self, "implies"), temporal(conclusion, "implies")))

    def until(self, goal: Operand) -> Expression:
        """The goal comes to hold, and this holds in each step before."""
        return Expression(ltl.apply("U", temporal(self, "until"), temporal(goal, "until")))

    @property
    def next(self) -> Expression:
        """A state variable's value after the step."""
        var = variable(self)
        if var is None or var.tag:
            raise SpecificationError(f"only a state variable has a next value, and {self!r} is not one")
        return Expression(build.expr(var.next))

    def __bool__(self) -> NoReturn:
        raise SpecificationError(
            "an expression has no truth value: write & | ~ for and, or, not, put comparisons in parentheses, "
            "and write (a < x) & (x < b) for a < x < b"
        )

    def __repr__(self) -> str:
        return repr(self._node)


def always(formula: Operand) -> Expression:
    """LTL's G."""
    return Expression(ltl.always(temporal(formula, "always")))


def eventually(formula: Operand) -> Expression:
    """LTL's F."""
    return Expression(ltl.eventually(temporal(formula, "eventually")))


def next_step(formula: Operand) -> Expression:
    """LTL's X."""
    return Expression(ltl.next_step(temporal(formula, "next_step")))


def node(operand: object) -> Expr | Ltl:
    """A float stands for the decimal that it prints as."""
    if isinstance(operand, Expression):
        return operand._node
    if isinstance(operand, int | Fraction):
        return build.literal(operand)
    if isinstance(operand, float) and math.isfinite(operand):
        return build.const(Fraction(str(operand)))
    raise SpecificationError(f"{operand!r} is not an expression, a finite number or a Boolean")


def variable(operand: object) -> Var | None:
    """The variable that the operand is, if it is one."""
    found = variables(operand._node) if isinstance(operand, Expression) else ()
    return found[0] if found and build.expr(found[0]) is node(operand) else None


def temporal(operand: Operand, user: str) -> Ltl:
    value = node(operand)
    if isinstance(value, Term):
        hint = "; comparisons beside it need parentheses" if user in "&|~" else ""
        raise SpecificationError(f"sort error: '{user}' needs a condition, but got the number {value!r}{hint}")
    return ltl.Prop(value) if isinstance(value, Formula) else value


def instant(operand: Operand, user: str) -> Expr:
    value = node(operand)
    if isinstance(value, Ltl):
        raise SpecificationError(f"'{user}' cannot take the temporal formula {value!r}")
    return value


def _term(expression: Expression) -> Term:
    assert isinstance(expression._node, Term)
    return expression._node


def _apply(name: str, written: str, *operands: Operand) -> Expression:
    arguments = [instant(operand, written) for operand in operands]
    try:
        return Expression(operators.apply(Source("", ""), 0, name, arguments, written))
    except InputError as error:
        raise SpecificationError(error.message) from None
