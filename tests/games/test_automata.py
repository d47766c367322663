"""The compositional parity automata accept what their objectives do."""

import random
import sys
from contextlib import suppress

import pytest
import spot

from frontends import read_text
from fuzz.arenas import Dice
from games.graph import components
from games.objective import ltl
from games.objective.automata.components import spread
from games.objective.automata.product import translate
from games.objective.ltl import Op, Prop
from games.spot import SpotMissing
from games.strategy import proposition
from tests.games import lassos
from theories.syntax import Flag, Sort, Var
from theories.walk import evaluate


def letter(name):
    return Flag(Var(name, Sort.BOOL))


def accepts(automaton, stem, loop):
    def read(state, step):
        values = {proposition(k).var: evaluate(leaf, step) for k, leaf in enumerate(automaton.propositions)}
        (edge,) = (edge for edge in automaton.edges[state] if evaluate(edge.guard, values))
        return edge

    state, seen, tops = 0, [], []
    for step in stem:
        state = read(state, step).target
    while state not in seen:
        seen.append(state)
        tops.append(0)
        for step in loop:
            _, state, colour = read(state, step)
            tops[-1] = max(tops[-1], colour)
    return max(tops[seen.index(state) :]) % 2 == 1


def satisfies(objective, stem, loop):
    leaves = ltl.propositions(objective)

    def cube(step):
        return " & ".join(f"{'' if evaluate(leaf, step) else '!'}p{k}" for k, leaf in enumerate(leaves))

    word = spot.parse_word("".join(f"{cube(step)}; " for step in stem) + f"cycle{{{'; '.join(map(cube, loop))}}}")
    return spot.translate(ltl.render(objective, lambda leaf: f"p{leaves.index(leaf)}")).intersects(word.as_automaton())


@pytest.mark.parametrize("seed", range(60))
def test_random_objectives_on_random_lassos(seed):
    rng, letters = random.Random(seed), [letter(name) for name in "abc"]
    dice = Dice(rng, "lia")
    parts = [dice.objective(lambda: rng.choice(letters)) for _ in range(3)]
    objective = ltl.implies(parts[0], rng.choice((ltl.conj, ltl.disj))(parts[1:]))
    objective = rng.choice((objective, objective, ltl.next_step(objective), ltl.neg(objective)))
    automaton = translate(objective)
    for _ in range(8):
        stem, loop = ([{x.var: rng.random() < 0.5 for x in letters} for _ in range(rng.randint(k, 3))] for k in (0, 1))
        assert accepts(automaton, stem, loop) == satisfies(objective, stem, loop)


@pytest.mark.parametrize("seed", range(4))
def test_random_objectives_without_spot(seed, monkeypatch):
    monkeypatch.setitem(sys.modules, "spot", None)
    dice, made = random.Random(seed), 0
    for _ in range(25):
        first, second = (lassos.random_formula(dice, "abc", 2, lassos.FUTURE) for _ in range(2))
        outer, inner = dice.sample("FG", 2)
        limit = (outer, (), (inner, (), first))
        formula = dice.choice((first, (dice.choice("FG"), (), (dice.choice(("->", "&&", "U")), (), limit, second))))
        problem = read_text(f"input bool a input bool b input bool c formula {{ assert {lassos.written(formula)} }}")[0]
        with suppress(SpotMissing):
            automaton, made = translate(ltl.unrolled(problem.objective)), made + 1
            for lasso in (lassos.random_lasso(dice, "abc") for _ in range(8)):
                stem, loop = ([{var: step[var.name] for var in problem.inputs} for step in part] for part in lasso)
                assert accepts(automaton, stem, loop) == lassos.holds(formula, *lasso), lassos.written(formula)
    assert made > 15


def test_goals_under_fairness_cost_a_state_for_each_pair():
    fair, goals = (
        [ltl.always(ltl.eventually(ltl.Prop(letter(f"{x}{k}")))) for k in range(n)] for x, n in (("a", 3), ("g", 40))
    )
    assert len(translate(ltl.implies(ltl.conj(fair), ltl.conj(goals))).edges) == 3 * 40


def test_guarantees_under_one_condition_are_translated_apart():
    armed, a, b, c = (Prop(letter(name)) for name in ("armed", "a", "b", "c"))
    parts = [ltl.eventually(a), Op("W", (b, c))]
    split = spread(ltl.always(ltl.implies(armed, ltl.conj(parts))))
    assert split is ltl.conj(ltl.always(ltl.implies(armed, part)) for part in parts)


def test_components_come_after_all_that_they_reach():
    parts = components({1: [2], 2: [3, 1], 3: [4, 9], 4: [3], 5: [1, 4]})
    assert [sorted(part) for part in parts] == [[3, 4], [1, 2], [5]]
