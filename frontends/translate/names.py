"""Names that a target format accepts."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from itertools import count

from games.problem import Problem, at
from games.text.names import Scope
from theories.syntax import Sort, Var


class Names:
    """Distinct identifiers for a problem's variables and locations. Those that are fine as they are stay."""

    def __init__(self, problem: Problem, reserved: Iterable[str]) -> None:
        scope = Scope(frozenset(reserved).__contains__)
        flags = [at(location.name).var for location in problem.locations]
        self._names = scope.declare((*problem.inputs, *problem.outputs, *problem.state, *flags))
        self.fresh = scope.fresh

    def variable(self, var: Var) -> str:
        """The name of a variable, without any prime."""
        return self._names[var.tagged("") if var.tag == "'" else var]

    def location(self, name: str) -> str:
        return self._names[at(name).var]

    def primed(self, mark: str) -> Callable[[Var], str]:
        """The spelling of variables in a format that puts the mark after a next value."""
        return lambda var: self.variable(var) + (mark if var.tag == "'" else "")


def unused(problem: Problem, wish: str) -> str:
    """A name that no variable or location of the problem has."""
    taken = {*problem.location, *(var.name for var in (*problem.inputs, *problem.outputs, *problem.state))}
    return next(name for n in count(1) if (name := wish if n == 1 else f"{wish}_{n}") not in taken)


def new_variables(problem: Problem, stem: str, sort: Sort, number: int) -> list[Var]:
    return [Var(unused(problem, f"{stem}{index}"), sort) for index in range(1, number + 1)]
