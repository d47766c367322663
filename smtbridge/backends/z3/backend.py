"""Z3 as a back end."""

from __future__ import annotations

from collections.abc import Sequence

from smtbridge.backends.z3.api import api
from smtbridge.backends.z3.solver import Context, Z3Solver
from smtbridge.deadline import Deadline
from smtbridge.horn import Clause, HornModel
from theories.syntax import Formula, Var

_LARGEST_CONTEXT = 400_000


class Z3Backend:
    def __init__(self) -> None:
        self._context: Context | None = None

    @property
    def version(self) -> str:
        return str(api.get_full_version().decode()).removeprefix("Z3 ")

    def context(self) -> Context:
        """The context that new solvers share. A full one is left to those that still use it, and goes with them."""
        if self._context is None or len(self._context.images) > _LARGEST_CONTEXT:
            self._context = Context(equations=False)  # Its solver is a quarter faster with two bounds.
        return self._context

    def solver(self) -> Z3Solver:
        return Z3Solver(self.context())

    def qe(self, variables: Sequence[Var], formula: Formula, deadline: Deadline) -> Formula:
        from smtbridge.backends.z3.native import eliminate

        return eliminate(variables, formula, deadline)

    def chc(self, clauses: Sequence[Clause], deadline: Deadline) -> HornModel | list[int]:
        from smtbridge.backends.z3.native import Spacer

        return Spacer(clauses).solve(deadline)
