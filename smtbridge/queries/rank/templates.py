"""Ranks for a union of polyhedra, from Farkas templates.

Linear after Podelski and Rybalchenko (2004), lexicographic after Alias, Darte, Feautrier and Gonnord (2010), multiphase
in the nested form of Leike and Heizmann (2015), and with the non-decreasing supporting invariants of Heizmann,
Hoenicke, Leike and Podelski (2013).
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from fractions import Fraction
from itertools import pairwise
from typing import NamedTuple, TypeAlias

from smtbridge.arithmetic.linear import Constraint
from smtbridge.loops import Ranking, Shape
from smtbridge.queries.farkas import Template, Unknowns, negated
from smtbridge.session import Prover, Session
from theories import build
from theories.protocol import Rank
from theories.syntax import TRUE, Flag, Formula, Sort, Term, Value, Var, combine, exact

Polyhedron: TypeAlias = list[Constraint]
_MOST_PHASES = 10
_ONE = build.const(1)


class _Function:
    """An unknown affine function of the state."""

    def __init__(self, state: Sequence[Var], unknowns: Unknowns) -> None:
        self.factors = {var: unknowns.fresh() for var in state}
        self.constant = unknowns.fresh()
        self.now: Template = [*((build.term(var), k) for var, k in self.factors.items()), (_ONE, self.constant)]
        self.fall: Template = [(build.term(var) - build.term(var.next), k) for var, k in self.factors.items()]

    def value(self, model: Mapping[Var, Value]) -> Term:
        return combine([(build.term(var), model[k]) for var, k in self.factors.items()], model[self.constant])


class _Component(NamedTuple):
    phases: list[Term]
    supports: list[Term]
    left: list[Polyhedron]
    """Those in which it is only known not to rise."""


class Synthesis:
    """Supporting invariants are looked for only if there are `stems`, the polyhedra in which the loop is entered."""

    def __init__(self, prover: Prover, state: Sequence[Var], passes: list[Polyhedron], stems: list[Polyhedron]) -> None:
        self._prover = prover
        self._state = [var for var in state if var.sort is not Sort.BOOL]
        self._passes = passes
        self._stems = stems
        self._unknowns = Unknowns()

    def ranking(self) -> Ranking | None:
        left = self._passes
        components: list[_Component] = []
        while left:
            if not (component := self._component(left, 1) or self._fewest_phases(left)):
                return None
            components.append(component)
            left = component.left
        ranks = tuple(_rank(term) for component in components for term in component.phases if term.parts)
        supports = (Constraint(-term).formula() for component in components for term in component.supports)
        shape: Shape = "linear" if len(ranks) < 2 else "multiphase" if len(components) == 1 else "lexicographic"
        return Ranking(shape, ranks, tuple(support for support in supports if support is not TRUE))

    def _fewest_phases(self, passes: list[Polyhedron]) -> _Component | None:
        """A template holds all shallower ones, so the deepest shows whether the others are worth trying."""
        most = min(len(self._state) + 1, _MOST_PHASES)
        found = self._component(passes, 2)
        if found or most <= 2 or not (deepest := self._component(passes, most)):
            return found
        return next(filter(None, (self._component(passes, depth) for depth in range(3, most))), deepest)

    def _component(self, passes: list[Polyhedron], depth: int) -> _Component | None:
        """Phases that rank some of the passes. A single phase may leave others, provided that it never rises."""
        phases = [_Function(self._state, self._unknowns) for _ in range(depth)]
        supports = [_Function(self._state, self._unknowns) for _ in range(2 if self._stems else 0)]
        flags = [Flag(Var(str(index), Sort.BOOL, "#ranked")) for index in range(len(passes))]
        with self._prover.session() as session:
            for support in supports:
                session.add(self._invariance(support))
            for rows, flag in zip(passes, flags, strict=True):
                session.add(self._progress(rows, phases, supports, flag))
            session.add(build.disj(flags) if depth == 1 else build.conj(flags))
            if not session.check():
                return None
            granted = _grant(session, [build.conj(flags), *flags, *self._wishes([*supports, *phases])])
            model = session.model(k for f in (*supports, *phases) for k in (*f.factors.values(), f.constant))
        left = [rows for rows, flag in zip(passes, flags, strict=True) if flag not in granted]
        return _Component([f.value(model) for f in phases], [f.value(model) for f in supports], left)

    def _invariance(self, support: _Function) -> Formula:
        implies = self._unknowns.implies
        initially = [implies(rows, support.now) for rows in self._stems]
        return build.conj((*initially, *(implies(rows, negated(support.fall)) for rows in self._passes)))

    def _progress(self, rows: Polyhedron, phases: list[_Function], supports: list[_Function], ranked: Flag) -> Formula:
        implies = self._unknowns.implies
        for_fall, for_bound = [negated(support.now) for support in supports] or [[], []]
        step = self._unknowns.fresh()
        when_ranked = [
            build.ge(build.term(step), 1),
            implies(rows, phases[-1].now + for_bound),
            *(implies(rows, [*later.fall, *earlier.now, (-_ONE, None)]) for earlier, later in pairwise(phases)),
        ]
        falls = implies(rows, [*phases[0].fall, *for_fall, (-_ONE, step)])
        return build.conj((build.ge(build.term(step), 0), falls, build.implies(ranked, build.conj(when_ranked))))

    def _wishes(self, functions: list[_Function]) -> list[Formula]:
        """What makes functions easy to read and to abstract: few variables, and coefficients of one size."""
        wishes = [build.eq(build.term(k), 0) for function in functions for k in function.factors.values()]
        for function in functions:
            size = build.term(self._unknowns.fresh())
            sizes = (build.const(0), size, -size)
            factors = map(build.term, function.factors.values())
            wishes.append(build.conj(build.disj(build.eq(k, option) for option in sizes) for k in factors))
        return wishes


def _grant(session: Session, wishes: list[Formula]) -> set[Formula]:
    """Assert each wish in turn that keeps the session satisfiable, and leave it with a model."""
    granted = set()
    for wish in wishes:
        if session.check([wish]):
            session.add(wish)
            granted.add(wish)
    session.check()
    return granted


def _rank(term: Term) -> Rank:
    """The rank for a term that falls by one, scaled to coprime coefficients."""
    scale = abs(Fraction(build.primitive(term)[1]))
    scaled = term / scale
    return Rank(build.floor(scaled)) if (scaled - scaled.constant).integral else Rank(scaled, exact(1 / scale))
