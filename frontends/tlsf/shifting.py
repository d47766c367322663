"""Reading a relation between two steps in the later one, from the remembered signals of the earlier.

`G (a -> X b || X c)` becomes `G (Y true -> (Y a -> b || c))`. A transition relation then costs a bit of memory for each
signal, where an automaton for it would need a state for each valuation of the signals.
"""

from __future__ import annotations

from collections.abc import Sequence
from itertools import islice

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop, Window
from theories.syntax import And, Branch, Flag, Node, Not, Or
from theories.walk import postorder

_STARTED = ltl.apply("Y", ltl.TOP)
_FEW = 3
"""Relations with no more operands of `X` have small monitors. As they are written, their triggers can be told."""


def shifted(formulas: Sequence[Ltl]) -> Sequence[Ltl]:
    """Equivalent formulas, given some over flags alone. If one relation is shifted all are, to share memory."""
    nodes = list(postorder(*formulas, stop=Prop))
    later: dict[Node, frozenset[Node]] = {}
    """For each relation between a step and the next, its operands of `X`, or enough to tell that they are many."""
    for node in nodes:
        match node:
            case Prop():
                later[node] = frozenset()
            case Op(operator="X", operands=(Prop() as operand,)):
                later[node] = frozenset((operand,))
            case Op(operator="!" | "&" | "|", operands=operands) if all(x in later for x in operands):
                later[node] = frozenset(islice(frozenset().union(*(later[x] for x in operands)), _FEW + 1))
    if all(len(own) <= _FEW for own in later.values()):
        return formulas
    late: dict[Node, Ltl] = {}
    new: dict[Node, Ltl] = {}

    def image(node: Ltl) -> Ltl:
        return ltl.next_step(_one_step_later(node, late)) if later.get(node) else new.get(node, node)

    for node in nodes:
        match node:
            case Op(operator="G", operands=(body,)) if later.get(body):
                new[node] = ltl.always(ltl.implies(_STARTED, _one_step_later(body, late)))
            case Op(operator="F", operands=(body,)) if later.get(body):
                new[node] = ltl.eventually(ltl.conj((_STARTED, _one_step_later(body, late))))
            case Op() if node not in later:
                new[node] = ltl.apply(node.operator, *map(image, node.operands))
            case Window():
                new[node] = ltl.window(node.operator, node.low, node.high, image(node.operand))
    return list(map(image, formulas))


def _one_step_later(root: Ltl, late: dict[Node, Ltl]) -> Ltl:
    """A formula with no future that holds in the next step just if the given one, with no nested `X`, holds now."""
    pending: list[Node] = [root]
    while pending:
        node = pending[-1]
        if isinstance(node, Flag):
            late[node] = ltl.apply("Y", Prop(node))
        elif isinstance(node, Op) and node.operator == "X":
            late[node] = node.operands[0]
        elif missing := [child for child in node.children() if child not in late]:
            pending += missing
            continue
        else:
            late[node] = _joined(node, [late[child] for child in node.children()])
        pending.pop()
    return late[root]


def _joined(node: Node, operands: list[Ltl]) -> Ltl:
    match node:
        case Op():
            return ltl.apply(node.operator, *operands)
        case Prop():
            return operands[0]
        case Not():
            return ltl.neg(operands[0])
        case And():
            return ltl.conj(operands)
        case Or():
            return ltl.disj(operands)
        case Branch():
            return ltl.conj((ltl.implies(operands[0], operands[1]), ltl.disj((operands[0], operands[2]))))
    return Prop(node)
