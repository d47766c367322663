"""Which combinations of atoms can hold together, and quantification that respects this.

Every lemma is valid. One that is missing or left out makes `project` larger, which costs precision and never soundness.
"""

from __future__ import annotations

from collections.abc import Collection, Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from functools import cache
from typing import NamedTuple, TypeAlias

from cegar.abstraction import circuits
from cegar.abstraction.atoms import Atoms, Label
from cegar.meter import Meter
from games.bdd import Bdd
from smtbridge import Bridge, Unknown
from theories import build
from theories.syntax import Atom, Flag, Floor, Number, Term

Thresholds: TypeAlias = tuple[Atom, ...]
_SECONDS = 2
"""For one lemma. On floors of reals, solvers may never answer."""


@dataclass(eq=False)
class Scope:
    """The predicates that a region may mention."""

    labels: frozenset[Atom | Flag]
    thresholds: Mapping[Term, Thresholds]
    plans: dict[tuple[tuple[Label, ...], tuple[Atom, ...]], _Plan] = field(default_factory=dict)
    orders: dict[frozenset[Label], Bdd] = field(default_factory=dict)


class _Stage(NamedTuple):
    """The elimination of one term's atoms."""

    order: Bdd
    lemmas: tuple[Bdd, ...]
    cube: Bdd


class _Plan(NamedTuple):
    order: Bdd
    stages: tuple[_Stage, ...]
    background: Bdd
    """What the lemmas alone say about the atoms that stay."""


class Lemmas:
    def __init__(self, atoms: Atoms, meter: Meter, bridge: Bridge) -> None:
        self.size_limit = 4000
        """A lemma is left out where it would take a BDD past this many nodes."""
        self._atoms = atoms
        self._meter = meter
        self._bridge = bridge
        self._planes = circuits.Planes()
        self._rounding: list[Term] = []
        self._families: dict[Term, dict[frozenset[Term], None]] = {}
        self._learnt: dict[frozenset[Term], Bdd] = {}
        self._learnt_atoms: dict[frozenset[Term], dict[Label, None]] = {}
        self._factors: dict[tuple[Term, ...], list[Number] | None] = {}
        self._circuits: dict[tuple[Thresholds, ...], Bdd] = {}
        self._stalled: set[frozenset[Term]] = set()

    def order(self, labels: Iterable[Label], scope: Scope | None = None) -> Bdd:
        """The chains of the labels' terms, through the scope's thresholds as well."""
        if scope is None:
            return self._atoms.order(labels)
        if (key := frozenset(labels)) not in scope.orders:
            terms = {label.term for label in key if isinstance(label, Atom)}
            scope.orders[key] = self._atoms.order(key.union(*(scope.thresholds.get(term, ()) for term in terms)))
            self._meter.spend(20 + 2 * len(key))
        return scope.orders[key]

    def ordered(self, body: Bdd, scope: Scope | None = None) -> Bdd:
        """The BDD without the assignments that break the order of some term's thresholds."""
        if body == self._atoms.false:
            return body
        return body & self.order(self._atoms.manager.support(body), scope)

    def learn(self, core: Mapping[Atom, bool]) -> None:
        """Record that these literals cannot hold together, and watch their terms for more of the kind."""
        bits = (self._atoms.bit(atom) if value else ~self._atoms.bit(atom) for atom, value in core.items())
        family = frozenset(atom.term for atom in core)
        self._learnt[family] = self._learnt.get(family, self._atoms.true) & ~self._atoms.manager.conj(bits)
        self._learnt_atoms.setdefault(family, {}).update(dict.fromkeys(core))
        self._watch(family)

    def _watch(self, family: frozenset[Term]) -> None:
        for term in family:
            self._families.setdefault(term, {})[family] = None

    def project(self, body: Bdd, drop: Sequence[Atom], scope: Scope, labels: Sequence[Label]) -> Bdd:
        """Over-approximate where the BDD can hold, for some values of the dropped atoms.

        The result is over the scope and the other `labels`, which include the BDD's support. On assignments that no
        valuation has, it is arbitrary.
        """
        if not drop or body == self._atoms.false:
            return body
        key = tuple(labels), tuple(drop)
        if key not in scope.plans:
            stages = self._stages(labels, drop, scope)
            order = self._atoms.order(labels)
            scope.plans[key] = _Plan(order, stages, self._run(stages, order))
        plan = scope.plans[key]
        return self._atoms.manager.restrict(self._run(plan.stages, body & plan.order), plan.background)

    def consistent(self, body: Bdd, cell: Bdd, scope: Scope) -> Bdd:
        """The BDD within a cell, less what the known lemmas about its terms rule out."""
        labels = self._atoms.support(body)
        joined = self.ordered(body & cell, scope)
        for stage in self._stages(labels, [label for label in labels if isinstance(label, Atom)], scope, keep=True):
            for lemma in stage.lemmas:
                narrower = joined & lemma
                self._meter.spend(5 + narrower.dag_size)
                joined = narrower if narrower.dag_size <= self.size_limit else joined
        return joined

    def _run(self, stages: Sequence[_Stage], body: Bdd) -> Bdd:
        for stage in stages:
            body &= stage.order
            size = body.dag_size
            limit = max(self.size_limit, 2 * size)
            self._meter.spend(10 + size // 2)
            for lemma in stage.lemmas:
                joined = body & lemma
                size = joined.dag_size
                self._meter.spend(5 + size)
                if size > limit:
                    break
                body = joined
            body = self._atoms.manager.exists(stage.cube, body)
            self._meter.spend(size)
        return body

    def _stages(
        self, labels: Sequence[Label], drop: Sequence[Atom], scope: Scope, keep: bool = False
    ) -> tuple[_Stage, ...]:
        known, victims = self._atoms.grouped({*scope.labels, *labels}), self._atoms.grouped(drop)
        self._meter.spend(50 + 3 * len(known) + 15 * len(victims))
        for term in known:
            if term not in self._planes:
                self._meet(term)
        remaining = dict(known)
        stages: list[_Stage] = []
        for term in sorted(victims, key=lambda t: (t not in scope.thresholds, self._atoms.place[known[t][0]]))[::-1]:
            found = (self.among([remaining[t] for t in family]) for family in self._relatives(term, remaining, scope))
            lemmas = sorted(dict.fromkeys(x for x in found if x != self._atoms.true), key=lambda x: x.dag_size)
            stage = _Stage(self._atoms.chain(known[term]), tuple(lemmas), self._atoms.manager.cube(victims[term]))
            if stages and not stage.lemmas:  # It needs no pass over the BDD of its own.
                last = stages.pop()
                stage = _Stage(last.order & stage.order, last.lemmas, last.cube & stage.cube)
            stages.append(stage)
            gone = set(known[term] if keep else victims[term])
            remaining[term] = tuple(atom for atom in known[term] if atom not in gone)
            if not remaining[term]:
                del remaining[term]
        return tuple(stages)

    def _meet(self, term: Term) -> None:
        """Take note of a new term. A long one depends on its own leaves."""
        self._planes.add(term)
        if _rounds(term):
            self._rounding.append(term)
        if len(term.parts) > 2:
            self._watch(frozenset((term, *(build.term(leaf) for leaf, _ in term.parts))))

    def _relatives(self, term: Term, present: Collection[Term], scope: Scope) -> list[Collection[Term]]:
        """The sets of present terms that constrain the term: coplanar triples, watched families, and floors."""
        triples = [triple for triple in self._planes.triples(term) if all(other in present for other in triple)]
        watched = [family for family in self._families.get(term, ()) if all(other in present for other in family)]
        own = set(self._atoms.variables(term))
        rounded = [
            frozenset((term, other))
            for other in (present if _rounds(term) else [x for x in self._rounding if x in present])
            if (_rounds(term) and term in scope.thresholds and own.issuperset(self._atoms.variables(other)))
            or (_rounds(other) and other in scope.thresholds and own.issubset(self._atoms.variables(other)))
        ]
        return list(dict.fromkeys(triples + watched + rounded))

    def among(self, groups: list[Thresholds]) -> Bdd:
        """What is known of these terms' thresholds together."""
        groups.sort(key=lambda group: (len(group), self._atoms.place[group[0]]))
        key = tuple(groups)
        self._meter.spend(10)
        if key not in self._circuits:
            self._circuits[key] = self._circuit(key)
        family = frozenset(group[0].term for group in groups)
        if family not in self._learnt:
            return self._circuits[key]
        own = dict.fromkeys(atom for group in groups for atom in group)
        others = [label for label in self._learnt_atoms[family] if label not in own]
        learnt = self._atoms.manager.and_exists(others, self._learnt[family], self.order([*own, *others]))
        return self._circuits[key] & learnt

    def _circuit(self, groups: tuple[Thresholds, ...]) -> Bdd:
        """If the last term is a combination of the others: it lies in the sum of their intervals."""
        terms = tuple(group[0].term for group in groups)
        if terms not in self._factors:
            self._factors[terms] = circuits.dependency(terms)
        atoms, factors = self._atoms, self._factors[terms]
        if factors is None:
            return self._enumerated(groups) if any(map(_rounds, terms)) else atoms.true
        *spans, own = circuits.on_one_scale(
            [circuits.span(interval, factor) for interval in atoms.theory.intervals(group)]
            for group, factor in zip(groups, (*factors, 1), strict=True)
        )
        line, within, select = circuits.Line(own), cache(self._within), cache(self._select)
        sums = [[circuits.ORIGIN]]
        for layer in spans:
            self._meter.spend(5 * len(sums[-1]) * len(layer))
            if len(sums[-1]) * len(layer) > 4 * self.size_limit:
                return atoms.true
            sums.append(list(dict.fromkeys(circuits.add(total, part) for total in sums[-1] for part in layer)))
        allowed = {total: within(groups[-1], *line.touched(total)) for total in sums.pop()}
        for group, layer in zip(reversed(groups[:-1]), reversed(spans), strict=True):
            allowed = {
                total: select(group, tuple(allowed[circuits.add(total, part)] for part in layer))
                for total in sums.pop()
            }
        lemma = allowed[circuits.ORIGIN]
        return atoms.true if lemma == atoms.manager.conj(map(self._atoms.chain, groups)) else lemma

    def _enumerated(self, groups: tuple[Thresholds, ...]) -> Bdd:
        """The combinations that the bridge finds satisfiable."""
        over, terms = [atom for group in groups for atom in group], frozenset(group[0].term for group in groups)
        if terms in self._stalled:
            return self._atoms.true
        bridge = self._bridge.limited(_SECONDS)
        try:
            rows = bridge.enumerate(build.truth(True), over, limit=self.size_limit // 20)
        except Unknown:
            if bridge.deadline.expired:
                self._stalled.add(terms)
                self._meter.spend(_SECONDS * 10**6)
            return self._atoms.true
        self._meter.spend(500 * len(rows))
        bits, manager = [self._atoms.bit(atom) for atom in over], self._atoms.manager
        return manager.disj(
            manager.conj(b if value else ~b for b, value in zip(bits, row, strict=True)) for row in rows
        )

    def _within(self, thresholds: Thresholds, first: int, last: int) -> Bdd:
        """The term lies in one of the intervals from `first` to `last`."""
        inside = self._atoms.chain(thresholds)
        if first > 0:
            inside &= ~self._atoms.bit(thresholds[first - 1])
        return inside & self._atoms.bit(thresholds[last]) if last < len(thresholds) else inside

    def _select(self, thresholds: Thresholds, by_interval: Sequence[Bdd]) -> Bdd:
        chosen = by_interval[-1]
        for index in reversed(range(len(thresholds))):
            if by_interval[index] != by_interval[index + 1]:
                chosen = self._atoms.manager.ite(self._atoms.bit(thresholds[index]), by_interval[index], chosen)
        return chosen & self._atoms.chain(thresholds)


def _rounds(term: Term) -> bool:
    return isinstance(term.parts[-1][0], Floor)
