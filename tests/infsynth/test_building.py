"""Bounded and past operators, numeric outputs, enumerations and names, in games that are built in code."""

import random
import runpy
from enum import Enum, IntEnum
from fractions import Fraction

import pytest

import infsynth
from infsynth import Expression, Game, SpecificationError, always, eventually
from tests.games import lassos

Gear = Enum("Gear", {"PARK": "p", "DRIVE": "d", "REVERSE": "r"})
Speed = IntEnum("Speed", {"STOP": 0, "SLOW": 5, "FAST": 20})
OPERATORS = {
    "!": Expression.__invert__,
    "&&": Expression.__and__,
    "||": Expression.__or__,
    "->": Expression.implies,
    "U": Expression.until,
    "W": Expression.weak_until,
    "R": Expression.releases,
    "S": Expression.since,
    "X": infsynth.next_step,
    "F": eventually,
    "G": always,
    "Y": infsynth.previously,
    "O": infsynth.once,
    "H": infsynth.historically,
}


def solved(game):
    return infsynth.solve(game.problem(), timeout=60)


def test_random_formulas_are_those_that_a_file_gives():
    def built(formula):
        if isinstance(formula, str):
            return inputs[formula]
        operator, bounds, *operands = formula
        return OPERATORS[operator](*map(built, operands), *bounds)

    dice = random.Random(0)
    for _ in range(200):
        formula, game = lassos.random_formula(dice, "abc", 3, longest=6), Game()
        inputs = {name: game.input(name) for name in "abc"}
        game.guarantee(built(formula))
        read = infsynth.parse(f"input bool a input bool b input bool c formula {{ assert {lassos.written(formula)} }}")
        assert game.problem()._problem.objective is read._problem.objective, lassos.written(formula)


@pytest.mark.parametrize("kind", [int, Fraction])
def test_a_numeric_output_follows_its_input_within_its_bounds(kind):
    game = Game()
    wanted, boost = game.input("wanted", kind), game.input("boost")
    valve = game.output("valve", kind, low=0, high=10)
    game.guarantee(always(valve == infsynth.if_then_else(boost, 10, infsynth.maximum(0, infsynth.minimum(wanted, 7)))))
    play = solved(game).strategy.play()
    assert [play.step({"wanted": x, "boost": x == 5})["valve"] for x in (-3, 4, 5, 99)] == [0, 4, 10, 7]
    game.guarantee(eventually(valve > 10))
    assert solved(game).verdict == "unrealizable"


def gearbox():
    game = Game("gearbox")
    lever, speed, gear = game.input("lever", Gear), game.output("speed", Speed), game.state("gear", Gear)
    game.transition(update={gear: lever})
    game.guarantee(always((gear == Gear.PARK) == (speed == Speed.STOP)))
    game.guarantee(always((gear == Gear.DRIVE) == (speed > 5)))
    return game, lever


def test_a_play_takes_and_gives_members(tmp_path):
    strategy = solved(gearbox()[0]).strategy
    play = strategy.play({"gear": Gear.REVERSE})
    assert play.step({"lever": Gear.DRIVE})["speed"] is Speed.SLOW and play.state["gear"] is Gear.DRIVE
    assert play.step({"lever": Gear.PARK})["speed"] is Speed.FAST and "DRIVE" in str(play)
    for wrong in (Speed.STOP, 3):
        with pytest.raises(infsynth.PlayError):
            play.step({"lever": wrong})
    strategy.save(tmp_path / "gearbox.py")
    assert runpy.run_path(str(tmp_path / "gearbox.py"))["Controller"]().step({"lever": 1}) == {"speed": 0}


def test_a_conflict_quotes_the_name_and_the_call():
    game, lever = gearbox()
    game.guarantee(always(lever != Gear.REVERSE), name="forwards only")
    why = infsynth.explain(game.problem(), timeout=60)
    assert [(quote.name, quote.text) for quote in why.conflict] == [("forwards only", "always(lever != Gear.REVERSE)")]
    assert Gear.REVERSE is why.strategy.play().inputs()["lever"]


@pytest.mark.parametrize(
    ("mistake", "message"),
    [
        (lambda lever: lever == 1, "a value of Gear goes only with another"),
        (lambda lever: lever == Speed.STOP, "goes only with another"),
        (lambda lever: lever < Gear.DRIVE, "is no number"),
        (lambda lever: eventually(lever == Gear.PARK, 5), "both bounds or neither"),
        (lambda lever: eventually(lever == Gear.PARK, 5, 2), "first <= last"),
        (lambda lever: infsynth.once(eventually(lever == Gear.PARK)), "looks into the future"),
    ],
)
def test_mistakes_are_named(mistake, message):
    with pytest.raises(SpecificationError, match=message):
        mistake(gearbox()[1])
