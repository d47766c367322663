"""The certificate checker, on which every verdict rests. It trusts the problem, and nothing of the strategy.

Four checks make the proof. `shape`: the strategy can be played. `steps`: the winner wins every play by the colours
of the strategy's automaton. `language`: whoever wins by those colours wins by the objective as the strategy views it.
`view`: whoever wins that wins the objective. A strategy of `parts` has such a proof for each.
"""

from __future__ import annotations

from games.problem import Problem
from games.strategy import Strategy
from smtbridge import Bridge
from witness.checker.language import check_language
from witness.checker.parts import shares
from witness.checker.rejected import Rejected, require
from witness.checker.shape import check_shape
from witness.checker.steps import check_steps
from witness.checker.view import viewed_objective

__all__ = ["Rejected", "check"]


def check(problem: Problem, strategy: Strategy, bridge: Bridge) -> None:
    """Return only if the strategy wins. Raises `Rejected`, or `smtbridge.Unknown` if a query gets no answer.

    It may reject a winning strategy whose argument has a gap. It never accepts a losing one.
    """
    bridge = bridge.checking()
    for share, part in shares(problem, strategy) if strategy.parts else [(problem, strategy)]:
        require(not part.parts, "a part has parts")
        check_shape(share, part)
        with bridge.session() as session:
            objective = viewed_objective(share, part, session)
        with bridge.session() as session:
            check_steps(share, part, session)
        check_language(objective, part, bridge)
