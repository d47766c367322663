"""Locations that no path of transitions reaches."""

from __future__ import annotations

from collections.abc import Collection, Container
from dataclasses import replace

from games.objective import ltl
from games.problem import Location, Problem, Transition
from games.reductions.lifting import Reduction, assignments, renumber_transitions
from smtbridge import Bridge
from theories.syntax import FALSE, TRUE
from theories.walk import variables


def drop_unreachable(problem: Problem, bridge: Bridge) -> Reduction | None:
    """One that the objective names stays as an idle loop, so that the objective's leaves stay as they are."""
    unreached = set(problem.location) - {problem.start}
    pending = [problem.start]
    while pending:
        for target in successors(problem, pending.pop()):
            if target in unreached:
                unreached.remove(target)
                pending.append(target)
    if not unreached:
        return None
    removed = unreached - named_locations(problem)
    if not removed and all(is_idle(problem, name) for name in unreached):
        return None
    reduced, original = halted(problem, unreached, removed)
    return Reduction(reduced, lambda strategy: renumber_transitions(strategy, original, unreached))


def successors(problem: Problem, location: str) -> list[str]:
    leaving = (problem.transitions[index] for index in problem.outgoing[location])
    return list(dict.fromkeys(transition.target for transition in leaving if transition.guard is not FALSE))


def named_locations(problem: Problem) -> set[str]:
    """Those whose flags the objective reads."""
    return {var.name for var in variables(*ltl.propositions(problem.objective)) if var.tag == "@"}


def is_idle(problem: Problem, location: str) -> bool:
    """Whether all that can happen in the location is one unconditional loop."""
    leaving = [problem.transitions[index] for index in problem.outgoing[location]]
    return len(leaving) == 1 and leaving[0].target == location and leaving[0].guard is TRUE


def halted(problem: Problem, names: Collection[str], removed: Container[str] = ()) -> tuple[Problem, dict[int, int]]:
    """The problem with the named locations idle or removed, and the original index of each transition that is left."""
    kept = [i for i, old in enumerate(problem.transitions) if old.source not in names and old.target not in removed]
    locations = [location for location in problem.locations if location.name not in removed]
    # Constants, since keeping a variable would count as reading it.
    reset = dict(assignments(problem.state, {}))
    loops = [Transition(place.name, place.name, TRUE, reset) for place in locations if place.name in names]
    reduced = replace(
        problem,
        locations=tuple(Location(place.name) if place.name in names else place for place in locations),
        transitions=(*(problem.transitions[index] for index in kept), *loops),
    )
    return reduced, dict(enumerate(kept))
