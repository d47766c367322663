"""A real can fall for ever: halving a positive distance reaches every positive goal, and never reaches zero."""

from dataclasses import replace
from fractions import Fraction

import pytest

from fuzz.solving import verdict
from games.objective import ltl
from games.objective.requirements import demand
from games.problem import Transition
from games.strategy import Player
from tests.witness.proofs import LEVEL, level, tank
from theories import build
from theories.syntax import TRUE


def halving(goal, relational):
    problem = replace(tank(), requirements=demand(ltl.eventually(ltl.Prop(build.le(level, goal)))))
    return (
        problem if relational else replace(problem, transitions=(Transition("run", "run", TRUE, {LEVEL: level / 2}),))
    )


@pytest.mark.parametrize("relational", [False, True])
@pytest.mark.parametrize("lazy", [False, True])
def test_no_controller_is_found_for_a_zeno_game(relational, lazy):
    assert verdict(halving(0, relational), side="base", lazy=lazy) is None


@pytest.mark.parametrize("relational", [False, True])
@pytest.mark.parametrize(("goal", "winner"), [(0, Player.ENVIRONMENT), (Fraction(1, 3), Player.CONTROLLER)])
def test_only_a_positive_goal_is_reached(relational, goal, winner):
    assert verdict(halving(goal, relational), seconds=20) is winner
