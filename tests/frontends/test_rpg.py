import pytest

from frontends import InputError, read_text
from frontends.source import MAX_NESTING
from frontends.winning import Condition, objective
from games.objective import ltl
from games.problem import at
from tests.frontends.stepping import successors

HEAD = "type Safety\ninput i Int\noutput x BInt\noutput y Int\nloc a 1 ; a comment (\nloc b 0\ninit a\n"


def read(text):
    return read_text(HEAD + text).problem


def test_assignments_are_simultaneous_and_the_rest_is_kept():
    problem = read("trans a if (< i 0) then b else sys (((x y) (y x)) a ((x i)) b)")
    assert successors(problem, "a", i=-1, x=1, y=2) == [("b", {"x": 1, "y": 2})]
    assert successors(problem, "a", i=7, x=1, y=2) == [("a", {"x": 2, "y": 1}), ("b", {"x": 7, "y": 2})]
    assert successors(problem, "b", i=0, x=1, y=2) == [("b", {"x": 1, "y": 2})]


def test_equal_options_are_one_transition():
    problem = read("trans a if (< i 0) then if (< x 0) then b else a else if (< y 0) then sys (((x x)) b) else a")
    assert len(problem.outgoing["a"]) == 2
    for i, x, y, target in ((-1, -1, 0, "b"), (-1, 0, -1, "a"), (0, 0, -1, "b"), (0, -1, 0, "a")):
        assert successors(problem, "a", i=i, x=x, y=y) == [(target, {"x": x, "y": y})]


@pytest.mark.parametrize(
    ("term", "value"),
    [
        ("(mod (- 1) 3)", 2),
        ("(mod x (- 3))", 1),
        ("(div (- x) 2)", -4),
        ("(- x 1 2)", 4),
        ("(abs (- x))", 7),
        ("(ite (distinct x y 1) 1 0)", 1),
        ("(+ (+ x 1) (let ((x y) (y x)) (- (+ x 1) y)) (+ x 1))", 12),
        ("(+ x ; a comment )\n 1)", 8),
    ],
)
def test_terms(term, value):
    assert successors(read(f"trans a sys (((x {term})) a)"), "a", i=0, x=7, y=2)[0][1]["x"] == value


def test_deep_trees_and_terms_are_read_up_to_the_limit():
    depth = 3000
    problem = read(f"trans a {'if (< i 0) then b else ' * depth} sys (((x {'(+ 1 ' * depth} x {')' * depth})) a)")
    assert successors(problem, "a", i=0, x=0, y=0) == [("a", {"x": depth, "y": 0})]
    for text in ("if true then " * (MAX_NESTING + 1), "if " + "(not " * (MAX_NESTING + 1)):
        with pytest.raises(InputError, match="limit"):
            read("trans a " + text)


def test_parity_is_one_chain_over_merged_colours():
    chain = objective(Condition.PARITY_MAX_ODD, {"a": 0, "b": 1, "c": 3, "d": 4, "e": 7})
    b, c, d, e = (ltl.Prop(at(name)) for name in "bcde")
    low = ltl.conj((ltl.eventually(ltl.always(ltl.neg(d))), ltl.always(ltl.eventually(ltl.disj((b, c))))))
    assert chain is ltl.disj((ltl.always(ltl.eventually(e)), low))
    assert objective(Condition.PARITY_MAX_ODD, {"a": 2}) is ltl.BOTTOM


@pytest.mark.parametrize(
    ("text", "message", "pointed"),
    [
        ("type Reach", "twice", "type"),
        ("output x Int", "declared twice", "x"),
        ("loc c", "file ends", ""),
        ("loc c init", "natural number", "init"),
        ("trans a aa", "did you mean 'a'", "aa"),
        ("trans a a trans a b", "second 'trans'", "trans a b"),
        ("trans a sys ()", "at least one", "()"),
        ("trans a sys (((i 1)) a)", "is an input", "i 1"),
        ("trans a sys (((x 1) (x 2)) a)", "assigned twice", "x 2"),
        ("trans a sys (((x 1.5)) a)", "sort error", "1.5"),
        ("trans a sys (((x -1)) a)", r"write \(- 1\)", "-1"),
        ("trans a sys (((x (* x y))) a)", "non-linear", "* x"),
        ("trans a sys (((x (div x 0))) a)", "by zero", "div"),
        ("trans a if x then a else b", "sort error", "x then"),
        ("trans a if (< x 1 2) then a else b", "takes 2", "< x"),
        ("trans a if (< x 1 then a else b", "never closed", "(< x"),
        ("trans a if (< x 1) a else b", "expected 'then'", "a else"),
    ],
)
def test_errors_point_at_the_cause(text, message, pointed):
    with pytest.raises(InputError, match=message) as caught:
        read(text)
    assert caught.value.line == 8
    assert caught.value.line_text[caught.value.column - 1 :].startswith(pointed)
