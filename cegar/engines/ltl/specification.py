"""A finite synthesis problem, and the machines that answer it. Nothing here knows of arithmetic.

The *protagonist* is the player whose machine is wanted; the *antagonist* plays the other one and the abstraction too.
A step has four phases. The antagonist shows the state and an observation, the protagonist chooses, and the antagonist
replies. In LTL the antagonist moves first, so its reply is read with the next step's inputs, under one `X`.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Hashable, Iterator, Mapping, Sequence
from dataclasses import dataclass
from enum import IntEnum
from typing import NamedTuple

from games.bdd import Bdd, Manager
from games.objective.ltl import Ltl
from theories import build
from theories.syntax import FALSE, TRUE, Formula


class Phase(IntEnum):
    STATE = 0
    OBSERVED = 1
    CHOSEN = 2
    REPLIED = 3
    OUTCOME = 4
    """Not a part of the specification: scratch variables for what a step leads to."""


class Propositions:
    """The atomic propositions, as BDD variables that are ordered by phase and then by age."""

    def __init__(self) -> None:
        self.manager: Manager[str] = Manager()
        self.phase: dict[str, Phase] = {}
        self.place: dict[str, tuple[Phase, int]] = {}
        self._order: list[tuple[Phase, int]] = []

    def bit(self, name: str, phase: Phase) -> Bdd:
        if name not in self.phase:
            self.phase[name], self.place[name] = phase, (phase, len(self.place))
            level = bisect_left(self._order, self.place[name])
            self._order.insert(level, self.place[name])
            self.manager.variable(name, level)
        return self.manager.variables[name]

    def of(self, *phases: Phase) -> list[str]:
        return [name for name, phase in self.phase.items() if phase in phases]

    def cube(self, values: Mapping[str, bool]) -> Bdd:
        bits = self.manager.variables
        return self.manager.conj(bits[name] if value else ~bits[name] for name, value in values.items())

    def pick(self, body: Bdd, names: Sequence[str]) -> dict[str, bool]:
        """Values of the names under which the BDD is satisfiable."""
        path = self.manager.path(body)
        return {name: path.get(name, False) for name in names}

    def assignments(self, body: Bdd, names: Sequence[str]) -> Iterator[dict[str, bool]]:
        """All such values."""
        while body != self.manager.false:
            values = self.pick(body, names)
            body &= ~self.cube(values)
            yield values


class Rule(NamedTuple):
    """The steps from some states. Each part reads its own phase and the earlier ones."""

    when: Bdd
    legal: tuple[Bdd, ...]
    """Assumed of the observation."""
    allowed: Bdd
    """Required of the choice."""
    possible: tuple[Bdd, ...]
    """Assumed of the reply."""
    following: Mapping[str, Bdd]
    """Assumed: the next value of each proposition of the state."""
    letters: tuple[Bdd, ...]
    """The values of `Specification.leaves`."""
    events: tuple[tuple[Bdd, Bdd], ...]
    """For each rank, whether it falls and whether it rises."""


@dataclass(frozen=True)
class Specification:
    """While the antagonist keeps the assumptions, the protagonist must choose as allowed. If it always keeps them and
    is fair, the objective must hold."""

    propositions: Propositions
    initial: Bdd
    rules: tuple[Rule, ...]
    """Exactly one applies in each state."""
    fairness: tuple[int, ...]
    """The ranks that are assumed to rise for ever if they fall for ever."""
    objective: Ltl
    leaves: tuple[Formula, ...]
    """The leaves of the objective, which serve as names only."""


def leaf_text(leaf: Formula, texts: Mapping[Formula, str]) -> str:
    """The text of a leaf, or of the negation of one, or of a truth value."""
    if leaf is TRUE or leaf is FALSE:
        return "true" if leaf is TRUE else "false"
    return texts[leaf] if leaf in texts else f"(! {texts[build.neg(leaf)]})"


class Branch(NamedTuple):
    observed: Bdd
    chosen: Bdd
    replied: Bdd
    target: int | None
    """None if the machine's player has won, however the play goes on."""


class Node(NamedTuple):
    state: Mapping[str, bool]
    kind: Hashable
    """Nodes of one kind are alike as to what they remember, such as an automaton's state."""
    branches: list[Branch]


class FiniteStrategy(NamedTuple):
    """A winning strategy of either player, run against the rules.

    The protagonist's has one choice for each legal observation, and all replies. The antagonist's has one start, and
    in each node one set of observations, every allowed choice, and a reply to each.
    """

    starts: Sequence[int]
    nodes: Sequence[Node]
