"""The command behind the manual's table of hard queries."""

from benchmarks import queries
from tests.infsynth.running import LIFT


def test_harvested_queries_are_measured_on_each_back_end(tmp_path, monkeypatch, capsys):
    monkeypatch.setattr(queries, "_HARD_SECONDS", 0)
    queries.harvest(LIFT, tmp_path / "lift", "z3", 30, lazy=False)
    assert list(tmp_path.glob("lift/*-check.smt2"))
    queries.measure(tmp_path, ["z3", "auto"], 30, most=2)
    lines = capsys.readouterr().out.splitlines()
    assert "| query | count | `z3` | `auto` | best for each |" in lines
    assert lines[-1].startswith("| all | 2 |") and "(" not in lines[-1]
