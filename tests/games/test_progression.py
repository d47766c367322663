"""The automata that are made without Spot accept what their formulas do."""

import random

import pytest

from frontends import read_text
from games.objective.automata.progression import by_progression
from tests.games import lassos
from theories.walk import evaluate


def automaton(text):
    problem = read_text(f"input bool a input bool b input bool c formula {{ assert {text} }}").problem
    return by_progression(problem.objective), problem.inputs


def accepts(edges, inputs, stem, loop):
    def read(state, step):
        (edge,) = (edge for edge in edges[state] if evaluate(edge.guard, {var: step[var.name] for var in inputs}))
        return edge

    state, tops = 0, {}
    for step in stem:
        state = read(state, step).target
    while state not in tops:
        first, tops[state] = state, 0
        for step in loop:
            _, state, colour = read(state, step)
            tops[first] = max(tops[first], colour)
    return max(list(tops.values())[list(tops).index(state) :]) % 2 == 1


@pytest.mark.parametrize("seed", range(4))
def test_random_formulas_on_random_lassos(seed):
    dice, made = random.Random(seed), 0
    for _ in range(50):
        formula = lassos.random_formula(dice, "abc", 4, lassos.FUTURE)
        edges, inputs = automaton(lassos.written(formula))
        made += bool(edges)
        for stem, loop in (lassos.random_lasso(dice, "abc") for _ in range(12 if edges else 0)):
            assert accepts(edges, inputs, stem, loop) == lassos.holds(formula, stem, loop), lassos.written(formula)
    assert made > 15


@pytest.mark.parametrize(
    "text",
    ["G (a -> (G b || G c))", "F (a && F b)", "G (a -> F (b && X c))", "G F (a && X b)", "F G (a -> X b)", "a U G b"],
)
def test_the_usual_shapes_have_small_automata(text):
    assert len(automaton(text)[0]) < 10


def test_what_is_in_neither_class_has_none():
    assert automaton("G (F a || F G b)")[0] is None
