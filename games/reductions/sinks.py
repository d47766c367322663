"""Winning and losing sinks: parts of the arena that no play leaves, and in which the objective sees no change.

Such are the locations from which no marked one can be reached, and those from which only marked ones can. Who wins is
settled on entry, so each becomes an idle loop.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import replace
from typing import NamedTuple

from games.graph import components
from games.objective import ltl
from games.problem import Problem
from games.reductions.lifting import Reduction, assignments, renumber_transitions
from games.reductions.unreachable import halted, is_idle, named_locations, successors
from games.strategy import Automaton, AutomatonEdge, Block, Choice, Colour, Node, Player, Ring, Strategy, proposition
from smtbridge import Bridge
from theories import build
from theories.syntax import FALSE, TRUE, Formula, Truth
from theories.walk import Substitution


class _Sink(NamedTuple):
    letter: tuple[Formula, ...]
    """The truth value of each leaf of the objective."""
    moves: tuple[Choice, ...]
    """A legal move of the controller for every state and input."""


def collapse_sinks(problem: Problem, bridge: Bridge) -> Reduction | None:
    sinks = _sinks(problem, bridge)
    if all(is_idle(problem, name) for name in sinks):
        return None
    reduced, original = halted(problem, sinks)

    def lift(strategy: Strategy) -> Strategy:
        entered = [node for node in strategy.nodes if node.location in sinks]
        return _Stay(problem, sinks, renumber_transitions(strategy, original, sinks)).extended(entered)

    return Reduction(reduced, lift)


def _sinks(problem: Problem, bridge: Bridge) -> dict[str, _Sink]:
    """Only locations where moving is plainly possible for both players count: the map back has to play in them."""
    sinks: dict[str, _Sink] = {}
    if not named_locations(problem):
        return sinks
    graph = {name: successors(problem, name) for name in problem.location}
    for component in components(graph):
        exits = {target for name in component for target in graph[name]}.difference(component)
        if not exits <= sinks.keys() or any(problem.location[name].playable is not TRUE for name in component):
            continue
        letter = _letter(problem, component[0])
        if (
            all(isinstance(value, Truth) for value in letter)
            and all(sinks[name].letter == letter for name in exits)
            and all(_letter(problem, name) == letter for name in component[1:])
        ):
            moves = {name: _default_moves(problem, name, bridge) for name in component}
            if all(moves.values()):
                sinks |= {name: _Sink(letter, moves[name]) for name in component}
    return sinks


def _letter(problem: Problem, location: str) -> tuple[Formula, ...]:
    return tuple(map(Substitution(problem.flags(location)), ltl.propositions(problem.objective)))


def _default_moves(problem: Problem, location: str, bridge: Bridge) -> tuple[Choice, ...]:
    """Moves with constant outputs that keep the free variables; none, if that is not always possible."""
    moves = []
    for index in problem.outgoing[location]:
        transition = problem.transitions[index]
        kept = [(var.next, build.expr(var)) for var in problem.free(index)]
        values = (*assignments(problem.outputs, {}), *kept)
        fix = Substitution(dict(values))
        updated = Substitution({var.next: fix(value) for var, value in transition.updates.items()})
        guard = updated(fix(transition.guard))
        if guard is TRUE:
            return (Choice(TRUE, index, values),)
        if guard is not FALSE:
            moves.append(Choice(guard, index, values))
    return tuple(moves) if bridge.sat(build.neg(build.disj(move.guard for move in moves))) is None else ()


class _Stay:
    """The part of a strategy for the sinks. There the automaton reads one letter for ever, so its run is a lasso."""

    def __init__(self, problem: Problem, sinks: Mapping[str, _Sink], strategy: Strategy) -> None:
        self._problem = problem
        self._sinks = sinks
        self._strategy = strategy
        self._nodes = [node._replace(invariant=TRUE) if node.location in sinks else node for node in strategy.nodes]
        self._index = {(node.location, node.automaton_state): index for index, node in enumerate(self._nodes)}

    def extended(self, entered: list[Node]) -> Strategy:
        """The strategy with rings, before all others, for every node that the winner can be led to from these."""
        items: list[Ring | Block] = []
        for letter in dict.fromkeys(self._sinks[node.location].letter for node in entered):
            starts = [node for node in entered if self._sinks[node.location].letter == letter]
            edges = self._edges(self._strategy.automaton, starts[0].location)
            places: dict[int, list[str]] = {}
            pending = [(node.location, node.automaton_state) for node in starts]
            while pending:
                location, state = pending.pop()
                if state in edges and location not in places.setdefault(state, []):
                    places[state].append(location)
                    pending += [(target, edges[state].target) for target in successors(self._problem, location)]
            items += self._lassos({state: edges[state] for state in places}, places)
        return replace(self._strategy, nodes=tuple(self._nodes), items=(*items, *self._strategy.items))

    def _edges(self, automaton: Automaton, location: str) -> dict[int, AutomatonEdge]:
        """The edge that each state takes in the location, if it has one."""
        here = Substitution(self._problem.flags(location))
        read = Substitution({proposition(i).var: here(leaf) for i, leaf in enumerate(automaton.propositions)})
        rows = ([edge for edge in row if read(edge.guard) is TRUE] for row in automaton.edges)
        return {state: row[0] for state, row in enumerate(rows) if row}

    def _lassos(self, edges: Mapping[int, AutomatonEdge], places: Mapping[int, list[str]]) -> list[Ring | Block]:
        """A block for each cycle that the winner wins, and after it the rings of the states that lead there."""
        items: list[Ring | Block] = []
        won: set[int] = set()
        for cycle in components({state: [edge.target] for state, edge in edges.items()}):
            last = max(cycle, key=lambda state: edges[state].colour)
            if edges[last].target in won:
                items += self._rings(last, places[last])
            elif edges[last].target in cycle and edges[last].colour % 2 == self._strategy.winner.parity:
                before = {edges[state].target: state for state in cycle}
                order = [last]
                while len(order) < len(cycle):
                    order.append(before[order[-1]])
                rings = tuple(ring for state in order for ring in self._rings(state, places[state]))
                items.append(Block((Colour(edges[last].colour),), rings))
            else:
                continue
            won.update(cycle)
        return items

    def _rings(self, state: int, locations: list[str]) -> list[Ring]:
        rings = []
        for location in locations:
            if (location, state) not in self._index:
                self._index[location, state] = len(self._nodes)
                self._nodes.append(Node(location, state, TRUE))
            choices = self._sinks[location].moves
            if self._strategy.winner is Player.ENVIRONMENT:
                choices = (Choice(TRUE, None, assignments(self._problem.inputs, {})),)
            rings.append(Ring(self._index[location, state], TRUE, choices))
        return rings
