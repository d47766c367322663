"""A point in time by which queries must end."""

from __future__ import annotations

import time

from smtbridge.errors import Unknown


class Deadline:
    """The moment `seconds` from now, or never if that is None."""

    __slots__ = ("_end",)

    def __init__(self, seconds: float | None = None) -> None:
        self._end = None if seconds is None else time.monotonic() + seconds

    def remaining(self) -> float | None:
        """The seconds left, never negative; None if there is no limit."""
        return None if self._end is None else max(0.0, self._end - time.monotonic())

    @property
    def expired(self) -> bool:
        return self._end is not None and time.monotonic() >= self._end

    def within(self, seconds: float | None) -> Deadline:
        """The earlier of this deadline and the one `seconds` from now."""
        remaining = self.remaining()
        return self if seconds is None or (remaining is not None and remaining <= seconds) else Deadline(seconds)

    def enforce(self) -> None:
        """Raise `Unknown` if it has passed."""
        if self.expired:
            raise Unknown("time limit reached")

    def milliseconds(self) -> int | None:
        """What remains, rounded up and capped to fit a solver's 32-bit timer; None if there is no limit."""
        remaining = self.remaining()
        return None if remaining is None else int(min(remaining * 1000, 2**31 - 2)) + 1
