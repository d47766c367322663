"""Generalising the values that a model gives some variables to terms over the other variables."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence

from cegar.engines.smt.formulas import Reads, implicant
from theories import build
from theories.protocol import Theory
from theories.syntax import Atom, Expr, Formula, Number, Sort, Term, Value, Var
from theories.walk import Substitution, atoms, equations, evaluate


def candidates(chosen: Sequence[Var], formula: Formula, model: Mapping[Var, Value], theory: Theory) -> tuple[Expr, ...]:
    """Values over the other variables with which the formula holds in its model."""
    if len(chosen) == 1:
        return (_candidate(chosen[0], formula, model, theory),)
    formula, point = build.conj(implicant(formula, model)), dict(model)
    values: dict[Var, Expr] = {}
    for var in reversed(chosen):
        value = _candidate(var, formula, point, theory)
        put = Substitution({var: value})
        formula, point[var] = put(formula), evaluate(value, point)
        values = {other: put(term) for other, term in values.items()} | {var: value}
    return tuple(values[var] for var in chosen)


def _candidate(var: Var, formula: Formula, model: Mapping[Var, Value], theory: Theory) -> Expr:
    """A value for the variable with which the formula holds in its model. A formula has finitely many of them.

    The model's own constant is the last resort, for a theory whose test points miss a case.
    """
    if var.sort is not Sort.BOOL:
        reads = Reads([var])
        for term in _solutions(var, formula, reads):
            if evaluate(term, model) == model[var]:
                return term
        needed = build.conj(literal for literal in implicant(formula, model) if reads(literal))
        bounds = _nearest(var, atoms(*map(theory.normalise, atoms(needed))), model, reads)
        for term in sorted(theory.test_points(var, bounds), key=lambda term: len(term.parts)):
            if evaluate(needed, {**model, var: evaluate(term, model)}):
                return term
    return build.literal(model[var])


def _is_linear_in(var: Var, term: Term, reads: Reads) -> bool:
    return [leaf for leaf, _ in term.parts if reads(leaf)] == [var]


def _solutions(var: Var, formula: Formula, reads: Reads) -> Iterator[Term]:
    """From the equations that are written. They keep their conditional terms, and so serve for all cases."""
    return (build.solve_for(var, zero) for zero in equations(formula) if _is_linear_in(var, zero, reads))


def _nearest(var: Var, bounds: Sequence[Atom], model: Mapping[Var, Value], reads: Reads) -> Sequence[Atom]:
    """The bounds that are closest to the variable's value on either side. All of them, if it stands under a floor."""
    if not all(_is_linear_in(var, atom.term, reads) for atom in bounds):
        return [atom for atom in bounds if reads(atom)]
    sides: dict[bool, list[tuple[Number, Atom]]] = {}
    for atom in bounds:
        slope = atom.term.coefficient(var)
        distance = evaluate((atom.term - atom.bound) / slope, model)
        sides.setdefault(evaluate(atom, model) == (slope > 0), []).append((max(distance, -distance), atom))
    least = {side: min(distance for distance, _ in found) for side, found in sides.items()}
    return [atom for side, found in sides.items() for distance, atom in found if distance == least[side]]
