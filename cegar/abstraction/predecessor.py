"""The controllable predecessors of the base side (the controller's) and the dual side (the environment's).

Each under-approximates its player's real power, so a region that either side wins is really won.
"""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import NamedTuple, TypeAlias

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.moves import Move
from cegar.abstraction.numbers.choice import Chooser, Lone, Picks
from cegar.abstraction.product import Edge
from games.bdd import Bdd
from games.strategy import Player
from theories.syntax import Flag, Sort

Wishes: TypeAlias = tuple[tuple[Edge, Bdd], ...]
"""For each edge of a vertex, the steps along it that suit the player."""


class Option(NamedTuple):
    """A way to force a wished step: make the picks, then set the flags so that `wanted` holds."""

    edge: Edge | None
    """The controller's edge. The environment has one option, for all edges."""
    enabled: Bdd
    picks: Picks
    wanted: Bdd


class Step(NamedTuple):
    region: Bdd
    """The cells from which the player can force a wished step."""
    blunt: Bdd
    """The same before auxiliary atoms were eliminated: the step can be forced where this holds for all inputs."""
    options: tuple[Option, ...]


class Predecessor:
    def __init__(self, abstraction: Abstraction, chooser: Chooser, player: Player) -> None:
        self.player = player
        self.steps: dict[tuple[int, Wishes], Step] = {}
        """What was computed since the abstraction last changed."""
        self._abstraction = abstraction
        self.chooser = chooser
        self._manager = abstraction.manager
        inputs = abstraction.problem.inputs
        self._numbers = [var for var in inputs if var.sort is not Sort.BOOL]
        self._flags = self._manager.cube([*(Flag(var) for var in inputs if var.sort is Sort.BOOL), *abstraction.opaque])
        self._no_picks = Picks((), Lone(self._manager.true, {}))
        self._along: dict[tuple[object, ...], Option] = {}
        self._regions: dict[tuple[object, Bdd, Bdd | None], Bdd] = {}
        self._chosen: dict[tuple[Bdd, Bdd | None], tuple[Bdd, Picks]] = {}
        self._rounded: dict[tuple[object, Bdd], Bdd] = {}
        self._exact: dict[tuple[int, Bdd], Bdd] = {}

    def forget(self) -> None:
        for known in (self.steps, self._along, self._regions, self._chosen, self._rounded, self._exact):
            known.clear()

    def step(self, vertex: int, wishes: Wishes) -> Step:
        self._abstraction.meter.spend(5 + 2 * len(wishes))
        if (vertex, wishes) not in self.steps:
            self._abstraction.meter.spend(30 + 5 * len(wishes))
            compute = self._base if self.player is Player.CONTROLLER else self._dual
            self.steps[vertex, wishes] = compute(vertex, wishes)
        return self.steps[vertex, wishes]

    def sharpest(self, vertex: int, step: Step) -> Bdd:
        """Where the step can be forced, as exactly as is affordable, over any atoms of the state."""
        return self.chooser.every(
            step.blunt,
            self._numbers,
            self._abstraction.care[vertex],
            self._abstraction.scopes[vertex],
            150 << self.chooser.effort,
        )

    def unrounded(self, vertex: int, wishes: Wishes) -> Step:
        """A step whose region is over any atoms of the state."""
        if self.player is Player.ENVIRONMENT:
            return self._forcing(vertex, wishes)
        blunt, options = self._answers(vertex, wishes)
        if (key := (vertex, blunt)) not in self._exact:
            self._exact[key] = self.sharpest(vertex, Step(blunt, blunt, options))
        return Step(self._exact[key], blunt, options)

    def anything(self, vertex: int) -> Sequence[Option]:
        """Options that between them make a legal move wherever the theory's test points can."""
        own = self._abstraction.vertices[vertex]
        if self.player is Player.CONTROLLER:
            return [self._take(edge, edge.guard, complete=True) for edge in own.edges]
        playable = self._manager.exists(self._flags, own.playable)
        return [Option(None, *self.chooser.some(playable, self._numbers, own.domain, complete=True), own.playable)]

    def _take(self, edge: Edge, wanted: Bdd, *, complete: bool = False) -> Option:
        flags_chosen = self._abstraction.atoms.exists(edge.move.choice, wanted)
        context = self._context(edge.source)
        enabled, picks = self.chooser.some(flags_chosen, edge.move.chosen_numbers, context, complete=complete)
        return Option(edge, enabled, picks, wanted)

    def _context(self, vertex: int) -> Bdd:
        """The states and inputs on which the controller's answers matter."""
        return self._abstraction.care[vertex] & self._abstraction.vertices[vertex].playable

    def _merged(self, steps: Iterable[tuple[Edge, Bdd]]) -> Iterable[tuple[Edge, Bdd]]:
        """The legal ones among the steps, joined where edges differ only in what the automaton does."""
        merged: dict[tuple[int, Move], tuple[Edge, Bdd]] = {}
        for edge, some in steps:
            if (legal := edge.guard & some) != self._manager.false:
                first, known = merged.get(key := (edge.transition, edge.move), (edge, None))
                merged[key] = first, legal if known is None else known | legal
        return merged.values()

    def _where(self, vertex: int) -> Bdd | None:
        """What eliminating the inputs depends on, besides the scope."""
        return self._abstraction.care[vertex] if self._numbers else None

    def _answers(self, vertex: int, wishes: Wishes) -> tuple[Bdd, tuple[Option, ...]]:
        """The states and numeric inputs on which the controller has a wished answer to all flags, and its options."""
        abstraction, options = self._abstraction, []
        for edge, wanted in self._merged(wishes):
            if (edge, wanted) not in self._along:
                self._along[edge, wanted] = self._take(edge, wanted)
                abstraction.meter.spend(10 + wanted.dag_size)
            options.append(self._along[edge, wanted])
        answered = abstraction.atoms.disj([~abstraction.vertices[vertex].playable, *(x.enabled for x in options)])
        always = ~abstraction.atoms.exists(self._flags, ~answered)
        return self._manager.restrict(always, abstraction.care[vertex]), tuple(options)

    def _base(self, vertex: int, wishes: Wishes) -> Step:
        abstraction, (blunt, options) = self._abstraction, self._answers(vertex, wishes)
        scope, care = abstraction.scopes[vertex], abstraction.care[vertex]
        key = scope, blunt, self._where(vertex)
        if key not in self._regions:
            sharp = self.chooser.every(key[1], self._numbers, care, scope, 8 * self.chooser.effort)
            self._regions[key] = abstraction.under(sharp, vertex)
        return Step(self._regions[key], blunt, options)

    def _dual(self, vertex: int, wishes: Wishes) -> Step:
        step = self._forcing(vertex, wishes)
        if (key := (self._abstraction.scopes[vertex], step.region)) not in self._rounded:
            self._rounded[key] = self._abstraction.under(step.region, vertex)
        return step._replace(region=self._rounded[key])

    def _forcing(self, vertex: int, wishes: Wishes) -> Step:
        abstraction, manager, scope = self._abstraction, self._manager, self._abstraction.scopes[vertex]
        escapes = [~abstraction.vertices[vertex].playable]
        for edge, escape in self._merged((edge, ~wish) for edge, wish in wishes):
            if (edge, escape) not in self._along:
                blocked = ~abstraction.atoms.exists(edge.move.choice, escape)
                blocked = self.chooser.every(
                    blocked, edge.move.chosen_numbers, self._context(vertex), scope, 40 << self.chooser.effort
                )
                self._along[edge, escape] = Option(edge, blocked, self._no_picks, blocked)
                abstraction.meter.spend(10 + escape.dag_size)
            escapes.append(~self._along[edge, escape].wanted)
        wanted = ~abstraction.atoms.disj(escapes)
        care = abstraction.care[vertex]
        key = manager.restrict(abstraction.atoms.exists(self._flags, wanted), care), self._where(vertex)
        if key not in self._chosen:
            self._chosen[key] = self.chooser.some(key[0], self._numbers, care)
        sharp, picks = self._chosen[key]
        return Step(sharp, sharp, (Option(None, sharp, picks, wanted),))
