"""Plays as tables, timing diagrams and dumps, and large strategies as modes."""

import re
import signal
import subprocess
import sys
from dataclasses import replace
from xml.etree import ElementTree

import pytest
from vcdvcd import VCDVCD

import infsynth
from smtbridge import Bridge
from tests.witness import replay
from tests.witness.proofs import PROOFS, X
from tests.witness.test_controllers import PUMP
from witness.playing.play import Simulator
from witness.playing.trace import Trace
from witness.writers import drawing, write

signal.signal(signal.SIGPIPE, signal.SIG_IGN)  # Importing vcdvcd makes a broken pipe kill the whole test run.

LIGHTS = """
input bool car
state bool green
state bool amber
formula {
    assume !green && !amber
    assert G !(green && amber) && G (amber -> X (!amber && !green)) && G (green -> X amber)
    assert G (!green -> X !amber) && G (car -> F green)
}"""


def trace(name, moves, **options):
    play = Simulator(*PROOFS[name], Bridge())
    return Trace(play.problem, [play.step(move) for move in moves], **options)


def texts(svg):
    return [node.text for node in ElementTree.fromstring(svg).iter() if node.tag.endswith("text")]


def test_a_table_shows_the_chosen_variables_and_points_at_a_marked_step():
    assert trace("queue", [{"load": 2}, {"load": 0}], only=[X], marks={1: "oops"}).table() == [
        "step  location  |  x",
        "   0      fill  |  0",
        "   1     drain  |  2  <--",
        "   2     drain  |  1",
    ]


def test_a_wide_table_is_turned_and_loses_nothing():
    lines = trace("queue", [{"load": 30 + step} for step in range(20)], marks={3: ""}).table(width=34)
    assert max(map(len, lines)) <= 34
    assert [cell for line in lines if line.startswith("load") for cell in line.split()[1:]] == list(
        map(str, range(30, 50))
    )
    assert "*3" in "".join(lines)


def test_a_diagram_is_well_formed_whatever_the_names_and_numbers():
    shown = trace("queue", [{"load": 10**400}, {"load": 0}], marks={1: "breaks <\x02&>"}, loop=1)
    labels = texts(replace(shown, problem=replace(shown.problem, name="a\x01<")).svg())
    assert {"load", "push", "x", "drain", "~1.00000e+400", "Step 1: breaks <?&>"} <= set(labels)
    assert "step" in texts(replace(shown, steps=[], marks={}, loop=None).svg())


def test_a_dump_reads_back():
    dump = VCDVCD(vcd_string=trace("queue", [{"load": 5}, {"load": 0}], marks={1: "$end"}).vcd())
    assert [(time, int(bits, 2)) for time, bits in dump["queue.state.x"].tv] == [(0, 0), (1, 5), (2, 4)]
    assert dump["queue.broken"].tv == [(0, "0"), (1, "1"), (2, "0")]
    assert "sdrain " in trace("queue", [{"load": 5}]).vcd() and "r0.25 " in trace("tank", [{}, {}]).vcd()


def test_simulate_says_which_assumption_fails_and_draws_it(tmp_path):
    (tmp_path / "pump.issy").write_text(PUMP)
    (tmp_path / "day.csv").write_text("rain,door,order\n1,0,0\n7,0,1\n1,0,0\n")
    words = "-m infsynth simulate pump.issy --csv day.csv -o day.svg -o day.vcd"
    ran = subprocess.run([sys.executable, *words.split()], cwd=tmp_path, capture_output=True, text=True, check=True)
    failure = "breaks the assumption in line 10: G ([rain >= 0] && [rain <= 2])"
    assert f"Step 1 {failure}" in ran.stdout
    assert f"Step 1: {failure}" in " ".join(texts((tmp_path / "day.svg").read_text()))
    assert VCDVCD(str(tmp_path / "day.vcd"))["pump.broken"][1] == "1"


def test_a_play_of_the_api_lists_what_is_broken_and_shows_itself(tmp_path):
    play = infsynth.solve(infsynth.parse(PUMP, format="issy"), jobs=1).strategy.play()
    knock = {"rain": 1, "door": True, "order": False}
    assert play.step(knock) == play.state and not play.broken
    assert not play.step(knock)["pump"] and play.broken == ["line 11: G (door -> X !door)"]
    assert "level" in texts(play._repr_svg_()) and "<--" in str(play)
    play.save(tmp_path / "play.vcd")
    assert "$enddefinitions" in (tmp_path / "play.vcd").read_text()
    with pytest.raises(infsynth.UsageError):
        play.save(tmp_path / "play.png")


def test_a_large_strategy_is_drawn_by_its_modes(monkeypatch):
    monkeypatch.setattr(drawing, "_MOST_LINES", 0)
    problem, strategy, bridge = replay.solved_text(LIGHTS, "issy")
    text = write(problem, strategy, ".dot", bridge)
    replay.assert_dot(text)
    names = dict(re.findall(r'(m\d+) \[label="(.*)\\l"\]', text))
    arrows = {(names[one], names[other]) for one, other in re.findall(r"(m\d+) -> (m\d+)", text)}
    assert arrows == {("(all false)", "green"), ("green", "amber"), ("amber", "(all false)")}
    assert set(names.values()) <= set(texts(write(problem, strategy, ".svg", bridge)))
