"""The names of a `.prog` file, and its expressions."""

from __future__ import annotations

from collections.abc import Callable, Mapping
from dataclasses import dataclass, field
from typing import Any, TypeAlias, cast

from lark import Token, Tree

from frontends import grammar, operators
from frontends.grammar import Syntax
from frontends.source import Source, quoted
from games.objective import ltl
from games.objective.ltl import Ltl, Operator, Prop
from games.problem import at
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Term, Var, combine

CONSTANTS: Mapping[str, Formula] = {
    **dict.fromkeys(("true", "TRUE", "True"), TRUE),
    **dict.fromkeys(("false", "FALSE", "False"), FALSE),
}
PREVIOUS = "_prev"

_Value: TypeAlias = Expr | Ltl


@dataclass
class Scope:
    """What the names mean."""

    variables: dict[str, Var] = field(default_factory=dict)
    state: list[Var] = field(default_factory=list)
    locations: dict[str, None] = field(default_factory=dict)
    previous: dict[Var, Var] = field(default_factory=dict)
    """For each `x_prev` used so far, its `x`."""

    def knows(self, name: str) -> bool:
        return name in self.locations or name in self.variables or name.removesuffix(PREVIOUS) in self.variables


@dataclass
class Expressions:
    """Reads the expressions of one place in a file."""

    source: Source
    scope: Scope
    location: str | None = None
    """The source of the transition being read. `None` is for the objective, which may be temporal."""
    primes: bool = False

    def expr(self, tree: Syntax) -> Expr:
        value = grammar.fold(self.source, tree, self._visit)
        return self._plain(grammar.offset(tree), value)

    def formula(self, tree: Syntax) -> Formula:
        return operators.as_formula(self.source, grammar.offset(tree), self.expr(tree))

    def subformulas(self, root: Syntax) -> Callable[[Syntax], Ltl]:
        """Reads a temporal formula. The result gives the meaning of it, or of any formula within it."""
        values: dict[int, _Value] = {}
        grammar.fold(self.source, root, lambda tree, items: values.setdefault(id(tree), self._visit(tree, items)))
        return lambda tree: self._ltl(grammar.offset(tree), values[id(tree)])

    def _plain(self, offset: int, value: _Value) -> Expr:
        if isinstance(value, Prop):
            return value.formula
        if isinstance(value, Ltl):
            raise self.source.error(offset, "sort error: a temporal formula cannot be compared or computed with")
        return value

    def _ltl(self, offset: int, value: _Value, user: str = "") -> Ltl:
        return value if isinstance(value, Ltl) else Prop(operators.as_formula(self.source, offset, value, user))

    def _visit(self, tree: Syntax, children: list[Any]) -> _Value:
        match tree.data:
            case "name":
                return self._name(*children)
            case "number":
                return operators.number(self.source, grammar.offset(children[0]), children[0])
            case "parenthesised":
                return cast(_Value, children[0])
            case "negation":
                return self._apply(children[0], "-", children[1])
            case "prefixed":
                return self._connective(children[0], children[1])
            case "comparison":
                return self._comparison(*children)
            case "conjunction" | "disjunction":
                return self._connective(children[1], *children[::2])
            case "sum":
                return self._sum(children)
            case "product":
                return self._product(children)
        self._check_grouping(tree)
        value: _Value = children[0]
        for operator, right in zip(children[1::2], children[2::2], strict=True):
            value = self._connective(operator, value, right)
        return value

    def _name(self, name: Token, prime: Token | None) -> Expr:
        scope, offset = self.scope, grammar.offset(name)
        var = scope.variables.get(name)
        if name not in CONSTANTS and not scope.knows(name):
            raise self.source.undeclared(offset, name, [*scope.variables, *scope.locations, "true", "false"])
        if prime:
            if not self.primes:
                raise self.source.error(offset, "a primed variable is allowed only in a relation, after '#'")
            if var is None or var not in scope.state:
                raise self.source.error(offset, f"{quoted(name)} is not a state variable, and cannot be primed")
            return build.expr(var.next)
        if var is not None:
            return build.expr(var)
        if name in CONSTANTS:
            return CONSTANTS[name]
        if name in scope.locations:
            return at(str(name)) if self.location is None else build.truth(name == self.location)
        current = scope.variables[name.removesuffix(PREVIOUS)]
        earlier = Var(str(name), current.sort)
        scope.previous[earlier] = current
        return build.expr(earlier)

    def _apply(self, token: Token, operator: str, *values: _Value) -> Expr:
        offset = grammar.offset(token)
        written = token.replace("\u2212", "-")
        return operators.apply(self.source, offset, operator, [self._plain(offset, x) for x in values], written)

    def _comparison(self, left: _Value, operator: Token, right: _Value) -> Expr:
        return self._apply(operator, {"==": "=", "!=": "distinct"}.get(operator, operator), left, right)

    def _sum(self, children: list[Any]) -> Term:
        signs = children[1::2]
        if minus := next((sign for sign in signs[:-1] if sign != "+"), None):
            self._warn_grouping(minus, "a - b - c", "(a - b) - c")
        summands = [self._apply(signs[0], "+", children[0])]
        summands += [
            self._apply(sign, "+" if sign == "+" else "-", x) for sign, x in zip(signs, children[2::2], strict=True)
        ]
        return combine([(cast(Term, summand), 1) for summand in summands])

    def _product(self, children: list[Any]) -> _Value:
        value: _Value = children[0]
        for operator, right in zip(children[1::2], children[2::2], strict=True):
            if operator == "/" and isinstance(value, Term) and value.parts and value.integral:
                message = "there is no division of integer variables; multiply the other side, or write 1/2 * x"
                raise self.source.error(grammar.offset(operator), message)
            value = self._apply(operator, operator, value, right)
        return value

    def _connective(self, token: Token, *values: _Value) -> _Value:
        offset = grammar.offset(token)
        operands = [self._ltl(offset, value, token) for value in values]
        if token.type == "ARROW":
            return ltl.implies(*operands)
        if token.type == "EQUIVALENCE":
            return ltl.iff(*operands)
        if token.isalpha() and self.location is not None:
            raise self.source.error(offset, f"the temporal operator '{token}' is allowed only in the objective")
        if token == "M":
            return ltl.apply("U", operands[1], ltl.conj(operands))
        return ltl.apply(cast(Operator, token[0]), *operands)

    def _check_grouping(self, tree: Syntax) -> None:
        """Warn of the chains that sweap's two syntaxes group differently."""
        tokens = cast(list[Token], tree.children[1::2])
        if tree.data == "formula":
            for left, token in zip(tree.children[::2], tokens, strict=False):
                if isinstance(left, Tree) and left.data == "implication":
                    self._warn_grouping(token, "a -> b <-> c", "(a -> b) <-> c")
        elif len(tokens) > 1:
            first, second = tokens[:2]
            self._warn_grouping(second, f"a {first} b {second} c", f"(a {first} b) {second} c")

    def _warn_grouping(self, token: Token, chain: str, reading: str) -> None:
        message = f"'{chain}' is read as '{reading}', but the old syntax groups to the right; add parentheses"
        self.source.warn(grammar.offset(token), message)
