"""A program as a graph over its modes, for the formats that draw one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from typing import NamedTuple

from smtbridge import Bridge, Unknown
from theories import build
from theories.syntax import FALSE, Formula
from theories.walk import Substitution
from witness.writers.covers import shortest, simpler
from witness.writers.program import Decisions, Mode, Move, Program, closed, equalities, exclusive, merged, replies
from witness.writers.simplify import shares


class Outcome(NamedTuple):
    condition: Formula
    """Over what the move's guard reads and, for a counterstrategy, the inputs and the controller's reply."""
    mode: Mode


class Edge(NamedTuple):
    guard: Formula
    """The first edge of a mode whose guard holds is taken."""
    move: Move
    outcomes: tuple[Outcome, ...]
    """Those with the same location exclude each other. Against a counterstrategy, the controller picks the location."""
    care: Formula
    """Holds of every step that takes the edge."""


def edges(program: Program, bridge: Bridge) -> dict[Mode, list[Edge]]:
    """The edges of each mode. Outcomes that cannot occur are left out as far as time allows."""
    graph: dict[Mode, list[Edge]] = {}
    for mode, share in shares(list(program.moves), bridge):
        here = Substitution(program.problem.flags(mode.location))
        phases = tuple((here(guard), phase) for guard, phase in program.phases[mode.phase])
        allowed = {} if program.controller else replies(program.problem, mode.location)
        graph[mode] = []
        for applies, (guard, move) in exclusive((entry[0], entry) for entry in program.moves[mode]):
            care = build.conj((program.care[mode], applies))
            played = build.conj((care, equalities(move.values)))
            if move.target is None:
                arms = [(target, build.conj((played, step)), phases) for target, step in allowed.items()]
                arms = [arm for arm in arms if _possible(share, arm[1])]
            else:
                after = Substitution(dict(move.values))
                arms = [(move.target, care, tuple((after(test), phase) for test, phase in phases))]
            outcomes = tuple(outcome for arm in arms for outcome in _outcomes(program, share, *arm))
            graph[mode].append(Edge(guard, move, outcomes, played))
    return graph


def _possible(bridge: Bridge, formula: Formula) -> bool:
    """Errs towards yes."""
    with suppress(Unknown):
        return bridge.deadline.expired or bridge.sat(formula) is not None
    return True


def _outcomes(
    program: Program, bridge: Bridge, target: str, care: Formula, phases: Decisions[int]
) -> Iterator[Outcome]:
    cases = [case for case in merged(exclusive(phases)) if Mode(target, case[1]) in program.moves]
    if not cases:
        return
    entries = shortest(bridge, care, closed(cases))
    for condition, phase in exclusive(entries):
        if condition is not FALSE:
            short = condition if len(entries) <= 2 else simpler(bridge, care, condition)
            yield Outcome(short, Mode(target, phase))
