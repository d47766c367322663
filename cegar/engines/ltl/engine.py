"""The LTL engine: each side's abstraction goes to a finite synthesiser, whose machine is the strategy."""

from __future__ import annotations

import math
from collections.abc import Callable, Iterator, Mapping
from dataclasses import dataclass, field, replace
from itertools import islice
from typing import Protocol

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from cegar.engines.ltl.certification import certify
from cegar.engines.ltl.encoding import finite
from cegar.engines.ltl.encoding.decoding import Decoder
from cegar.engines.ltl.encoding.encoding import Encoding, Settings
from cegar.engines.ltl.encoding.steps import Steps
from cegar.engines.ltl.feedback import Feedback
from cegar.engines.ltl.refused import Refused
from cegar.engines.ltl.specification import FiniteStrategy, Specification
from cegar.engines.protocol import GiveUp, Run
from cegar.meter import Exhausted
from cegar.options import Options
from cegar.refinement.lesson import Lesson
from games import spot
from games.problem import Problem
from games.reductions.plain import plain
from games.strategy import Player, Strategy
from smtbridge import Bridge
from theories.protocol import Rank
from theories.registry import theory_for
from theories.syntax import Atom

_PLAYERS = {"base": Player.CONTROLLER, "dual": Player.ENVIRONMENT}
_RANKS_AT_ONCE = 4
_MOST_RANKS = 12
"""Each takes two of the 32 marks that Spot has."""


class Answer(Protocol):
    @property
    def realizable(self) -> bool: ...

    @property
    def machine(self) -> FiniteStrategy:
        """The winner's."""


@dataclass(eq=False)
class _Side:
    name: str
    assumed: set[object] = field(default_factory=set)
    """The directions of the ranks that some counter-machine was unfair to."""
    encoding: Encoding | None = None
    feedback: Feedback | None = None
    """Once the side has lost on the abstraction as it stands."""


class LtlEngine:
    def __init__(self, abstraction: Abstraction, run: Run) -> None:
        self._abstraction = abstraction
        self._run = run
        self._options = options = run.options
        self._sides = [_Side(name) for name in _PLAYERS if options.side in (name, "both")]
        self._budget = 500_000
        self._patience = math.inf if options.finite else 4_000_000
        """Up to this budget, a side that has lost waits for the other before the abstraction is refined."""
        self._breadth = 8
        self._conflicts: list[Mapping[Atom, bool]] = []
        self._spelling: finite.Spelling | None = None
        self._synthesisers: dict[str, Callable[[Specification, int], Answer]] = {}
        if options.finite:
            try:
                ranges = finite.ranges(abstraction.problem, run.bridge)
            except Refused as refusal:
                raise GiveUp(str(refusal)) from refusal
            self._spelling = finite.Spelling(abstraction.atoms, ranges)
            abstraction.add_predicates(x for var, values in ranges.items() for x in finite.thresholds(var, values))
        abstraction.add_predicates([abstraction.problem.initial])
        abstraction.refresh()
        self._ranks = self._candidates()

    def _candidates(self) -> list[Rank]:
        abstraction, options = self._abstraction, self._options
        if options.only_safety or options.finite:
            return []
        step = abstraction.theory.step([atom.bound for atom in abstraction.written], self._run.round // 3)
        groups = () if options.lazy else by_term(abstraction.predicates).values()
        eager = (rank for group in groups for rank in abstraction.theory.ranks(group, step))
        return list(dict.fromkeys([*abstraction.ranks, *eager]))

    def encode(self, side: str) -> Encoding:
        steps = Steps(self._abstraction, _PLAYERS[side], self._ranks, self._breadth, self._spelling)
        settings = Settings(self._options.binary_encoding, 8 * self._breadth, tuple(self._conflicts))
        return Encoding(steps, self._run.bridge, settings)

    def attempt(self) -> Strategy | None:
        while (strategy := self._take_turns()) is None and self._starved:
            if self._budget >= self._patience and any(side.feedback for side in self._sides):
                break
            self._budget *= 2
        return strategy

    def _take_turns(self) -> Strategy | None:
        """Each rank multiplies the size of a parity game, so the side that assumes fewer goes first."""
        left = {side: self._budget for side in self._sides if side.feedback is None}
        meter = self._abstraction.meter
        while left:
            side, before = min(left, key=lambda side: len(side.assumed)), meter.spent
            try:
                with meter.budget(left[side]):
                    machine = self._synthesise(side)
            except Exhausted:
                del left[side]
                continue
            if machine:
                return self._certify(side, machine)
            left[side] -= meter.spent - before
            if side.feedback:
                del left[side]
        return None

    def _synthesise(self, side: _Side) -> FiniteStrategy | None:
        """Ask once. After a loss, assume the ranks that the counter-machine is unfair to, if there are any."""
        if side.encoding is None:
            self._run.tell(f"{side.name} side, encoding")
            side.encoding = self.encode(side.name)
        encoding = side.encoding
        assumed = [k for k, rank in enumerate(self._ranks) if rank.term.parts in side.assumed][:_MOST_RANKS]
        self._run.tell(f"{side.name} side, {self._options.synthesiser} with {len(assumed)} ranks")
        if side.name not in self._synthesisers:
            self._synthesisers[side.name] = self._synthesiser()
        answer = self._synthesisers[side.name](replace(encoding.specification, fairness=tuple(assumed)), self._budget)
        if answer.realizable:
            return answer.machine
        machine = FiniteStrategy((), ()) if self._options.finite else answer.machine
        feedback = Feedback(encoding, machine, self._run.bridge, 100 + 20 * self._run.round)
        others = [k for k, rank in enumerate(self._ranks) if rank.term.parts not in side.assumed]
        unfair = list(islice(feedback.unfair(others), min(_RANKS_AT_ONCE, _MOST_RANKS - len(assumed))))
        side.assumed.update(self._ranks[k].term.parts for k in unfair)
        side.feedback = None if unfair else feedback
        return None

    def _synthesiser(self) -> Callable[[Specification, int], Answer]:
        if self._options.synthesiser == "spot":
            if not spot.available():
                option = "--finite" if self._options.finite else "--engine ltl"
                raise Refused(f"{spot.SpotMissing(option)}. Or leave the option out, or name another --synthesiser")
            from cegar.engines.ltl.synthesisers.in_process import Spot

            return Spot(self._abstraction.meter)
        from cegar.engines.ltl.synthesisers.external import External

        return External(self._options.synthesiser, self._run.bridge.deadline)

    def _certify(self, side: _Side, machine: FiniteStrategy) -> Strategy:
        assert side.encoding is not None
        transducer = Decoder(side.encoding).transducer(machine)
        self._run.tell(f"proving a machine of {len(transducer.edges)} states")
        ranks = [rank for rank in self._ranks if rank.term.parts in side.assumed]
        known = Lesson("", ranks=ranks, conflicts=self._conflicts)
        return certify(self._abstraction.problem, transducer, self._run, known)

    @property
    def _starved(self) -> bool:
        return any(side.feedback is None for side in self._sides)

    def lessons(self) -> Iterator[Lesson]:
        lost = [side.feedback for side in self._sides if side.feedback]
        if self._options.finite:
            return
        abstraction, without = self._abstraction, self._options.without
        if "cores" not in without:
            self._run.tell("refining by cores")
            if conflicts := [conflict for feedback in lost for conflict in feedback.conflicts()]:
                self._conflicts += conflicts
                yield Lesson("no valuation has these combinations, which a counter-machine used", conflicts=conflicts)
                return
        known = len(abstraction.predicates), len(abstraction.ranks)
        if "counterexamples" not in without:
            from cegar.refinement.counterexamples.analysis import examine
            from cegar.refinement.counterexamples.inquiry import Inquiry

            self._run.tell("refining by counterexamples")
            inquiry = Inquiry(abstraction, self._run.bridge, self._options, self._run.round)
            for machine in (feedback.guesses for feedback in lost):
                yield from examine(inquiry, machine) if machine.guesses else ()
        if known == (len(abstraction.predicates), len(abstraction.ranks)) and "boundary" not in without:
            for feedback in lost:
                yield Lesson("a counter-machine guessed them", feedback.auxiliary()[: 2 + self._run.round])

    def advance(self, learnt: bool) -> None:
        if self._starved:
            self._budget *= 2
            if not learnt:
                return
        elif self._options.finite and not any(side.encoding and side.encoding.narrowed for side in self._sides):
            raise GiveUp(f"the {' and the '.join(side.name for side in self._sides)} side has no winning machine")
        elif not learnt:
            self._widen()
        self._abstraction.refresh()
        self._ranks = self._candidates()
        for side in self._sides:
            side.encoding = side.feedback = None

    def _widen(self) -> None:
        """Lift the limits that may have cost precision."""
        narrowed = any(side.encoding and side.encoding.narrowed for side in self._sides)
        if not narrowed and self._ranks == self._candidates():
            raise GiveUp("no refinement applies")
        self._breadth *= 2


def tlsf(problem: Problem, options: Options, bridge: Bridge) -> str:
    """The first abstraction of the base side, or of the dual side if the options ask for that alone, in TLSF."""
    from cegar.engines.ltl.export import as_tlsf

    if options.finite:
        finite.require_finite(problem, bridge)
    problem = plain(problem)
    abstraction = Abstraction(problem, theory_for(problem.sorts, options.theory), bridge)
    engine = LtlEngine(abstraction, Run(options, bridge, None))
    return as_tlsf(engine.encode("dual" if options.side == "dual" else "base"))
