"""The abstract opponent of a player who has not won: it makes the other side's moves, and guesses the predicates.

Its strategy is kept permissive. It may take any step that stays undecided and gives the player no way into what the
player has won; `cycles` narrows that down to where it also wins by colours and is fair to the ranks.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from functools import cached_property, partial
from typing import NamedTuple, TypeAlias

from cegar.abstraction.product import Edge
from cegar.fixpoints.ranks import Ranks
from cegar.refinement.counterexamples.plays import AbstractStrategy, Arc
from cegar.refinement.stalemate import Stalemate
from games.bdd import Bdd
from games.graph import components
from games.strategy import Player
from theories import build
from theories.syntax import Flag, Formula

Steps: TypeAlias = dict[Edge, Bdd]
Goal: TypeAlias = Callable[[Edge], Bdd]
"""A set of steps, edge by edge."""


class Cycles(NamedTuple):
    """Strongly connected steps, whose greatest colour is the opponent's."""

    steps: Steps
    colour: int


class Opponent:
    def __init__(self, stalemate: Stalemate, player: Player, pairs: Ranks) -> None:
        self.stalemate = stalemate
        self.player = player
        self.pairs = pairs
        self._abstraction = abstraction = stalemate.abstraction
        self._manager = manager = abstraction.manager
        self._possible: dict[tuple[int, Bdd], bool] = {}
        self._open = [vertex for vertex, focus in enumerate(stalemate.focus) if focus != manager.false]
        self.inputs = {vertex: self._inputs(vertex) for vertex in self._open}
        """By vertex: the inputs that the strategy allows."""
        self._undecided = undecided = {
            vertex: ~manager.disj(won.get(vertex, manager.false) for won in stalemate.won.values())
            for vertex in self._open
        }
        self.steps = self._live(
            {
                edge: edge.guard & self.inputs[vertex] & edge.move.after(undecided[edge.target])
                for vertex in self._open
                for edge in abstraction.vertices[vertex].edges
                if edge.target in undecided
            }
        )

    def _inputs(self, vertex: int) -> Bdd:
        playable = self._abstraction.vertices[vertex].playable
        if self.player is Player.ENVIRONMENT:
            return playable
        answers = self.stalemate.frontier(self.player, vertex).options
        return playable & ~self._manager.disj(option.enabled for option in answers)

    def possible(self, edge: Edge, steps: Bdd) -> bool:
        """Over-approximate whether one of the steps starts in an undecided cell."""
        if steps == self._manager.false:
            return False
        if (key := (edge.source, steps)) not in self._possible:
            self._abstraction.meter.spend(15 + steps.dag_size)
            ordered = self._abstraction.lemmas.ordered(steps, self._abstraction.scopes[edge.source])
            self._possible[key] = ordered & self.stalemate.focus[edge.source] != self._manager.false
        return self._possible[key]

    def meeting(self, steps: Steps, goal: Goal) -> Iterator[Edge]:
        return (edge for edge, own in steps.items() if self.possible(edge, own & goal(edge)))

    def _live(self, steps: Steps) -> Steps:
        return {edge: own for edge, own in steps.items() if self.possible(edge, own)}

    @cached_property
    def cycles(self) -> list[Cycles]:
        """Where the opponent may hope to stay for ever and win, by the usual search for fair components."""
        return self._cycles(self.steps)

    def narrowed(self, cycles: Cycles, avoided: Goal) -> list[Cycles]:
        """The cycles of the same colour that are left without some steps."""
        met = {edge: cycles.steps[edge] & ~avoided(edge) for edge in self.meeting(cycles.steps, avoided)}
        if not met:
            return [cycles]
        steps = {edge: own for edge, own in cycles.steps.items() if edge not in met} | self._live(met)
        return self._cycles(steps, cycles.colour)

    def _cycles(self, steps: Steps, least: int = -1) -> list[Cycles]:
        found: list[Cycles] = []
        pending = _connected(steps)
        while pending:
            steps = pending.pop()
            if (colour := max(edge.colour for edge in steps)) < least:
                continue
            if (fair := self._fair(steps)) != steps:
                pending += _connected(fair)
                continue
            if colour % 2 != self.player.parity:
                found.append(Cycles(steps, colour))
            pending += _connected({edge: own for edge, own in steps.items() if edge.colour < colour})
        return found

    def _fair(self, steps: Steps) -> Steps:
        """Without the falls of ranks that cannot rise."""
        for rank in self.stalemate.offer.offered:
            falling = list(self.meeting(steps, partial(self.pairs.good, rank)))
            if falling and not any(self.meeting(steps, partial(self.pairs.bad, rank))):
                steps = self._live(steps | {edge: steps[edge] & ~self.pairs.good(rank, edge) for edge in falling})
        return steps

    @property
    def threatened(self) -> bool:
        """Whether any step from an undecided vertex may lead into what the player has won."""
        return any(self.stalemate.frontier(self.player, v).blunt != self._manager.false for v in self._open)

    def machine(self) -> AbstractStrategy:
        """The strategy, with its guess that the player never gets to force a step into what it has won."""
        abstraction, stalemate, side = self._abstraction, self.stalemate, self.stalemate.sides[self.player]
        node = {vertex: index for index, vertex in enumerate(self._open)}
        return AbstractStrategy(
            build.conj((abstraction.problem.initial, abstraction.atoms.decode(self._undecided[0]))),
            [abstraction.vertices[vertex].location for vertex in self._open],
            [
                self._formula(~side.sharpest(vertex, stalemate.frontier(self.player, vertex)), vertex)
                for vertex in self._open
            ],
            [Arc(node[edge.source], node[edge.target], self._relation(edge)) for edge in self.steps],
        )

    def _formula(self, body: Bdd, vertex: int) -> Formula:
        body = self._manager.restrict(body, self.stalemate.focus[vertex])
        body = self._manager.restrict(body, self._abstraction.lemmas.order(self._manager.support(body)))
        self._abstraction.meter.spend(50 * body.dag_size)
        return self._abstraction.atoms.decode(body)

    def _relation(self, edge: Edge) -> Formula:
        decode = self._abstraction.atoms.decode
        parts = [self._formula(self.steps[edge], edge.source)]
        parts += [build.iff(Flag(var), decode(value)) for var, value in edge.move.flags.items()]
        for var, cases in edge.move.numbers.items():
            parts.append(build.disj(build.conj((decode(when), build.eq(build.term(var), x))) for when, x in cases))
        return build.conj(parts)


def _connected(steps: Steps) -> list[Steps]:
    successors: dict[int, list[int]] = {}
    for edge in steps:
        successors.setdefault(edge.source, []).append(edge.target)
    component = {vertex: index for index, part in enumerate(components(successors)) for vertex in part}
    inside: dict[int, Steps] = {}
    for edge, own in steps.items():
        if component[edge.source] == component.get(edge.target):
            inside.setdefault(component[edge.source], {})[edge] = own
    return list(inside.values())
