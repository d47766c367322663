"""The terms, conditions and temporal formulas of an `.issy` file."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from lark import Token

from frontends import operators
from frontends.grammar import Syntax, fold, offset
from frontends.lockstep import Specification
from frontends.source import quoted
from games.objective import ltl
from games.objective.ltl import Ltl, Prop
from theories import build
from theories.syntax import Expr, Formula, Term, Var


class Expressions:
    """Reads expressions over the specification's variables. A macro hides a variable of its name."""

    def __init__(self, specification: Specification, macros: Mapping[str, Syntax]) -> None:
        self._source = specification.source
        self._state = specification.state
        self._variables = specification.inputs | specification.state
        self._macros = macros
        self._expanded: dict[str, Expr | None] = {}

    def temporal(self, tree: Syntax) -> Ltl:
        return self._lift(tree, fold(self._source, tree, self._visit))

    def condition(self, tree: Syntax) -> Formula:
        return operators.as_formula(self._source, offset(tree), fold(self._source, tree, self._visit))

    def expand(self, name: Token) -> Expr:
        """The value of a macro."""
        if name not in self._expanded:
            self._expanded[name] = None
            self._expanded[name] = fold(self._source, self._macros[name], self._visit)
        if (value := self._expanded[name]) is None:
            raise self._source.error(offset(name), f"the macro {quoted(name)} is defined in terms of itself")
        return value

    def _visit(self, tree: Syntax, items: list[Any]) -> Expr | Ltl:
        first = items[0]
        match tree.data:
            case "name":
                return self.expand(first) if first in self._macros else build.expr(self._variable(first))
            case "primed":
                if first in self._macros:
                    raise self._source.error(offset(first), f"{quoted(first)} is a macro, which cannot be primed")
                return build.expr(self._state_variable(first).next)
            case "truth":
                return build.truth(first == "true")
            case "number":
                return operators.number(self._source, offset(first), first)
            case "frame":
                listed = [self._state_variable(name) for name in items[2:-1]]
                kept = listed if first == "keep" else [var for var in self._state.values() if var not in listed]
                return build.equalities((var.next, build.expr(var)) for var in kept)
            case "sign":
                return operators.apply(self._source, offset(first), first.value, items[1:])
            case "chain":
                value: Expr = first
                for operator, operand in zip(items[1::2], items[2::2], strict=True):
                    value = operators.apply(self._source, offset(operator), operator.value, (value, operand))
                return value
        result = self._connective(tree, items)
        return result.formula if isinstance(result, Prop) else result

    def _connective(self, tree: Syntax, items: list[Any]) -> Ltl:
        pairs = zip(tree.children, items, strict=True)
        operands = [self._lift(child, item) for child, item in pairs if not isinstance(child, Token)]
        if tree.data in ("conjunction", "disjunction"):
            return ltl.conj(operands) if tree.data == "conjunction" else ltl.disj(operands)
        operator = items[0 if tree.data == "prefix" else 1].value
        if operator in ("->", "<->"):
            return ltl.implies(*operands) if operator == "->" else ltl.iff(*operands)
        return ltl.apply(operator, *operands)

    def _lift(self, tree: Syntax, value: Expr | Ltl) -> Ltl:
        if isinstance(value, Term):
            operators.as_formula(self._source, offset(tree), value)
        return value if isinstance(value, Ltl) else Prop(value)

    def _variable(self, name: Token) -> Var:
        if name not in self._variables:
            raise self._source.undeclared(offset(name), name, [*self._variables, *self._macros])
        return self._variables[name]

    def _state_variable(self, name: Token) -> Var:
        var = self._variable(name)
        if name not in self._state:
            raise self._source.error(offset(name), f"{quoted(name)} is an input; only state variables have next values")
        return var
