"""Enlarging a cube that a formula excludes. Its negation is then an interpolant, or a lemma."""

from __future__ import annotations

from collections.abc import Sequence

from smtbridge.arithmetic.linear import Constraint, Implicant, constraint, constraints
from smtbridge.errors import Unknown
from smtbridge.queries.farkas import separate
from smtbridge.session import Prover, Session
from theories import build
from theories.syntax import TRUE, Formula
from theories.walk import variables


def generalise(prover: Prover, session: Session, premise: Formula, cube: Sequence[Formula]) -> list[Formula]:
    """A cube that the given one implies, and that still contradicts the premise, which the session asserts."""
    core = session.minimal_core(cube)
    if core is None:
        raise Unknown("the back end contradicts itself")
    return _towards_zero(session, _merged(prover, session, premise, core))


def _merged(prover: Prover, session: Session, premise: Formula, cube: list[Formula]) -> list[Formula]:
    """Replace the bounds by fewer sums of them. That finds relations, as `x <= y` from `x <= 3` and `y >= 3`."""
    rows = constraints(cube)
    merged = [literal for literal in cube if not constraint(literal)]
    free = variables(premise) if len(rows) > 1 else ()
    while len(merged) < len(cube) and len(rows) > 1:
        if not session.check(merged):
            return merged
        total = separate(prover, Implicant(premise, session.model(free)).rows, rows)
        if total is None or total.formula() is TRUE:
            break
        merged.append(total.formula())
    return cube


def _towards_zero(session: Session, cube: list[Formula]) -> list[Formula]:
    """Move bounds to zero where that will do, so that lemmas repeat rather than count a loop's passes."""
    for index, literal in enumerate(cube):
        if (row := constraint(literal)) and row.term.constant > 0:
            sign = Constraint(row.term - row.term.constant, strict=True).formula()
            wider = [*cube[:index], sign, *cube[index + 1 :]]
            if sign is not literal and not session.check(wider):
                cube = wider
    return cube


def excluding(cubes: Sequence[Sequence[Formula]]) -> Formula:
    """That none of the cubes holds."""
    return build.conj(build.disj(map(build.neg, cube)) for cube in cubes)
