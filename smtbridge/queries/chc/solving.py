"""Solving linear Horn clauses, and checking both kinds of answer."""

from __future__ import annotations

from collections.abc import Callable, Sequence
from contextlib import suppress
from functools import cached_property
from itertools import pairwise

from smtbridge.deadline import Deadline
from smtbridge.errors import Unknown
from smtbridge.horn import Clause, Derivation, HornModel, relations, state
from smtbridge.protocol import HornExecutable, NativeChc
from smtbridge.queries.chc.affine import equations
from smtbridge.queries.chc.pdr import Pdr
from smtbridge.queries.chc.rules import Invariants, Rules, renaming
from smtbridge.queries.chc.unrolling import derivation
from smtbridge.routing import take_turns
from smtbridge.session import Prover
from theories import build
from theories.syntax import FALSE, TRUE
from theories.walk import variables

_TURN_SECONDS = 0.5


def solve(prover: Prover, clauses: Sequence[Clause]) -> HornModel | Derivation:
    """The procedures take turns: each diverges on clauses that another solves at once."""
    if isinstance(prover.backend, HornExecutable):
        from smtbridge.queries.chc.external import ask

        return checked(prover, clauses, ask(prover, prover.backend, clauses))
    search = _Search(clauses)
    turns = {search.by_pdr: _TURN_SECONDS, search.by_unrolling: _TURN_SECONDS / 4}
    if isinstance(prover.backend, NativeChc):
        turns = {search.natively: _TURN_SECONDS, **turns}

    def attempt(procedure: Callable[[Prover], HornModel | list[int]], turn: Deadline) -> HornModel | Derivation:
        return checked(prover, clauses, procedure(prover._replace(deadline=turn)))

    return take_turns(list(turns), prover.deadline, attempt, turns.__getitem__)


class _Search:
    """The procedures, and the invariants that one turn leaves to the later ones."""

    def __init__(self, clauses: Sequence[Clause]) -> None:
        self._clauses = clauses
        self._invariants: Invariants | None = None

    @cached_property
    def _rules(self) -> Rules:
        return Rules(self._clauses)

    def natively(self, prover: Prover) -> HornModel | list[int]:
        """Each body assumes its invariants, so a solution holds of the original clauses once they are added to it."""
        assert isinstance(prover.backend, NativeChc)
        known = {
            r: renaming(state(r), r.parameters)(build.conj(found)) for r, found in (self._invariants or {}).items()
        }
        clauses = [
            Clause(
                body, build.conj((constraint, body.instance(known.get(body.relation, TRUE)) if body else TRUE)), head
            )
            for body, constraint, head in self._clauses
        ]
        answer = prover.backend.chc(clauses, prover.deadline)
        if isinstance(answer, HornModel):
            return HornModel({r: build.conj((meaning, known.get(r, TRUE))) for r, meaning in answer.meanings.items()})
        return answer

    def by_pdr(self, prover: Prover) -> HornModel | list[int]:
        with prover.session() as session:
            return Pdr(prover, session, self._rules, lambda: self._guess(prover)).solve()

    def by_unrolling(self, prover: Prover) -> list[int]:
        return derivation(prover, self._rules)

    def _guess(self, prover: Prover) -> Invariants:
        if self._invariants is None:
            hints = None
            with suppress(Unknown):
                hints = equations(prover._replace(deadline=prover.deadline.within(_TURN_SECONDS / 2)), self._rules)
            self._invariants = self._rules.invariants(prover, hints)
        return self._invariants


def checked(prover: Prover, clauses: Sequence[Clause], answer: HornModel | list[int]) -> HornModel | Derivation:
    """A solution that holds, or a path with its values. Raises `Unknown` if the answer is wrong."""
    if not isinstance(answer, HornModel):
        return _derivation(prover, clauses, answer)
    meanings = answer.meanings
    for relation in relations(clauses):
        if relation not in meanings or not set(variables(meanings[relation])) <= set(relation.parameters):
            raise Unknown(f"the solution does not define {relation.name}")
    for body, constraint, head in clauses:
        premise = body.instance(meanings[body.relation]) if body else TRUE
        conclusion = head.instance(meanings[head.relation]) if head else FALSE
        if not prover.entails(build.conj((premise, constraint)), conclusion):
            raise Unknown("the solution breaks a clause")
    return answer


def _derivation(prover: Prover, clauses: Sequence[Clause], path: list[int]) -> Derivation:
    chain = [clauses[index] for index in path]
    if not chain or chain[0].body or chain[-1].head or any(a.target != b.source for a, b in pairwise(chain)):
        raise Unknown("the derivation's clauses do not connect")
    copies = [{var: var.tagged(f"{var.tag}#{k}") for var in clause.variables()} for k, clause in enumerate(chain)]
    steps = [(clause, renaming(list(copy), list(copy.values()))) for clause, copy in zip(chain, copies, strict=True)]
    facts = [rename(clause.constraint) for clause, rename in steps]
    for (earlier, rename), (later, rename_later) in pairwise(steps):
        if earlier.head and later.body:
            pairs = zip(earlier.head.arguments, later.body.arguments, strict=True)
            facts += [build.same(rename(given), rename_later(taken)) for given, taken in pairs]
    with prover.session() as session:
        session.add(build.conj(facts))
        if not session.check():
            raise Unknown("the derivation is infeasible")
        model = session.model(var for copy in copies for var in copy.values())
    return Derivation(tuple(path), tuple({var: model[twin] for var, twin in copy.items()} for copy in copies))
