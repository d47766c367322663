"""Inputs and outputs whose choice is irrelevant: they meet only each other, so constants will do for them."""

from __future__ import annotations

from dataclasses import replace

from games.objective import ltl
from games.problem import Problem
from games.reductions.lifting import Reduction, assignments, map_choices
from games.reductions.uses import Projection, Unread, guards, playables, separable, update_values
from games.strategy import Choice
from smtbridge import Bridge


def drop_irrelevant_choices(problem: Problem, bridge: Bridge) -> Reduction | None:
    unread = Unread([*problem.inputs, *problem.outputs])
    unread.read(ltl.propositions(problem.objective))
    unread.read(update_values(problem))
    idle_outputs = separable(unread.left.intersection(problem.outputs), guards(problem))
    unread.left.difference_update(problem.outputs)
    idle_inputs = separable(unread.read(guards(problem)), playables(problem))
    if not idle_inputs and not idle_outputs:
        return None
    allowed = list(map(Projection(idle_outputs, bridge), guards(problem)))
    playable = dict(zip(problem.location, map(Projection(idle_inputs, bridge), playables(problem)), strict=True))
    reduced = replace(
        problem,
        inputs=tuple(var for var in problem.inputs if var not in idle_inputs),
        outputs=tuple(var for var in problem.outputs if var not in idle_outputs),
        locations=tuple(replace(location, playable=playable[location.name][0]) for location in problem.locations),
        transitions=tuple(replace(old, guard=allowed[index][0]) for index, old in enumerate(problem.transitions)),
    )

    def completed(location: str, choice: Choice) -> Choice:
        if choice.transition is None:
            fixed = assignments((var for var in problem.inputs if var in idle_inputs), playable[location][1])
        else:
            fixed = assignments((var for var in problem.outputs if var in idle_outputs), allowed[choice.transition][1])
        return choice._replace(values=choice.values + fixed)

    return Reduction(reduced, lambda strategy: map_choices(strategy, completed))
