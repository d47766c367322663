"""Inputs with a range, and *rates*: those that are added to a variable."""

from __future__ import annotations

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from theories import build
from theories.syntax import Sort, Term, Var
from theories.walk import variables


def rates(abstraction: Abstraction) -> set[Var]:
    """Not an input that the problem compares with several terms, whose answers then depend on each other."""
    updates = (pair for move in abstraction.moves.known.values() for pair in move.numbers.items())
    read = variables(*(x for var, cases in updates for _, x in cases if x.coefficient(var.tagged(""))))
    terms = by_term(abstraction.written)
    return {var for var in read if sum(bool(term.coefficient(var)) for term in terms) <= 2}


def range_ends(abstraction: Abstraction) -> dict[Var, list[Term]]:
    """For the inputs with a written range, its ends. Mostly these are all that matter."""
    bounds, found = by_term(abstraction.written), {}
    for var in abstraction.problem.inputs:
        if var.sort is not Sort.BOOL and len(own := bounds.get(build.term(var), ())) > 1:
            ends = (end for span in abstraction.theory.intervals(own) if all(span) for end in span)
            found[var] = list(dict.fromkeys(build.const(end.value) for end in ends if end and not end.strict))
    return {var: points for var, points in found.items() if len(points) > 1}
