"""On bounded games the solver's verdict is the explicit-state solver's, and its strategy really wins."""

import pytest

from cegar.engines.symbolic import engine
from fuzz import explicit
from fuzz.arenas import THEORIES, games
from fuzz.solving import agree, for_all, strategy_for, verdict
from games.strategy import Player


@pytest.mark.parametrize("theory", THEORIES)
@pytest.mark.parametrize(("tangle", "weight"), [(engine.TANGLE, 2), ((1, 1), 0.8)], ids=["as-shipped", "all-projected"])
def test_verdicts_are_those_of_the_explicit_solver(theory, tangle, weight, monkeypatch):
    monkeypatch.setattr(engine, "TANGLE", tangle)

    def holds(game):
        strategy = strategy_for(game.problem)
        assert strategy is None or game.dense or explicit.wins(game, strategy)
        return agree(strategy and strategy.winner, explicit.winner(game))

    for_all(games(theory, bounded=True), holds, weight=weight)


@pytest.mark.parametrize("theory", THEORIES)
def test_the_side_that_loses_never_claims_a_win(theory):
    """Left alone, the losing side refines on and on, where the winning side would have stopped the search early."""

    def holds(game):
        side = "dual" if explicit.winner(game) is Player.CONTROLLER else "base"
        assert verdict(game.problem, side=side, seconds=0.25) is None
        return True

    for_all(games(theory, bounded=True), holds, weight=0.6)
