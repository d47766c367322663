"""The guarantees outside a conflict that a controller keeps while it resists."""

from __future__ import annotations

from collections.abc import Iterator, Sequence

from cegar.diagnosis.arena import Watched
from cegar.diagnosis.plays.record import mattering
from cegar.diagnosis.questions import guarantees
from cegar.diagnosis.watches import watched
from games.problem import Problem
from games.text.names import updated_cell
from smtbridge import Bridge
from theories import build
from theories.syntax import TRUE, Formula, Sort
from theories.walk import variables


def laws_of(problem: Problem, conflict: Sequence[int], bridge: Bridge) -> Iterator[Formula]:
    """Other guarantees that only say how the numbers of the play change, each as a step condition.

    Without them a controller resists by setting its timers back, which nobody means. They can be kept in every step,
    and never at the price of a guarantee of the conflict in that step.
    """
    shown = mattering(problem, conflict)
    numbers = {var.name for var in shown if var in problem.state and var.sort is not Sort.BOOL}
    watches = [watched(problem, index) for index in conflict]
    arena = Watched(problem, (cell for watch in watches for cell in watch.cells), bridge)
    safe = build.neg(build.disj(watch.breaks for watch in watches))
    kept: Formula = TRUE
    for index in guarantees(problem):
        read = variables(problem.requirements[index].formula)
        changed = {var.name if var.tag == "'" else updated_cell(var.name) for var in read} - {None}
        if index in conflict or not changed or not changed <= numbers:
            continue
        watch = watched(problem, index)
        if watch.cells or watch.duties or not {var.tagged("") for var in read} <= set(shown):
            continue
        more = build.conj((kept, build.neg(watch.breaks)))
        costly = build.conj((arena.can(safe), build.neg(arena.can(build.conj((safe, more))))))
        if not arena.occurs(build.disj((build.neg(arena.can(more)), costly))):
            kept = more
            yield build.neg(watch.breaks)
