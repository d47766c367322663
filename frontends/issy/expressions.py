"""The terms, conditions and temporal formulas of an `.issy` file."""

from __future__ import annotations

from collections.abc import Mapping

from frontends.issy.syntax import Frame
from frontends.lockstep import Specification
from frontends.parsing.meaning import Meaning
from frontends.parsing.precedence import Syntax
from frontends.parsing.temporal import Value
from frontends.source import quoted
from games.objective.ltl import Ltl
from theories import build
from theories.syntax import Var


class Expressions(Meaning):
    """Reads expressions over the specification's variables and macros."""

    def __init__(self, specification: Specification, macros: Mapping[str, Syntax]) -> None:
        super().__init__(specification.source, "in 'assume' and 'assert'")
        self._state = specification.state
        self._variables = specification.inputs | specification.state
        self._macros = macros
        self._values: dict[str, Value | None] = {name: build.expr(var) for name, var in self._variables.items()}
        for name, body in macros.items():
            self._named(name, body.start)

    def claim(self, tree: Syntax) -> Ltl:
        timeless, self.timeless = self.timeless, ""
        formula = self.temporal(tree)
        self.timeless = timeless
        return formula

    def visit(self, node: Syntax, values: list[Value]) -> Value:
        return values[0] if node.kind == "[]" else super().visit(node, values)

    def leaf(self, node: Syntax) -> Value:
        if node.kind == "name":
            return self._named(node.text, node.at)
        if isinstance(node, Frame):
            listed = dict.fromkeys(self._state_variable(name.text, name.offset) for name in node.names)
            kept = listed if node.text == "keep" else [var for var in self._state.values() if var not in listed]
            return build.equalities((var.next, build.expr(var)) for var in kept)
        if node.kind == "truth":
            return build.truth(node.text == "true")
        if node.text in self._macros:
            raise self.source.error(node.at, f"{quoted(node.text)} is a macro, which cannot be primed")
        return build.expr(self._state_variable(node.text, node.at).next)

    def _named(self, name: str, at: int) -> Value:
        if name not in self._values:
            if name not in self._macros:
                raise self.source.undeclared(at, name, [*self._variables, *self._macros, "true", "false"])
            self._values[name] = None
            self._values[name] = self.value(self._macros[name])
        if (value := self._values[name]) is None:
            raise self.source.error(at, f"the macro {quoted(name)} is defined in terms of itself")
        return value

    def _state_variable(self, name: str, at: int) -> Var:
        if name not in self._variables:
            raise self.source.undeclared(at, name, self._variables)
        if name not in self._state:
            raise self.source.error(at, f"{quoted(name)} is an input; only state variables have next values")
        return self._state[name]
