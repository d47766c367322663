"""The theories' answers hold on random arguments, by evaluation and by the solver."""

import pytest
from hypothesis import given
from hypothesis import strategies as st

from fuzz.arenas import THEORIES, dice
from smtbridge import Bridge
from theories import build, conformance
from theories.registry import theory_for
from theories.syntax import Sort, Var
from theories.walk import atoms, evaluate, lift_conditionals, map_atoms, substitute

pytestmark = pytest.mark.parametrize("name", THEORIES)


@pytest.mark.parametrize("holds", conformance.REQUIRED + conformance.PRECISE, ids=lambda holds: holds.__name__)
@given(rng=st.randoms(use_true_random=False))
def test_conformance(name, holds, rng):
    holds(theory_for((), name), rng)


@given(data=st.data())
def test_normalisation_keeps_the_meaning_of_formulas(name, data):
    make = data.draw(dice(name))
    variables = [make.variable("x"), make.variable("y"), Var("b", Sort.BOOL)]
    formula = build.iff(make.formula(variables), make.formula(variables))
    normal = map_atoms(lift_conditionals(formula), theory_for((), name).normalise)
    for _ in range(10):
        point = make.valuation(variables)
        assert evaluate(formula, point) == evaluate(normal, point)
    assert Bridge().sat(build.neg(build.iff(formula, normal))) is None


@given(data=st.data())
def test_substitution_commutes_with_evaluation(name, data):
    make = data.draw(dice(name))
    variables = [make.variable("x"), make.variable("y")]
    formula, updates = make.formula(variables), {var: make.update(var, variables) for var in variables}
    for _ in range(10):
        point = make.valuation(variables)
        after = {var: evaluate(update, point) for var, update in updates.items()}
        assert evaluate(substitute(formula, updates), point) == evaluate(formula, after)


@given(data=st.data())
def test_intervals_are_the_cells_that_the_solver_enumerates(name, data):
    make, theory = data.draw(dice(name)), theory_for((), name)
    x = build.term(make.variable("x"))
    written = make.some(1, 4, lambda: make.comparison(x * make.pick(1, 2, -3)))
    thresholds = sorted(atoms(*map(theory.normalise, atoms(*written))), key=lambda atom: atom.position)
    bridge, cells = Bridge(), []
    for low, high in theory.intervals(thresholds):
        above = [(build.gt if low.strict else build.ge)(x, low.value)] if low else []
        below = [(build.lt if high.strict else build.le)(x, high.value)] if high else []
        (cell,) = bridge.enumerate(build.conj(above + below), thresholds)
        cells.append(cell)
    assert sorted(cells) == sorted(bridge.enumerate(build.truth(True), thresholds))
