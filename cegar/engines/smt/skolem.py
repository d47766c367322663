"""Skolem functions for a conjunction of constraints, found one variable at a time.

The variables are picked in a fixed order, and each constraint belongs to the last one that it reads. A variable takes
the first of its candidate terms that meets its constraints. Where none does, a model shows either a new candidate
(Fedyukovich, Gurfinkel and Gupta 2019), or a case to avoid, which becomes a lemma on an earlier variable: bucket
elimination (Dechter 1999), done on demand. Variables that share no constraint thus never multiply each other's cases.
Those that cost each other many lemmas are picked together instead.
"""

from __future__ import annotations

from collections.abc import Callable, Generator, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from cegar.engines.smt.candidates import candidates
from cegar.engines.smt.conflicts import excluding, needed
from cegar.engines.smt.formulas import Reads, conjuncts, implicant, members
from smtbridge import Session, Unknown
from theories import build
from theories.protocol import Theory
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Node, Sort, Value, Var
from theories.walk import Substitution, variables

_MOST_LEMMAS = 12
_SMALL_GROUP = 16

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


@dataclass(eq=False)
class _Bucket:
    """Variables that are picked together, and the constraints that read no later one."""

    level: int
    chosen: list[Var]
    constraints: dict[Formula, _Bucket | None] = field(default_factory=dict)
    """Each with the bucket that it was learnt for, if it is a lemma."""
    reads: dict[Var, None] = field(default_factory=dict)
    candidates: dict[tuple[Expr, ...], Substitution] = field(default_factory=dict)
    lemmas: int = 0
    """How many were learnt for it."""
    settled_in: Formula = FALSE
    """A focus within which its candidates are known to suffice."""

    @property
    def active(self) -> Flag:
        """Implies its constraints."""
        return Flag(Var(str(self.level), Sort.BOOL, "bucket"))

    def offer(self, values: tuple[Expr, ...]) -> None:
        self.candidates.setdefault(values, Substitution(dict(zip(self.chosen, values, strict=True))))

    def met_by(self, values: tuple[Expr, ...]) -> Formula:
        return build.conj(map(self.candidates[values], self.constraints))


@dataclass(eq=False)
class _Group:
    """Buckets, in order, that no constraint ties to any other. A solver is slow on what it has no need to know."""

    buckets: list[_Bucket]
    session: Session | None = None


class Skolem:
    """Functions for the chosen variables, over all others, that meet the constraints wherever the context holds.

    Context and constraints may grow at any time. The functions are complete whenever `gap` has just found none.
    """

    def __init__(self, order: Sequence[Var], theory: Theory, open_session: Callable[[], Session]) -> None:
        self._theory = theory
        self._open_session = open_session
        self._reads = Reads(order)
        self._context: list[Formula] = []
        self._buckets = [_Bucket(0, []), *(_Bucket(level, [var]) for level, var in enumerate(order, 1))]
        """Bucket 0 has the constraints that read no chosen variable, and bucket `k + 1` those of variable `k`."""
        self._group = {bucket: _Group([bucket]) for bucket in self._buckets}
        self._unsettled: set[_Bucket] = set()
        self._buckets[0].offer(())
        for var in order:
            if var.sort is Sort.BOOL:
                self.prefer(var, (FALSE, TRUE))

    def assume(self, formula: Formula) -> None:
        """Narrow the context, by a formula that reads no chosen variable."""
        self._context.append(formula)
        for group in dict.fromkeys(self._group.values()):
            if group.session:
                group.session.add(formula)

    def require(self, constraint: Formula) -> None:
        self._add(constraint, None)

    def prefer(self, var: Var, values: Iterable[Expr]) -> None:
        """Add candidates, before any search. The earlier one is added, the more it is preferred."""
        for value in values:
            self._last(var).offer((value,))

    def gap(self, focus: Formula = TRUE) -> Search[list[Formula] | None]:
        """Literals, satisfiable in the context, under which no values meet the constraints. None if there are none.

        The same case can come again until the context excludes it. Only cases that meet the focus are looked for, but
        what is found holds without it.
        """
        while pending := [bucket for bucket in self._unsettled if bucket.settled_in is not focus]:
            yield
            bucket = max(pending, key=lambda bucket: (not bucket.chosen, bucket.level))
            failures = [build.neg(bucket.met_by(values)) for values in bucket.candidates]
            if build.conj(failures) is FALSE:
                self._unsettled.remove(bucket)
                continue
            session, group = self._session(bucket), self._group[bucket].buckets
            earlier = group[: group.index(bucket)]
            if not session.check([*(other.active for other in earlier), *failures, *conjuncts(focus)]):
                bucket.settled_in = focus
                self._unsettled -= {bucket} if focus is TRUE else set()
                continue
            model = session.model(bucket.reads)
            cube = self._repair(bucket, model, session) if bucket.chosen else failures
            if cube is None:
                continue
            everything = [other.active for other in group]
            cube = needed(sorted(cube, key=lambda literal: self._last(literal).level), everything, session)
            if not any(map(self._reads, cube)):
                literals = implicant(build.conj(cube), model)
                return cube if set(literals) == set(cube) else needed(literals, everything, session)
            lemma = build.disj(map(build.neg, cube))
            self._add(lemma, bucket)
            bucket.lemmas += 1
            if bucket.lemmas > _MOST_LEMMAS and self._last(lemma) is earlier[-1]:
                self._join(earlier[-1], bucket)
        return None

    def cases(self, var: Var) -> list[tuple[Formula, Expr]]:
        """The variable takes the first value whose condition holds. Both read only variables that come before it."""
        bucket = self._last(var)
        found: list[tuple[Formula, Expr]] = []
        for values in bucket.candidates:
            if (condition := bucket.met_by(values)) is not FALSE:
                found.append((condition, values[bucket.chosen.index(var)]))
            if condition is TRUE:
                break
        return [*found[:-1], (TRUE, found[-1][1] if found else build.literal(var.default))]

    def function(self, var: Var, image: Callable[[Expr], Expr] = lambda value: value) -> Expr:
        """The variable's value, or what `image` makes of it."""
        *earlier, (_, last) = self.cases(var)
        result = image(last)
        for condition, value in reversed(earlier):
            result = build.choose(condition, image(value), result)
        return result

    def functions(self) -> list[tuple[Var, Expr]]:
        """Each reads only the variables before it."""
        return [(var, self.function(var)) for bucket in dict.fromkeys(self._buckets) for var in bucket.chosen]

    def _last(self, node: Node) -> _Bucket:
        """The last bucket whose variables it reads."""
        read = (self._buckets[index + 1] for index in members(self._reads(node)))
        return max(read, key=lambda bucket: bucket.level, default=self._buckets[0])

    def _add(self, constraint: Formula, cause: _Bucket | None) -> None:
        bucket = self._last(constraint)
        if constraint is TRUE or (constraint in bucket.constraints and cause):
            return
        for index in members(self._reads(constraint)):
            self._unite(self._group[bucket], self._group[self._buckets[index + 1]])
        if constraint not in bucket.constraints:
            bucket.reads.update(dict.fromkeys(variables(constraint)))
            self._unsettle(bucket)
            if session := self._group[bucket].session:
                session.add(build.implies(bucket.active, constraint))
        bucket.constraints[constraint] = cause

    def _unsettle(self, bucket: _Bucket) -> None:
        self._unsettled.add(bucket)
        bucket.settled_in = FALSE

    def _unite(self, one: _Group, other: _Group) -> None:
        if one is not other:
            small, large = sorted((one, other), key=lambda group: (bool(group.session), len(group.buckets)))
            large.buckets = sorted(large.buckets + small.buckets, key=lambda bucket: bucket.level)
            self._group.update(dict.fromkeys(small.buckets, large))
            if large.session:
                _tell(large.session, small.buckets)

    def _session(self, bucket: _Bucket) -> Session:
        """That of its group. Small groups share one."""
        if (session := self._group[bucket].session) is None:
            for other in dict.fromkeys(self._group.values()):
                if not other.session and len(other.buckets) + len(self._group[bucket].buckets) <= _SMALL_GROUP:
                    self._unite(other, self._group[bucket])
            session = self._group[bucket].session = self._open_session()
            session.add(build.conj(self._context))
            _tell(session, self._group[bucket].buckets)
        return session

    def _join(self, earlier: _Bucket, later: _Bucket) -> None:
        """Pick the variables of two neighbours together. The lemmas between them are then of no use."""
        group = self._group.pop(later)
        group.buckets.remove(later)
        self._buckets = [earlier if bucket is later else bucket for bucket in self._buckets]
        self._unsettled.discard(later)
        self._unsettle(earlier)
        earlier.chosen += later.chosen
        earlier.constraints = {x: cause for x, cause in earlier.constraints.items() if cause is not later}
        earlier.constraints |= later.constraints
        earlier.reads |= later.reads
        earlier.candidates, earlier.lemmas = {}, earlier.lemmas + later.lemmas // 2
        if group.session:
            group.session.add(build.implies(earlier.active, later.active))

    def _repair(self, bucket: _Bucket, model: Mapping[Var, Value], session: Session) -> list[Formula] | None:
        """No candidate works in the model. Add one that does, or else return a case around the model to avoid."""
        given = ((var, build.literal(value)) for var, value in model.items() if var not in bucket.chosen)
        if not session.check([*bucket.constraints, *conjuncts(build.equalities(given))]):
            conflict = build.conj(part for part in session.core() if part in bucket.constraints)
            return excluding(bucket.chosen, conflict, model, session)
        solution = {**model, **session.model(bucket.chosen)}
        values = candidates(bucket.chosen, build.conj(bucket.constraints), solution, self._theory)
        if values in bucket.candidates:
            raise Unknown("the back end contradicts itself")
        bucket.offer(values)
        return None


def _tell(session: Session, buckets: Iterable[_Bucket]) -> None:
    session.add(build.conj(build.implies(bucket.active, build.conj(bucket.constraints)) for bucket in buckets))
