"""What a worker tells the parent about its attempt at a problem."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, Literal, NamedTuple, TypeAlias

from cegar.options import Progress

Phase: TypeAlias = Literal["read", "solve", "check", "write"]
Depth: TypeAlias = Literal["brief", "thorough", "all"]
"""How far a verdict is explained: as by `solve`, by `explain`, or by `explain --all`."""


class Warned(NamedTuple):
    text: str


class Status(NamedTuple):
    phase: Phase = "read"
    progress: Progress = Progress(0, 0, "")
    configurations: int = 1
    """How many the portfolio has."""
    seconds: tuple[tuple[Phase, float], ...] = ()
    """Of the phases that are over."""
    smt: tuple[tuple[str, dict[str, int]], ...] = ()


class GaveUp(NamedTuple):
    reason: str


class Refuted(NamedTuple):
    """Model checking found a play that the machine loses."""

    counterexample: tuple[str, ...]


class Decided(NamedTuple):
    """Sent only after the check, if one was asked for."""

    realizable: bool
    vacuous: bool | None = None
    """If that is known already."""


class Written(NamedTuple):
    """Follows `Decided`."""

    texts: Mapping[str, str]
    """The strategy, by extension."""
    refusal: str = ""
    """Why some that were asked for are not there."""


class Allowed(NamedTuple):
    """What comes next is not worth waiting for much longer than this."""

    seconds: float | None


class Explained(NamedTuple):
    """All that is known about the verdict so far. It replaces the one before."""

    lines: tuple[str, ...]
    facts: Mapping[str, Any]
    """For JSON."""
    warning: str | None = None
    texts: Mapping[str, str] = {}
    """These replace those that were written. An empty one is withdrawn."""


class Finished(NamedTuple):
    """The last message after `Decided`."""
