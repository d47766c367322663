"""A winning strategy of either player, together with the argument that it wins.

The strategy runs a parity automaton beside the arena. A *node* is a location with a state of that automaton. Rings
and blocks form a tree whose rings, read left to right, are in order of distance from winning. A state of a node
belongs to the node's first ring whose region holds it, and the winner plays that ring's first choice whose guard holds.

The strategy wins if every step from a ring inside the blocks B1 (outermost) to Bk satisfies `ok(1)`, where

    ok(i)     = lands before Bi, or is not bad for Bi and (is good for Bi and lands no later than Bi, or ok(i + 1))
    ok(k + 1) = lands before the ring

A step *lands before* a place in the tree if its end state is in the region of the last ring of its end node before
that place. So a node's regions should grow: each includes the one before it.
"""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias

from games.objective.automata.parity import Automaton, AutomatonEdge, Player, proposition
from games.objective.memory import BROKEN, Memory, Obligation, View
from theories.protocol import Rank
from theories.syntax import Expr, Formula, Value, Var

__all__ = [
    "BROKEN",
    "Automaton",
    "AutomatonEdge",
    "Block",
    "Choice",
    "Colour",
    "Measure",
    "Memory",
    "Node",
    "Obligation",
    "Part",
    "Player",
    "Ring",
    "Strategy",
    "View",
    "proposition",
]


class Colour(NamedTuple):
    """Good: a colour of the winner's that is at least this. Bad: a greater colour of the loser's."""

    least: int


Measure: TypeAlias = Colour | Rank
"""A step is good for a rank if the rank falls, and bad if it rises."""


class Node(NamedTuple):
    location: str
    automaton_state: int
    invariant: Formula
    """Over the state. It holds at the start, and every legal step between listed nodes keeps it, whoever plays how.
    Regions and choices mean something only within it."""


class Choice(NamedTuple):
    guard: Formula
    """Over the state; for the controller also over the inputs."""
    transition: int | None
    """For the controller, an index into `Problem.transitions`."""
    values: tuple[tuple[Var, Expr], ...]
    """Assignments in order; each may read what the guard may, and the variables assigned before it.

    The environment assigns every input. The controller assigns every output, and `var.next` for every state variable
    that the transition does not update. Either may also assign helpers: variables with the tag `~`.
    """


class Ring(NamedTuple):
    node: int
    region: Formula
    choices: tuple[Choice, ...]


class Block(NamedTuple):
    """A step is good for the block if it is good for one of the measures, and bad if it is bad for one."""

    measures: tuple[Measure, ...]
    items: tuple[Ring | Block, ...]


class Part(NamedTuple):
    """A controller for some of the state variables and outputs, which meet no others."""

    variables: tuple[Var, ...]
    strategy: Strategy


@dataclass(frozen=True, eq=False)
class Strategy:
    winner: Player
    automaton: Automaton
    nodes: tuple[Node, ...]
    items: tuple[Ring | Block, ...]
    start: Mapping[Var, Value] | None = None
    """For the environment: the initial valuation from which it wins."""
    memory: tuple[Memory, ...] = ()
    view: View | None = None
    """None if the automaton reads the whole objective as it is written."""
    parts: tuple[Part, ...] = ()
    """If there are any, they hold the argument, and the rest is `games.parts.together` of them."""

    def rings(self) -> Iterator[Ring]:
        """All rings, in order."""
        stack = list(reversed(self.items))
        while stack:
            item = stack.pop()
            if isinstance(item, Ring):
                yield item
            else:
                stack.extend(reversed(item.items))
