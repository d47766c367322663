"""The first few games of each kind of trial, and the campaign's own bookkeeping. `python -m fuzz` plays many more."""

import subprocess
import sys
from pathlib import Path

import pytest

from fuzz.campaign import FAILED, UNDECIDED, Referee, Tape
from fuzz.trials import TRIALS, Trial
from games.strategy import Player


@pytest.mark.parametrize("kind", TRIALS)
def test_first_games(kind):
    """It fails if few are decided: a silent solver would pass all."""
    with Referee(patience=3) as referee:
        results = [referee.play(kind, number) for number in range(max(4, TRIALS[kind].share))]
    for result in results:
        assert result.outcome != FAILED, f"{result.example}\n{result.trace or result.fault}"
    assert sum(result.outcome == UNDECIDED for result in results) <= len(results) / 2


def test_a_failure_is_shrunk(monkeypatch):
    def is_small(numbers):
        assert max(numbers, default=0) < 9

    monkeypatch.setitem(TRIALS, "toy", Trial(1, lambda rng: [rng.randint(0, 9) for _ in range(40)], is_small))
    with Referee(patience=10) as referee:
        assert sorted(referee.shrink("toy", 0, referee.play("toy", 0)).draws) == [0] * 39 + [9]


def test_a_game_that_takes_too_long_is_undecided_and_the_next_is_played(monkeypatch):
    monkeypatch.setitem(TRIALS, "endless", Trial(1, lambda _: 1, lambda _: all(iter(lambda: 1, 0)), 0.05))
    monkeypatch.setitem(TRIALS, "easy", Trial(1, lambda _: 1, lambda _: Player.CONTROLLER, 10))
    with Referee() as referee:
        assert [referee.play(kind, 0).outcome for kind in ("endless", "easy")] == [UNDECIDED, "controller"]


def test_a_campaign_resumes_and_counts_only_different_games_with_a_verdict(tmp_path):
    log = tmp_path / "fuzz.log"
    log.write_text("0 arena controller aa 1\n1 arena controller aa 1\n2 arena undecided bb 1\n3 arena contr")
    command = [sys.executable, "-m", "fuzz", "--games", "3", "--log", log]
    printed = subprocess.run(command, cwd=Path(__file__).parents[1], capture_output=True, text=True, check=True).stdout
    numbers = [int(line.split()[0]) for line in log.read_text().splitlines()]
    assert numbers == list(range(len(numbers))) and len(numbers) >= 5
    assert f"3 different games decided, of {len(numbers)} played" in printed


ONCE_FAILED = {
    "a search for a controller returns no counterstrategy": ("loser", 7551),
    "a lost guess is no verdict": ("guessed", 8949),
    "an input under a floor is eliminated": ("requirements", 13402),
}


@pytest.mark.parametrize("name", ONCE_FAILED)
def test_a_game_that_once_failed(name):
    kind, number = ONCE_FAILED[name]
    assert TRIALS[kind].test(TRIALS[kind].make(Tape(f"{kind} {number}")))
