"""What the steps alone say of a variable's values: a stride that they keep, and a side on which they stay."""

from __future__ import annotations

import math
from collections.abc import Container, Iterable, Sequence, Set
from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.moves import Move
from cegar.refinement.rays import Lattice
from games.bdd import Bdd
from games.reductions.dynamics import DEVIATES
from games.relations import conjuncts
from smtbridge import Bridge
from theories import build
from theories.syntax import Atom, Formula, Term, Var
from theories.walk import equations, variables

_SECONDS = 2


class Facts(NamedTuple):
    """Likely invariants. They rest on a guess at the start values."""

    lattices: dict[Var, Lattice]
    by_variable: dict[Var, list[Formula]]

    @property
    def formula(self) -> Formula:
        return build.conj(fact for own in self.by_variable.values() for fact in own)

    def about(self, formulas: Sequence[Formula]) -> list[Formula]:
        return [fact for var in variables(*formulas) for fact in self.by_variable.get(var, ())]


def start_values(abstraction: Abstraction, among: Set[Atom]) -> dict[Var, Term]:
    """The constants that the given atoms equate state variables with, at the start or in the objective."""
    zeros = equations(abstraction.problem.initial, *abstraction.product.automaton.propositions)
    return {
        var: build.solve_for(var, zero)
        for zero in reversed(zeros)
        if len(zero.parts) == 1 and isinstance(var := zero.parts[0][0], Var) and abstraction.over_state(zero)
        if not among.isdisjoint(abstraction.atoms.normal_atoms(build.eq(zero, 0)))
    }


def facts(abstraction: Abstraction, undecided: Container[int], bridge: Bridge) -> Facts:
    """Of the steps between the given vertices."""
    regular = [DEVIATES not in conjuncts(step.guard) for step in abstraction.problem.transitions]
    edges = (edge for vertex in abstraction.vertices for edge in abstraction.product.contested(vertex))
    going_on = (x for x in edges if regular[x.transition] and x.source in undecided and x.target in undecided)
    steps, found = dict.fromkeys((edge.move, edge.guard) for edge in going_on), Facts({}, {})
    for var, start in start_values(abstraction, set(abstraction.written)).items():
        own, values = build.term(var), dict.fromkeys(x for move, _ in steps for _, x in move.numbers[var.next])
        constants = [value.constant for value in (start, *values) if not value.parts]
        sides = build.ge(own, min(constants)), build.le(own, max(constants))
        found.by_variable[var] = [side for side in sides if _is_kept(abstraction, side, steps, bridge)]
        gaps = [value - (own if value.coefficient(var) == 1 else start) for value in values]
        if own.integral and all(x.integral for x in gaps) and any(x.parts and x is not own for x in values):
            grain = math.gcd(*(int(x) for gap in gaps for x in (gap.constant, *(k for _, k in gap.parts))))
            if abstraction.theory.residues(own, [grain]):
                found.lattices[var] = Lattice(grain, start.constant % grain)
                found.by_variable[var].append(found.lattices[var].holds(own))
    return found


def _is_kept(abstraction: Abstraction, bound: Formula, steps: Iterable[tuple[Move, Bdd]], bridge: Bridge) -> bool:
    """As far as what the guards say of the numbers in the update shows."""
    atoms, holds = abstraction.atoms, abstraction.atoms.encode(bound)
    for move, guard in steps:
        if (broken := abstraction.lemmas.ordered(holds & ~move.after(holds))) == atoms.false:
            continue
        read = {var for label in atoms.support(broken) if isinstance(label, Atom) for var in atoms.variables(label)}
        labels = atoms.manager.support(guard) | atoms.manager.support(broken)
        others = [x for x in labels if not (isinstance(x, Atom) and read.issuperset(atoms.variables(x)))]
        abstraction.meter.spend(500 + guard.dag_size + 2 * len(labels))
        broken = atoms.manager.and_exists(others, guard, broken)
        if broken != atoms.false and bridge.limited(_SECONDS).sat(atoms.decode(broken)) is not None:
            return False
    return True
