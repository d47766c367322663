"""Phrases as written, up to the light simplification that decides which updates are the same and which count at all.

Updates are choices, not equations: `[x <- add x y]` and `[x <- add y x]` are two entries of a menu. The normal forms of
`theories.build` would merge them, and would lose the entry in `[x <- t] || ![x <- t]`.
"""

from __future__ import annotations

import math
from collections.abc import Sequence

from frontends.operators import exact
from frontends.tslmt.phrases import FUNCTIONS, Phrase
from theories import build
from theories.syntax import FALSE, TRUE, Node, Term, Truth
from theories.walk import postorder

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


_IRRELEVANT = Spelling("irrelevant", "", ())


class Spellings(dict[Phrase, Node]):
    """Of the phrases of a body. Those on which no update can depend all look alike, which saves building them."""

    def __init__(self, body: Sequence[Phrase]) -> None:
        self._assigned = set(postorder(*(phrase for phrase in body if phrase.operator == "<-")))

    def add(self, phrase: Phrase) -> None:
        """Spell a well-sorted phrase whose operands have been added."""
        operands = [self[operand] for operand in phrase.operands]
        matters = phrase in self._assigned or any(x is not _IRRELEVANT and not isinstance(x, Term) for x in operands)
        constant = not operands and phrase.operator != "signal"
        self[phrase] = _spell(phrase, operands) if matters or constant else _IRRELEVANT


def _spell(phrase: Phrase, operands: Sequence[Node]) -> Node:
    if phrase.value is not None:
        return exact(phrase.value)
    operator = _JUNCTIONS.get(phrase.operator) or FUNCTIONS.get(phrase.operator, phrase.operator)
    match operator:
        case "X" | "F" | "G" if len(operands) > 1 and operands[-2] is build.const(0):
            return operands[-1]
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
