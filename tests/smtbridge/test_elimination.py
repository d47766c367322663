"""The parts of quantifier elimination, each on its own."""

from random import Random

import pytest

from smtbridge import Bridge, Deadline
from smtbridge.arithmetic.projection import project
from smtbridge.arithmetic.rewriting import Rewriter
from smtbridge.choosing import Chooser
from smtbridge.queries.elimination import by_projection, natively
from smtbridge.routing import routes
from smtbridge.session import Prover
from tests.smtbridge import formulas as f
from tests.smtbridge.formulas import P, Q, R, X, Y, Z, both, either, p, q, r, s, x, y, z
from theories import build
from theories.build import divides, eq, ge, gt, le, lt, neg
from theories.syntax import TRUE, Sort, Var
from theories.walk import atoms, evaluate, variables


def prover(name="z3"):
    return Prover(routes(name)["qe"], Deadline(15), Chooser())


@pytest.mark.parametrize("domain", f.DOMAINS)
def test_a_projection_holds_in_its_model_and_has_witnesses(domain):
    rng = Random(domain)
    for _ in range(40):
        formula = f.random_formula(rng, f.DOMAINS[domain], 2)
        model = {var: f.random_value(rng, var) for var in variables(formula)}
        formula = formula if evaluate(formula, model) else neg(formula)
        kept = rng.sample(list(model), len(model) // 2)
        cube = build.conj(project(formula, model, kept))
        assert set(variables(cube)) <= set(kept) and evaluate(cube, model)
        other = model | f.referee().sat(cube)
        assert (
            f.referee().sat(both(formula, *(build.same(build.expr(v), build.literal(other[v])) for v in kept)))
            is not None
        )


@pytest.mark.parametrize("domain", f.DOMAINS)
def test_projection_alone_is_exact(domain):
    rng, solver = Random(domain), prover()
    for _ in range(20):
        bound, formula = f.random_elimination(rng, domain)
        f.assert_eliminates(by_projection(solver, bound, formula), bound, formula, rng)


@pytest.mark.parametrize(
    ("bound", "formula", "expected"),
    [
        ([X], both(eq(x, y + 1), lt(x, z)), lt(y + 1, z)),
        ([X, Y], both(eq(x, y), eq(y, z), gt(x, 0)), gt(z, 0)),
        ([X], both(gt(x, y), either(gt(x, z), p), q), q),
        ([P, Q], both(build.iff(p, gt(x, 0)), neg(q), either(p, q)), gt(x, 0)),
        ([X], both(ge(x * 1000, y), le(x * 1000, z)), le(y, build.div(z, 1000) * 1000)),
        ([R], both(ge(r, s), lt(r, 1)), lt(s, 1)),
        ([X], either(both(p, eq(x, 1), lt(x, y)), eq(x * 3, z)), either(both(p, gt(y, 1)), divides(3, z))),
    ],
)
def test_rewriting_needs_no_solver(bound, formula, expected):
    rewritten = Rewriter(bound, lambda *hard: pytest.fail(f"left over: {hard}"), Deadline())(formula)
    assert f.equivalent(rewritten, expected)


def test_many_independent_updates_stay_factored():
    cells = [Var(f"c{k}", Sort.INT) for k in range(40)]
    updates = [
        build.branch(
            eq(build.term(cell), 9),
            eq(build.term(cell.next), 0),
            either(
                *(
                    both(eq(build.term(cell.next), build.term(cell) + d), g)
                    for d, g in ((y, eq(x, k)), (1, neg(eq(x, k))))
                )
            ),
        )
        for k, cell in enumerate(cells)
    ]
    assert Bridge(deadline=Deadline(30)).qe([X, *(c.next for c in cells)], both(ge(x, 0), lt(x, 40), *updates)) is TRUE


def test_total_updates_do_not_multiply_projections(monkeypatch):
    monkeypatch.setattr("smtbridge.queries.elimination.natively", lambda *query: pytest.fail("too many projections"))
    updates = []
    for k in range(10):
        now, then = (build.term(Var(f"c{k}", Sort.INT, tag)) for tag in ("", "'"))
        moved = either(both(eq(then, now + y), eq(x, k)), both(eq(then, now + 1), either(neg(eq(x, k)), gt(y, 1))))
        updates += [build.implies(eq(z, k), eq(then, 0)), build.implies(neg(eq(z, k)), moved)]
    formula = both(ge(x, 0), lt(x, 10), *updates)
    assert Bridge("z3").qe([X, *(var for var in variables(formula) if var.tag)], formula) is TRUE


def test_results_are_tidied():
    bridge = Bridge()
    assert bridge.qe([X], either(eq(x * 2, y), eq(x * 2 + 1, y))) is TRUE
    assert len(atoms(bridge.qe([X], both(le(y, x), le(x, z), le(y, z + 5))))) == 1


def test_deep_formulas_do_not_overflow_the_stack():
    formula = eq(x, y)
    for level in range(1200):
        formula = build.branch(le(z, level), formula, both(gt(x, level), lt(x, y)))
    assert X not in variables(Bridge(deadline=Deadline(60)).qe([X], formula))


@pytest.mark.parametrize("name", ["z3", "cvc5"])
@pytest.mark.parametrize(
    ("bound", "formula"),
    [([X], both(le(y, x * 2), le(x * 3, z))), ([R, P], both(lt(s, r), build.branch(p, lt(r, 1), both(q, lt(r, 2)))))],
)
def test_native_answers_are_read_back(name, bound, formula):
    f.assert_eliminates(natively(prover(name), bound, formula), bound, formula, Random(0), points=30)


@pytest.mark.parametrize("wrong", [TRUE, lt(y, z), le(y, x)])
def test_wrong_native_answers_are_refused(wrong):
    solver = prover()
    solver.backend.qe = lambda *query: wrong
    assert natively(solver, [X], both(le(y, x), le(x, z), gt(y, 100))) is None


def test_many_projections_give_way_to_the_native_procedure_on_request_only():
    solver, asked = prover(), []
    native = solver.backend.qe
    solver.backend.qe = lambda *query: asked.append(query) or native(*query)
    formula = build.disj(both(eq(x, k), eq(y, x * 2)) for k in range(70))
    by_projection(solver, [X], formula)
    assert not asked
    f.assert_eliminates(by_projection(solver, [X], formula, native=True), [X], formula, Random(0))
    assert len(asked) == 1 and {Y, Z}.isdisjoint(asked[0][0])
