"""The input language of nuXmv."""

from __future__ import annotations

from collections.abc import Callable

from games.objective.ltl import Ltl, Op, Prop, Window
from theories.syntax import Formula, Node, Number, Sort
from theories.walk import postorder

TYPES = {Sort.BOOL: "boolean", Sort.INT: "integer", Sort.REAL: "real"}
_KEYWORDS = """
    A ABF ABG AF AG ASSIGN AX BU COMPASSION COMPID COMPUTE COMPWFF CONSTANTS CONSTARRAY CONSTRAINT CTLSPEC CTLWFF
    DEFINE E EBF EBG EF EG EX F FAIRNESS FALSE FROZENVAR FUN G H IN INIT INVAR INVARSPEC ISA ITYPE IVAR Integer
    JUSTICE LTLSPEC LTLWFF MAX MDEFINE MIN MIRROR MODULE MONONEG MONOPOS NAME NEXTWFF O PARSYNTH PRED PREDICATES
    PSLSPEC PSLWFF READ Real S SAT SIMPWFF SPEC T TRANS TRUE U URGENT V VALID VAR WRITE Word X Y Z abs acos array
    asin atan bool boolean case clock continuous cos count esac exp extend floor in init integer ln main max min mod
    next noncontinuous of pi pow process real resize self signed sin sizeof sqrt swconst tan time time_since
    time_until toint typeof union unsigned uwconst word word1 xnor xor"""
RESERVED = frozenset(_KEYWORDS.split())


def number(value: Number, digits: str) -> str:
    """A number that is not negative, given as `3` or `1/3`."""
    return digits if value.denominator == 1 else f"f'{digits}"


def temporal(objective: Ltl, leaf: Callable[[Formula], str]) -> str:
    """Fully parenthesised, with each proposition written by `leaf`. nuXmv has no `W`, and calls release `V`."""
    text: dict[Node, str] = {}
    for node in postorder(objective, stop=Prop):
        if isinstance(node, Prop):
            text[node] = leaf(node.formula)
        elif isinstance(node, Op):
            first, *rest = operands = [text[operand] for operand in node.operands]
            if node.operator == "W":
                text[node] = f"({rest[0]} V ({first} | {rest[0]}))"
            else:
                symbol = "V" if node.operator == "R" else node.operator
                text[node] = f"({f' {symbol} '.join(operands)})" if rest else f"({symbol} {first})"
        elif isinstance(node, Window):
            bounds, operand = f"[{node.low},{node.high}]", text[node.operand]
            # Through `O`, it is plain that steps before the first do not count.
            dual = node.operator == "H"
            text[node] = f"(! (O {bounds} (! {operand})))" if dual else f"({node.operator} {bounds} {operand})"
    return text[objective]
