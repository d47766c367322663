"""Hints are read in each format's own syntax and reach the solver, and a stall says what was hard."""

import json
import time

import pytest

import cegar.solve
import infsynth
from cegar.options import Outcome, Progress
from frontends import InputError, read_file
from frontends.hints import read_hint
from infsynth.cli import console
from smtbridge import Bridge
from tests.infsynth.running import EXAMPLES, LIFT
from theories.printing import show


@pytest.mark.parametrize(
    ("file", "hint", "meaning"),
    [
        ("lift.prog", "floor > target + 1 && floor < 9", "floor > target + 1 & floor < 9"),
        ("lift.prog", "floor > 1 -> target > 1", "floor <= 1 | target > 1"),
        ("halving.issy", "[2 * n <= 6]", "n <= 3"),
        ("backlog.tslmt", "lte backlog i7()", "backlog <= 7"),
        ("rover.rpg", "(>= site 4)", "site >= 4"),
        ("countdown.llissy", "(< count 4)", "count < 4"),
    ],
)
def test_a_hint_is_in_the_syntax_of_its_file(file, hint, meaning):
    assert show(read_hint(hint, read_file(EXAMPLES / file), Bridge())) == meaning


@pytest.mark.parametrize(
    ("file", "hint", "column", "message"),
    [
        ("lift.prog", "1 < flor", 5, "did you mean 'floor'"),
        ("lift.prog", "G floor > 1", 1, "no temporal operator"),
        ("lift.prog", "(floor > 1", 11, "incomplete"),
        ("lift.prog", " ", 0, "empty"),
        ("halving.issy", "n <= 3", 3, "unexpected"),
        ("backlog.tslmt", "lte baklog i7()", 5, "did you mean 'backlog'"),
        ("rover.rpg", "(>= (* site site) 4)", 6, "linear"),
    ],
)
def test_an_error_points_into_the_hint(file, hint, column, message):
    with pytest.raises(InputError, match=message) as refusal:
        read_hint(hint, read_file(EXAMPLES / file), Bridge())
    assert (refusal.value.file, refusal.value.column) == ("<hint>", column)


@pytest.fixture
def stalling(monkeypatch):
    def solve(problem, options, bridge, report):
        report(Progress(1, 2, "refining", "a bound", (f"hard: {', '.join(map(show, options.hints))}",)))
        report(Progress(2, 3, "base side"))
        time.sleep(0.2)
        return Outcome(None, 2, 3, "nothing was left to try")

    monkeypatch.setattr(cegar.solve, "solve", solve)
    monkeypatch.setattr(cegar.solve, "portfolio", lambda options: [options])


def test_unknown_tells_the_last_difficulty(run, stalling):
    done = run("solve", LIFT, "--hint", "floor < 3", "--hint", "target < 4")
    assert "hard: floor < 3, target < 4" in done.lines and "try: --hint" in done.out and "--side" not in done.out
    assert json.loads(run("solve", LIFT, "--hint", "floor < 3", "--json").out)["difficulty"] == ["hard: floor < 3"]
    assert "\nhard: floor < 3\n" in infsynth.solve(infsynth.load(LIFT), hints=["floor < 3"]).reason


def test_a_game_takes_expressions_as_hints(stalling):
    game = infsynth.Game()
    x = game.state("x")
    game.guarantee(infsynth.always(x > 0))
    assert "hard: x < 5, x < 6" in infsynth.solve(game.problem(), hints=[x < 5, "x < 6"]).reason
    for wrong in (x + 1, infsynth.Game().state("y") > 0, 3):
        with pytest.raises(infsynth.UsageError):
            infsynth.solve(game.problem(), hints=[wrong])


def test_verbose_lines_have_times_and_break_a_silence(run, stalling, monkeypatch):
    monkeypatch.setattr(console, "_LONGEST_SILENCE_SECONDS", 0.05)
    lines = [line.split(None, 2) for line in run("solve", LIFT, "-v").err.splitlines()]
    assert all(float(seconds) >= 0 and unit == "s" for seconds, unit, _ in lines)
    assert "round 1: a bound" in [text for _, _, text in lines]
    assert any(text.startswith("still at: base side (round 2, 3 predicates)") for _, _, text in lines)
