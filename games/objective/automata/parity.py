"""Parity automata as data, and the two players between whom their colours decide."""

from __future__ import annotations

from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple

from games.graph import components
from theories.syntax import Expr, Flag, Formula, Sort, Var


class Player(Enum):
    CONTROLLER = "controller"
    ENVIRONMENT = "environment"

    @property
    def parity(self) -> int:
        """The player wins a run whose greatest recurring colour has this remainder by 2."""
        return 1 if self is Player.CONTROLLER else 0

    @property
    def opponent(self) -> Player:
        return Player.ENVIRONMENT if self is Player.CONTROLLER else Player.CONTROLLER


def proposition(index: int) -> Flag:
    """What stands for `Automaton.propositions[index]` in the automaton's guards."""
    return Flag(Var(str(index), Sort.BOOL, "?"))


class AutomatonEdge(NamedTuple):
    guard: Formula
    """Over `proposition(i)` only."""
    target: int
    colour: int


@dataclass(frozen=True)
class Automaton:
    """A max-odd parity automaton that starts in state 0 and reads one step of the arena per edge.

    A run that a player wins by its colours is one that the player wins by the objective. Letters that no play
    produces may have no edge. The first enabled edge is taken.
    """

    propositions: tuple[Formula, ...]
    """Conditions on a step and the memory before it: the leaves of the objective, as the strategy views it."""
    edges: tuple[tuple[AutomatonEdge, ...], ...]
    """By source state."""

    def meanings(self) -> dict[Var, Expr]:
        """The substitution that turns a guard into a condition on a step."""
        return {proposition(index).var: leaf for index, leaf in enumerate(self.propositions)}

    def settled(self, player: Player) -> frozenset[int]:
        """The states from which the player wins whatever happens. Under-approximates."""
        settled: set[int] = set()
        for component in components({i: [edge.target for edge in edges] for i, edges in enumerate(self.edges)}):
            inside = set(component)
            edges = [edge for state in component for edge in self.edges[state]]
            if all(e.colour % 2 == player.parity if e.target in inside else e.target in settled for e in edges):
                settled |= inside
        return frozenset(settled)
