"""A back end behind `arithmetic.separation`, for queries on which it stalls because integers and reals meet."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import chain

from smtbridge.arithmetic.separation import Separation, entangled
from smtbridge.deadline import Deadline
from smtbridge.protocol import Backend, Solver
from theories.syntax import Formula, Value, Var


class SeparatingSolver:
    """A later formula can entangle the reals of an earlier one, so each check tells the inner solver everything."""

    def __init__(self, inner: Solver) -> None:
        self._inner = inner
        self._frames: list[list[Formula]] = [[]]
        self._separation = Separation(set())
        self._assumed: dict[Formula, Formula] = {}
        inner.push()

    def add(self, formula: Formula) -> None:
        self._frames[-1].append(formula)

    def push(self) -> None:
        self._frames.append([])

    def pop(self) -> None:
        self._frames.pop()

    def check(self, assumptions: Sequence[Formula], deadline: Deadline) -> bool:
        assertions = list(chain(*self._frames))
        reals = entangled([*assertions, *assumptions])
        if reals != self._separation.reals:
            self._separation = Separation(reals)
        self._assumed = {self._separation(assumption): assumption for assumption in assumptions}
        self._inner.pop()
        self._inner.push()
        for formula in (*map(self._separation, assertions), *self._separation.definitions):
            self._inner.add(formula)
        return self._inner.check(list(self._assumed), deadline)

    def values(self, variables: Sequence[Var]) -> list[Value]:
        halves = [half for var in variables for half in self._separation.variables(var)]
        model = dict(zip(halves, self._inner.values(halves), strict=True))
        return [self._separation.value(var, model) for var in variables]

    def core(self) -> list[Formula]:
        return [self._assumed[image] for image in self._inner.core()]

    def close(self) -> None:
        self._inner.close()


class SeparatingBackend:
    def __init__(self, inner: Backend) -> None:
        self._inner = inner

    @property
    def version(self) -> str:
        return self._inner.version

    def solver(self) -> SeparatingSolver:
        return SeparatingSolver(self._inner.solver())
