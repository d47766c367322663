"""When each side of the symbolic engine gets to try which ranks, and when it is time to refine instead.

Predicates slow every later step down, and deep nests of ranks are dear. Neither may starve the other.
"""

from __future__ import annotations

from collections.abc import Sequence
from dataclasses import dataclass
from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from cegar.fixpoints.rabin import NO_RANKS
from cegar.meter import Shares
from games.strategy import Player


class Stage(NamedTuple):
    depth: int
    share: float
    """Of all work, for one side."""


STAGES = (Stage(NO_RANKS, 0.3), Stage(0, 0.2), Stage(1, 0.3), Stage(2, 0.06))
"""The last one goes on deepening."""
RANKED = 2
"""The stage that wins most problems."""
_CREDIT = 2_000_000
_EXPOSED = 0.15
_UNLIKELY = 0.5
_PER_STATE = 5000
"""Ranks take time about quadratic in the number of goals, and refining before they are through only slows them."""


@dataclass
class _Record:
    finished: int = 0
    """How many stages the side has finished on the present abstraction."""
    in_vain: int = 0
    """On how many abstractions in a row ranks have won it nothing."""
    gained: bool | None = None
    """Whether they have on this one, if they were tried."""
    resting: int = 0
    """For how many more refinements it leaves its ranks alone."""


class Pacing:
    def __init__(self, abstraction: Abstraction, players: Sequence[Player], *, patient: bool) -> None:
        self.shares = Shares(abstraction.meter, abstraction.manager, _CREDIT if abstraction.safe else _CREDIT // 4)
        self.players = players
        self.exposed = False
        """Whether the controller cannot even stay safe. Then predicates are wanted more than ranks."""
        self._meter = abstraction.meter
        self._records = {player: _Record() for player in players}
        self._patient = patient
        self._progress_at = 0
        self.is_warm = bool(abstraction.safe)
        self._patience = 3 * _CREDIT + _PER_STATE * len({x.automaton_state for x in abstraction.vertices}) ** 2

    def due(self, stage: int) -> list[Player]:
        records = self._records.items()
        return [player for player, own in records if own.finished == stage and not (stage == RANKED and own.resting)]

    def share(self, player: Player, stage: int) -> float:
        if not stage:
            doubtful = self.is_warm and player is Player.ENVIRONMENT and not self.exposed and len(self.players) > 1
            return STAGES[stage].share * (_UNLIKELY if doubtful else 1)
        unlikely = self.exposed == (player is Player.CONTROLLER) or (self.exposed and not self.is_warm)
        share = STAGES[stage].share * ((_EXPOSED if self.exposed else _UNLIKELY) if unlikely else 1)
        return (
            share
            if self.is_warm or (stage < RANKED and not unlikely)
            else share * _CREDIT / 4 / (self.shares.credit + self._meter.spent)
        )

    def warm(self) -> None:
        """The first rounds are short, so that refinements which are seldom wrong need not wait."""
        if not self.is_warm:
            self.repeat_from(RANKED)
        self.shares.credit, self.is_warm = max(self.shares.credit, _CREDIT), True

    def note(self, player: Player, stage: int, *, finished: bool, deeper: bool, gained: bool) -> None:
        """Record how a stage went, and whether a deeper one could do more."""
        own = self._records[player]
        if finished:
            own.finished = stage + 1 if deeper else len(STAGES)
        if stage == RANKED:
            own.gained = own.gained or gained
            self._progress_at = self._meter.spent if gained else self._progress_at

    def repeat_from(self, stage: int) -> None:
        for own in self._records.values():
            own.finished = min(own.finished, stage)

    def has_finished(self, player: Player, stage: int) -> bool:
        return player in self._records and self._records[player].finished > stage

    def tried_ranks(self) -> list[Player]:
        return [player for player, own in self._records.items() if own.finished > RANKED]

    def rested(self) -> bool:
        return any(own.resting and own.finished == RANKED for own in self._records.values())

    def all_tried(self) -> bool:
        return all(own.finished > RANKED - bool(own.resting) for own in self._records.values())

    def may_refine(self) -> bool:
        waited = self._meter.spent - self._progress_at
        hopeful = any(own.finished <= RANKED and own.in_vain < 2 for own in self._records.values())
        patient = self._patient and hopeful and not self.exposed
        return self.all_tried() or not patient or waited >= self._progress_at + self._patience

    def learnt(self, *, new_ranks: bool) -> None:
        self._progress_at = self._meter.spent
        self.shares.credit += _CREDIT // 8
        for own in self._records.values():
            if new_ranks:
                own.in_vain, own.gained, own.resting = 0, None, 0
            if own.gained is not None:
                own.in_vain, own.gained = 0 if own.gained else own.in_vain + 1, None
            own.resting = own.resting - 1 if own.resting else 2 * max(own.in_vain - 1, 0)

    def stalled(self) -> bool:
        """After a round that learnt nothing: allow more. Returns whether the stages have all had their turn."""
        rested = self.rested()
        for own in self._records.values():
            own.resting = 0
        if not rested:
            self.shares.credit = 3 * self.shares.credit // 2 + self._meter.spent // 2
        return not rested and self.all_tried()
