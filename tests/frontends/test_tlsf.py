"""TLSF: its semantics, its use as the objective of an arena, and what is refused."""

import random

import pytest

from cegar.options import Options
from cegar.solve import solve
from frontends import InputError, read_text, with_tlsf
from frontends.source import MAX_NESTING
from frontends.tlsf import shifting
from games.objective import ltl
from games.objective.viewing import view
from games.strategy import Player
from smtbridge import Bridge
from tests.games.lassos import FUTURE, holds, random_formula, random_lasso, written
from theories.walk import evaluate, variables
from witness.checker import check


def tlsf(sections, semantics="Mealy", inputs="a; b", outputs="x; y"):
    info = f'INFO {{ TITLE: "see http://a /* b" DESCRIPTION: "" SEMANTICS: {semantics} TARGET: Mealy TAGS: p, "q" }}'
    return f"{info}\nMAIN {{ INPUTS {{ {inputs} }} OUTPUTS {{ {outputs} }}\n{sections} }}"


def realizable(problem):
    strategy = solve(problem, Options(), Bridge()).strategy
    check(problem, strategy, Bridge())
    return strategy.winner is Player.CONTROLLER


MEANINGS = {
    "Mealy sees the input": (tlsf("ASSERT { x <-> a }"), True),
    "Moore does not": (tlsf("ASSERT { x <-> a }", "Moore"), False),
    "Moore sees the last one": (tlsf("ASSERT { X x <-> a }", "Moore"), True),
    "Moore moves first": (tlsf("PRESET { x <-> a }", "Moore"), False),
    "REQUIRE holds always": (tlsf("REQUIRE { a } ASSERT { a }"), True),
    "ASSUME as written": (tlsf("ASSUME { a } ASSERT { a }"), False),
    "INITIALLY excuses PRESET": (tlsf("INITIALLY { a } PRESET { a }"), True),
    "ASSUME does not": (tlsf("ASSUME { a } PRESET { a }"), False),
    "INITIALLY excuses GUARANTEE": (tlsf("INITIALLY { a } PRESET { x } GUARANTEE { a }"), True),
    "a later failure excuses": (tlsf("REQUIRE { !x } ASSERT { a } PRESET { !x }"), True),
    "but not if strict": (tlsf("REQUIRE { !x } ASSERT { a } PRESET { !x }", "Mealy,Strict"), False),
    "a failure in the same step does": (tlsf("REQUIRE { a } ASSERT { a }", "Strict, Mealy"), True),
    "ASSUME excuses no strict ASSERT": (tlsf("ASSUME { G a } ASSERT { a }", "Mealy,Strict"), False),
    "buses": (tlsf("INVARIANTS { g[1] <-> r[0]; }", inputs="r[2];", outputs="g[2];"), True),
}


@pytest.mark.parametrize(("text", "expected"), MEANINGS.values(), ids=MEANINGS)
def test_meaning(text, expected):
    assert realizable(read_text(text).problem) == expected


@pytest.mark.parametrize(
    ("short", "full"),
    [
        ("a && b U x", "(a && b) U x"),
        ("a -> b -> x", "a -> (b -> x)"),
        ("a -> b W x U y", "((a -> b) W x) U y"),
        ("a R b R x", "(a R b) R x"),
        ("NOT a AND X b OR x IMPLIES y", "(((!a) && (X b)) || x) -> y"),
        ("a /* one /* two */ still */ && b // rest\n", "a && b"),
    ],
)
def test_grouping(short, full):
    assert len({read_text(tlsf(f"GUARANTEES {{ {text} }}")).problem.objective for text in (short, full)}) == 1


def as_tuple(formula, conditions):
    """For the evaluator. Each proposition is put in `conditions`, under a name."""
    if isinstance(formula, ltl.Prop):
        return conditions.setdefault(formula.formula, f"p{len(conditions)}")
    if isinstance(formula, ltl.Window):
        return (formula.operator, (formula.low, formula.high), as_tuple(formula.operand, conditions))
    operator = {"&": "&&", "|": "||"}.get(formula.operator, formula.operator)
    result, *others = (as_tuple(operand, conditions) for operand in formula.operands)
    for other in others:
        result = (operator, (), result, other)
    return result if others else (operator, (), result)


def test_a_formula_holds_of_the_plays_that_its_text_says(monkeypatch):
    monkeypatch.setattr(shifting, "_FEW", 0)
    dice, shifted = random.Random(1), 0
    for _ in range(800):
        given = random_formula(
            dice, "abx", 4, dice.choice((FUTURE, ("X", "X", "&&", "||", "G", "F"), (*FUTURE, "Y"))), 2
        )
        conditions = {}
        found = as_tuple(read_text(tlsf(f"GUARANTEE {{ {written(given)} }}")).problem.objective, conditions)
        shifted += written(found).count("Y") > written(given).count("Y")
        for _ in range(5):
            lasso = random_lasso(dice, "abx")
            seen = [
                [
                    {name: evaluate(x, {v: step[v.name] for v in variables(x)}) for x, name in conditions.items()}
                    for step in own
                ]
                for own in lasso
            ]
            assert holds(found, *seen) == holds(given, *lasso), (written(given), lasso)
    assert shifted > 50


def test_a_transition_relation_costs_a_bit_for_each_signal():
    def follows(flipped):
        return " && ".join(f"(X r[{k}] <-> {'!' * (k in flipped)}r[{k}])" for k in range(8))

    relation = " || ".join(f"(x && {follows([k])})" for k in range(8)) + f" || (!x && {follows([])})"
    problem = read_text(tlsf(f"REQUIRE {{ {relation} }} ASSERT {{ r[0] <-> X r[0] }}", inputs="r[8]")).problem
    assert len(view(problem.requirements, problem.state).memory) == 10
    assert realizable(problem)


def test_requirements_are_kept_as_written():
    found = read_text(tlsf("ASSUME { G F a; } ASSERT {\n  (x) -> a; }")).problem.requirements
    assert [(x.kind, x.quoted()) for x in found] == [("assumption", "line 3: G F a"), ("guarantee", "line 4: (x) -> a")]


REFUSALS = [
    (tlsf("").replace("MAIN", "«GLOBAL { PARAMETERS { n = 2; } } MAIN"), "syfco -f basic 'my file.tlsf'"),
    (tlsf("", inputs="r[«n]"), "syfco"),
    (tlsf("ASSERT { «&&[0 <= i < 2] a }"), "syfco"),
    (tlsf("ASSERT { «r[2] }", inputs="r[2]"), "undeclared signal 'r[2]'"),
    (tlsf("", outputs="x; «a[2]"), "declared twice"),
    (tlsf("", "«Finite,Moore"), "LTLf"),
    (tlsf("", "«Strict"), "either Mealy or Moore"),
    (tlsf("«GARANTEE { a }"), "did you mean 'GUARANTEE'"),
    (tlsf("ASSERT { a «b }"), "unexpected 'b'"),
    (tlsf("", inputs="«r[1000000000000]"), "which is the limit"),
    (tlsf("«/* /* */"), "never closed"),
]


@pytest.mark.parametrize(("marked", "message"), REFUSALS, ids=[message for _, message in REFUSALS])
def test_refusals_point_at_their_cause(marked, message):
    with pytest.raises(InputError) as caught:
        read_text(marked.replace("«", ""), name="my file.tlsf")
    before = marked[: marked.index("«")]
    assert message in caught.value.message
    assert (caught.value.line, caught.value.column) == (before.count("\n") + 1, len(before.rsplit("\n")[-1]) + 1)


def test_nesting_is_read_up_to_the_limit():
    def nested(depth):
        return tlsf(f"ASSERT {{ {'(' * depth}a{')' * depth} }}")

    assert read_text(nested(MAX_NESTING - 1)).problem.requirements
    with pytest.raises(InputError, match="which is the limit"):
        read_text(nested(MAX_NESTING + 2))


ARENA = """
arena counter {
  STATES { low : init, high } INPUTS { a } OUTPUTS { x } VALUATION { n : int := 0 }
  TRANSITIONS [completion=lose] { low -> low [x && n < 3 $ n := n + 1], low -> high [x && n >= 3], high -> high [] }
  %s
}"""


@pytest.mark.parametrize(("goal", "expected"), [("F high", True), ("X high", False), ("G !high", False)])
def test_the_objective_of_an_arena(goal, expected):
    arena = read_text(ARENA % "OBJECTIVE { false }", format="prog")
    parsed = with_tlsf(arena, tlsf(f"GUARANTEE {{ {goal} }}", inputs="a; high", outputs="x"))
    assert realizable(parsed.problem) == expected
    assert "replaces" in parsed.warnings[-1].message


def test_an_arena_must_have_the_signals():
    arena = read_text(ARENA % "", format="prog", need_objective=False)
    with pytest.raises(InputError, match="'n' is no Boolean input"):
        with_tlsf(arena, tlsf("", inputs="n", outputs="x"))
