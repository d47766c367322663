"""Making clauses linear where all but one of a body's relations are free of recursion, as procedure summaries are."""

from __future__ import annotations

from collections.abc import Sequence
from typing import NamedTuple

from smtbridge.horn import Call, Clause, Relation
from smtbridge.smtlib.sexpr import ScriptError, shown
from smtbridge.smtlib.terms import Eliminate
from theories import build
from theories.syntax import Formula
from theories.walk import variables


class WrittenClause(NamedTuple):
    bodies: tuple[Call, ...]
    constraint: Formula
    head: Call | None
    offset: int


def linear(written: Sequence[WrittenClause], eliminate: Eliminate) -> list[Clause]:
    """Clauses that have a solution just if the written ones do. Each of their solutions is one of the written ones.

    A relation that is taken out of a body is replaced by its least solution, and a further clause holds it to that.
    """
    least = _Least(written, eliminate)
    clauses = []
    for bodies, constraint, head, offset in written:
        kept = bodies if len(bodies) < 2 else [call for call in bodies if call.relation not in least.order]
        if len(kept) > 1:
            names = " and ".join(shown(call.relation.name) for call in kept[:2])
            raise ScriptError(offset, f"this clause is not linear: its body applies {names}, which rest on recursion")
        known = [call.instance(least(call.relation)) for call in bodies if call not in kept]
        clauses.append(Clause(kept[0] if kept else None, build.conj((constraint, *known)), head))
    return clauses + [Clause(r(*r.parameters), build.neg(meaning), None) for r, meaning in least.meanings.items()]


class _Least:
    """The least solutions of the relations that rest on no recursion, worked out when they are asked for."""

    def __init__(self, written: Sequence[WrittenClause], eliminate: Eliminate) -> None:
        self.meanings: dict[Relation, Formula] = {}
        self._eliminate = eliminate
        self._into: dict[Relation, list[WrittenClause]] = {x.relation: [] for c in written for x in c.bodies}
        for clause in written:
            if clause.head and clause.head.relation in self._into:
                self._into[clause.head.relation].append(clause)
        self.order: dict[Relation, None] = {}
        """Those relations, each after the ones that it rests on."""
        while ready := [r for r in self._into if r not in self.order and self._below(r) <= self.order.keys()]:
            self.order.update(dict.fromkeys(ready))

    def __call__(self, wanted: Relation) -> Formula:
        needed = {wanted}
        for relation in reversed(self.order):
            if relation in needed:
                needed |= self._below(relation)
        for relation in self.order:
            if relation in needed and relation not in self.meanings:
                self.meanings[relation] = build.disj(map(self._image, self._into[relation]))
        return self.meanings[wanted]

    def _below(self, relation: Relation) -> set[Relation]:
        return {call.relation for clause in self._into[relation] for call in clause.bodies}

    def _image(self, clause: WrittenClause) -> Formula:
        assert clause.head
        parameters = clause.head.relation.parameters
        known = (call.instance(self.meanings[call.relation]) for call in clause.bodies)
        step = build.conj((clause.constraint, *known, clause.head.binding(parameters)))
        return self._eliminate([var for var in variables(step) if var not in parameters], step)
