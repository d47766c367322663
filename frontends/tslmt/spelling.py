"""Phrases as written, up to the light simplification that decides which updates are the same and which count at all.

Updates are choices, not equations: `[x <- add x y]` and `[x <- add y x]` are two entries of a menu. The normal forms of
`theories.build` would merge them, and would lose the entry in `[x <- t] || ![x <- t]`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from frontends.tslmt.phrases import FUNCTIONS, Phrase
from theories import build
from theories.syntax import FALSE, TRUE, Node, Term, Truth

_JUNCTIONS = {"&": "and", "|": "or", "!": "not"}
# Macros can double a sum at each level, so flattening has to stop somewhere.
_WIDEST = 1_000


class Spelling(Node):
    """An operator applied to spellings and constants. Signals and updates also have a name."""

    __slots__ = ("operator", "name", "operands")
    operator: str
    name: str
    operands: tuple[Node, ...]

    def children(self) -> tuple[Node, ...]:
        return self.operands


def self_update(cell: str) -> Spelling:
    return Spelling("<-", cell, (Spelling("signal", cell, ()),))


def spell(phrase: Phrase, operands: Sequence[Node]) -> Node:
    """The spelling of a well-sorted phrase, given those of its operands."""
    if phrase.value is not None:
        return phrase.value
    operator = _JUNCTIONS.get(phrase.operator) or FUNCTIONS.get(phrase.operator, phrase.operator)
    match operator:
        case "and" | "or":
            unit, zero = (TRUE, FALSE) if operator == "and" else (FALSE, TRUE)
            rest = [operand for operand in operands if operand is not unit]
            return zero if zero in rest else _gathered(operator, rest, unit)
        case "not" if isinstance(operands[0], Truth):
            return build.neg(operands[0])
        case "+" | "*":
            return _arithmetic(operator, operands)
        case "-":
            kept = 1 if operands[1:] else 0
            negated = [_arithmetic("*", (build.const(-1), operand)) for operand in operands[kept:]]
            return _arithmetic("+", (*operands[:kept], *negated))
    return Spelling(operator, phrase.name, tuple(operands))


def _arithmetic(operator: str, operands: Sequence[Node]) -> Node:
    """A sum or a product, flattened, with its constants folded into one at the front."""
    flat: list[Node] = []
    for operand in operands:
        nested = isinstance(operand, Spelling) and operand.operator == operator and len(operand.operands) < _WIDEST
        flat += operand.children() if nested else (operand,)
    numbers = [operand.constant for operand in flat if isinstance(operand, Term)]
    constant = build.const(sum(numbers) if operator == "+" else math.prod(numbers))
    unit = build.const(int(operator == "*"))
    rest = [operand for operand in flat if not isinstance(operand, Term)]
    return _gathered(operator, rest if constant is unit else [constant, *rest], unit)


def _gathered(operator: str, operands: Sequence[Node], unit: Node) -> Node:
    return Spelling(operator, "", tuple(operands)) if operands[1:] else next(iter(operands), unit)
