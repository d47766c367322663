"""The symbolic engine: both sides' Rabin games, deepened in turn within a budget."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from cegar.abstraction.choice import Chooser
from cegar.abstraction.predecessor import Predecessor
from cegar.abstraction.reachability import Reachability
from cegar.engines.protocol import GiveUp, Run
from cegar.engines.symbolic.extraction import Extraction
from cegar.engines.symbolic.rabin import Rabin
from cegar.engines.symbolic.ranks import RankPairs
from cegar.engines.symbolic.subgame import Arc, Gain, Place
from cegar.meter import Exhausted
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from games.bdd import Bdd
from games.strategy import Player, Strategy
from theories import build
from theories.protocol import Rank
from theories.syntax import Sort, Value, Var

_SIDES = {"base": [Player.CONTROLLER], "dual": [Player.ENVIRONMENT], "both": [Player.CONTROLLER, Player.ENVIRONMENT]}


class SymbolicEngine:
    def __init__(self, abstraction: Abstraction, run: Run) -> None:
        self.budget = 200_000
        self.depth = 1
        self.starved = False
        self.more = False
        self._abstraction = abstraction
        self._run = run
        self._options = run.options
        self._bridge = run.bridge
        self._tell = run.tell
        self.chooser = Chooser(abstraction)
        pairs = RankPairs(abstraction)
        self._sides = {player: Predecessor(abstraction, self.chooser, player) for player in Player}
        self._solvers = {player: Rabin(abstraction, side, pairs) for player, side in self._sides.items()}
        self._won = {
            player: Gain(
                {v: abstraction.manager.true for v, x in enumerate(abstraction.vertices) if x.settled is player}
            )
            for player in Player
        }
        self._start: dict[Var, Value] | None = None
        self._asked: dict[Player, Bdd] = {}
        self._reach = Reachability(abstraction)

    def attempt(self) -> Strategy | None:
        round = self._run.round
        abstraction, meter = self._abstraction, self._abstraction.meter
        if round > 1 and "reachability" not in self._options.without:
            self._tell("reachability")
            with suppress(Exhausted), meter.budget(self.budget):
                reached = self._reach.reachable(abstraction.care)
                for index, vertex in enumerate(abstraction.vertices):
                    abstraction.care[index] = vertex.domain if vertex.settled else reached[index]
        ranks = self._ranks(round)
        left = dict.fromkeys(_SIDES[self._options.side], self.budget)
        self.starved = self.more = False
        for depth in range(-1, self.depth + 1):
            for player in list(left):
                self._tell(f"{'base' if player is Player.CONTROLLER else 'dual'} side, depth {depth + 1}")
                solver, before = self._solvers[player], meter.spent
                solver.ranks, solver.cut_short = ranks, False
                try:
                    with meter.budget(left[player]):
                        solver.win(self._game(player), depth, self._won[player], lambda p=player: self._decided(p))
                    left[player] -= meter.spent - before
                    if not solver.cut_short:
                        del left[player]
                except Exhausted:
                    self.starved |= depth <= 1
                    self.more = True
                    del left[player]
                if self._decided(player, thoroughly=True):
                    self._tell("extracting the strategy")
                    return Extraction(abstraction, self._sides[player]).strategy(self._won[player].items, self._start)
        self.more |= bool(left)
        return None

    def _ranks(self, round: int) -> list[Rank]:
        abstraction, options = self._abstraction, self._options
        if options.only_safety:
            return []
        constants = [atom.bound for atom in abstraction.written]
        step = abstraction.theory.step(constants, (round - 1) // 3)
        groups = [] if options.lazy else by_term(abstraction.predicates).values()
        return list(
            dict.fromkeys([*abstraction.ranks, *(r for g in groups for r in abstraction.theory.ranks(g, step))])
        )

    def _game(self, player: Player) -> dict[int, Place]:
        abstraction, manager, lost = self._abstraction, self._abstraction.manager, self._won[player.opponent].regions
        return {
            index: Place(
                abstraction.care[index],
                ~lost.get(index, manager.false),
                tuple(Arc(edge, manager.false, manager.true) for edge in vertex.edges),
            )
            for index, vertex in enumerate(abstraction.vertices)
            if vertex.settled is None and abstraction.care[index] != manager.false
        }

    def _decided(self, player: Player, *, thoroughly: bool = False) -> bool:
        """Whether the controller has won all initial states, or the environment a real one."""
        abstraction, manager = self._abstraction, self._abstraction.manager
        won = self._won[player].regions.get(0, manager.false)
        witness = abstraction.initial & abstraction.care[0] & (~won if player is Player.CONTROLLER else won)
        if witness == manager.false:
            return player is Player.CONTROLLER
        if self._start is not None:
            return player is Player.ENVIRONMENT
        if self._asked.get(player) == witness or (player is Player.CONTROLLER and not thoroughly):
            return False
        model = self._bridge.sat(build.conj((abstraction.problem.initial, abstraction.atoms.decode(witness))))
        if (model is None) == (player is Player.ENVIRONMENT):
            self._asked[player] = witness
            return False
        if model is not None:
            self._start = {x: model.get(x, False if x.sort is Sort.BOOL else 0) for x in abstraction.problem.state}
        return True

    def lessons(self) -> Iterator[Lesson]:
        from cegar.refinement import schedule

        return iter(()) if self.starved else schedule.lessons(self.stalemate(), self._run, 2 * self.budget)

    def advance(self, learnt: bool) -> None:
        if self.starved:
            self.budget *= 2
            return
        if not learnt or self._run.round % 3 == 0:
            self.depth += 1
        if not learnt:
            if not self.more and self._run.round > 6:
                raise GiveUp("no refinement applies")
            self.chooser.breadth *= 2
            self._abstraction.lemmas.size_limit *= 2
        self.budget = self.budget * (5 if learnt else 8) // 4
        self.refresh()

    def stalemate(self) -> Stalemate:
        round = self._run.round
        abstraction, manager = self._abstraction, self._abstraction.manager
        focus = [
            care & ~manager.disj(gain.regions.get(index, manager.false) for gain in self._won.values())
            for index, care in enumerate(abstraction.care)
        ]
        if "reachability" not in self._options.without:
            with suppress(Exhausted), abstraction.meter.budget(self.budget):
                focus = self._reach.reachable(focus)
        won = {player: gain.regions for player, gain in self._won.items()}
        return Stalemate(abstraction, self._bridge, self._options, round, self._ranks(round), self._sides, won, focus)

    def refresh(self) -> None:
        self._abstraction.refresh()
        self._reach = Reachability(self._abstraction)
        for player in Player:
            self._sides[player].forget()
            self._solvers[player].forget()
