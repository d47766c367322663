"""The product of a specification's states and its objective's automaton, as a game graph of Spot's."""

from __future__ import annotations

from collections.abc import Hashable
from functools import cache
from typing import Any, NamedTuple

import spot

from cegar.engines.ltl.specification import Phase
from cegar.engines.ltl.synthesisers.objective import Objective
from cegar.engines.ltl.synthesisers.unfolding import Outcome, Unfolding
from cegar.meter import Meter

START, WON, LOST = range(3)


class Vertex(NamedTuple):
    phase: Phase | None
    """Who moves, and in which phase. None for the start and the two sinks."""
    content: Any
    """A state, an offer or an option."""
    automaton_state: int


class Game:
    """Each edge has a *move*: the state, offer, option or outcome that it stands for."""

    def __init__(self, unfolding: Unfolding, objective: Objective, meter: Meter) -> None:
        self.vertices = [Vertex(None, number, 0) for number in (START, WON, LOST)]
        self.moves: list[list[Hashable]] = []
        self.unfolding = unfolding
        self._objective = objective
        self._numbers: dict[Vertex, int] = {}
        self._steps: dict[tuple[Outcome, int], tuple[int, int]] = {}
        self._read = cache(objective.step)
        self._verdict = cache(objective.verdict)
        self._sinks = 2 * len(unfolding.specification.fairness)
        """The marks are those of the ranks, then one for each sink, then the objective's."""
        self.graph = spot.make_twa_graph()
        self.graph.new_states(len(self.vertices))
        self._meter = meter
        self._marks: dict[int, Any] = {}

    def complete(self) -> None:
        """Add the edges of all vertices that plays reach. If the meter stops it, it can be called again."""
        marks, true = self._marks, spot.buddy.bddtrue
        while (source := len(self.moves)) < len(self.vertices):
            edges = self._edges(self.vertices[source])
            self.moves.append([move for move, _, _ in edges])
            for _, target, mask in edges:
                if mask not in marks:
                    marks[mask] = spot.mark_t([k for k in range(mask.bit_length()) if mask >> k & 1])
                self.graph.new_edge(source, target, true, marks[mask])
            self._meter.spend(10 + 8 * len(edges))
        self._accept()

    def _accept(self) -> None:
        """The protagonist wins in its sink, by the objective, or by a rank that falls for ever and stops rising."""
        marks, objective = self._objective.acceptance(self._sinks + 2)
        unfair = "".join(f" | (Inf({k}) & Fin({k + 1}))" for k in range(0, self._sinks, 2))
        condition = f"Inf({self._sinks}) | (Fin({self._sinks + 1}) & ({objective})){unfair}"
        self.graph.set_acceptance(self._sinks + 2 + marks, spot.acc_code(condition))

    def _number(self, vertex: Vertex) -> int:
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
            return self._number(Vertex(Phase.OBSERVED, state, automaton_state))
        return WON if verdict else LOST

    def _edges(self, vertex: Vertex) -> list[tuple[Hashable, int, int]]:
        phase, content, at = vertex
        edges: list[tuple[Hashable, int, int]]
        if phase is Phase.OBSERVED:
            edges = [(x, self._number(Vertex(Phase.CHOSEN, x, at)), 0) for x in self.unfolding.hardest(content)]
        elif phase is Phase.CHOSEN:
            edges = [
                (x, *self._step(min(x), at)) if len(x) == 1 else (x, self._number(Vertex(Phase.REPLIED, x, at)), 0)
                for x in content
            ]
            edges = [edge for edge in edges if edge[1] == WON][:1] or edges
        elif phase is Phase.REPLIED:
            edges = [(outcome, *self._step(outcome, at)) for outcome in content]
        elif content == START:
            edges = [(state, self._enter(state, self._objective.start), 0) for state in self.unfolding.starts()]
        else:
            return [(None, content, 1 << self._sinks + (content == LOST))]
        return edges or [(None, LOST if phase is Phase.CHOSEN else WON, 0)]
