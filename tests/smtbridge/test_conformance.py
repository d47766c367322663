"""Every kind of query on every back end that is installed, plug-ins included, against its defining property."""

from fractions import Fraction
from functools import cache
from itertools import product
from random import Random

import pytest

from smtbridge import BackendError, Bridge, Clause, Derivation, HornModel, Loop, Relation, Unknown, registry
from tests.smtbridge import formulas as f
from tests.smtbridge.formulas import P, R, X, Y, Z, both, either, p, q, r, r1, s, x, x1, y, y1, z, z1
from theories import build
from theories.build import divides, eq, floor, ge, gt, le, lt, neg
from theories.lra import Lra
from theories.protocol import Rank
from theories.syntax import FALSE, TRUE, Flag, Ite, Sort, Var
from theories.walk import atoms, evaluate, postorder, variables

shared = cache(Bridge)
COMMANDS = [f"smtlib:{f.Z3} -in", "smtlib:cvc5 --lang=smt2"]


@pytest.fixture(
    params=[*filter(registry.installed, registry.SHIPPED), "pysmt:z3", *COMMANDS, *registry.plugged()],
    ids=lambda x: x.replace(f.Z3, "z3"),
)
def bridge(request):
    try:
        return shared(request.param).limited(30)
    except BackendError as error:
        pytest.skip(str(error))


@pytest.mark.skipif(not registry.installed("mathsat"), reason="MathSAT is not installed, so this suite leaves it out")
def test_mathsat_loads():
    assert registry.provider("mathsat").backend.version


def test_normalise_keeps_meaning(bridge):
    formula = both(lt(x * 2, 7), gt(build.absolute(y), r))
    normal = bridge.normalise(formula, Lra())
    assert f.equivalent(formula, normal)
    assert all(Lra().normalise(atom) is atom for atom in atoms(normal))
    assert not any(isinstance(node, Ite) for node in postorder(normal))


@pytest.mark.parametrize("domain", f.DOMAINS)
def test_sat_agrees_with_evaluation(bridge, domain):
    rng = Random(domain)
    for _ in range(12):
        formula = f.random_formula(rng, f.DOMAINS[domain], 2)
        point = {var: f.random_value(rng, var) for var in variables(formula)}
        pinned = both(formula, *(build.same(build.expr(var), build.literal(value)) for var, value in point.items()))
        assert bridge.sat(pinned) == (point if evaluate(formula, point) else None)


def test_models_are_exact(bridge):
    model = bridge.sat(both(eq(x, -(10**30)), eq(r * 3, -1), eq(s, 2), neg(p)))
    assert model == {X: -(10**30), R: Fraction(-1, 3), f.S: 2, P: False}
    assert [type(model[var]) for var in (X, R, f.S, P)] == [int, Fraction, int, bool]
    assert bridge.sat(TRUE) == {} and bridge.sat(FALSE) is None


def test_sorts_and_floors(bridge):
    assert bridge.sat(both(gt(x, 0), lt(x, 1))) is None
    assert bridge.sat(both(gt(r, 0), lt(r, 1))) is not None
    assert bridge.sat(both(eq(x, -7), eq(y, build.div(x, 2)), eq(z, build.mod(x, -3)))) == {X: -7, Y: -4, Z: 2}
    assert bridge.sat(both(eq(r * 2, -1), eq(x, floor(r))))[X] == -1


def test_any_string_names_a_variable(bridge):
    names = [Var(name, Sort.INT, tag) for name in ("", "and", "a|b\\", "é \0\n", "v0") for tag in ("", "'")]
    formula = both(*(eq(build.term(var), k) for k, var in enumerate(names)), Flag(Var("v0", Sort.BOOL)))
    assert [bridge.sat(formula)[var] for var in names] == list(range(len(names)))


def test_deep_shared_formula(bridge):
    low, high = le(x, 0), gt(x, 0)
    for level in range(1500):
        flag = Flag(Var(str(level), Sort.BOOL))
        low, high = build.branch(flag, low, high), build.branch(flag, high, low)
    assert bridge.sat(low) is not None


def test_session_frames_assumptions_and_cores(bridge):
    with bridge.session() as session:
        session.add(ge(x, 0))
        with session.frame():
            session.add(both(lt(x, 3), divides(5, x + 1)))
            assert not session.check()
            assert session.core() == []
        assumptions = [le(y, 0), either(lt(x, 0), gt(y, x)), q, TRUE]
        assert not session.check(assumptions)
        assert set(session.core()) <= set(assumptions) and not session.check(session.core())
        assert set(session.minimal_core(assumptions)) == set(assumptions[:2])
        assert session.check([divides(5, x + 1)])
        model = session.model([X, Var("unseen", Sort.REAL)])
        assert model[X] % 5 == 4 and len(model) == 2
        assert not session.check([FALSE, p]) and session.core() == [FALSE]
        assert not session.check([p, neg(p)]) and set(session.core()) == {p, neg(p)}
    assert bridge.sat(lt(x, 0)) is not None


def test_time_out_is_unknown(bridge):
    with pytest.raises(Unknown):
        bridge.limited(0.2).sat(f.pigeonhole(14))
    assert bridge.sat(p) == {P: True}


def test_enumerate_finds_exactly_the_satisfiable_combinations(bridge):
    formula, over = ge(x + y, 0), [le(x, 0), lt(y, 0), both(p, divides(2, x)), le(x, 0), TRUE]
    expected = [
        row
        for row in product((False, True), repeat=len(over))
        if not f.valid(both(formula, *(item if v else neg(item) for item, v in zip(over, row, strict=True))), FALSE)
    ]
    assert bridge.enumerate(formula, over) == bridge.enumerate(formula, over, limit=len(expected)) == expected
    assert bridge.enumerate(formula, []) == [()] and bridge.enumerate(FALSE, over) == []
    with pytest.raises(Unknown, match="more than"):
        bridge.enumerate(formula, over, limit=len(expected) - 1)


@pytest.mark.parametrize("domain", f.DOMAINS)
def test_qe_on_random_formulas(bridge, domain):
    rng = Random(domain)
    for _ in range(15):
        bound, formula = f.random_elimination(rng, domain)
        f.assert_eliminates(bridge.qe(bound, formula), bound, formula, rng, points=4)


@pytest.mark.parametrize(
    ("bound", "formula", "expected"),
    [
        ([X], eq(x * 2, y), divides(2, y)),
        ([X, Z], eq(x * 4 + z * 6, y), divides(2, y)),
        ([X], both(lt(y, x), lt(x, z)), le(y + 2, z)),
        ([R], both(lt(y, r), lt(r, z)), lt(y, z)),
        ([X], both(lt(r, x), lt(x, s)), lt(floor(r) + 1, s)),
        ([R], both(eq(floor(r), x), gt(r * 2, y)), ge(x * 2 + 1, y)),
        ([X], both(divides(3, x), le(y, x), le(x, y + 1)), neg(divides(3, y + 2))),
        ([P], build.branch(p, gt(x, 0), q), either(gt(x, 0), q)),
    ],
)
def test_qe_known_answers(bridge, bound, formula, expected):
    assert f.equivalent(bridge.qe(bound, formula), expected)


def at(name, step, sort=Sort.INT):
    return build.term(Var(name, sort, str(step)))


@pytest.mark.parametrize(
    "parts",
    [
        [eq(x, y * 2), eq(x, z * 2 + 1)],
        [both(gt(r, 0), lt(r, s)), both(p, eq(x, floor(s))), either(neg(p), lt(x, 0))],
        [either(eq(x, 1), eq(x, 5)), TRUE, either(eq(y, x + 1), eq(y, x - 1)), eq(y, 3)],
        [FALSE, p],
        [p, FALSE],
        [FALSE],
    ],
)
def test_interpolants(bridge, parts):
    f.assert_interpolates(bridge.interpolate(parts), parts)


def test_interpolants_along_a_path(bridge):
    steps = [both(*(eq(at(n, k + 1), at(n, k) + at("i", k)) for n in "ab")) for k in range(6)]
    parts = [both(eq(at("a", 0), 0), eq(at("b", 0), 0)), *steps, gt(at("a", 6), at("b", 6))]
    f.assert_interpolates(bridge.interpolate(parts), parts)
    assert bridge.interpolate(parts[:-1]) is None


def counters(bad):
    up, down = Relation("up", (X, Y)), Relation("down |", (X, R, P))
    return [
        Clause(None, eq(x, 0), up(X, x)),
        Clause(up(X, Y), both(gt(z, 0), le(z, 2)), up(x + z, y + z)),
        Clause(up(X, Y), TRUE, down(X, y, TRUE)),
        Clause(down(X, R, P), gt(x, 0), down(x - 1, r - 1, neg(p))),
        Clause(down(X, R, P), bad, None),
    ]


UNREACHED = [lt(x, 0), both(eq(x, 0), gt(r, 0)), FALSE]
REACHED = [TRUE, both(gt(r, 4), neg(p))]


@pytest.mark.parametrize("bad", UNREACHED)
def test_chc_solution(bridge, bad):
    answer = bridge.chc(counters(bad))
    assert isinstance(answer, HornModel)
    f.assert_solves(answer, counters(bad))


@pytest.mark.parametrize("bad", REACHED)
def test_chc_derivation(bridge, bad):
    answer = bridge.chc(counters(bad))
    assert isinstance(answer, Derivation)
    f.assert_derives(answer, counters(bad))


def test_chc_corner_cases(bridge):
    bare = Relation("bare", ())
    assert bridge.chc([]) == HornModel({})
    assert bridge.chc([Clause(None, eq(x, 3), None)]) == Derivation((0,), ({X: 3},))
    assert bridge.chc([Clause(bare(), TRUE, None)]) == HornModel({bare: FALSE})
    assert bridge.chc([Clause(bare(), TRUE, None), Clause(None, TRUE, bare())]).path == (1, 0)


DRAIN = both(gt(x, 0), eq(x1, x - y), eq(y1, y))
LOOPS = {
    "linear": Loop((X, Y, P), both(lt(x, y), gt(z, 0), eq(x1, x + z), eq(y1, y))),
    "linear real": Loop((R,), both(gt(r, 0), le(r1, r - Fraction(1, 10)))),
    "linear floor": Loop((X,), both(gt(x, 0), eq(x1, build.div(x, 2)))),
    "linear given": Loop((X, Y), DRAIN, given=gt(y, 0)),
    "linear supported": Loop((X, Y), DRAIN, stem=eq(y, 23)),
    "linear supported relation": Loop(
        (X, Y, Z), both(gt(x, 0), eq(x1, x - y * 2 + z * 3), eq(y1, y + 3), eq(z1, z + 2)), both(eq(y, 2), eq(z, 1))
    ),
    "lexicographic": Loop((X, Y), both(gt(x, 0), gt(y, 5), either(eq(x1, x - 1), both(eq(x1, x), eq(y1, y - 1))))),
    "multiphase": Loop((X, Y, Z), both(gt(x, 0), eq(x1, x + y), eq(y1, y + z), eq(z1, z - 1))),
}


@pytest.mark.parametrize("name", LOOPS)
def test_rank(bridge, name):
    ranking = bridge.rank(LOOPS[name])
    f.assert_ranks(ranking, LOOPS[name])
    assert ranking.shape == name.split()[0]
    assert bool(ranking.invariants) == ("supported" in name)


def test_rank_is_plain_and_tight(bridge):
    assert bridge.rank(LOOPS["linear"]).ranks == (Rank(y - x - 1, 1),)
    assert bridge.rank(Loop((X,), FALSE)).ranks == ()


@pytest.mark.parametrize("loop", [Loop((X, Y), DRAIN, stem=ge(y, 0)), Loop((R,), both(gt(r, 0), eq(r1 * 2, r)))])
def test_endless_loops_have_no_rank(bridge, loop):
    assert bridge.rank(loop) is None


def test_rank_with_many_phases(bridge):
    state = [Var(f"v{k}", Sort.INT) for k in range(6)]
    rates = [*map(build.term, state[1:]), -1]
    steps = [eq(build.term(var.next), build.term(var) + rate) for var, rate in zip(state, rates, strict=True)]
    assert len(bridge.rank(Loop(tuple(state), both(gt(build.term(state[0]), 0), *steps))).ranks) == 6
