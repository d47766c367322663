"""Which refinements a stalemate gets, and in which order."""

from __future__ import annotations

from collections.abc import Callable, Iterator
from contextlib import suppress

from cegar.engines.protocol import Run
from cegar.meter import Exhausted
from cegar.refinement import acceleration, boundary, cores
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from smtbridge import Unknown


def _counterexamples(stalemate: Stalemate) -> Iterator[Lesson]:
    try:
        from cegar.refinement import counterexamples
    except ImportError:
        return iter(())
    return counterexamples.lessons(stalemate)


def lessons(stalemate: Stalemate, run: Run, budget: int) -> Iterator[Lesson]:
    abstraction = stalemate.abstraction

    def consult(name: str, refinement: Callable[[Stalemate], Iterator[Lesson]]) -> Iterator[Lesson]:
        if name not in run.options.without:
            run.tell(f"refining by {name}")
            found: list[Lesson] = []
            with suppress(Exhausted, Unknown), abstraction.meter.budget(budget):
                found.extend(refinement(stalemate))
            yield from found

    known = len(abstraction.predicates)
    yield from consult("cores", cores.from_blocked_cells)
    yield from consult("acceleration", acceleration.of_regions)
    if run.round > 2 and not run.options.lazy:
        yield from consult("acceleration", acceleration.of_ranks)
    yield from consult("boundary", boundary.of_won_regions)
    if len(abstraction.predicates) == known or run.round % 3 == 0:
        yield from consult("boundary", boundary.of_attempts)
    if len(abstraction.predicates) == known or run.options.lazy or run.round % 4 == 0:
        yield from consult("counterexamples", _counterexamples)
