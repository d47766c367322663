"""BDDs over ordered thresholds."""

import random

import pytest

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import Atoms
from frontends import read_text
from smtbridge import Bridge
from theories import build
from theories.lia import Lia
from theories.syntax import Sort, Var
from theories.walk import evaluate

X, Y = Var("x", Sort.INT), Var("y", Sort.INT)
GRID = range(20)


@pytest.mark.parametrize("seed", range(10))
def test_a_region_keeps_its_meaning_and_only_the_thresholds_that_bound_it(seed):
    chance, atoms = random.Random(seed), Atoms(Lia(), {X: 0, Y: 1})
    thresholds = [build.le(build.term(var), bound) for var in (X, Y) for bound in GRID]
    for threshold in thresholds:
        atoms.bit(threshold)
    order = atoms.order(thresholds)
    corners = [(chance.choice(GRID), chance.choice(GRID)) for _ in range(2)]
    region = build.disj(build.conj((build.le(build.term(X), x), build.gt(build.term(Y), y))) for x, y in corners)
    small = atoms.within(atoms.encode(region) & order, atoms.true)
    assert len(atoms.support(small)) <= 2 * len(corners)
    for point in ({X: x, Y: y} for x in range(-1, 22) for y in range(-1, 22)):
        assert evaluate(atoms.decode(small), point) == evaluate(region, point)


def _one_of(name, values):
    return " || ".join(f"[{name} = {value}]" for value in values)


SPLIT_INPUTS = """input int i input int j state int x
formula { assume G ([i >= 0] && [i <= 7] && [j >= 0] && [j <= 7]) assert G keep(x) assert G [x + i + 8 * j >= 0] }"""
SPLIT_UPDATES = f"""input int n state int x state int y formula {{ assume [x = 0] && [y = 0]
  assert G ({_one_of("x'", range(7))}) assert G ({_one_of("y'", range(0, 49, 7))})
  assert G [x + y <= n] assert G [x' + y' <= n] }}"""


@pytest.mark.parametrize("text", [SPLIT_INPUTS, SPLIT_UPDATES], ids=["inputs", "updates"])
def test_cases_that_make_many_thresholds_of_one_term_stay_small(text):
    abstraction = Abstraction(read_text(text, format="issy").problem, Lia(), Bridge())
    assert max(edge.guard.dag_size for vertex in abstraction.vertices for edge in vertex.edges) < 100_000
