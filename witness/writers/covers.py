"""Short guards that agree with long ones wherever it matters, as sums of prime implicants."""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Sequence
from contextlib import suppress
from typing import TypeVar

from smtbridge import Bridge, Session, Unknown
from theories import build
from theories.syntax import FALSE, TRUE, And, Atom, Expr, Flag, Formula, Ite, Node, Not, Or, Sort, Term, Var
from theories.walk import postorder, substitute, variables
from witness.valuation import Valuation
from witness.writers.notation import bound_of
from witness.writers.program import Decisions, closed, exclusive, merged

T = TypeVar("T")
E = TypeVar("E", bound=Expr)
_CUBES = 24
_REORDERED = 6


def conditions(*roots: Node) -> list[Formula]:
    """The outermost atoms and the flags."""
    return [node for node in postorder(*roots, stop=Atom) if isinstance(node, Atom | Flag)]


def size(formula: Formula) -> int:
    """About the number of tests that it takes to write."""
    nodes = [node for node in postorder(formula, stop=Atom) if not isinstance(node, Atom | Not)]
    return sum(len(node.children()) for node in nodes if not isinstance(node, Flag)) or int(formula is not TRUE)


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
    """Tells sets of states apart by some tests. A set is given as assumptions of the session."""

    def __init__(self, session: Session, tests: Sequence[Formula]) -> None:
        self._session = session
        self._tests = tests
        self._variables = variables(*tests)

    def _model(self) -> Valuation:
        return Valuation(self._session.model(self._variables))

    def _cell(self) -> list[Formula]:
        model = self._model()
        return sorted((test if model(test) else build.neg(test) for test in self._tests), key=_plainness)

    def _necessary(self, inside: list[Formula], literals: list[Formula]) -> list[Formula]:
        while literals and self._session.check([*inside, build.neg(build.conj(literals))]):
            literals = list(filter(self._model(), literals))
        return literals

    def _prime(self, literals: list[Formula], outside: list[Formula]) -> list[Formula]:
        """A minimal part of the literals that excludes the outside. Earlier ones are preferred."""
        kept: list[Formula] = []
        length = len(literals)

        def enough(prefix: int) -> bool:
            return not self._session.check([*outside, *kept, *literals[:prefix]])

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

        while self._session.check(beyond(cubes)):
            if len(cubes) == _CUBES:
                return None
            cell = self._cell()
            first = self._necessary(beyond(cubes), cell)
            cubes.append(self._prime(list(dict.fromkeys((*first, *cell))), outside))
        for cube in sorted(cubes[:-1], key=len, reverse=True):
            if not self._session.check(beyond(others := [other for other in cubes if other is not cube])):
                cubes = others
        return _factored(cubes)


def shortest(bridge: Bridge, care: Formula, entries: Decisions[T]) -> Decisions[T]:
    """A decision list that gives the same results within the care set. When time runs out, a longer one."""
    cases = merged(exclusive(entries))
    done: list[tuple[Formula, T]] = []
    if len(cases) == 1:
        return closed(cases)
    left = {Flag(Var(str(index), Sort.BOOL, "#")): case for index, case in enumerate(cases)}
    with suppress(Unknown), bridge.session() as session:
        session.add(care)
        for name, (guard, _) in left.items():
            session.add(build.iff(name, guard))
        left = {name: case for name, case in left.items() if session.check([name])} or dict([left.popitem()])
        separator = _Separator(session, conditions(*(guard for guard, _ in cases)))
        while len(left) > 1:
            # The shortest guard goes first, so that the longest is never written.
            rivals = sorted(left, key=lambda name: size(left[name][0]))[: _REORDERED if len(left) <= _REORDERED else 1]
            guards = {name: _shorter(separator.cover([name], [build.neg(name)]), left[name][0]) for name in rivals}
            if len(guards) == 2:
                other = dict(zip(guards, reversed(guards.values()), strict=True))
                guards = {name: min(guard, _negation(other[name]), key=_cost) for name, guard in guards.items()}
            best = min(guards, key=lambda name: _cost(guards[name]))
            guard = _with_equations(session, best, guards[best])
            done.append((guard, left.pop(best)[1]))
            session.add(build.neg(best))
    return entries if not done and len(left) == len(cases) else closed([*done, *left.values()])


def _cost(guard: Formula) -> tuple[int, int]:
    return size(guard), _awkwardness(guard)


def _awkwardness(guard: Formula) -> int:
    """People say `if open` and `if x > 0` rather than `if not open` and `if x <= 0`."""
    if isinstance(guard, Atom | Not) and (test := bound_of(guard)) is not None:
        return int("=" in test.sides()[1])
    return sum(isinstance(node, Not) and isinstance(node.operand, Flag) for node in postorder(guard, stop=Atom))


def _with_equations(session: Session, inside: Formula, guard: Formula) -> Formula:
    """The guard, with `t = c` for a conjunct `t <= c` or `t >= c` where nothing but `c` is left for the term."""
    conjuncts = list(guard.operands if isinstance(guard, And) else (guard,))
    for index, conjunct in enumerate(conjuncts[:_CUBES]):
        test = bound_of(conjunct)
        if test is not None and "=" in test.sides()[1]:
            other = (build.ge if test.relation == "<=" else build.le)(test.term, test.bound)
            if not session.check([inside, build.neg(other)]):
                conjuncts[index] = build.eq(test.term, test.bound)
    return build.conj(conjuncts)


def _shorter(new: Formula | None, old: Formula) -> Formula:
    return old if new is None or size(new) > size(old) else new


def simpler(bridge: Bridge, care: Formula, value: E) -> E:
    """An expression with the same value within the care set."""
    if isinstance(value, Formula):
        if value is TRUE or value is FALSE:
            return value
        guard, truth = shortest(bridge, care, ((value, True), (TRUE, False)))[0]
        return substitute(value, {value: guard if truth else _negation(guard)})
    tests = {node.condition: None for node in postorder(value, stop=Atom) if isinstance(node, Ite)}
    assert isinstance(value, Term)
    return substitute(value, {test: simpler(bridge, care, test) for test in tests}) if tests else value


def _negation(formula: Formula) -> Formula:
    """With the negation moved to the literals, if the formula is small."""
    if size(formula) > _CUBES:
        return build.neg(formula)
    if isinstance(formula, And | Or):
        return (build.disj if isinstance(formula, And) else build.conj)(map(_negation, formula.operands))
    return build.neg(formula)
