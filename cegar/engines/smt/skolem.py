"""Skolem functions for a conjunction of constraints, found one variable at a time.

The variables are picked in a fixed order, and each constraint belongs to the last one that it reads. A variable takes
the first of its candidate terms that meets its constraints. Where none does, a model shows either a new candidate
(Fedyukovich, Gurfinkel and Gupta 2019), or a case to avoid, which becomes a constraint on an earlier variable: bucket
elimination (Dechter 1999), done on demand. Variables that share no constraint thus never multiply each other's cases.
"""

from __future__ import annotations

from collections.abc import Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from cegar.engines.smt.candidates import candidate
from cegar.engines.smt.formulas import Reads, conjuncts, implicant, members, values_of
from smtbridge import Session, Unknown
from smtbridge.arithmetic.projection import project
from theories import build
from theories.protocol import Theory
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Node, Sort, Value, Var
from theories.walk import Substitution, evaluate, postorder, variables

T = TypeVar("T")
Search: TypeAlias = Generator[None, None, T]
"""A computation that yields wherever it can be put aside."""


def finished(search: Search[T]) -> T:
    while True:
        try:
            next(search)
        except StopIteration as stop:
            result: T = stop.value
            return result


def elimination_order(chosen: Sequence[Var], constraints: Iterable[Formula]) -> list[Var]:
    """An order to pick the variables in: the fewer others one shares constraints with, the later it comes."""
    reads = Reads(chosen)
    neighbours = {index: 1 << index for index in reversed(range(len(chosen)))}
    for bits in set(map(reads, constraints)):
        for index in members(bits):
            neighbours[index] |= bits
    order: list[Var] = []
    while neighbours:
        last = min(neighbours, key=lambda index: neighbours[index].bit_count())
        around = neighbours.pop(last) & ~(1 << last)
        for index in members(around):
            neighbours[index] = (neighbours[index] | around) & ~(1 << last)
        order.append(chosen[last])
    return order[::-1]


@dataclass
class _Bucket:
    active: Flag
    """Implies the constraints of this bucket, and of all earlier ones."""
    constraints: dict[Formula, None] = field(default_factory=dict)
    reads: dict[Var, None] = field(default_factory=dict)
    candidates: dict[Expr, Substitution] = field(default_factory=dict)

    def met_by(self, value: Expr) -> Formula:
        return build.conj(map(self.candidates[value], self.constraints))


class Skolem:
    """Functions for the chosen variables, over all others, that meet the constraints wherever the context holds.

    Context and constraints may grow at any time. The functions are complete whenever `gap` has just returned None.
    """

    def __init__(self, order: Sequence[Var], theory: Theory, session: Session) -> None:
        self._order = order
        self._theory = theory
        self._session = session
        self._reads = Reads(order)
        self._buckets = [_Bucket(Flag(Var(str(level), Sort.BOOL, "bucket"))) for level in range(len(order) + 1)]
        """Bucket 0 has the constraints that read no chosen variable, and bucket `k + 1` those of variable `k`."""
        self._unsettled: set[int] = set()
        chain = zip(self._buckets[1:], self._buckets, strict=False)
        session.add(build.conj(build.implies(later.active, earlier.active) for later, earlier in chain))
        for var in order:
            if var.sort is Sort.BOOL:
                self.prefer(var, (FALSE, TRUE))

    def assume(self, formula: Formula) -> None:
        """Narrow the context, by a formula that reads no chosen variable."""
        self._session.add(formula)

    def require(self, constraint: Formula) -> None:
        level = self._reads(constraint).bit_length()
        bucket = self._buckets[level]
        if constraint is not TRUE and constraint not in bucket.constraints:
            bucket.constraints[constraint] = None
            bucket.reads.update(dict.fromkeys(variables(constraint)))
            self._session.add(build.implies(bucket.active, constraint))
            self._unsettled.add(level)

    def prefer(self, var: Var, values: Iterable[Expr]) -> None:
        """Add candidates. The earlier one is added, the more it is preferred."""
        bucket = self._buckets[self._reads(var).bit_length()]
        for value in values:
            bucket.candidates.setdefault(value, Substitution({var: value}))

    def gap(self) -> Search[list[Formula] | None]:
        """Literals, satisfiable in the context, under which no values meet the constraints. None if there are none.

        The same case can come again until the context excludes it.
        """
        session = self._session
        while self._unsettled:
            yield
            level = max(self._unsettled)
            bucket = self._buckets[level]
            if level:
                failures = [self._buckets[level - 1].active, *(build.neg(bucket.met_by(x)) for x in bucket.candidates)]
            else:
                failures = [build.neg(build.conj(bucket.constraints))]
            if build.conj(failures) is FALSE or not session.check(failures):
                self._unsettled.remove(level)
                continue
            model = session.model(bucket.reads)
            cube = self._repair(level, model) if level else failures
            if cube is None:
                continue
            if not any(map(self._reads, cube)):
                return self._needed(implicant(build.conj(cube), model))
            self.require(build.disj(map(build.neg, cube)))
        return None

    def cases(self, var: Var) -> list[tuple[Formula, Expr]]:
        """The variable takes the first value whose condition holds. Both read only variables that come before it."""
        bucket = self._buckets[self._reads(var).bit_length()]
        found: list[tuple[Formula, Expr]] = []
        for value in bucket.candidates:
            if (condition := bucket.met_by(value)) is not FALSE:
                found.append((condition, value))
            if condition is TRUE:
                break
        return [*found[:-1], (TRUE, found[-1][1] if found else build.literal(var.default))]

    def function(self, var: Var) -> Expr:
        *earlier, (_, result) = self.cases(var)
        for condition, value in reversed(earlier):
            result = build.choose(condition, value, result)
        return result

    def _repair(self, level: int, model: dict[Var, Value]) -> list[Formula] | None:
        """No candidate works in the model. Add one that does, or else return a case around the model to avoid."""
        var, bucket = self._order[level - 1], self._buckets[level]
        pins = conjuncts(build.equalities((x, build.literal(value)) for x, value in model.items() if x is not var))
        if self._session.check([*bucket.constraints, *pins]):
            model |= self._session.model([var])
            value = candidate(var, build.conj(bucket.constraints), model, self._theory)
            if value in bucket.candidates:
                raise Unknown("the back end contradicts itself")
            self.prefer(var, [value])
            return None
        conflict = build.conj(part for part in self._session.core() if part in bucket.constraints)
        return self._needed(self._excluding(var, conflict, model))

    def _excluding(self, var: Var, conflict: Formula, model: Mapping[Var, Value]) -> list[Formula]:
        """Conditions that hold in the model, and leave the variable no value that satisfies the conflict."""
        bit, reads = self._reads(var), self._reads
        values = values_of([conflict], model)
        closed: list[Node] = []
        for node in postorder(conflict):
            if reads(node) & bit:
                closed += [x for x in node.children() if isinstance(x, Formula) and not reads(x) & bit]
        cube = conjuncts(build.conj(x if values[x] else build.neg(x) for x in closed if isinstance(x, Formula)))
        everything = variables(conflict)
        others = {other for other in everything if other is not var}
        while self._session.check([conflict, *cube]):
            possible = project(conflict, self._session.model(everything), others, coarse=True)
            missed = [build.neg(literal) for literal in possible if not evaluate(literal, model)]
            if set(missed) <= set(cube):
                raise Unknown("the back end contradicts itself")
            cube += missed
        return cube

    def _needed(self, cube: Sequence[Formula]) -> list[Formula]:
        """A least part of the cube that contradicts the constraints. Literals on late variables are dropped first."""
        session, everything = self._session, self._buckets[-1].active
        needed: list[Formula] = []
        rest = sorted(cube, key=lambda literal: self._reads(literal).bit_length())
        while rest:
            literal = rest.pop()
            if session.check([everything, *needed, *rest]):
                needed.append(literal)
            else:
                core = set(session.core())
                rest = [other for other in rest if other in core]
        return needed[::-1]
