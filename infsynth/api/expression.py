"""Terms, conditions and temporal formulas, written with Python's operators."""

from __future__ import annotations

import math
from collections.abc import Callable
from enum import Enum
from fractions import Fraction
from typing import NoReturn, TypeAlias

from frontends import InputError, operators
from frontends.source import Source
from games.objective import ltl
from games.objective.ltl import Ltl
from infsynth.api.enums import numbers
from infsynth.errors import SpecificationError
from theories import build
from theories.syntax import Expr, Formula, Term, Var
from theories.walk import variables

Operand: TypeAlias = "Expression | bool | int | float | Fraction | Enum"


def _operator(name: str, written: str, *, reflected: bool = False) -> Callable[[Expression, Operand], Expression]:
    def method(self: Expression, other: Operand) -> Expression:
        return _apply(name, written, *((other, self) if reflected else (self, other)))

    return method


class Expression:
    """A number, a condition or a temporal formula over the variables of a `Game`.

    Numbers have `+ - * / // %`, `abs` and comparisons, and must stay linear. Conditions and formulas have `& | ~`.
    Values of an enumeration have `==` and `!=`; those of an `IntEnum` are numbers as well.
    """

    def __init__(self, node: Expr | Ltl, enum: type[Enum] | None = None) -> None:
        self._enum = enum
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
        return _connect("U", "until", self, goal)

    def weak_until(self, goal: Operand) -> Expression:
        """This holds in each step before the goal does, and for ever if the goal never does."""
        return _connect("W", "weak_until", self, goal)

    def releases(self, held: Operand) -> Expression:
        """LTL's R: the other holds up to and including the first step in which this does, or else for ever."""
        return _connect("R", "releases", self, held)

    def since(self, event: Operand) -> Expression:
        """The event held in some step up to now, and this in every step after it."""
        return _connect("S", "since", self, event)

    @property
    def next(self) -> Expression:
        """A state variable's value after the step."""
        var = variable(self)
        if var is None or var.tag:
            raise SpecificationError(f"only a state variable has a next value, and {self!r} is not one")
        return Expression(build.expr(var.next), self._enum)

    def __bool__(self) -> NoReturn:
        raise SpecificationError(
            "an expression has no truth value: write & | ~ for and, or, not, put comparisons in parentheses, "
            "write (a < x) & (x < b) for a < x < b, and use infsynth's minimum, maximum and if_then_else"
        )

    def __repr__(self) -> str:
        return repr(self._node)


def always(formula: Operand, first: int | None = None, last: int | None = None) -> Expression:
    """LTL's G: in every step from now on, or in each from `first` to `last` steps ahead."""
    return _timed("G", "always", formula, first, last)


def eventually(formula: Operand, first: int | None = None, last: int | None = None) -> Expression:
    """LTL's F: in some step from now on, or in one from `first` to `last` steps ahead."""
    return _timed("F", "eventually", formula, first, last)


def next_step(formula: Operand, steps: int = 1) -> Expression:
    """LTL's X: so many steps ahead."""
    if type(steps) is int and steps == 1:
        return _connect("X", "next_step", formula)
    return _timed("F", "next_step", formula, steps, steps)


def historically(formula: Operand, first: int | None = None, last: int | None = None) -> Expression:
    """H: in every step up to now, or in each that there has been from `first` to `last` steps back."""
    return _timed("H", "historically", formula, first, last)


def once(formula: Operand, first: int | None = None, last: int | None = None) -> Expression:
    """O: in some step up to now, or in one from `first` to `last` steps back."""
    return _timed("O", "once", formula, first, last)


def previously(formula: Operand, steps: int = 1) -> Expression:
    """Y: so many steps back. It is false where there was no such step."""
    if type(steps) is int and steps == 1:
        return _connect("Y", "previously", formula)
    return _timed("O", "previously", formula, steps, steps)


def minimum(first: Operand, second: Operand, *others: Operand) -> Expression:
    return _apply("min", "minimum", first, second, *others)


def maximum(first: Operand, second: Operand, *others: Operand) -> Expression:
    return _apply("max", "maximum", first, second, *others)


def if_then_else(condition: Operand, then: Operand, otherwise: Operand) -> Expression:
    """Between two numbers, two formulas, or two values of one enumeration."""
    if isinstance(node(then), Ltl) or isinstance(node(otherwise), Ltl):
        case = Expression(temporal(condition, "if_then_else"))
        return case.implies(then) & (case | otherwise)
    return _apply("ite", "if_then_else", condition, then, otherwise)


def _connect(operator: ltl.Operator, user: str, *operands: Operand) -> Expression:
    return Expression(ltl.apply(operator, *(_below(operator, user, operand) for operand in operands)))


def _timed(
    operator: ltl.WindowOperator, user: str, formula: Operand, first: int | None, last: int | None
) -> Expression:
    if first is None and last is None:
        return _connect(operator, user, formula)
    if first is None or last is None:
        raise SpecificationError(f"'{user}' takes both bounds or neither, as in {user}(formula, 0, 10)")
    if type(first) is not int or type(last) is not int or not 0 <= first <= last:
        raise SpecificationError(f"'{user}' counts whole steps, with 0 <= first <= last, but got {first!r}, {last!r}")
    return Expression(ltl.window(operator, first, last, _below(operator, user, formula)))


def _below(operator: str, user: str, operand: Operand) -> Ltl:
    formula = temporal(operand, user)
    if operator in ltl.PAST and ltl.looks_ahead(formula):
        raise SpecificationError(
            f"'{user}' is about the past, and cannot take {formula!r}, which looks into the future"
        )
    return formula


def enumeration(operand: object) -> type[Enum] | None:
    """The enumeration that the operand is a value of, if it is one."""
    return operand._enum if isinstance(operand, Expression) else type(operand) if isinstance(operand, Enum) else None


def node(operand: object) -> Expr | Ltl:
    """A float stands for the decimal that it prints as."""
    if isinstance(operand, Expression):
        return operand._node
    if isinstance(operand, Enum):
        return build.const(int(operand) if isinstance(operand, int) else numbers(type(operand))[operand])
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
    kinds = [enumeration(operand) for operand in (operands[1:] if name == "ite" else operands)]
    alike = name in ("=", "ite") and kinds[0] is kinds[1]
    for kind in () if alike else filter(None, kinds):
        if not issubclass(kind, int) or any(other not in (kind, None) for other in kinds):
            wanted = "goes only with another" if name in ("=", "ite") else "is no number"
            raise SpecificationError(f"sort error in '{written}': a value of {kind.__name__} {wanted}")
    try:
        value = operators.apply(Source("", ""), 0, name, arguments, written)
        return Expression(value, kinds[0] if alike and name == "ite" else None)
    except InputError as error:
        raise SpecificationError(error.message) from None
