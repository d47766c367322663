"""Synthesis with Spot, in this process.

Translating the whole formula would stall on its transition relation. So only the objective is translated. Its product
with the states that plays reach is a game, which Spot turns into a parity game (Casares et al., 2022) and solves.
"""

from __future__ import annotations

from collections.abc import Hashable
from functools import cache, cached_property
from typing import Any, NamedTuple

import spot

from cegar.engines.ltl.objective import Objective, automaton
from cegar.engines.ltl.specification import Branch, Machine, Node, Phase, Specification
from cegar.engines.ltl.unfolding import Offer, Option, Outcome, Unfolding
from cegar.engines.protocol import GiveUp
from cegar.meter import Meter
from games.bdd import Bdd
from games.ltl import Ltl

_START, _WON, _LOST = range(3)


class _Vertex(NamedTuple):
    phase: Phase | None
    """Who moves, and in which phase. None for the start and the two sinks."""
    content: Any
    """A state, an offer or an option."""
    automaton_state: int


class _Game:
    """Each edge has a *move*: the state, offer, option or outcome that it stands for."""

    def __init__(self, unfolding: Unfolding, objective: Objective, meter: Meter) -> None:
        self.vertices = [_Vertex(None, number, 0) for number in (_START, _WON, _LOST)]
        self.moves: list[list[Hashable]] = []
        self._unfolding = unfolding
        self._objective = objective
        self._numbers: dict[_Vertex, int] = {}
        self._steps: dict[tuple[Outcome, int], tuple[int, int]] = {}
        self._read = cache(objective.step)
        self._verdict = cache(objective.verdict)
        self._sinks = 2 * len(unfolding.specification.fairness)
        """The marks are those of the ranks, then one for each sink, then the objective's."""
        self.graph = spot.make_twa_graph()
        self.graph.new_states(len(self.vertices))
        marks: dict[int, Any] = {}
        true = spot.buddy.bddtrue
        for source, vertex in enumerate(self.vertices):
            edges = self._edges(vertex)
            self.moves.append([move for move, _, _ in edges])
            for _, target, mask in edges:
                if mask not in marks:
                    marks[mask] = spot.mark_t([k for k in range(mask.bit_length()) if mask >> k & 1])
                self.graph.new_edge(source, target, true, marks[mask])
            meter.spend(10 + 12 * len(edges))
        self._accept()

    def _accept(self) -> None:
        """The protagonist wins in its sink, by the objective, or by a rank that falls for ever and stops rising."""
        marks, objective = self._objective.acceptance(self._sinks + 2)
        unfair = "".join(f" | (Inf({k}) & Fin({k + 1}))" for k in range(0, self._sinks, 2))
        condition = f"Inf({self._sinks}) | (Fin({self._sinks + 1}) & ({objective})){unfair}"
        self.graph.set_acceptance(self._sinks + 2 + marks, spot.acc_code(condition))

    def _number(self, vertex: _Vertex) -> int:
        if vertex not in self._numbers:
            self._numbers[vertex] = self.graph.new_state()
            self.vertices.append(vertex)
        return self._numbers[vertex]

    def _step(self, outcome: Outcome, automaton_state: int) -> tuple[int, int]:
        if (outcome, automaton_state) not in self._steps:
            target, marks = self._read(automaton_state, outcome.letters)
            vertex = self._enter(outcome.state, target)
            self._steps[outcome, automaton_state] = vertex, outcome.events | marks << self._sinks + 2
        return self._steps[outcome, automaton_state]

    def _enter(self, state: int, automaton_state: int) -> int:
        verdict = self._verdict(automaton_state)
        if verdict is None:
            return self._number(_Vertex(Phase.OBSERVED, state, automaton_state))
        return _WON if verdict else _LOST

    def _edges(self, vertex: _Vertex) -> list[tuple[Hashable, int, int]]:
        phase, content, at = vertex
        edges: list[tuple[Hashable, int, int]]
        if phase is Phase.OBSERVED:
            edges = [(x, self._number(_Vertex(Phase.CHOSEN, x, at)), 0) for x in self._unfolding.hardest(content)]
        elif phase is Phase.CHOSEN:
            edges = [
                (x, *self._step(min(x), at)) if len(x) == 1 else (x, self._number(_Vertex(Phase.REPLIED, x, at)), 0)
                for x in content
            ]
        elif phase is Phase.REPLIED:
            edges = [(outcome, *self._step(outcome, at)) for outcome in content]
        elif content == _START:
            edges = [(state, self._enter(state, self._objective.start), 0) for state in self._unfolding.starts()]
        else:
            return [(None, content, 1 << self._sinks + (content == _LOST))]
        return edges or [(None, _LOST if phase is Phase.CHOSEN else _WON, 0)]


class Solution:
    def __init__(self, unfolding: Unfolding, objective: Objective, meter: Meter) -> None:
        self._propositions = unfolding.specification.propositions
        self._manager = self._propositions.manager
        self._unfolding = unfolding
        self._game = game = _Game(self._unfolding, objective, meter)
        self._parity = spot.acd_transform(game.graph, True)
        self._origin = list(self._parity.get_original_states())
        meter.spend(self._parity.num_edges())
        spot.change_parity_here(self._parity, spot.parity_kind_max, spot.parity_style_odd)
        spot.set_state_players(self._parity, [game.vertices[v].phase is Phase.CHOSEN for v in self._origin])
        self.realisable = bool(spot.solve_parity_game(self._parity))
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
        if self._origin[state] in (_WON, _LOST):
            return None
        if state not in self._numbers:
            self._numbers[state] = len(self._pending)
            self._pending.append(state)
        return self._numbers[state]

    @cached_property
    def machine(self) -> Machine:
        """The winner's."""
        start = self._parity.get_init_state_number()
        entered = self._successors(start).values() if self.realisable else [self._best(start)[1]]
        starts = [node for node in map(self._node, entered) if node is not None]
        nodes = []
        for state in self._pending:
            _, content, automaton_state = self._game.vertices[self._origin[state]]
            expand = self._protagonist if self.realisable else self._antagonist
            nodes.append(Node(self._unfolding.values(content), automaton_state, expand(state, content)))
        return Machine(starts, nodes)

    def _protagonist(self, state: int, content: int) -> list[Branch]:
        unfolding, manager = self._unfolding, self._manager
        picks = [(offer, *self._best(end)) for offer, end in self._successors(state).items() if offer is not None]
        names = self._propositions.of(Phase.CHOSEN)

        def answer(observed: Bdd) -> tuple[Bdd, tuple[tuple[Bdd, int | None], ...]] | None:
            if observed == manager.false:
                return None
            offer = unfolding.offer(observed)
            option, end = next((option, end) for hard, option, end in picks if hard <= offer)
            fitting = unfolding.partition(
                observed, Phase.CHOSEN, lambda x: True if x != manager.true and unfolding.option(x) == option else None
            )
            chosen = self._propositions.cube(self._propositions.pick(fitting[True], names))
            ends = {min(option): end} if len(option) == 1 else self._successors(end)
            replies = unfolding.partition(
                manager.restrict(observed, chosen),
                Phase.REPLIED,
                lambda x: None if x == manager.false else ends[unfolding.outcome(x)],
            )
            return chosen, tuple((replied, self._node(target)) for target, replied in replies.items())

        answers = unfolding.partition(unfolding.steps(content), Phase.OBSERVED, answer)
        return [Branch(seen, chosen, *reply) for (chosen, replies), seen in answers.items() for reply in replies]

    def _antagonist(self, state: int, content: int) -> list[Branch]:
        unfolding, manager, steps = self._unfolding, self._manager, self._unfolding.steps(content)
        offer: Offer
        offer, middle = self._best(state)
        shown = next(
            x for x in unfolding.ends(steps, Phase.OBSERVED) if x != manager.false and unfolding.offer(x) == offer
        )
        observed = unfolding.partition(steps, Phase.OBSERVED, lambda x: True if x == shown else None)[True]
        ends: dict[Option, int] = self._successors(middle)
        branches = []
        for node, chosen in unfolding.partition(
            shown, Phase.CHOSEN, lambda x: None if x == manager.true else x
        ).items():
            option = unfolding.option(node)
            outcome, end = (min(option), ends[option]) if len(option) == 1 else self._best(ends[option])
            replies = unfolding.partition(
                node, Phase.REPLIED, lambda x: None if x == manager.false else unfolding.outcome(x)
            )
            branches.append(Branch(observed, chosen, replies[outcome], self._node(end)))
        return branches or [Branch(observed, manager.false, manager.false, None)]


class Spot:
    """It keeps the objectives' automata, and the work of a call that ran out of budget."""

    def __init__(self, meter: Meter) -> None:
        self._meter = meter
        self._objectives: dict[Ltl, Objective] = {}
        self._unfolding: Unfolding | None = None

    def __call__(self, specification: Specification, budget: int) -> Solution:
        """The meter keeps to the budget."""
        if self._unfolding is None or self._unfolding.specification != specification:
            self._unfolding = Unfolding(specification, self._meter)
        try:
            if specification.objective not in self._objectives:
                self._objectives[specification.objective] = automaton(specification.objective, specification.leaves)
            return Solution(self._unfolding, self._objectives[specification.objective], self._meter)
        except RuntimeError as error:
            raise GiveUp(f"Spot failed: {' '.join(str(error).split())}") from error
