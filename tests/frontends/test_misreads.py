"""Text that could be misread in silence, refused needlessly, or be slow out of all proportion."""

import itertools
import random

import pytest

from cegar.options import Options
from cegar.solve import solve
from frontends import InputError, read_text
from frontends.prog import overlaps
from games.strategy import Player
from smtbridge import Bridge, Deadline, Session
from theories import build
from theories.syntax import Flag, Sort, Var
from theories.walk import evaluate
from witness.checker import check

PROG = "STATES { q : init } INPUTS { x : int, a, b } VALUATION { y : int := 0 } TRANSITIONS { %s } OBJECTIVE { %s }"
FRAMES = {
    "prog": PROG % ("", "%s"),
    "issy": "input int x input bool a input bool b formula { assert %s }",
    "tslmt": "inp Int x\ninp Bool a\ninp Bool b\nvar Int y\nSPECIFICATION\nguarantee { %s }",
    "llissy": "(((input Int x) (input Bool a) (input Bool b)) ((() ((ap %s)))) ())",
    "rpg": "type Safety input x Int loc s 1 loc t 0 init s trans s if %s then s else t",
}


def read(format, formula):
    return read_text(FRAMES[format] % formula, format=format, strict=True).problem


@pytest.mark.parametrize(
    ("format", "formula"),
    [
        ("tslmt", "eq x (div r1.0() r2.0())"),
        ("tslmt", "eq x (mod (mul r2() x) i3())"),
        ("tslmt", "eq x (div (to_real x) i2())"),
        ("issy", "[x = 5.0 mod 2]"),
        ("issy", "[0 = max(x, 1.0) mod 2]"),
        ("llissy", "(= x (div (+ x 1.0) 2))"),
        ("rpg", "(= x (let ((h 2.0)) (div 1 h)))"),
    ],
)
def test_whole_reals_are_not_integers_to_div_and_mod(format, formula):
    with pytest.raises(InputError, match="needs integers, but got a real number"):
        read(format, formula)


def test_a_real_in_a_condition_does_not_make_a_conditional_real():
    assert read("llissy", "(= x (div (ite (< x 1.0) 4 4) 2))").objective is read("llissy", "(= x 2)").objective


def test_prog_divides_what_is_written_as_a_real():
    assert read("prog", "1.0 * x / 2 < 1").objective is read("prog", "x < 2").objective


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("state int n\ndef m = [n > 0]\ndef m = false formula { assert m }", "'m' is already defined, on line 2"),
        ("\n\ndef go = true\ninput bool go formula { assert go }", "'go' is already a variable, on line 4"),
        ("inp Bool go\nSPECIFICATION\ngo = true; guarantee { go }", "'go' is already a variable"),
        ("//-- Inputs: go\n\ngo = true; guarantee { go }", "'go' is already a variable"),
    ],
)
def test_a_macro_hides_nothing(text, message):
    with pytest.raises(InputError, match=message) as caught:
        read_text(text)
    assert caught.value.line == 3


@pytest.mark.parametrize(
    ("text", "warning"),
    [
        ("always guarantee { True; }", "the constant is written true"),
        ("always guarantee { [p <- FALSE] && p }", "the constant is written false"),
        ("always guarantee { [x <- add x i1] }", "the constant is written i1()"),
        ("always guarantee { [x <- e] && gt e r0.0() }", "all variables are integers"),
        ("STATES { true : init } OBJECTIVE { G true }", "not the control state"),
    ],
)
def test_a_doubtful_name_gets_a_warning(text, warning):
    assert [warning in found.message for found in read_text(text).warnings] == [True]


def test_a_listed_name_is_not_doubtful():
    assert not read_text("//-- Inputs: c1\nalways guarantee { c1 }").warnings


@pytest.mark.parametrize(("head", "sort"), [("", Sort.REAL), ("//-- State: r_x, n\n", Sort.REAL), ("#LIA\n", Sort.INT)])
def test_raboniel_names_its_reals(head, sort):
    problem = read_text(head + "always guarantee { [r_x <- add r_x n] && [n <- i1()] }").problem
    assert {var.name: var.sort for var in problem.state} == {"r_x": sort, "n": Sort.INT}


@pytest.mark.parametrize(
    ("format", "written", "meant"),
    [
        *((format, "GF a -> FG (XX b)", "G F a -> F G X X b") for format in ("prog", "issy", "tslmt")),
        *((format, "GF[0:2] a", "G F[0:2] a") for format in ("prog", "issy", "tslmt")),
        *(
            (format, "(¬a ∧ X b → a ∨ b) ↔ F a", "(!a && X b -> a || b) <-> F a")
            for format in ("prog", "issy", "tslmt")
        ),
        ("prog", "x ≤ 3 ∧ x ≥ −1 ∧ 2×x ≠ 0", "x <= 3 && x >= -1 && 2*x != 0"),
        ("issy", "[x ≤ 3 ∧ x ≥ −1] ⇒ [x ≠ 0]", "[x <= 3 && x >= -1] -> ![x = 0]"),
        ("issy", "[x != 0 -> x == 1]", "![x = 0] -> [x = 1]"),
        ("tslmt", "[y ← x]", "[y <- x]"),
        ("llissy", "(→ (∧ a (¬ b)) (∨ (≤ x 0) (≠ x 2)))", "(=> (and a (not b)) (or (<= x 0) (distinct x 2)))"),
    ],
)
def test_other_spellings_of_operators(format, written, meant):
    assert read(format, written).objective is read(format, meant).objective


@pytest.mark.parametrize(
    ("format", "formula", "advice"),
    [
        ("issy", "G (x > 0)", "arithmetic goes in brackets"),
        ("issy", "[0 <= x <= 5]", "write a < b && b < c"),
        ("issy", "[x % 2 = 0]", "write mod"),
        ("issy", "a => b", "write ->"),
        ("issy", "true } output bool o formula {", "write 'state' for an output"),
        ("issy", "G (a and b)", "write &&"),
        ("prog", "G (a or b)", "write ||"),
        ("tslmt", "[y <- y + x]", "prefix functions"),
        ("tslmt", "x > y", "prefix functions"),
    ],
)
def test_a_habit_from_another_language_gets_advice(format, formula, advice):
    with pytest.raises(InputError) as caught:
        read(format, formula)
    assert advice in caught.value.message


def test_a_run_of_operators_is_a_name_where_no_operand_follows():
    problem = read_text("guarantee { (GF U FG) && lt XX i0() }").problem
    assert [var.name for var in problem.inputs] == ["GF", "FG", "XX"]


@pytest.mark.parametrize("guard", ["x == {n}", "x == {n} || x == -{n} - 1", "x == {n} - {m} && y == {m}"])
def test_a_table_of_transitions_takes_few_queries(guard, monkeypatch):
    queries, check = [], Session.check
    monkeypatch.setattr(Session, "check", lambda self, *given: queries.append(given) or check(self, *given))
    table = ", ".join(f"q -> q [{guard.format(n=n, m=n % 10)} $ y := {n}]" for n in range(300))
    assert len(read_text(PROG % (table, "a"), strict=True).problem.transitions) == 301
    assert len(queries) < 3


@pytest.mark.parametrize(
    "text",
    [
        FRAMES["rpg"] % f"(>= {'(abs (- 1 ' * 16}x{'))' * 16} 0)",
        "var Int x\nSPECIFICATION\nm0 = [x <- i1()];"
        + "".join(f"m{n + 1} = m{n} && X m{n};" for n in range(24))
        + "guarantee { m24 }",
    ],
    ids=["nested absolute values", "macros that double"],
)
def test_a_short_text_with_a_huge_tree_is_solved_and_checked(text):
    problem, bridge = read_text(text).problem, Bridge(deadline=Deadline(60))
    strategy = solve(problem, Options(), bridge).strategy
    check(problem, strategy, bridge)
    assert strategy.winner is Player.CONTROLLER


def test_the_first_of_many_overlapping_transitions_wins():
    table = ", ".join(f"q -> q [x <= {n} $ y := {n}]" for n in range(70))
    problem = read_text(PROG % (table, "a")).problem
    for x in (-1, 1, 60, 69):
        taken = [step for step in problem.transitions if evaluate(step.guard, {problem.inputs[0]: x})]
        assert [step.updates[problem.state[0]].constant for step in taken] == [max(x, 0)]


def test_no_overlap_is_missed():
    dice = random.Random(0)
    n, r, p = Var("n", Sort.INT), Var("r", Sort.REAL), Var("p", Sort.BOOL)
    halves = [build.const(k) / 2 for k in range(-1, 6)]
    points = [{n: k, r: half.constant, p: flag} for k in range(-1, 4) for half in halves for flag in (False, True)]

    def literal():
        compare = dice.choice((build.le, build.lt, build.eq, build.eq))
        atom = dice.choice((Flag(p), *(compare(build.term(var), dice.randint(0, 2)) for var in (n, n, r))))
        return dice.choice((atom, atom, build.neg(atom)))

    for _ in range(60):
        guards = [dice.choice((build.conj, build.conj, build.disj))([literal(), literal()]) for _ in range(6)]
        holding = [[evaluate(guard, point) for guard in guards] for point in points]
        rivals = overlaps.rivals(guards)
        for first, second in itertools.combinations(range(6), 2):
            assert first in rivals[second] or not any(row[first] and row[second] for row in holding)
        assert [evaluate(overlaps.several(guards), point) for point in points] == [sum(row) > 1 for row in holding]
