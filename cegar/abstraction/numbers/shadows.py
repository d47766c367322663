"""Eliminating the opponent's number with no solver. Its *shadows* are the resolvents of the bounds on it."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from itertools import combinations

from cegar.abstraction import circuits
from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.atoms import by_term
from cegar.abstraction.lemmas import Scope, Thresholds
from games.bdd import Bdd
from theories import build
from theories.syntax import Atom, Formula, Term, Var
from theories.walk import variables


class Shadows:
    """`own` are always the BDD's atoms that read the variable."""

    def __init__(self, abstraction: Abstraction) -> None:
        self._abstraction = abstraction
        self._atoms = abstraction.atoms
        self._resolvents: dict[tuple[Var, Thresholds, Thresholds], tuple[Atom, ...]] = {}

    def by_lemmas(self, var: Var, body: Bdd, own: Sequence[Atom], scope: Scope, breadth: int) -> Bdd:
        """Where the BDD holds for all values. Up to `breadth` shadows become atoms, in which the answer can be put."""
        linear = [group for term, group in by_term(own).items() if term.coefficient(var)]
        pairs = sorted(combinations(linear, 2), key=lambda pair: len(pair[0]) * len(pair[1]))
        shadows: dict[Atom, None] = {}
        for one, other in pairs:
            if len(shadows) + len(one) * len(other) > breadth:
                break
            shadows.update(dict.fromkeys(self._shadows(var, one, other)))
        labels = list(dict.fromkeys([*self._atoms.support(body), *shadows]))
        return ~self._abstraction.lemmas.project(~body, self._atoms.mentioning(var, labels), scope, labels)

    def regardless(self, var: Var, body: Bdd, own: Sequence[Atom], context: Bdd) -> Bdd | None:
        """Where the BDD holds whatever the atoms say, if a huge value of the variable breaks it everywhere else."""
        atoms, manager = self._atoms, self._atoms.manager
        if not all(_is_linear(var, atom.term) for atom in own):
            return None
        self._abstraction.meter.spend(30 + 4 * body.dag_size)
        always = ~manager.and_exists(own, ~body, atoms.order(own))
        doubtful = context & ~always
        for way in (1, -1):
            far = {x: manager.true if x.term.coefficient(var) * way < 0 else manager.false for x in own}
            doubtful &= manager.compose(body, dict(far.items()))
        return atoms.tidy(always) if self._abstraction.lemmas.ordered(doubtful) == manager.false else None

    def term_by_term(self, var: Var, body: Bdd, own: Sequence[Atom]) -> Bdd:
        """Where the BDD can hold, if each term may take its own value from the variable's interval."""
        atoms, manager, groups = self._atoms, self._atoms.manager, by_term(own)
        bounds = groups.pop(build.term(var), ())
        for term, group in groups.items():
            linear = _is_linear(var, term)
            shadows = by_term(self._shadows(var, bounds, group)).values() if bounds and linear else ()
            related = manager.conj(self._abstraction.lemmas.among([bounds, group, rest]) for rest in shadows)
            body = atoms.tidy(manager.and_exists(group, body, related & atoms.chain(group)))
            self._abstraction.meter.spend(30 + 2 * body.dag_size + related.dag_size)
        return atoms.tidy(manager.and_exists(bounds, body, atoms.chain(bounds)))

    def _shadows(self, var: Var, one: Thresholds, other: Thresholds) -> tuple[Atom, ...]:
        if (var, one, other) not in self._resolvents:
            self._abstraction.meter.spend(100 * len(one) * len(other))
            found = self._resolvents[var, one, other] = self._atoms.normal_atoms(*self._resolve(var, one, other))
            for atom in found:
                self._atoms.bit(atom)
        return self._resolvents[var, one, other]

    def _resolve(self, var: Var, one: Thresholds, other: Thresholds) -> Iterator[Formula]:
        """The atoms that say whether a bound on one term and a bound on the other leave room for the variable."""
        factors = other[0].term.coefficient(var), -one[0].term.coefficient(var)
        total = one[0].term * factors[0] + other[0].term * factors[1]
        for left in self._atoms.theory.intervals(one):
            for right in self._atoms.theory.intervals(other):
                low, high = circuits.add(circuits.span(left, factors[0]), circuits.span(right, factors[1]))
                if low:
                    yield (build.gt if low[1] else build.ge)(total, low[0])
                if high:
                    yield (build.lt if high[1] else build.le)(total, high[0])


def _is_linear(var: Var, term: Term) -> bool:
    return [leaf for leaf, _ in term.parts if var in variables(leaf)] == [var]
