"""The requirements of a problem, as its author wrote them, and the objective that they make together."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import Literal, NamedTuple

from games.objective import ltl
from games.objective.ltl import Ltl
from theories.syntax import Formula


class Position(NamedTuple):
    """Lines and columns count from 1."""

    file: str
    line: int
    column: int


class Requirement(NamedTuple):
    kind: Literal["assumption", "guarantee"]
    formula: Ltl
    """From the first step on: an `always` of the format is part of it."""
    text: str = ""
    """As written. Empty if nobody wrote it."""
    position: Position | None = None
    name: str | None = None
    block: int = 0
    """An assumption weakens the guarantees of its own block only."""
    enforced: bool = False
    """The arena lets no play break it, so it is no part of the objective. It is listed for messages and monitors."""

    @property
    def assumed(self) -> bool:
        return self.kind == "assumption"

    def quoted(self) -> str:
        """For messages: where it stands, what it is called, and its text on one line."""
        labels = ([f"line {self.position.line}"] if self.position else []) + ([self.name] if self.name else [])
        text = " ".join(self.text.split()) or repr(self.formula)
        return f"{', '.join(labels)}: {text}" if labels else text


class Contract(NamedTuple):
    """One block's requirements: the assumptions together imply the guarantees."""

    assumptions: tuple[Requirement, ...]
    guarantees: tuple[Requirement, ...]

    @property
    def formula(self) -> Ltl:
        return ltl.implies(ltl.conj(x.formula for x in self.assumptions), ltl.conj(x.formula for x in self.guarantees))


def contracts(requirements: Iterable[Requirement]) -> list[Contract]:
    """The blocks of the objective, in order of first occurrence."""
    blocks: dict[int, list[Requirement]] = {}
    for requirement in requirements:
        if not requirement.enforced:
            blocks.setdefault(requirement.block, []).append(requirement)
    return [
        Contract(tuple(x for x in own if x.assumed), tuple(x for x in own if not x.assumed)) for own in blocks.values()
    ]


def objective(requirements: Iterable[Requirement]) -> Ltl:
    return ltl.conj(contract.formula for contract in contracts(requirements))


def demand(formula: Ltl) -> tuple[Requirement, ...]:
    """The requirements of a problem whose objective is this formula, which nobody wrote."""
    return (Requirement("guarantee", formula),)


def map_requirements(
    requirements: Iterable[Requirement], image: Callable[[Formula], Formula]
) -> tuple[Requirement, ...]:
    """The same requirements, with each proposition rewritten."""
    return tuple(x._replace(formula=ltl.map_propositions(x.formula, image)) for x in requirements)
