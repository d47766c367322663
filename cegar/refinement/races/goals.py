"""The controller's races: to a goal, before something that it needs runs out."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from cegar.abstraction.predecessor import Predecessor, Step
from cegar.fixpoints.subgame import Gain, Game, WonBlock, WonRing
from cegar.meter import Exhausted
from cegar.refinement.lesson import Lesson
from cegar.refinement.races.replay import Replay
from cegar.refinement.races.walk import Ground, Manner, Nearer, Walk
from games.bdd import Bdd
from games.strategy import Colour
from smtbridge import Unknown
from theories.syntax import TRUE, Formula

_WORK = 64_000_000
"""A walk may take a quarter of this, and after each that failed a quarter as much again.

Picking numbers counts as a failure, since such steps are slow and seldom repeat.
"""


class Goals:
    """Walks the controller's attractor in subgames that its ranks do not win. Valid until the next `refresh`."""

    def __init__(self, ground: Ground, side: Predecessor) -> None:
        self._ground = ground
        self._abstraction = ground.abstraction
        self._side = side
        self._walked: dict[tuple[object, ...], Gain | None] = {}
        self._faces: list[list[Formula]] = []

    def win(self, game: Game) -> Gain | None:
        """All of the subgame, by a strategy that may read any atoms; or nothing."""
        if (key := tuple(game.items())) not in self._walked:
            self._walked[key] = None
            picks = any(arc.edge.move.chosen_numbers for place in game.values() for arc in place.arcs)
            allowance = _WORK >> 2 * (picks + sum(gain is None for gain in self._walked.values()))
            with suppress(Unknown, Exhausted), self._abstraction.meter.on_top(allowance):
                self._walked[key] = self._walk(game)
        return self._walked[key]

    def lessons(self) -> Iterator[Lesson]:
        """From the first subgame that has a race and was not won: the later ones may follow from it."""
        for faces in self._faces:
            if any(atom not in self._abstraction.predicates for atom in self._abstraction.atoms.normal_atoms(*faces)):
                yield Lesson("they bound the region from which a goal is in reach", faces)
                return

    def _walk(self, game: Game) -> Gain | None:
        abstraction, true = self._abstraction, self._abstraction.manager.true
        within = {
            x: own.care & own.domain & (abstraction.safe[x] if abstraction.safe else true) for x, own in game.items()
        }
        ground = self._ground
        loops = (arc.edge for own in game.values() for arc in own.arcs if arc.edge.source == arc.edge.target)
        waits = {edge: Colour(edge.colour) for edge in loops if edge.colour % 2 == self._side.player.parity}

        def step(vertex: int, nearer: Nearer) -> Step:
            wishes = (
                (edge, target | allowed & edge.move.after(game[edge.target].domain) & nearer(edge))
                if edge.target in game and allowed != ~true
                else (edge, target)
                for edge, target, allowed in game[vertex].arcs
            )
            return self._side.unrounded(vertex, tuple(wishes))

        def unstalled(vertex: int, nearer: Nearer) -> Bdd:
            return step(vertex, lambda edge: true if edge in waits else nearer(edge)).region

        with Walk(ground, {x: (~true, own) for x, own in within.items()}, unstalled, Manner.INNER) as walk:
            walk.run()
            faces = walk.faces()
            learnt = [*faces, *(walk.bounds() if walk.closed and faces else ()), *ground.facts.about(faces)]
            if walk.closed and walk.covers_all():
                replay = Replay(ground, step, {}, within, waits)
                replay.follow(walk.history)
                if all(replay.holds(vertex, TRUE, ~true) for vertex in game):
                    return _confined(replay.gain, game)
                learnt.append(ground.facts.formula)
        self._faces.append(learnt)
        return None


def _confined(gain: Gain, game: Game) -> Gain:
    """Outside a subgame's domain its pieces are arbitrary."""

    def confined(item: WonRing | WonBlock) -> WonRing | WonBlock:
        if isinstance(item, WonBlock):
            return item._replace(items=list(map(confined, item.items)))
        return item._replace(region=item.region & game[item.vertex].domain)

    return Gain({vertex: place.domain for vertex, place in game.items()}, list(map(confined, gain.items)))
