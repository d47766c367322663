"""What a refinement gets to see of the symbolic engine."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from dataclasses import dataclass

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.predecessor import Predecessor, Step
from cegar.options import Options
from games.bdd import Bdd
from games.strategy import Player
from smtbridge import Bridge
from theories.protocol import Rank


@dataclass(frozen=True)
class Stalemate:
    """A round of the symbolic engine that neither side has won."""

    abstraction: Abstraction
    bridge: Bridge
    options: Options
    round: int
    ranks: Sequence[Rank]
    """The ranks that the engine had."""
    sides: Mapping[Player, Predecessor]
    finished: Sequence[Player]
    """The sides that had the time to try their ranks."""
    rested: bool
    """Whether some side left its ranks alone, since they had won it nothing lately."""
    won: Mapping[Player, Mapping[int, Bdd]]
    """By vertex: what each player is known to win."""
    focus: Sequence[Bdd]
    """By vertex: the undecided cells that plays reach through undecided cells."""

    def frontier(self, player: Player, vertex: int) -> Step:
        """The player's step into what it has won."""
        won, false = self.won[player], self.abstraction.manager.false
        edges = [e for e in self.abstraction.vertices[vertex].edges if not e.fictitious or player is Player.ENVIRONMENT]
        return self.sides[player].step(vertex, tuple((e, e.move.after(won.get(e.target, false))) for e in edges))
