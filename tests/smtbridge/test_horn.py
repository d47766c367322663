"""The procedures that take turns on Horn clauses, and what they pass on to each other."""

import pytest

from smtbridge import Bridge, Clause, Deadline, Relation, Unknown
from smtbridge.backends.z3.backend import Z3Backend
from smtbridge.choosing import Chooser
from smtbridge.horn import state
from smtbridge.queries.chc.affine import equations
from smtbridge.queries.chc.pdr import Pdr
from smtbridge.queries.chc.rules import Rules, renaming
from smtbridge.queries.chc.solving import _Search
from smtbridge.routing import routes
from smtbridge.session import Prover
from tests.smtbridge import formulas as f
from tests.smtbridge.formulas import R, X, Y, both, r, x, y
from theories.build import conj, eq, gt, neg
from theories.syntax import FALSE, TRUE

A, B, NEVER = (Relation(name, (X, Y, R)) for name in ("A", "B", "never"))
CONSERVING = [
    Clause(None, both(eq(x, 1), eq(y, 0), eq(r, 0)), A(X, Y, R)),
    Clause(A(X, Y, R), TRUE, A(x + 3, Y, r + 1)),
    Clause(A(X, Y, R), TRUE, A(x + 7, y + 1, R)),
    Clause(A(X, Y, R), eq(y, 2), B(X, Y, R)),
    Clause(B(X, Y, R), neg(eq(x, r * 3 + 15)), NEVER(X, Y, R)),
    Clause(NEVER(X, Y, R), TRUE, None),
]


def prover():
    return Prover(routes("z3")["chc"], Deadline(30), Chooser(), kind="chc")


def give_up(*query):
    raise Unknown("no idea")


def test_the_equations_are_the_strongest():
    found = equations(prover(), Rules(CONSERVING))
    law = eq(x, r * 3 + y * 7 + 1)
    for relation, wanted in ((A, law), (B, both(law, eq(y, 2))), (NEVER, FALSE)):
        assert f.equivalent(renaming(state(relation), relation.parameters)(conj(found[relation])), wanted)


def test_a_conservation_law_is_found_without_spacer():
    f.assert_solves(Bridge("cvc5").limited(30).chc(CONSERVING), CONSERVING)


def test_a_solution_under_invariants_solves_the_original_clauses():
    search = _Search(CONSERVING)
    assert search._guess(prover())[A]
    f.assert_solves(search.natively(prover()), CONSERVING)


def test_unrolling_answers_where_the_others_give_up(monkeypatch):
    monkeypatch.setattr(Z3Backend, "chc", give_up)
    monkeypatch.setattr(Pdr, "solve", give_up)
    clauses = [*CONSERVING, Clause(B(X, Y, R), gt(r, 1), None)]
    f.assert_derives(Bridge("z3").limited(30).chc(clauses), clauses)
    with pytest.raises(Unknown):
        Bridge("z3").limited(0.3).chc(CONSERVING)
