import random
from dataclasses import replace
from fractions import Fraction

import pytest

from games.problem import Location
from smtbridge import Bridge
from tests.witness import proofs, replay
from tests.witness.proofs import PROOFS
from theories import build
from theories.printing import show_value
from theories.syntax import Flag, Sort, Var
from theories.walk import evaluate
from witness.playing.opponent import RandomOpponent
from witness.playing.play import PlayError, Simulator, StrategyError
from witness.valuation import Valuation


def machine(name, start=None):
    return Simulator(*PROOFS[name], Bridge(), start)


def test_a_controller_answers_inputs():
    queue = machine("queue")
    assert queue.step({"load": 2}).outputs == {"push": True}
    assert (queue.location, queue.state) == ("drain", {"x": 2})
    assert [queue.step({"load": 0}).target for _ in range(3)] == ["drain", "drain", "fill"]


def test_a_counterstrategy_moves_first():
    refill = machine("refill")
    assert refill.inputs() == {"load": 1}
    refill.step({"push": False})
    assert refill.step({"push": True}, target="drain").next_state == {"x": 1}


def test_memory_and_helpers_are_exact():
    tank = machine("tank", {"level": 0.1})
    assert [tank.step().next_state["level"] for _ in range(2)] == [Fraction(1, 20), Fraction(1, 40)]


def test_the_solver_finds_a_start_where_zero_will_not_do():
    assert machine("tank").state["level"] > 0


@pytest.mark.parametrize(
    ("name", "start", "message"),
    [
        ("queue", {"x": 1}, "no initial state has x = 1: it needs x = 0"),
        ("queue", {"y": 1}, "unexpected name 'y'; expected x"),
        ("bounded", {"x": 2}, "the environment chooses the start: x = 1"),
    ],
)
def test_bad_starts_are_refused(name, start, message):
    with pytest.raises(PlayError, match=message):
        machine(name, start)


@pytest.mark.parametrize(
    ("name", "values", "message"),
    [
        ("queue", {}, "no value for load"),
        ("queue", {"load": 1, "lode": 1}, "unexpected name 'lode'"),
        ("queue", {"load": True}, "'load' must be an integer, not True"),
        ("queue", {"load": Fraction(1, 2)}, "'load' must be an integer, not 1/2"),
        ("queue", {"load": float("nan")}, "must be an integer, not nan"),
        ("queue", {"load": "1"}, "must be an integer, not '1'"),
        ("queue", {"load": -1}, "cannot play load = -1 in location fill with x = 0: it needs load >= 0"),
        ("refill", {"push": 1}, "'push' must be true or false"),
        ("refill", {"push": True, "x'": 7}, "no transition allows load = 1, push = true, x' = 7"),
    ],
)
def test_bad_moves_are_refused_and_change_nothing(name, values, message):
    played = machine(name)
    with pytest.raises(PlayError, match=message):
        played.step(values)
    assert (played.location, played.state, played.steps) == ("fill", {"x": 0}, 0)


def test_a_strategy_with_an_illegal_move_is_caught():
    wrong = proofs.edited(proofs.drainer(), ring=1, region=build.truth(True))
    played = Simulator(proofs.queue(), wrong, Bridge())
    played.step({"load": 1})
    with pytest.raises(StrategyError, match="not legal in location drain with x = 1"):
        played.step({"load": 1})


@pytest.mark.parametrize("name", PROOFS)
def test_random_plays_are_legal_and_repeatable(name):
    problem, strategy = PROOFS[name]
    plays = replay.record(problem, strategy, Bridge(), 60, 20)
    replay.judge(problem, strategy.winner, plays)
    assert plays == replay.record(problem, strategy, Bridge(), 60, 20)


def test_inputs_that_guessing_cannot_find_come_from_the_solver():
    rare = build.conj((build.divides(9973, proofs.load - 5000), build.gt(proofs.load, 0)))
    problem = replace(proofs.queue(), locations=(Location("fill", playable=rare), Location("drain", playable=rare)))
    step = RandomOpponent(Simulator(problem, proofs.drainer(), Bridge()), Bridge()).step()
    assert step.inputs["load"] % 9973 == 5000


def test_the_random_environment_keeps_safety_assumptions():
    problem, strategy, bridge = replay.solved_text(
        """
        arena narrow {
            CONTROL STATES { s : init } INPUTS { i : integer } OUTPUTS { o } STATE VARIABLES { x : integer := 0 }
            TRANSITIONS { s -> s [true $ x := i] }
            OBJECTIVE { G (i >= 700 && i <= 703) -> G (x < 1000) }
        }"""
    )
    (play,) = replay.record(problem, strategy, bridge, 100, 100)
    assert {step.inputs["i"] for step in play} == {700, 701, 702, 703}


def test_a_sink_of_one_players_colours_is_settled():
    strategy = proofs.drainer()
    assert not strategy.automaton.settled(strategy.winner)
    sink = replace(strategy.automaton, edges=((strategy.automaton.edges[0][0],),))
    assert sink.settled(strategy.winner) == {0}
    assert not sink.settled(strategy.winner.opponent)


def test_lazy_evaluation_agrees_with_plain_evaluation():
    chance = random.Random(1)
    flags = [Var(name, Sort.BOOL) for name in "ab"]
    pool = [*map(Flag, flags), build.lt(proofs.x * 2, proofs.level), build.divides(3, proofs.x)]
    for _ in range(200):
        a, b, c = chance.choices(pool, k=3)
        pool.append(chance.choice([build.conj((a, b)), build.disj((a, b, c)), build.neg(a), build.branch(a, b, c)]))
    for _ in range(20):
        values = {var: chance.random() < 0.5 for var in flags}
        values |= {proofs.X: chance.randint(-3, 3), proofs.LEVEL: Fraction(chance.randint(-9, 9), 2)}
        assert list(map(Valuation(values), reversed(pool))) == [evaluate(f, values) for f in reversed(pool)]


def test_numbers_of_any_length_can_be_shown():
    assert show_value(Fraction(-1, 10**5000)) == "-1/1" + "0" * 5000
