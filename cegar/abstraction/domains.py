"""Variables that mostly take one of a few values, and so are better split into cases than left inside terms.

This is a guess from the problem's text. All other values keep a case of their own, so a wrong guess costs only time.
"""

from __future__ import annotations

from collections.abc import Sequence

from cegar.abstraction.atoms import Atoms, by_term
from games.problem import Problem
from theories import build
from theories.syntax import Atom, Formula, Number, Term, Var
from theories.walk import cases, equations, variables

_FEW = 8
_FEW_RATES = 3
"""Each value of an input that is added to a variable shifts all thresholds of that variable."""


def few_values(
    problem: Problem, atoms: Atoms, written: Sequence[Atom], leaves: Sequence[Formula]
) -> dict[Var, tuple[Number, ...]]:
    """The likely values of the inputs and state variables that have few, and that meet other variables in terms."""
    thresholds = by_term(written)
    assigned = _assigned(problem, written, leaves)
    flowing = [value for var, values in assigned.items() for value in values if variables(value) != (var,)]
    mixed = variables(*(term for term in thresholds if len(atoms.variables(term)) > 1), *flowing)
    rates = variables(*(value for var, values in assigned.items() for value in values if value.coefficient(var)))
    found: dict[Var, tuple[Number, ...]] = {}
    for var in mixed:
        if var in problem.inputs:
            found[var] = tuple(atoms.theory.few_values(thresholds.get(build.term(var), ()), _FEW))
            found[var] = () if var in rates and len(found[var]) > _FEW_RATES else found[var]
    for var in mixed:
        values: set[Number] = set()
        for value in assigned.get(var, ()):
            if not value.parts:
                values.add(value.constant)
            elif value is -build.term(var):
                values |= {-other.constant for other in assigned[var] if not other.parts}
            elif value is not build.term(var):
                break
        else:
            if var in assigned and len(values) <= _FEW:
                found[var] = tuple(sorted(values))
    return {var: values for var, values in found.items() if values}


def _assigned(problem: Problem, written: Sequence[Atom], leaves: Sequence[Formula]) -> dict[Var, dict[Term, None]]:
    """The terms that each state variable starts as or is set to."""
    assigned: dict[Var, dict[Term, None]] = {var: {} for var in problem.state}
    for var, value in dict.fromkeys(item for step in problem.transitions for item in step.updates.items()):
        if isinstance(value, Term):
            assigned[var].update(dict.fromkeys(arm for _, arm in cases(value)))
    for zero in equations(problem.initial):
        if len(zero.parts) == 1 and isinstance(leaf := zero.parts[0][0], Var):
            assigned[leaf][build.solve_for(leaf, zero)] = None
    if any(var.tag == "'" for var in variables(*written)):
        for zero in equations(*leaves, *(step.guard for step in problem.transitions)):
            for var in variables(zero):
                if var.tag == "'" and zero.coefficient(var):
                    assigned[var.tagged("")][build.solve_for(var, zero)] = None
    return assigned
