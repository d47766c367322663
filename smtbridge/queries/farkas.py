"""Farkas' lemma: a linear consequence of linear constraints is a weighted sum of them."""

from __future__ import annotations

from collections.abc import Iterable, Sequence
from typing import TypeAlias

from smtbridge.arithmetic.linear import Constraint, zeros
from smtbridge.session import Prover
from theories import build
from theories.syntax import Formula, Leaf, Number, Sort, Term, Var, combine

Template: TypeAlias = list[tuple[Term, Var | None]]
"""A sum of terms, each times an unknown number, or times one where there is no unknown."""


def negated(template: Template) -> Template:
    return [(-term, unknown) for term, unknown in template]


class Unknowns:
    """A supply of real variables."""

    def __init__(self) -> None:
        self._made = 0

    def fresh(self) -> Var:
        self._made += 1
        return Var(str(self._made), Sort.REAL, "#weight")

    def times(self, terms: Iterable[Term]) -> Template:
        return [(term, self.fresh()) for term in terms]

    def implies(self, rows: Sequence[Constraint], template: Template) -> Formula:
        """A condition on the unknowns under which the rows imply `template >= 0`.

        It is sufficient, and necessary too if the rows are satisfiable and range over the reals.
        """
        equations = zeros(rows)
        halves = {*equations, *(-term for term in equations)}
        weighted = self.times(row.term for row in rows if row.term not in halves)
        cancels, rest = _cancellation([*template, *weighted, *self.times(equations)])
        return build.conj((*_signs(weighted), cancels, build.ge(rest, 0)))


def separate(prover: Prover, premises: Sequence[Constraint], rows: Sequence[Constraint]) -> Constraint | None:
    """One consequence of the rows that contradicts the premises; None if the two are compatible over the reals."""
    everything = [*rows, *premises]
    unknowns = Unknowns()
    weights = [unknowns.fresh() for _ in everything]
    weighted: Template = [(row.term, weight) for row, weight in zip(everything, weights, strict=True)]
    cancels, rest = _cancellation(weighted)
    strictness = combine([(build.term(w), 1) for row, w in zip(everything, weights, strict=True) if row.strict])
    with prover.session() as session:
        session.add(build.conj((*_signs(weighted), cancels, build.ge(rest, 0), build.ge(rest + strictness, 1))))
        if not session.check():
            return None
        used = [(row, k) for row, k in zip(rows, session.model(weights[: len(rows)]).values(), strict=True) if k]
    return Constraint(combine([(row.term, k) for row, k in used]), any(row.strict for row, _ in used))


def _signs(weighted: Template) -> list[Formula]:
    return [build.ge(build.term(weight), 0) for _, weight in weighted if weight]


def _cancellation(template: Template) -> tuple[Formula, Term]:
    """That every leaf cancels out of the sum, and the constant that is then left."""
    columns: dict[Leaf, list[tuple[Term, Number]]] = {}
    constants = []
    for term, unknown in template:
        weight = build.term(unknown) if unknown else build.const(1)
        constants.append((weight, term.constant))
        for leaf, factor in term.parts:
            columns.setdefault(leaf, []).append((weight, factor))
    return build.conj(build.eq(combine(column), 0) for column in columns.values()), combine(constants)
