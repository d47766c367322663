"""A contract with its calls expanded: flat variables, one update for each `pre`, and conditions on a step."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from dataclasses import dataclass
from typing import Literal, NamedTuple

from frontends.lustre.scopes import Stream
from frontends.lustre.values import Scalar, Type, Value
from theories import build
from theories.syntax import TRUE, Expr, Formula, Sort, Var
from theories.walk import variables


class Condition(NamedTuple):
    kind: Literal["assumption", "guarantee"]
    formula: Formula
    name: str | None
    span: tuple[int, int]
    text: str | None = None
    """For one that a declaration implies."""


@dataclass
class Cell:
    """A state variable that holds a scalar of the step before."""

    declared: Scalar
    """Bounds its arbitrary first value."""
    update: Expr = TRUE
    bounded: bool = False
    """Whether its later values surely keep within the declared bounds."""
    read_at: int | None = None
    """A `pre` that reads it."""


class System:
    def __init__(self) -> None:
        self.inputs: dict[Var, Scalar] = {}
        self.outputs: dict[Var, Scalar] = {}
        self.parameters: dict[Var, Scalar] = {}
        """Constants whose values the environment picks before the first step."""
        self.cells: dict[Var, Cell] = {}
        self.conditions: list[Condition] = []
        self._names: dict[str, int] = {}
        self.first = Var("first step", Sort.BOOL)

    def fresh(self, name: str) -> str:
        """The name, with a number after it if it is taken."""
        candidate = name
        while candidate in self._names:
            self._names[name] += 1
            candidate = f"{name}_{self._names[name]}"
        self._names[candidate] = 1
        return candidate

    def declare(self, owner: dict[Var, Scalar], name: str, type: Type) -> Value:
        new = {Var(self.fresh(name + path), scalar.sort): scalar for path, scalar in type.leaves}
        owner.update(new)
        return Value(type, tuple(map(build.expr, new)))

    def remember(self, name: str, type: Type) -> list[Var]:
        new = {Var(self.fresh(f"pre_{name}{path}"), scalar.sort): Cell(scalar) for path, scalar in type.leaves}
        self.cells.update(new)
        return list(new)

    def note_reader(self, at: int, parts: Iterable[Expr]) -> None:
        for var in variables(*parts):
            if var in self.cells and self.cells[var].read_at is None:
                self.cells[var].read_at = at

    def store(self, cells: Sequence[Var], value: Value) -> None:
        for var, part, scalar in zip(cells, value.parts, value.type.scalars, strict=True):
            cell = self.cells[var]
            cell.update, cell.bounded = part, cell.declared.includes(scalar)

    def confine(self, stream: Stream, type: Type, value: Value) -> None:
        """A defined variable has to stay in its subrange. That is a guarantee, unless the types show it."""
        triples = zip(type.scalars, value.type.scalars, value.parts, strict=True)
        within = build.conj(wanted.admits(part) for wanted, found, part in triples if not wanted.includes(found))
        if within is not TRUE:
            span = (stream.name.at, stream.name.at)
            self.conditions.append(Condition("guarantee", within, None, span, f"{stream.path} stays in its subrange"))
