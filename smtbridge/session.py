"""Incremental satisfiability."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import contextmanager
from typing import Self

from smtbridge.deadline import Deadline
from smtbridge.protocol import Solver
from theories.syntax import Formula, Value, Var


class Session:
    def __init__(self, solver: Solver, deadline: Deadline, count) -> None:  # type: ignore
        self._solver = solver
        self._deadline = deadline
        self._count = count

    def __enter__(self) -> Self:
        return self

    def __exit__(self, *exception: object) -> None:
        self._solver.close()

    def add(self, formula: Formula) -> None:
        self._solver.add(formula)

    @contextmanager
    def frame(self) -> Iterator[None]:
        self._solver.push()
        try:
            yield
        finally:
            self._solver.pop()

    def check(self, assumptions: Sequence[Formula] = ()) -> bool:
        self._deadline.enforce()
        self._count()
        return self._solver.check(assumptions, self._deadline)

    def model(self, variables: Iterable[Var]) -> dict[Var, Value]:
        wanted = list(variables)
        return dict(zip(wanted, self._solver.values(wanted), strict=True))

    def core(self) -> list[Formula]:
        return self._solver.core()
