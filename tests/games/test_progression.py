"""The automata that are made without Spot accept what their formulas do."""

import random

import pytest

from frontends import read_text
from games import spot
from games.objective.automata.hierarchy import by_cases
from games.objective.automata.parity import proposition
from games.objective.automata.product import translate
from games.objective.automata.progression import by_progression
from tests.games import lassos
from theories.walk import evaluate


def read(text):
    return read_text(f"input bool a input bool b input bool c formula {{ assert {text} }}").problem


def automaton(text):
    problem = read(text)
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


@pytest.mark.parametrize("seed", range(4))
def test_what_is_in_neither_class_is_taken_by_cases(seed, monkeypatch):
    monkeypatch.setattr(spot, "available", lambda: False)
    dice, made = random.Random(seed), 0
    while made < 10:
        formula = lassos.random_formula(dice, "abc", 3, lassos.FUTURE)
        problem = read(lassos.written(formula))
        if by_cases(problem.objective) is None:
            continue
        made += 1
        whole = translate(problem.objective)
        letters = {proposition(index).var: leaf for index, leaf in enumerate(whole.propositions)}
        for lasso in (lassos.random_lasso(dice, "abc") for _ in range(20)):
            inputs = [[{var: step[var.name] for var in problem.inputs} for step in part] for part in lasso]
            word = [[{x.name: evaluate(letters[x], step) for x in letters} for step in part] for part in inputs]
            assert accepts(whole.edges, letters, *word) == lassos.holds(formula, *lasso), lassos.written(formula)
