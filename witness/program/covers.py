"""A short formula that is true on one set and false on another. Everywhere else it may be anything.

It drops the tests that it can do without, covers what is left by prime implicants, and factors the cover by algebraic
division (Brayton and McMullen, 1982).
"""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from games.bdd import Bdd
from theories import build
from theories.syntax import FALSE, TRUE, And, Atom, Branch, Formula, Or, Var
from theories.walk import postorder
from witness.program.space import Space

Cube: TypeAlias = frozenset[int]
"""Of literals: `2 * i` is the test number `i`, and `2 * i + 1` its negation."""
_FEW_TESTS, _MOST_CUBES = 24, 80
_MOST_EFFORT = 50 * 10**6
"""Some seconds' worth. What is asked after that gets a decision diagram as it comes."""
_LARGEST_COVERED = 20_000


def size(formula: Formula) -> int:
    """About the number of tests that it takes to write it."""
    nodes = postorder(formula, stop=Atom)
    return 1 + sum(len(node.children()) - 1 for node in nodes if isinstance(node, And | Or | Branch))


def _awkwardness(test: Formula) -> int:
    return sum(1 if isinstance(leaf, Var) else 4 for leaf, _ in test.term.parts) if isinstance(test, Atom) else 0


def _without(space: Space, on: Bdd, off: Bdd, tests: Sequence[Formula]) -> tuple[Bdd, Bdd]:
    """Forget as many of the tests as leaves the sets apart, earlier ones first."""
    pending = [tests]
    while pending:
        group = pending.pop()
        if (wider := space.forget(group, on)) & off == space.bdd.false:
            on, off = wider, space.forget(group, off)
        elif half := len(group) // 2:
            pending += [group[half:], group[:half]]
    return on, off


def separating(space: Space, on: Bdd, off: Bdd, shunned: Sequence[set[Formula]] = ()) -> Formula:
    """The sets must be disjoint. For each set of `shunned` tests, one attempt drops those first."""
    if on == space.bdd.false or off == space.bdd.false:
        return build.truth(on != space.bdd.false)
    tests = sorted(space.support(on, off), key=_awkwardness, reverse=True)
    space.effort += len(tests) * (on.dag_size + off.dag_size)
    if space.effort > _MOST_EFFORT:
        return _diagram(space, on, off)
    orders = dict.fromkeys(tuple(sorted(tests, key=first.__contains__, reverse=True)) for first in shunned or [set()])
    reduced = {_without(space, on, off, order): None for order in orders}
    return min((_formula(space, *sets) for sets in reduced), key=size)


def _formula(space: Space, on: Bdd, off: Bdd) -> Formula:
    """Literals that settle the matter alone are taken out first."""
    bdd, peeled = space.bdd, list[tuple[Formula, bool]]()
    while on != bdd.false != off and (found := _decisive(space, on, off)):
        literal, holds, value = found
        peeled.append((literal, value))
        on, off = on & ~holds, off & ~holds
        if len(tests := space.support(on, off)) <= _FEW_TESTS:
            on, off = _without(space, on, off, sorted(tests, key=_awkwardness, reverse=True))
    formula = build.truth(on != bdd.false) if bdd.false in (on, off) else _two_level(space, on, off)
    for literal, value in reversed(peeled):
        formula = build.disj((literal, formula)) if value else build.conj((build.neg(literal), formula))
    return formula


def _decisive(space: Space, on: Bdd, off: Bdd) -> tuple[Formula, Bdd, bool] | None:
    """A literal, as formula and as set, under which only one of the sets is left, and whether that is `on`."""
    false = space.bdd.false
    for test in space.support(on, off):
        variable = space.bdd.variables[test]
        for literal, holds in ((build.neg(test), ~variable), (test, variable)):
            if (meets := on & holds != false) != (off & holds != false):
                return literal, holds, meets
    return None


def _diagram(space: Space, on: Bdd, off: Bdd) -> Formula:
    return space.decode(space.bdd.restrict(on, on | off))


def _two_level(space: Space, on: Bdd, off: Bdd) -> Formula:
    tests = space.support(on, off)
    literals = [literal for test in tests for literal in (test, build.neg(test))]
    found, most = [], _MOST_CUBES if on.dag_size + off.dag_size <= _LARGEST_COVERED else 0
    for inside, outside, dual in ((on, off, False), (off, on, True)):
        if (cubes := _cover(space, tests, inside, outside, most)) is not None:
            most = min(most, 2 * len(cubes) + 2)
            found.append(_factored(cubes, literals, dual))
    diagram = _diagram(space, on, off)
    return min(found, key=size) if found and min(map(size, found)) <= 2 * size(diagram) else diagram


def _cover(space: Space, tests: Sequence[Formula], inside: Bdd, outside: Bdd, most: int) -> list[Cube] | None:
    """Prime implicants of which none is redundant, unless it takes too many."""
    bdd, number = space.bdd, {test: 2 * index for index, test in enumerate(tests)}
    sets = [body for test in tests for body in (bdd.variables[test], ~bdd.variables[test])]
    cubes: dict[Cube, Bdd] = {}
    rest = inside
    while rest != bdd.false:
        if len(cubes) == most:
            return None
        path = [number[test] + (not value) for test, value in bdd.path(rest).items()]
        # Awkward literals are dropped first, and of a term's bounds the stronger.
        path.sort(key=lambda x: (-_awkwardness(tests[x // 2]), -x if x % 2 else x))
        tails = [bdd.true]
        for literal in reversed(path):
            tails.append(tails[-1] & sets[literal])
        kept, danger = [], outside
        for literal, tail in zip(path, reversed(tails[:-1]), strict=True):
            if danger & tail != bdd.false:
                kept.append(literal)
                danger &= sets[literal]
        cubes[frozenset(kept)] = body = bdd.conj(sets[literal] for literal in kept)
        rest &= ~body
    for cube in sorted(cubes, key=len, reverse=True):
        if inside & cubes[cube] & ~bdd.disj(body for other, body in cubes.items() if other != cube) == bdd.false:
            del cubes[cube]
    return list(cubes)


def clauses(space: Space, inside: Bdd, outside: Bdd, most: int) -> list[Formula] | None:
    """Each holds on `inside`, and together they exclude `outside`. None if it takes more than `most`."""
    tests = space.support(inside, outside)
    negated = [literal for test in tests for literal in (build.neg(test), test)]
    cubes = _cover(space, tests, outside, inside, most)
    return None if cubes is None else [build.disj(negated[x] for x in sorted(cube)) for cube in sorted(cubes, key=len)]


def _quotient(cubes: Sequence[Cube], divisor: Sequence[Cube]) -> list[Cube]:
    first, *others = ([cube - part for cube in cubes if part <= cube] for part in divisor)
    return [cube for cube in first if all(cube in other for other in others)]


def _commonest(cubes: Sequence[Cube]) -> tuple[int, int]:
    """A literal, and in how many of the cubes it is."""
    return Counter(literal for cube in cubes for literal in sorted(cube)).most_common(1)[0]


def _factored(cubes: Sequence[Cube], literals: Sequence[Formula], dual: bool) -> Formula:
    """The sum of the cubes, or with `dual` its negation, in which the negation is moved to the literals."""
    times, plus = (build.disj, build.conj) if dual else (build.conj, build.disj)

    def product(cube: Cube) -> Formula:
        return times(literals[literal ^ dual] for literal in sorted(cube))

    def total(cubes: Sequence[Cube]) -> Formula:
        if not cubes or not all(cubes):
            return (FALSE if dual else TRUE) if cubes else plus(())
        if common := frozenset.intersection(*cubes):
            return times((product(common), total([cube - common for cube in cubes])))
        literal, count = _commonest(cubes)
        if count == 1:
            return plus(map(product, cubes))
        kernel = _quotient(cubes, [frozenset({literal})])
        shared = frozenset.intersection(*kernel)
        kernel = [cube - shared for cube in kernel]
        factor = _quotient(cubes, kernel)
        done = {one | other for one in factor for other in kernel}
        return plus((times((total(factor), total(kernel))), total([cube for cube in cubes if cube not in done])))

    return total(cubes)
