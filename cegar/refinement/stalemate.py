"""What a refinement gets to see of the symbolic engine."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from dataclasses import dataclass
from functools import cached_property

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.predecessor import Predecessor, Step
from cegar.fixpoints.ranks import Ranks
from cegar.fixpoints.subgame import Gain
from cegar.options import Options
from cegar.refinement.facts import Facts, facts
from cegar.refinement.lesson import Lesson
from games.bdd import Bdd
from games.strategy import Player
from smtbridge import Bridge


@dataclass(frozen=True)
class Stalemate:
    """A round of the symbolic engine that neither side has won."""

    abstraction: Abstraction
    bridge: Bridge
    options: Options
    round: int
    offer: Ranks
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
    races: Iterable[Lesson]
    """What the controller's walks to its goals have found."""
    exposed: bool
    """Whether the controller cannot even stay out of what it is known to lose."""
    assure: Callable[[], None]
    """Says that the controller can stay safe, whatever the abstraction shows."""
    concede: Callable[[Gain], None]
    """Takes more that the environment has won, with a real start in it. That ends the search."""

    @cached_property
    def facts(self) -> Facts:
        undecided = {index for index, focus in enumerate(self.focus) if focus != self.abstraction.manager.false}
        return facts(self.abstraction, undecided, self.bridge)

    def frontier(self, player: Player, vertex: int) -> Step:
        """The player's step into what it has won."""
        won, false = self.won[player], self.abstraction.manager.false
        edges = [e for e in self.abstraction.vertices[vertex].edges if not e.fictitious or player is Player.ENVIRONMENT]
        return self.sides[player].step(vertex, tuple((e, e.move.after(won.get(e.target, false))) for e in edges))
