"""Budgets counted in work rather than seconds, so that a run does the same on every machine."""

from __future__ import annotations

import math
from collections.abc import Iterator
from contextlib import contextmanager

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
