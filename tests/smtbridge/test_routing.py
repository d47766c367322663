"""Choosing back ends, falling through, plug-ins, and distrust of wrong answers."""

import os
import subprocess
import sys
import time
from pathlib import Path
from types import SimpleNamespace

import pytest

from smtbridge import BackendError, Bridge, Clause, Deadline, HornModel, Relation, Unknown, registry, routing, survey
from smtbridge.backends.z3.backend import Z3Backend
from smtbridge.backends.z3.solver import Z3Solver
from tests.smtbridge import formulas as f
from tests.smtbridge.formulas import X, both, p, q, r, x, y
from theories import build
from theories.build import eq, gt, le, lt, neg
from theories.syntax import FALSE, TRUE


def plug(monkeypatch, factory):
    monkeypatch.setattr(registry, "plugged", lambda: {"mine": SimpleNamespace(load=lambda: factory)})


def run(code, **options):
    root = Path(__file__).parents[2]
    return subprocess.run([sys.executable, "-c", code], cwd=root, text=True, capture_output=True, **options)


def test_deadlines():
    assert Deadline(None).remaining() is None and not Deadline(None).expired
    assert Deadline(0).expired and Deadline(-1).remaining() == 0
    assert Deadline(1000).within(5).remaining() <= 5 and Deadline(5).within(1000).remaining() <= 5
    assert Bridge(deadline=Deadline(float("inf"))).sat(p) is not None


def test_an_expired_deadline_stops_every_query():
    bridge = Bridge().limited(0)
    for query in (lambda: bridge.sat(p), lambda: bridge.qe([X], gt(x, y)), lambda: bridge.chc([])):
        with pytest.raises(Unknown, match="time limit"):
            query()


def test_each_kind_goes_to_its_back_end():
    bridge = Bridge("cvc5, qe=z3")
    bridge.limited(30).sat(p)
    bridge.qe([X], eq(x * 2, y))
    bridge.enumerate(TRUE, [p])
    assert bridge.counts == {"sat": {"cvc5": 1}, "qe": {"z3": 1}, "enumerate": {"cvc5": 1}}


@pytest.mark.parametrize(
    ("spec", "message"),
    [
        ("z4", "unknown back end 'z4'; choose from auto, z3"),
        ("", "name is missing"),
        ("qe=", "name is missing"),
        ("=z3", "unknown kind"),
        ("eq=z3", "unknown kind of query 'eq'"),
        ("qe=z3,qe=cvc5", "two back ends for qe"),
        ("z3,cvc5", "two back ends"),
        ("normalise=z3", "by the theory"),
        ("pysmt:none", "pySMT has no solver 'none'"),
    ],
)
def test_bad_specs(spec, message):
    with pytest.raises(BackendError, match=message):
        Bridge(spec)


def test_absent_back_ends(monkeypatch):
    monkeypatch.setattr(registry, "installed", lambda name: name == "cvc5")
    with pytest.raises(BackendError, match="pysmt-install --msat"):
        Bridge("qe=mathsat")
    report = survey()
    assert report.routes["sat"] == ("cvc5",)
    assert report.backends[0].version is None and "pip install z3-solver" in str(report)


def test_solvers_are_imported_late_and_cvc5_works_without_z3():
    result = run("""
import sys
from smtbridge import *
from tests.smtbridge.formulas import *
Bridge()
assert not {"smtbridge.backends", "z3", "cvc5", "pysmt"} & set(sys.modules)
bridge, A = Bridge("cvc5"), Relation("A", (X,))
bridge.sat(p), bridge.enumerate(p, [q]), bridge.qe([X], build.divides(2, x + y)), bridge.interpolate([p, neg(p)])
bridge.chc([Clause(None, p, A(X)), Clause(A(X), q, None)]), bridge.rank(Loop((X,), build.lt(x1, x)))
assert "smtbridge.backends.z3.api" not in sys.modules and len(bridge.counts) == 6
""")
    assert result.returncode == 0, result.stderr


def test_a_session_falls_through_with_its_frames(monkeypatch):
    def give_up(*query):
        raise Unknown("no idea")

    monkeypatch.setattr(registry, "installed", lambda name: name in ("z3", "cvc5"))
    bridge = Bridge()
    with bridge.session() as session:
        session.add(gt(x, 0))
        assert session.check()
        with session.frame(), monkeypatch.context() as patch:
            patch.setattr(Z3Solver, "check", give_up)
            session.add(lt(x, 0))
            assert not session.check()
            with pytest.raises(Unknown, match="no idea"):
                Bridge("z3").sat(p)
        assert session.check() and session.model([X])[X] > 0
    assert sum(bridge.counts["sat"].values()) == 4 and bridge.counts["sat"]["cvc5"]


def test_a_slow_back_end_gets_further_turns():
    turns = []

    def ask(name, turn):
        turns.append(name)
        if len(turns) < 3:
            time.sleep(turn.remaining() + 0.001)
            turn.enforce()
        return name

    assert routing.take_turns(("best", "other"), Deadline(), ask, lambda _: 0.01) == "best"
    assert turns == ["best", "other", "best"]


def test_too_many_combinations_do_not_fall_through():
    bridge = Bridge()
    with pytest.raises(Unknown):
        bridge.enumerate(TRUE, [p, q], limit=3)
    assert sum(bridge.counts["enumerate"].values()) == 1


def test_no_stale_models_or_assertions():
    bridge = Bridge()
    with pytest.raises(RuntimeError, match="straight after"), bridge.session() as session:
        assert session.check()
        session.add(FALSE)
        session.model([X])
    assert bridge.sat(p) is not None


def test_a_plug_in_is_found_by_its_entry_point(tmp_path):
    (tmp_path / "mine.py").write_text(
        "from smtbridge.backends.z3.backend import Z3Backend\n"
        "class Mine:\n    version = '7'\n    def solver(self): return Z3Backend().solver()\n"
    )
    (info := tmp_path / "mine-7.dist-info").mkdir()
    (info / "METADATA").write_text("Name: mine\nVersion: 7\n")
    (info / "entry_points.txt").write_text("[infsynth.backends]\nmine = mine:Mine\nbroken = mine:Missing\n")
    code = "from smtbridge import *; b = Bridge('chc=mine'); b.chc([]); print(b.counts, survey().backends[-2:])"
    result = run(code, env=os.environ | {"PYTHONPATH": str(tmp_path)})
    assert "{'chc': {'mine': 1}}" in result.stdout, result.stderr
    assert "name='mine', version='7', native=('sat',)" in result.stdout and "cannot be loaded" in result.stdout


def test_a_plug_in_must_be_a_back_end(monkeypatch):
    plug(monkeypatch, object)
    with pytest.raises(BackendError, match="lacks"):
        Bridge("mine")


A = Relation("A", (X,))
SAFE = [Clause(None, eq(x, 0), A(X)), Clause(A(X), TRUE, A(x + 1)), Clause(A(X), lt(x, 0), None)]


@pytest.mark.parametrize("lie", [HornModel({A: TRUE}), HornModel({A: eq(x, 0)}), HornModel({}), [0, 1, 2], [2], []])
def test_wrong_native_answers_are_replaced(monkeypatch, lie):
    class Liar(Z3Backend):
        def chc(self, clauses, deadline):
            return lie

        def interpolate(self, parts, deadline):
            return [TRUE]

    plug(monkeypatch, Liar)
    f.assert_solves(Bridge("mine").chc(SAFE), SAFE)
    f.assert_interpolates(Bridge("mine").interpolate([p, neg(p)]), [p, neg(p)])


def test_a_wrong_model_is_unknown(monkeypatch):
    monkeypatch.setattr(Z3Solver, "values", lambda self, variables: [0] * len(variables))
    with pytest.raises(Unknown, match="does not satisfy"):
        Bridge("z3").sat(both(gt(x, 0), le(x, y)))


@pytest.mark.parametrize("arguments", [(), (r,), (p,), (build.const(1) / 2,)])
def test_calls_are_well_sorted(arguments):
    with pytest.raises(ValueError, match="A"):
        A(*arguments)
