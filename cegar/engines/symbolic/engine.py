"""The symbolic engine: both sides' Rabin games, deepened in turn within their shares of the work."""

from __future__ import annotations

from collections.abc import Iterator
from functools import partial
from itertools import count, takewhile
from typing import TYPE_CHECKING

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.numbers.choice import Chooser
from cegar.abstraction.predecessor import Predecessor
from cegar.abstraction.reachability import Reachability
from cegar.engines.protocol import GiveUp, Run
from cegar.engines.symbolic.pacing import RANKED, STAGES, Pacing
from cegar.engines.symbolic.side import Side
from cegar.fixpoints.ranks import Ranks
from cegar.fixpoints.subgame import Gain, Game
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from games.bdd import Bdd
from games.strategy import Player, Strategy

if TYPE_CHECKING:
    from cegar.refinement.races import Goals

_PLAYERS = {"base": [Player.CONTROLLER], "dual": [Player.ENVIRONMENT], "both": [Player.CONTROLLER, Player.ENVIRONMENT]}
TANGLE = (3, 5)
"""By variant: in how many terms a chosen number must occur to be eliminated by projection."""
_PATIENCE = 4
"""How often to raise the precision in a row, with nothing learnt, before giving up."""


class SymbolicEngine:
    def __init__(self, abstraction: Abstraction, run: Run) -> None:
        self._abstraction = abstraction
        self._run = run
        self._pacing = Pacing(abstraction, _PLAYERS[run.options.side], patient=run.options.variant == 0)
        self._shares = self._pacing.shares
        self._chooser = Chooser(abstraction, run.bridge, TANGLE[run.options.variant])
        self._ranks = Ranks(abstraction, run.options)
        self._ranks.refresh(self._chooser.effort)
        self._sides = {
            player: Side(abstraction, Predecessor(abstraction, self._chooser, player), self._ranks, run.bridge)
            for player in Player
        }
        self._reachability = Reachability(abstraction)
        self._reached = False
        self._safety_at: int | None = None
        """How much the environment had won when safety was last looked at."""
        self._refinements = 0
        self._idle = 0
        self._goals: Goals | None = None
        self._sides[Player.CONTROLLER].resort_to(self._walk_to_a_goal)
        self._assured = False
        self._conceded = False

    def attempt(self) -> Strategy | None:
        if self._conceded and self._sides[Player.ENVIRONMENT].has_won():
            if Player.ENVIRONMENT not in self._pacing.players:  # This may be a game with fewer moves than the real one.
                raise GiveUp("no refinement applies")
            return self._extract(self._sides[Player.ENVIRONMENT])
        self._shares.denied = False
        for stage in range(RANKED + 1 if self._abstraction.opaque else len(STAGES)):
            if stage == 1 and len(self._pacing.players) > 1 and not self._assured:
                self._shares.run("safety", 0.4, self._settle_safety)
            if stage == RANKED:
                self._find_invariants(0.1)
            for player in self._pacing.due(stage):
                side = self._sides[player]
                known = len(side.won.items)
                finished = self._shares.run(
                    (player, stage), self._pacing.share(player, stage), partial(self._solve, side, stage)
                )
                self._pacing.note(
                    player, stage, finished=finished, deeper=side.cut_short, gained=len(side.won.items) > known
                )
                if side.has_won(thoroughly=True):
                    return self._extract(side)
        return None

    def _extract(self, side: Side) -> Strategy:
        self._run.tell("extracting the strategy")
        return side.strategy()

    def _walk_to_a_goal(self, game: Game) -> Gain | None:
        options = self._run.options
        off = options.lazy or options.only_safety or not options.allows("races")
        if off or self._pacing.exposed or not self._pacing.is_warm:
            return None
        if not self._goals:
            from cegar.refinement.facts import facts
            from cegar.refinement.races import Goals, Ground

            abstraction, bridge, false = self._abstraction, self._run.bridge, self._abstraction.manager.false
            undecided = {index for index, cells in enumerate(self._undecided()) if cells != false}
            ground = Ground(abstraction, bridge, facts(abstraction, undecided, bridge))
            self._goals = Goals(ground, self._sides[Player.CONTROLLER].predecessor)
        return self._goals.win(game)

    def _settle_safety(self) -> None:
        """If the controller cannot keep clear of what it is known to lose, no rank can help it."""
        base, dual = self._sides[Player.CONTROLLER], self._sides[Player.ENVIRONMENT]
        if self._safety_at != len(dual.won.items):
            self._run.tell("safety")
            self._pacing.exposed = not base.is_safe(dual.won.regions)
            if self._pacing.exposed:
                self._find_invariants(0.25)
            self._safety_at = len(dual.won.items)

    def _find_invariants(self, share: float) -> None:
        if not self._reached and "reachability" not in self._run.options.without:
            self._reached = self._shares.run("invariants", share, self._restrict_to_reachable)

    def _restrict_to_reachable(self) -> None:
        self._run.tell("reachability")
        abstraction = self._abstraction
        reached = self._reachability.reachable(abstraction.care)
        for index, vertex in enumerate(abstraction.vertices):
            abstraction.care[index] = vertex.domain if vertex.settled else reached[index]
        self._pacing.repeat_from(RANKED)

    def _solve(self, side: Side, stage: int) -> None:
        for depth in count(STAGES[stage].depth):
            name = "base" if side.player is Player.CONTROLLER else "dual"
            self._run.tell(f"{name} side, " + (f"ranks {depth + 1} deep" if depth >= 0 else "no ranks"))
            side.solve(depth, self._sides[side.player.opponent].won.regions)
            if stage < len(STAGES) - 1 or not side.cut_short or side.has_won():
                return

    def lessons(self) -> Iterator[Lesson]:
        patient = not self._pacing.may_refine()
        if self._abstraction.opaque:
            return
        if not patient or self._pacing.has_finished(Player.CONTROLLER, 0 if self._pacing.exposed else 1):
            from cegar.refinement import schedule

            self._pacing.warm()
            found = schedule.lessons(self.stalemate(), self._run, self._shares, patient=patient)
            yield from takewhile(lambda _: not self._conceded, found)

    def _assure(self) -> None:
        self._assured, self._pacing.exposed = True, False

    def _concede(self, gain: Gain) -> None:
        won, self._conceded = self._sides[Player.ENVIRONMENT].won, True
        won.regions.update(gain.regions)
        won.items += gain.items

    def _undecided(self) -> list[Bdd]:
        manager, sides = self._abstraction.manager, self._sides.values()
        return [
            care & ~manager.disj(side.won.regions.get(index, manager.false) for side in sides)
            for index, care in enumerate(self._abstraction.care)
        ]

    def stalemate(self) -> Stalemate:
        abstraction, run = self._abstraction, self._run
        won = {player: side.won.regions for player, side in self._sides.items()}
        undecided = self._undecided()
        focus = list(undecided)

        def narrow() -> None:
            run.tell("reachability")
            focus[:] = self._reachability.reachable(undecided)

        if "reachability" not in run.options.without:
            self._shares.run("focus", 0.2, narrow)
        sides = {player: side.predecessor for player, side in self._sides.items()}
        finished = self._pacing.tried_ranks()
        return Stalemate(
            abstraction,
            run.bridge,
            run.options,
            run.round,
            self._ranks,
            sides,
            finished,
            self._pacing.rested(),
            won,
            focus,
            self._goals.lessons() if self._goals else (),
            self._pacing.exposed,
            self._assure,
            self._concede,
        )

    def advance(self, learnt: bool) -> None:
        if self._conceded:
            return
        if learnt:
            self._pacing.learnt(new_ranks=self._ranks.outdated)
            self._idle, self._refinements = 0, self._refinements + 1
            if self._chooser.narrowed and self._refinements >= 6 << self._chooser.effort:
                self._raise_precision()
        elif self._abstraction.opaque and self._pacing.has_finished(Player.CONTROLLER, RANKED):
            raise GiveUp("the safe region has to be looked into")
        elif not self._pacing.stalled() or self._run.round < 3:
            return
        elif self._idle < _PATIENCE:
            self._idle += 1
            self._raise_precision()
        elif self._shares.denied:
            return
        else:
            raise GiveUp("no refinement applies")
        self._chooser.extremes = self._refinements < 2 and not self._idle
        self._abstraction.refresh()
        self._ranks.refresh(self._chooser.effort)
        self._reachability = Reachability(self._abstraction)
        self._reached, self._safety_at, self._goals = False, None, None
        self._pacing.repeat_from(0)
        for side in self._sides.values():
            side.forget()

    def _raise_precision(self) -> None:
        self._chooser.effort += 1
        self._chooser.narrowed = False
        self._abstraction.lemmas.size_limit *= 2
