"""Showing that a loop ends. Its polyhedra are found one by one, each from a pass that the last guess got wrong."""

from __future__ import annotations

from collections.abc import Container, Mapping, Sequence

from smtbridge.arithmetic.linear import Constraint, Implicant, constraints, tightest, zeros
from smtbridge.errors import Unknown
from smtbridge.horn import Clause, Relation, state
from smtbridge.loops import Loop, Ranking
from smtbridge.queries.chc.rules import Rules, renaming
from smtbridge.queries.rank.templates import Polyhedron, Synthesis
from smtbridge.session import Prover
from theories import build
from theories.protocol import Rank
from theories.syntax import FALSE, TRUE, Formula, Value, Var
from theories.walk import atoms, variables

_MOST_POLYHEDRA = 48


def rank(prover: Prover, loop: Loop) -> Ranking | None:
    """Try without invariants, then with those that the stem suggests, then with invariant templates too."""
    search = _Search(prover, loop)
    found = search.run(())
    if not found and loop.stem is not TRUE:
        known = search.suggested_invariants()
        found = (search.run(known) if known else None) or search.run(known, supported=True)
    return search.polished(found) if found else None


class _Search:
    def __init__(self, prover: Prover, loop: Loop) -> None:
        self._prover = prover
        self._loop = loop
        self._following = [var.next for var in loop.state]
        self._next = renaming(loop.state, self._following)
        self._pass = build.conj((loop.given, loop.relation))

    def suggested_invariants(self) -> tuple[Formula, ...]:
        head = Relation("loop", self._loop.state)
        now = head(*self._loop.state)
        rules = Rules([Clause(None, self._loop.stem, now), Clause(now, self._pass, head(*self._following))])
        found = rules.invariants(self._prover).get(head, [FALSE])
        return tuple(map(renaming(state(head), self._loop.state), found))

    def run(self, known: tuple[Formula, ...], supported: bool = False) -> Ranking | None:
        """`known` must be an invariant."""
        step = build.conj((*known, self._pass))
        passes: list[Polyhedron] = []
        stems: list[Polyhedron] = []
        if supported and (model := self._witness(self._loop.stem, TRUE)) is not None:
            stems.append(_polyhedron(self._loop.stem, model, self._loop.state))
        while len(passes) + len(stems) <= _MOST_POLYHEDRA:
            guess = Synthesis(self._prover, self._loop.state, passes, stems).ranking()
            if guess is None:
                return None
            guess = guess._replace(invariants=tuple(dict.fromkeys(known + guess.invariants)))
            if (model := self._wrong_entry(guess)) is not None:
                stems.append(_polyhedron(self._loop.stem, model, self._loop.state))
            elif (model := self._wrong_pass(guess)) is not None:
                passes.append(_polyhedron(step, model, {*self._loop.state, *self._following}))
            else:
                return guess
        raise Unknown(f"the loop has more than {_MOST_POLYHEDRA} cases")

    def polished(self, ranking: Ranking) -> Ranking:
        """Drop the invariants that are not needed, and bound the ranks by the loop's own thresholds if possible."""
        for invariant in reversed(ranking.invariants):
            fewer = tuple(other for other in ranking.invariants if other is not invariant)
            if self._wrong_pass(attempt := ranking._replace(invariants=fewer)) is None:
                ranking = attempt
        for index, old in enumerate(ranking.ranks):
            for new in self._shifted(old):
                attempt = ranking._replace(ranks=(*ranking.ranks[:index], new, *ranking.ranks[index + 1 :]))
                if self._wrong_pass(attempt) is None:
                    ranking = attempt
                    break
        return ranking

    def _shifted(self, old: Rank) -> list[Rank]:
        """The rank with each constant that the loop compares its term with, and with none; tightest first."""
        base = old.term - old.term.constant
        rows = constraints(literal for atom in atoms(self._pass) for literal in (atom, build.neg(atom)))
        terms = {-row.term for row in rows if (-row.term).parts == base.parts}
        return [Rank(term, old.step) for term in (*sorted(terms, key=lambda term: term.constant), base)]

    def _wrong_entry(self, ranking: Ranking) -> dict[Var, Value] | None:
        return self._witness(self._loop.stem, build.neg(build.conj(ranking.invariants)))

    def _wrong_pass(self, ranking: Ranking) -> dict[Var, Value] | None:
        invariant = build.conj(ranking.invariants)
        good = build.conj((self._next(invariant), self._progress(ranking.ranks)))
        return self._witness(self._pass, invariant, build.neg(good))

    def _progress(self, ranks: Sequence[Rank]) -> Formula:
        """Some rank falls, and no earlier one rises."""
        progress: Formula = FALSE
        for each in reversed(ranks):
            falls, rises = each.events(each.term, self._next(each.term))
            progress = build.disj((falls, build.conj((build.neg(rises), progress))))
        return progress

    def _witness(self, *formulas: Formula) -> dict[Var, Value] | None:
        """A model of them all, with values for the whole state."""
        if FALSE in formulas:
            return None
        with self._prover.session() as session:
            session.add(build.conj(formulas))
            return session.model((*self._loop.state, *variables(*formulas))) if session.check() else None


def _polyhedron(formula: Formula, model: Mapping[Var, Value], kept: Container[Var]) -> Polyhedron:
    """An over-approximation of the formula's case that holds the model. Equations remove variables not kept."""
    rows = Implicant(formula, model).rows
    while definition := next(((x, t) for t in zeros(rows) for x, _ in t.parts if x not in kept), None):
        leaf, zero = definition
        unit = zero / zero.coefficient(leaf)
        reduced = [
            Constraint(row.term - unit * k, row.strict) if (k := row.term.coefficient(leaf)) else row for row in rows
        ]
        rows = [row for row in reduced if row.term.parts]
    return tightest(constraints(row.formula() for row in rows))
