"""The best play of both sides, for a conflict that is lost after finitely many steps."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from cegar.diagnosis.arena import Moment, Unrolling, Watched
from cegar.diagnosis.plays.record import LONGEST_PLAY, Play, ending, mattering
from cegar.diagnosis.plays.striving import nearest_miss
from cegar.diagnosis.premise import Premise, on_start
from cegar.diagnosis.questions import assumptions
from cegar.diagnosis.watches import watched
from games.problem import Problem
from smtbridge import Bridge
from theories import build
from theories.syntax import FALSE, TRUE, Formula
from theories.walk import postorder

_ENDGAME = 32
"""So many steps at the end of a shortest play are chosen together."""
_LARGEST_REGION = 400
"""In nodes."""


def shortest(
    problem: Problem, conflict: Sequence[int], laws: Sequence[Formula], horizon: int, bridge: Bridge
) -> Play | None:
    """Both players play by the environment's attractor to a step that breaks a guarantee and keeps the assumptions."""
    watches = {index: watched(problem, index) for index in conflict}
    if (safe := build.neg(build.disj(x.breaks for x in watches.values()))) is TRUE:
        return None
    blocks = {problem.requirements[index].block for index in conflict}
    assumed = assumptions(problem, blocks)
    starts = {index: condition for index in assumed if (condition := on_start(problem, index))}
    problem = replace(problem, initial=build.conj((problem.initial, *starts.values())))
    premise = Premise(problem, [index for index in assumed if index not in starts], bridge)
    if not premise.separated:  # Such a step need not lose then.
        return None
    arena = Watched(problem, (*premise.arena.cells, *(cell for x in watches.values() for cell in x.cells)), bridge)
    lost: list[Formula] = [FALSE]
    """By number of steps, the region from which the environment wins in so many."""
    forcing: list[Formula] = []
    longest = horizon if any(x.duties for x in watches.values()) else LONGEST_PLAY
    while not arena.starts(lost[-1]):
        escapes = arena.can(build.conj((safe, build.neg(arena.after(lost[-1])))))
        forcing.append(build.conj((premise.keepable, build.neg(escapes))))
        lost.append(arena.offers(forcing[-1]))
        unwieldy = len(lost) > longest or sum(1 for _ in postorder(lost[-1])) > _LARGEST_REGION
        if unwieldy or not arena.occurs(build.conj((lost[-1], build.neg(lost[-2])))):
            return None
    steps, shown = Unrolling(arena), mattering(problem, conflict)
    moments: list[Moment] = []

    def optimal(left: int) -> Formula:
        """A step of both players' best, with so many to follow."""
        return build.conj((forcing[left], safe, build.neg(arena.after(lost[left - 1])))) if left else forcing[0]

    with bridge.session() as session:
        held = 0
        while left := len(forcing) - len(moments):
            length, last = left if left <= _ENDGAME else 1, moments[-1] if moments else None
            session.add(build.conj(map(steps.step, range(held, length))))
            held = length
            needs = [steps.resume(last) if last else steps.start()]
            needs += [steps.at(step, optimal(left - 1 - step)) for step in range(length)]
            wishes = [steps.at(length - 1, build.neg(x.breaks)) for x in watches.values()]
            wishes += [steps.at(step, x) for step in range(length) for x in laws]
            wishes += [wish for step in range(length) for wish in steps.calm(step, shown, last)]
            moments += nearest_miss(session, steps, length, needs, wishes, (x.breaks for x in watches.values()))
    return ending(moments, arena, watches)._replace(optimal=True)
