"""Each refinement by counterexamples has a problem that is solved with it, and stays unknown without it."""

from dataclasses import replace
from pathlib import Path

import pytest

from cegar.options import Options
from cegar.refinement.counterexamples.inquiry import Inquiry
from cegar.solve import solve_as_written
from frontends import read_file
from games.strategy import Player
from smtbridge import Bridge
from witness.certificate import dumps, loads
from witness.checker import check

PROBLEMS = Path(__file__).parent / "counterexamples"
NEEDS = [
    # The problem, the refinement that it needs, what that says, others that could stand in for it, and the rounds.
    ("countdown", "ranking", "(a linear ranking function ends a loop of 1 step at draining", "", 4),
    ("thrown", "ranking", "a multiphase ranking function", "seeds", 3),
    ("lesser", "ranking", "(left <= right ? left", "", 6),
    ("supported", "ranking", "given an invariant of its stem", "seeds boundary horn interpolation inputs", 5),
    ("seesaw", "monitors", "a monitor counts its 2 phases", "", 8),
    ("drift", "horn", "Horn clauses show", "seeds interpolation inputs", 4),
    ("relay", "interpolation", "interpolants rule out", "seeds boundary horn inputs", 6),
    ("bid", "inputs", "a guess of the abstract opponent comes true", "boundary", 8),
]


@pytest.fixture(autouse=True)
def _unhurried(monkeypatch):
    """What is learnt in a round must not depend on how busy the machine is."""
    monkeypatch.setattr(Inquiry, "allowance", lambda inquiry: inquiry.bridge.limited(20))


def run(name, options):
    bridge, told = Bridge("z3"), []
    problem = read_file(PROBLEMS / f"{name}.prog", bridge=bridge).problem
    strategy = solve_as_written(problem, options, bridge, told.append).strategy
    if strategy:
        check(problem, loads(problem, dumps(problem, strategy)), bridge)
    return strategy, "\n".join(progress.learnt for progress in told)


@pytest.mark.parametrize(("name", "refinement", "said", "others", "rounds"), NEEDS, ids=[row[0] for row in NEEDS])
def test_is_solved_only_with_its_refinement(name, refinement, said, others, rounds):
    options = Options(lazy=True, max_rounds=rounds, without=frozenset(["races", *others.split()]))
    strategy, learnt = run(name, options)
    assert strategy, learnt
    assert strategy.winner is Player.CONTROLLER
    assert said in learnt
    strategy, learnt = run(name, replace(options, without=options.without | {refinement}))
    assert strategy is None
    assert said not in learnt


def test_only_safety_learns_neither_ranks_nor_monitors():
    strategy, learnt = run("seesaw", Options(lazy=True, only_safety=True, max_rounds=7))
    assert strategy is None
    assert "ranks" not in learnt
    assert "monitors" not in learnt


def test_the_search_for_a_monitor_teaches_no_ranks_when_ranking_is_off():
    strategy, learnt = run("countdown", Options(lazy=True, max_rounds=7, without=frozenset({"ranking"})))
    assert strategy is None
    assert "ranks" not in learnt
