"""Horn clauses as steps between states, and their simple invariants."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import combinations
from typing import NamedTuple, TypeAlias

from smtbridge.arithmetic.linear import Constraint, constraints, zeros
from smtbridge.arithmetic.projection import project
from smtbridge.horn import Clause, Relation, relations, state
from smtbridge.session import Prover
from theories import build
from theories.syntax import TRUE, Formula, Var
from theories.walk import Substitution, evaluate, variables

Invariants: TypeAlias = dict[Relation, list[Formula]]
_MOST_PAIRED = 8


def renaming(old: Sequence[Var], new: Sequence[Var]) -> Substitution:
    return Substitution(dict(zip(old, map(build.expr, new), strict=True)))


class Rule(NamedTuple):
    clause: int
    source: Relation | None
    step: Formula
    """Over the state before, the state after, and the clause's own variables."""
    target: Relation | None


class Rules:
    """Formulas about a relation are over `state(relation)`; `after` and `before` move them across a step."""

    def __init__(self, clauses: Sequence[Clause]) -> None:
        self.relations = relations(clauses)
        self.all = [Rule(index, c.source, _step(c), c.target) for index, c in enumerate(clauses)]
        self.into: dict[Relation | None, list[Rule]] = {end: [] for end in (None, *self.relations)}
        for rule in self.all:
            self.into[rule.target].append(rule)
        old = [var for relation in self.relations for var in state(relation)]
        new = [var.tagged("#after") for var in old]
        self.after = renaming(old, new)
        self.before = renaming(new, old)

    def invariants(self, prover: Prover, hints: Invariants | None = None) -> Invariants:
        """Literals that hold of all that is derivable: those guesses that survive (Flanagan and Leino 2001).

        An over-approximation. A relation that is left out has none.
        """
        alive = self._guesses(prover)
        for relation, more in (hints or {}).items():
            alive[relation] = [*more, *alive.get(relation, ())]
        stable = False
        while not stable:
            stable = not [rule for rule in self.all if self._weaken(prover, rule, alive)]
        return alive

    def _guesses(self, prover: Prover) -> Invariants:
        """What holds in the first states that are found for each relation."""
        first: dict[Relation | None, list[Formula]] = {None: []}
        order: list[Relation | None] = [None]
        for source in order:
            for rule in self.all:
                if rule.source == source and rule.target not in first:
                    step = build.conj((*first[source], rule.step))
                    if (model := prover.sat(step)) is not None:
                        image = project(step, model, set(state(rule.target, "#after")))
                        first[rule.target] = [self.before(literal) for literal in image]
                        order.append(rule.target)
        return {relation: _consequences(cube) for relation, cube in first.items() if relation}

    def _weaken(self, prover: Prover, rule: Rule, alive: Invariants) -> bool:
        """Drop the guesses that a step can break, and say whether there were any."""
        if rule.target not in alive:
            return False
        count = len(alive[rule.target])
        premise = build.conj((*alive.get(rule.source, ()), rule.step)) if rule.source else rule.step
        with prover.session() as session:
            session.add(premise)
            while alive[rule.target]:
                claim = self.after(build.conj(alive[rule.target]))
                if claim is TRUE or not session.check([build.neg(claim)]):
                    break
                model = session.model(variables(*map(self.after, alive[rule.target])))
                alive[rule.target] = [guess for guess in alive[rule.target] if evaluate(self.after(guess), model)]
        return len(alive[rule.target]) < count


def _step(clause: Clause) -> Formula:
    ends = ((clause.body, "#before"), (clause.head, "#after"))
    return build.conj((clause.constraint, *(call.binding(state(call.relation, tag)) for call, tag in ends if call)))


def _consequences(cube: list[Formula]) -> list[Formula]:
    """The literals, the signs that they imply, and sums and differences of their equations."""
    rows = constraints(cube)
    signs = [
        Constraint(row.term - row.term.constant, strict)
        for row in rows
        if row.term.constant > 0
        for strict in (True, False)
    ]
    pairs = combinations(zeros(rows)[:_MOST_PAIRED], 2)
    sums = [Constraint((one + other * k) * sign) for one, other in pairs for k in (-1, 1) for sign in (1, -1)]
    return list(dict.fromkeys([*cube, *(row.formula() for row in signs + sums)]))
