"""Plays that show why some guarantees cannot be met, against a controller that resists."""

from __future__ import annotations

from collections.abc import Sequence
from contextlib import suppress

from cegar.diagnosis.plays.duel import HORIZON, Duel
from cegar.diagnosis.plays.laws import laws_of
from cegar.diagnosis.plays.record import Play, binding, mattering
from cegar.diagnosis.plays.shortest import shortest
from cegar.diagnosis.questions import Asker, only
from games.problem import Problem
from games.strategy import Strategy
from smtbridge import Unknown
from theories import build
from theories.syntax import Formula

__all__ = ["Duel", "Play", "binding", "mattering", "play"]

_NEAR_HORIZON = 4
_LAW_SECONDS, _ATTRACTOR_SECONDS = 3.0, 12.0


def play(
    problem: Problem, conflict: Sequence[int], counterstrategy: Strategy, asker: Asker, hasty: bool
) -> Play | None:
    """The best play that there is time for. The counterstrategy wins against the conflict's guarantees."""
    horizon = _NEAR_HORIZON if hasty else HORIZON
    laws: list[Formula] = []
    with suppress(Unknown):
        laws.extend(laws_of(problem, conflict, asker.share(0.2, _LAW_SECONDS).bridge))
    alone = only(problem, conflict)
    with suppress(Unknown):
        if found := shortest(alone, conflict, laws, horizon, asker.share(0.4, _ATTRACTOR_SECONDS).bridge):
            return found
    with suppress(Unknown), asker.bridge.session() as session:
        return Duel(alone, conflict, counterstrategy, asker.bridge, session, horizon, build.conj(laws)).play()
    return None
