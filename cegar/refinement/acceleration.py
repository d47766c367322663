"""Extrapolation, for when boundary refinement walks along thresholds one at a time.

A won region whose corners form a staircase suggests the line through them. One that repeats along a term suggests
that term's residues. A term that moves only around a whole loop suggests a rank that looks ahead.
"""

from __future__ import annotations

from collections.abc import Container, Iterator, Sequence
from itertools import combinations, pairwise, product

from cegar.abstraction import circuits
from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from cegar.abstraction.lemmas import Thresholds
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from games.bdd import Bdd
from games.graph import components
from games.problem import at
from theories import build
from theories.protocol import Rank, Theory
from theories.syntax import Formula, Number, Term
from theories.walk import substitute


def of_regions(stalemate: Stalemate) -> Iterator[Lesson]:
    abstraction, manager = stalemate.abstraction, stalemate.abstraction.manager
    written, known = set(abstraction.written), {atom.term for atom in abstraction.predicates}
    regions = dict.fromkeys(
        region
        for won in stalemate.won.values()
        for vertex, region in won.items()
        if stalemate.focus[vertex] != manager.false
    )
    for region in regions:
        groups = [g for g in by_term(abstraction.atoms.support(region)).values() if not written.issuperset(g)]
        for group in groups:
            yield Lesson("a won region repeats at this stride", _periods(abstraction, region, group))
        for one, other in combinations((group for group in groups if len(group) > 2), 2):
            lines = abstraction.atoms.normal_atoms(*_lines(abstraction, region, one, other, known))
            step = abstraction.theory.step([atom.bound for atom in abstraction.written], 0)
            new = [] if stalemate.options.lazy else [g for t, g in by_term(lines).items() if t not in known]
            ranks = [rank for group in new for rank in abstraction.theory.ranks(group, step)]
            known.update(atom.term for atom in lines)
            yield Lesson("the corners of a won region lie on this line", lines, ranks)


def _slices(abstraction: Abstraction, region: Bdd, thresholds: Thresholds) -> list[Bdd]:
    """The region in each interval of one term."""
    manager = abstraction.manager
    abstraction.meter.spend(len(thresholds) * (20 + region.dag_size // 4 + len(manager.variables) // 8))
    return [
        manager.compose(
            region, {atom: manager.true if k >= index else manager.false for k, atom in enumerate(thresholds)}
        )
        for index in range(len(thresholds) + 1)
    ]


def _periods(abstraction: Abstraction, region: Bdd, thresholds: Thresholds) -> list[Formula]:
    changes: dict[tuple[Bdd, Bdd], list[Number]] = {}
    for atom, change in zip(thresholds, pairwise(_slices(abstraction, region, thresholds)), strict=True):
        if change[0] != change[1]:
            changes.setdefault(change, []).append(atom.bound)
    strides = ([high - low for low, high in pairwise(bounds)] for bounds in changes.values() if len(bounds) > 2)
    return [residue for own in strides for residue in telling_residues(abstraction.theory, thresholds, own)]


def telling_residues(theory: Theory, thresholds: Thresholds, strides: Sequence[Number]) -> list[Formula]:
    """The residue predicates that change at one of the thresholds."""
    changing: set[int] = set()
    for below, above in pairwise(theory.intervals(thresholds)):
        if below.high and above.low:
            sides = (theory.residues(build.const(end.value), strides) for end in (below.high, above.low))
            changed = [index for index, pair in enumerate(zip(*sides, strict=True)) if pair[0] is not pair[1]]
            changing.update(changed[:1])
    return [residue for index, residue in enumerate(theory.residues(thresholds[0].term, strides)) if index in changing]


def _lines(
    abstraction: Abstraction, region: Bdd, one: Thresholds, other: Thresholds, known: Container[Term]
) -> Iterator[Formula]:
    grid = [_slices(abstraction, row, other) for row in _slices(abstraction, region, one)]
    rows, columns = (abstraction.theory.intervals(thresholds) for thresholds in (one, other))
    for down, right in product((1, -1), repeat=2):
        # A corner is a cell that differs from both of its neighbours in these directions, which agree with each other.
        corners: dict[tuple[Bdd, Bdd], list[tuple[tuple[Number, int], tuple[Number, int]]]] = {}
        for i, j in product(range(len(rows)), range(len(columns))):
            x, y = circuits.span(rows[i], down)[1], circuits.span(columns[j], right)[1]
            if x and y and grid[i][j] != grid[i + down][j] == grid[i][j + right]:
                corners.setdefault((grid[i][j], grid[i + down][j]), []).append((x, y))
        for points in corners.values():
            points.sort()
            for first, second, third in zip(points, points[1:], points[2:], strict=False):
                dx, dy = second[0][0] - first[0][0], first[1][0] - second[1][0]
                if dx > 0 and dy > 0 and (dx, dy) == (third[0][0] - second[0][0], second[1][0] - third[1][0]):
                    line = one[0].term * (down * dy) + other[0].term * (right * dx)
                    compare = build.lt if first[0][1] or first[1][1] else build.le
                    yield compare(line, first[0][0] * dy + first[1][0] * dx)
                    # A new term's ranks lead to its outermost thresholds, which should lie beyond the whole staircase.
                    for way in () if build.primitive(line)[0] in known else (1, -1):
                        far = _farthest(one, way * down) * dy + _farthest(other, way * right) * dx
                        yield build.le(line * way, far)


def _farthest(thresholds: Thresholds, direction: int) -> Number:
    return max(atom.bound * direction for atom in thresholds)


def of_ranks(stalemate: Stalemate) -> Iterator[Lesson]:
    """Where a location has one way to go on in its loop, count a rank as it will be after that step."""
    abstraction = stalemate.abstraction
    problem, false = abstraction.problem, abstraction.manager.false
    steps = dict.fromkeys(
        problem.transitions[edge.transition]
        for index, vertex in enumerate(abstraction.vertices)
        for edge in vertex.edges
        if false not in (stalemate.focus[index], stalemate.focus[edge.target])
    )
    successors: dict[str, list[str]] = {}
    for step in steps:
        successors.setdefault(step.source, []).append(step.target)
    part = {location: index for index, scc in enumerate(components(successors)) for location in scc}
    ranks: list[Rank] = []
    known_parts = {rank.term.parts for rank in abstraction.ranks}
    for rank in stalemate.offer.offered:
        own = abstraction.atoms.variables(rank.term)
        if rank not in abstraction.ranks:
            abstraction.meter.spend(20 * len(steps))
            ways: dict[str, dict[tuple[str, Term | None], None]] = {}
            for step in steps:
                if part[step.source] == part.get(step.target):
                    known = all(var in step.updates for var in own)
                    after = substitute(rank.term, {var: step.updates[var] for var in own}) if known else None
                    ways.setdefault(step.source, {})[step.target, after] = None
            forced = {source: next(iter(own_ways)) for source, own_ways in ways.items() if len(own_ways) == 1}
            for cycle in components({source: [target] for source, (target, _) in forced.items()}):
                if forced[cycle[0]][0] in cycle:  # Looking ahead has to stop somewhere.
                    del forced[cycle[0]]
            ranks += [new for new in _looking_ahead(rank, forced) if new.term.parts not in known_parts]
    yield Lesson("these fall only over several steps", ranks=ranks)


def _looking_ahead(rank: Rank, forced: dict[str, tuple[str, Term | None]]) -> Sequence[Rank]:
    total = rank.term
    for location in forced:
        offset, seen, current = build.const(0), set(), location
        while current in forced and current not in seen:
            seen.add(current)
            current, after = forced[current]
            if after is None or (after - rank.term).parts:
                break
            offset += after - rank.term
        total += build.ite(at(location), offset, build.const(0))
    return [] if total is rank.term else [Rank(total, rank.step)]
