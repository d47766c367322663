"""The certificate checker, on which every verdict rests. It trusts the problem, and nothing of the strategy.

Three checks make the proof. `shape`: the strategy can be played. `steps`: the winner wins every play by the colours
of the strategy's automaton. `language`: whoever wins by those colours wins by the objective.
"""

from __future__ import annotations

from games.problem import Problem
from games.strategy import Strategy
from smtbridge import Bridge
from witness.checker.language import check_language
from witness.checker.rejected import Rejected
from witness.checker.shape import check_shape
from witness.checker.steps import check_steps

__all__ = ["Rejected", "check"]


def check(problem: Problem, strategy: Strategy, bridge: Bridge) -> None:
    """Return only if the strategy wins. Raises `Rejected`, or `smtbridge.Unknown` if a query gets no answer.

    It may reject a winning strategy whose argument has a gap. It never accepts a losing one.
    """
    check_shape(problem, strategy)
    with bridge.session() as session:
        check_steps(problem, strategy, session)
    check_language(problem, strategy, bridge)
