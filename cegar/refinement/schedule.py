"""Which refinements a stalemate gets, in which order, and for which share of the work."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress
from dataclasses import replace

from cegar.engines.protocol import Run
from cegar.meter import Shares
from cegar.refinement import acceleration, boundary, cores, races, seeds, totals
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from smtbridge import Unknown

_SOLVER_WORK = 400_000
"""What a round of counterexample analysis is charged, as its solver calls are not metered."""


def _counterexamples(stalemate: Stalemate) -> Iterator[Lesson]:
    from cegar.refinement import counterexamples

    try:
        yield from counterexamples.lessons(stalemate)
    finally:
        stalemate.abstraction.meter.spent += _SOLVER_WORK


def _loops(stalemate: Stalemate) -> Iterator[Lesson]:
    """Ranking functions alone, for when the other refinements keep finding predicates, and so may be walking."""
    without = stalemate.options.without | {"monitors", "interpolation", "inputs", "horn"}
    return _counterexamples(replace(stalemate, options=replace(stalemate.options, without=without)))


def lessons(stalemate: Stalemate, run: Run, shares: Shares, *, patient: bool) -> Iterator[Lesson]:
    """While patient, only those that are seldom wrong."""
    abstraction, options = stalemate.abstraction, run.options

    def consult(name: str, share: float, refinement: Callable[..., Iterator[Lesson]], *more: object) -> list[Lesson]:
        found: list[Lesson] = []

        def collect() -> None:
            run.tell(f"refining by {name}")
            with suppress(Unknown):
                found.extend(refinement(stalemate, *more))

        if options.allows(name):
            shares.run((refinement, *more), share, collect)
        return found

    def sow(seed: Callable[..., Iterator[Lesson]], *more: object) -> list[Lesson]:
        return [] if shares.has_finished((seed, *more)) else consult("seeds", 0.2, seed, *more)

    def news() -> bool:
        return len(abstraction.predicates) > known or len(abstraction.ranks) > ranks

    known, ranks = len(abstraction.predicates), len(abstraction.ranks)
    yield from sow(seeds.of_text)
    if news():
        return
    yield from sow(seeds.of_lattices)
    short = stalemate.exposed and not options.lazy
    yield from sow(totals.of_units, True) if short else ()
    if len(abstraction.ranks) > ranks:
        return
    walked = shares.has_finished((races.to_a_loss,))
    if not abstraction.safe and (stalemate.exposed or not walked):
        yield from consult("races", 0.4 if walked else 2.5, races.to_a_loss)
    yield from () if news() else stalemate.races
    yield from sow(totals.of_units, False) if short and not news() else ()
    if patient or news():
        return
    if options.variant == 1:
        yield from sow(seeds.of_neighbours)
    if len(abstraction.predicates) > known:
        return
    counterexamples_first = options.lazy or options.variant == 1
    if counterexamples_first:
        yield from consult("counterexamples", 0.6 if options.lazy else 0.3, _counterexamples)
    yield from consult("acceleration", 0.1, acceleration.of_regions)
    yield from consult("acceleration", 0.05, seeds.of_strides)
    if len(abstraction.predicates) > known and not counterexamples_first:
        return  # Try the extrapolation before walking on.
    if run.round > 2 and not options.lazy:
        yield from consult("acceleration", 0.05, acceleration.of_ranks)
    for player in stalemate.sides:
        yield from consult("boundary", 0.3, boundary.of_won_regions, player)
    if not counterexamples_first and len(abstraction.predicates) > known and run.round % 4 == 0:
        yield from consult("counterexamples", 0.15, _loops)
    if stalemate.rested:
        return  # What follows guesses more, and so waits until the ranks have had their turn.
    for seed, latest in ((seeds.of_neighbours, 6), (seeds.of_start, 9)):
        if len(abstraction.predicates) == known or run.round >= latest:
            yield from sow(seed)
    if len(abstraction.predicates) == known or (run.round % 3 == 0 and stalemate.finished):
        yield from consult("cores", 0.1, cores.from_blocked_cells)
        for player in stalemate.finished:
            yield from consult("boundary", 0.1, boundary.of_attempts, player)
    if not counterexamples_first and len(abstraction.predicates) == known and stalemate.finished and run.round > 2:
        yield from consult("counterexamples", 0.15, _counterexamples)
