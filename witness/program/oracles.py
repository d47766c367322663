"""Two ways to ask whether formulas can hold together: a truth table, which is quick, and a solver, which is exact."""

from __future__ import annotations

import math
from collections.abc import Callable, Sequence
from functools import reduce
from operator import and_, or_
from typing import Protocol

from games.relations import conjuncts
from smtbridge import Deadline, Session, Unknown
from theories import build
from theories.syntax import TRUE, And, Atom, Branch, Flag, Formula, Node, Not, Number, Or, Sort, Truth, Var
from theories.walk import conditions, postorder, variables
from witness.valuation import Valuation
from witness.writers.notation import bound_of

_CELLS = 2**18
_BITS = 2**30


class Oracle(Protocol):
    rivals: int
    """Up to how many cases it pays to shorten them all, just to see which should go first."""

    def add(self, formula: Formula) -> None: ...

    def name(self, formula: Formula) -> Formula:
        """An equivalent that is cheap to ask about again and again."""

    def check(self, assumptions: Sequence[Formula]) -> bool:
        """May err towards yes."""

    def example(self) -> Callable[[Formula], object]:
        """The truth of the tests in a case that the last check found."""


class Solver:
    rivals = 3

    def __init__(self, session: Session, care: Formula, tests: Sequence[Formula]) -> None:
        self._session = session
        self._variables = variables(*tests)
        self._names = 0
        session.add(care)

    def add(self, formula: Formula) -> None:
        self._session.add(formula)

    def name(self, formula: Formula) -> Formula:
        self._names += 1
        flag = Flag(Var(str(self._names), Sort.BOOL, "#"))
        self._session.add(build.iff(flag, formula))
        return flag

    def check(self, assumptions: Sequence[Formula]) -> bool:
        return self._session.check(assumptions)

    def example(self) -> Callable[[Formula], object]:
        return Valuation(self._session.model(self._variables))


def _cut(test: Formula) -> tuple[Node, tuple[Number, bool]]:
    """What a test is about, and a position: it holds below that."""
    bound = bound_of(test)
    return (test, (0, True)) if bound is None else (bound.term, (bound.bound, bound.relation == "<="))


def _axes(tests: Sequence[Formula]) -> dict[Node, list[tuple[Number, bool]]]:
    cuts: dict[Node, set[tuple[Number, bool]]] = {}
    for subject, position in map(_cut, tests):
        cuts.setdefault(subject, set()).add(position)
    return {subject: sorted(positions) for subject, positions in cuts.items()}


def _cells(tests: Sequence[Formula]) -> int:
    return math.prod(len(positions) + 1 for positions in _axes(tests).values())


class Table:
    """Formulas as sets of cells, one bit each. A cell gives each flag a value and each term an interval.

    It knows nothing of how different terms are related, and leaves out the parts of the care set that would make it too
    large. Both only add cells. Raises `Unknown` if the guards alone need too many.
    """

    rivals = 8

    def __init__(self, care: Formula, guards: Sequence[Formula], deadline: Deadline) -> None:
        self._deadline = deadline
        tests = list(conditions(*guards))
        limit = min(_CELLS, _BITS // sum(1 for _ in postorder(care, *guards, stop=Atom)))
        if _cells(tests) > limit:
            raise Unknown("too many cells for a table")
        known = []
        for part in conjuncts(care):
            if _cells(more := [*tests, *conditions(part)]) <= limit:
                tests = list(dict.fromkeys(more))
                known.append(part)
        self._all = (1 << _cells(tests)) - 1
        self._sets: dict[Node, int] = self._lay_out(tests)
        self._found = 0
        self._care = self._set(build.conj(known))

    def _lay_out(self, tests: Sequence[Formula]) -> dict[Node, int]:
        below, stride = {}, 1
        for subject, positions in _axes(tests).items():
            period = stride * (len(positions) + 1)
            starts, span = 1, period
            while span < self._all.bit_length():
                starts, span = starts | starts << span, span * 2
            for count, position in enumerate(positions, 1):
                below[subject, position] = ((starts << stride * count) - starts) & self._all
            stride = period
        return {test: below[_cut(test)] for test in tests}

    def _set(self, formula: Formula) -> int:
        sets = self._sets
        for node in postorder(formula, known=sets):
            parts = [sets[child] for child in node.children()]
            match node:
                case Truth():
                    sets[node] = self._all if node is TRUE else 0
                case Not():
                    sets[node] = self._all ^ parts[0]
                case And() | Or():
                    sets[node] = reduce(and_ if isinstance(node, And) else or_, parts)
                case Branch():
                    sets[node] = parts[0] & parts[1] | (self._all ^ parts[0]) & parts[2]
        return sets[formula]

    def add(self, formula: Formula) -> None:
        self._care &= self._set(formula)

    def name(self, formula: Formula) -> Formula:
        return formula

    def check(self, assumptions: Sequence[Formula]) -> bool:
        if self._deadline.expired:
            raise Unknown("out of time")
        self._found = reduce(and_, map(self._set, assumptions), self._care)
        return bool(self._found)

    def example(self) -> Callable[[Formula], object]:
        cell = self._found & -self._found
        return lambda test: self._set(test) & cell
