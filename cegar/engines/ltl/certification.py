"""Proving that a machine wins, by solving the game in which its owner must play as it does."""

from __future__ import annotations

from cegar.engines.protocol import GiveUp, Run
from cegar.options import Options
from cegar.refinement.lesson import Lesson
from games.composition import Composition
from games.problem import Problem
from games.strategy import Player, Strategy
from games.transducer import Transducer


def certify(problem: Problem, machine: Transducer, run: Run, known: Lesson) -> Strategy:
    """A strategy that plays as the machine does, with its proof. Raises `GiveUp` if none is found.

    No two of a controller's edges may fit one step. The opponent's side is not solved, so it can never be the answer.
    """
    assert run.solve is not None
    composition, theory, bridge = Composition(problem, machine), run.options.theory, run.bridge
    options = Options(side="base" if machine.owner is Player.CONTROLLER else "dual", theory=theory, reduce=False)
    outcome = run.solve(composition.problem, options, bridge, known=[known])
    if outcome.strategy is None:
        raise GiveUp("timeout" if bridge.deadline.expired else f"the machine was not proved to win: {outcome.reason}")
    return composition.lift(outcome.strategy)
