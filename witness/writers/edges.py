"""A program as a graph over its modes, for the formats that draw one."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress
from functools import cache, partial
from typing import NamedTuple

from smtbridge import Bridge, Unknown
from theories import build
from theories.syntax import TRUE, Expr, Formula, Term, Var
from theories.walk import Substitution, variables
from witness.program.covers import shortest, simpler
from witness.program.model import Mode, Move, Program, closed, exclusive, merged, replies
from witness.program.simplify import shares


class Outcome(NamedTuple):
    condition: Formula
    """Over the step, but never over a number that the controller's move sets."""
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
    return {mode: list(_Fan(program, mode, share).edges()) for mode, share in shares(list(program.moves), bridge)}


class _Fan:
    """The edges that leave one mode."""

    def __init__(self, program: Program, mode: Mode, bridge: Bridge) -> None:
        self._program = program
        self._mode = mode
        self._bridge = bridge
        here = Substitution(program.problem.flags(mode.location))
        self._phases = tuple((here(guard), phase) for guard, phase in program.phases[mode.phase])
        self._read = set(variables(*(guard for guard, _ in self._phases)))
        self._replies = {} if program.controller else replies(program.problem, mode.location)
        self._unpruned = cache(partial(self._outcomes, TRUE))

    def edges(self) -> Iterator[Edge]:
        for applies, (guard, move) in exclusive((entry[0], entry) for entry in self._program.moves[self._mode]):
            care = build.conj((self._program.care[self._mode], applies))
            played = build.conj((care, build.equalities(move.values)))
            if move.target is None:
                steps = {target: build.conj((played, step)) for target, step in self._replies.items()}
                arms = [(step, target) for target, step in steps.items() if _possible(self._bridge, step)]
            else:
                arms = [(care, move.target)]
            yield Edge(guard, move, tuple(x for step, target in arms for x in self._after(step, target, move)), played)

    def _after(self, care: Formula, target: str, move: Move) -> list[Outcome]:
        known = [(var, value) for var, value in move.values if var in self._read and move.target is not None]
        if not self._bridge.deadline.expired:
            return self._outcomes(care, target, tuple(known))
        # Booleans stay in the conditions, so that many edges share the same outcomes.
        return self._unpruned(target, tuple((var, value) for var, value in known if isinstance(value, Term)))

    def _outcomes(self, care: Formula, target: str, known: tuple[tuple[Var, Expr], ...]) -> list[Outcome]:
        after = Substitution(dict(known))
        live = [(after(test), phase) for test, phase in self._phases if Mode(target, phase) in self._program.moves]
        entries = shortest(self._bridge, care, closed(live)) if live else ()
        return [
            Outcome(condition if len(entries) <= 2 else simpler(self._bridge, care, condition), Mode(target, phase))
            for condition, phase in merged(exclusive(entries))
        ]


def _possible(bridge: Bridge, formula: Formula) -> bool:
    """Errs towards yes."""
    with suppress(Unknown):
        return bridge.deadline.expired or bridge.sat(formula) is not None
    return True
