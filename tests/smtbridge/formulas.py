"""Variables, random formulas, and checks of the defining property of each kind of answer."""

import shlex
import sys
from fractions import Fraction
from functools import cache
from itertools import pairwise
from pathlib import Path

from smtbridge import Bridge
from theories import build
from theories.build import conj, neg
from theories.syntax import FALSE, TRUE, Flag, Sort, Var
from theories.walk import evaluate, substitute, variables

Z3 = shlex.quote(str(Path(sys.executable).with_name("z3")))
"""The executable in Z3's wheel."""
X, Y, Z = (Var(name, Sort.INT) for name in "xyz")
R, S = (Var(name, Sort.REAL) for name in "rs")
P, Q = (Var(name, Sort.BOOL) for name in "pq")
x, y, z, r, s = map(build.term, (X, Y, Z, R, S))
x1, y1, z1, r1 = (build.term(var.next) for var in (X, Y, Z, R))
p, q = Flag(P), Flag(Q)
DOMAINS = {"int": (X, Y, Z), "real": (R, S), "mixed": (X, Y, R, S)}


def both(*formulas):
    return conj(formulas)


def either(*formulas):
    return build.disj(formulas)


def random_term(rng, numbers, nested=True):
    term = build.const(rng.randint(-4, 4))
    for var in rng.sample(numbers, rng.randint(1, 2)):
        term += build.term(var) * rng.choice((1, 1, 1, -1, -1, 2, -3))
    kind = rng.randrange(12) if nested else None
    if kind == 0 and term.integral:
        return build.mod(term, rng.randint(2, 3)) - 1
    if kind == 1 and any(var.sort is Sort.INT for var in numbers):
        return build.floor(term / rng.randint(1, 3)) + build.term(numbers[0])
    if kind == 2:
        return build.ite(random_formula(rng, numbers, 0), term, random_term(rng, numbers, False))
    return term


def random_formula(rng, numbers, depth):
    if not depth:
        if rng.randrange(7) == 0:
            return rng.choice((p, q, neg(p)))
        return rng.choice((build.le, build.lt, build.ge, build.gt, build.eq))(random_term(rng, numbers), 0)
    operands = [random_formula(rng, numbers, rng.choice((depth - 1, depth - 1, 0))) for _ in range(3)]
    kind = rng.randrange(8)
    if kind < 4:
        return conj(operands)
    return (either(*operands[:2]), neg(conj(operands)), build.branch(*operands), build.iff(*operands[:2]))[kind - 4]


def random_elimination(rng, domain):
    """Variables and a formula. Mixed ones are boxed in: on unbounded ones, solvers can branch for ever."""
    numbers = DOMAINS[domain]
    box = [build.le(build.term(var) * sign, 9) for var in numbers for sign in (1, -1) if domain == "mixed"]
    return rng.sample([*numbers, P], 2), both(random_formula(rng, numbers, 2), *box)


def random_value(rng, var):
    if var.sort is Sort.BOOL:
        return rng.random() < 0.5
    return rng.randint(-5, 5) if var.sort is Sort.INT else Fraction(rng.randint(-12, 12), rng.choice((1, 2, 3)))


@cache
def referee():
    return Bridge("z3")


def valid(premise, conclusion):
    return referee().limited(20).sat(both(premise, neg(conclusion))) is None


def equivalent(one, other):
    return valid(one, other) and valid(other, one)


def assert_eliminates(result, bound, formula, rng, points=8):
    """At points inside and outside the result, it says whether the formula can be completed."""
    kept = [var for var in variables(formula) if var not in bound]
    assert set(variables(result)) <= set(kept)
    for side in [TRUE] * points + [result, neg(result)]:
        point = {var: random_value(rng, var) for var in kept}
        point |= referee().limited(20).sat(side) or {}
        rest = substitute(formula, {var: build.literal(value) for var, value in point.items()})
        assert evaluate(result, point) == (referee().limited(20).sat(rest) is not None), (formula, bound, point)


def assert_interpolates(found, parts):
    for gap, interpolant in enumerate(found, 1):
        assert set(variables(interpolant)) <= set(variables(*parts[:gap])) & set(variables(*parts[gap:]))
    for before, part, after in zip([TRUE, *found], parts, [*found, FALSE], strict=True):
        assert valid(both(before, part), after)


def assert_solves(model, clauses):
    for body, constraint, head in clauses:
        premise = body.instance(model.meanings[body.relation]) if body else TRUE
        assert valid(both(premise, constraint), head.instance(model.meanings[head.relation]) if head else FALSE)


def assert_derives(derivation, clauses):
    steps = [(clauses[index], values) for index, values in zip(derivation.path, derivation.valuations, strict=True)]
    assert steps[0][0].body is None and steps[-1][0].head is None
    assert all(evaluate(clause.constraint, values) for clause, values in steps)
    for (earlier, given), (later, taken) in pairwise(steps):
        assert earlier.target == later.source
        assert [evaluate(a, given) for a in earlier.head.arguments] == [
            evaluate(a, taken) for a in later.body.arguments
        ]


def assert_ranks(ranking, loop):
    def after(node):
        return substitute(node, {var: build.expr(var.next) for var in loop.state})

    invariant = conj(ranking.invariants)
    step = both(invariant, loop.given, loop.relation)
    assert valid(loop.stem, invariant) and valid(step, after(invariant))
    ways, calm = [], TRUE
    for term, fall in ranking.ranks:
        assert fall > 0 and set(variables(term)) <= set(loop.state)
        ways.append(both(calm, build.ge(term, 0), build.le(after(term), term - fall)))
        calm = both(calm, either(build.le(after(term), term), build.lt(after(term), 0)))
    assert valid(step, either(*ways))


def pigeonhole(holes):
    """Unsatisfiable, and beyond every solver at 14 holes."""
    sits = [[Flag(Var(f"{bird}.{hole}", Sort.BOOL)) for hole in range(holes)] for bird in range(holes + 1)]
    apart = [neg(both(a[hole], b[hole])) for hole in range(holes) for k, a in enumerate(sits) for b in sits[:k]]
    return both(*map(build.disj, sits), *apart)
