"""Unbounded games have no oracle, so different ways of solving one game are set against each other.

Every verdict here also has its certificate written, read back and checked.
"""

import pytest
from hypothesis import strategies as st

from fuzz.arenas import THEORIES, games, renamed, shifted
from fuzz.solving import agree, for_all, verdict
from games.strategy import Player

pytestmark = pytest.mark.parametrize("theory", THEORIES)
SECONDS = 0.3


def problems(theory):
    return games(theory, bounded=False)


def compare(theory, first, *others):
    def holds(game):
        found = verdict(game.problem, seconds=SECONDS, **first)
        return bool(found) and agree(found, *(verdict(game.problem, seconds=SECONDS, **x) for x in others))

    for_all(problems(theory), holds, weight=0.4)


def test_base_and_dual_never_both_win(theory):
    def holds(game):
        base, dual = (verdict(game.problem, side=side, seconds=SECONDS) for side in ("base", "dual"))
        assert (base, dual) in [(Player.CONTROLLER, None), (None, Player.ENVIRONMENT), (None, None)]
        return bool(base or dual)

    for_all(problems(theory), holds, weight=0.4)


def test_back_ends_agree(theory):
    compare(theory, {"smt": "z3"}, {"smt": "cvc5"})


def test_reductions_keep_the_verdict(theory):
    compare(theory, {"reduce": True}, {"reduce": False})


def test_configurations_agree(theory):
    compare(theory, {"variant": 1}, {"lazy": True, "theory": "lra"})


def test_renaming_and_shifting_keep_the_verdict(theory):
    def holds(example):
        game, offset = example
        first = verdict(game.problem, seconds=SECONDS)
        others = renamed(game.problem), shifted(game.problem, game.problem.state[0], offset)
        return bool(first) and agree(first, *(verdict(problem, seconds=SECONDS) for problem in others))

    for_all(st.tuples(problems(theory), st.sampled_from([1, -1, 7, -1000])), holds, weight=0.4)
