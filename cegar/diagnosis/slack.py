"""What a realizable problem says to no purpose: assumptions that are not needed, and guarantees that never apply."""

from __future__ import annotations

from collections.abc import Iterator
from contextlib import suppress

from cegar.diagnosis.arena import Unrolling, Watched
from cegar.diagnosis.honesty import honestly_realizable
from cegar.diagnosis.questions import Asker, assumptions, guarantees, named, without
from cegar.diagnosis.watches import watched
from games.objective.ltl import Ltl, Op, Prop
from games.objective.requirements import Requirement
from games.problem import Problem
from smtbridge import Unknown
from theories import build
from theories.syntax import Formula, Or

_SHALLOW_STEPS = 12
_IMPLICATIONS = ("->", "=>", "→", "implies", "IMPLIES")


def needs(problem: Problem, asker: Asker, patience: float) -> Iterator[tuple[int, bool | None]]:
    """Each assumption, with whether it is needed once the earlier needless ones are gone. So those can all go.

    One without which a controller can only cheat is needed.
    """
    dropped: set[int] = set()
    pending = assumptions(problem)
    for turn in range(2):
        unsettled = []
        for index in pending:
            question = f"without {named(problem, dropped | {index})}"
            limited = asker.within(patience * 4**turn)
            answer = honestly_realizable(without(problem, dropped | {index}), limited, question, turn)
            if answer:
                dropped.add(index)
            elif answer is None:
                unsettled.append(index)
            yield index, None if answer is None else not answer
        pending = unsettled


def trigger(requirement: Requirement) -> Formula | None:
    """For `G (a -> b)`, a condition on one step without which it asks for nothing. It is `a`, or follows from it."""
    formula = requirement.formula
    if requirement.text and not any(arrow in requirement.text.replace("<->", "") for arrow in _IMPLICATIONS):
        return None
    if not (isinstance(formula, Op) and formula.operator == "G"):
        return None
    body = formula.operands[0]
    if isinstance(body, Prop):
        return build.neg(body.formula.operands[0]) if isinstance(body.formula, Or) else None
    if not (isinstance(body, Op) and body.operator == "|"):
        return None
    for option in body.operands:
        if isinstance(option, Op) and option.operator == "!" and (now := _present(option.operands[0], "&")):
            return now
    excuse = _present(body, "|")
    return excuse and build.neg(excuse.operands[0] if isinstance(excuse, Or) else excuse)


def _present(formula: Ltl, junction: str) -> Formula | None:
    first = formula.operands[0] if isinstance(formula, Op) and formula.operator == junction else None
    return first.formula if isinstance(first, Prop) else None


def occurrences(problem: Problem, asker: Asker, patience: float) -> Iterator[tuple[int, bool | None]]:
    """Each guarantee that has a trigger, with whether that occurs in some play that has broken no requirement so far.

    Only the guarantee's own block counts, and the step of the trigger has to keep its assumptions and other guarantees.
    """
    triggers = {i: found for i in guarantees(problem) if (found := trigger(problem.requirements[i])) is not None}
    for block in dict.fromkeys(problem.requirements[index].block for index in triggers):
        own = [i for i in (*assumptions(problem), *guarantees(problem)) if problem.requirements[i].block == block]
        watches = {index: watched(problem, index) for index in own}
        steps = Unrolling(Watched(problem, (cell for x in watches.values() for cell in x.cells), asker.bridge))
        unbroken = {index: build.neg(x.breaks) for index, x in watches.items()}
        fires = {
            index: build.conj((triggers[index], *(kept for other, kept in unbroken.items() if other != index)))
            for index in own
            if index in triggers
        }
        sound = build.conj(unbroken.values())
        for index in _seen_early(steps, sound, fires, asker.within(patience)):
            del fires[index]
            yield index, True
        for index, event in fires.items():
            occurs = None
            with suppress(Unknown):
                occurs = steps.reaching(sound, event, asker.share(1 / len(fires), patience).bridge) is not None
            yield index, occurs


def _seen_early(steps: Unrolling, sound: Formula, events: dict[int, Formula], asker: Asker) -> list[int]:
    seen: list[int] = []
    with suppress(Unknown), asker.bridge.session() as session:
        session.add(steps.start())
        for step in range(_SHALLOW_STEPS):
            session.add(steps.step(step))
            for index, event in events.items():
                if index not in seen and session.check([steps.at(step, event)]):
                    seen.append(index)
            if len(seen) == len(events):
                break
            session.add(steps.at(step, sound))
    return seen
