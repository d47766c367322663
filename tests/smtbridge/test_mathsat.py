"""The MathSAT adapter without MathSAT: its calls are compared with pySMT's source, and run against stand-ins."""

import ast
import sys
from itertools import islice
from pathlib import Path
from random import Random
from types import SimpleNamespace

import pysmt
import pytest
from pysmt.factory import Factory
from pysmt.logics import LIA, LRA, QF_UFLIA, QF_UFLRA
from pysmt.solvers.interpolation import Interpolator
from pysmt.solvers.z3 import Z3QuantifierEliminator, Z3Solver

from smtbridge import Bridge, Deadline, Unknown, registry
from smtbridge.backends.mathsat_backend import MathsatBackend
from tests.smtbridge import formulas as f
from tests.smtbridge.formulas import R, X, both, p, r, s, x, y
from theories.build import divides, gt, le, lt
from theories.syntax import TRUE

PYSMT = Path(pysmt.__file__).parent


@pytest.mark.parametrize(
    ("owner", "method", "parameters"),
    [
        ("MathSAT5Solver", "all_sat", ["important", "callback"]),
        ("MSatEnv", "__call__", []),
        ("MSatConverter", "back", ["expr"]),
        ("MSatQuantifierEliminator", "eliminate_quantifiers", ["formula"]),
        ("MSatLWQuantifierEliminator", "__init__", ["environment", "logic"]),
        ("MSatInterpolator", "sequence_interpolant", ["formulas"]),
    ],
)
def test_pysmt_has_the_methods(owner, method, parameters):
    tree = ast.parse((PYSMT / "solvers" / "msat.py").read_text())
    (body,) = [node.body for node in ast.walk(tree) if isinstance(node, ast.ClassDef) and node.name == owner]
    (function,) = [node for node in body if getattr(node, "name", "") == method]
    assert [argument.arg for argument in function.args.args[1:]] == parameters


def test_pysmt_has_the_names():
    factory = (PYSMT / "factory.py").read_text()
    assert all(name in factory for name in ("solvers['msat']", "qelims['msat_lw']", "interpolators['msat']"))


class Solver(Z3Solver):
    most = None

    def msat_env(self):
        return None

    def all_sat(self, important, callback):
        self.push()
        for _ in islice(iter(self.solve, False), self.most):
            literals = [x if self.get_py_value(x) else self.mgr.Not(x) for x in important]
            if callback([self.converter.convert(literal) for literal in literals]) != 1:
                break
            self.add_assertion(self.mgr.Not(self.mgr.And(literals)))
        self.pop()


class Eliminator(Z3QuantifierEliminator):
    LOGICS = [LRA, LIA]


class FirstPart(Interpolator):
    LOGICS = [QF_UFLIA, QF_UFLRA]

    def __init__(self, environment, logic):
        super().__init__()

    def sequence_interpolant(self, formulas):
        return formulas[:1]

    def _exit(self):
        pass


@pytest.fixture
def stand_in(monkeypatch):
    build_factory = Factory.__init__

    def with_msat(self, *arguments):
        build_factory(self, *arguments)
        self._all_solvers["msat"] = Solver
        self._all_qelims["msat_lw"] = Eliminator
        self._all_interpolators["msat"] = FirstPart

    library = SimpleNamespace(msat_set_termination_test=lambda env, test: None, msat_get_version=lambda: "5")
    monkeypatch.setattr(Factory, "_get_available_solvers", lambda self: setattr(self, "_all_solvers", {}))
    monkeypatch.setattr(Factory, "_get_available_qe", lambda self: setattr(self, "_all_qelims", {}))
    monkeypatch.setattr(Factory, "_get_available_interpolators", lambda self: setattr(self, "_all_interpolators", {}))
    monkeypatch.setattr(Factory, "__init__", with_msat)
    monkeypatch.setitem(sys.modules, "mathsat", library)
    monkeypatch.setattr(registry, "installed", lambda name: True)
    return MathsatBackend()


def test_native_calls(stand_in):
    over = [le(x, 0), le(x, 5), p]
    assert sorted(stand_in.enumerate(TRUE, over, None, Deadline())) == f.referee().enumerate(TRUE, over)
    assert len(stand_in.enumerate(TRUE, over, 2, Deadline())) == 3
    formula = both(lt(s, r), lt(r, 1))
    f.assert_eliminates(stand_in.qe([R], formula, Deadline()), [R], formula, Random(0))
    assert f.equivalent(stand_in.interpolate([gt(x, y), lt(x, y)], Deadline())[0], gt(x, y))


def test_what_pysmt_cannot_say_goes_to_the_generic_procedures(stand_in):
    parts = [divides(4, x), divides(2, x + 1)]
    with pytest.raises(Unknown):
        stand_in.qe([X], both(*parts), Deadline())
    f.assert_interpolates(Bridge("mathsat").interpolate(parts), parts)


def test_an_interrupted_all_sat_is_not_believed(stand_in, monkeypatch):
    monkeypatch.setattr(Solver, "most", 1)
    assert Bridge("mathsat").enumerate(TRUE, [p]) == [(False,), (True,)]
