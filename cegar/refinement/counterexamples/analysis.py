"""From a counterexample or an abstract strategy to lessons. Both engines call this.

Each stage has its own allowance of time, and one that runs out teaches what it has found by then.
"""

from __future__ import annotations

from collections import deque
from collections.abc import Iterable, Iterator
from contextlib import suppress

from cegar.meter import Exhausted
from cegar.refinement import monitors
from cegar.refinement.counterexamples import safety, spuriousness
from cegar.refinement.counterexamples.inquiry import Inquiry
from cegar.refinement.counterexamples.plays import AbstractStrategy, Arc, Counterexample, Step, as_machine
from cegar.refinement.counterexamples.ranking import Ranker
from cegar.refinement.counterexamples.spuriousness import Mismatch
from cegar.refinement.lesson import Lesson
from smtbridge import Unknown

_ROUNDS_PER_MONITOR = 5
"""A monitor makes the engine start afresh, so all else gets this many rounds before each one."""


def analyse(inquiry: Inquiry, counterexample: Counterexample) -> Iterator[Lesson]:
    """Liveness first, then interpolants, then input predicates. Bounded in time, and never raises `Unknown`."""
    if not counterexample.loop:
        return iter(_of_path(inquiry, counterexample))
    return iter(of_loops(inquiry, [counterexample]) or of_lasso(inquiry, counterexample))


def examine(inquiry: Inquiry, machine: AbstractStrategy) -> Iterator[Lesson]:
    """Find out whether the machine's guesses come true, and learn from either answer. Bounded as `analyse` is.

    The machine's cycles are ranked too: a guess may go wrong only after very many steps, or later in every round.
    """
    if mismatch := _unroll(inquiry, machine):
        found = _of_mismatch(inquiry, mismatch)
        return iter(found if any(lesson.ranks for lesson in found) else of_loops(inquiry, _lassos(machine)) + found)
    return iter(of_loops(inquiry, _lassos(machine)) or _by_horn_clauses(inquiry, machine))


def of_guesses(inquiry: Inquiry, machine: AbstractStrategy) -> list[Lesson]:
    """As `examine`, for a machine whose cycles were looked at already."""
    mismatch = _unroll(inquiry, machine)
    return (mismatch and _of_path(inquiry, mismatch.path)) or _by_horn_clauses(inquiry, machine)


def of_loops(inquiry: Inquiry, lassos: Iterable[Counterexample]) -> list[Lesson]:
    """Ranks for the loops, or failing that one monitor."""
    found: list[Lesson] = []
    tried: list[Counterexample] = []
    with suppress(Unknown, Exhausted), (bridge := inquiry.allowance()).session() as session:
        ranker = Ranker(inquiry, bridge, session)
        for lasso in lassos:
            tried.append(lasso)
            found += ranker.ranks(lasso) if inquiry.allows("ranking") else ()
    return found or _monitor(inquiry, tried)


def _monitor(inquiry: Inquiry, lassos: Iterable[Counterexample]) -> list[Lesson]:
    due = inquiry.round >= _ROUNDS_PER_MONITOR * (monitors.count(inquiry.abstraction.problem) + 1)
    if due and inquiry.allows("monitors"):
        with suppress(Unknown), (bridge := inquiry.allowance()).session() as session:
            ranker = Ranker(inquiry, bridge, session)
            for lesson in filter(None, map(ranker.monitor, lassos)):
                return [lesson]
    return []


def of_lasso(inquiry: Inquiry, lasso: Counterexample) -> list[Lesson]:
    """For a lasso whose loop has no rank: why it cannot be followed, or else why it can be followed for ever."""
    twice = Counterexample(lasso.initial, lasso.stem + 2 * lasso.loop, last=lasso.loop[0].guess)
    return _interpolate(inquiry, twice) or of_guesses(inquiry, as_machine(lasso))


def _unroll(inquiry: Inquiry, machine: AbstractStrategy) -> Mismatch | None:
    with suppress(Unknown):
        return spuriousness.by_unrolling(machine, inquiry.allowance(), 4 + 2 * inquiry.round)
    return None


def _by_horn_clauses(inquiry: Inquiry, machine: AbstractStrategy) -> list[Lesson]:
    if not inquiry.allows("horn"):
        return []
    try:
        answer = spuriousness.by_horn_clauses(machine, inquiry.abstraction.problem.state, inquiry.allowance())
    except Unknown:
        return []
    if isinstance(answer, Mismatch):
        return _of_mismatch(inquiry, answer)
    lesson = inquiry.predicates("Horn clauses show by them that the abstract opponent's guesses come true", answer)
    return [lesson] if lesson else []


def _of_mismatch(inquiry: Inquiry, mismatch: Mismatch) -> list[Lesson]:
    lasso = mismatch.lasso()
    return (of_loops(inquiry, [lasso]) if lasso else []) or _of_path(inquiry, mismatch.path)


def _of_path(inquiry: Inquiry, path: Counterexample) -> list[Lesson]:
    if (found := _interpolate(inquiry, path)) or not inquiry.allows("inputs"):
        return found
    with suppress(Unknown):
        return list(filter(None, [safety.by_inputs(inquiry, inquiry.allowance(), path)]))
    return []


def _interpolate(inquiry: Inquiry, path: Counterexample) -> list[Lesson]:
    if inquiry.allows("interpolation"):
        with suppress(Unknown):
            return list(filter(None, [safety.by_interpolation(inquiry, inquiry.allowance(), path)]))
    return []


def _lassos(machine: AbstractStrategy) -> Iterator[Counterexample]:
    """For each arc on a cycle, a shortest lasso through it."""
    leaving: dict[int, list[Arc]] = {}
    for arc in machine.arcs:
        leaving.setdefault(arc.source, []).append(arc)

    def paths(origin: int) -> dict[int, tuple[Step, ...]]:
        found: dict[int, tuple[Step, ...]] = {origin: ()}
        queue = deque([origin])
        while queue:
            for arc in leaving.get(queue.popleft(), ()):
                if arc.target not in found:
                    found[arc.target] = (*found[arc.source], step(arc))
                    queue.append(arc.target)
        return found

    def step(arc: Arc) -> Step:
        return Step(machine.locations[arc.source], machine.guesses[arc.source], arc.relation)

    for node, stem in paths(0).items():
        for arc in leaving.get(node, ()):
            if (back := paths(arc.target).get(node)) is not None:
                yield Counterexample(machine.initial, stem, (step(arc), *back))
