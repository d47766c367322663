"""Predicates that the problem's text suggests, but which most problems are faster without."""

from __future__ import annotations

from collections.abc import Iterator

from cegar.abstraction.atoms import by_term
from cegar.refinement.lesson import Lesson
from cegar.refinement.stalemate import Stalemate
from theories import build
from theories.syntax import Formula, Term, Var


def of_text(stalemate: Stalemate) -> Iterator[Lesson]:
    abstraction = stalemate.abstraction
    yield Lesson("the problem says so of its start", abstraction.written)
    thresholds = by_term(abstraction.written)
    carried: list[Formula] = []
    for var, value in _assignments(stalemate):
        if value.parts and var not in abstraction.atoms.variables(value):
            source, factor = build.primitive(value)
            as_source = (build.term(var) - value.constant) / factor
            carried += [(build.lt if x.strict else build.le)(as_source, x.bound) for x in thresholds.get(source, ())]
    yield Lesson("assignments carry these bounds over", carried)
    drifts = [
        _over_state(stalemate, value - build.term(var))
        for var, value in _assignments(stalemate)
        if value.coefficient(var) == 1
    ]
    yield Lesson("they say which way a variable drifts", [build.eq(drift, 0) for drift in drifts])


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
            residues = abstraction.theory.residues(term, [stride.constant for stride in strides])
            yield Lesson("every step keeps this residue", residues)


def _assignments(stalemate: Stalemate) -> dict[tuple[Var, Term], None]:
    moves = dict.fromkeys(edge.move for vertex in stalemate.abstraction.vertices for edge in vertex.edges)
    return dict.fromkeys(
        (var.tagged(""), value) for move in moves for var, cases in move.numbers.items() for _, value in cases
    )
