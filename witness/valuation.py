"""Evaluating many formulas, large ones among them, at one point."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any

from theories.syntax import TRUE, And, Atom, Branch, Expr, Flag, Node, Not, Or, Term, Value, Var, exact
from theories.walk import evaluate


class Valuation:
    """Values of variables, and of the expressions over them. Evaluates only the path taken through a formula."""

    def __init__(self, values: Mapping[Var, Value]) -> None:
        self.values = dict(values)
        self._known: dict[Node, Any] = {}

    def __call__(self, root: Expr) -> Value:
        known, stack = self._known, [root]
        while stack:
            if stack[-1] in known:
                stack.pop()
            elif (needed := self._advance(stack[-1])) is not None:
                stack.append(needed)
        result: Value = known[root]
        return result

    def _advance(self, node: Expr) -> Expr | None:
        """Record the node's value, or return the operand that is needed first."""
        known = self._known
        if isinstance(node, And | Or):
            decisive = isinstance(node, Or)
            operand = next((x for x in node.operands if known.get(x, decisive) is decisive), node.operands[-1])
        elif isinstance(node, Branch):
            operand = node.condition
            if operand in known:
                operand = node.then if known[operand] else node.otherwise
        elif isinstance(node, Not):
            operand = node.operand
        else:
            known[node] = self._leaf(node)
            return None
        if operand not in known:
            return operand
        known[node] = not known[operand] if isinstance(node, Not) else known[operand]
        return None

    def _leaf(self, node: Expr) -> Value:
        if isinstance(node, Flag):
            return self.values[node.var]
        term = node.term if isinstance(node, Atom) else node
        if not isinstance(term, Term):
            return node is TRUE
        total = term.constant
        for leaf, factor in term.parts:
            if not isinstance(leaf, Var):
                return evaluate(node, self.values)
            total += self.values[leaf] if factor == 1 else factor * self.values[leaf]
        if isinstance(node, Atom):
            return total < node.bound if node.strict else total <= node.bound
        return exact(total)

    def assign(self, var: Var, value: Value) -> None:
        if var in self.values:
            self._known.clear()
        self.values[var] = value
