"""Making a formula smaller without changing its meaning (Dillig, Dillig and Aiken 2010)."""

from __future__ import annotations

from smtbridge.arithmetic.rewriting import conjuncts, disjuncts
from smtbridge.errors import Unknown
from smtbridge.session import Prover, Session
from theories import build
from theories.syntax import FALSE, TRUE, Atom, Flag, Formula, Node, Not
from theories.walk import postorder

_LARGEST = 150
_SECONDS = 1.0


def tidy(prover: Prover, formula: Formula) -> Formula:
    """An equivalent formula. If time allows, it is a truth value where one will do, and has no redundant literal."""
    leaves = _leaves(formula)
    if formula is TRUE or formula is FALSE or (leaves == 1 and _is_plain(formula)):
        return formula
    try:
        with prover._replace(deadline=prover.deadline.within(_SECONDS)).session() as session:
            formula = _decide(session, formula)
            while 1 < leaves <= _LARGEST:
                formula = _in_context(session, formula)
                leaves, before = _leaves(formula), leaves
                if leaves >= before:
                    break
    except Unknown:
        pass
    return formula


def _leaves(formula: Formula) -> int:
    """The number of literals in the formula written as a tree, capped just above what is worth tidying."""
    sizes: dict[Node, int] = {}
    for node in postorder(formula, stop=Atom):
        below = 0 if isinstance(node, Atom) else sum(sizes[child] for child in node.children())
        sizes[node] = min(below, _LARGEST + 1) or 1
    return sizes[formula]


def _is_plain(literal: Formula) -> bool:
    """Whether a literal compares bare variables, and so can go either way."""
    leaf = literal.operand if isinstance(literal, Not) else literal
    return isinstance(leaf, Flag) or (isinstance(leaf, Atom) and not any(x.children() for x in leaf.term.children()))


def _decide(session: Session, formula: Formula) -> Formula:
    if not session.check([build.neg(formula)]):
        return TRUE
    return formula if session.check([formula]) else FALSE


def _in_context(session: Session, formula: Formula) -> Formula:
    """A formula that is equivalent wherever the session's assertions hold."""
    if len(parts := conjuncts(formula)) > 1:
        return _conjunction(session, parts)
    if len(parts := disjuncts(formula)) > 1:
        return build.disj(disjuncts(build.neg(_conjunction(session, [build.neg(part) for part in parts]))))
    return _decide(session, formula)


def _conjunction(session: Session, parts: list[Formula]) -> Formula:
    for index, part in enumerate(parts):
        with session.frame():
            session.add(build.conj(parts[:index] + parts[index + 1 :]))
            parts[index] = _in_context(session, part)
        if parts[index] is FALSE:
            break
    return build.conj(parts)
