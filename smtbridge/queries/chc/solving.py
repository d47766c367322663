"""Solving linear Horn clauses, and checking both kinds of answer."""

from __future__ import annotations

from collections.abc import Sequence
from itertools import pairwise

from smtbridge.deadline import Deadline
from smtbridge.errors import Unknown
from smtbridge.horn import Clause, Derivation, HornModel, relations
from smtbridge.protocol import HornExecutable, NativeChc
from smtbridge.queries.chc.pdr import Pdr
from smtbridge.queries.chc.rules import Rules, renaming
from smtbridge.routing import take_turns
from smtbridge.session import Prover
from theories import build
from theories.syntax import FALSE, TRUE
from theories.walk import variables

_TURN_SECONDS = 0.5


def solve(prover: Prover, clauses: Sequence[Clause]) -> HornModel | Derivation:
    """A native procedure takes turns with the generic one: each diverges on clauses that the other solves at once."""
    if isinstance(prover.backend, HornExecutable):
        from smtbridge.queries.chc.external import ask

        return checked(prover, clauses, ask(prover, prover.backend, clauses))

    def generic(clauses: Sequence[Clause], deadline: Deadline) -> HornModel | list[int]:
        hurried = prover._replace(deadline=deadline)
        with hurried.session() as session:
            return Pdr(hurried, session, Rules(clauses)).solve()

    procedures = [prover.backend.chc, generic] if isinstance(prover.backend, NativeChc) else [generic]
    return take_turns(
        procedures,
        prover.deadline,
        lambda run, turn: checked(prover, clauses, run(clauses, turn)),
        lambda _: _TURN_SECONDS,
    )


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
