"""Equirealisable reductions: each pass makes a problem smaller, and maps either player's strategy back.

No pass changes the objective but by renaming, so the automaton of a strategy fits the original problem too.
"""

from __future__ import annotations

from collections.abc import Callable

from games.problem import Problem
from games.reductions.dead import drop_dead_state
from games.reductions.finite import make_choices_finite
from games.reductions.irrelevant import drop_irrelevant_choices
from games.reductions.lifting import Reduction
from games.reductions.outputs import make_outputs
from games.reductions.sinks import collapse_sinks
from games.reductions.unreachable import drop_unreachable
from games.strategy import Strategy
from smtbridge import Bridge, Unknown

__all__ = ["PASSES", "Reduction", "reduce"]

PASSES: tuple[Callable[[Problem, Bridge], Reduction | None], ...] = (
    collapse_sinks,
    drop_unreachable,
    drop_dead_state,
    make_outputs,
    drop_irrelevant_choices,
    make_choices_finite,
)
"""In an order in which each prepares for the later ones. A pass returns None where it would change nothing."""


def reduce(problem: Problem, bridge: Bridge) -> Reduction:
    """Apply every pass that applies. One whose query gets no answer is left out."""
    applied: list[Reduction] = []
    for attempt in PASSES:
        try:
            reduction = attempt(problem, bridge)
        except Unknown:
            continue
        if reduction is not None:
            applied.append(reduction)
            problem = reduction.problem

    def lift(strategy: Strategy) -> Strategy:
        for step in reversed(applied):
            strategy = step.lift(strategy)
        return strategy

    return Reduction(problem, lift)
