"""All satisfiable combinations of some formulas."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from smtbridge.errors import TooMany, Unknown
from smtbridge.protocol import NativeEnumerate
from smtbridge.session import Prover
from theories import build
from theories.syntax import Flag, Formula, Sort, Var


def combinations(
    prover: Prover, formula: Formula, over: Sequence[Formula], limit: int | None
) -> list[tuple[bool, ...]]:
    found = None
    if isinstance(prover.backend, NativeEnumerate):
        with suppress(Unknown):
            found = prover.backend.enumerate(formula, over, limit, prover.deadline)
    if found is None:
        found = _by_blocking(prover, formula, over, limit)
    if limit is not None and len(found) > limit:
        raise TooMany(f"more than {limit} combinations")
    return sorted(found)


def selectors(over: Sequence[Formula]) -> tuple[list[Var], Formula]:
    """A Boolean variable for each formula, and their definitions."""
    names = [Var(str(index), Sort.BOOL, "#selector") for index in range(len(over))]
    return names, build.conj(build.iff(Flag(name), item) for name, item in zip(names, over, strict=True))


def _by_blocking(
    prover: Prover, formula: Formula, over: Sequence[Formula], limit: int | None
) -> list[tuple[bool, ...]]:
    names, definitions = selectors(over)
    differs = [(Flag(name), build.neg(Flag(name))) for name in names]
    found: list[tuple[bool, ...]] = []
    with prover.session() as session:
        session.add(formula)
        session.add(definitions)
        while (limit is None or len(found) <= limit) and session.check():
            found.append(tuple(map(bool, session.model(names).values())))
            session.add(build.disj(literals[value] for literals, value in zip(differs, found[-1], strict=True)))
    return found
