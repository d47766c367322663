"""Predicates that the problem's text suggests, but which most problems are faster without."""

from __future__ import annotations

from collections.abc import Iterator, Mapping
from itertools import pairwise

from cegar.abstraction.atoms import by_term
from cegar.abstraction.lemmas import Thresholds
from cegar.refinement.acceleration import telling_residues
from cegar.refinement.facts import start_values
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from theories import build
from theories.syntax import Atom, Formula, Term, Var
from theories.walk import Substitution, variables


def of_text(stalemate: Stalemate) -> Iterator[Lesson]:
    abstraction = stalemate.abstraction
    present = Substitution({var.next: build.expr(var) for var in abstraction.problem.state})
    bounds = (x for x in abstraction.written if not abstraction.over_state(x) and len(x.term.parts) == 2)
    yield Lesson("relations bound next values so", [present(atom) for atom in bounds if _ties_two(present(atom))])
    thresholds = by_term(abstraction.written)
    carried: list[Formula] = []
    for var, value in _assignments(stalemate):
        if value.parts and var not in abstraction.atoms.variables(value):
            source, factor = build.primitive(value)
            as_source = (build.term(var) - value.constant) / factor
            carried += [(build.lt if x.strict else build.le)(as_source, x.bound) for x in thresholds.get(source, ())]
    yield Lesson("assignments carry these bounds over", carried)
    yield Lesson("they say where a lagging variable settles", list(_settling(stalemate, thresholds)))
    yield Lesson("one variable catches up with the other", _copies(stalemate))
    drifts = [
        _over_state(stalemate, value - build.term(var))
        for var, value in _assignments(stalemate)
        if value.coefficient(var) == 1
    ]
    yield Lesson("they say which way a variable drifts", [build.eq(drift, 0) for drift in drifts])


def of_neighbours(stalemate: Stalemate) -> Iterator[Lesson]:
    """More thresholds on the terms that there are."""
    abstraction = stalemate.abstraction
    known = by_term(abstraction.predicates)
    initial = set(abstraction.written).difference(abstraction.predicates)
    start = Substitution(start_values(abstraction, initial))
    at_start = [build.eq(term, value) for term in known if not (value := start(term)).parts]
    yield Lesson("the play starts at these values", [*at_start, *(x for x in abstraction.written if x.term in known)])
    moves = dict.fromkeys(e.move for vertex in abstraction.vertices for e in abstraction.product.contested(vertex))
    images = dict.fromkeys(move.image(x) for x in abstraction.written if x.term in known for move in moves)
    near = (label for image in images for label in abstraction.atoms.support(image) if isinstance(label, Atom))
    yield Lesson("they are one step from a written bound", [atom for atom in near if atom.term in known])


def of_start(stalemate: Stalemate) -> Iterator[Lesson]:
    """Start values make new terms, and so new lemmas and ranks, which is why they come late."""
    yield Lesson("the problem says so of its start", stalemate.abstraction.written)


def of_lattices(stalemate: Stalemate) -> Iterator[Lesson]:
    kept = [lattice.holds(build.term(var)) for var, lattice in stalemate.facts.lattices.items()]
    yield Lesson("every step keeps this residue", kept)


def _copies(stalemate: Stalemate) -> list[Formula]:
    """For a variable that is either held or copied from another. Two that are swapped come no closer."""
    assignments = _assignments(stalemate)
    copied = [(var, other) for var, value in assignments for other in variables(value) if value is build.term(other)]
    return [
        build.eq(build.term(var), build.term(other))
        for var, other in copied
        if (var, var) in copied and (other, var) not in copied
    ]


def _settling(stalemate: Stalemate, thresholds: Mapping[Term, Thresholds]) -> Iterator[Formula]:
    """Under `x' = a * x + e` with a below 1, x tends to `e / (1 - a)`. That gets x's bounds, and those halfway."""
    for var, value in _assignments(stalemate):
        own = build.term(var)
        if 0 < value.coefficient(var) < 1 and stalemate.abstraction.over_state(value):
            limit = (value - own * value.coefficient(var)) / (1 - value.coefficient(var))
            bounds = [atom.bound for atom in thresholds.get(own, ())]
            yield from ((build.lt if x.strict else build.le)(limit, x.bound) for x in thresholds.get(own, ()))
            yield from (build.le(limit * 2, low + high) for low, high in pairwise(bounds) if low < high)


def _ties_two(formula: Formula) -> bool:
    return len(variables(formula)) == 2


def _over_state(stalemate: Stalemate, value: Term) -> Term:
    return Term(tuple(part for part in value.parts if stalemate.abstraction.over_state(build.term(part[0]))), 0)


def of_strides(stalemate: Stalemate) -> Iterator[Lesson]:
    """Residues of the terms along which refinement has walked, if every step moves them by multiples of one stride."""
    abstraction, false = stalemate.abstraction, stalemate.abstraction.manager.false
    written = set(abstraction.written)
    walked = by_term(atom for atom in abstraction.predicates if atom not in written)
    moves = dict.fromkeys(
        edge.move
        for vertex in abstraction.vertices
        for edge in vertex.edges
        if edge.source == edge.target and stalemate.focus[edge.source] != false
    )
    for term in (term for term, group in walked.items() if len(group) > 2):
        strides: dict[Term, None] = {}
        for move in moves:
            changes = [build.const(0)]
            for leaf, factor in term.parts:
                own = move.numbers[leaf.next] if isinstance(leaf, Var) else ((false, build.const(0)),)
                changes = list(dict.fromkeys(x + (new - build.term(leaf)) * factor for x in changes for _, new in own))
                abstraction.meter.spend(20 * len(changes))
            strides.update(dict.fromkeys(changes))
        if strides and not any(stride.parts for stride in strides):
            residues = telling_residues(abstraction.theory, walked[term], [stride.constant for stride in strides])
            yield Lesson("every step keeps this residue", residues)


def _assignments(stalemate: Stalemate) -> dict[tuple[Var, Term], None]:
    moves = dict.fromkeys(edge.move for vertex in stalemate.abstraction.vertices for edge in vertex.edges)
    return dict.fromkeys(
        (var.tagged(""), value) for move in moves for var, cases in move.numbers.items() for _, value in cases
    )
