"""Rates: the bounded inputs that are added to a variable."""

from __future__ import annotations

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from theories import build
from theories.syntax import Term, Var
from theories.walk import variables


def bounded_rates(abstraction: Abstraction) -> dict[Var, list[Term]]:
    """The inputs by which a variable moves, and the ends of their written ranges. Mostly these are all that matter.

    Not so for an input that the problem compares with several terms, whose answers then depend on each other.
    """
    updates = (pair for move in abstraction.moves.known.values() for pair in move.numbers.items())
    read = set(variables(*(x for var, cases in updates for _, x in cases if x.coefficient(var.tagged("")))))
    bounds, found = by_term(abstraction.written), {}
    for var in abstraction.problem.inputs:
        tested = [term for term in bounds if term.coefficient(var)]
        if var in read and 0 < len(tested) <= 2 and len(own := bounds.get(build.term(var), ())) > 1:
            ends = (end for span in abstraction.theory.intervals(own) if all(span) for end in span)
            found[var] = list(dict.fromkeys(build.const(end.value) for end in ends if end and not end.strict))
    return {var: points for var, points in found.items() if len(points) > 1}
