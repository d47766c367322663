"""Contradictions that show on the surface of a conjunction, and so need no solver."""

from __future__ import annotations

from theories.syntax import FALSE, And, Atom, Formula, Not, Number, Term


def clash(formula: Formula) -> bool:
    """Whether two conjuncts bound one term incompatibly. May miss a contradiction, but never invents one."""
    if not isinstance(formula, And):
        return formula is FALSE
    upper: dict[Term, tuple[Number, bool]] = {}
    lower: dict[Term, tuple[Number, bool]] = {}
    for conjunct in formula.operands:
        atom = conjunct.operand if isinstance(conjunct, Not) else conjunct
        if isinstance(atom, Atom):
            position = atom.position
            if atom.term.integral:
                position = atom.greatest_integer, True
            bounds, tighter = (upper, min) if atom is conjunct else (lower, max)
            bounds[atom.term] = tighter(position, bounds.get(atom.term, position))
    return any(term in upper and upper[term] <= position for term, position in lower.items())
