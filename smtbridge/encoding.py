"""From our formulas to a solver's expressions. Every back end, and the log, gets the same encoding."""

from __future__ import annotations

import math
from abc import ABC, abstractmethod
from typing import Any, Generic, Literal, TypeAlias, TypeVar

from theories import build
from theories.dag import postorder
from theories.syntax import (
    And,
    Atom,
    Branch,
    Flag,
    Floor,
    Ite,
    Node,
    Not,
    Number,
    Or,
    Term,
    Truth,
    Var,
    is_integral,
)

X = TypeVar("X")
Operator: TypeAlias = Literal["not", "and", "or", "ite", "=", "<=", "<", "+", "*", "div", "to_int", "to_real"]


def _limit(atom: Atom, beyond: int) -> Number:
    """Over integers, the greatest value that satisfies the atom, plus `beyond`. Over reals, its bound.

    It rounds for itself, so that the checker's queries share no rounding with the theories.
    """
    if not atom.term.integral:
        return atom.bound
    return (math.ceil(atom.bound) - 1 if atom.strict else math.floor(atom.bound)) + beyond


class Encoder(ABC, Generic[X]):
    """Translates each node once, into well-sorted SMT-LIB operators. Formulas over integers stay free of reals."""

    def __init__(self, equations: bool = True) -> None:
        self._equations = equations
        self.images: dict[Node, X] = {}

    @abstractmethod
    def variable(self, var: Var) -> X:
        """A fresh constant. It is asked for once per variable."""

    @abstractmethod
    def truth(self, value: bool) -> X: ...

    @abstractmethod
    def number(self, value: Number, integral: bool) -> X:
        """A numeral of the integer sort if `integral`, else of the real sort."""

    @abstractmethod
    def apply(self, operator: Operator, operands: list[X]) -> X: ...

    def __call__(self, root: Node) -> X:
        images = self.images
        if root not in images:
            for node in postorder(root, known=images):
                images[node] = self.encode(node, [images[child] for child in node.children()])
        return images[root]

    def encode(self, node: Any, operands: list[X]) -> X:
        """The image of a node, given those of its children."""
        kind = type(node)
        if kind is Branch:
            return self.apply("ite", operands)
        if kind is And and self._equations:
            return self._conjunction(node, operands)
        if kind is And or kind is Or:
            return self.apply("and" if kind is And else "or", operands)
        if kind is Not:
            return self.apply("not", operands)
        if kind is Atom:
            return self._atom(node, operands[0])
        if kind is Term:
            return self._sum(node, node.integral)
        if kind is Var:
            return self.variable(node)
        if kind is Flag:
            return operands[0]
        if kind is Floor:
            return self._floor(node.term, operands[0])
        if kind is Ite:
            arms = [self._sum(arm, node.integral) for arm in (node.then, node.otherwise)]
            return self.apply("ite", [operands[0], *arms])
        assert kind is Truth
        return self.truth(node.value)

    def _conjunction(self, node: And, operands: list[X]) -> X:
        """Two bounds that meet become an equation. Without those, cvc5 does not end on `4x + 6z = 2y + 1`."""
        above = [x.operand for x in node.operands if type(x) is Not and type(x.operand) is Atom]
        if not above:
            return self.apply("and", operands)
        lows = {(atom.term, _limit(atom, 1)): Not(atom) for atom in above if atom.strict or atom.term.integral}
        images = dict(zip(node.operands, operands, strict=True))
        for atom in node.operands:
            if type(atom) is Atom and (atom.term.integral or not atom.strict):
                value = _limit(atom, 0)
                if low := lows.pop((atom.term, value), None):
                    del images[low]
                    images[atom] = self.apply("=", [self.images[atom.term], self.number(value, atom.term.integral)])
        return self.apply("and", list(images.values())) if len(images) > 1 else images.popitem()[1]

    def _atom(self, atom: Atom, term: X) -> X:
        if atom.term.integral:
            return self.apply("<=", [term, self.number(_limit(atom, 0), True)])
        return self.apply("<" if atom.strict else "<=", [term, self.number(atom.bound, False)])

    def _sum(self, term: Term, integral: bool) -> X:
        summands = []
        for leaf, factor in term.parts:
            image = self.images[leaf]
            if not integral and is_integral(leaf):
                image = self.apply("to_real", [image])
            summands.append(image if factor == 1 else self.apply("*", [self.number(factor, integral), image]))
        if term.constant or not summands:
            summands.append(self.number(term.constant, integral))
        return summands[0] if len(summands) == 1 else self.apply("+", summands)

    def _floor(self, term: Term, image: X) -> X:
        if not all(is_integral(leaf) for leaf, _ in term.parts):
            return self.apply("to_int", [image])
        dividend, divisor = build.as_quotient(term)
        return self.apply("div", [self._sum(dividend, True), self.number(divisor, True)])
