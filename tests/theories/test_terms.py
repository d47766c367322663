"""Normal forms, exact arithmetic and deep formulas."""

import pickle
from fractions import Fraction

import pytest

from theories import build
from theories.lia import Lia
from theories.syntax import TRUE, Atom, Flag, Sort, Var
from theories.walk import cases, equations, evaluate, lift_conditionals, substitute

X, Y = Var("x", Sort.INT), Var("y", Sort.INT)
x, y = build.term(X), build.term(Y)


def test_equal_comparisons_are_one_object():
    assert build.le(x * 2 - y * 4, 6) is build.ge(y * 2 + 3, x) is Atom(x - y * 2, 3, False)
    assert pickle.loads(pickle.dumps(build.eq(x, y))) is build.eq(y, x)


@pytest.mark.parametrize(("value", "divisor", "quotient", "rest"), [(-1, 3, -1, 2), (7, -3, -2, 1), (-7, -3, 3, 2)])
def test_division_is_euclidean(value, divisor, quotient, rest):
    assert evaluate(build.div(x, divisor), {X: value}) == quotient
    assert evaluate(build.mod(x, divisor), {X: value}) == rest


def test_a_shift_by_the_modulus_keeps_the_residue():
    assert build.mod(x + 6, 3) is build.mod(x, 3)


def test_integer_bounds_are_rounded_inwards():
    assert Lia().normalise(build.le(x * 2, -3)) is build.le(x, -2)
    assert Lia().normalise(build.lt(x, 3)) is build.le(x, 2)
    assert Lia().normalise(build.le(build.div(x, 2), 4)) is build.le(x, 9)


def test_equations_are_found_under_any_polarity():
    assert equations(build.implies(build.eq(x, y + 1), build.le(x, Fraction(1, 2)))) == (x - y - 1,)


def test_cases_of_a_conditional_term():
    assert cases(build.absolute(x) + 1) == [(build.ge(x, 0), x + 1), (build.lt(x, 0), -x + 1)]


def test_walks_do_not_recurse():
    formula = TRUE
    for depth in range(5000):
        formula = build.branch(Flag(Var(f"b{depth}", Sort.BOOL)), formula, build.le(x, depth))
    flags = {Var(f"b{depth}", Sort.BOOL): TRUE for depth in range(5000)}
    assert substitute(formula, flags) is TRUE


def test_conditionals_within_conditions_are_lifted_once():
    value = x
    for k in range(40):
        value = build.ite(build.le(value, k), y + k, y - k)
    formula = build.le(value, 0)
    lifted = lift_conditionals(formula)
    assert all(evaluate(lifted, {X: 0, Y: n}) == evaluate(formula, {X: 0, Y: n}) for n in range(-45, 90, 7))


def test_nested_absolute_values_do_not_double_the_cases():
    n = Var("n", Sort.INT)
    value = build.term(n)
    for _ in range(12):
        value = build.absolute(value - 1)
    found = cases(value)
    assert len(found) < 30
    for point in range(-3, 16):
        arms = [evaluate(arm, {n: point}) for guard, arm in found if evaluate(guard, {n: point})]
        assert arms == [evaluate(value, {n: point})]
