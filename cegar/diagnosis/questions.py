"""Asking the solver about problems that are derived from the user's. Every answer is checked."""

from __future__ import annotations

from collections.abc import Callable, Container
from dataclasses import dataclass, replace

from cegar.options import Options
from cegar.solve import solve
from games.objective import ltl
from games.problem import Problem
from games.strategy import Player, Strategy
from smtbridge import Bridge, Unknown
from witness.checker import Rejected, check


@dataclass(frozen=True)
class Asker:
    """The solver and the checker, until the bridge's deadline."""

    options: Options
    bridge: Bridge
    tell: Callable[[str], None] = lambda _: None
    """Hears each question with its answer."""
    warn: Callable[[str], None] = lambda _: None

    @property
    def expired(self) -> bool:
        return self.bridge.deadline.expired

    def within(self, seconds: float | None) -> Asker:
        return replace(self, bridge=self.bridge.limited(seconds))

    def share(self, fraction: float, most: float | None = None) -> Asker:
        """With that part of the time that is left, and no more than `most` seconds."""
        left = self.bridge.deadline.remaining()
        return self.within(most).within(None if left is None else fraction * left)

    def decide(self, problem: Problem, question: str, seconds: float | None = None, turn: int = 0) -> Strategy | None:
        """The winner's checked strategy, if one is found in time. Each turn at one question goes another way.

        Of the user's options only those apply that cannot cost a verdict.
        """
        if self.expired:
            return None
        options = Options(theory=self.options.theory, hints=self.options.hints, variant=turn % 2)
        strategy = solve(problem, options, self.bridge.limited(seconds)).strategy
        if strategy and not self.proves(problem, strategy):
            strategy = None
        answer = "not settled" if not strategy else "realizable" if controls(strategy) else "unrealizable"
        self.tell(f"{question}: {answer}")
        return strategy

    def proves(self, problem: Problem, strategy: Strategy) -> bool:
        """Whether the strategy passes its check in time. It is a fault of ours if it is refused."""
        try:
            check(problem, strategy, self.bridge)
        except Unknown:
            return False
        except Rejected as rejection:
            self.warn(f"a strategy for a derived problem failed its check, and was not used: {rejection}")
            return False
        return True


def controls(strategy: Strategy | None) -> bool:
    return strategy is not None and strategy.winner is Player.CONTROLLER


def defeats(strategy: Strategy | None) -> bool:
    return strategy is not None and strategy.winner is Player.ENVIRONMENT


def assumptions(problem: Problem, blocks: Container[int] | None = None) -> list[int]:
    """The indices of those that are part of the objective, and say something."""
    found = [index for index in _stated(problem) if problem.requirements[index].assumed]
    return [index for index in found if blocks is None or problem.requirements[index].block in blocks]


def guarantees(problem: Problem) -> list[int]:
    return [index for index in _stated(problem) if not problem.requirements[index].assumed]


def _stated(problem: Problem) -> list[int]:
    return [index for index, x in enumerate(problem.requirements) if not x.enforced and x.formula is not ltl.TOP]


def without(problem: Problem, dropped: Container[int]) -> Problem:
    """The same arena, so that a cell's menu stays. A dropped requirement keeps its place, and says nothing."""
    kept = (x._replace(formula=ltl.TOP) if i in dropped else x for i, x in enumerate(problem.requirements))
    return replace(problem, requirements=tuple(kept))


def only(problem: Problem, kept: Container[int]) -> Problem:
    """With all assumptions, and these guarantees."""
    return without(problem, {index for index in guarantees(problem) if index not in kept})


def named(problem: Problem, indices: Container[int]) -> str:
    """For verbose output."""
    chosen = [(index, x) for index, x in enumerate(problem.requirements) if index in indices]
    labels = [str(x.position.line) if x.position else f"#{index}" for index, x in chosen]
    return "no line" if not labels else f"{'line' if len(labels) == 1 else 'lines'} {', '.join(labels)}"
