"""Property-directed reachability for linear Horn clauses (Bradley 2011; Komuravelli, Gurfinkel and Chaki 2014)."""

from __future__ import annotations

import heapq
from collections.abc import Callable
from itertools import count
from typing import NamedTuple, TypeAlias

from smtbridge.arithmetic.projection import project
from smtbridge.horn import HornModel, Relation, state
from smtbridge.queries.chc.rules import Invariants, Rule, Rules, renaming
from smtbridge.queries.generalising import excluding, generalise
from smtbridge.session import Prover, Session
from theories import build
from theories.syntax import FALSE, TRUE, Formula
from theories.walk import evaluate, variables

Cube: TypeAlias = tuple[Formula, ...]
_GUESSING_LEVEL = 3


class _Goal(NamedTuple):
    """States of a relation, each of which leads to false along the path."""

    relation: Relation | None
    cube: Cube
    path: tuple[int, ...]


class Pdr:
    """A lemma at level `k` excludes a cube from all that `k + 1` clauses in a row can derive."""

    def __init__(self, prover: Prover, session: Session, rules: Rules, guess: Callable[[], Invariants]) -> None:
        self._guess = guess
        self._prover = prover
        self._session = session
        self._rules = rules
        self._lemmas: dict[Relation, dict[Cube, int]] = {relation: {} for relation in rules.relations}
        self._invariants: Invariants = {}

    def solve(self) -> HornModel | list[int]:
        """A solution, or the clauses along a derivation of false. It may run until the deadline."""
        top = 0
        while True:
            if top == _GUESSING_LEVEL:
                self._invariants = self._guess()
            if path := self._block(top):
                return list(path)
            for level in range(top):
                if self._propagate(level):
                    return HornModel({r: renaming(state(r), r.parameters)(self._frame(r, level)) for r in self._lemmas})
            top += 1

    def _frame(self, relation: Relation | None, level: int) -> Formula:
        if relation is None or level < 0:
            return TRUE if relation is None else FALSE
        cubes = [cube for cube, height in self._lemmas[relation].items() if height >= level]
        return build.conj((*self._invariants.get(relation, ()), excluding(cubes)))

    def _entries(self, relation: Relation | None, cube: Cube, level: int) -> list[tuple[Rule, Formula]]:
        """The ways to enter the cube for the first time, from the level below."""
        entries = []
        for rule in self._rules.into[relation]:
            outside = excluding([cube]) if relation and rule.source == relation else TRUE
            entries.append((rule, build.conj((self._frame(rule.source, level - 1), outside, rule.step))))
        return entries

    def _excluded(self, relation: Relation, cube: Cube, level: int) -> bool:
        with self._session.frame():
            self._session.add(build.disj(entry for _, entry in self._entries(relation, cube, level)))
            return not self._session.check([self._rules.after(literal) for literal in cube])

    def _block(self, top: int) -> tuple[int, ...]:
        """Exclude false at the top level. Returns a derivation's path if there is one, else nothing."""
        ties = count(0, -1)
        queue = [(top, next(ties), _Goal(None, (), ()))]
        while queue:
            level, _, goal = queue[0]
            earlier = self._step_back(goal, level)
            if earlier is None:
                heapq.heappop(queue)
                # Trying again higher up finds derivations longer than `top`; the cap keeps each round finite.
                if level + 1 < top and len(goal.path) < 2 * top:
                    heapq.heappush(queue, (level + 1, next(ties), goal))
            elif earlier.relation is None:
                return earlier.path
            else:
                heapq.heappush(queue, (level - 1, next(ties), earlier))
        return ()

    def _step_back(self, goal: _Goal, level: int) -> _Goal | None:
        """States one level down that lead to the goal. If there are none, learn a lemma that says so."""
        session = self._session
        if goal.relation and not session.check([self._frame(goal.relation, level), *goal.cube]):
            return None
        entries = self._entries(goal.relation, goal.cube, level)
        premise = build.disj(entry for _, entry in entries)
        wanted = [self._rules.after(literal) for literal in goal.cube]
        with session.frame():
            session.add(premise)
            if session.check(wanted):
                model = session.model(variables(*(f for rule, entry in entries for f in (entry, rule.step)), *wanted))
                rule = next(rule for rule, entry in entries if evaluate(entry, model))
                cube = project(build.conj((rule.step, *wanted)), model, set(state(rule.source)))
                return _Goal(rule.source, tuple(cube), (rule.clause, *goal.path))
            if goal.relation is None:
                return None
            cube = generalise(self._prover, session, premise, wanted)
        self._learn(goal.relation, tuple(map(self._rules.before, cube)), level)
        return None

    def _learn(self, relation: Relation, cube: Cube, level: int) -> None:
        if any(rule.source == relation for rule in self._rules.into[relation]):
            for literal in cube:
                shorter = tuple(other for other in cube if other is not literal)
                if shorter and self._excluded(relation, shorter, level):
                    cube = shorter
        lemmas = self._lemmas[relation]
        for weaker in [other for other, height in lemmas.items() if height <= level and set(cube) <= set(other)]:
            del lemmas[weaker]
        lemmas[cube] = max(level, lemmas.get(cube, level))

    def _propagate(self, level: int) -> bool:
        """Move a level's lemmas up where they hold there. If all do, the level is inductive."""
        inductive = True
        for relation, lemmas in self._lemmas.items():
            for cube in [cube for cube, height in lemmas.items() if height == level]:
                if self._excluded(relation, cube, level + 1):
                    lemmas[cube] = level + 1
                elif self._prover.entails(self._frame(relation, level + 1), excluding([cube])):
                    del lemmas[cube]
                else:
                    inductive = False
        return inductive
