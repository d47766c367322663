"""The choices that a machine leaves open, and the game in which they are all made against its owner."""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import replace

from games.composition import STUCK, Composition
from games.objective import ltl
from games.objective.requirements import demand
from games.problem import Location, Problem, Transition
from games.relations import split_updates
from games.strategy import Player
from games.transducer import Edge, Transducer
from smtbridge import Bridge
from theories import build
from theories.syntax import TRUE, Formula, Sort, Var
from theories.walk import substitute

_TARGET = Var("target", Sort.INT, "~")


def _replies(problem: Problem) -> list[Var]:
    return [*problem.outputs, *(var.next for var in problem.state)]


def fitting(problem: Problem, location: str) -> list[tuple[int, Formula]]:
    """The transitions of a composed problem that follow an edge of the machine, with their steps."""
    own = ((index, problem.transitions[index]) for index in problem.outgoing[location])
    return [(index, transition.relation()) for index, transition in own if transition.target != STUCK]


def is_deterministic(composition: Composition, bridge: Bridge) -> bool:
    """Whether the owner never has two moves. It errs towards no, since it looks at unreachable states too."""
    problem = composition.problem
    chosen = [*_replies(problem), _TARGET]
    own = chosen if composition.machine.owner is Player.CONTROLLER else problem.inputs
    again = {var: build.expr(var.tagged(f"{var.tag}2")) for var in (*chosen, *own)}
    differ = build.neg(build.equalities((var, again[var]) for var in own))
    for name in composition.places:
        steps = build.disj(
            build.conj((step, build.eq(build.term(_TARGET), int(problem.transitions[index].target))))
            for index, step in fitting(problem, name)
        )
        legal = build.conj((problem.location[name].domain, problem.location[name].playable, steps))
        if bridge.sat(build.conj((legal, substitute(legal, again), differ))) is not None:
            return False
    return True


def first_fit(machine: Transducer) -> Transducer:
    """The machine that takes the first edge that fits a step. It allows the same moves in each state."""

    def exclusive(edges: Sequence[Edge]) -> list[Edge]:
        return [
            edge._replace(label=build.conj((edge.label, *(build.neg(x.label) for x in edges[:k] if x[1:] != edge[1:]))))
            for k, edge in enumerate(edges)
        ]

    return machine._replace(edges=[exclusive(edges) for edges in machine.edges])


def without_resigning(composition: Composition, bridge: Bridge) -> Problem:
    """The composed problem, in which the owner can leave the machine only where that has no move."""
    problem = composition.problem
    able = {
        name: build.disj(bridge.qe(_replies(problem), step) for _, step in fitting(problem, name))
        for name in composition.places
    }
    if composition.machine.owner is Player.CONTROLLER:
        transitions = (
            replace(old, guard=build.neg(able[old.source])) if old.target == STUCK != old.source else old
            for old in problem.transitions
        )
        return replace(problem, transitions=tuple(transitions))

    def narrowed(location: Location) -> Location:
        fits = build.conj((location.playable, able.get(location.name, TRUE)))
        helpless = build.neg(bridge.qe(problem.inputs, fits))
        return replace(location, playable=build.disj((fits, build.conj((location.playable, helpless)))))

    return replace(problem, locations=tuple(map(narrowed, problem.locations)))


def solitaire(problem: Problem, owner: Player) -> Problem:
    """The game in which the controller makes all moves, and wins by a play that the owner loses.

    So the environment, which has no move, wins if the owner wins every play: from some initial valuation if the owner
    is the environment, and else from all. In the latter case an extra first step picks the valuation.
    """
    transitions = [
        replace(old, guard=build.conj((problem.location[old.source].playable, old.guard)))
        for old in problem.transitions
    ]
    alone = replace(
        problem,
        inputs=(),
        outputs=(*problem.inputs, *problem.outputs),
        locations=tuple(replace(location, playable=TRUE) for location in problem.locations),
        transitions=tuple(transitions),
    )
    if owner is Player.ENVIRONMENT:
        return alone
    start = f"before {max(problem.location, key=len)}"
    guard, updates = split_updates(substitute(problem.initial, {var: build.expr(var.next) for var in problem.state}))
    return replace(
        alone,
        locations=(*alone.locations, Location(start)),
        start=start,
        initial=TRUE,
        transitions=(*transitions, Transition(start, problem.start, guard, updates)),
        requirements=demand(ltl.next_step(ltl.neg(problem.objective))),
    )
