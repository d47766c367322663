import io
import re

import pytest

from smtbridge import Bridge
from tests.witness import replay
from tests.witness.proofs import PROOFS
from witness.playing.play import PlayError
from witness.playing.simulate import simulate

FOLLOWER = """
arena follower {
    CONTROL STATES { s : init } INPUTS { r : real, on } OUTPUTS { o } STATE VARIABLES { v : real := 0 }
    TRANSITIONS { s -> s [true $ v := r] }
    OBJECTIVE { G (o <-> on) }
}"""
STEPPER = """
type Safety
output x Int
loc a 1
loc b 1
loc bad 0
init a
trans a sys ( ((x (+ x 1))) b  ((x (+ x 2))) b )
trans b bad
trans bad bad
"""


def shown(problem, strategy, bridge=None, **options):
    out = io.StringIO()
    streams = {name: io.StringIO(options.pop(name), newline="") for name in ("csv", "prompt") if name in options}
    simulate(problem, strategy, bridge or Bridge(), out=out, **streams, **options)
    return out.getvalue()


@pytest.fixture(scope="module")
def follower():
    return replay.solved_text(FOLLOWER)


def test_the_table_has_state_inputs_and_outputs():
    assert shown(*PROOFS["queue"], csv="load\n1\n10\n") == (
        "step  location  |  x  |  load  |  push\n"
        "   0      fill  |  0  |     1  |  true\n"
        "   1     drain  |  1  |    10  |  true\n"
        "   2     drain  |  0\n"
    )


def test_random_play_depends_on_the_seed_only():
    first, again, other = (shown(*PROOFS["queue"], seed=seed, steps=30) for seed in (1, 1, 2))
    assert first == again != other
    assert len(first.splitlines()) == 32


def test_start_values_are_read_exactly():
    assert "1/6" in shown(*PROOFS["tank"], start={"level": "1/3"}, steps=1)
    with pytest.raises(PlayError, match="'level' must be a number, not 'high'"):
        shown(*PROOFS["tank"], start={"level": "high"})


@pytest.mark.parametrize(
    "text",
    [
        "\ufeffr,on\r\n0.25,TRUE\r\n-1.5E+01,FALSE\r\n,\r\n",
        'sep=;\r\n"on";"r";\r\n1;0,25;\r\n0;-15;',
        "step\tr\ton\r0\t1/4\tyes\r\r1\t\N{MINUS SIGN}15\tno\r",
        '\nr, on, o\n".25", true\n-15.0, false, whatever\n',
    ],
)
def test_spreadsheet_dialects_mean_the_same(follower, text):
    assert shown(*follower, csv=text) == shown(*follower, csv="r,on\n1/4,true\n-15,false\n")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "1:1: error: the file is empty"),
        ("r\n1\n", "1:2: error: no column for on"),
        ("r,onn\n", "1:3: error: no column for on; the first row must name the columns: r, on"),
        ("r,on,r\n", "1:3: error: there are two columns named 'r'"),
        ("r,on\n1,true\n\n1,maybe\n", "4:2: error: 'on' must be true or false, not 'maybe'"),
        ("r,on\n1/0,true\n", "2:1: error: 'r' must be a number, not '1/0'"),
        ("r,on\n1e999999999,true\n", "2:1: error: 'r' must be a number"),
        ("r,on\n1\n", "2:2: error: no value for on"),
        ("r,on\n0,5,true\n", "2:3: error: 'true' is in a column that has no name"),
    ],
)
def test_a_bad_script_is_refused_with_line_and_column(follower, text, message):
    with pytest.raises(PlayError, match=re.escape(f"moves.csv:{message}")):
        shown(*follower, csv=text, csv_name="moves.csv")


def test_the_steps_before_an_unplayable_row_are_shown():
    out = io.StringIO()
    with pytest.raises(PlayError, match="<csv>:3:1: error: the environment cannot play load = -1"):
        simulate(*PROOFS["queue"], Bridge(), out=out, csv=io.StringIO("load\n4\n-1\n"))
    assert out.getvalue().splitlines()[-1].split() == ["1", "drain", "|", "4"]


def test_the_prompt_asks_again_after_mistakes():
    text = shown(*PROOFS["queue"], prompt="1.5\n-2\n3\nrandom\nquit\n")
    assert "'load' must be an integer, not '1.5'" in text
    assert "cannot play load = -2" in text
    assert "the controller answers push = true" in text
    assert text.splitlines()[-1].split() == ["2", "drain", "|", "2"]


def test_the_controller_picks_among_transitions():
    stepper = replay.solved_text(STEPPER, "rpg")
    start = stepper[1].start[stepper[0].state[0]]
    text = shown(*stepper, prompt="3\n2\n\n\n")
    assert f"2: go to b, x' = {start + 2}" in text and "choose a number from 1 to 2" in text
    assert "After step 2 the objective fails, whatever happens next." in text
    scripted = shown(*stepper, csv=f"x',location'\n{start + 2},b\n")
    assert scripted.splitlines()[2].split() == ["1", "b", "|", str(start + 2)]
    with pytest.raises(PlayError, match="2:1: error: there is no location 'c'"):
        shown(*stepper, csv="location'\nc\n")


def test_other_columns_are_ignored_with_a_note_and_capitals_do_not_matter(follower):
    notes = []
    text = shown(*follower, csv="Remark,R,ON,Remark\nhello,1/4,true,x\n", note=notes.append)
    assert text == shown(*follower, csv="r,on\n1/4,true\n")
    assert notes == [f"<csv>:1:{column}: note: the column 'Remark' is ignored" for column in (1, 4)]


@pytest.mark.parametrize(
    "text", ["load\n1.000\n", "step;load\n0;12.000\n", "step;load\n0;1,000\n", "step\tload\n0\t1.000\n"]
)
def test_a_mark_that_may_separate_thousands_is_refused(text):
    with pytest.raises(PlayError, match=r"2:\d: error: .* is ambiguous: write 12?000 or 12?$"):
        shown(*PROOFS["queue"], csv=text)


def test_a_decimal_mark_that_the_file_makes_plain_is_read(follower):
    assert shown(*PROOFS["queue"], csv="step,load\n0,1.000\n") == shown(*PROOFS["queue"], csv="load\n1\n")
    assert shown(*follower, csv="r;on\n1,250;1\n") == shown(*follower, csv="r,on\n1.250,1\n")
    with pytest.raises(PlayError, match="write 1250 or 1,25$"):
        shown(*follower, csv="r;on\n1.250;1\n")
