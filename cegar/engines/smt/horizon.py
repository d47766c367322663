"""The states that plays reach in their first steps, where a search for the start's loss is best begun."""

from __future__ import annotations

from collections.abc import Sequence

from cegar.engines.smt.arena import Place, Product
from theories import build
from theories.syntax import FALSE, Expr, Formula, Var
from theories.walk import Substitution


def within(product: Product, places: Sequence[Place], steps: int) -> dict[Place, Formula]:
    """For each place, that a play gets to the state in at most so many steps, through these places alone.

    The earlier steps are spelt out in variables of their own. It is a heuristic only: no result rests on it.
    """
    problem = product.problem

    def copy(var: Var, ago: int) -> Expr:
        return build.expr(var.tagged(f"ago{ago}") if ago else var)

    def starts(place: Place, ago: int) -> Formula:
        earlier = Substitution({var: copy(var, ago) for var in problem.state})
        return earlier(problem.initial) if place == product.start else FALSE

    reached = {place: starts(place, steps) for place in places}
    for ago in range(steps, 0, -1):
        then = {var: copy(var, ago) for var in (*problem.state, *problem.inputs, *problem.outputs)}
        step = Substitution(then | {var.next: copy(var, ago - 1) for var in problem.state})
        ways = {place: [starts(place, ago - 1)] for place in places}
        for place in places:
            playable = problem.location[place.location].playable
            for index, cube, target in product.arcs[place]:
                if target in ways:
                    taken = build.conj((playable, problem.transitions[index].relation(), *cube))
                    ways[target].append(build.conj((reached[place], step(taken))))
        reached = {place: build.disj(own) for place, own in ways.items()}
    return reached
