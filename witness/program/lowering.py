"""From a checked strategy to the program that is written."""

from __future__ import annotations

from contextlib import suppress
from dataclasses import replace
from typing import TYPE_CHECKING

from games.bdd import TooLarge
from games.problem import Problem
from games.strategy import Player, Strategy
from theories.syntax import FALSE
from witness.checker.rejected import Rejected
from witness.program.flatten import flattened
from witness.program.model import Program, read_by
from witness.program.proof import prove
from witness.program.simplify import simplified
from witness.program.start import default_start
from witness.program.watch import Watches, watching

if TYPE_CHECKING:
    from smtbridge import Bridge


def lower(problem: Problem, strategy: Strategy, bridge: Bridge, *, simplify: bool = True) -> Program:
    """A program that is proved to play like the strategy; `Rejected` if the proof fails."""
    watches = watching(problem, strategy.memory) if strategy.winner is Player.CONTROLLER else Watches()
    start = strategy.start if strategy.start is not None else default_start(problem, watches, bridge, {})
    flat = flattened(problem, strategy, watches, {var: var.default for var in problem.state} | dict(start or {}))
    if simplify and start is not None:
        with suppress(TooLarge):
            if flat.controller:
                with suppress(Rejected):
                    return _proved(strategy, simplified(flat, bridge, hopeful=True), bridge)
            return _proved(strategy, simplified(flat, bridge, hopeful=False), bridge)
    roots = [*(root for move in flat.moves.values() for root in move.roots()), *(x.breaks for x in watches.assumptions)]
    plain = replace(flat, memory=read_by(roots, flat.memory), unguarded=watches.excused is not FALSE)
    return _proved(strategy, plain, bridge)


def _proved(strategy: Strategy, program: Program, bridge: Bridge) -> Program:
    prove(program.problem, strategy, program, bridge)
    return program
