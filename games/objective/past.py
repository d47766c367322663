"""What the operators of the past mean: each is a function of the step and of memory. The checker trusts this."""

from __future__ import annotations

from collections.abc import Callable
from typing import TypeAlias

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop, Window
from theories import build
from theories.syntax import FALSE, Expr, Flag, Formula, Node, Sort, Term, Var
from theories.walk import postorder

Cell: TypeAlias = Callable[[Sort, Expr, Callable[[Var], Expr]], Var]
"""Gives a variable of the sort that starts at a value, and whose next value is the given function of itself."""


def without_past(root: Ltl, cell: Cell) -> Ltl:
    """An equivalent formula with operators of the future only, whose propositions read memory."""
    new: dict[Node, Ltl] = {}
    for node in postorder(root, stop=Prop):
        if isinstance(node, Prop):
            new[node] = node
            continue
        assert isinstance(node, Op | Window)
        operands = [new[operand] for operand in node.children()]
        if node.operator in ltl.PAST:
            now = [operand.formula for operand in operands if isinstance(operand, Prop)]
            if len(now) < len(operands):
                raise ValueError(f"an operator of the future stands below {node.operator}")
            new[node] = Prop(_recalled(node, now, cell))
        elif isinstance(node, Window):
            new[node] = ltl.window(node.operator, node.low, node.high, operands[0])
        elif operands == list(node.operands):
            new[node] = node
        else:
            new[node] = ltl.apply(node.operator, *operands)
    return new[root]


def _recalled(node: Op | Window, operands: list[Formula], cell: Cell) -> Formula:
    if node.operator == "Y":
        return _before(operands[0], cell)
    if node.operator == "S":
        return _since(operands[0], operands[1], cell)
    event = operands[0] if node.operator == "O" else build.neg(operands[0])
    if isinstance(node, Window):
        once = _lately(event, node.high - node.low, cell)
        for _ in range(node.low):
            once = _before(once, cell)
    else:
        once = _since(build.truth(True), event, cell)
    return once if node.operator == "O" else build.neg(once)


def _before(event: Formula, cell: Cell) -> Formula:
    return Flag(cell(Sort.BOOL, FALSE, lambda _: event))


def _since(steady: Formula, event: Formula, cell: Cell) -> Formula:
    def holds(held: Var) -> Formula:
        return build.disj((event, build.conj((steady, Flag(held)))))

    return holds(cell(Sort.BOOL, FALSE, holds))


def _lately(event: Formula, steps: int, cell: Cell) -> Formula:
    """The event happens now or did within so many steps. The cell counts how much longer the last one will do."""
    if not steps:
        return event

    def countdown(var: Var) -> Term:
        left = build.term(var)
        return build.ite(event, build.const(steps), build.ite(build.gt(left, 0), left - 1, build.const(0)))

    return build.disj((event, build.gt(build.term(cell(Sort.INT, build.const(0), countdown)), 0)))
