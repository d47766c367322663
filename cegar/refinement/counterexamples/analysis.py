"""From a counterexample or an abstract strategy to lessons. Both engines call this."""

from __future__ import annotations

from collections.abc import Iterator

from cegar.refinement.counterexamples.inquiry import Inquiry
from cegar.refinement.counterexamples.plays import Counterexample, Machine
from cegar.refinement.lesson import Lesson


def analyse(inquiry: Inquiry, counterexample: Counterexample) -> Iterator[Lesson]:
    """Liveness first, then interpolants, then input predicates. Bounded in time, and never raises `Unknown`."""
    return iter(())


def examine(inquiry: Inquiry, machine: Machine) -> Iterator[Lesson]:
    """Find out whether the machine's guesses come true, and learn from either answer. Bounded as `analyse` is."""
    return iter(())
