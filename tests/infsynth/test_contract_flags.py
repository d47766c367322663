"""`--node` and `--tlsf`, through the commands that take them."""

import pytest

from tests.infsynth.running import EXAMPLES

TWO = """
node imported above(i : int) returns (o : int); (*@contract guarantee o > i; *)
node imported between(i : int) returns (o : int); (*@contract guarantee i < o and o < i + 1; *)
"""
ARBITER = EXAMPLES / "arbiter.prog"


@pytest.fixture(autouse=True)
def files(tmp_path, monkeypatch):
    monkeypatch.chdir(tmp_path)
    (tmp_path / "two.lus").write_text(TWO)
    for name, goal in {"live": "G F idle", "never": "G !busy", "typo": "G F idel"}.items():
        main = f"INPUTS {{ idle; busy }} OUTPUTS {{ grant_a }}\nGUARANTEE {{ {goal} }}"
        (tmp_path / f"{name}.tlsf").write_text(f"INFO {{ SEMANTICS: Mealy }} MAIN {{ {main} }}")


def test_a_certificate_is_for_the_node_that_was_picked(run):
    assert "pick one with --node (above, between)" in run("solve", "two.lus").err
    assert run("solve", "two.lus", "--node", "between").lines[0] == "UNREALIZABLE"
    assert run("solve", "two.lus", "--node", "above", "-o", "c.json").lines[0] == "REALIZABLE"
    assert [run("check", "two.lus", "c.json", "--node", node).status for node in ("above", "between")] == [0, 1]


@pytest.mark.parametrize(("name", "verdict"), [("live", "Realisable"), ("never", "Unrealisable")])
def test_sweap_takes_the_objective_from_tlsf(run, name, verdict):
    done = run("sweap", "--p", ARBITER, "--tlsf", f"{name}.tlsf", "--synthesise")
    assert (done.status, done.lines[0], done.lines[-1]) == (0, "HOA: v1", verdict)
    assert "replaces" in done.err


def test_the_tlsf_file_is_quoted_and_never_overwritten(run):
    assert "never.tlsf:2: G !busy" in run("explain", ARBITER, "--tlsf", "never.tlsf").out
    assert "typo.tlsf:2:17: " in run("solve", ARBITER, "--tlsf", "typo.tlsf").err
    assert "it is an input" in run("translate", ARBITER, "--tlsf", "live.tlsf", "-o", "live.tlsf").err
