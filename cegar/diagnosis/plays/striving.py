"""Among plays that are all lost in the same step, one in which the controller is seen to try."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Sequence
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
    for nearness, limit in [gap for x, holds in breached.items() if holds for gap in gaps(x, now)]:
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


def gaps(trouble: Formula, moment: Moment) -> Iterator[tuple[Term, Fraction]]:
    """Terms, each with the greater value at which it alone would have averted the trouble in this step."""
    for atom in (test for test in conditions(trouble) if isinstance(test, Atom)):
        if not moment.meets(substitute(trouble, {atom: build.truth(not moment.meets(atom))})):
            sign = 1 if moment.meets(atom) else -1
            yield atom.term * sign, Fraction(atom.bound * sign)


def _value(term: Term, moment: Moment) -> Number:
    return evaluate(term, moment.values)
