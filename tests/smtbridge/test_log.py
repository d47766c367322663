"""Logged scripts stand alone: other parsers read them and reach the same answers."""

import cvc5
import pytest
import z3

from smtbridge import BackendError, Bridge, Clause, Loop, Relation
from tests.smtbridge.formulas import P, R, X, both, either, p, q, r, x, x1, y
from theories import build
from theories.build import divides, eq, gt, lt, neg
from theories.syntax import TRUE, Sort, Var


def by_z3(path):
    context = z3.Context()
    return z3.Z3_eval_smtlib2_string(context.ref(), path.read_text()).strip()


def by_cvc5(path):
    manager = cvc5.TermManager()
    solver, symbols = cvc5.Solver(manager), cvc5.SymbolManager(manager)
    solver.setOption("strict-parsing", "true")
    parser = cvc5.InputParser(solver, symbols)
    parser.setFileInput(cvc5.InputLanguage.SMT_LIB_2_6, str(path))
    output = ""
    while not (command := parser.nextCommand()).isNull():
        output += command.invoke(solver, symbols)
    return output.strip()


def test_each_query_is_a_script(tmp_path):
    bridge = Bridge(log_dir=tmp_path / "new" / "log")
    odd = build.term(Var("a|b\\ é\n", Sort.INT))
    bridge.sat(both(divides(3, odd), gt(r * 3, -1), eq(build.floor(r), build.absolute(odd))))
    bridge.sat(both(gt(r * 3, -1), lt(r, -1)))
    with bridge.session() as session:
        session.add(gt(x, -2))
        with session.frame():
            session.add(lt(x, -5))
            session.check()
        session.check([p])
        session.check([p, neg(p)])
    bridge.enumerate(gt(x, y), [lt(x, 0), either(p, q)])
    bridge.qe([X, P, R], both(eq(x * 2, y), either(p, both(q, lt(x, 0)))))
    bridge.interpolate([gt(x, 0), lt(x, 0)])
    paths = sorted((tmp_path / "new" / "log").iterdir())
    assert [path.stem.split("-")[2] for path in paths] == ["sat"] * 5 + ["enumerate", "qe", "interpolate"]
    expected = ["sat", "unsat", "unsat", "sat", "unsat", "sat", "sat", "unsat"]
    assert list(map(by_z3, paths)) == list(map(by_cvc5, paths)) == expected
    assert "(set-logic QF_LRA)" in paths[1].read_text() and "(set-logic QF_LIA)" in paths[2].read_text()


def test_integer_formulas_have_no_reals(tmp_path):
    Bridge(log_dir=tmp_path).sat(both(lt(x * 2, 3), eq(build.floor(x / 2 + y / 3), build.absolute(y))))
    text = next(tmp_path.iterdir()).read_text()
    assert "(div " in text and not any(word in text for word in ("to_int", "to_real", "Real", "."))


@pytest.mark.parametrize(("bad", "expected"), [(lt(x, 0), "sat"), (gt(x, 3), "unsat")])
def test_horn_scripts(tmp_path, bad, expected):
    count, done = Relation("count", (X, P)), Relation("and", ())
    clauses = [
        Clause(None, TRUE, count(build.const(0), TRUE)),
        Clause(count(X, P), either(p, gt(x, 0)), count(x + 1, neg(p))),
        Clause(count(X, P), bad, done()),
        Clause(done(), TRUE, None),
    ]
    Bridge(log_dir=tmp_path).chc(clauses)
    (path,) = tmp_path.iterdir()
    assert path.read_text().startswith("(set-logic HORN)") and by_z3(path) == expected


def test_rank_logs_its_checks(tmp_path):
    Bridge(log_dir=tmp_path).rank(Loop((X,), both(gt(x, 0), lt(x1, x))))
    assert {(path.stem.split("-")[2], by_cvc5(path)) for path in tmp_path.iterdir()} == {
        ("rank", "sat"),
        ("rank", "unsat"),
    }


def test_logs_share_a_directory(tmp_path):
    for formula in (p, q):
        Bridge(log_dir=tmp_path).sat(formula)
    assert len({path.read_text() for path in tmp_path.iterdir()}) == 2


def test_an_unusable_directory_is_reported(tmp_path):
    (tmp_path / "file").write_text("mine")
    with pytest.raises(BackendError, match="cannot write the query log"):
        Bridge(log_dir=tmp_path / "file")
