"""One side of the symbolic engine: what its player has won so far, and whether that decides the problem."""

from __future__ import annotations

from collections.abc import Callable, Mapping

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.predecessor import Predecessor
from cegar.engines.symbolic.extraction import Extraction
from cegar.fixpoints.rabin import Rabin
from cegar.fixpoints.ranks import Ranks
from cegar.fixpoints.subgame import Arc, Gain, Game, Place
from games.bdd import Bdd
from games.strategy import Player, Strategy
from smtbridge import Bridge
from theories import build
from theories.syntax import Sort, Value, Var


class Side:
    def __init__(self, abstraction: Abstraction, predecessor: Predecessor, ranks: Ranks, bridge: Bridge) -> None:
        self.player = predecessor.player
        self.predecessor = predecessor
        settled = (index for index, vertex in enumerate(abstraction.vertices) if vertex.settled is self.player)
        self.won = Gain(dict.fromkeys(settled, abstraction.manager.true))
        """Really won, and so kept from round to round."""
        self._abstraction = abstraction
        self._bridge = bridge
        self._solver = Rabin(abstraction, predecessor, ranks)
        self._models: dict[Bdd, dict[Var, Value] | None] = {}
        self._start: dict[Var, Value] | None = None

    @property
    def cut_short(self) -> bool:
        return self._solver.cut_short

    def resort_to(self, exact: Callable[[Game], Gain | None]) -> None:
        self._solver.exact = exact

    def forget(self) -> None:
        self.predecessor.forget()
        self._solver.subgames.forget()

    def _game(self, lost: Mapping[int, Bdd]) -> Game:
        abstraction, manager = self._abstraction, self._abstraction.manager
        # The controller never takes an edge that loses outright or cannot be taken, nor need the environment fear one.
        hopeless = {
            index
            for index, vertex in enumerate(abstraction.vertices)
            if vertex.settled is Player.ENVIRONMENT or abstraction.care[index] == manager.false
        }
        return {
            index: Place(
                abstraction.care[index],
                ~lost.get(index, manager.false),
                tuple(
                    Arc(edge, manager.false, manager.true)
                    for edge in vertex.edges
                    if edge.target not in hopeless and not (edge.fictitious and self.player is Player.CONTROLLER)
                ),
            )
            for index, vertex in enumerate(abstraction.vertices)
            if vertex.settled is None and abstraction.care[index] != manager.false
        }

    def solve(self, depth: int, lost: Mapping[int, Bdd]) -> None:
        self._solver.solve(self._game(lost), depth, self.won, self.has_won)

    def is_safe(self, lost: Mapping[int, Bdd]) -> bool:
        """Whether the player can keep every play out of the regions. If not, no rank can help it."""
        manager, game = self._abstraction.manager, self._game(lost)
        settled = {vertex: region for vertex, region in self.won.regions.items() if vertex not in game}
        safe = settled | {vertex: place.domain for vertex, place in game.items()}

        def stay(vertex: int) -> bool:
            care = game[vertex].care
            region = self._solver.subgames.step(vertex, game[vertex].arcs, safe).region
            region |= self.won.regions.get(vertex, manager.false)
            if safe[vertex] & ~region & care == manager.false:
                return False
            safe[vertex] = self._abstraction.atoms.within(safe[vertex] & region, care)
            return True

        self._solver.subgames.saturate(game, list(game), stay)
        return self._witness(~safe.get(0, manager.false)) is None

    def _witness(self, region: Bdd) -> dict[Var, Value] | None:
        """An initial state in the region."""
        abstraction = self._abstraction
        if (witnesses := abstraction.initial & abstraction.care[0] & region) == abstraction.manager.false:
            return None
        if witnesses not in self._models:
            formula = build.conj((abstraction.problem.initial, abstraction.atoms.decode(witnesses)))
            self._models[witnesses] = self._bridge.sat(formula)
        return self._models[witnesses]

    def has_won(self, *, thoroughly: bool = False) -> bool:
        """Whether the controller has won all initial states, or the environment a real one.

        Unless thorough, it may miss a win that only a solver can see.
        """
        abstraction, manager = self._abstraction, self._abstraction.manager
        won, controller = self.won.regions.get(0, manager.false), self.player is Player.CONTROLLER
        if controller and not thoroughly:
            return abstraction.initial & abstraction.care[0] & ~won == manager.false
        if (model := self._witness(~won if controller else won)) is not None and not controller:
            self._start = {x: model.get(x, False if x.sort is Sort.BOOL else 0) for x in abstraction.problem.state}
        return (model is None) == controller

    def strategy(self) -> Strategy:
        """Once `has_won`."""
        return Extraction(self._abstraction, self.predecessor).strategy(self.won.items, self._start)
