"""LTL in negation normal form, with `&` and `|` as far out as they go, so that a formula falls into small parts."""

from __future__ import annotations

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Operator, Prop
from theories.syntax import Node
from theories.walk import postorder

_DUAL: dict[Operator, Operator] = {"&": "|", "|": "&", "X": "X", "F": "G", "G": "F", "U": "R", "R": "U"}
_DISTRIBUTES: dict[Operator, tuple[tuple[int, Operator], ...]] = {
    "X": ((0, "&"), (0, "|")),
    "G": ((0, "&"),),
    "F": ((0, "|"),),
    "U": ((0, "&"), (1, "|")),
    "W": ((0, "&"), (1, "|")),
    "R": ((1, "&"), (0, "|")),
}
"""For each operator, the junctions that it distributes over, by operand."""
_JUNCTIONS: dict[Operator, tuple[Operator, Operator]] = {"G": ("&", "|"), "F": ("|", "&")}


def parts(formula: Ltl, junction: Operator) -> tuple[Ltl, ...]:
    return formula.operands if isinstance(formula, Op) and formula.operator == junction else (formula,)


def under(formula: Ltl, prefix: str) -> Ltl | None:
    """What follows the unary operators of the prefix, such as `GF`, if the formula starts with them."""
    for operator in prefix:
        if not (isinstance(formula, Op) and formula.operator == operator):
            return None
        formula = formula.operands[0]
    return formula


def _spread(operator: Operator, *operands: Ltl) -> Ltl:
    """Equivalent to `ltl.apply`."""
    for position, junction in _DISTRIBUTES.get(operator, ()):
        if len(pieces := parts(operands[position], junction)) > 1:
            spread = (_spread(operator, *operands[:position], piece, *operands[position + 1 :]) for piece in pieces)
            return ltl.apply(junction, *spread)
    first = operands[0]
    if operator in "XFG" and (under(first, "GF") or under(first, "FG") or (operator != "X" and under(first, operator))):
        return first
    if operator in "FG":
        outer, inner = _JUNCTIONS[operator]
        pieces = parts(first, inner)
        # F (G a & G b) is F G a & F G b, and dually.
        if len(pieces) > 1 and all(under(x, _DUAL[operator]) or under(x, operator + _DUAL[operator]) for x in pieces):
            return ltl.apply(inner, *(_spread(operator, piece) for piece in pieces))
        # G (a | b & c) is G (a | b) & G (a | c), and dually. With several such pieces, the formula would explode.
        if len(mixed := [piece for piece in pieces if len(parts(piece, outer)) > 1]) == 1:
            others = [piece for piece in pieces if piece is not mixed[0]]
            return ltl.apply(outer, *(_spread(operator, ltl.apply(inner, *others, x)) for x in parts(mixed[0], outer)))
    return ltl.apply(operator, *operands)


def normalise(root: Ltl) -> Ltl:
    """An equivalent formula without `!`."""
    holds: dict[Node, Ltl] = {}
    fails: dict[Node, Ltl] = {}
    for node in postorder(root, stop=Prop):
        if isinstance(node, Prop):
            holds[node], fails[node] = node, ltl.neg(node)
        elif isinstance(node, Op):
            positive, negative = [holds[x] for x in node.operands], [fails[x] for x in node.operands]
            if node.operator == "!":
                holds[node], fails[node] = negative[0], positive[0]
                continue
            holds[node] = _spread(node.operator, *positive)
            if node.operator == "W":
                broken = (ltl.conj((piece, negative[1])) for piece in parts(negative[0], "|"))
                fails[node] = _spread("U", negative[1], ltl.disj(broken))
            else:
                fails[node] = _spread(_DUAL[node.operator], *negative)
    return holds[root]
