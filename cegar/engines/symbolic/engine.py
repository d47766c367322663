"""The symbolic engine: both sides' Rabin games, deepened in turn within their shares of the work."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import count

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.choice import Chooser
from cegar.abstraction.predecessor import Predecessor
from cegar.abstraction.reachability import Reachability
from cegar.engines.protocol import GiveUp, Run
from cegar.engines.symbolic.ranks import Ranks
from cegar.engines.symbolic.side import Side
from cegar.meter import Shares
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from games.strategy import Player, Strategy

_PLAYERS = {"base": [Player.CONTROLLER], "dual": [Player.ENVIRONMENT], "both": [Player.CONTROLLER, Player.ENVIRONMENT]}
_STAGES = ((-1, 0.3), (0, 0.2), (1, 0.3), (2, 0.06))
"""How deep ranks may nest, and the share of the work that a side gets for it. The last stage goes on deepening."""
_RANKED = 2
"""The stage that wins most problems."""
_CREDIT = 2_000_000
_PATIENCE = 4
"""How often to raise the precision in a row, with nothing learnt, before giving up."""


class SymbolicEngine:
    def __init__(self, abstraction: Abstraction, run: Run) -> None:
        self._abstraction = abstraction
        self._run = run
        self._shares = Shares(abstraction.meter, _CREDIT)
        self._chooser = Chooser(abstraction, run.bridge)
        self._ranks = Ranks(abstraction, run.options)
        self._ranks.refresh(self._chooser.effort)
        self._sides = {
            player: Side(abstraction, Predecessor(abstraction, self._chooser, player), self._ranks, run.bridge)
            for player in Player
        }
        self._reachability = Reachability(abstraction)
        self._stages: dict[Player, int] = {}
        """How many stages each side has finished on the present abstraction."""
        self._reached = False
        self._in_vain: dict[Player, int] = {}
        """How often in a row ranks have won a side nothing."""
        self._resting: dict[Player, int] = {}
        """For how many more refinements a side leaves its ranks alone."""
        self._refinements = 0
        self._progress_at = 0
        self._idle = 0

    def attempt(self) -> Strategy | None:
        options = self._run.options
        self._shares.denied = False
        for stage, (depth, share) in enumerate(_STAGES):
            if stage == _RANKED and not self._reached and "reachability" not in options.without:
                self._reached = self._shares.run("invariants", 0.1, self._restrict_to_reachable)
            for player in _PLAYERS[options.side]:
                if self._stages.get(player, 0) == stage:
                    side = self._sides[player]
                    if stage == _RANKED and self._resting.get(player, 0) > 0:
                        continue
                    rings = len(side.won.items)
                    if self._shares.run((player, stage), share, partial(self._solve, side, depth)):
                        self._stages[player] = stage + 1 if side.cut_short else len(_STAGES)
                    if stage == _RANKED and len(side.won.items) > rings:
                        self._progress_at = self._abstraction.meter.spent
                    if stage == _RANKED:
                        self._in_vain[player] = 0 if len(side.won.items) > rings else self._in_vain.get(player, 0) + 1
                    if side.has_won(thoroughly=True):
                        self._run.tell("extracting the strategy")
                        return side.strategy()
        return None

    def _restrict_to_reachable(self) -> None:
        self._run.tell("reachability")
        abstraction = self._abstraction
        reached = self._reachability.reachable(abstraction.care)
        for index, vertex in enumerate(abstraction.vertices):
            abstraction.care[index] = vertex.domain if vertex.settled else reached[index]
        self._stages = {player: min(done, _RANKED) for player, done in self._stages.items()}

    def _solve(self, side: Side, least: int) -> None:
        for depth in count(least):
            name = "base" if side.player is Player.CONTROLLER else "dual"
            self._run.tell(f"{name} side, " + (f"ranks {depth + 1} deep" if depth >= 0 else "no ranks"))
            side.solve(depth, self._sides[side.player.opponent].won.regions)
            if least < _STAGES[-1][0] or not side.cut_short or side.has_won():
                return

    def _finished(self) -> bool:
        return all(
            self._stages.get(player, 0) > _RANKED - (self._resting.get(player, 0) > 0)
            for player in _PLAYERS[self._run.options.side]
        )

    def lessons(self) -> Iterator[Lesson]:
        from cegar.refinement import schedule

        # Predicates slow every stage down, so they wait for the stages, but not for ever.
        waited = self._abstraction.meter.spent - self._progress_at
        if not self._finished() and waited < (0 if self._run.options.variant == 1 else self._progress_at + 3 * _CREDIT):
            return iter(())
        return schedule.lessons(self.stalemate(), self._run, self._shares)

    def stalemate(self) -> Stalemate:
        abstraction, manager, run = self._abstraction, self._abstraction.manager, self._run
        won = {player: side.won.regions for player, side in self._sides.items()}
        undecided = [
            care & ~manager.disj(regions.get(index, manager.false) for regions in won.values())
            for index, care in enumerate(abstraction.care)
        ]
        focus = list(undecided)

        def narrow() -> None:
            run.tell("reachability")
            focus[:] = self._reachability.reachable(undecided)

        if "reachability" not in run.options.without:
            self._shares.run("focus", 0.2, narrow)
        sides = {player: side.predecessor for player, side in self._sides.items()}
        finished = [player for player in Player if self._stages.get(player, 0) > _RANKED]
        return Stalemate(
            abstraction, run.bridge, run.options, run.round, self._ranks.offered, sides, finished, won, focus
        )

    def advance(self, learnt: bool) -> None:
        if learnt:
            self._idle, self._progress_at = 0, self._abstraction.meter.spent
            self._shares.credit += _CREDIT // 8
            self._refinements += 1
            if self._chooser.narrowed and self._refinements >= 6 << self._chooser.effort:
                self._raise_precision()
            for player, times in self._in_vain.items():
                self._resting[player] = (
                    self._resting[player] - 1 if self._resting.get(player) else 2 * max(times - 1, 0)
                )
        elif any(self._resting.values()):
            self._resting.clear()
            return
        else:
            self._shares.credit = 3 * self._shares.credit // 2 + self._abstraction.meter.spent // 2
            if not self._finished() or self._run.round < 3:
                return
            if self._idle >= _PATIENCE:
                if not self._shares.denied:
                    raise GiveUp("no refinement applies")
                return
            self._idle += 1
            self._raise_precision()
        self._abstraction.refresh()
        self._ranks.refresh(self._chooser.effort)
        self._reachability = Reachability(self._abstraction)
        self._reached = False
        self._stages.clear()
        for side in self._sides.values():
            side.forget()

    def _raise_precision(self) -> None:
        self._chooser.effort += 1
        self._chooser.narrowed = False
        self._abstraction.lemmas.size_limit *= 2
