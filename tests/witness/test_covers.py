import itertools
import random
from fractions import Fraction

import pytest

from smtbridge import Bridge
from theories import build
from theories.syntax import TRUE, Flag, Sort, Var
from witness.program.covers import shortest
from witness.valuation import Valuation

X, R, P = Var("x", Sort.INT), Var("r", Sort.REAL), Var("p", Sort.BOOL)
x, r = build.term(X), build.term(R)
GRID = [
    Valuation({X: whole, R: Fraction(halves, 2), P: truth})
    for whole, halves, truth in itertools.product(range(-3, 4), range(-5, 6), (False, True))
]


def random_formula(chance, depth):
    if not depth:
        compare = chance.choice((build.le, build.lt, build.eq, build.gt))
        return chance.choice((Flag(P), compare(chance.choice((x, r, x - r, x * 2)), chance.randint(-2, 2))))
    a, b, c = (random_formula(chance, depth - 1) for _ in range(3))
    return chance.choice((build.conj((a, b)), build.disj((a, b)), build.branch(a, b, c)))


@pytest.mark.parametrize("solver", [False, True])
def test_a_shortened_list_decides_the_same_within_the_care_set(solver):
    chance, bridge = random.Random(7), Bridge()
    for _ in range(15):
        care = random_formula(chance, 1)
        entries = (*((random_formula(chance, 2), chance.choice("abc")) for _ in range(3)), (TRUE, "d"))
        short = shortest(bridge, care, entries, solver=solver)
        for holds in (point for point in GRID if point(care)):
            assert next(y for guard, y in short if holds(guard)) == next(y for guard, y in entries if holds(guard))


def test_the_solver_sees_relations_that_the_table_does_not():
    entries = ((build.conj((build.gt(x, 0), build.gt(r, 0), build.gt(x + r, 0))), "a"), (TRUE, "b"))
    both_positive = build.conj((build.gt(x, 0), build.gt(r, 0)))
    assert shortest(Bridge(), TRUE, entries, solver=False) == entries
    assert shortest(Bridge(), TRUE, entries) == ((both_positive, "a"), (TRUE, "b"))
