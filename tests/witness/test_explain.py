"""Explanations name the guarantee that fails, and vacuous wins are told from real ones."""

import random
from dataclasses import replace

import pytest
import spot

from cegar.options import Options
from cegar.solve import solve
from frontends import read_text
from games.objective import ltl
from games.objective.ltl import Prop, always, eventually
from games.objective.requirements import demand
from games.problem import at
from games.strategy import Choice
from smtbridge import Bridge
from tests.witness.proofs import LOAD, bounded, drainer, edited, load, overloader, push, queue, refiller, x
from tests.witness.test_language import FLAGS, random_formula, text
from theories.build import conj, const, ge, gt, le, lt, neg
from theories.syntax import TRUE
from witness.checker.normal import normalise
from witness.explain import _holds, explain, vacuity
from witness.playing.valuation import Valuation


def recurs(formula):
    return always(eventually(Prop(formula)))


def assuming(*assumptions):
    return replace(queue(), requirements=demand(ltl.implies(ltl.conj(assumptions), queue().objective)))


def test_a_safety_guarantee_fails_at_a_step():
    lines = explain(bounded(), overloader(), Bridge(), None)
    assert lines[0] == "The environment starts with x = 1."
    assert [line.split()[:4] for line in lines[3:5]] == [["0", "fill", "|", "1"], ["1", "drain", "|", "5"]]
    assert lines[-2:] == ["Step 1 breaks:", "  G (x < 3)"]


def test_a_liveness_guarantee_fails_on_a_loop():
    problem = queue(refill=True)
    problem = replace(problem, requirements=demand(ltl.conj((always(Prop(ge(x, 0))), problem.objective))))
    lines = explain(problem, refiller(), Bridge(), None)
    assert lines[-2:] == ["The play can now repeat from step 1 for ever, which breaks:", "  G F fill"]


def test_a_play_that_never_repeats_is_cut_short():
    problem = queue(refill=True)
    forced = [replace(t, guard=conj((t.guard, push))) for t in problem.transitions]
    flooder = edited(refiller(), ring=0, choices=(Choice(TRUE, None, ((LOAD, const(2)),)),))
    lines = explain(replace(problem, transitions=tuple(forced)), flooder, Bridge(), None)
    assert lines[-2:] == ["If the play goes on like this, it breaks:", "  G F fill"]
    assert len(lines) < 16


def test_without_time_there_are_still_the_start_and_the_guarantees():
    lines = explain(bounded(), overloader(), Bridge(), 0)
    assert lines == ["The environment starts with x = 1.", "Every play breaks:", "  G (x >= 0) & G (x < 3)"]


def test_each_speaks_of_one_player_only():
    assert explain(queue(), drainer(), Bridge()) == []
    assert vacuity(queue(refill=True), refiller(), Bridge()) is None


def test_truth_on_a_lasso_agrees_with_spot():
    rng = random.Random(0)
    for _ in range(300):
        formula = random_formula(rng, 3)
        letters = [(rng.random() < 0.5, rng.random() < 0.5) for _ in range(rng.randint(1, 4))]
        loop = rng.randrange(len(letters))
        spelt = [f"{'!' * (not a)}a & {'!' * (not b)}b" for a, b in letters]
        lasso = spot.parse_word("; ".join([*spelt[:loop], "cycle{" + "; ".join(spelt[loop:]) + "}"]))
        word = [Valuation({FLAGS[0].var: a, FLAGS[1].var: b}) for a, b in letters]
        expected = lasso.as_automaton().intersects(spot.translate(text(formula)))
        assert _holds(normalise(formula), word, loop) == expected
        assert _holds(normalise(formula), word, None) or not expected


@pytest.mark.parametrize(
    ("problem", "reason"),
    [
        (replace(queue(), initial=conj((gt(x, 0), lt(x, 1)))), "no initial state"),
        (assuming(ltl.BOTTOM), "trivially true"),
        (assuming(always(Prop(gt(load, 3))), recurs(le(load, 2))), "assumptions"),
        (assuming(eventually(Prop(lt(load, 0)))), "assumptions"),
        (assuming(Prop(gt(x, 0))), "assumptions"),
        (assuming(always(Prop(at("fill")))), "assumptions"),
        (assuming(recurs(conj((at("drain"), gt(x, 0), neg(push))))), "assumptions"),
    ],
    ids=["initial", "false", "contradiction", "unplayable", "first step", "arena", "controller prevents it"],
)
def test_warns_of_a_vacuous_win(problem, reason):
    assert reason in vacuity(problem, drainer(), Bridge(), None)


@pytest.mark.parametrize("problem", [queue(), assuming(recurs(gt(load, 3)), recurs(le(load, 2)), Prop(le(x, 0)))])
def test_is_silent_about_a_real_win(problem):
    assert vacuity(problem, drainer(), Bridge(), None) is None


def test_is_silent_when_time_is_up():
    assert vacuity(assuming(Prop(gt(x, 0))), drainer(), Bridge(), 0) is None


def test_the_random_controller_keeps_the_invariants_that_it_can():
    text = """state int x state int fee input bool rest formula { assume [x = 0] assume G F rest
      assert G [x' = x + 1] assert G [fee' = 2 * x + 17] assert G [x < 3] }"""
    problem = read_text(text, format="issy").problem
    lines = explain(problem, solve(problem, Options(), Bridge()).strategy, Bridge(), None)
    assert lines[-2:] == ["Step 3 breaks:", "  G (x < 3)"]
