"""Among plays that are all lost in the same step, one in which the controller is seen to try."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from fractions import Fraction

from cegar.diagnosis.arena import Moment, Unrolling, satisfy
from smtbridge import Session, Unknown
from theories import build
from theories.syntax import Atom, Formula, Number, Term
from theories.walk import conditions, evaluate, substitute

_BISECTIONS = 10


def nearest_miss(
    session: Session,
    steps: Unrolling,
    length: int,
    needs: Sequence[Formula],
    wishes: Sequence[Formula],
    breaks: Iterable[Formula],
) -> list[Moment]:
    """A play that meets the needs, whose last step misses a guarantee by as little as its inputs allow.

    `breaks` are step conditions. The same of them hold in the last step as in the play that grants most wishes.
    """

    def best(needs: Sequence[Formula], wishes: Sequence[Formula] = ()) -> list[Moment]:
        if not satisfy(session, needs, wishes):
            raise Unknown("the play has no next step")
        return steps.read(session, length)

    calm, last = best(needs, wishes), length - 1
    breached = {x: calm[-1].meets(x) for x in breaks}
    inputs = steps.arena.problem.inputs
    given = (build.equalities((var, build.literal(now.values[var])) for var in inputs) for now in calm)
    kept = [*needs, *(steps.at(step, x) for step, x in enumerate(given))]
    kept += [steps.at(last, x if holds else build.neg(x)) for x, holds in breached.items()]
    unchanged, now = len(kept), calm[-1]
    for atom in [atom for x, holds in breached.items() if holds for atom in _decisive(x, now)]:
        sign = 1 if calm[-1].meets(atom) else -1
        nearness, limit = atom.term * sign, Fraction(atom.bound * sign)
        if not session.check([*kept, steps.at(last, build.gt(nearness, _value(nearness, now)))]):
            continue
        now = steps.read(session, length)[-1]
        for _ in range(_BISECTIONS):
            middle = (_value(nearness, now) + limit) / 2
            if session.check([*kept, steps.at(last, build.ge(nearness, middle))]):
                now = steps.read(session, length)[-1]
            else:
                limit = middle
        kept.append(steps.at(last, build.ge(nearness, _value(nearness, now))))
    return best(kept, wishes) if kept[unchanged:] else calm


def _decisive(breach: Formula, moment: Moment) -> list[Atom]:
    """The comparisons of which each alone, had it gone the other way, would have averted it."""
    tests = (test for test in conditions(breach) if isinstance(test, Atom))
    return [x for x in tests if not moment.meets(substitute(breach, {x: build.truth(not moment.meets(x))}))]


def _value(term: Term, moment: Moment) -> Number:
    return evaluate(term, moment.values)
