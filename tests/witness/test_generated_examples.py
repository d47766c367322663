"""Every example's strategy, in every format, against a plain interpreter of its arena."""

import re
from pathlib import Path

import pytest

from tests.witness import replay
from witness.writers import write

EXAMPLES = Path(__file__).parents[2] / "examples"
FILES = sorted(path for path in EXAMPLES.iterdir() if path.suffix in (".prog", ".rpg", ".tslmt", ".issy", ".llissy"))


def solved(path):
    return replay.solved_text(path.read_text(), path.suffix[1:])


@replay.needs_cc
@pytest.mark.parametrize("path", FILES, ids=lambda path: path.name)
def test_generated_code_plays_ten_thousand_legal_and_safe_steps(path, tmp_path):
    problem, strategy, bridge = solved(path)
    plays = replay.record(problem, strategy, bridge, steps=10_000, length=500)
    replay.judge(problem, strategy.winner, plays)
    _, steps_in_c = replay.on_all(problem, strategy, bridge, tmp_path, plays)
    assert steps_in_c == 10_000


def test_the_lift_reads_well():
    problem, strategy, bridge = solved(EXAMPLES / "lift.prog")
    text = write(problem, strategy, ".py", bridge)
    moves = text[text.index("def move_in") : text.index("def is_initial")]
    assert "    if up:\n        next_floor = floor + 1\n" in moves or "floor < target" in moves
    assert len(moves.splitlines()) <= 50 and not re.search(r"\bt1\b", moves)
