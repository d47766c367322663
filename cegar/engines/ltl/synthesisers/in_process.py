"""Synthesis with Spot, in this process.

Translating the whole formula would stall on its transition relation. So only the objective is translated. Its product
with the states that plays reach is a game, which Spot turns into a parity game (Casares et al., 2022) and solves.
"""

from __future__ import annotations

from functools import cached_property
from typing import Any

import spot

from cegar.engines.ltl.specification import Branch, FiniteStrategy, Node, Phase, Specification
from cegar.engines.ltl.synthesisers.game import LOST, WON, Game
from cegar.engines.ltl.synthesisers.objective import Objective, automaton
from cegar.engines.ltl.synthesisers.unfolding import Unfolding
from cegar.engines.protocol import GiveUp
from cegar.meter import Meter
from games.bdd import Bdd
from games.objective.ltl import Ltl


class Solution:
    def __init__(self, game: Game) -> None:
        self._game = game
        self._unfolding = game.unfolding
        self._propositions = game.unfolding.specification.propositions
        self._manager = self._propositions.manager
        game.complete()
        self._parity = spot.acd_transform(game.graph, True)
        self._origin = list(self._parity.get_original_states())
        spot.change_parity_here(self._parity, spot.parity_kind_max, spot.parity_style_odd)
        spot.set_state_players(self._parity, [game.vertices[v].phase is Phase.CHOSEN for v in self._origin])
        self.realizable = bool(spot.solve_parity_game(self._parity))
        self._strategy = spot.get_strategy(self._parity)
        self._numbers: dict[int, int] = {}
        self._pending: list[int] = []

    def _successors(self, state: int) -> dict[Any, int]:
        """By move. The parity game keeps the order of each vertex's edges."""
        targets = (edge.dst for edge in self._parity.out(state))
        return dict(zip(self._game.moves[self._origin[state]], targets, strict=True))

    def _best(self, state: int) -> tuple[Any, int]:
        """The winning move, and where it leads."""
        target = self._parity.edge_storage(self._strategy[state]).dst
        edges = zip(self._game.moves[self._origin[state]], self._parity.out(state), strict=True)
        return next(move for move, x in edges if self._parity.edge_number(x) == self._strategy[state]), target

    def _node(self, state: int) -> int | None:
        if self._origin[state] in (WON, LOST):
            return None
        if state not in self._numbers:
            self._numbers[state] = len(self._pending)
            self._pending.append(state)
        return self._numbers[state]

    @cached_property
    def machine(self) -> FiniteStrategy:
        """The winner's."""
        start = self._parity.get_init_state_number()
        entered = self._successors(start).values() if self.realizable else [self._best(start)[1]]
        starts = [node for node in map(self._node, entered) if node is not None]
        nodes = []
        for state in self._pending:
            _, content, automaton_state = self._game.vertices[self._origin[state]]
            expand = self._protagonist if self.realizable else self._antagonist
            nodes.append(Node(self._unfolding.values(content), automaton_state, expand(state, content)))
        return FiniteStrategy(starts, nodes)

    def _protagonist(self, state: int, content: int) -> list[Branch]:
        unfolding, manager = self._unfolding, self._manager
        picks = [(offer, *self._best(end)) for offer, end in self._successors(state).items() if offer is not None]
        names = self._propositions.of(Phase.CHOSEN)

        def answer(observed: Bdd) -> tuple[Bdd, tuple[tuple[int, Bdd], ...]]:
            offer = unfolding.offer(observed)
            option, end = next((option, end) for hard, option, end in picks if hard <= offer)
            fitting = unfolding.partition(observed, Phase.CHOSEN, lambda x: unfolding.option(x) == option)[True]
            chosen = self._propositions.cube(self._propositions.pick(fitting, names))
            ends = {min(option): end} if len(option) == 1 else self._successors(end)
            after = manager.restrict(observed, chosen)
            return chosen, tuple(
                unfolding.partition(after, Phase.REPLIED, lambda x: ends[unfolding.outcome(x)]).items()
            )

        return [
            Branch(observed, chosen, replied, self._node(target))
            for (chosen, replies), observed in unfolding.partition(
                unfolding.steps(content), Phase.OBSERVED, answer
            ).items()
            for target, replied in replies
        ]

    def _antagonist(self, state: int, content: int) -> list[Branch]:
        unfolding, false, steps = self._unfolding, self._manager.false, self._unfolding.steps(content)
        offer, middle = self._best(state)
        shown = next(end for end in unfolding.ends(steps, Phase.OBSERVED) if unfolding.offer(end) == offer)
        observed = unfolding.partition(steps, Phase.OBSERVED, lambda end: end == shown)[True]
        ends, branches = self._successors(middle), []
        for node, chosen in unfolding.classes(shown, Phase.CHOSEN).items():
            option = unfolding.option(node)
            outcome, end = (min(option), ends[option]) if len(option) == 1 else self._best(ends[option])
            replied = unfolding.partition(node, Phase.REPLIED, unfolding.outcome)[outcome]
            branches.append(Branch(observed, chosen, replied, self._node(end)))
        return branches or [Branch(observed, false, false, None)]


class Spot:
    """It keeps the objectives' automata, and the work of a call that ran out of budget."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._objectives: dict[Ltl, Objective] = {}
        self._game: Game | None = None

    def __call__(self, specification: Specification, budget: int) -> Solution:
        """The meter keeps to the budget."""
        objective = specification.objective
        try:
            if objective not in self._objectives:
                self._objectives[objective] = automaton(objective, specification.leaves)
            if self._game is None or self._game.unfolding.specification != specification:
                self._game = Game(Unfolding(specification, self._meter), self._objectives[objective], self._meter)
            return Solution(self._game)
        except RuntimeError as error:
            raise GiveUp(f"Spot failed: {' '.join(str(error).split())}") from error
