"""What a play is, which variables it shows, and how it ends."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from contextlib import suppress
from typing import NamedTuple

from cegar.diagnosis.arena import Moment, Unrolling, Watched
from cegar.diagnosis.watches import Watch
from games.problem import Problem
from smtbridge import Unknown
from theories import build
from theories.syntax import Formula, Var
from theories.walk import variables

LONGEST_PLAY = 20_000


class Play(NamedTuple):
    """Requirements go by index."""

    moments: tuple[Moment, ...]
    broken: tuple[int, ...] = ()
    """By the last step, or by the loop."""
    loop: int | None = None
    """The step from which the play repeats for ever."""
    torn: tuple[int, ...] = ()
    """From the step `cornered` on, no moves keep all of these."""
    cornered: int = 0
    otherwise: tuple[int, ...] = ()
    """A controller that lets no step break a guarantee fails one of these in the long run."""
    unending: bool = False
    """It was cut short. What counts as broken has been waiting for a long time."""
    optimal: bool = False
    """The environment cannot win sooner, and no controller holds out longer."""


def binding(problem: Problem, indices: Iterable[int]) -> list[int]:
    """The assumptions by which the arena limits outputs that the requirements read."""
    chosen = set(variables(*(problem.requirements[index].formula for index in indices))).intersection(problem.outputs)
    enforced = ((index, x.formula) for index, x in enumerate(problem.requirements) if x.enforced and x.assumed)
    return [index for index, formula in enforced if not chosen.isdisjoint(variables(formula))]


def mattering(problem: Problem, indices: Iterable[int]) -> list[Var]:
    """The variables that the requirements read, and those on which the arena makes these depend."""
    about = list(indices)
    read = variables(*(problem.requirements[index].formula for index in (*about, *binding(problem, about))))
    found = {var.tagged("") for var in read if var.tag != "@"}
    placed = any(var.tag == "@" for var in read)
    while True:
        size = len(found)
        for location, leaving in problem.outgoing.items():
            transitions = [problem.transitions[index] for index in leaving]
            effects = {(*(t.updates.get(var) for var in found), placed and t.target) for t in transitions}
            sources = [t.updates[var] for t in transitions for var in found if var in t.updates]
            guards = [t.guard for t in transitions if effects - {next(iter(effects))} or _sets(t.guard, found)]
            found |= {var.tagged("") for var in variables(*sources, *guards)}
            placed |= bool(guards) and location != problem.start
        if len(found) == size:
            return [var for var in (*problem.inputs, *problem.state, *problem.outputs) if var in found]


def _sets(guard: Formula, among: set[Var]) -> bool:
    return any(var.tag == "'" and var.tagged("") in among for var in variables(guard))


def ending(moments: Sequence[Moment], arena: Watched, watches: Mapping[int, Watch]) -> Play:
    """The play of moments whose last breaks a guarantee, with the dilemma in that step or in the one before."""
    steps, problem = Unrolling(arena), arena.problem
    ended = Play(tuple(moments), tuple(i for i, x in watches.items() if moments[-1].meets(x.breaks)))
    for length in range(1, min(2, len(moments)) + 1):
        last = list(enumerate(moments[-length:]))
        inputs = (build.equalities((x, build.literal(now.values[x])) for x in problem.inputs) for _, now in last)
        keeps = {build.conj(steps.at(k, build.neg(x.breaks)) for k, _ in last): i for i, x in watches.items()}
        with suppress(Unknown), arena.bridge.session() as session:
            session.add(steps.start_as(moments[-length]))
            session.add(build.conj(build.conj((steps.step(k), steps.at(k, given))) for k, given in enumerate(inputs)))
            if len(torn := session.minimal_core(list(keeps)) or ()) > 1:
                return ended._replace(torn=tuple(sorted(map(keeps.__getitem__, torn))), cornered=len(moments) - length)
    return ended
