"""The environment's races: to break a safety guarantee, before the controller can get clear."""

from __future__ import annotations

from collections.abc import Iterator

from cegar.abstraction.predecessor import Step
from cegar.refinement.lesson import Lesson
from cegar.refinement.races.replay import Replay
from cegar.refinement.races.walk import SECONDS, Ground, Manner, Nearer, Walk
from cegar.refinement.stalemate import Stalemate
from games.bdd import Bdd
from games.strategy import Player
from theories import build
from theories.walk import variables


def to_a_loss(stalemate: Stalemate) -> Iterator[Lesson]:
    """The region in which the controller can stay safe, and its bounds.

    It gives ground generously at first. While that loses the start or has no end, it tries again with less.
    """
    losses = _Losses(stalemate)
    for manner in Manner:
        with Walk(losses.ground, losses.places, losses.forced, manner) as walk:
            walk.run(losses.at_start, losses.leaders() if manner is Manner.COARSE else {})
            if walk.closed and manner is not Manner.INNER:
                stalemate.assure()
                bounds, racing = walk.bounds(), set(variables(*walk.faces()))
                if not racing and not stalemate.exposed:  # Then they are mere hints, and new terms are dear.
                    bounds = [bound for bound in bounds if len(variables(bound)) == 1]
                plain = [bound for bound in bounds if racing.isdisjoint(variables(bound))]
                yield Lesson("they bound the region that is safe", [*plain, *stalemate.facts.about(bounds)])
                yield Lesson("they are the faces of the safe region", bounds, safe=losses.safe(walk) if racing else ())
                return
        if manner is Manner.INNER or not (walk.generous if walk.arrived else walk.coarsened):
            if walk.arrived:
                losses.refute(walk)
            yield Lesson("they say who wins a race", [*(swept := walk.lasting_bounds()), *stalemate.facts.about(swept)])
            return


class _Losses:
    """The game in which the controller has only to avoid what it is known to lose, and to keep the facts true."""

    def __init__(self, stalemate: Stalemate) -> None:
        self._stalemate = stalemate
        self._abstraction = abstraction = stalemate.abstraction
        self.ground = Ground(abstraction, stalemate.bridge, stalemate.facts)
        false, lost = abstraction.manager.false, stalemate.won[Player.ENVIRONMENT]
        self._lost = [lost.get(index, false) for index in range(len(abstraction.vertices))]
        entered = {edge.target for vertex in abstraction.vertices for edge in vertex.edges}
        untrue = ~abstraction.atoms.encode(stalemate.facts.formula)
        self.places = {
            index: (self._lost[index] | untrue, care)
            for index, care in enumerate(abstraction.care)
            if index in entered and not abstraction.vertices[index].settled and care & ~self._lost[index] != false
        }

    def leaders(self) -> dict[int, int]:
        """Vertices that have lost the same so far mostly differ in the goal that they wait for, and stay alike."""
        vertices, false, found = self._abstraction.vertices, self._abstraction.manager.false, {}
        for index, (lost, care) in self.places.items():
            for other, (its, also) in self.places.items():
                near = other < index and other not in found and vertices[other].location == vertices[index].location
                if near and care & also != false and ~lost.equiv(its) & care & also == false:
                    found[index] = other
                    break
        return found

    def forced(self, vertex: int, nearer: Nearer) -> Bdd:
        edges = [edge for edge in self._abstraction.vertices[vertex].edges if not edge.fictitious]
        wishes = ((x, ~(nearer(x) if x.target in self.places else x.move.after(self._lost[x.target]))) for x in edges)
        return ~self._stalemate.sides[Player.CONTROLLER].unrounded(vertex, tuple(wishes)).region

    def at_start(self, nearer: Nearer) -> bool:
        return self._starts_in(self.forced(0, nearer) | (self.places[0][0] if 0 in self.places else self._lost[0]))

    def _starts_in(self, region: Bdd) -> bool:
        abstraction = self._abstraction
        starts = abstraction.atoms.decode(abstraction.initial & abstraction.care[0] & region)
        return (
            self._stalemate.bridge.limited(SECONDS).sat(build.conj((abstraction.problem.initial, starts))) is not None
        )

    def refute(self, walk: Walk) -> None:
        """Hand the environment the walk, if that really gets to the start."""
        abstraction, side = self._abstraction, self._stalemate.sides[Player.ENVIRONMENT]

        def step(vertex: int, nearer: Nearer) -> Step:
            return side.unrounded(vertex, tuple((edge, nearer(edge)) for edge in abstraction.vertices[vertex].edges))

        replay = Replay(self.ground, step, dict(enumerate(self._lost)), dict(enumerate(abstraction.care)), {})
        replay.follow(walk.history)
        replay.widen(0)
        if self._starts_in(replay.gain.regions[0]):
            self._stalemate.concede(replay.gain)

    def safe(self, walk: Walk) -> list[Bdd]:
        safe = [~(walk.region(index) if index in self.places else lost) for index, lost in enumerate(self._lost)]
        return safe if 0 in self.places else [self._abstraction.initial, *safe[1:]]
