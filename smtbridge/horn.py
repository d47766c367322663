"""Linear constrained Horn clauses, and their two kinds of answer."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from theories import build
from theories.syntax import Expr, Formula, Sort, Term, Value, Var
from theories.walk import substitute, variables


@dataclass(frozen=True)
class Relation:
    """An unknown set of states. A solution describes it by a formula over its parameters, which are distinct."""

    name: str
    parameters: tuple[Var, ...]

    def __post_init__(self) -> None:
        if len(set(self.parameters)) < len(self.parameters):
            raise ValueError(f"relation {self.name} has a parameter twice")

    def __call__(self, *arguments: Var | Expr) -> Call:
        """Apply it to one variable, term or formula for each parameter."""
        given = tuple(build.expr(argument) if isinstance(argument, Var) else argument for argument in arguments)
        if len(given) != len(self.parameters):
            raise ValueError(f"relation {self.name} takes {len(self.parameters)} arguments, not {len(given)}")
        for parameter, argument in zip(self.parameters, given, strict=True):
            if not fits(argument, parameter.sort):
                raise ValueError(f"{argument} is not of sort {parameter.sort.value}, as {self.name} needs")
        return Call(self, given)


class Call(NamedTuple):
    relation: Relation
    arguments: tuple[Expr, ...]

    def instance(self, meaning: Formula) -> Formula:
        """A formula over the relation's parameters, said of the arguments."""
        return substitute(meaning, dict(zip(self.relation.parameters, self.arguments, strict=True)))

    def binding(self, names: Sequence[Var]) -> Formula:
        """That the variables equal the arguments."""
        return build.equalities(zip(names, self.arguments, strict=True))


class Clause(NamedTuple):
    """`body and constraint -> head`, for all values of its variables. No body means true, no head means false."""

    body: Call | None
    constraint: Formula
    head: Call | None

    @property
    def source(self) -> Relation | None:
        return self.body.relation if self.body else None

    @property
    def target(self) -> Relation | None:
        return self.head.relation if self.head else None

    def variables(self) -> tuple[Var, ...]:
        arguments = [argument for call in (self.body, self.head) if call for argument in call.arguments]
        return variables(self.constraint, *arguments)


class HornModel(NamedTuple):
    """The clauses have a solution: for each relation, a formula over its parameters under which all of them hold."""

    meanings: dict[Relation, Formula]


class Derivation(NamedTuple):
    """The clauses have no solution: a chain of instances leads from one with no body to one with no head."""

    path: tuple[int, ...]
    """The index of each step's clause."""
    valuations: tuple[dict[Var, Value], ...]
    """The values of each step's variables. One step's head has the same values as the next one's body."""


def relations(clauses: Sequence[Clause]) -> list[Relation]:
    """The relations, in order of first occurrence."""
    return list(dict.fromkeys(end for clause in clauses for end in (clause.source, clause.target) if end))


def state(relation: Relation | None, tag: str = "#before") -> list[Var]:
    """The variables for a relation's arguments. All relations share them, by position and sort."""
    return [Var(str(index), var.sort, tag) for index, var in enumerate(relation.parameters if relation else ())]


def fits(argument: Expr, sort: Sort) -> bool:
    if isinstance(argument, Term):
        return sort is Sort.REAL or (sort is Sort.INT and argument.integral)
    return sort is Sort.BOOL
