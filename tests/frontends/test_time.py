"""Bounded and past operators, `min`, `max` and conditionals: from the text to the verdict, and through `translate`."""

import random
import re

import pytest

from cegar.options import Options
from cegar.solve import solve
from frontends import InputError, read_text
from frontends.translate import translate
from games.objective import ltl
from games.objective.ltl import Op, Prop, Window
from games.reductions.plain import plain
from games.strategy import Player
from smtbridge import Bridge, Deadline
from tests.games import lassos
from theories.walk import evaluate
from witness.checker import check

FRAMES = {
    "prog": "STATES { q : init } INPUTS { a, b, c, x : int } TRANSITIONS { q -> q [] } OBJECTIVE { %s }",
    "issy": "input bool a input bool b input bool c input int x formula { assert %s }",
    "tslmt": "inp Bool a\ninp Bool b\ninp Bool c\ninp Int x\nSPECIFICATION\nguarantee { %s }",
}
every_format = pytest.mark.parametrize("format", FRAMES)


def read(format, formula):
    return read_text(FRAMES[format] % formula, format=format, strict=True).problem


def solved(problem):
    """Whether it is realizable, checked, and the effort."""
    outcome = solve(problem, Options(), Bridge(deadline=Deadline(60)))
    check(problem, outcome.strategy, Bridge())
    return outcome.strategy.winner is Player.CONTROLLER, outcome.rounds, outcome.predicates


def as_tuples(formula):
    """Plain LTL for the evaluator, with each proposition named by its identity."""
    if isinstance(formula, Prop):
        return str(id(formula.formula))
    assert isinstance(formula, Op) and formula.operator not in ltl.PAST
    first, *others = map(as_tuples, formula.operands)
    for other in others:
        first = ({"&": "&&", "|": "||"}.get(formula.operator, formula.operator), (), first, other)
    return first if others else (formula.operator, (), first)


def satisfied(problem, stem, loop):
    """Run the problem's memory along the lasso until it repeats, and evaluate the objective there."""
    (transition,) = problem.transitions
    start, leaves = Bridge().sat(problem.initial), ltl.propositions(problem.objective)
    state = {var: start[var] for var in problem.state}
    steps, seen, now = [], {}, 0
    while (key := (now, *state.values())) not in seen:
        seen[key] = len(steps)
        values = state | {var: [*stem, *loop][now].get(var.name, 0) for var in problem.inputs}
        steps.append({str(id(leaf)): evaluate(leaf, values) for leaf in leaves})
        state = {var: evaluate(transition.updates[var], values) for var in state}
        now = now + 1 if now + 1 < len(stem) + len(loop) else len(stem)
    return lassos.holds(as_tuples(problem.objective), steps[: seen[key]], steps[seen[key] :])


@every_format
def test_random_formulas_written_away_agree_with_the_evaluator(format):
    dice = random.Random(format)
    for _ in range(80):
        formula = lassos.random_formula(dice, "abc", 3, longest=6)
        problem = plain(read(format, lassos.written(formula)))
        for stem, loop in (lassos.random_lasso(dice, "abc", 6) for _ in range(4)):
            assert satisfied(problem, stem, loop) == lassos.holds(formula, stem, loop), lassos.written(formula)


def playing(formula, stem, loop):
    """A specification whose assumption leaves the environment only the lasso."""
    steps = [*stem, *loop]
    word = (f"({x} <-> {' || '.join(['false', *(f'n == {n}' for n, s in enumerate(steps) if s[x])])})" for x in "ab")
    return f"""STATES {{ q : init }} INPUTS {{ a, b }} VALUATION {{ n : int := 0 }}
        TRANSITIONS {{ q -> q [$ n := if n == {len(steps) - 1} then {len(stem)} else n + 1] }}
        OBJECTIVE {{ G ({" && ".join(word)}) -> {lassos.written(formula)} }}"""


@pytest.mark.parametrize("to", [None, "prog", "issy", "llissy"])
def test_verdicts_on_one_play_agree_with_the_evaluator(to):
    dice = random.Random(to or "")
    for _ in range(12 if to else 30):
        formula = lassos.random_formula(dice, "ab", 2, longest=5)
        formula = dice.choice((formula, ("G", (), ("->", (), "a", formula))))
        stem, loop = lassos.random_lasso(dice, "ab")
        problem = read_text(playing(formula, stem, loop)).problem
        if to:
            text = translate(problem, to, Bridge())
            assert not re.search(r"\b([XFG]\[|([YOHS]|then)\b)", text)
            problem = read_text(text, format=to).problem
        assert solved(problem)[0] == lassos.holds(formula, stem, loop), lassos.written(formula)


@every_format
@pytest.mark.parametrize("operator", ["X[%d]", "F[2:%d]", "G[0:%d]", "O[0:%d]", "H[1:%d]", "Y[%d]"])
def test_a_window_is_not_unrolled(format, operator):
    window = read(format, f"{operator % 3600} a").objective
    assert isinstance(window, Window) and window.high == 3600 and isinstance(window.operand, Prop)


TIMED = {
    "prog": "STATES { q : init } INPUTS { a, b } OUTPUTS { o } TRANSITIONS { q -> q [] } OBJECTIVE { %s }",
    "issy": "input bool a input bool b state bool on def o = on' formula { assert %s }",
    "tslmt": "inp Bool a\ninp Bool b\nvar Bool on\nSPECIFICATION\no = [on <- true];\nguarantee { %s }",
}


@every_format
@pytest.mark.parametrize(
    ("requirements", "realizable"),
    [
        ("G (a -> F[0:N] o) && G (o -> X !o)", True),
        ("G (a -> G[0:N] o) && G (o -> O[0:N] a)", True),
        ("G (a -> F[0:N] o) && G (b -> !o)", False),
    ],
)
def test_a_long_bound_costs_no_more_than_a_short_one(format, requirements, realizable):
    short, long = (solved(read_text(TIMED[format] % requirements.replace("N", n)).problem) for n in ("10", "3600"))
    assert short[0] == long[0] == realizable and long[1] <= short[1] and long[2] <= short[2]


@pytest.mark.parametrize("to", ["prog", "issy", "llissy", "smv", "vmt"])
def test_a_long_bound_is_translated_as_a_counter(to):
    assert len(translate(read("issy", "G (H[0:3600] a -> F[0:3600] b)"), to, Bridge())) < 5000


@pytest.mark.parametrize(
    ("format", "text"),
    [
        ("prog", "max(min(x, 3), -2, x - 9) + (if a then 1 else ite(b, x, 0)) < 2"),
        ("issy", "[max(min(x, 3), -2, x - 9) + (if a then 1 else ite(b, x, 0)) < 2]"),
        ("tslmt", "lt (add (max (max (min x i3()) im2()) (sub x i9())) (ite a i1() (ite b x i0()))) i2()"),
    ],
)
def test_terms(format, text):
    problem = read(format, text)
    for values in ({"x": x, "a": a, "b": b} for x in range(-4, 14) for a in (False, True) for b in (False, True)):
        x = values["x"]
        meant = max(min(x, 3), -2, x - 9) + (1 if values["a"] else x * values["b"]) < 2
        assert evaluate(problem.objective.formula, {var: values.get(var.name) for var in problem.inputs}) == meant


@every_format
@pytest.mark.parametrize("name", ["Y", "O", "H", "S", "min", "max", "GF"])
def test_a_declared_name_wins_over_a_new_keyword(format, name):
    declared = re.sub(r"\bc\b", name, FRAMES[format] % "G (c -> (a U c)) && X (c)")
    assert repr(read_text(declared).problem.objective) == re.sub(
        r"\bc\b", name, repr(read(format, "G (c -> (a U c)) && X (c)").objective)
    )


@every_format
@pytest.mark.parametrize(
    ("marked", "message"),
    [
        ("O (a && ^F b)", "cannot stand below the past operator"),
        ("^F[5:2] a", "FIRST <= LAST"),
        ("^X[1:2] a", "for a range, write F"),
        ("^G[3] a", "FIRST:LAST"),
        ("Y[^100000000] a", "which is the limit"),
        ("F[0:^x] a", "constant whole number"),
    ],
)
def test_mistakes_are_pointed_at(format, marked, message):
    with pytest.raises(InputError, match=message) as caught:
        read(format, marked.replace("^", ""))
    assert caught.value.line_text[caught.value.column - 1 :].startswith(marked.partition("^")[2])
