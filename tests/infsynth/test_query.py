"""The command that answers SMT-LIB scripts and Horn problems."""

import json
import pickle

import pytest

from smtbridge import Bridge, Clause, Relation
from smtbridge.smtlib.sexpr import ScriptError
from tests.infsynth.running import LIFT, infsynth
from tests.smtbridge.formulas import X, both, p, pigeonhole, x, y
from theories.build import eq, gt, lt
from theories.syntax import TRUE

COUNTER = """(set-logic HORN)
(declare-fun |the count| (Int) Bool)
(assert (|the count| 0))
(assert (forall ((n Int)) (=> (and (|the count| n) (< n 2)) (|the count| (+ n 1)))))
(assert (forall ((n Int)) (=> (and (|the count| n) (> n {})) false)))
(check-sat)
"""
DECLARED = "(declare-const x Int) (declare-const r Real) (declare-const p Bool)\n"


@pytest.fixture
def query(run, tmp_path):
    def ask(text, *flags):
        (tmp_path / "q.smt2").write_text(text)
        return run("query", tmp_path / "q.smt2", *flags)

    return ask


@pytest.mark.parametrize(
    ("claim", "answer"),
    [
        ("(< 0 x 1)", "unsat"),
        ("(< 0 r 1)", "sat"),
        ("(and (= (div (- 7) 2) (- 4)) (= (div 7 (- 2)) (- 3)) (= (mod (- 7) (- 2)) 1))", "sat"),
        ("(and (= r (- 0.5)) (distinct (to_int r) (- 1)))", "unsat"),
        ("(=> false true false)", "sat"),
        ("(xor true true true)", "sat"),
        ("(distinct p true false)", "unsat"),
        ("(let ((x 1) (y x)) (and (= x 1) (= y 2)))", "sat"),
        ("(and (let ((x 1)) (= x 1)) (= x 2))", "sat"),
        ("(forall ((y Int)) (exists ((z Int)) (= y (* 2 z))))", "unsat"),
        ("(exists ((y Int)) (and (= x (* 2 y)) ((_ divisible 2) (+ x 1))))", "unsat"),
    ],
)
def test_scripts_mean_what_the_standard_says(query, claim, answer):
    done = query(f"{DECLARED}(assert {claim}) (check-sat)")
    assert (done.status, done.lines) == (0, [answer])


def test_the_model_on_request(query):
    script = f"{DECLARED}(assert (and (= x (- 3)) (= (* 3 r) 1) p)) (check-sat)"
    model = ["(define-fun x () Int (- 3))", "(define-fun r () Real (/ 1.0 3.0))", "(define-fun p () Bool true)"]
    for done in (query(script, "--model"), query(script + "(get-model)")):
        assert [line.strip() for line in done.lines] == ["sat", "(", *model, ")"]


def test_a_horn_solution_can_be_read_back(query):
    answer, _, definition, _ = query(COUNTER.format(2), "--model").lines
    claims = COUNTER.format(2).splitlines()[2:]
    assert answer == "sat" and query("\n".join([definition, *claims])).lines == ["sat"]


def test_a_derivation_lists_its_facts(query):
    facts = [f"(|the count| {n})" for n in range(3)]
    assert query(COUNTER.format(1), "--model").lines == ["unsat", *facts, "false"]


@pytest.mark.parametrize(("limit", "answer"), [(4, "sat"), (3, "unsat")])
def test_a_summary_may_stand_beside_a_recursive_relation(query, limit, answer):
    script = f"""(set-logic HORN) (declare-fun step (Int Int) Bool) (declare-fun at (Int) Bool)
    (assert (forall ((a Int)) (step a (+ a 2)))) (assert (at 0))
    (assert (forall ((a Int) (b Int)) (=> (and (at a) (< a 3) (step a b)) (at b))))
    (assert (forall ((a Int)) (=> (at a) (<= a {limit}))))"""
    assert query(script).lines == [answer]


def test_logged_queries_are_answered_as_their_kind(run, tmp_path):
    bridge, up = Bridge(log_dir=tmp_path), Relation("up", (X,))
    bridge.sat(both(gt(x, 0), lt(x, 1)))
    bridge.enumerate(gt(x, 0), [gt(x, 5), lt(x, 0)])
    bridge.qe([X], both(lt(y, x), lt(x, 3)))
    bridge.interpolate([p, gt(x, 0), lt(x, 0)])
    bridge.chc([Clause(None, eq(x, 0), up(X)), Clause(up(X), TRUE, up(x + 1)), Clause(up(X), lt(x, 0), None)])
    reports = [json.loads(run("query", path, "--json", "--model").out) for path in sorted(tmp_path.iterdir())]
    kinds = {"sat": "unsat", "enumerate": "sat", "qe": "sat", "interpolate": "unsat", "chc": "sat"}
    assert [(report["kind"], report["answer"]) for report in reports] == list(kinds.items())
    assert reports[1]["model"] == ["(false false)", "(true false)"] and len(reports[3]["model"]) == 2


def test_no_answer_in_time(run, tmp_path):
    with pytest.raises(Exception, match="time limit"):
        Bridge(log_dir=tmp_path).limited(0).sat(pigeonhole(14))
    done = run("query", *tmp_path.iterdir(), "--timeout", 1)
    assert (done.status, done.lines[0]) == (3, "unknown") and done.lines[1].startswith("; ")


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "1:1: error: the script asserts nothing"),
        (DECLARED + "(assert (> x 0)", "2:1: error: this ( is never closed"),
        (DECLARED + "(assert (> y 0))", "2:12: error: 'y' is neither declared"),
        (DECLARED + "(assert (> (* x x) 0))", "2:13: error: in linear arithmetic"),
        (DECLARED + "(assert (+ x 1))", "2:9: error: expected a formula"),
        (DECLARED + "(push 1)", "2:1: error: the command 'push' is not supported"),
        (DECLARED + "(check-sat) (assert p)", "2:13: error: a script is one query"),
        ("(declare-const a (Array Int Int))", "1:18: error: the sort"),
        (COUNTER.replace("(> n {})", "(|the count| (- n))"), "5:1: error: this clause is not linear"),
    ],
)
def test_bad_scripts(query, text, message):
    done = query(text)
    assert done.status == 2 and f"q.smt2:{message}" in done.err and not done.out


def test_an_error_in_a_script_can_leave_a_worker():
    error = pickle.loads(pickle.dumps(ScriptError(7, "no")))
    assert (error.offset, str(error)) == (7, "no")


def test_standard_input():
    assert infsynth("query", "-", "--smt", "cvc5", input=COUNTER.format(2)).stdout == "sat\n"


def test_a_check_without_an_answer_is_told_at_once(run):
    done = run("solve", LIFT, "--smt", "check=smtlib:false", "--timeout", 3, "--side", "base")
    assert done.status == 3 and "its check got no answer: the solver 'false' exited with status 1" in done.err


def test_the_check_is_counted_by_itself(run):
    counts = json.loads(run("solve", LIFT, "--json", "--smt", "check=z3+cvc5").out)["smt"]
    assert counts["check"]["z3"] == counts["check"]["cvc5"] > 0
