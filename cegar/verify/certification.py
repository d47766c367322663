"""Proving that a machine wins, by solving the game in which its owner must play as it does."""

from __future__ import annotations

from cegar.engines.protocol import GiveUp
from cegar.options import Options
from cegar.refinement.lesson import Lesson
from cegar.solve import solve
from cegar.verify.composition import Composition
from games.problem import Problem
from games.strategy import Player, Strategy
from games.transducer import Transducer
from smtbridge import Bridge


def certify(problem: Problem, machine: Transducer, theory: str | None, bridge: Bridge, known: Lesson) -> Strategy:
    """A strategy that plays as the machine does, with its proof. Raises `GiveUp` if none is found.

    No two of a controller's edges may fit one step. The opponent's side is not solved, so it can never be the answer.
    """
    composition = Composition(problem, machine)
    options = Options(side="base" if machine.owner is Player.CONTROLLER else "dual", theory=theory, reduce=False)
    outcome = solve(composition.problem, options, bridge, known=[known])
    if outcome.strategy is None:
        raise GiveUp("timeout" if bridge.deadline.expired else f"the machine was not proved to win: {outcome.reason}")
    return composition.lift(outcome.strategy)
