"""LTL over first-order formulas. The constructors keep each maximal non-temporal subformula as one proposition."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Literal

from theories import build
from theories.syntax import FALSE, TRUE, Formula, Node
from theories.walk import postorder

Operator = Literal["!", "&", "|", "X", "F", "G", "U", "W", "R"]


class Ltl(Node):
    __slots__ = ()

    def __repr__(self) -> str:
        return render(self, lambda formula: f"[{formula!r}]")


class Prop(Ltl):
    """A condition on one step: its location, state, inputs, outputs and next values."""

    __slots__ = ("formula",)
    formula: Formula

    def children(self) -> tuple[Node, ...]:
        return (self.formula,)


class Op(Ltl):
    __slots__ = ("operator", "operands")
    operator: Operator
    operands: tuple[Ltl, ...]

    def children(self) -> tuple[Node, ...]:
        return self.operands


TOP = Prop(TRUE)
BOTTOM = Prop(FALSE)


def neg(operand: Ltl) -> Ltl:
    if isinstance(operand, Prop):
        return Prop(build.neg(operand.formula))
    if isinstance(operand, Op) and operand.operator == "!":
        return operand.operands[0]
    return Op("!", (operand,))


def _junction(operator: Literal["&", "|"], operands: Iterable[Ltl]) -> Ltl:
    flat: dict[Ltl, None] = {}
    for operand in operands:
        nested = operand.operands if isinstance(operand, Op) and operand.operator == operator else (operand,)
        flat.update(dict.fromkeys(nested))
    join, unit, zero = (build.conj, TOP, BOTTOM) if operator == "&" else (build.disj, BOTTOM, TOP)
    now = Prop(join(operand.formula for operand in flat if isinstance(operand, Prop)))
    temporal = [operand for operand in flat if not isinstance(operand, Prop)]
    if now is zero or not temporal:
        return now
    parts = temporal if now is unit else [now, *temporal]
    return parts[0] if len(parts) == 1 else Op(operator, tuple(parts))


def conj(operands: Iterable[Ltl]) -> Ltl:
    return _junction("&", operands)


def disj(operands: Iterable[Ltl]) -> Ltl:
    return _junction("|", operands)


def implies(premise: Ltl, conclusion: Ltl) -> Ltl:
    return disj((neg(premise), conclusion))


def iff(left: Ltl, right: Ltl) -> Ltl:
    if isinstance(left, Prop) and isinstance(right, Prop):
        return Prop(build.iff(left.formula, right.formula))
    return conj((implies(left, right), implies(right, left)))


def apply(operator: Operator, *operands: Ltl) -> Ltl:
    """Any operator, by its symbol."""
    if operator == "!":
        return neg(operands[0])
    if operator == "&" or operator == "|":
        return _junction(operator, operands)
    if len(operands) == 1 and operands[0] in (TOP, BOTTOM):
        return operands[0]
    return Op(operator, operands)


def next_step(operand: Ltl) -> Ltl:
    return apply("X", operand)


def eventually(operand: Ltl) -> Ltl:
    return apply("F", operand)


def always(operand: Ltl) -> Ltl:
    return apply("G", operand)


def propositions(root: Ltl) -> tuple[Formula, ...]:
    """The formulas at the leaves, in order of first occurrence."""
    return tuple(node.formula for node in postorder(root, stop=Prop) if isinstance(node, Prop))


def map_propositions(root: Ltl, image: Callable[[Formula], Formula]) -> Ltl:
    new: dict[Node, Ltl] = {}
    for node in postorder(root, stop=Prop):
        if isinstance(node, Prop):
            new[node] = Prop(image(node.formula))
        elif isinstance(node, Op):
            new[node] = apply(node.operator, *(new[operand] for operand in node.operands))
    return new[root]


def render(root: Ltl, leaf: Callable[[Formula], str]) -> str:
    """Fully parenthesised text in Spot's syntax, with each proposition written by `leaf`."""
    text: dict[Node, str] = {}
    for node in postorder(root, stop=Prop):
        if isinstance(node, Prop):
            text[node] = leaf(node.formula)
        elif isinstance(node, Op):
            operands = [text[operand] for operand in node.operands]
            joined = f" {node.operator} ".join(operands)
            text[node] = f"{node.operator} {joined}" if len(operands) == 1 else f"({joined})"
    return text[root]
