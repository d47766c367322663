"""The theory in the manual, installed from outside the package, conforms and solves problems."""

import re
import sys
from pathlib import Path

import pytest

from cegar.options import Options
from cegar.solve import solve
from games.strategy import Player
from smtbridge import Bridge, Deadline
from tests.witness.proofs import queue
from theories.conformance import check_theory
from theories.registry import TheoryError, installed, theory_for
from theories.syntax import Sort
from witness.checker import check

MANUAL = Path(__file__).parents[2] / "docs" / "theories.md"


@pytest.fixture
def plugin(tmp_path, monkeypatch):
    """What an installer leaves behind: the module, and metadata with the entry point."""
    (tmp_path / "tiny_theory.py").write_text(re.search(r"```python\n(.*?)```", MANUAL.read_text(), re.S)[1])
    metadata = tmp_path / "tiny_theory-1.0.dist-info"
    metadata.mkdir()
    (metadata / "METADATA").write_text("Metadata-Version: 2.1\nName: tiny-theory\nVersion: 1.0\n")
    (metadata / "entry_points.txt").write_text("[infsynth.theories]\ntiny = tiny_theory:Tiny\nbroken = absent:Theory\n")
    assert "tiny" not in installed()
    monkeypatch.syspath_prepend(tmp_path)
    yield type(installed()["tiny"]())
    del sys.modules["tiny_theory"]


def test_it_conforms(plugin):
    check_theory(theory_for([Sort.INT], "tiny"), trials=30)


def test_a_broken_neighbour_is_reported_only_when_it_is_asked_for(plugin):
    assert theory_for([Sort.INT], "lia").name == "lia"
    with pytest.raises(TheoryError, match="'broken' cannot be loaded"):
        theory_for([Sort.INT], "broken")


def test_it_is_refused_for_sorts_that_it_lacks(plugin):
    with pytest.raises(TheoryError, match="does not handle real"):
        theory_for([Sort.REAL], "tiny")


@pytest.mark.parametrize(("refill", "winner"), [(False, Player.CONTROLLER), (True, Player.ENVIRONMENT)])
def test_it_solves_a_problem(plugin, monkeypatch, refill, winner):
    asked, normalise = [], plugin.normalise
    monkeypatch.setattr(plugin, "normalise", lambda self, atom: asked.append(atom) or normalise(self, atom))
    problem = queue(refill)
    strategy = solve(problem, Options(theory="tiny"), Bridge(deadline=Deadline(60))).strategy
    check(problem, strategy, Bridge())
    assert strategy.winner is winner
    assert asked
