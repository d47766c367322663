"""Conjunctions of linear constraints, and the one around a model that implies a formula."""

from __future__ import annotations

from collections.abc import Container, Iterable, Mapping
from typing import Any, NamedTuple

from theories import build
from theories.lra import Lra
from theories.syntax import (
    And,
    Atom,
    Branch,
    Flag,
    Formula,
    Ite,
    Node,
    Not,
    Or,
    Sort,
    Term,
    Value,
    Var,
    combine,
)
from theories.walk import postorder, value_of


class Constraint(NamedTuple):
    """`term <= 0`, or `term < 0` if strict."""

    term: Term
    strict: bool = False

    def formula(self) -> Formula:
        return rounded((build.lt if self.strict else build.le)(self.term, 0))


def rounded(literal: Formula) -> Formula:
    """The literal with a whole, non-strict bound if it compares integers. Anything else stays as it is."""
    if isinstance(literal, Atom):
        return Lra().normalise(literal)
    if isinstance(literal, Not) and isinstance(literal.operand, Atom):
        return build.neg(Lra().normalise(literal.operand))
    return literal


def constraint(literal: Formula) -> Constraint | None:
    """What an arithmetic literal says, as tight as integers allow; None for any other formula."""
    literal = rounded(literal)
    if isinstance(literal, Atom):
        return Constraint(literal.term - literal.bound, literal.strict)
    if isinstance(literal, Not) and isinstance(atom := literal.operand, Atom):
        if atom.term.integral:
            return Constraint(-atom.term + (atom.bound + 1))
        return Constraint(-atom.term + atom.bound, not atom.strict)
    return None


def constraints(literals: Iterable[Formula]) -> list[Constraint]:
    """The arithmetic ones among the literals."""
    return [found for literal in literals if (found := constraint(literal))]


def tightest(rows: Iterable[Constraint]) -> list[Constraint]:
    """Of constraints that differ only in their constant or strictness, the one that implies the others."""
    best: dict[object, Constraint] = {}
    for row in rows:
        known = best.get(row.term.parts)
        if known is None or (row.term.constant, row.strict) > (known.term.constant, known.strict):
            best[row.term.parts] = row
    return list(best.values())


def zeros(rows: Iterable[Constraint]) -> list[Term]:
    """The terms that are bounded by zero from both sides, each with one of its signs."""
    closed = dict.fromkeys(row.term for row in rows if not row.strict and row.term.parts)
    return [term for term in closed if term.parts[0][1] > 0 and -term in closed]


def ceiling(term: Term) -> Term:
    return -build.floor(-term)


class Implicant:
    """Literals that hold in a model of a formula and imply it: an under-approximation.

    Conditional terms are resolved, and floors replaced by new integer variables, if they depend on a variable that is
    not `kept`. Parts of the formula over kept variables alone are taken whole if `coarse`.
    """

    def __init__(
        self, formula: Formula, model: Mapping[Var, Value], kept: Container[Var] = (), coarse: bool = False
    ) -> None:
        self.rows: list[Constraint] = []
        self.others: list[Formula] = []
        """Boolean literals, and the parts taken whole."""
        self.values: dict[Var, Value] = dict(model)
        """The model, with the new variables."""
        self._truth: dict[Node, Any] = {}
        self._open: set[Node] = set()
        for node in postorder(formula):
            self._truth[node] = model[node] if isinstance(node, Var) else value_of(node, self._truth)
            if node not in kept if isinstance(node, Var) else not self._open.isdisjoint(node.children()):
                self._open.add(node)
        self._flat: dict[Node, Term] = {}
        self._pending: list[Node] = [formula]
        seen: set[Node] = set()
        while self._pending:
            if (node := self._pending.pop()) not in seen:
                seen.add(node)
                self._justify(node, whole=coarse and node not in self._open)
        self.rows = tightest(self.rows)

    def _justify(self, node: Any, whole: bool) -> None:
        """Record, or schedule, what makes the node take the value that it has."""
        value = self._truth[node]
        if isinstance(node, Not):
            self._pending.append(node.operand)
        elif isinstance(node, Atom):
            atom = (build.lt if node.strict else build.le)(self._flatten(node.term), node.bound)
            self.rows += constraints([atom if value else build.neg(atom)])
        elif isinstance(node, And | Or) and value == isinstance(node, And):
            self._pending += reversed(node.operands)
        elif whole or isinstance(node, Flag):
            self.others.append(node if value else build.neg(node))
        elif isinstance(node, And | Or):
            deciding = [operand for operand in node.operands if self._truth[operand] == value]
            self._pending.append(min(deciding, key=self._open.__contains__))
        elif isinstance(node, Branch):
            self._pending += (node.then if self._truth[node.condition] else node.otherwise, node.condition)

    def _flatten(self, root: Term) -> Term:
        if all(isinstance(leaf, Var) for leaf, _ in root.parts):
            return root
        flat = self._flat
        stack: list[Any] = [root]
        while stack:
            node = stack[-1]
            needs = self._needs(node)
            if missing := [child for child in needs if child not in flat]:
                stack += missing
            elif stack.pop() not in flat:
                flat[node] = self._image(node, [flat[child] for child in needs])
        return flat[root]

    def _needs(self, node: Node) -> tuple[Node, ...]:
        if isinstance(node, Ite) and node in self._open:
            return (node.then if self._truth[node.condition] else node.otherwise,)
        return node.children() if isinstance(node, Term) or node in self._open else ()

    def _image(self, node: Any, inner: list[Term]) -> Term:
        if isinstance(node, Term):
            return combine([(image, k) for image, (_, k) in zip(inner, node.parts, strict=True)], node.constant)
        if not inner:
            return build.term(node)
        if isinstance(node, Ite):
            self._pending.append(node.condition)
            return inner[0]
        name = Var(str(len(self.values)), Sort.INT, "#floor")
        self.values[name] = self._truth[node]
        image = build.term(name)
        self.rows += constraints([build.le(image, inner[0]), build.lt(inner[0], image + 1)])
        return image
