"""State variables that occur only primed. Nothing reads what they store, so they are outputs."""

from __future__ import annotations

from dataclasses import replace

from games.problem import Problem, Transition
from games.reductions.lifting import Reduction, extend_start, map_choices, rewrite_observations, take_out
from games.reductions.uses import Unread, renamed, separable, state_constraints, step_expressions, without_state
from games.strategy import Choice, Strategy
from smtbridge import Bridge
from theories import build
from theories.syntax import Var
from theories.walk import Substitution


def make_outputs(problem: Problem, bridge: Bridge) -> Reduction | None:
    """Each such variable stands for its own next value in the reduced problem."""
    moved = separable(Unread(problem.state).read(step_expressions(problem)), state_constraints(problem))
    if not moved:
        return None
    outputs = tuple(var for var in problem.state if var in moved)
    relational = replace(problem, transitions=tuple(_as_guard(old, outputs) for old in problem.transitions))
    smaller, start = without_state(relational, moved, bridge)
    reduced = renamed(smaller, Substitution({var.next: build.expr(var) for var in outputs}))

    def primed(_: str, choice: Choice) -> Choice:
        if choice.transition is None:
            return choice
        values, picked = take_out(choice.values, moved)
        updates = problem.transitions[choice.transition].updates
        return choice._replace(values=(*values, *((var.next, picked[var]) for var in outputs if var not in updates)))

    def lift(strategy: Strategy) -> Strategy:
        strategy = rewrite_observations(strategy, Substitution({var: build.expr(var.next) for var in outputs}))
        return extend_start(map_choices(strategy, primed), problem, start)

    return Reduction(replace(reduced, outputs=problem.outputs + outputs), lift)


def _as_guard(transition: Transition, outputs: tuple[Var, ...]) -> Transition:
    """The transition with its updates of the outputs repeated in its guard."""
    updates = transition.updates
    equations = [build.same(build.expr(var.next), updates[var]) for var in outputs if var in updates]
    return replace(transition, guard=build.conj((transition.guard, *equations)))
