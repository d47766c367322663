"""What is special to Z3: Spacer's answers, and its own handling of signals."""

import os
import signal
import threading

import pytest

from smtbridge import Bridge, Clause, Deadline, Relation, Unknown
from smtbridge.backends.z3.backend import Z3Backend
from smtbridge.backends.z3.solver import Context
from tests.smtbridge import formulas as f
from tests.smtbridge.formulas import R, X, both, r, x
from theories.build import eq, gt, lt
from theories.syntax import FALSE, TRUE

A, B = Relation("A", (X, R)), Relation("B", (X,))
COUNTING = [Clause(None, eq(x, 0), A(X, x)), Clause(A(X, R), TRUE, A(x + 1, r - 1))]


def test_spacer_model_with_a_relation_that_is_never_reached():
    clauses = [*COUNTING, Clause(B(X), TRUE, A(X, R)), Clause(A(X, R), gt(r, x), None), Clause(B(X), TRUE, None)]
    f.assert_solves(Z3Backend().chc(clauses, Deadline(30)), clauses)


def test_spacer_path():
    clauses = [*COUNTING, Clause(B(X), eq(x, 2), None), Clause(A(X, R), lt(r, 0), B(X))]
    assert Z3Backend().chc(clauses, Deadline(30)) == [0, 1, 1, 3, 2]


@pytest.mark.parametrize("false", [FALSE, both(gt(x, 0), lt(x, 1))])
def test_an_empty_core_is_not_believed(monkeypatch, false):
    """Z3 before 4.16 gives one if an assumption is false by itself."""
    monkeypatch.setattr(Context, "elements", lambda self, vector: [])
    with Bridge("z3").session() as session:
        assert not session.check([false, f.p]) and false in session.core()


@pytest.mark.parametrize("kind", ["sat", "chc"])
def test_ctrl_c_is_left_to_the_caller(kind):
    hard, caught = both(f.pigeonhole(14), gt(x, 0)), []
    query = hard if kind == "sat" else [Clause(None, hard, B(X)), Clause(B(X), TRUE, None)]
    previous = signal.signal(signal.SIGINT, lambda *arguments: caught.append(kind))
    timer = threading.Timer(0.4, os.kill, (os.getpid(), signal.SIGINT))
    try:
        timer.start()
        with pytest.raises(Unknown):
            getattr(Bridge("z3").limited(1), kind)(query)
        timer.join()
    finally:
        signal.signal(signal.SIGINT, previous)
    assert caught == [kind]
