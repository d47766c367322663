"""The checker against proofs that are nearly right: whatever it accepts must win.

The solver proves a slightly different game, and the proof is relabelled as one of the real game. So its memory, its
automaton and its rings all fit each other, and only the rule that ties them to the real game can tell.
"""

from dataclasses import replace
from functools import partial
from typing import NamedTuple

from fuzz import explicit, specifications
from fuzz.arenas import Dice, Game
from fuzz.solving import bridge, strategy_for
from fuzz.trials import solver
from games.objective import ltl
from games.objective.ltl import Prop, Window
from games.parts import together
from games.problem import Problem
from games.strategy import View
from theories.syntax import TRUE
from witness.checker import Rejected, check


def reworded(formula, operators=None, low=0, high=0):
    """The formula with other operators, and with the bounds of each window moved."""
    if isinstance(formula, Prop):
        return formula
    operator = (operators or {}).get(formula.operator, formula.operator)
    below = [reworded(operand, operators, low, high) for operand in formula.children()]
    if isinstance(formula, Window):
        first = formula.low and max(formula.low + low, 0)
        return ltl.window(operator, first, max(first, formula.high + high), *below)
    return ltl.apply(operator, *below)


def relabelled(problem, strategy, change):
    """The same strategy, whose view names other formulas."""
    if strategy.parts:
        return together(problem, [x._replace(strategy=relabelled(problem, x.strategy, change)) for x in strategy.parts])
    if strategy.view is None:
        return strategy
    read, monitors, stronger = strategy.view
    followed = [(change(x), tuple(one._replace(formula=change(one.formula)) for one in own)) for x, own in monitors]
    view = View(tuple(map(change, read)), tuple(followed), tuple((change(x), goal) for x, goal in stronger))
    return replace(strategy, view=view)


_SWAPS = [{one: other, other: one} for one, other in ("UW", "UR", "WR", "FG", "OH")]
_REWORDINGS = [({"operators": swap}, {"operators": swap}) for swap in _SWAPS] + [
    ({"low": low, "high": high}, {"low": -low, "high": -high}) for low, high in ((0, 1), (0, -1), (1, 1), (-1, -1))
]
"""Each with its way back."""


class Forgery(NamedTuple):
    game: Game
    proved: Problem
    back: dict
    engine: str

    def __repr__(self):
        return f"{self.game}\nproved in its place, by {self.engine}:{Game(self.proved, None)}"


def _neighbours(problem):
    """Problems that differ a little, each with the rewording that leads back."""
    requirements = problem.requirements
    for index in range(len(requirements)):
        yield replace(problem, requirements=(*requirements[:index], *requirements[index + 1 :])), {}
    for there, back in _REWORDINGS:
        if (others := tuple(x._replace(formula=reworded(x.formula, **there)) for x in requirements)) != requirements:
            yield replace(problem, requirements=others), back
    if len(problem.transitions) == 1 and (step := problem.transitions[0]).guard is not TRUE:
        yield from [(replace(problem, transitions=(replace(step, guard=TRUE),)), {})] * 3


MAKERS = {
    "monitors": specifications.contract,
    "arenas": specifications.on_an_arena,
    "parts": specifications.of_parts,
    "goals": specifications.of_goals,
    "dynamics": specifications.of_dynamics,
    "skolem": solver.weak,
}


def forgery(rng, kind=None):
    dice = Dice(rng, "lia")
    game = MAKERS[kind := kind or dice.pick(*MAKERS)](rng)
    return Forgery(game, *dice.pick(*_neighbours(game.problem)), "smt" if kind == "skolem" else "auto")


def forged(example):
    """A proof of the other problem that claims to be one of the game, or None if the solver finds none."""
    if (strategy := strategy_for(example.proved, engine=example.engine)) is None:
        return None
    return relabelled(example.game.problem, strategy, partial(reworded, **example.back))


def wins(game, strategy):
    """A dense game cannot be played, so there only the verdict counts."""
    return explicit.winner(game) is strategy.winner if game.dense else explicit.wins(game, strategy)


def only_winners_pass(example):
    """The winner is that of the problem that was solved."""
    if (strategy := forged(example)) is None:
        return None
    try:
        check(example.game.problem, strategy, bridge())
    except Rejected:
        return strategy.winner
    assert wins(example.game, strategy), "the checker accepts a strategy that loses"
    return strategy.winner
