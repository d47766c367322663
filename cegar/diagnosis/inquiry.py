"""The questions that follow a verdict, in order of importance. What is known so far is reported after each."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Sequence
from contextlib import suppress
from dataclasses import dataclass, field
from functools import cached_property
from itertools import islice

from cegar.diagnosis import slack
from cegar.diagnosis.conflicts import Conflict, Search
from cegar.diagnosis.honesty import Honesty, Vacuity
from cegar.diagnosis.plays import Play, play
from cegar.diagnosis.questions import Asker, assumptions, defeats, guarantees
from cegar.diagnosis.repairs import Repair, Repairs
from games.problem import Problem
from games.strategy import Strategy
from smtbridge import Unknown

_LEAST_PATIENCE = 3.0
_MOST_REPAIRS = 3


@dataclass
class Findings:
    """Requirements go by index."""

    realizable: bool
    """Of the problem as it is written."""
    thorough: bool
    vacuous: bool | None = None
    vacuity: Vacuity | None = None
    honest_exists: bool | None = None
    defeasible: tuple[int, ...] = ()
    """The assumptions that were defeated by a controller which an honest one has replaced."""
    conflicts: list[Conflict] = field(default_factory=list)
    """For a realizable problem, these are about honest controllers."""
    plays: dict[int, Play] = field(default_factory=dict)
    """By the number of the conflict."""
    complete: bool | None = None
    """Whether there is no other conflict. None if nobody asked."""
    repairs: list[Repair] = field(default_factory=list)
    needed: dict[int, bool | None] = field(default_factory=dict)
    triggered: dict[int, bool | None] = field(default_factory=dict)


class Inquiry:
    """Into one problem, whose verdict took `effort` seconds. A thorough one gives each question several times that."""

    def __init__(
        self, problem: Problem, asker: Asker, effort: float, findings: Findings, report: Callable[[], None]
    ) -> None:
        self.problem = problem
        self.findings = findings
        self._asker = asker
        self._patience = max(_LEAST_PATIENCE, 2 * effort)
        self._report = report

    @cached_property
    def honesty(self) -> Honesty:
        return Honesty(self.problem, self._asker.bridge)

    def judge(self, controller: Strategy, seconds: float | None) -> None:
        with suppress(Unknown):
            judged = self.honesty.judge(controller, self._asker.within(seconds))
            if isinstance(judged, Vacuity):
                self.findings.vacuous, self.findings.vacuity = True, judged
                self.findings.honest_exists = False if judged.unavoidable else None
            elif judged:
                self.findings.vacuous, self.findings.honest_exists = False, True
            self._report()

    def seek(self, seconds: float | None, turn: int = 0) -> tuple[Problem, Strategy] | None:
        """As `Honesty.seek`."""
        found, asker = None, self._asker.within(seconds)
        with suppress(Unknown):
            if (found := self.honesty.seek(asker, turn)) and defeats(found[1]):
                self.findings.vacuous, self.findings.honest_exists = True, False
                self.findings.vacuity = self.findings.vacuity or self.honesty.suspected(self._asker.bridge)
                self._report()
        return found

    def replaced(self) -> None:
        findings = self.findings
        findings.defeasible = findings.vacuity.assumptions if findings.vacuity else ()
        findings.vacuous, findings.vacuity, findings.honest_exists = False, None, True

    def conflict(
        self, counterstrategy: Strategy, among: Sequence[int], seconds: float | None = None, *, every: bool = False
    ) -> None:
        """Find a conflict and its play. If thorough, then repairs; and with `every`, further conflicts.

        If there are any `among`, the counterstrategy beats those guarantees alone.
        """
        asker, search = self._asker.within(seconds), Search(self.problem, self._patience)
        self._record(search.shrink(counterstrategy, among or guarantees(self.problem), asker.share(0.75)))
        if self.findings.thorough or self.findings.conflicts[0].minimal:
            self._show(0, asker)
        if not self.findings.thorough:
            return
        members, limited = self.findings.conflicts[0].members, asker.share(0.5 if every else 1, 12 * self._patience)
        for repair in islice(Repairs(self.problem, members, limited, self._patience), _MOST_REPAIRS):
            self.findings.repairs.append(repair)
            self._report()
        if every:
            self.findings.complete = False
            for conflict in search.further(self.findings.conflicts[0], asker):
                self._record(iter([conflict]))
                self._show(len(self.findings.conflicts) - 1, asker)
            self.findings.complete = search.complete
            self._report()

    def honest_conflict(self, game: Problem, counterstrategy: Strategy, seconds: float | None = None) -> None:
        """Find guarantees that no honest controller meets."""
        own = guarantees(self.problem)
        search = Search(game, self._patience, [index for index in guarantees(game) if index not in own])
        self._record(search.shrink(counterstrategy, own, self._asker.share(0.5, seconds)))

    def slack(self) -> None:
        """Find the guarantees that never apply, and the assumptions that are not needed."""
        with suppress(Unknown):
            for index, occurs in slack.occurrences(self.problem, self._asker.share(0.3), _LEAST_PATIENCE):
                self.findings.triggered[index] = occurs
            self._report()
        self.findings.needed = dict.fromkeys(assumptions(self.problem))
        for index, needed in slack.needs(self.problem, self._asker, self._patience):
            self.findings.needed[index] = needed
            self._report()

    def _record(self, ever_smaller: Iterator[Conflict]) -> None:
        number = len(self.findings.conflicts)
        for conflict in ever_smaller:
            self.findings.conflicts[number:] = [conflict]
            self._report()

    def _show(self, number: int, asker: Asker) -> None:
        members, counterstrategy, _ = self.findings.conflicts[number]
        limited = asker.share(0.5 if self.findings.thorough else 1, 10 * self._patience)
        # Against one guarantee the controller has no other to sacrifice, and need not look far ahead.
        hasty = not self.findings.thorough and len(members) == 1
        found = play(self.problem, members, counterstrategy, limited, hasty)
        if found and (self.findings.thorough or found.broken):
            self.findings.plays[number] = found
            self._report()
