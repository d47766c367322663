"""Short guards that agree with long ones wherever it matters, as sums of prime implicants."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeVar

from games.relations import conjuncts
from smtbridge import Bridge, Unknown
from theories import build
from theories.syntax import FALSE, TRUE, And, Atom, Expr, Flag, Formula, Ite, Not, Or, Term, Var
from theories.walk import conditions, postorder, substitute
from witness.program.model import Decisions, closed, exclusive, merged
from witness.program.oracles import Oracle, Solver, Table
from witness.writers.notation import bound_of

T = TypeVar("T")
E = TypeVar("E", bound=Expr)
_CUBES = 24


def size(*formulas: Formula) -> int:
    """About the number of tests that it takes to write them."""
    nodes = [node for node in postorder(*formulas, stop=Atom) if not isinstance(node, Atom | Not)]
    return sum(len(node.children()) for node in nodes if not isinstance(node, Flag)) or int(formulas != (TRUE,))


def _plainness(literal: Formula) -> tuple[int, object]:
    """Flags come first, then short terms; of two bounds on a term, the weaker."""
    atom = literal.operand if isinstance(literal, Not) else literal
    if not isinstance(atom, Atom):
        return 0, 0
    weight = sum(1 if isinstance(leaf, Var) else 4 for leaf, _ in atom.term.parts)
    return weight, (-atom.bound, atom.strict) if atom is literal else (atom.bound, not atom.strict)


def _factored(cubes: Sequence[Sequence[Formula]]) -> Formula:
    if not cubes:
        return FALSE
    common = [literal for literal in cubes[0] if all(literal in cube for cube in cubes)]
    rest = (build.conj(literal for literal in cube if literal not in common) for cube in cubes)
    return build.conj((*common, build.disj(rest)))


class _Separator:
    """Tells sets of states apart by some tests. A set is given as assumptions."""

    def __init__(self, oracle: Oracle, tests: Sequence[Formula]) -> None:
        self._oracle = oracle
        self._tests = tests

    def _cell(self) -> list[Formula]:
        model = self._oracle.example()
        return sorted((test if model(test) else build.neg(test) for test in self._tests), key=_plainness)

    def _necessary(self, inside: list[Formula], literals: list[Formula]) -> list[Formula]:
        while literals and self._oracle.check([*inside, build.neg(build.conj(literals))]):
            literals = list(filter(self._oracle.example(), literals))
        return literals

    def _prime(self, literals: list[Formula], outside: list[Formula]) -> list[Formula]:
        """A minimal part of the literals that excludes the outside. Earlier ones are preferred."""
        kept: list[Formula] = []
        length = len(literals)

        def enough(prefix: int) -> bool:
            return not self._oracle.check([*outside, *kept, *literals[:prefix]])

        while length and not enough(0):
            length = bisect_left(range(length), True, lo=1, key=enough) - 1
            kept.append(literals[length])
        return sorted(
            kept, key=lambda literal: self._tests.index(build.neg(literal) if isinstance(literal, Not) else literal)
        )

    def cover(self, inside: list[Formula], outside: list[Formula]) -> Formula | None:
        """True on the inside and false on the outside, unless that takes too many cubes."""
        cubes: list[list[Formula]] = []

        def beyond(some: Sequence[list[Formula]]) -> list[Formula]:
            return [*inside, *(build.neg(build.conj(cube)) for cube in some)]

        while self._oracle.check(beyond(cubes)):
            if len(cubes) == _CUBES:
                return None
            cell = self._cell()
            first = self._necessary(beyond(cubes), cell)
            cubes.append(self._prime(list(dict.fromkeys((*first, *cell))), outside))
        for cube in sorted(cubes[:-1], key=len, reverse=True):
            if not self._oracle.check(beyond(others := [other for other in cubes if other is not cube])):
                cubes = others
        return _factored(cubes)


def shortest(bridge: Bridge, care: Formula, entries: Decisions[T], *, solver: bool = True) -> Decisions[T]:
    """A decision list that gives the same results within the care set. When time runs out, a longer one."""
    if len(entries) > 1 and not bridge.deadline.expired:
        cases = merged(exclusive(entries))
        with suppress(Unknown):
            table = Table(care, [guard for guard, _ in cases], bridge.deadline)
            entries = _better(_decided(table, cases), entries)
    if len(entries) > 1 and not bridge.deadline.expired and solver:
        cases = merged(exclusive(entries))
        with suppress(Unknown), bridge.session() as session:
            oracle = Solver(session, care, conditions(*(guard for guard, _ in cases)))
            entries = _better(_decided(oracle, cases), entries)
    return entries


def _better(new: Decisions[T], old: Decisions[T]) -> Decisions[T]:
    """The new list, unless making the cases exclusive has cost much more than shortening them has saved."""
    lengths = [size(*(guard for guard, _ in entries)) for entries in (new, old)]
    return new if lengths[0] <= 2 * lengths[1] + _CUBES else old


def _decided(oracle: Oracle, cases: Sequence[tuple[Formula, T]]) -> Decisions[T]:
    """Order exclusive cases and shorten their guards. The shortest goes first, so that the longest is never written."""
    named = {oracle.name(guard): (guard, result) for guard, result in cases}
    left = {name: case for name, case in named.items() if oracle.check([name])} or dict([named.popitem()])
    separator = _Separator(oracle, conditions(*(guard for guard, _ in cases)))
    done: list[tuple[Formula, T]] = []
    while len(left) > 1:
        rivals = sorted(left, key=lambda name: size(left[name][0]))[: None if len(left) <= oracle.rivals else 1]
        guards = {name: _shorter(separator.cover([name], [build.neg(name)]), left[name][0]) for name in rivals}
        if len(guards) == 2:
            other = dict(zip(guards, reversed(guards.values()), strict=True))
            guards = {name: min(guard, _negation(other[name]), key=_cost) for name, guard in guards.items()}
        best = min(guards, key=lambda name: _cost(guards[name]))
        guard = _with_equations(oracle, best, guards[best]) if isinstance(oracle, Solver) else guards[best]
        done.append((guard, left.pop(best)[1]))
        oracle.add(build.neg(best))
    return closed([*done, *left.values()])


def _cost(guard: Formula) -> tuple[int, int]:
    return size(guard), _awkwardness(guard)


def _awkwardness(guard: Formula) -> int:
    """People say `if open` and `if x > 0` rather than `if not open` and `if x <= 0`."""
    if isinstance(guard, Atom | Not) and (test := bound_of(guard)) is not None:
        return int("=" in test.sides()[1])
    return sum(isinstance(node, Not) and isinstance(node.operand, Flag) for node in postorder(guard, stop=Atom))


def _with_equations(oracle: Oracle, inside: Formula, guard: Formula) -> Formula:
    """The guard, with `t = c` for a conjunct `t <= c` or `t >= c` where nothing but `c` is left for the term."""
    parts = list(conjuncts(guard))
    for index, conjunct in enumerate(parts[:_CUBES]):
        test = bound_of(conjunct)
        if test is not None and "=" in test.sides()[1]:
            other = (build.ge if test.relation == "<=" else build.le)(test.term, test.bound)
            if not oracle.check([inside, build.neg(other)]):
                parts[index] = build.eq(test.term, test.bound)
    return build.conj(parts)


def _shorter(new: Formula | None, old: Formula) -> Formula:
    return old if new is None or size(new) > size(old) else new


def simpler(bridge: Bridge, care: Formula, value: E, *, solver: bool = True) -> E:
    """An expression with the same value within the care set."""
    if isinstance(value, Formula):
        if value is TRUE or value is FALSE or bridge.deadline.expired:
            return value
        guard, truth = shortest(bridge, care, ((value, True), (TRUE, False)), solver=solver)[0]
        return substitute(value, {value: guard if truth else _negation(guard)})
    tests = {node.condition: None for node in postorder(value, stop=Atom) if isinstance(node, Ite)}
    assert isinstance(value, Term)
    return substitute(value, {test: simpler(bridge, care, test, solver=solver) for test in tests}) if tests else value


def _negation(formula: Formula) -> Formula:
    """With the negation moved to the literals, if the formula is small."""
    if size(formula) > _CUBES:
        return build.neg(formula)
    if isinstance(formula, And | Or):
        return (build.disj if isinstance(formula, And) else build.conj)(map(_negation, formula.operands))
    return build.neg(formula)
