"""The names of a `.prog` file, and its expressions."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass, field

from frontends.parsing.meaning import Meaning
from frontends.parsing.precedence import Syntax
from frontends.parsing.temporal import TEMPORAL, Value
from frontends.source import Source, quoted
from games.problem import at
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Term, Var

CONSTANTS: Mapping[str, Formula] = {
    **dict.fromkeys(("true", "TRUE", "True"), TRUE),
    **dict.fromkeys(("false", "FALSE", "False"), FALSE),
}
PREVIOUS = "_prev"


@dataclass
class Scope:
    """What the names mean."""

    variables: dict[str, Var] = field(default_factory=dict)
    state: dict[Var, int] = field(default_factory=dict)
    """Each state variable with its place among them."""
    locations: dict[str, None] = field(default_factory=dict)
    previous: dict[Var, Var] = field(default_factory=dict)
    """For each `x_prev` used so far, its `x`."""

    def __contains__(self, name: object) -> bool:
        return name in self.variables or name in self.locations or str(name).removesuffix(PREVIOUS) in self.variables


class Expressions(Meaning):
    """Reads the expressions of one place in a file."""

    def __init__(self, source: Source, scope: Scope, location: str | None = None) -> None:
        """`location` is the source of the transition being read. `None` is for the objective, which may be temporal."""
        super().__init__(source, "" if location is None else "in the objective")
        self.scope, self.location = scope, location
        self.primes = False

    def leaf(self, node: Syntax) -> Expr:
        scope, name = self.scope, node.text
        var = scope.variables.get(name)
        if var is None and name not in CONSTANTS and name not in scope:
            raise self.source.undeclared(node.at, name, [*scope.variables, *scope.locations, "true", "false"])
        if node.kind == "primed":
            if not self.primes:
                raise self.source.error(node.at, "a primed variable is allowed only in a relation, after '#'")
            if var is None or var not in scope.state:
                raise self.source.error(node.at, f"{quoted(name)} is not a state variable, and cannot be primed")
            return build.expr(var.next)
        if var is not None:
            return build.expr(var)
        if name in CONSTANTS:
            if name in scope.locations:
                self.source.warn(node.at, f"{quoted(name)} is the constant here, not the control state of that name")
            return CONSTANTS[name]
        if name in scope.locations:
            return at(name) if self.location is None else build.truth(name == self.location)
        current = scope.variables[name.removesuffix(PREVIOUS)]
        earlier = Var(name, current.sort)
        scope.previous[earlier] = current
        return build.expr(earlier)

    def visit(self, node: Syntax, values: list[Value]) -> Value:
        if node.links:
            self._check_grouping(node)
        return super().visit(node, values)

    def apply(self, operator: Syntax, operands: Sequence[Syntax], values: Sequence[Value]) -> Value:
        if operator.kind == "/" and isinstance(dividend := values[0], Term) and dividend.parts and dividend.integral:
            message = "there is no division of integer variables; multiply the other side, or write 1/2 * x"
            raise self.source.error(operator.at, message)
        return super().apply(operator, operands, values)

    def _check_grouping(self, node: Syntax) -> None:
        """Warn of the chains that sweap's two syntaxes group differently."""
        if node.kind == "<->":
            for left, link in zip(node.operands, node.links, strict=False):
                if left.kind == "->" and not left.parenthesised:
                    self._warn_grouping(link, "a -> b <-> c", "(a -> b) <-> c")
        elif node.kind in ("+", "-"):
            if minus := next((link for link in node.links[:-1] if link.kind == "-"), None):
                self._warn_grouping(minus, "a - b - c", "(a - b) - c")
        elif (node.kind == "->" or node.kind in TEMPORAL) and len(node.links) > 1:
            first, second = (link.text for link in node.links[:2])
            self._warn_grouping(node.links[1], f"a {first} b {second} c", f"(a {first} b) {second} c")

    def _warn_grouping(self, link: Syntax, chain: str, reading: str) -> None:
        message = f"'{chain}' is read as '{reading}', but the old syntax groups to the right; add parentheses"
        self.source.warn(link.at, message)
