"""What a refinement gets to see, and what it answers."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.predecessor import Predecessor, Step
from games.bdd import Bdd
from games.strategy import Player
from smtbridge import Bridge
from theories.protocol import Rank
from theories.syntax import Atom, Formula


@dataclass(frozen=True)
class Stalemate:
    """A round of the symbolic engine that neither side has won."""

    abstraction: Abstraction
    bridge: Bridge
    round: int
    sides: Mapping[Player, Predecessor]
    won: Mapping[Player, Mapping[int, Bdd]]
    """By vertex: what each player is known to win."""
    focus: Sequence[Bdd]
    """By vertex: the undecided cells that plays reach through undecided cells."""

    def frontier(self, player: Player, vertex: int) -> Step:
        """The player's step into what it has won."""
        won, false = self.won[player], self.abstraction.manager.false
        edges = self.abstraction.vertices[vertex].edges
        return self.sides[player].step(vertex, tuple((e, e.move.after(won.get(e.target, false))) for e in edges))


class Lesson(NamedTuple):
    """A hint. A wrong one wastes time and cannot cause a wrong verdict, but for `conflicts`, which must be real."""

    why: str
    predicates: Sequence[Formula] = ()
    """Their atoms over the state become predicates."""
    ranks: Sequence[Rank] = ()
    conflicts: Sequence[Mapping[Atom, bool]] = ()
    """Sets of literals that cannot hold together."""
