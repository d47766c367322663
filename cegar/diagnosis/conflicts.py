"""Finding conflicts: sets of guarantees that are unrealizable under all assumptions, and of which none can go."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
from contextlib import suppress
from typing import NamedTuple

from cegar.diagnosis.plays import Duel, mattering
from cegar.diagnosis.questions import Asker, controls, defeats, guarantees, named, only
from games.problem import Problem
from games.strategy import Strategy
from smtbridge import Unknown

_TURNS = 3
_GROWTH = 4


class Conflict(NamedTuple):
    members: tuple[int, ...]
    """The guarantees, by index."""
    counterstrategy: Strategy
    """Checked against those alone."""
    minimal: bool = False
    """Whether the rest were proved realizable without each one of them."""


class Search:
    """Asks about sets of one problem's guarantees. A question first gets `patience` seconds, and more on each turn."""

    def __init__(self, problem: Problem, patience: float, fixed: Sequence[int] = ()) -> None:
        """The `fixed` guarantees always count."""
        self._problem = problem
        self._fixed = fixed
        self._patience = patience
        self._realizable: list[frozenset[int]] = [] if fixed else [frozenset()]
        self._asked: dict[frozenset[int], int] = {}
        self.complete = False
        """Whether `further` has proved that there is no other conflict."""

    def shrink(self, counterstrategy: Strategy, among: Sequence[int], asker: Asker) -> Iterator[Conflict]:
        """Ever smaller conflicts among guarantees that the counterstrategy is known to beat."""
        conflict = Conflict(tuple(among), counterstrategy)
        order = list(among)
        if len(among) > 1:
            yield conflict
        if len(among) > 2:
            suspects = self._suspects(conflict, asker)
            order = self._nearest_first(suspects, among)
            size = len(suspects) or len(order)
            while size < len(order):
                if smaller := self._refuted(order[:size], conflict, asker, 0):
                    conflict = smaller
                    yield conflict
                    break
                size *= 2
        for turn in range(_TURNS):
            unsure = [index for index in order if index in conflict.members and not self._needed(index, conflict)]
            size = 1 if turn or len(unsure) < 8 else len(unsure) // 4
            streak = 0
            while unsure:
                rest = [index for index in conflict.members if index not in unsure[-size:]]
                if smaller := self._refuted(rest, conflict, asker, turn):
                    conflict = smaller
                    yield conflict
                if smaller or size == 1:
                    del unsure[-size:]
                streak = streak + 1 if smaller else 0
                size = max(1, min(size * 2 if streak > 1 else size if smaller else size // 2, len(unsure) // 2))
        yield conflict._replace(minimal=all(self._needed(index, conflict) for index in conflict.members))

    def further(self, known: Conflict, asker: Asker) -> Iterator[Conflict]:
        """Other conflicts. Each is sought among what is left when one member of each known conflict is dropped."""
        everything, found = guarantees(self._problem), [known]
        pending, seen, settled = [frozenset[int]()], set(), known.minimal
        for dropped in pending:
            rest = [index for index in everything if index not in dropped]
            conflict = next((x for x in found if dropped.isdisjoint(x.members)), None)
            if conflict is None:
                answers = (self._ask(rest, asker, turn) for turn in range(_TURNS) if not self._known(rest))
                if (answer := next(filter(None, answers), None)) is None or controls(answer):
                    settled &= self._known(rest)
                    continue
                *_, conflict = self.shrink(answer, rest, asker)
                found.append(conflict)
                settled &= conflict.minimal
                yield conflict
            if asker.expired:
                return
            pending += [more for index in conflict.members if (more := dropped | {index}) not in seen]
            seen.update(pending)
        self.complete = settled

    def _known(self, kept: Iterable[int]) -> bool:
        """Whether they were proved realizable."""
        return any(map(frozenset(kept).issubset, self._realizable))

    def _needed(self, index: int, conflict: Conflict) -> bool:
        return self._known(set(conflict.members) - {index})

    def _ask(self, kept: Iterable[int], asker: Asker, turn: int) -> Strategy | None:
        chosen = frozenset(kept)
        if self._asked.get(chosen, -1) >= turn:
            return None
        question = f"the guarantees of {named(self._problem, chosen)}"
        answer = asker.decide(
            only(self._problem, {*chosen, *self._fixed}), question, self._patience * _GROWTH**turn, turn
        )
        if controls(answer):
            self._realizable.append(chosen)
        elif answer is None:
            self._asked[chosen] = turn
        return answer

    def _refuted(self, kept: Sequence[int], conflict: Conflict, asker: Asker, turn: int) -> Conflict | None:
        if self._known(kept):
            return None
        answer = self._ask(kept, asker, turn)
        return Conflict(tuple(sorted(kept)), answer) if answer and defeats(answer) else None

    def _suspects(self, conflict: Conflict, asker: Asker) -> list[int]:
        bridge = asker.share(0.3, self._patience).bridge
        with suppress(Unknown), bridge.session() as session:
            return Duel(self._problem, conflict.members, conflict.counterstrategy, bridge, session).suspects()
        return []

    def _nearest_first(self, suspects: Sequence[int], among: Sequence[int]) -> list[int]:
        """After the suspects, always the guarantee of whose variables the greatest share has come up already."""
        inputs = self._problem.inputs
        reads = {index: set(mattering(self._problem, [index])).difference(inputs) for index in among}
        order, others = list(suspects), [index for index in among if index not in suspects]
        met = {var for index in order for var in reads[index]}
        while others:
            order.append(max(others, key=lambda index: len(reads[index] & met) / (len(reads[index]) or 1)))
            others.remove(order[-1])
            met |= reads[order[-1]]
        return order
