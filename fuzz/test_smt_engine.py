"""The SMT engine's certificates check, and its verdicts are those of the explicit-state solver."""

from dataclasses import replace

import pytest
from hypothesis import strategies as st

from fuzz import explicit
from fuzz.arenas import THEORIES, Dice, random_game
from fuzz.solving import agree, for_all, verdict
from games.objective import ltl
from games.objective.requirements import demand


def _with_weak_objective(rng, theory, bounded):
    game = random_game(rng, theory, bounded)
    dice, problem = Dice(rng, theory), game.problem
    leaves = [*ltl.propositions(problem.objective), dice.formula([*problem.state, *problem.inputs, *problem.outputs])]

    def part(depth):
        if depth and rng.random() < 0.6:
            return rng.choice((ltl.implies, lambda *both: ltl.conj(both)))(part(depth - 1), part(depth - 1))
        return rng.choice((ltl.always, ltl.always, ltl.eventually, ltl.neg))(ltl.Prop(rng.choice(leaves)))

    return replace(game, problem=replace(problem, requirements=demand(part(2))))


def weak_games(theory, bounded):
    return st.randoms(use_true_random=False).map(lambda rng: _with_weak_objective(rng, theory, bounded))


def test_it_agrees_with_the_explicit_solver():
    for_all(weak_games("lia", True), lambda game: agree(verdict(game.problem, engine="smt"), explicit.winner(game)))


@pytest.mark.parametrize("theory", THEORIES)
def test_its_certificates_check(theory):
    for_all(weak_games(theory, False), lambda game: verdict(game.problem, engine="smt", seconds=0.4) is not None)
