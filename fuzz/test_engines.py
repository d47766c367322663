"""The LTL engine never disagrees with the symbolic one, nor with the explicit-state solver."""

import pytest

from fuzz import explicit
from fuzz.arenas import THEORIES, games
from fuzz.solving import agree, for_all, verdict


@pytest.mark.parametrize("theory", THEORIES)
def test_the_engines_agree(theory):
    def holds(game):
        return agree(verdict(game.problem, engine="ltl", seconds=0.4), verdict(game.problem, seconds=0.4))

    for_all(games(theory, bounded=False), holds, weight=0.4)


def test_finite_synthesis_agrees_with_the_explicit_solver():
    def holds(game):
        return agree(verdict(game.problem, finite=True, seconds=0.4), explicit.winner(game))

    for_all(games("lia", bounded=True), holds, weight=0.4)
