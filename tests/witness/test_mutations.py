"""Strategies that the solver made, changed at random: the checker rejects each one that no longer wins.

An explicit-state solver plays every changed strategy to see whether it still wins.
"""

import random
from collections import Counter
from dataclasses import replace
from fractions import Fraction
from functools import cache

import pytest

from fuzz import explicit
from fuzz.arenas import THEORIES, Dice
from fuzz.solving import strategy_for
from fuzz.trials import forgery
from games.objective import ltl
from games.objective.requirements import demand
from games.strategy import Automaton, Block, Colour, Player
from smtbridge import Bridge
from tests.witness.proofs import edited, queue
from theories import build
from theories.build import conj, disj, neg
from theories.protocol import Rank
from theories.syntax import FALSE, TRUE, Term
from witness.checker import Rejected, check
from witness.checker.shape import measures


@cache
def solved():
    """Bounded games with the solver's strategies for them."""
    games = [Dice(random.Random(seed), theory).game(bounded=True) for theory in THEORIES for seed in range(20)]
    small = [game for game in games if len(game.problem.state) + len(game.problem.inputs) <= 3]
    return [(game, found) for game in small if (found := strategy_for(game.problem, seconds=2)) and found.items]


def some_ring(dice, strategy):
    return dice.pick(*enumerate(strategy.rings()))


def changed_choice(dice, strategy, change):
    index, ring = some_ring(dice, strategy)
    position = dice.rng.randrange(len(ring.choices) or 1)
    return edited(
        strategy, ring=index, choices=tuple(change(c) if i == position else c for i, c in enumerate(ring.choices))
    )


def changed_formula(dice, problem, formula):
    other = dice.literal(problem.state)
    return dice.pick(neg(formula), TRUE, FALSE, conj((formula, other)), disj((formula, other)))


def guard(dice, problem, strategy):
    return changed_choice(dice, strategy, lambda c: c._replace(guard=changed_formula(dice, problem, c.guard)))


def move(dice, problem, strategy):
    def change(choice):
        if choice.transition is not None and dice.pick(False, True):
            others = problem.outgoing[problem.transitions[choice.transition].source]
            free = problem.transitions[choice.transition].updates.keys()
            return choice._replace(
                transition=dice.pick(*(i for i in others if problem.transitions[i].updates.keys() == free))
            )
        nudged = (
            (var, v + dice.pick(1, -1, 0) if isinstance(v, Term) else dice.pick(neg(v), v)) for var, v in choice.values
        )
        return choice._replace(values=tuple(nudged))

    return changed_choice(dice, strategy, change)


def region(dice, problem, strategy):
    index, ring = some_ring(dice, strategy)
    return edited(strategy, ring=index, region=changed_formula(dice, problem, ring.region))


def edge(dice, problem, strategy):
    rows = list(strategy.automaton.edges)
    state = strategy.nodes[some_ring(dice, strategy)[1].node].automaton_state
    changes = dice.pick({"target": dice.rng.randrange(len(rows))}, {"guard": FALSE}, {"guard": TRUE})
    position = dice.rng.randrange(len(rows[state]) or 1)
    rows[state] = tuple(e._replace(**changes) if i == position else e for i, e in enumerate(rows[state]))
    return replace(strategy, automaton=Automaton(strategy.automaton.propositions, tuple(rows)))


def move_excused_by_a_rank(dice, problem, strategy):
    """A rank plays no part in the play, so it can do harm only by vouching for a bad move."""
    rank = Rank(dice.term(problem.state) + dice.pick(0, 2, 9), dice.pick(1, Fraction(1, 2)))
    return replace(strategy, items=(Block((rank,), move(dice, problem, strategy).items),))


def move_excused_by_colours(dice, problem, strategy):
    """Every edge gets the winner's colour, which leaves only the check of the automaton to notice."""
    colour = strategy.winner.parity
    rows = tuple(tuple(e._replace(colour=colour) for e in row) for row in strategy.automaton.edges)
    items = (Block((Colour(colour),), move(dice, problem, strategy).items),)
    return replace(strategy, automaton=Automaton(strategy.automaton.propositions, rows), items=items)


@pytest.mark.parametrize("mutation", [guard, move, region, edge, move_excused_by_a_rank, move_excused_by_colours])
def test_a_mutant_that_loses_is_rejected(mutation):
    dice, bridge, losers = Dice(random.Random(0), "lia"), Bridge(), Counter()
    for game, strategy in solved() * 4:
        mutant = mutation(dice, game.problem, strategy)
        if not explicit.wins(game, mutant):
            losers[strategy.winner] += 1
            with pytest.raises(Rejected):
                check(game.problem, mutant, bridge)
    assert all(losers[player] >= 3 for player in Player), losers


def test_a_certificate_is_rejected_for_a_problem_with_the_opposite_verdict():
    flipped = Counter()
    for game, strategy in solved():
        problem = game.problem
        for other in (
            replace(problem, requirements=demand(ltl.neg(problem.objective))),
            replace(problem, initial=problem.locations[0].domain),
            replace(problem, transitions=tuple(map(frozen, problem.transitions))),
        ):
            if explicit.winner(replace(game, problem=other)) is not strategy.winner:
                flipped[strategy.winner] += 1
                with pytest.raises(Rejected):
                    check(other, strategy, Bridge())
    assert all(flipped[player] >= 5 for player in Player), flipped


USES = {
    "monitors": lambda strategy: strategy.view and strategy.view.monitors,
    "parts": lambda strategy: strategy.parts,
    "goals": lambda strategy: strategy.view,
    "dynamics": lambda strategy: strategy.items,
    "skolem": lambda strategy: any(choice.values for ring in strategy.rings() for choice in ring.choices),
}


@pytest.mark.parametrize("kind", USES)
def test_a_proof_of_a_similar_game_is_rejected_if_it_loses(kind):
    losers = 0
    for seed in range(150):
        example = forgery.forgery(random.Random(seed), kind)
        if (strategy := forgery.forged(example)) and USES[kind](strategy) and not forgery.wins(example.game, strategy):
            with pytest.raises(Rejected):
                check(example.game.problem, strategy, Bridge())
            if (losers := losers + 1) == 8:
                return
    pytest.fail(f"only {losers} forgeries lose")


def frozen(transition):
    return replace(transition, updates={var: build.expr(var) for var in transition.updates})


def with_ranks(items, change):
    def measure(m):
        return change(m) if isinstance(m, Rank) else m

    return tuple(
        Block(tuple(map(measure, item.measures)), with_ranks(item.items, change)) if isinstance(item, Block) else item
        for item in items
    )


@pytest.mark.parametrize(
    "change",
    [lambda r: Rank(-r.term), lambda r: Rank(r.term - 50), lambda r: Rank(r.term * 0), lambda r: Rank(r.term, 2)],
    ids=["negated", "bound moved", "constant", "step doubled"],
)
def test_a_changed_rank_is_rejected_where_the_solver_needed_one(change):
    strategy = strategy_for(queue(), seconds=30)
    assert any(isinstance(measure, Rank) for measure in measures(strategy))
    with pytest.raises(Rejected, match="no progress"):
        check(queue(), replace(strategy, items=with_ranks(strategy.items, change)), Bridge())
