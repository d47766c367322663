"""Z3 as a back end."""

from __future__ import annotations

from z3 import z3core as api

from smtbridge.backends.z3_solver import Context, Z3Solver

_LARGEST_CONTEXT = 400_000


class Z3Backend:
    def __init__(self) -> None:
        self._context: Context | None = None

    @property
    def version(self) -> str:
        return str(api.Z3_get_full_version()).removeprefix("Z3 ")

    def context(self) -> Context:
        """The context that new solvers share. A full one is left to those that still use it, and goes with them."""
        if self._context is None or len(self._context.images) > _LARGEST_CONTEXT:
            self._context = Context()
        return self._context

    def solver(self) -> Z3Solver:
        return Z3Solver(self.context())
