"""Solvers that are executables: how they are named, and what happens when they die, hang or talk nonsense."""

import gc
import os
import shlex
import sys
import tempfile
import time

import psutil
import pytest

from smtbridge import BackendError, Bridge, Clause, Relation, Unknown, registry, survey
from tests.smtbridge import formulas as f
from tests.smtbridge.formulas import P, X, both, p, q, x
from theories.build import divides, eq, gt, lt, neg
from theories.syntax import TRUE

A = Relation("A", (X,))
COUNTING = [Clause(None, eq(x, 0), A(X)), Clause(A(X), TRUE, A(x + 1))]
SAFE, UNSAFE = ([*COUNTING, Clause(A(X), bad, None)] for bad in (lt(x, 0), gt(x, 2)))
OBLIGING = """
for line in sys.stdin:
    if line.startswith("(check-sat"):
        {check}
    else:
        print({value!r} if line.startswith("(get-value") else "success")
"""


@pytest.fixture
def mock(tmp_path):
    """Makes a command of some Python. None of its processes may be left."""

    def command(code):
        note = f"def note(pid): print(pid, file=open({str(tmp_path / 'pids')!r}, 'a'), flush=True)"
        (tmp_path / "solver.py").write_text(f"import os, sys, time\n{note}\nnote(os.getpid())\n{code}")
        return "smtlib:" + shlex.join([sys.executable, "-uIS", str(tmp_path / "solver.py")])

    yield command
    gc.collect()  # A solver that has done no wrong waits for the next query, as long as its bridge lives.
    pids = [int(pid) for pid in (tmp_path / "pids").read_text().split()]
    patience = time.monotonic() + 10
    while any(map(alive, pids)) and time.monotonic() < patience:
        time.sleep(0.01)
    assert not any(map(alive, pids))


def alive(pid):
    try:
        return psutil.Process(pid).status() != psutil.STATUS_ZOMBIE
    except psutil.NoSuchProcess:
        return False


def obliging(check="print('sat')", value=""):
    return OBLIGING.format(check=check, value=value)


@pytest.mark.parametrize(
    ("code", "message"),
    [
        ("sys.exit('no licence')", "exited with status 1 without an answer: 'no licence'"),
        (obliging("os.kill(os.getpid(), 9)"), "was killed by signal 9"),
        ("os.close(1); time.sleep(60)", "closed its output"),
        ("print('Welcome!'); time.sleep(60)", "answered 'Welcome!' to '.set-option :print-success"),
        ("os.write(1, b'\\xff\\0)'); time.sleep(60)", "answered|not SMT-LIB"),
        (obliging("print(')')"), "printed text that is not SMT-LIB"),
        (obliging("print('unknown')"), "answered 'unknown'"),
        (obliging("print('unsatisfactory')"), "answered 'unsatisfactory'"),
        (obliging("print('(error \"unsat\")')"), "answered '.error"),
        (obliging("os.write(1, b'unsat\\nsat\\n')"), "answered 'sat'"),
        (obliging().replace('"success"', '"(error no)" if "assert" in line else "success"'), "to '.assert"),
        (obliging(value="((v1 7))"), "to '.get-value"),
        (obliging(value="((other true))"), "to '.get-value"),
        (obliging(value="((v1 false))"), "model does not satisfy"),
    ],
)
def test_a_broken_solver_is_unknown(mock, code, message):
    with pytest.raises(Unknown, match=message):
        Bridge(mock(code)).limited(30).sat(p)


@pytest.mark.parametrize("code", ["time.sleep(60)", "note(os.fork() or os.getpid()); time.sleep(60)", obliging("pass")])
def test_a_hanging_solver_is_ended_with_its_children(mock, code):
    with pytest.raises(Unknown, match="no answer within the time limit"):
        Bridge(mock(code)).limited(1).sat(p)


def test_a_core_of_unknown_names_is_not_believed(mock):
    code = obliging("print('unsat')").replace('"success"', '"(other)" if "get-unsat" in line else "success"')
    with Bridge(mock(code)).session() as session, session.frame():
        assert not session.check([p, q]) and session.core() == [p, q]


def test_names_are_declared_again_after_their_frame():
    with Bridge(f"smtlib:{f.Z3} -in").session() as session:
        for _ in range(2):
            with session.frame():
                session.add(both(divides(3, x), gt(x, 0), lt(x, 4)))
                assert session.check([p]) and session.model([X, P]) == {X: 3, P: True}


def test_there_is_no_shell(mock, tmp_path):
    command = mock(f"open({str(tmp_path / 'words')!r}, 'w').write(repr(sys.argv[1:]))")
    with pytest.raises(Unknown):
        Bridge(f"{command} $HOME '*' 'a, b' ; --x=1,2+3,qe=z3").sat(p)
    assert (tmp_path / "words").read_text() == repr(["$HOME", "*", "a, b", ";", "--x=1,2+3"])


@pytest.mark.parametrize(
    ("spec", "message"),
    [("smtlib:", "needs a command"), ("smtlib:no-such-solver -in", "no executable"), ("smtlib:z3 'a", "cannot split")],
)
def test_bad_commands(spec, message):
    for prefix in ("", "chc=", "check=z3+"):
        with pytest.raises(BackendError, match=message):
            Bridge(prefix + spec)


def test_mathsat_falls_back_on_its_executable(tmp_path, monkeypatch):
    (tmp_path / "mathsat").write_text(f"#!/bin/sh\nexec {f.Z3} -in\n")
    (tmp_path / "mathsat").chmod(0o755)
    monkeypatch.setenv("PATH", f"{tmp_path}{os.pathsep}{os.environ['PATH']}")
    monkeypatch.setattr(registry, "installed", lambda name: name == "z3")
    bridge = Bridge("mathsat")
    assert bridge.sat(p) == {P: True} and bridge.counts == {"sat": {"mathsat": 1}}


def test_the_survey_shows_a_broken_solver(mock):
    assert "exited with status 3" in str(survey(mock("sys.exit(3)")))


def test_the_survey_outlives_a_broken_binding(monkeypatch):
    def broken():
        raise OSError("libyices.so: cannot open shared object file")

    monkeypatch.setattr("smtbridge.backends.pysmt_backend.solver_names", broken)
    monkeypatch.setitem(sys.modules, "smtbridge.backends.cvc5_backend", None)
    found = {backend.name: backend for backend in survey().backends}
    assert found["z3"].version and not found["cvc5"].version and "cannot be loaded" in found["cvc5"].problem


def test_a_horn_solver_gets_a_file(tmp_path, monkeypatch):
    monkeypatch.setattr(tempfile, "tempdir", str(tmp_path))
    bridge = Bridge(f"chc=smtlib:{f.Z3}").limited(30)
    f.assert_solves(bridge.chc(SAFE), SAFE)
    f.assert_derives(bridge.chc(UNSAFE), UNSAFE)
    assert not list(tmp_path.iterdir())


@pytest.mark.parametrize(
    ("printed", "message"),
    [
        ("sat", "printed no solution"),
        ("sat\n(define-fun p0_A ((x Int)) Bool true)", "breaks a clause"),
        ("sat\n(define-fun p0_A ((x Real)) Bool true)", "wrong sorts"),
        ("sat\n(define-fun p0_A ((x Int)", "could not be confirmed"),
        ("unsat", "said unsat, which could not be confirmed"),
        ("sat\nunsat", "answered 'sat unsat'"),
        ("timeout", "answered 'timeout'"),
        ("", "without an answer"),
    ],
)
def test_a_horn_solver_is_not_trusted(mock, printed, message):
    clauses = [Clause(None, eq(x, 0), A(X)), Clause(A(X), lt(x, 0), None)]
    with pytest.raises(Unknown, match=message):
        Bridge("chc=" + mock(f"print({printed!r})")).limited(30).chc(clauses)


def test_the_check_needs_all_of_its_back_ends(mock):
    bridge = Bridge("check=z3+cvc5")
    assert bridge.sat(p) and bridge.checking().sat(both(gt(x, 0), neg(gt(x, -1)))) is None
    assert bridge.counts == {"sat": {"z3": 1}, "check": {"z3": 1, "cvc5": 1}}
    with pytest.raises(Unknown, match=r"disagree: z3 says sat, smtlib:.* says unsat"):
        Bridge("check=z3+" + mock(obliging("print('unsat')"))).checking().sat(p)
