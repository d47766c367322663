"""Simple assumptions about one input that would make an unrealizable problem realizable."""

from __future__ import annotations

import math
from collections.abc import Iterator, Sequence
from contextlib import suppress
from dataclasses import replace
from fractions import Fraction
from typing import NamedTuple

from cegar.diagnosis.honesty import honestly_realizable
from cegar.diagnosis.plays import mattering
from cegar.diagnosis.premise import Premise
from cegar.diagnosis.questions import Asker, assumptions, only
from cegar.diagnosis.watches import watched
from games.objective import ltl
from games.objective.requirements import Requirement, contracts
from games.problem import Problem
from smtbridge import Unknown
from theories import build
from theories.printing import show
from theories.syntax import Atom, Flag, Formula, Number, Sort, Term, Var, exact
from theories.walk import postorder

_RELATIONS = {"<=": build.le, "<": build.lt, ">=": build.ge, ">": build.gt}


class Repair(NamedTuple):
    """An assumption: always, or again and again, the input is true (``), false (`!`), or so related to the bound."""

    recurring: bool
    input: Var
    relation: str
    bound: Number = 0
    whole: bool | None = None
    """It removes the conflict. This says whether all guarantees together are then realizable, if that is known."""

    @property
    def condition(self) -> Formula:
        if self.relation in _RELATIONS:
            return _RELATIONS[self.relation](build.term(self.input), self.bound)
        return build.neg(Flag(self.input)) if self.relation else Flag(self.input)

    def applied(self, problem: Problem) -> Problem:
        now = ltl.Prop(self.condition)
        formula = ltl.always(ltl.eventually(now) if self.recurring else now)
        blocks = [x.guarantees[0].block for x in contracts(problem.requirements) if x.guarantees]
        added = (Requirement("assumption", formula, block=block) for block in blocks)
        return replace(problem, requirements=(*problem.requirements, *added))

    def __str__(self) -> str:
        return f"{'G F' if self.recurring else 'G'} ({show(self.condition)})"


class Repairs:
    """Tries the weakest assumption of each kind that removes a conflict, and then the whole problem with it."""

    def __init__(self, problem: Problem, conflict: Sequence[int], asker: Asker, patience: float) -> None:
        self._problem = problem
        self._conflict = conflict
        self._alone = only(problem, conflict)
        self._asker = asker
        self._patience = patience

    def __iter__(self) -> Iterator[Repair]:
        """Each has a checked, honest controller for the conflict's guarantees. Bounds only if fairness fails."""
        problem = self._problem
        inputs = [var for var in mattering(problem, self._conflict) if var in problem.inputs]
        inputs.sort(key=lambda var: var.sort is not Sort.BOOL)
        lively = any(watched(problem, index).duties for index in self._conflict)
        mended = False
        with suppress(Unknown):
            blocks = {problem.requirements[index].block for index in self._conflict}
            premise = Premise(problem, assumptions(problem, blocks), self._asker.bridge)
            for recurring in (True, False)[not lively :]:
                for var in () if mended else inputs:
                    for ladder in self._ladders(recurring, var):
                        if repair := self._weakest([x for x in ladder if _says_something(x, premise)]):
                            whole = self._works(repair, problem, None)
                            mended |= bool(whole)
                            yield repair._replace(whole=whole)
                            break

    def _ladders(self, recurring: bool, var: Var) -> list[list[Repair]]:
        """Each from the strongest assumption to the weakest. The bounds are the numbers that the input meets."""
        if var.sort is Sort.BOOL:
            return [[Repair(True, var, "!")], [Repair(True, var, "")]] if recurring else []
        problem = self._alone
        written = [leaf for x in problem.requirements for leaf in ltl.propositions(x.formula)]
        written += [*(t.relation() for t in problem.transitions), *(x.playable for x in problem.locations)]
        found: set[Number] = {0}
        for node in postorder(*written):
            term = node.term - node.bound if isinstance(node, Atom) else node
            if isinstance(term, Term) and (factor := dict(term.parts).get(var)):
                found |= {exact(sign * Fraction(term.constant) / factor) for sign in (1, -1)}
        if var.sort is Sort.REAL:  # Not every format can spell a third.
            found = {number for number in found if 10**12 % number.denominator == 0}
        else:
            found = {math.floor(number) + shift for number in found for shift in (-1, 0, 1)}
        bounds, open_ = sorted(found), var.sort is Sort.REAL
        below = [Repair(recurring, var, relation, x) for x in bounds for relation in ("<", "<=")[not open_ :]]
        above = [Repair(recurring, var, relation, x) for x in reversed(bounds) for relation in (">", ">=")[not open_ :]]
        return [below, above]

    def _weakest(self, ladder: Sequence[Repair]) -> Repair | None:
        """By bisection: among the rungs, and for an integer then between two of them."""
        if not ladder or not self._removes(ladder[0]):
            return None
        good, bad = 0, len(ladder)
        while bad - good > 1:
            middle = (good + bad) // 2
            good, bad = (middle, bad) if self._removes(ladder[middle]) else (good, middle)
        best = ladder[good]
        if best.input.sort is Sort.INT and bad < len(ladder):
            beyond: Number = ladder[bad].bound
            while not -1 <= beyond - best.bound <= 1:
                between = best._replace(bound=(best.bound + beyond) // 2)
                best, beyond = (between, beyond) if self._removes(between) else (best, between.bound)
        return best

    def _removes(self, repair: Repair) -> bool:
        return bool(self._works(repair, self._alone, self._patience))

    def _works(self, repair: Repair, problem: Problem, seconds: float | None) -> bool | None:
        """An assumption that the controller can defeat, or that contradicts the others, mends nothing."""
        question = f"{'the conflict' if problem is self._alone else 'all guarantees'}, assuming {repair}"
        return honestly_realizable(repair.applied(problem), self._asker.within(seconds), question)


def _says_something(repair: Repair, premise: Premise) -> bool:
    """The assumptions that are there leave room for its condition, and for the opposite."""
    cases = (repair.condition, build.neg(repair.condition))
    return all(premise.arena.occurs(build.conj((premise.keepable, case))) for case in cases)
