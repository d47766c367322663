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

import re
from collections.abc import Iterator, Mapping
from dataclasses import dataclass
from enum import Enum
from typing import NamedTuple, TypeAlias

from games.graph import components
from games.objective.ltl import Ltl
from theories.protocol import Rank
from theories.syntax import Expr, Flag, Formula, Sort, Value, Var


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


class Memory(NamedTuple):
    """A variable that the strategy keeps for itself. Invariants, regions, choices and ranks read it like state."""

    var: Var
    initial: Expr
    """Over the problem's state."""
    update: Expr
    """Over one step (location flags, state, inputs, outputs, next values of the state) and the memory before it."""

    @property
    def requirement(self) -> int | None:
        """For people: if its name shows it to be part of a monitor, the index of the requirement that it follows."""
        found = re.match(r"requirement\[(\d{1,9})\]", self.var.name)
        return int(found[1]) if found else None


BROKEN = -1
"""As the target of an obligation's edge: the step breaks the obligation."""


class Obligation(NamedTuple):
    """A formula that a monitor may owe. It holds just if, for each edge whose guard holds, the target holds next."""

    formula: Ltl
    cell: Var | None
    """The memory that says whether it is owed: a Boolean, or for a bounded operator the steps left. None for always."""
    edges: tuple[tuple[Formula, int], ...]
    """A condition on the step, and the index of this obligation or of a later one, or `BROKEN`."""


class View(NamedTuple):
    """How an automaton sees the objective's *components*: its temporal formulas below `!`, `&`, `|` and `G` of `&`.

    A component that is not listed is taken to turn out as is worst for the winner.
    """

    read: tuple[Ltl, ...] = ()
    """The components that it reads itself."""
    monitors: tuple[tuple[Ltl, tuple[Obligation, ...]], ...] = ()
    """The components that memory follows. The first obligation is the component, with its past put into memory."""
    stronger: tuple[tuple[Ltl, Ltl], ...] = ()
    """Components that the winner makes true by a formula that implies them, and which the automaton reads."""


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
