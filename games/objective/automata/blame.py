"""Which requirement it is that cannot be followed without Spot."""

from __future__ import annotations

from collections.abc import Sequence

from games.objective.automata.product import LazyAutomaton
from games.objective.requirements import Requirement
from games.objective.viewing import view
from games.spot import SpotMissing
from theories.syntax import Var


def blamed(missing: SpotMissing, requirements: Sequence[Requirement], state: Sequence[Var]) -> SpotMissing:
    """The same complaint about the first requirement that causes it alone, if one does."""
    for requirement in requirements:
        try:
            LazyAutomaton(view([requirement], state).objective)
        except SpotMissing:
            return SpotMissing(f"the {requirement.kind} ({requirement.quoted()})")
    return missing
