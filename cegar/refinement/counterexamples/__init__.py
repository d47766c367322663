"""Counterexample-guided refinement."""

from __future__ import annotations

from collections.abc import Iterator

from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate


def lessons(stalemate: Stalemate) -> Iterator[Lesson]:
    return iter(())
