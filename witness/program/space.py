"""Sets of steps as BDDs over flags and comparisons.

Of arithmetic it knows the order of the thresholds of one term, and the lemmas that it has been made to learn. So it
over-approximates what can hold together.
"""

from __future__ import annotations

import itertools
import random
from bisect import bisect, bisect_left
from collections import defaultdict
from collections.abc import Iterable, Sequence
from typing import TYPE_CHECKING

from games.bdd import Bdd, Manager, TooLarge
from games.graph import components
from games.objective.ltl import Prop, propositions
from games.relations import conjuncts
from theories import build
from theories.syntax import Atom, Flag, Formula, Node, Not, Number, Term, Var
from theories.walk import conditions, variables
from witness.program.model import PHASE, Program

if TYPE_CHECKING:
    from smtbridge import Session

_PATIENCE, _MOST_CHECKS = 40, 2500
_MEMORY = 2**26
_LARGEST = 300_000
_WIDEST_GROUP, _WIDEST_TEST = 40, 3
_FADING = 0.7


def _groups(program: Program) -> Iterable[Sequence[Node]]:
    """Expressions whose variables have to do with each other."""
    problem = program.problem
    for formula in (requirement.formula for requirement in problem.requirements):
        if isinstance(formula, Prop):
            yield from ((part,) for part in conjuncts(formula.formula))
        else:  # A wide sum is one test, which ties nothing.
            yield [test for test in conditions(*propositions(formula)) if len(variables(test)) <= _WIDEST_TEST]
    yield from ((cell.var, cell.update) for cell in program.memory if cell.var is not PHASE)
    yield from dict.fromkeys(pair for transition in problem.transitions for pair in transition.updates.items())
    rules = [*(x.guard for x in problem.transitions), *(x.playable for x in problem.locations)]
    yield from ((part,) for part in dict.fromkeys(part for rule in rules for part in conjuncts(rule)))


def _ranks(program: Program) -> dict[str, int]:
    """An order of the names in which each follows those that it has most to do with."""
    problem = program.problem
    ties: dict[str, dict[str, float]] = defaultdict(lambda: defaultdict(float))
    for group in _groups(program):
        names = list(dict.fromkeys(var.name for var in variables(*group)))
        for one, other in itertools.permutations(names if len(names) <= _WIDEST_GROUP else (), 2):
            ties[one][other] += 1 / (len(names) - 1) ** 2
    every = (*problem.state, *problem.inputs, *problem.outputs, *(cell.var for cell in program.memory))
    pull = dict.fromkeys((var.name for var in every if var is not PHASE), 0.0)
    order: list[str] = []
    while pull:
        del pull[name := max(pull, key=pull.__getitem__)]
        order.append(name)
        pull = {other: _FADING * weight + ties[name].get(other, 0) for other, weight in pull.items()}
    for name in order[::-1]:  # What was left over goes beside the middle of what it is tied to, or to the top.
        order.remove(name)
        weights = list(itertools.accumulate(ties[name].get(other, 0) for other in order))
        order.insert(bisect_left(weights, weights[-1] / 2) + 1 if any(weights) else 0, name)
    return {name: rank for rank, name in enumerate(order)}


class Space:
    """Variables come into being when they are first needed, each beside those of the same name."""

    def __init__(self, program: Program) -> None:
        self.bdd: Manager[Formula] = Manager(_MEMORY)
        self._ranks = _ranks(program)
        self._subjects: dict[Node, int] = {}
        self._keys: dict[Formula, tuple[int, bool, int, tuple[Number, bool]]] = {}
        self._levels: list[tuple[int, bool, int, tuple[Number, bool]]] = []
        self._encoded: dict[Node, Bdd] = {}
        self._lemmas: list[tuple[set[Formula], Bdd]] = []
        self._checks = 0
        self.effort = 0
        """What has been spent on shortening formulas, in tests times nodes."""

    def test(self, test: Atom | Flag, beside: Var | None = None) -> Bdd:
        if isinstance(test, Atom) and test.term.integral:
            test = Atom(test.term, test.greatest_integer, False)
        if test not in self._keys:
            read = [beside] if beside else variables(test)
            rank = max(-1 if var.name == PHASE.name else self._ranks.get(var.name, -1) for var in read)
            subject, position = (test.term, test.position) if isinstance(test, Atom) else (test, (0, False))
            late = beside is not None or any(var.tag.endswith("'") for var in read)
            key = self._keys[test] = (rank, late, self._subjects.setdefault(subject, len(self._subjects)), position)
            self._levels.insert(level := bisect(self._levels, key), key)
            self.bdd.variable(test, level)
        return self.bdd.variables[test]

    def encode(self, formula: Formula) -> Bdd:
        """With every test taken as it stands."""
        return self.bdd.encode(formula, self.test, self._encoded)

    def decode(self, body: Bdd) -> Formula:
        return self.bdd.decode(body, lambda test: test, {})

    def support(self, *bodies: Bdd) -> list[Formula]:
        return sorted({test for body in bodies for test in self.bdd.support(body)}, key=self._keys.__getitem__)

    def forget(self, tests: Iterable[Formula], body: Bdd) -> Bdd:
        return self.bdd.exists(self.bdd.cube(tests), body)

    def consistent(self, *bodies: Bdd) -> Bdd:
        """What is known of the tests that the sets make. Each threshold implies the greater ones of its term."""
        thresholds: dict[Term, list[Bdd]] = {}
        for test in reversed(tests := self.support(*bodies)):
            if isinstance(test, Atom):
                thresholds.setdefault(test.term, []).append(self.bdd.variables[test])
        chains = self.bdd.conj(high | ~low for alike in thresholds.values() for high, low in itertools.pairwise(alike))
        made = set(tests)
        return self.bdd.conj([chains, *(lemma for read, lemma in self._lemmas if read <= made)])

    def learn(self, body: Bdd, session: Session) -> None:
        """Sample the set, and learn a lemma from each sample that no numbers fit, until many in a row are real."""
        tests, chance = self.support(body), random.Random(0)
        body &= self.consistent(body)
        ties: dict[Node, list[Node]] = defaultdict(list)
        for test in (test for test in tests if isinstance(test, Atom)):
            for var in variables(test):
                ties[test].append(var)
                ties[var].append(test)
        for related in map(set, components(ties)):
            if len({test.term for test in related if isinstance(test, Atom)}) > 1:
                unseen, real = self.forget((test for test in tests if test not in related), body), 0
                while unseen != self.bdd.false and real < _PATIENCE and self._checks < _MOST_CHECKS:
                    sample = [x if holds else build.neg(x) for x, holds in self.bdd.path(unseen, chance).items()]
                    conflict = self._conflict(sorted(sample, key=_strength), session)
                    unseen &= (lemma := ~self.encode(build.conj(conflict or sample)))
                    self._lemmas += [(self.bdd.support(lemma), lemma)] * bool(conflict)
                    real = 0 if conflict else real + 1

    def _conflict(self, literals: list[Formula], session: Session) -> list[Formula]:
        """A minimal part that cannot hold, earlier literals preferred. It does not depend on the solver's cores."""
        kept: list[Formula] = []

        def clash(length: int) -> bool:
            self._checks += 1
            return not session.check([*kept, *literals[:length]])

        length = len(literals) if clash(len(literals)) else 0
        while length and not (kept and clash(0)):
            length = bisect_left(range(length), True, lo=1, key=clash) - 1
            kept.append(literals[length])
        return kept


def _strength(literal: Formula) -> Number:
    atom = literal.operand if isinstance(literal, Not) else literal
    assert isinstance(atom, Atom)
    return -atom.bound if atom is literal else atom.bound


def modest(body: Bdd) -> Bdd:
    """The BDD, unless it is too large to work with."""
    if body.dag_size > _LARGEST:
        raise TooLarge
    return body
