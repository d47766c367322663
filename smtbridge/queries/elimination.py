"""Exact quantifier elimination: rewriting, then projection or a back end's own procedure, then tidying."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress
from itertools import cycle, islice

from smtbridge.arithmetic.projection import project
from smtbridge.arithmetic.rewriting import Rewriter, conjuncts, disjuncts
from smtbridge.errors import Unknown
from smtbridge.protocol import NativeQe
from smtbridge.queries.tidying import tidy
from smtbridge.session import Prover
from theories import build
from theories.syntax import TRUE, Formula, Var
from theories.walk import evaluate, substitute, variables

_CUBES_BEFORE_NATIVE = 64
_NATIVE_SECONDS = 2.0
_SAMPLES = 16


def eliminate(prover: Prover, bound: Sequence[Var], formula: Formula, native: bool) -> Formula:
    """A quantifier-free equivalent of "for some values of the bound variables, the formula holds"."""
    result = Rewriter(bound, lambda names, part: _with_solver(prover, names, part, native), prover.deadline)(formula)
    return result if result is formula else tidy(prover, result)


def _with_solver(prover: Prover, bound: Sequence[Var], formula: Formula, native: bool) -> Formula:
    """Valid conjuncts go first. Rewriting leaves one for each total update, and each would multiply the projections."""
    needed = [part for part in conjuncts(formula) if len(disjuncts(part)) < 2 or not prover.entails(TRUE, part)]
    return tidy(prover, by_projection(prover, bound, build.conj(needed), native))


def by_projection(prover: Prover, bound: Sequence[Var], formula: Formula, native: bool = False) -> Formula:
    """Collect projections until they cover the formula.

    That is exact by construction and gives small results, whereas a native answer can be checked only in part. So the
    back end's own procedure gets its turn only if it was asked for, and once the projections grow many.
    """
    everything = variables(formula)
    kept = set(everything).difference(bound)
    cubes: list[Formula] = []
    with prover.session() as session:
        session.add(formula)
        while session.check():
            if native and len(cubes) == _CUBES_BEFORE_NATIVE and (answer := natively(prover, bound, formula)):
                return answer
            model = session.model(everything)
            cube = build.conj(project(formula, model, kept, coarse=True))
            if cube is TRUE:
                return cube
            if not evaluate(cube, model):
                raise Unknown("the back end's model does not satisfy the formula")
            cubes.append(cube)
            session.add(build.neg(cube))
    return build.disj(cubes)


def natively(prover: Prover, bound: Sequence[Var], formula: Formula) -> Formula | None:
    """The back end's own answer, if it is proved not too strong and samples do not show it too weak."""
    if isinstance(prover.backend, NativeQe):
        with suppress(Unknown):
            result = prover.backend.qe(bound, formula, prover.deadline.within(_NATIVE_SECONDS))
            kept = [var for var in variables(formula) if var not in bound]
            if (
                set(variables(result)) <= set(kept)
                and prover.entails(formula, result)
                and _samples_extend(prover, result, kept, formula)
            ):
                return result
    return None


def _samples_extend(prover: Prover, result: Formula, kept: list[Var], formula: Formula) -> bool:
    """Whether points of the result extend to models of the formula. Each lies outside the earlier ones' projections."""
    defaults = {var: var.default for var in variables(formula)}
    with prover.session() as session:
        for option in islice(cycle(disjuncts(result)), _SAMPLES):
            if session.check([option]):
                point = session.model(kept)
                witness = prover.sat(substitute(formula, build.literals(point)))
                if witness is None:
                    return False
                session.add(build.neg(build.conj(project(formula, defaults | point | witness, point, coarse=True))))
    return True
