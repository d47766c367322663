"""The controller's races: to a goal, before something that it needs runs out."""

from __future__ import annotations

from collections.abc import Iterator

from cegar.fixpoints.subgame import Game
from cegar.refinement.lesson import Lesson
from cegar.refinement.races.walk import Manner, Nearer, Walk
from cegar.refinement.stalemate import Stalemate
from games.bdd import Bdd
from games.strategy import Player
from theories.syntax import Formula


def to_a_goal(stalemate: Stalemate) -> Iterator[Lesson]:
    """Only the first impasse with a race counts: the later ones may follow from it."""
    abstraction, impasses = stalemate.abstraction, stalemate.impasses
    while impasses:
        faces = abstraction.atoms.normal_atoms(*_faces(stalemate, impasses[0]))
        del impasses[0]
        if any(face not in abstraction.predicates for face in faces):
            yield Lesson("they bound the region from which a goal is in reach", faces)
            return


def _faces(stalemate: Stalemate, game: Game) -> list[Formula]:
    """Those on the controller's way to the subgame's targets if it is never stalled, and then all where that ends."""
    abstraction, side = stalemate.abstraction, stalemate.sides[Player.CONTROLLER]
    true, safe = abstraction.manager.true, abstraction.safe

    def forced(vertex: int, nearer: Nearer) -> Bdd:
        wishes = []
        for edge, target, allowed in game[vertex].arcs:
            if edge.target in game:
                stalled = edge.colour % 2 == Player.CONTROLLER.parity
                target |= allowed & edge.move.after(game[edge.target].domain) & (true if stalled else nearer(edge))
            wishes.append((edge, target))
        return side.exactly(vertex, tuple(wishes))

    places = {index: (~true, x.care & x.domain & (safe[index] if safe else true)) for index, x in game.items()}
    with Walk(stalemate, places, forced, Manner.INNER) as walk:
        walk.run()
        faces = walk.faces()
        return [*faces, *(walk.bounds() if walk.closed and faces else ()), *stalemate.facts.about(faces)]
