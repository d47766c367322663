"""On bounded games, verdicts are the explicit-state solver's and strategies really win.

Unbounded games have no oracle, so different ways of solving one game are set against each other. Every verdict also
has its certificate written, read back and checked.
"""

from dataclasses import replace
from typing import NamedTuple
from unittest import mock

from cegar.engines.symbolic import engine, pacing
from cegar.fixpoints import rabin
from cegar.planning import guesses
from fuzz import explicit, specifications
from fuzz.arenas import THEORIES, Dice, Game, random_game, renamed, shifted
from fuzz.solving import agree, strategy_for, verdict
from games import spot
from games.objective import ltl
from games.objective.requirements import demand
from games.strategy import Player
from theories import build


def _theory(rng):
    return THEORIES[rng.randint(0, len(THEORIES) - 1)]


def bounded(rng):
    return random_game(rng, _theory(rng), bounded=True)


def finite(rng):
    return specifications.contract(rng) if rng.randint(0, 1) else random_game(rng, "lia", bounded=True)


def weak(rng, bounded=True):
    """A game whose objective suits the SMT engine: safety and reachability, some of it with monitors."""
    theory = _theory(rng)
    game = random_game(rng, theory, bounded)
    dice, problem = Dice(rng, theory, game.dense), game.problem
    leaves = [*ltl.propositions(problem.objective), dice.formula([*problem.state, *problem.inputs, *problem.outputs])]
    formulas = specifications.Formulas(dice, lambda: dice.pick(*leaves), lambda: dice.pick(*leaves))

    def monitored(effect):
        return ltl.always(ltl.implies(formulas.cause(), formulas.window("FG", effect)))

    def part(depth):
        if depth and dice.pick(False, True):
            return dice.pick(ltl.implies, lambda *both: ltl.conj(both))(part(depth - 1), part(depth - 1))
        return dice.pick(ltl.always, ltl.always, ltl.eventually, ltl.neg, monitored)(ltl.Prop(dice.pick(*leaves)))

    return replace(game, problem=replace(problem, requirements=demand(part(2))))


def as_explicit(game, **options):
    """A strategy that wins when it is played shows the winner too. Only a dense game has to be solved."""
    if (strategy := strategy_for(game.problem, **options)) is None:
        return None
    if game.dense:
        return agree(strategy.winner, explicit.winner(game))
    assert explicit.wins(game, strategy), f"it loses when played, and the winner is the {explicit.winner(game).value}"
    return strategy.winner


def projected(game):
    with mock.patch.object(engine, "TANGLE", (1, 1)):
        return as_explicit(game)


def hurried(game):
    """With so little work for each round, small games meet the refinements that large ones need."""
    with mock.patch.object(pacing, "_CREDIT", 4_000), mock.patch.object(rabin, "_SLOW", 0):
        return as_explicit(game, max_rounds=None)


def formulas_only(rng):
    return Dice(rng, "lia").pick(specifications.contract, specifications.of_dynamics, specifications.of_goals)(rng)


def guessed(game):
    """The solver first tries a controller with few moves. Whichever those are, its verdict must be right."""

    def menus(_, problem):
        chosen = [var for var in problem.state if var not in problem.transitions[0].updates]
        return {var: [build.literal(game.values[var][1]), build.expr(var)] for var in chosen[:1]}

    with mock.patch.object(guesses, "menus", menus):
        return as_explicit(game)


def without_spot(game):
    """The oracle keeps its own."""
    with mock.patch.object(spot, "require", side_effect=spot.SpotMissing("it")):
        return as_explicit(game)


def by_the_ltl_engine(game):
    return agree(verdict(game.problem, engine="ltl"), verdict(game.problem, finite=True), explicit.winner(game))


def by_both_engines(game):
    return agree(verdict(game.problem, engine="smt"), verdict(game.problem, engine="symbolic"))


def loser_never_wins(game):
    """Left alone, the losing side refines on and on, where the winning side would have stopped the search early."""
    winner = explicit.winner(game)
    assert verdict(game.problem, side="dual" if winner is Player.CONTROLLER else "base", max_rounds=3) is None
    return winner


def _own_side(problem, winner):
    return verdict(problem, side="base" if winner is Player.CONTROLLER else "dual")


_WAYS = {
    "without reductions": lambda problem, _: verdict(problem, reduce=False),
    "on cvc5": lambda problem, _: verdict(problem, smt="cvc5"),
    "in variant 1": lambda problem, _: verdict(problem, variant=1),
    "lazily, over the reals": lambda problem, _: verdict(problem, lazy=True, theory="lra"),
    "by the winner's side alone": _own_side,
    "by the LTL engine": lambda problem, _: verdict(problem, engine="ltl"),
    "renamed": lambda problem, _: verdict(renamed(problem)),
    "shifted": lambda problem, _: verdict(shifted(problem, problem.state[0], -1000)),
}


class Comparison(NamedTuple):
    way: str
    game: Game


def two_ways(rng):
    return Comparison(list(_WAYS)[rng.randint(0, len(_WAYS) - 1)], random_game(rng, _theory(rng), bounded=False))


def both_ways(comparison):
    first = verdict(problem := comparison.game.problem)
    return first and agree(first, _WAYS[comparison.way](problem, first))
