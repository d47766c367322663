"""Budgets counted in work rather than seconds, so that a run does the same on every machine."""

from __future__ import annotations

import math
from collections.abc import Callable, Hashable, Iterator
from contextlib import contextmanager, suppress
from typing import Any

from games.bdd import Manager, TooLarge
from smtbridge import Deadline


class Exhausted(Exception):
    """The budget of the present task is spent."""


class OutOfTime(Exception):
    """The deadline of the whole run has passed."""


class Meter:
    """A unit of work is about one BDD node handled, or a microsecond."""

    def __init__(self, deadline: Deadline) -> None:
        self.spent = 0
        self._deadline = deadline
        self._limit = math.inf

    def spend(self, work: int) -> None:
        before, self.spent = self.spent, self.spent + work
        if before >> 12 != self.spent >> 12 and self._deadline.expired:
            raise OutOfTime
        if self.spent > self._limit:
            raise Exhausted

    @contextmanager
    def budget(self, work: float) -> Iterator[None]:
        """Within this context, `spend` raises `Exhausted` once that much more is spent."""
        outer, self._limit = self._limit, min(self._limit, self.spent + work)
        try:
            yield
        finally:
            self._limit = outer

    @contextmanager
    def on_top(self, work: float) -> Iterator[None]:
        """A budget of its own, which the enclosing one does not pay for."""
        outer, before, self._limit = self._limit, self.spent, self.spent + work
        try:
            yield
        finally:
            self._limit = outer + self.spent - before


class Shares:
    """Divides work among recurring tasks, so that none starves the others.

    A task may have used its share of all work so far, plus of a credit. One that was cut off waits until it can have
    twice as much.
    """

    def __init__(self, meter: Meter, manager: Manager[Any], credit: int) -> None:
        self.credit = credit
        self.denied = False
        """Whether some task was put off or cut off."""
        self._meter = meter
        self._manager = manager
        self._used: dict[Hashable, int] = {}
        self._finished: set[Hashable] = set()
        self._needs: dict[Hashable, int] = {}

    def has_finished(self, task: Hashable) -> bool:
        return task in self._finished

    def run(self, task: Hashable, share: float, work: Callable[[], object]) -> bool:
        """Give the task its turn, if it is due one. Returns whether it finished."""
        before, used = self._meter.spent, self._used.get(task, 0)
        allowance = share * (before + self.credit) - used
        finished = False
        if allowance > self._needs.get(task, 0):
            with suppress(Exhausted, TooLarge), self._meter.budget(allowance), self._manager.bounded():
                work()
                finished = True
                self._finished.add(task)
            if not finished:
                self._meter.spent = max(self._meter.spent, before + int(allowance))
            cost = self._meter.spent - before
            self._used[task], self._needs[task] = used + cost, cost if finished else 2 * min(cost, int(allowance))
        self.denied |= not finished
        return finished
