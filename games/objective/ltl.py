"""LTL over first-order formulas. The constructors keep each maximal non-temporal subformula as one proposition."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Literal

from theories import build
from theories.syntax import FALSE, TRUE, Formula, Node
from theories.walk import postorder

Operator = Literal["!", "&", "|", "X", "F", "G", "U", "W", "R", "Y", "O", "H", "S"]
"""`Y` is false in the first step. `a S b` holds if `b` held at some step up to now, and `a` in every step after it."""
WindowOperator = Literal["F", "G", "O", "H"]
PAST = ("Y", "O", "H", "S")
"""No operator of the future may stand below these."""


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


class Window(Ltl):
    """The operand at some (`F`, `O`) or all (`G`, `H`) steps from `low` to `high` steps ahead or back, inclusive.

    `X[n] a` is `F[n:n] a`. Steps before the first do not count: there `O` is false, and `H` true.
    """

    __slots__ = ("operator", "low", "high", "operand")
    operator: WindowOperator
    low: int
    high: int
    operand: Ltl

    def children(self) -> tuple[Node, ...]:
        return (self.operand,)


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
    if len(operands) == 1 and operands[0] in (TOP, BOTTOM) and (operator, operands[0]) != ("Y", TOP):
        return operands[0]
    return Op(operator, operands)


def window(operator: WindowOperator, low: int, high: int, operand: Ltl) -> Ltl:
    """A bounded operator, for `0 <= low <= high`."""
    if high == 0 or (operand in (TOP, BOTTOM) and (operator in "FG" or low == 0)):
        return operand
    return Window(operator, low, high, operand)


def looks_ahead(root: Ltl) -> bool:
    """Whether it has an operator of the future. Next values do not count."""
    nodes = postorder(root, stop=Prop)
    return any(isinstance(node, Op | Window) and node.operator not in ("!", "&", "|", *PAST) for node in nodes)


def unrolled(root: Ltl) -> Ltl:
    """An equivalent formula in which `X` and `Y` spell out every bounded operator."""
    new: dict[Node, Ltl] = {}
    for node in postorder(root, stop=Prop):
        if isinstance(node, Prop):
            new[node] = node
        elif isinstance(node, Op):
            new[node] = apply(node.operator, *(new[operand] for operand in node.operands))
        elif isinstance(node, Window):
            step: Operator = "X" if node.operator in "FG" else "Y"
            dual = node.operator == "H"
            shifted = [neg(new[node.operand]) if dual else new[node.operand]]
            for _ in range(node.high):
                shifted.append(apply(step, shifted[-1]))
            joined = (conj if node.operator == "G" else disj)(shifted[node.low :])
            new[node] = neg(joined) if dual else joined
    return new[root]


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
        elif isinstance(node, Window):
            new[node] = window(node.operator, node.low, node.high, new[node.operand])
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
        elif isinstance(node, Window):
            text[node] = f"{node.operator}[{node.low}:{node.high}] {text[node.operand]}"
    return text[root]
