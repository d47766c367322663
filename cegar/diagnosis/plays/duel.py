"""A given counterstrategy against a controller that looks ahead."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from contextlib import suppress
from itertools import count, product

from cegar.diagnosis.arena import Moment, Unrolling, Watched
from cegar.diagnosis.closing import closed
from cegar.diagnosis.plays.record import LONGEST_PLAY, Play, ending, mattering
from cegar.diagnosis.plays.striving import gaps, nearest_miss
from cegar.diagnosis.watches import Watch, watched
from games.problem import Problem
from games.strategy import Strategy
from smtbridge import Bridge, Session, Unknown
from theories import build
from theories.syntax import FALSE, TRUE, Flag, Formula, Sort, Term, Var
from theories.walk import evaluate, variables

HORIZON = 16
"""How many steps a controller looks ahead when it faces a given counterstrategy."""
_LONGEST_CHASE = 1000
"""Of a play in which the controller still completes laps."""
_LONGEST_WAIT = 24
"""For a play in which it no longer does to repeat itself."""


class Duel:
    """A counterstrategy against the controller that does best within the horizon. Raises `Unknown` at the deadline.

    A controller does well by breaking no guarantee, and then by completing many *laps*: stretches in which each
    guarantee that waits for something gets it.
    """

    def __init__(
        self,
        problem: Problem,
        among: Sequence[int],
        counterstrategy: Strategy,
        bridge: Bridge,
        session: Session,
        horizon: int = HORIZON,
        law: Formula = TRUE,
    ) -> None:
        """The controller keeps the `law` in every step."""
        self._law = law
        self._horizon, self._stride = horizon, horizon // 2
        self._watches = watches = {index: watched(problem, index) for index in among}
        self._shown = mattering(problem, among)
        cells = [cell for watch in watches.values() for cell in watch.cells]
        self._open = Watched(problem, cells, bridge)
        self._steps = Unrolling(Watched(closed(problem, counterstrategy), cells, bridge))
        self._session = session
        self._counted: dict[Formula, int] = {Flag(Var(f"counts[{i}]", Sort.BOOL, "#")): i for i in among}
        """Assumed in a query, each makes its guarantee count."""
        self._safe = build.conj(build.implies(x, build.neg(watches[i].breaks)) for x, i in self._counted.items())
        self._goals = [
            build.implies(counts, build.disj(build.conj(way) for way in ways))
            for counts, index in self._counted.items()
            for ways in watches[index].duties
        ]
        self._seen: list[Formula] = [FALSE] * len(self._goals)
        self._laps: list[Term] = [build.const(0)]
        """Before each step that the session holds, and after the last."""

    def suspects(self) -> list[int]:
        """A guess at the guarantees that the counterstrategy needs: enough to stop a controller within the horizon."""
        start = self._steps.start()
        survived = self._survived([start])
        demand = self._survives(min(survived + 1, self._horizon))
        if survived == self._horizon:
            if (laps := self._most_laps(start)) == self._stride:
                return []
            demand.append(build.gt(self._laps[self._stride], laps))
        with self._session.frame():
            self._session.add(build.conj((start, *demand)))
            return sorted(self._counted[x] for x in self._session.minimal_core(list(self._counted)) or ())

    def play(self) -> Play | None:
        """A stride at a time, until a guarantee is broken or the play comes round to where it was."""
        moments: list[Moment] = []
        waited = 0
        with suppress(Unknown):
            while len(moments) < (_LONGEST_CHASE if self._goals else LONGEST_PLAY) and waited < _LONGEST_WAIT:
                last = moments[-1] if moments else None
                start = self._steps.resume(last) if last else self._steps.start()
                lasts = last and self._possible([start, *self._survives(self._horizon)])
                if not lasts and (survived := self._survived([start])) < self._horizon:
                    return self._lost(moments, [start], survived)
                laps = self._most_laps(start)
                if daring := self._daring(start, laps):
                    waiting = tuple(index for index, watch in self._watches.items() if watch.duties)
                    return self._lost(moments, *daring)._replace(otherwise=waiting)
                best = [start, *self._survives(self._horizon)]
                nearing, eager = self._eager(best) if self._goals and not laps else ([], [])
                best += eager
                spent = self._goals and not (laps and self._possible([*best, build.gt(self._laps[-1], laps)]))
                if spent and len(eager) < self._stride and (found := self._lasso(best, laps, last)):
                    return found._replace(moments=(*moments, *found.moments), loop=len(moments) + (found.loop or 0))
                moments += self._moments(
                    [*best, build.ge(self._laps[self._stride], laps)], self._stride, last, self._soon(laps)
                )
                before, now = moments[-self._stride].values, moments[-1].values
                nearer = any(evaluate(term, now) > evaluate(term, before) for term in nearing)
                waited = 0 if laps or nearer else waited + self._stride
                if found := self._repeating(moments):
                    return found
        if waited >= _LONGEST_WAIT:
            return Play(tuple(moments), self._looping(moments, len(moments) - waited // 2).broken, unending=True)
        return Play(tuple(moments), unending=True) if moments else None

    def _daring(self, start: Formula, laps: int) -> tuple[list[Formula], int] | None:
        """If a further lap can be had at the price of a later breach: what that takes, and how long it lasts.

        That shows the dilemma, where a play that waits for ever shows only one of its horns.
        """
        for length in () if self._safe is TRUE else range(laps + 1, self._stride + 1):
            needs = [start, *self._survives(length), build.gt(self._laps[length], laps)]
            if self._possible(needs):
                return needs, max(length, self._survived(needs))
        return None

    def _eager(self, needs: list[Formula]) -> tuple[list[Term], list[Formula]]:
        """The quantities that keep a goal from being met, and as many steps of a stride as can bring them nearer."""
        steps, arena = self._steps, self._steps.arena
        if not self._possible(needs):
            return [], []
        (now,) = steps.read(self._session, 1)
        unmet = (
            way.goal for x in self._watches.values() for ways in x.duties for way in ways if not now.meets(way.goal)
        )
        terms = dict.fromkeys(term for goal in unmet for term, _ in gaps(build.neg(goal), now))
        nearing = [term for term in terms if set(variables(term)) <= set(arena.problem.state)]
        eager: list[Formula] = []
        for step, term in product(range(self._stride), nearing):
            if self._possible([*needs, *eager, nearer := steps.at(step, build.gt(arena.after(term), term))]):
                eager.append(nearer)
        return nearing, eager

    def _soon(self, laps: int) -> list[Formula]:
        """Wishes that each of so many laps be completed early."""
        deadlines = ((lap, step) for lap in range(1, laps + 1) for step in reversed(range(lap, self._stride)))
        return [build.ge(self._laps[step], lap) for lap, step in deadlines if self._goals]

    def _lost(self, moments: list[Moment], needs: list[Formula], survived: int) -> Play:
        keeps = [self._steps.at(survived, build.neg(x.breaks)) for x in self._watches.values()]
        rest = self._moments([*needs, *self._survives(survived)], survived + 1, moments[-1] if moments else None, keeps)
        return ending([*moments, *rest], self._open, self._watches)

    def _extend(self, length: int) -> None:
        steps = self._steps
        for step in range(len(self._laps) - 1, length):
            seen = [build.disj((x, steps.at(step, goal))) for x, goal in zip(self._seen, self._goals, strict=True)]
            lap, laps = build.conj(seen), build.term(Var("laps", Sort.INT, f"#{step + 1}#"))
            counted = build.eq(laps, self._laps[-1] + build.ite(lap, build.const(1), build.const(0)))
            # Once the play has ended in a query, later steps must not be in the way.
            taken = build.conj((steps.step(step), steps.at(step, self._law)))
            self._session.add(build.conj((build.implies(self._taken(step), taken), counted)))
            self._seen = [build.conj((x, build.neg(lap))) for x in seen]
            self._laps.append(laps)

    def _taken(self, step: int) -> Formula:
        return Flag(Var("taken", Sort.BOOL, f"#{step}#")) if step else TRUE

    def _survives(self, length: int) -> list[Formula]:
        self._extend(length)
        return [build.conj((self._taken(step), self._steps.at(step, self._safe))) for step in range(length)]

    def _possible(self, needs: Iterable[Formula]) -> bool:
        return self._session.check([*self._counted, *needs])

    def _survived(self, needs: list[Formula]) -> int:
        if self._safe is TRUE:
            self._extend(self._horizon)
            return self._horizon
        return next(n for n in count() if n == self._horizon or not self._possible([*needs, *self._survives(n + 1)]))

    def _most_laps(self, start: Formula) -> int:
        """In the first stride, by a controller that lasts to the horizon."""
        low, high = (0 if self._goals else self._stride), self._stride
        while low < high:
            middle = (low + high + 1) // 2
            if self._possible([start, *self._survives(self._horizon), build.ge(self._laps[self._stride], middle)]):
                low = middle
            else:
                high = middle - 1
        return low

    def _lasso(self, needs: list[Formula], laps: int, last: Moment | None) -> Play | None:
        """The shortest play that completes the laps and then comes round to where it was."""

        def closing(loop: int, length: int) -> Formula:
            return build.conj((build.ge(self._laps[min(loop, self._stride)], laps), self._steps.repeats(loop, length)))

        for length in range(1, self._horizon + 1):
            if self._possible([*needs, build.disj(closing(loop, length) for loop in range(length))]):
                loop = next(x for x in reversed(range(length)) if self._possible([*needs, closing(x, length)]))
                moments = self._moments([*needs, closing(loop, length)], length, last)
                return self._looping(moments, loop)
        return None

    def _repeating(self, moments: list[Moment]) -> Play | None:
        """The play up to where it first comes round, if it has by itself."""
        state = self._steps.arena.state
        seen: dict[object, int] = {}
        for step, moment in enumerate(moments if self._goals else ()):
            if (loop := seen.setdefault((moment.location, *map(moment.values.get, state)), step)) < step:
                return self._looping(moments[:step], loop)
        return None

    def _looping(self, moments: list[Moment], loop: int) -> Play:
        unmet = (index for index, watch in self._watches.items() if not _meets_duties(watch, moments[loop:]))
        return Play(tuple(moments), tuple(unmet), loop)

    def _moments(
        self, needs: list[Formula], length: int, last: Moment | None, wishes: Sequence[Formula] = ()
    ) -> list[Moment]:
        self._extend(length)
        calm = [wish for step in range(length) for wish in self._steps.calm(step, self._shown, last)]
        needs = [*self._counted, *needs, *map(self._taken, range(length))]
        breaks = (watch.breaks for watch in self._watches.values())
        return nearest_miss(self._session, self._steps, length, needs, [*wishes, *calm], breaks)


def _meets_duties(watch: Watch, loop: Sequence[Moment]) -> bool:
    return all(
        any(all(x.meets(way.steady) for x in loop) and any(x.meets(way.goal) for x in loop) for way in ways)
        for ways in watch.duties
    )
