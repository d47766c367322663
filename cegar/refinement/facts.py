"""What the updates alone say of a variable's values: a stride that they keep, and a side on which they stay."""

from __future__ import annotations

import math
from collections.abc import Iterator, Set
from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from cegar.refinement.rays import Lattice
from games.reductions.dynamics import DEVIATES
from games.relations import conjuncts
from theories import build
from theories.syntax import Atom, Formula, Term, Var
from theories.walk import equations


class Facts(NamedTuple):
    """Likely invariants. They rest on a guess at the start values."""

    lattices: dict[Var, Lattice]
    by_variable: dict[Var, list[Formula]]

    @property
    def formula(self) -> Formula:
        return build.conj(fact for own in self.by_variable.values() for fact in own)


def start_values(abstraction: Abstraction, among: Set[Atom]) -> dict[Var, Term]:
    """The constants that the given atoms equate state variables with, at the start or in the objective."""
    zeros = equations(abstraction.problem.initial, *abstraction.product.automaton.propositions)
    return {
        var: build.solve_for(var, zero)
        for zero in reversed(zeros)
        if len(zero.parts) == 1 and isinstance(var := zero.parts[0][0], Var) and abstraction.over_state(zero)
        if not among.isdisjoint(abstraction.atoms.normal_atoms(build.eq(zero, 0)))
    }


def facts(abstraction: Abstraction) -> Facts:
    edges = (edge for vertex in abstraction.vertices for edge in abstraction.product.contested(vertex))
    regular = [DEVIATES not in conjuncts(step.guard) for step in abstraction.problem.transitions]
    moves, found = dict.fromkeys(edge.move for edge in edges if regular[edge.transition]), Facts({}, {})
    for var, start in start_values(abstraction, set(abstraction.written)).items():
        own, values = build.term(var), dict.fromkeys(x for move in moves for _, x in move.numbers[var.next])
        shifts = [value - own for value in values if value.coefficient(var) == 1]
        resets = [start, *(value for value in values if value.coefficient(var) != 1)]
        found.by_variable[var] = list(_sides(own, shifts, resets))
        gaps = [*shifts, *(value - start for value in resets)]
        if own.integral and all(gap.integral for gap in gaps):
            grain = math.gcd(*(int(x) for gap in gaps for x in (gap.constant, *(k for _, k in gap.parts))))
            if abstraction.theory.residues(own, [grain]):
                found.lattices[var] = Lattice(grain, start.constant % grain)
                found.by_variable[var].append(found.lattices[var].holds(own))
    return found


def _sides(own: Term, shifts: list[Term], resets: list[Term]) -> Iterator[Formula]:
    if not any(term.parts for term in (*shifts, *resets)):
        for way in (1, -1):
            if all(shift.constant * way >= 0 for shift in shifts):
                yield build.ge(own * way, min(reset.constant * way for reset in resets))
