"""An engine for safety that builds no BDD and no abstraction, for steps with too many conditions for either.

It computes exact regions with an SMT solver alone, after Katis et al. (TACAS 2018). Its objectives are the Boolean
combinations of `p`, `G p` and `F p`. It has no acceleration, so it runs for ever where a fixpoint does.
"""

from __future__ import annotations

from collections.abc import Generator
from typing import TYPE_CHECKING

from cegar.engines.protocol import GiveUp, Run
from games.objective import ltl
from theories.registry import theory_for
from theories.syntax import Sort
from theories.walk import atoms, variables

if TYPE_CHECKING:
    from games.problem import Problem
    from games.strategy import Strategy

__all__ = ["is_wide", "search"]

_MANY_COMPARISONS = 32
_WORK_OF_A_QUERY = 800


def is_wide(problem: Problem) -> bool:
    """Whether its steps suit this engine better than a BDD: outputs are numbers, or many comparisons read a choice."""
    if any(var.sort is not Sort.BOOL for var in problem.outputs):
        return True
    numbers = {var for var in problem.inputs if var.sort is not Sort.BOOL}
    if not numbers:
        return False
    found = atoms(*ltl.propositions(problem.objective), *(location.playable for location in problem.locations))
    return sum(not numbers.isdisjoint(variables(atom)) for atom in found) >= _MANY_COMPARISONS


def search(problem: Problem, run: Run) -> Generator[int, None, Strategy]:
    """A winning strategy of either player. It yields the work that it does, and gives up on any other objective."""
    from cegar.engines.smt.automaton import weak_automaton

    if (automaton := weak_automaton(problem.objective)) is None:
        raise GiveUp("the SMT engine takes only safety and reachability")
    from cegar.engines.smt.engine import solve

    def queries() -> int:
        return sum(sum(row.values()) for row in run.bridge.counts.values())

    steps = solve(problem, automaton, theory_for(problem.sorts, run.options.theory), run)
    while True:
        before = queries()
        try:
            besides = next(steps) or 0
        except StopIteration as stop:
            strategy: Strategy = stop.value
            return strategy
        yield _WORK_OF_A_QUERY * (queries() - before) + besides
