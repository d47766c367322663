"""Finding the assignments in a relation over current and next values."""

from __future__ import annotations

from collections.abc import Iterator

from theories import build
from theories.syntax import FALSE, TRUE, And, Atom, Branch, Expr, Flag, Formula, Not, Sort, Var
from theories.walk import substitute, variables


def conjuncts(formula: Formula) -> tuple[Formula, ...]:
    return formula.operands if isinstance(formula, And) else (formula,)


def split_updates(relation: Formula) -> tuple[Formula, dict[Var, Expr]]:
    """A guard and updates that together are equivalent to the relation.

    The updates are the conjuncts `x' = t` where `t` has the sort of `x` and reads no next value.
    """
    updates: dict[Var, Expr] = {}
    while True:
        found: dict[Var, Expr] = {}
        for var, value in _definitions(conjuncts(relation)):
            if var.tag == "'" and all(other.tag != "'" for other in variables(value)):
                found.setdefault(var, value)
        if not found:
            return relation, updates
        relation = build.conj(part for part in conjuncts(substitute(relation, found)) if not _is_reflexive(part))
        updates |= {var.tagged(""): value for var, value in found.items()}


def _is_reflexive(formula: Formula) -> bool:
    """Whether it is `p <-> p`, which is what substitution leaves of the definition of a Boolean."""
    return isinstance(formula, Branch) and formula.condition is formula.then is build.neg(formula.otherwise)


def _definitions(parts: tuple[Formula, ...]) -> Iterator[tuple[Var, Expr]]:
    """The conjuncts that are equations or equivalences, solved for each variable that they can be solved for."""
    negated = {part.operand for part in parts if isinstance(part, Not)}
    for part in parts:
        match part:
            case Flag():
                yield part.var, TRUE
            case Not(operand=Flag() as flag):
                yield flag.var, FALSE
            case Branch() if part.otherwise is build.neg(part.then):
                for side, other in ((part.condition, part.then), (part.then, part.condition)):
                    if isinstance(side, Flag):
                        yield side.var, other
            case Atom(strict=False) if Atom(part.term, part.bound, True) in negated:
                for leaf, factor in part.term.parts:
                    if isinstance(leaf, Var):
                        value = build.term(leaf) - (part.term - part.bound) / factor
                        if leaf.sort is Sort.REAL or value.integral:
                            yield leaf, value
