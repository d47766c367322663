"""MathSAT through pySMT, with its own all-SAT, quantifier elimination and interpolation.

Written against the source of pySMT 0.9.6, and never run with the real library, which may not be redistributed. pySMT
gives no way to interrupt elimination and interpolation.
"""

from __future__ import annotations

import importlib
from collections.abc import Iterator, Sequence
from contextlib import contextmanager
from itertools import product
from typing import Any

from pysmt.exceptions import PysmtException
from pysmt.logics import LIA, LRA, QF_LIA, QF_LRA

from smtbridge.backends.pysmt_backend import PysmtBackend, PysmtSolver, floors_of
from smtbridge.deadline import Deadline
from smtbridge.decoding import decode
from smtbridge.errors import Unknown
from smtbridge.queries.enumeration import selectors
from theories import walk
from theories.syntax import Formula, Sort, Var


class MathsatSolver(PysmtSolver):
    def limit(self, deadline: Deadline) -> None:
        # The library keeps no reference to the test, so we must.
        self._test = lambda: int(deadline.expired)
        importlib.import_module("mathsat").msat_set_termination_test(self.solver.msat_env(), self._test)


class MathsatBackend(PysmtBackend):
    def __init__(self) -> None:
        super().__init__("msat")

    @property
    def version(self) -> str:
        return str(importlib.import_module("mathsat").msat_get_version())

    def solver(self) -> MathsatSolver:
        return MathsatSolver(self.store, "msat")

    def enumerate(
        self, formula: Formula, over: Sequence[Formula], limit: int | None, deadline: Deadline
    ) -> list[tuple[bool, ...]]:
        """pySMT drops the status of all-SAT, so a last check shows that nothing is missing."""
        names, definitions = selectors(over)
        symbols = [self.store(name) for name in names]
        found: set[tuple[bool, ...]] = set()
        solver = self.solver()

        def record(model: Sequence[Any]) -> int:
            literals = [solver.solver.converter.back(term) for term in model]
            fixed = {x.arg(0) if x.is_not() else x: not x.is_not() for x in literals}
            for row in product(*((fixed[x],) if x in fixed else (False, True) for x in symbols)):
                found.add(row)
                if limit is not None and len(found) > limit:
                    return 0
            return 1

        make = self.store.manager
        with self._translated_errors(), solver.solver:
            solver.add(formula)
            solver.add(definitions)
            solver.limit(deadline)
            solver.solver.all_sat(symbols, record)
            if limit is None or len(found) <= limit:
                for row in found:
                    solver.solver.add_assertion(
                        make.Or(make.Not(x) if v else x for x, v in zip(symbols, row, strict=True))
                    )
                if solver.check((), deadline):
                    raise Unknown("mathsat: all-SAT stopped early")
        return list(found)

    def qe(self, variables: Sequence[Var], formula: Formula, deadline: Deadline) -> Formula:
        logic = LRA if _over_reals([formula]) else LIA
        with self._translated_errors(), self._factory().QuantifierEliminator(name="msat_lw", logic=logic) as eliminator:
            claim = self.store.manager.Exists([self.store(var) for var in variables], self.store(formula))
            result: Formula = decode(eliminator.eliminate_quantifiers(claim), self.store.view)
        return result

    def interpolate(self, parts: Sequence[Formula], deadline: Deadline) -> list[Formula]:
        logic = QF_LRA if _over_reals(parts) else QF_LIA
        with self._translated_errors(), self._factory().Interpolator(name="msat", logic=logic) as interpolator:
            found = interpolator.sequence_interpolant([self.store(part) for part in parts])
        if found is None:
            raise Unknown("mathsat: the parts are satisfiable")
        return [decode(interpolant, self.store.view) for interpolant in found]

    def _factory(self) -> Any:
        return self.store.environment.factory

    @contextmanager
    def _translated_errors(self) -> Iterator[None]:
        """Among them is the one for an answer with a modulus, which pySMT cannot express."""
        try:
            with self.store.environment:
                yield
        except PysmtException as error:
            raise Unknown(f"mathsat: {error}") from error


def _over_reals(formulas: Sequence[Formula]) -> bool:
    """Whether they are over reals rather than integers. pySMT takes no mix and no floors here, so that is `Unknown`."""
    sorts = {var.sort for var in walk.variables(*formulas)}
    if {Sort.INT, Sort.REAL} <= sorts or floors_of(*formulas):
        raise Unknown("mathsat: floors and mixed sorts need the generic procedure")
    return Sort.REAL in sorts
