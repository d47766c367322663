"""What the refinement loop asks of an engine."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field
from typing import Protocol

from cegar.abstraction.abstraction import Abstraction
from cegar.journal import Journal
from cegar.options import Options, Outcome, Progress, Reporter
from cegar.refinement.lesson import Lesson
from games.problem import Problem
from games.strategy import Strategy
from smtbridge import Bridge


class Solver(Protocol):
    def __call__(self, problem: Problem, options: Options, bridge: Bridge, *, known: Sequence[Lesson]) -> Outcome: ...


@dataclass
class Run:
    """One call of the solver, as engines and refinements see it."""

    options: Options
    bridge: Bridge
    report: Reporter | None
    solve: Solver | None = None
    """The refinement loop, for an engine that has a game of its own to solve on the way."""
    journal: Journal = field(default_factory=Journal)
    round: int = 0
    predicates: int = 0
    others: list[Run] = field(default_factory=list)
    """Those that were made `afresh` from it."""

    def afresh(self) -> Run:
        """For another loop in the same call, which counts its own rounds."""
        self.others.append(Run(self.options, self.bridge, self.report, self.solve, self.journal))
        return self.others[-1]

    def furthest(self) -> tuple[int, int]:
        """The rounds and predicates of the loop that got furthest."""
        return max((run.round, run.predicates) for run in (self, *self.others))

    def tell(self, activity: str, learnt: str = "") -> None:
        if self.report:
            self.report(Progress(self.round, self.predicates, activity, learnt, self.journal.lines()))


class GiveUp(Exception):
    """The engine cannot go on. The message is the reason for the answer `UNKNOWN`."""


class Engine(Protocol):
    def __init__(self, abstraction: Abstraction, run: Run) -> None: ...

    def attempt(self) -> Strategy | None:
        """Solve the abstract game as it stands. A strategy is for the abstraction's problem."""

    def lessons(self) -> Iterator[Lesson]:
        """Why the last attempt failed. The abstraction has taken in each lesson before the next is asked for."""

    def advance(self, learnt: bool) -> None:
        """Get ready for another attempt, after a round that did or did not learn something. May raise `GiveUp`."""
