"""Integers that are rounded from reals. The check may rest on the separated encoding, so its meaning is tested here."""

from fractions import Fraction
from random import Random

import pytest

from smtbridge import BackendError, Bridge, Deadline, registry
from smtbridge.arithmetic import separation
from smtbridge.arithmetic.separation import Separation, entangled
from smtbridge.choosing import Chooser
from smtbridge.session import Prover
from tests.smtbridge import formulas as f
from tests.smtbridge.formulas import R, S, X, both, p, r, s, x, y
from theories import build
from theories.build import eq, floor, gt, le, lt, neg
from theories.syntax import Atom, is_integral
from theories.walk import atoms, evaluate, variables

HERMITE = eq(floor(r * 2), floor(r) + floor(r + Fraction(1, 2)))
"""Valid, but no solver proves it as it stands."""


def separated(name="z3"):
    return Prover((registry.provider(name).separating,), Deadline(30), Chooser())


@pytest.mark.parametrize(
    ("formula", "reals"),
    [
        (both(lt(x, y), lt(r, s), eq(build.mod(x, 2), 0)), set()),
        (both(lt(x, r), gt(s, 0)), {R}),
        (both(lt(x, r), lt(r, s)), {R, S}),
        (eq(floor(s), 3), {S}),
    ],
)
def test_which_reals_meet_integers(formula, reals):
    assert entangled([formula]) == reals


@pytest.mark.parametrize("most_cases", [64, 1])
def test_separation_keeps_the_truth_at_every_point(monkeypatch, most_cases):
    monkeypatch.setattr(separation, "_MOST_CASES", most_cases)
    rng, prover = Random(most_cases), separated()
    for _ in range(60):
        formula = f.random_formula(rng, f.DOMAINS["mixed"], 1)
        with prover.session() as session:
            session.add(both(formula, le(x, r + s + 99)))
            for _ in range(4):
                point = {var: f.random_value(rng, var) for var in variables(formula, x, r, s)}
                pins = [build.same(build.expr(var), build.literal(value)) for var, value in point.items()]
                assert session.check(pins) == evaluate(formula, point)
                assert not evaluate(formula, point) or session.model(point) == point


def test_no_separated_constraint_has_both_sorts():
    formula = both(HERMITE, lt(x, build.ite(p, r, s * 3)), le(s / 2, y))
    separate = Separation(entangled([formula]))
    found: tuple[Atom, ...] = atoms(separate(formula), *separate.definitions)
    assert all(len({is_integral(leaf) for leaf, _ in atom.term.parts}) == 1 for atom in found)


def test_a_later_frame_entangles_earlier_reals():
    with separated().session() as session:
        session.add(both(gt(r, 0), lt(r, 1)))
        assert session.check()
        with session.frame():
            assert not session.check([p, eq(r, x)]) and eq(r, x) in session.core()
        assert session.check([eq(r * 4, x + 2), gt(x, 0)]) and session.model([R, X]) == {R: Fraction(3, 4), X: 1}


@pytest.mark.parametrize("spec", ["auto", "z3", "cvc5", "yices", "check=z3+cvc5", f"smtlib:{f.Z3} -in"])
def test_the_check_does_not_stall_on_floors(spec):
    try:
        bridge = Bridge(spec).limited(30)
    except BackendError as error:
        pytest.skip(str(error))
    assert bridge.checking().sat(neg(HERMITE)) is None


def test_unbounded_mixed_eliminations_end():
    rng, bridge = Random(1), Bridge("z3").limited(60)
    for _ in range(35):
        bound, formula = rng.sample([X, f.Y, R, S, f.P], 2), f.random_formula(rng, f.DOMAINS["mixed"], 2)
        assert bridge.sat(both(formula, neg(bridge.qe(bound, formula)))) is None
