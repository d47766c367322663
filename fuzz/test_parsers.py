"""Printing and parsing keep meaning, and no text makes a reader fail with anything but `InputError`."""

import contextlib
import itertools
import re
from fractions import Fraction
from pathlib import Path

import pytest
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

from frontends import EXTENSIONS, FORMATS, InputError, read_text
from frontends.source import decode
from frontends.translate import translate
from games.objective import ltl
from games.objective.requirements import demand
from games.problem import Location, Problem, Transition
from smtbridge import Bridge
from theories import build
from theories.syntax import TRUE, Flag, Sort, Var
from theories.walk import evaluate, postorder

EXAMPLES = sorted(path for path in (Path(__file__).parents[1] / "examples").iterdir() if path.suffix in EXTENSIONS)
X, Y, R, P = Var("x", Sort.INT), Var("y", Sort.INT), Var("r", Sort.REAL), Var("p", Sort.BOOL)
POINTS = [
    dict(zip((X, Y, R, P), values, strict=True))
    for values in itertools.product((-3, 0, 1, 2), (-1, 0, 2), (Fraction(-1, 2), 1), (False, True))
]


def seeded(examples):
    return settings(
        max_examples=examples, derandomize=True, database=None, deadline=None, suppress_health_check=list(HealthCheck)
    )


def pairs(function, *operands):
    return st.tuples(*operands).map(lambda drawn: function(*drawn))


def formulas(remainders):
    small = st.integers(-3, 3)
    whole = pairs(lambda a, b, c: build.term(X) * a + build.term(Y) * b + c, small, small, small)
    terms = whole | whole.map(build.absolute) | pairs(lambda t, k: t + build.term(R) * Fraction(k, 2), whole, small)
    if remainders:
        terms |= pairs(build.mod, whole, st.sampled_from((2, 3, -3))) | pairs(build.div, whole, st.just(-2))
    atoms = pairs(lambda f, a, b: f(a, b), st.sampled_from((build.le, build.lt, build.eq, build.ge)), terms, terms)
    return st.recursive(
        atoms | st.just(Flag(P)),
        lambda inner: (
            inner.map(build.neg)
            | st.lists(inner, min_size=2, max_size=3).map(build.conj)
            | st.lists(inner, min_size=2, max_size=3).map(build.disj)
            | pairs(build.iff, inner, inner)
            | pairs(build.branch, inner, inner, inner)
        ),
        max_leaves=5,
    )


def printed_and_parsed(objective, to):
    loop = Transition("q", "q", TRUE, {})
    problem = Problem("p", (X, Y, R, P), (), (), (Location("q"),), "q", TRUE, (loop,), demand(objective))
    return read_text(translate(problem, to, Bridge()), format=to, strict=True).problem.objective


def holds(objective, word):
    """Whether the objective holds of the word whose last letter repeats for ever."""
    truth = {}
    for node in postorder(objective, stop=ltl.Prop):
        if isinstance(node, ltl.Prop):
            truth[node] = [evaluate(node.formula, letter) for letter in word]
            continue
        columns = list(zip(*(truth[operand] for operand in node.operands), strict=True))
        later, row = node.operator in "GWR", []
        for step in reversed(range(len(word))):
            a, b = columns[step][0], columns[step][-1]
            later = {
                "!": not a,
                "&": all(columns[step]),
                "|": any(columns[step]),
                "X": columns[min(step + 1, len(word) - 1)][0],
                "F": a or later,
                "G": a and later,
                "U": b or (a and later),
                "W": b or (a and later),
                "R": b and (a or later),
            }[node.operator]
            row.insert(0, later)
        truth[node] = row
    return truth[objective][0]


@pytest.mark.parametrize("to", ["prog", "issy", "llissy"])
@seeded(60)
@given(data=st.data())
def test_formulas_keep_their_meaning(to, data):
    formula = data.draw(formulas(remainders=to != "prog"))
    parsed = printed_and_parsed(ltl.Prop(formula), to)
    assert [holds(parsed, [point]) for point in POINTS] == [evaluate(formula, point) for point in POINTS]


OBJECTIVES = st.recursive(
    st.sampled_from([Flag(P), build.le(build.term(X), 0), build.eq(build.term(Y), 0)]).map(ltl.Prop),
    lambda inner: (
        pairs(ltl.apply, st.sampled_from("!XFG"), inner) | pairs(ltl.apply, st.sampled_from("&|UWR"), inner, inner)
    ),
    max_leaves=6,
)


@pytest.mark.parametrize("to", ["prog", "issy", "llissy"])
@seeded(40)
@given(objective=OBJECTIVES)
def test_objectives_keep_their_meaning(to, objective):
    # Under X, no reader moves a part of the objective into the arena.
    objective = ltl.next_step(objective)
    parsed = printed_and_parsed(objective, to)
    words = [
        [POINTS[(start + step * stride) % len(POINTS)] for step in range(5)] for start in range(9) for stride in (5, 13)
    ]
    assert [holds(parsed, word) for word in words] == [holds(objective, word) for word in words]


def tokens(text):
    return re.findall(r"\w+\s*|\S\s*", re.sub(r"(?m)^\s*(;|//(?!--)).*", "", text))


@pytest.mark.parametrize("format", FORMATS)
@seeded(150)
@given(data=st.data())
def test_mangled_text_is_read_or_refused(format, data):
    path = data.draw(st.sampled_from([path for path in EXAMPLES if EXTENSIONS[path.suffix] == format]))
    pieces = tokens(path.read_text())
    noise = st.sampled_from(pieces) | st.sampled_from([*"()[]{}'~-*/#$;!é²", "1.5 ", "true ", "0 ", "X ", "/*"])
    for _ in range(data.draw(st.integers(1, 3))):
        start = data.draw(st.integers(0, len(pieces)))
        pieces[start : start + data.draw(st.sampled_from((0, 1, 1, 1, 2, 5, 1000)))] = data.draw(
            st.lists(noise, max_size=2)
        )
    text = "".join(pieces)
    try:
        problem = read_text(text, format=format).problem
    except InputError as error:
        assert str(error).startswith("<text>:") and (
            not error.line or error.line_text == text.split("\n")[error.line - 1]
        )
    else:
        assert problem.start in problem.location


@seeded(150)
@given(
    data=st.binary(max_size=40) | st.lists(st.integers(9, 126), max_size=40).map(bytes),
    format=st.sampled_from((None, *FORMATS)),
)
def test_arbitrary_bytes_are_read_or_refused(data, format):
    with contextlib.suppress(InputError):
        problem = read_text(decode("noise", data), format=format).problem
        assert problem.start in problem.location
