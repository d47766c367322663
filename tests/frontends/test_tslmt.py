from fractions import Fraction
from itertools import product

import pytest

from frontends import InputError, read_text
from games.objective import ltl
from theories import build
from theories.syntax import Sort
from theories.walk import evaluate, postorder

HEAD = "inp Int i\nvar Int x\nvar Int y\ninp Bool a\ninp Bool b\nvar Bool c\nSPECIFICATION\n"


def read(body, head=HEAD):
    return read_text(head + body, format="tslmt").problem


def guarantee(formula):
    return read(f"guarantee {{ {formula} }}")


def names(variables):
    return [var.name for var in variables]


@pytest.mark.parametrize(
    ("written", "meant"),
    [
        ("a && b U c", "(a && b) U c"),
        ("a -> b -> c", "a -> (b -> c)"),
        ("a W b U c", "(a W b) U c"),
        ("a R b R c", "(a R b) R c"),
        ("a A b", "!b W (a && b)"),
        ("NOT a AND b OR c IMPLIES a EQUIV b", "((!a && b) || c) -> (a <-> b)"),
        ("F ! eq x y", "F (neq x y)"),
        ("G!a&&(b) /* outer /* inner */ still outer */", "(G !a) && b"),
        ("le x im3()", "lte (add x c3()) int0()"),
        ("gt (mul r0.5() x) (sub y)", "gt (add x y y) i0()"),
        ("and a (not b) true()", "a && !b"),
        ("a <-> true", "a"),
        ("a T b", "!(!a S !b)"),
        ("X[2] a", "X X a"),
        ("F[1:2] a", "X a || X X a"),
        ("G[0:1] a", "a && X a"),
    ],
)
def test_formulas_mean_what_their_parentheses_say(written, meant):
    assert ltl.unrolled(guarantee(written).objective) is guarantee(meant).objective


def test_sections_are_pooled_into_one_implication():
    problem = read("always guarantee { a } initially assume { b; } always assume after 1 { c } guarantee { ; F b }")
    assert problem.objective is guarantee("(b && X G c) -> (G a && F b)").objective


def test_macros_are_subtrees_and_may_have_parameters():
    problem = read("guarantee { G either && near x LIMIT } either = a || F b; near x k = lt (abs x) k; LIMIT = i3();")
    assert problem.objective is guarantee("G (a || F b) && lt (abs x) i3()").objective


@pytest.mark.parametrize(
    ("formula", "entries"),
    [
        ("[x <- add x i1()] || [x <- add i1() x]", 2),
        ("[x <- sub x i1()] || [x <- add (add x im2()) i1()]", 2),
        ("[x <- add x y] || [x <- add y x]", 3),
        ("[x <- add x i0()] || [x <- mul i1() x]", 0),
        ("[x <- y] || true", 0),
        ("false -> F [x <- y]", 0),
        ("[x <- y] || ![x <- y]", 2),
    ],
)
def test_menu_entries_are_told_apart_by_their_spelling(formula, entries):
    assert len(set(guarantee(formula).outputs)) == entries


def test_the_menu_holds_assumed_updates_but_not_those_of_unused_macros():
    problem = read("unused = [x <- i7()]; assume { [x <- i] } guarantee { a }")
    assert names(problem.outputs) == ["[x <- x]", "[x <- i]"]


def test_the_only_entry_is_always_picked():
    assert guarantee("G [x <- x]").objective is ltl.TOP


def test_exactly_one_entry_is_picked_and_gives_the_next_value():
    problem = guarantee("[x <- i] U [x <- add x i1()]")
    (transition,) = problem.transitions
    (i, *_), (x, y, _) = problem.inputs, problem.state
    results = set()
    for picks in product((False, True), repeat=3):
        values = {x: 10, i: 5, **dict(zip(problem.outputs, picks, strict=True))}
        assert evaluate(transition.guard, values) == (sum(picks) == 1)
        if sum(picks) == 1:
            results.add((problem.outputs[picks.index(True)].name, evaluate(transition.updates[x], values)))
    assert results == {("[x <- x]", 10), ("[x <- i]", 5), ("[x <- x + 1]", 11)}
    assert transition.updates[y] is build.term(y)


def test_cells_stay_factored():
    moves = "".join(f"[x{n} <- add x{n} i1()] || [x{n} <- sub x{n} i1()];" for n in range(10))
    problem = read(f"always guarantee {{ {moves} }}", head="")
    (transition,) = problem.transitions
    assert len(problem.outputs) == 30
    assert len(list(postorder(transition.guard, *transition.updates.values()))) < 400


def test_lists_and_use_decide_the_names_of_a_file_without_declarations():
    head = "#LIA\n//-- State: x, kvar Bool ready\n//--Inputs: e, go\n"
    problem = read("always guarantee { go -> [ready <- lt k e] && [x <- e] }", head)
    assert [(var.name, var.sort) for var in problem.inputs] == [("e", Sort.INT), ("go", Sort.BOOL)]
    assert [(var.name, var.sort) for var in problem.state] == [("x", Sort.INT), ("k", Sort.INT), ("ready", Sort.BOOL)]


def test_without_lists_the_names_that_are_never_updated_are_inputs():
    problem = read("always guarantee { [x <- add e r0.5()] }", head="#RA\n")
    assert (names(problem.inputs), names(problem.state), problem.sorts) == (["e"], ["x"], {Sort.REAL, Sort.BOOL})
    values = {problem.inputs[0]: 1, problem.state[0]: 0, problem.outputs[1]: True}
    assert evaluate(problem.transitions[0].updates[problem.state[0]], values) == Fraction(3, 2)


def test_an_undeclared_cell_is_accepted_with_a_warning():
    parsed = read_text("var Int Mode\nSPECIFICATION\nguarantee { [mode <- i1()] }", format="tslmt")
    assert names(parsed.problem.state) == ["Mode", "mode"]
    assert ["did you mean 'Mode'" in warning.message for warning in parsed.warnings] == [True]


@pytest.mark.parametrize(
    ("body", "culprit", "message"),
    [
        ("guarantee { gt xx i0() }", "xx", "did you mean 'x'"),
        ("guarantee { gtt x i0() }", "gtt", "undeclared function"),
        ("guarantee { gt x five() }", "five", "unknown constant"),
        ("guarantee { gt x }", "gt", "takes 2 arguments"),
        ("guarantee { b c }", "b", "not a function"),
        ("guarantee { F x }", "x", "sort error"),
        ("guarantee { [x <- b] }", "x", "sort error"),
        ("guarantee { [x <- r0.5()] }", "x", "sort error"),
        ("guarantee { [c <- F b] }", "F", "temporal formula"),
        ("guarantee { [c <- [x <- y]] }", "c", "another update"),
        ("guarantee { [i <- x] }", "i", "is an input"),
        ("guarantee { [x <- mul x y] }", "mul", "non-linear"),
        ("guarantee { gt x 5 }", "5", "written i5()"),
        ("guarantee { (a && (b); c }", "(", "unbalanced"),
        ("guarantee { F[3:1] a }", "F", "FIRST <= LAST"),
        ("guarantee { a }; guarantee { b }", ";", "unexpected"),
        ("guarantee { a } /* open /* closed */", "/*", "never closed"),
        ("m = a; m = b; guarantee { m }", "m = b", "defined twice"),
        ("m = !m; guarantee { a }", "m;", "in terms of itself"),
        ("m p = p; guarantee { m a b }", "m a", "takes 1"),
        ('import "other.tsl" as other', "import", "not supported"),
    ],
)
def test_errors_point_at_their_cause(body, culprit, message):
    with pytest.raises(InputError) as caught:
        read(body)
    error = caught.value
    assert message in error.message
    assert (error.line, error.column, error.line_text) == (8, body.index(culprit) + 1, body)


@pytest.mark.parametrize(
    ("head", "message"),
    [
        ("var Nat n\nSPECIFICATION\n", "expected a sort"),
        ("var Int n\ninp Int n\nSPECIFICATION\n", "declared twice"),
        ("var Int\nSPECIFICATION\n", "SORT NAME"),
        ("var Int n\n", "must end with a line 'SPECIFICATION'"),
        ("#UF\n", "expected a theory"),
        ("//-- State: m\n", "undeclared name 'n'"),
    ],
)
def test_bad_headers_are_refused(head, message):
    with pytest.raises(InputError, match=message):
        read("guarantee { gt n i0() }", head)


def test_macros_that_double_a_term_are_read_in_linear_size():
    macros = "".join(f"m{n + 1} = add m{n} m{n};" for n in range(60))
    problem = read(f"m0 = x; {macros} guarantee {{ [y <- m60] }}")
    assert names(problem.outputs)[1] == f"[y <- {2**60}*x]"
