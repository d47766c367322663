"""Liveness refinement: ranks for the loop of a lasso, and monitors where ranks alone cannot say why it ends."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from itertools import islice, pairwise, takewhile

import smtbridge
from cegar.abstraction.atoms import by_term
from cegar.refinement import monitors
from cegar.refinement.counterexamples import positions
from cegar.refinement.counterexamples.inquiry import Inquiry
from cegar.refinement.counterexamples.loops import Exit, Loop, folded
from cegar.refinement.counterexamples.plays import Counterexample, unrolled, untimed
from cegar.refinement.counterexamples.positions import Column
from cegar.refinement.lesson import Lesson
from smtbridge import Bridge, Ranking, Session
from theories import build
from theories.protocol import Rank
from theories.syntax import FALSE, Atom, Formula, Term, Var
from theories.walk import variables

_LONGEST_PERIOD = 4
_MOST_PHASES = 4
_FEW_RANKS = 4
_ROUNDS_PER_RANK = 12


class Ranker:
    """Remembers its queries, since the loops of one strategy have many weakenings in common."""

    def __init__(self, inquiry: Inquiry, bridge: Bridge, session: Session) -> None:
        self._inquiry = inquiry
        self._bridge = bridge
        self._session = session
        self._problem = inquiry.abstraction.problem
        self._theory = inquiry.abstraction.theory
        self._answers: dict[Formula, bool] = {}
        self._asked: set[object] = set()

    def ranks(self, lasso: Counterexample) -> Iterator[Lesson]:
        """By the loop's own bounds if they will do, else by templates. The stem only serves to find invariants."""
        for steps in filter(None, (folded(lasso.loop), lasso.loop)):
            rankings = self._rankings(Loop.of(self._problem.state, steps), self._entry(lasso))
            lessons = filter(None, (self._per_step(weak, ranking, monitored=False) for weak, ranking in rankings))
            if first := next(lessons, None):
                yield first
                yield from lessons
                return

    def monitor(self, lasso: Counterexample) -> Lesson | None:
        """A phase counter, if the loop has a ranking function that needs one, perhaps over several iterations."""
        once = Loop.of(self._problem.state, lasso.loop)
        for times in range(1, _LONGEST_PERIOD + 1):
            if times * len(once.statements) > _MOST_PHASES + self._inquiry.round // 4:
                break
            for weak, ranking in self._rankings(once.repeated(times), self._entry(lasso)):
                return self._per_step(weak, ranking, monitored=True)
        return None

    def _entry(self, lasso: Counterexample) -> Formula:
        stem = build.conj(unrolled(lasso._replace(last=lasso.loop[0].guess)))
        return untimed(stem, len(lasso.stem)) if lasso.stem or variables(lasso.initial) else lasso.initial

    def _possible(self, *formulas: Formula) -> bool:
        if (formula := build.conj(formulas)) not in self._answers:
            self._answers[formula] = formula is not FALSE and self._session.check([formula])
        return self._answers[formula]

    def _rankings(self, loop: Loop, entry: Formula) -> Iterator[tuple[Loop, Ranking]]:
        """Weakenings of the loop that end, with the reason. One that cannot go round at all is a matter for safety."""
        ranked: set[Var] = set()
        unranked: dict[Term, None] = {}
        for way_out in loop.exits():
            rank = self._distance(way_out)
            change = loop.value(rank.term) - rank.term
            if not change.parts and change.constant > 0:
                continue
            weaker = (weak.rotated(way_out.position) for weak in self._passable(loop.weakenings(way_out.atom.term)))
            if ending := next((weak for weak in weaker if self._falls(weak, rank)), None):
                ranked.update(variables(rank.term))
                yield ending, Ranking("linear", (rank,))
            else:
                unranked[way_out.atom.term] = None
        for term in unranked:
            for weak in self._passable(islice(loop.weakenings(term), 1, None)):
                if ranked.isdisjoint(weak.state) and (ranking := self._by_templates(weak, entry)):
                    ranked.update(weak.state)
                    yield weak, ranking

    def _passable(self, weakenings: Iterable[Loop]) -> Iterator[Loop]:
        return takewhile(lambda weak: self._possible(weak.guard), weakenings)

    def _distance(self, way_out: Exit) -> Rank:
        """The distance to the bound. A new rank measures to the term's outermost threshold, and so serves them all."""
        term = way_out.atom.term

        def towards(thresholds: Sequence[Atom]) -> Rank:
            ranks = self._theory.ranks(thresholds, self._inquiry.step)
            return next(rank for rank in ranks if (rank.term.parts == term.parts) != way_out.upper)

        atom = self._theory.normalise(way_out.atom)
        own = [atom] if isinstance(atom, Atom) else [way_out.atom]
        return self._inquiry.covering(towards(own)) or towards(
            by_term([*own, *self._inquiry.thresholds.get(term, ())])[term]
        )

    def _falls(self, loop: Loop, rank: Rank) -> bool:
        return not self._possible(loop.guard, build.gt(loop.value(rank.term), rank.term - rank.step))

    def _by_templates(self, loop: Loop, entry: Formula) -> Ranking | None:
        if (loop.key, entry) in self._asked:
            return None
        self._asked.add((loop.key, entry))
        if self._possible(loop.standstill, entry):
            return None
        ranking = self._bridge.rank(smtbridge.Loop(loop.state, loop.relation, entry))
        return self._affordable(ranking) if ranking and ranking.ranks else None

    def _affordable(self, ranking: Ranking) -> Ranking:
        """Of many phases, the first ones: the engine nests ranks at a high price, and may find the rest unneeded."""
        if ranking.shape != "multiphase" or len(ranking.ranks) <= _FEW_RANKS:
            return ranking
        return ranking._replace(ranks=ranking.ranks[: 1 + self._inquiry.round // _ROUNDS_PER_RANK])

    def _per_step(self, loop: Loop, ranking: Ranking, *, monitored: bool) -> Lesson | None:
        """The lesson that lets the engine use a ranking function of the whole loop."""
        alone = len(ranking.ranks) == 1
        rows = [self._row(loop, rank, ranking.invariants, alone) for rank in ranking.ranks]
        if not all(rows):
            return None
        columns: list[Column] = list(zip(*rows, strict=True))
        bounds = [build.ge(term, 0) for column in (columns[:1] if alone else columns) for term in column]
        predicates = [*ranking.invariants, *bounds]
        why = f"a {ranking.shape} ranking function ends {_describe(loop)}"
        why += ", given an invariant of its stem" if ranking.invariants else ""
        if terms := positions.by_state(loop, columns, self._session):
            lesson = Lesson(why, predicates, _with_terms(ranking, terms))
            return self._inquiry.teach(lesson) if self._inquiry.allows("ranking") else None
        if not monitored:
            return None
        problem = self._problem
        visible = frozenset((*problem.state, *problem.inputs, *problem.outputs, *(x.next for x in problem.state)))
        patterns, before = positions.changes(loop, columns, visible)
        memory, phases = monitors.phase_monitor(problem, patterns)
        why += f", and a monitor counts its {len(phases)} phases, which the state does not tell apart"
        return Lesson(why, predicates, _with_terms(ranking, positions.select(phases, before)), memory=memory)

    def _row(self, loop: Loop, rank: Rank, invariants: Sequence[Formula], alone: bool) -> list[Term]:
        """A term for each position, with as few differences among them as will do. Empty if there is none."""

        def never_rises(row: Sequence[Term]) -> bool:
            values = [loop.value(term, position) for position, term in enumerate((*row, row[0]))]
            rises = [build.gt(after, before) for before, after in pairwise(values) if after is not before]
            return len(rises) < 2 or not self._possible(loop.guard, *invariants, build.disj(rises))

        if never_rises(same := [rank.term] * len(loop.statements)):
            return same
        if not self._possible(loop.repeated(3).guard):  # Predicates will end so short a loop.
            return []
        for row in positions.terms_by_position(loop, rank.term, self._theory):
            if never_rises(level := [term - term.constant + rank.term.constant for term in row]):
                return level
            too_high = build.gt(loop.value(row[1], 1), rank.term - rank.step)
            if not alone or not self._possible(loop.guard, *invariants, too_high):
                return row
        return []


def _with_terms(ranking: Ranking, terms: Column) -> list[Rank]:
    return [Rank(term, rank.step) for term, rank in zip(terms, ranking.ranks, strict=True)]


def _describe(loop: Loop) -> str:
    places = ", ".join(dict.fromkeys(statement.step.location for statement in loop.statements))
    count = len(loop.statements)
    return f"a loop of {count} step{'s' * (count != 1)} at {places} that the abstraction could take for ever"
