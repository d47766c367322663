"""A controller with fewer choices. What it wins it wins in the whole problem, but what it loses says nothing."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import replace

from games.problem import Problem, Transition
from games.reductions.dynamics import DEVIATES
from games.reductions.lifting import Reduction, map_rings, rewrite_observations, take_out
from games.relations import conjuncts
from games.strategy import Choice, Ring, Strategy
from theories import build
from theories.syntax import TRUE, Expr, Flag, Sort, Var
from theories.walk import Substitution


def with_menus(problem: Problem, menus: Mapping[Var, Sequence[Expr]]) -> Reduction:
    """The problem in which the next value of each of these variables is from its menu.

    Only a controller can be lifted.
    """
    updates: dict[Var, Expr] = {}
    selectors: dict[Var, Expr] = {}
    for var, (*earlier, value) in menus.items():
        for index, other in reversed(list(enumerate(earlier))):
            flag = Flag(Var(f"[{var.name}' is #{index}]", Sort.BOOL))
            selectors[flag.var], value = build.same(build.expr(var.next), other), build.choose(flag, other, value)
        updates[var] = value
    fill = Substitution({var.next: value for var, value in updates.items()})
    bound = [DEVIATES not in conjuncts(step.guard) for step in problem.transitions]

    def restricted(step: Transition) -> Transition:
        return replace(step, guard=fill(step.guard), updates={x: fill(y) for x, y in step.updates.items()} | updates)

    def original(choice: Choice) -> Choice:
        values, picked = take_out(choice.values, selectors)
        if choice.transition is not None and bound[choice.transition]:
            selected = Substitution(picked)
            values += tuple((var.next, selected(value)) for var, value in updates.items())
        return choice._replace(values=values)

    def lift(strategy: Strategy) -> Strategy:
        def ring(_: str, own: Ring) -> Ring:
            """An invariant of the restricted steps holds only as long as the controller keeps to its rings."""
            region = build.conj((own.region, strategy.nodes[own.node].invariant))
            return Ring(own.node, region, tuple(map(original, own.choices)))

        seen = rewrite_observations(map_rings(strategy, ring), Substitution(selectors))
        return replace(seen, nodes=tuple(node._replace(invariant=TRUE) for node in seen.nodes))

    transitions = tuple(restricted(x) if own else x for x, own in zip(problem.transitions, bound, strict=True))
    return Reduction(replace(problem, outputs=(*problem.outputs, *selectors), transitions=transitions), lift)
