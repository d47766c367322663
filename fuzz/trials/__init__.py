"""The kinds of trial. Each makes an example from random integers, and tests it."""

from collections.abc import Callable
from functools import partial
from typing import NamedTuple

from fuzz import specifications
from fuzz.trials import diagnosis, forgery, readers, solver


class Trial(NamedTuple):
    share: int
    """How many of every 200 games are of this kind."""
    make: Callable
    """From an object with the method `randint` to an example, whose `repr` shows all of it."""
    test: Callable
    """Raises on a fault. Returns the winner, or None if too little was decided to say anything."""
    seconds: float = 0.5
    """Of processor time, after which the game counts as undecided."""


TRIALS = {
    "arena": Trial(16, solver.bounded, solver.as_explicit),
    "projected": Trial(8, solver.bounded, solver.projected),
    "requirements": Trial(18, specifications.on_an_arena, solver.as_explicit),
    "contract": Trial(20, specifications.contract, solver.as_explicit),
    "parts": Trial(20, specifications.of_parts, solver.as_explicit),
    "goals": Trial(10, specifications.of_goals, solver.as_explicit),
    "dynamics": Trial(14, specifications.of_dynamics, solver.as_explicit),
    "budgets": Trial(4, specifications.of_budgets, partial(solver.as_explicit, max_rounds=None)),
    "hurried": Trial(5, specifications.of_budgets, solver.hurried),
    "races": Trial(1, specifications.of_races, solver.hurried, 1.5),
    "guessed": Trial(6, solver.formulas_only, solver.guessed),
    "without-spot": Trial(8, solver.formulas_only, solver.without_spot),
    "smt": Trial(16, solver.weak, partial(solver.as_explicit, engine="smt")),
    "smt-unbounded": Trial(4, partial(solver.weak, bounded=False), solver.by_both_engines),
    "ltl": Trial(2, solver.finite, solver.by_the_ltl_engine),
    "loser": Trial(2, solver.bounded, solver.loser_never_wins),
    "unbounded": Trial(12, solver.two_ways, solver.both_ways),
    "translated": Trial(6, readers.translation, readers.as_explicit),
    "tlsf": Trial(9, readers.tlsf, readers.as_explicit),
    "lustre": Trial(3, readers.lustre, readers.by_both_engines),
    "forged": Trial(12, forgery.forgery, forgery.only_winners_pass),
    "conflicts": Trial(2, diagnosis.tangle, diagnosis.conflicts_are_minimal, 3),
    "honesty": Trial(2, diagnosis.temptation, diagnosis.honesty_is_judged_rightly, 3),
}
