"""Names that a target format accepts."""

from __future__ import annotations

import re
from collections.abc import Iterable
from itertools import count

from games.problem import Problem, at
from theories.syntax import Sort, Var


def identifier(name: str) -> str:
    """The nearest name of letters, digits and underscores that begins with a letter."""
    plain = re.sub(r"[^A-Za-z0-9_]+", " ", name).strip().replace(" ", "_")
    return plain if plain[:1].isalpha() else f"v_{plain.lstrip('_')}"


class Names:
    """Distinct identifiers for a problem's variables and locations. Those that are fine as they are stay."""

    def __init__(self, problem: Problem, reserved: Iterable[str]) -> None:
        self._taken = set(reserved)
        flags = [at(location.name).var for location in problem.locations]
        everything = (*problem.inputs, *problem.outputs, *problem.state, *flags)
        spoilt = {var for var in everything if var.name in self._taken or identifier(var.name) != var.name}
        self._names = {var: self.fresh(var.name) for var in sorted(everything, key=spoilt.__contains__)}

    def fresh(self, wish: str) -> str:
        stem = identifier(wish)
        name = next(name for n in count(1) if (name := stem if n == 1 else f"{stem}_{n}") not in self._taken)
        self._taken.add(name)
        return name

    def variable(self, var: Var) -> str:
        """The name of a variable, without any prime."""
        return self._names[var.tagged("") if var.tag == "'" else var]

    def location(self, name: str) -> str:
        return self._names[at(name).var]


def unused(problem: Problem, wish: str) -> str:
    """A name that no variable or location of the problem has."""
    taken = {*problem.location, *(var.name for var in (*problem.inputs, *problem.outputs, *problem.state))}
    return next(name for n in count(1) if (name := wish if n == 1 else f"{wish}_{n}") not in taken)


def new_variables(problem: Problem, stem: str, sort: Sort, number: int) -> list[Var]:
    return [Var(unused(problem, f"{stem}{index}"), sort) for index in range(1, number + 1)]
