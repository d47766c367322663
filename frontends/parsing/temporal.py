"""Boolean and temporal operators, as the formats write them, applied to formulas."""

from __future__ import annotations

from collections.abc import Sequence
from typing import TypeAlias, cast

from frontends import operators
from frontends.operators import Real
from frontends.source import MAX_NESTING, Source
from games.objective import ltl
from games.objective.ltl import Ltl, Operator, Prop, WindowOperator
from theories.syntax import Expr, Term

Value: TypeAlias = Expr | Real | Ltl
"""A condition on one step is a `Formula` here, never a `Prop`."""

FUTURE = frozenset("XFGUWRMA")
PAST = frozenset("YOHST")
TEMPORAL = FUTURE | PAST
_WINDOWS: dict[str, WindowOperator] = {"X": "F", "F": "F", "G": "G", "Y": "O", "O": "O", "H": "H"}


class Connectives:
    """Builds formulas, and remembers where each has an operator of the future, to refuse it below one of the past."""

    def __init__(self, source: Source) -> None:
        self._source = source
        self._ahead: dict[Ltl, tuple[int, str]] = {}

    def formula(self, at: int, value: Value, user: str = "") -> Ltl:
        if isinstance(value, Ltl):
            return value
        return Prop(operators.as_formula(self._source, at, operators.exact(value), user))

    def instant(self, at: int, value: Value) -> Expr | Real:
        if isinstance(value, Ltl):
            raise self._source.error(at, "sort error: a temporal formula cannot be compared or computed with")
        return value

    def apply(self, at: int, operator: str, operands: Sequence[tuple[int, Value]], written: str = "") -> Value:
        """The operands come with their offsets. Those of a bounded operator begin with its bounds."""
        bounds = operands[:-1] if operator in _WINDOWS else ()
        formulas = [self.formula(*operand, written or operator) for operand in operands[len(bounds) :]]
        ahead = next(filter(None, map(self._ahead.get, formulas)), None)
        if ahead and operator in PAST:
            message = f"'{ahead[1]}' looks into the future, and cannot stand below the past operator '{operator}'"
            raise self._source.error(ahead[0], message)
        result = self._window(at, operator, bounds, *formulas) if bounds else _connect(operator, formulas)
        if isinstance(result, Prop):
            return result.formula
        if operator in FUTURE and result not in formulas:
            self._ahead[result] = at, operator
        elif ahead:
            self._ahead[result] = ahead
        return result

    def _window(self, at: int, operator: str, bounds: Sequence[tuple[int, Value]], operand: Ltl) -> Ltl:
        steps = [self._steps(*bound) for bound in bounds]
        if operator in "XY" and len(steps) != 1:
            raise self._source.error(at, f"expected {operator}[STEPS]; for a range, write {_WINDOWS[operator]}[a:b]")
        if operator not in "XY" and (len(steps) != 2 or steps[0] > steps[1]):
            raise self._source.error(at, f"expected {operator}[FIRST:LAST], with FIRST <= LAST")
        if operator in PAST and steps[0] > MAX_NESTING:
            raise self._source.error(bounds[0][0], f"a delay of more than {MAX_NESTING} steps, which is the limit")
        if steps == [1]:
            return _connect(operator, (operand,))
        return ltl.window(_WINDOWS[operator], steps[0], steps[-1], operand)

    def _steps(self, at: int, value: Value) -> int:
        if not isinstance(value, Term) or value.parts or not isinstance(value.constant, int) or value.constant < 0:
            raise self._source.error(at, "a bound counts steps: it must be a constant whole number, and not negative")
        return value.constant


def _connect(operator: str, operands: Sequence[Ltl]) -> Ltl:
    match operator:
        case "->":
            return ltl.implies(*operands)
        case "<->":
            return ltl.iff(*operands)
        case "M":
            return ltl.apply("U", operands[1], ltl.conj(operands))
        case "A":
            return ltl.apply("W", ltl.neg(operands[1]), ltl.conj(operands))
        case "T":
            return ltl.neg(ltl.apply("S", *map(ltl.neg, operands)))
        case "ite":
            condition, then, otherwise = operands
            return ltl.conj((ltl.implies(condition, then), ltl.disj((condition, otherwise))))
    return ltl.apply(cast(Operator, operator), *operands)
