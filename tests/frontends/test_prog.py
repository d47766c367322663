from fractions import Fraction

import pytest

from frontends import InputError, read_text
from games.objective import ltl
from games.problem import at
from tests.frontends.stepping import successors, valuation
from theories.syntax import TRUE
from theories.walk import evaluate


def read(transitions="", variables="x : int := 0", objective="true", inputs="a, b", options="", **settings):
    text = f"""arena t {{
        CONTROL STATES {{ q : init, r }}
        INPUTS {{ {inputs} }}
        OUTPUTS {{ c }}
        STATE VARIABLES {{ {variables} }}
        TRANSITIONS {options} {{ {transitions} }}
        OBJECTIVE {{ {objective} }}
    }}"""
    return read_text(text, **settings)


def test_old_syntax():
    parsed = read_text("""program a-b { STATES { 0 : init, s-1; } ENVIRONMENT EVENTS { go } CONTROLLER EVENTS { }
        VALUATION { n : integer := -1; p : bool := FALSE; }
        TRANSITIONS { 0-->s-1 [go & n = -1 $ n := -1 * n; p := !p;], s-1->0 [], } SPECIFICATION{ F s-1 } }""")
    assert parsed.problem.name == "a-b" and not parsed.warnings
    assert successors(parsed.problem, "0", go=True, n=-1, p=False) == [("s-1", {"n": 1, "p": True})]
    assert parsed.problem.objective is ltl.eventually(ltl.Prop(at("s-1")))


def test_bare_sections_without_commas_and_shared_types():
    problem = read_text("""OBJECTIVE { G x >= y } // any order
        STATE VARIABLES { x, y : natural := 1 } /* both */ CONTROL STATES { q : init }
        TRANSITIONS { q -> q [x = 1 $ x := 2] q -> q [x = 2 $ y := 2] }""").problem
    assert successors(problem, "q", x=2, y=1) == [("q", {"x": 2, "y": 2})]
    assert [evaluate(problem.initial, valuation(problem, {"x": x, "y": 1})) for x in (0, 1)] == [False, True]


@pytest.mark.parametrize(
    ("text", "value"),
    [("x-1", 4), ("2*x-1", 9), ("-x-1", -6), ("x-y", 100), ("x-y-1", 99), ("y-x", -2), ("x-2*y", -1), ("x--1", 6)],
)
def test_a_hyphen_subtracts_unless_the_name_is_declared(text, value):
    problem = read(f"q -> q [$ x := {text}]", "x : int; y : int; x-y : int").problem
    assert successors(problem, "q", **{"x": 5, "y": 3, "x-y": 100})[0][1]["x"] == value


@pytest.mark.parametrize(
    ("text", "meaning", "warns"),
    [
        ("a && b U c", "a && (b U c)", False),
        ("!a U b", "(!a) U b", False),
        ("!x < 0", "!(x < 0)", False),
        ("F x == 0 & a", "(F (x = 0)) && a", False),
        ("a M b", "b U (a && b)", False),
        ("a <=> b => c", "a <-> (b -> c)", False),
        ("a -> b -> c", "(a -> b) -> c", True),
        ("a -> b <-> c", "(a -> b) <-> c", True),
        ("a U b W c", "(a U b) W c", True),
        ("x - 1 - 2 > 0", "x > 3", True),
        ("x + 1 - 2 > 0", "x > 1", False),
    ],
)
def test_grouping(text, meaning, warns):
    parsed = read(objective=text)
    assert parsed.problem.objective is read(objective=meaning).problem.objective
    assert bool(parsed.warnings) == warns


def test_if_updates_take_the_first_match_and_stay_in_one_transition():
    updates = "; ".join(f"v{n} := 1 if a; v{n} := 2 if b" for n in range(12))
    problem = read(f"q -> q [$ {updates}]", "; ".join(f"v{n} : int" for n in range(12))).problem
    assert len(problem.outgoing["q"]) == 1
    state = {f"v{n}": 7 for n in range(12)}
    for a, b, value in ((True, True, 1), (False, True, 2), (False, False, 7)):
        assert successors(problem, "q", a=a, b=b, **state) == [("q", dict.fromkeys(state, value))]


def test_gaps_stutter_or_lose():
    assert successors(read("q -> r [a $ x := 1]").problem, "q", a=False, x=3) == [("q", {"x": 3})]
    losing = read("q -> q [a]", options="[completion=lose]", objective="G b -> G c").problem
    assert successors(losing, "q", a=False, x=3) == successors(losing, "lose", x=3) == [("lose", {"x": 3})]
    assert losing.objective.operator == "&"
    assert losing.objective.operands[1] is ltl.always(ltl.neg(ltl.Prop(at("lose"))))


def test_no_sink_without_a_gap():
    problem = read("q -> r [], r -> q [a], r -> r [otherwise]", options="[completion=lose]").problem
    assert list(problem.location) == ["q", "r"] and problem.objective is ltl.TOP
    assert successors(problem, "r", a=False, x=0) == [("r", {"x": 0})]


def test_first_of_overlapping_guards_wins():
    transitions = "q -> r [x > 0],\n q -> q [x < 2 $ x := 9]"
    parsed = read(transitions)
    assert successors(parsed.problem, "q", x=1) == [("r", {"x": 1})]
    assert successors(parsed.problem, "q", x=0) == [("q", {"x": 9})]
    [warning] = parsed.warnings
    assert warning.line == 7 and "line 6" in warning.message and "x = 1" in warning.message
    assert not read(transitions, options="[semantics=by-order]").warnings
    assert not read("q -> r [a $ x := 1], q -> r [x = 0 $ x := x + 1]").warnings
    with pytest.raises(InputError, match="overlaps"):
        read(transitions, strict=True)


def test_the_controller_chooses_in_a_file_with_a_relation():
    parsed = read("q -> r [a], q -> q [a $ x := 1], r -> r [#]")
    assert len(successors(parsed.problem, "q", a=True, x=0)) == 2 and not parsed.warnings
    [free] = [step for step in parsed.problem.transitions if step.source == "r"]
    assert free.guard is TRUE and not free.updates


def test_a_relation_without_a_solution_is_disabled():
    problem = read("q -> r [# 2 * x' = x && y' < x]", "x : int; y : nat").problem
    [_, gap] = [problem.transitions[index] for index in problem.outgoing["q"]]
    assert [x for x in range(-2, 5) if not evaluate(gap.guard, valuation(problem, {"x": x, "y": 0}))] == [2, 4]


def test_leaving_a_type_disables_the_transition():
    parsed = read("q -> r [$ x := x + 1 if a; x := x - 1 if b]", "x : (-1..3)")
    assert len(parsed.warnings) == 2 and "0..2" in parsed.warnings[0].message
    assert successors(parsed.problem, "q", a=True, b=True, x=2) == [("q", {"x": 2})]
    assert successors(parsed.problem, "q", a=True, b=True, x=0) == [("r", {"x": 1})]
    assert successors(parsed.problem, "q", a=False, b=True, x=0) == [("q", {"x": 0})]
    assert not read("q -> r [x > 0 $ x := (x + i) - 1]", "x : nat", inputs="i : nat").warnings


def test_types_bound_inputs_and_start_values():
    problem = read(variables="x : 1..2 := *", inputs="i : [0..2)").problem
    playable = problem.location["q"].playable
    assert [i for i in range(-1, 4) if evaluate(playable, valuation(problem, {"i": i}))] == [0, 1]
    assert [x for x in range(-1, 4) if evaluate(problem.initial, valuation(problem, {"x": x}))] == [1, 2]


def test_previous_values():
    problem = read("q -> q [a $ x := x + 1]", "x : int", "G x >= x_prev").problem
    assert successors(problem, "q", a=True, x=4, x_prev=0) == [("q", {"x": 5, "x_prev": 4})]
    assert successors(problem, "q", a=False, x=4, x_prev=0) == [("q", {"x": 4, "x_prev": 4})]
    assert [evaluate(problem.initial, valuation(problem, {"x": 1, "x_prev": n})) for n in (0, 1)] == [False, True]


def test_reals_are_exact():
    problem = read("q -> q [$ x := x/3 + 0.1*n-1.5]", "x : real := 0.5; n : int").problem
    assert successors(problem, "q", x=1, n=1)[0][1]["x"] == Fraction(1, 3) + Fraction(1, 10) - Fraction(3, 2)


def test_an_undeclared_state_is_taken_with_a_warning():
    parsed = read("q -> done []", objective="F done")
    assert "done" in parsed.problem.location and "undeclared control state" in parsed.warnings[0].message


def test_the_objective_is_needed_only_on_request():
    with pytest.raises(InputError, match="no objective"):
        read_text("STATES { q : init }")
    assert read_text("STATES { q : init }", need_objective=False).problem.objective is ltl.TOP


@pytest.mark.parametrize(
    ("parts", "message", "pointed"),
    [
        ({"variables": "count : int", "objective": "G cuont > 0"}, "did you mean 'count'", "cuont"),
        ({"transitions": "q -> q [$ x := true]"}, "sort error", "true"),
        ({"transitions": "q -> q [$ x := 0.5]"}, "a real number", "0.5"),
        ({"transitions": "q -> q [x]"}, "sort error", "x]"),
        ({"transitions": "q -> q [$ x := x * x]"}, "non-linear", "* x"),
        ({"transitions": "q -> q [$ x := x / 2]"}, "no division", "/ 2"),
        ({"transitions": "q -> q [$ x := 1; x := 2]"}, "assigned twice", "x := 2"),
        ({"transitions": "q -> q [$ a := true]"}, "not a state variable", "a :="),
        ({"transitions": "q -> q [# a']"}, "cannot be primed", "a'"),
        ({"transitions": "q -> q [F a]"}, "only in the objective", "F a"),
        ({"transitions": "q -> q [otherwise], q -> r [otherwise]"}, "second 'otherwise'", "q -> r"),
        ({"objective": "G x' > 0"}, "only in a relation", "x'"),
        ({"objective": "0 < x < 2"}, "unexpected '<'", "< 2"),
        ({"objective": "(F a) == b"}, "temporal formula", "== b"),
        ({"objective": "a Ub"}, "expected '}' or an operator", "Ub"),
        ({"objective": "(a"}, r"expected '\)'", "}"),
        ({"objective": "a /* b"}, "never closed", "/*"),
        ({"variables": "x : nat := -1"}, "outside its type", "-1"),
        ({"variables": "x : int := x"}, "declared before", "x }"),
        ({"variables": "x : 3..2"}, "empty", "3..2"),
        ({"variables": "x : itn"}, "did you mean 'int'", "itn"),
        ({"variables": "x"}, "needs a type", "x"),
        ({"variables": "q : int"}, "declared twice", "q"),
        ({"variables": "G : int"}, "reserved", "G"),
        ({"options": "[completion=win]"}, "stutter or lose", "win"),
    ],
)
def test_errors_point_at_the_cause(parts, message, pointed):
    with pytest.raises(InputError, match=message) as caught:
        read(**parts)
    assert caught.value.line_text[caught.value.column - 1 :].startswith(pointed)
