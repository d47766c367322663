"""Hints are read in each format's own syntax and reach the solver, and a stall says what was hard."""

import json
import time

import pytest

import cegar.solve
import infsynth
from cegar.journal import Journal
from cegar.options import Options, Outcome, Progress
from cegar.planning.parts import split
from frontends import InputError, read_file, read_text
from frontends.hints import read_hint
from infsynth.cli import console
from smtbridge import Bridge
from tests.infsynth.running import EXAMPLES, LIFT
from theories import build
from theories.printing import show
from theories.protocol import Rank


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


STALLS = """
input bool rest
state int x
state int y
state bool lamp
formula {
    assume [x = 0] && [y = 1000000] && !lamp
    assert G ([x' = x + 1] && [y' = y])
    assert G [x < y]
    assert G (rest -> X lamp)
}"""


def test_unknown_names_what_is_hard():
    heard = []
    options = Options(engine="symbolic", side="base", max_rounds=1)
    game = read_text(STALLS, format="issy").problem
    assert cegar.solve.solve(game, options, Bridge(), heard.append).strategy is None
    said = heard[-1].difficulty
    assert said[0] in ("hard variables: x, y", "hard variables: y, x")
    assert said[1] == "hard requirement: line 9: G [x < y]" and not any("x'" in line for line in said)


def test_the_journal_tells_a_series_and_forgets_a_part_that_is_won():
    game = read_text(STALLS, format="issy").problem
    x, y, _ = game.state
    journal = Journal(game)
    journal.learnt([build.le(build.term(x), 40 * k) for k in range(1, 9)], [])
    journal.learnt([build.le(build.term(x) - build.term(y), 0)], [Rank(build.term(x) * k) for k in range(1, 7)])
    assert journal.lines()[0] == "hard variables: x" and journal.lines()[-2:] == (
        "learnt over and over: x <= 40, 80, 120, 160, ..., 320 (8 bounds)",
        "learnt over and over: x, 2*x, 3*x, 4*x and 2 more as measures of progress",
    )
    journal.won(split(game)[0])
    assert journal.lines() == ("solved: the part with x, y (lines 8, 9)",)
