"""BDDs over ordered thresholds."""

import random

import pytest

from cegar.abstraction.atoms import Atoms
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
