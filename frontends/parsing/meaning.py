"""The value of a tree of infix arithmetic and LTL. A format adds what its names mean."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Sequence

from frontends import operators
from frontends.operators import SMT_NAMES
from frontends.parsing.precedence import Syntax, fold, joined
from frontends.parsing.temporal import TEMPORAL, Connectives, Value
from frontends.source import Source
from games.objective.ltl import Ltl
from theories.syntax import Expr, Formula, Term

FUNCTIONS = frozenset({"min", "max", "ite"})
_LOGIC = frozenset({"!", "&", "|", "->", "<->"})
_ORDERS = frozenset({"<", "<=", ">", ">="})


class Meaning(ABC):
    def __init__(self, source: Source, timeless: str = "") -> None:
        """Temporal operators are refused if `timeless` is given, which says where they are allowed."""
        self.source = source
        self.timeless = timeless
        self._connectives = Connectives(source)
        self._leaves: dict[str, Value] = {}

    @abstractmethod
    def leaf(self, node: Syntax) -> Value:
        """The value of a node without operands, other than a number."""

    def value(self, root: Syntax) -> Value:
        _flatten(root)
        return fold(root, self.visit)

    def temporal(self, tree: Syntax) -> Ltl:
        return self._connectives.formula(tree.start, self.value(tree))

    def expr(self, tree: Syntax) -> Expr:
        return operators.exact(self._connectives.instant(tree.start, self.value(tree)))

    def formula(self, tree: Syntax) -> Formula:
        return operators.as_formula(self.source, tree.start, self.expr(tree))

    def visit(self, node: Syntax, values: list[Value]) -> Value:
        if not values:
            if node.kind not in ("name", "number"):
                return self.leaf(node)
            if (value := self._leaves.get(node.text)) is None:
                number = node.kind == "number"
                value = operators.numeral(self.source, node.at, node.text) if number else self.leaf(node)
                self._leaves[node.text] = value
            return value
        if node.kind in ("+", "-") and len(node.links) > 1:
            signed = [
                value if link.kind == "+" and isinstance(value, Term) else self.apply(link, (), (value,))
                for link, value in zip(node.links, values[1:], strict=True)
            ]
            return self.apply(Syntax("+", node.text, node.at), node.operands, [values[0], *signed])
        if len(node.links) < 2 or node.kind in ("&", "|"):
            return self.apply(node, node.operands, values)
        self.source.check_nesting(node.at, len(node.links))
        if node.kind in _ORDERS and (second := node.links[1]).kind in _ORDERS:
            raise self.source.error(second.at, f"unexpected '{second.text}'; write a < b && b < c for a < b < c")
        if node.grouping == "right":
            for index in reversed(range(len(node.links))):
                values[index:] = (self.apply(node.links[index], node.operands[index : index + 2], values[index:]),)
            return values[0]
        value = values[0]
        for link, operand, right in zip(node.links, node.operands[1:], values[1:], strict=True):
            value = self.apply(link, (node, operand), (value, right))
        return value

    def apply(self, operator: Syntax, operands: Sequence[Syntax], values: Sequence[Value]) -> Value:
        kind, at = operator.kind, operator.at
        if kind in TEMPORAL:
            if self.timeless:
                raise self.source.error(at, f"the temporal operator '{kind}' is allowed only {self.timeless}")
        elif kind in _LOGIC:
            if len(formulas := [value for value in values if isinstance(value, Formula)]) == len(values):
                return operators.apply(self.source, at, SMT_NAMES[kind], formulas)
        elif kind != "ite" or len(values) != 3 or not any(isinstance(value, Ltl) for value in values[1:]):
            arguments = [self._connectives.instant(at, value) for value in values]
            return operators.compute(self.source, at, SMT_NAMES.get(kind, kind), arguments, operator.text)
        placed = [(operand.start, value) for operand, value in zip(operands, values, strict=True)]
        return self._connectives.apply(at, kind, placed, operator.text)


def _flatten(root: Syntax) -> None:
    """Make one chain of nested conjunctions, or disjunctions: built level by level they would take quadratic time."""
    pending = [root]
    while pending:
        node = pending.pop()
        if node.kind in ("&", "|"):
            node.operands = joined(node, node.kind)
        pending += node.operands
