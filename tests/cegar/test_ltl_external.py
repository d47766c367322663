"""Synthesisers as child processes, and the TLSF that is written for them."""

import os
import re
import shlex
import sys
from pathlib import Path

import pytest

from cegar.engines.ltl import Refused, tlsf
from cegar.engines.ltl.synthesisers import locate
from cegar.options import Options
from cegar.solve import solve
from smtbridge import Bridge, Deadline
from tests.cegar.ltl_problems import CONTROLLER, ENVIRONMENT, arena, bridge, countdown, flood, outcome, winner
from tests.cegar.ltl_stand_in import synthesise

STAND_IN = shlex.join([sys.executable, str(Path(__file__).with_name("ltl_stand_in.py"))])
HEADER = "HOA: v1\nStart: 0\nAcceptance: 0 t\n"


@pytest.fixture
def install(tmp_path, monkeypatch):
    def script(tool, body):
        path = tmp_path / tool
        path.write_text(f"#!/bin/sh\n{body}\n")
        path.chmod(0o755)
        monkeypatch.setenv(f"INFSYNTH_{tool.upper()}", str(path))

    return script


def printing(text):
    return f"printf %s {shlex.quote(text)}"


@pytest.mark.parametrize(
    ("tool", "problem", "expected"),
    [("strix", countdown, CONTROLLER), ("ltlsynt", flood, ENVIRONMENT), ("semml", flood, ENVIRONMENT)],
)
def test_a_child_that_speaks_the_protocol_gives_checked_verdicts(install, tool, problem, expected):
    install(tool, f'exec {STAND_IN} {tool} "$@"')
    assert winner(problem(), synthesiser=tool) is expected


def test_a_child_may_remember_the_controllers_replies(install):
    install("strix", f'exec {STAND_IN} strix "$@"')
    problem = arena("", "!G (go <-> X echo)", state="", inputs="echo")
    assert winner(problem, synthesiser="strix", side="dual") is ENVIRONMENT


@pytest.mark.parametrize(
    ("body", "reason"),
    [
        ("echo out of memory >&2; exit 3", "strix exited with status 3: 'out of memory'"),
        ("echo REALIZABLE; kill -9 $$", "strix was killed by signal 9"),
        ("echo UNREALIZABLE; exit 1", "strix exited with status 1"),
        ("echo the formula is not REALIZABLE", "strix printed no verdict"),
        ("echo REALIZABLE; echo UNREALIZABLE", "strix printed several verdicts"),
        ("echo REALIZABLE", "strix printed no machine"),
        ("echo UNREALIZABLE", "strix found that neither player wins a finite game"),
        (printing(f"REALIZABLE\n{HEADER}--BODY--\nState: 0\n[t"), "output of strix:7:3: error: expected ']'"),
        (printing(f'REALIZABLE\n{HEADER}AP: 1 "z"\n--BODY--\n--END--'), "'z' is not in the question"),
    ],
)
def test_anything_but_a_clear_answer_is_unknown(install, body, reason):
    install("strix", body)
    found = outcome(countdown(), synthesiser="strix")
    assert found.strategy is None
    assert reason in found.reason


@pytest.mark.parametrize("edges", ["[t] 0", ""])
def test_a_machine_that_does_not_win_is_no_verdict(install, edges):
    install("strix", printing(f"REALIZABLE\n{HEADER}--BODY--\nState: 0\n{edges}\n--END--\n"))
    found = outcome(arena("", "G go", state=""), synthesiser="strix")
    assert found.strategy is None
    assert "not proved to win" in found.reason


def test_the_deadline_ends_the_child(install, tmp_path):
    install("strix", f"echo $$ > {tmp_path}/pid; exec sleep 600")
    problem = countdown()
    found = solve(problem, Options(engine="ltl", synthesiser="strix"), Bridge("z3", deadline=Deadline(2)))
    assert (found.strategy, found.reason) == (None, "timeout")
    if (tmp_path / "pid").exists():
        with pytest.raises(ProcessLookupError):
            os.kill(int((tmp_path / "pid").read_text()), 0)


def test_a_missing_tool_is_named(monkeypatch, tmp_path):
    monkeypatch.setenv("PATH", str(tmp_path))
    monkeypatch.delenv("INFSYNTH_SEMML", raising=False)
    assert "set INFSYNTH_SEMML" in outcome(countdown(), synthesiser="semml").reason
    monkeypatch.setenv("INFSYNTH_SEMML", str(tmp_path / "absent"))
    with pytest.raises(Refused, match="not an executable file"):
        locate("semml")
    with pytest.raises(Refused, match="choose from spot, strix"):
        locate("bosy")


def sections(text):
    found = re.findall(r"^  (INPUTS|OUTPUTS|GUARANTEES) \{(.*?)\}", text, re.DOTALL | re.MULTILINE)
    return {name: [item.strip() for item in body.split(";")[:-1]] for name, body in found}


@pytest.mark.parametrize(
    ("problem", "options", "realizable"),
    [
        (countdown, {}, True),
        (countdown, {"binary_encoding": False}, True),
        (countdown, {"only_safety": True}, False),
        (countdown, {"side": "dual"}, False),
        (flood, {}, False),
        (flood, {"side": "dual"}, True),
    ],
)
def test_tlsf_is_realizable_when_its_side_wins(problem, options, realizable):
    text = tlsf(problem(), Options(**options), bridge())
    assert "SEMANTICS: Mealy" in text
    parts = sections(text)
    assert (synthesise(*parts["GUARANTEES"], parts["INPUTS"], parts["OUTPUTS"]) is not None) is realizable


@pytest.mark.parametrize(("thresholds", "bits"), [(1, 1), (2, 2), (3, 2), (4, 3), (7, 3), (8, 4), (20, 5)])
def test_n_thresholds_on_a_term_cost_the_logarithm_of_n_plus_one(thresholds, bits):
    objective = " && ".join(f"G F (go || x <= {10 * k})" for k in range(thresholds))
    problem = arena("run -> run [go $ x := 0]", objective, state="x : int")
    for binary, expected in ((True, bits), (False, thresholds)):
        text = tlsf(problem, Options(binary_encoding=binary, only_safety=True), bridge())
        assert len(sections(text)["INPUTS"]) == expected
