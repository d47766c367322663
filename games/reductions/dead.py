"""State variables whose value is dead: outside the cone of influence of the guards and the objective."""

from __future__ import annotations

from games.objective import ltl
from games.problem import Problem
from games.reductions.lifting import Reduction, assignments, extend_start, map_choices
from games.reductions.uses import Unread, playables, separable, state_constraints, without_state
from games.strategy import Choice, Strategy
from smtbridge import Bridge
from theories.syntax import Var


def drop_dead_state(problem: Problem, bridge: Bridge) -> Reduction | None:
    if not (dead := _dead(problem)):
        return None
    reduced, start = without_state(problem, dead, bridge)

    def completed(_: str, choice: Choice) -> Choice:
        if choice.transition is None:
            return choice
        free = (var.next for var in problem.free(choice.transition) if var in dead)
        return choice._replace(values=choice.values + assignments(free, {}))

    def lift(strategy: Strategy) -> Strategy:
        return extend_start(map_choices(strategy, completed), problem, start)

    return Reduction(reduced, lift)


def _dead(problem: Problem) -> set[Var]:
    unread = Unread([*problem.state, *(var.next for var in problem.state)])
    unread.read([*ltl.propositions(problem.objective), *playables(problem)])
    dead = set(problem.state)
    while True:
        before = len(dead)
        for transition in problem.transitions:
            left = unread.read([transition.guard, *(x for var, x in transition.updates.items() if var not in dead)])
            if not (dead := {var for var in dead if var in left and var.next in left}):
                return dead
        dead = separable((var for var in dead if {var, var.next} <= unread.left), state_constraints(problem))
        if len(dead) == before:
            return dead
