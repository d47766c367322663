"""Sequence interpolants, by blocking preconditions backwards (lazy annotation, McMillan 2014)."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from smtbridge.arithmetic.projection import project
from smtbridge.errors import Unknown
from smtbridge.protocol import NativeInterpolate
from smtbridge.queries.generalising import excluding, generalise
from smtbridge.session import Prover
from theories import build
from theories.syntax import FALSE, TRUE, Formula, Var
from theories.walk import variables


def interpolate(prover: Prover, parts: Sequence[Formula]) -> list[Formula] | None:
    if not prover.entails(build.conj(parts), FALSE):
        return None
    if len(parts) < 2:
        return []
    cuts = _cuts(parts)
    if isinstance(prover.backend, NativeInterpolate):
        with suppress(Unknown):
            return _checked(prover, parts, cuts, prover.backend.interpolate(parts, prover.deadline))
    return _checked(prover, parts, cuts, _annotate(prover, parts, cuts))


def _cuts(parts: Sequence[Formula]) -> list[set[Var]]:
    """For each gap between neighbours, the variables that occur on both sides."""
    spans: dict[Var, list[int]] = {}
    for index, part in enumerate(parts):
        for var in variables(part):
            spans.setdefault(var, [index, index])[1] = index
    return [{var for var, (first, last) in spans.items() if first <= gap < last} for gap in range(len(parts) - 1)]


def _annotate(prover: Prover, parts: Sequence[Formula], cuts: list[set[Var]]) -> list[Formula]:
    blocked: list[list[list[Formula]]] = [[] for _ in cuts]
    # Each goal is a cube after some part, from which the later parts can be completed.
    goals: list[tuple[int, list[Formula]]] = [(len(cuts), [])]
    with prover.session() as session:
        while goals:
            index, cube = goals[-1]
            premise = build.conj((excluding(blocked[index - 1]) if index else TRUE, parts[index]))
            with session.frame():
                session.add(premise)
                if not session.check(cube):
                    goals.pop()
                    if goals:
                        blocked[index].append(generalise(prover, session, premise, cube))
                    continue
                if not index:
                    raise Unknown("the back end contradicts itself")
                step = build.conj((parts[index], *cube))
                goals.append((index - 1, project(step, session.model(variables(step)), cuts[index - 1])))
    return [excluding(cubes) for cubes in blocked]


def _checked(prover: Prover, parts: Sequence[Formula], cuts: list[set[Var]], found: list[Formula]) -> list[Formula]:
    steps = zip([TRUE, *found], parts, [*found, FALSE], strict=True)
    if (
        len(found) == len(cuts)
        and all(cut.issuperset(variables(interpolant)) for interpolant, cut in zip(found, cuts, strict=True))
        and all(prover.entails(build.conj((before, part)), after) for before, part, after in steps)
    ):
        return found
    raise Unknown("the interpolants failed their check")
