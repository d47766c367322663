"""The linear equations that hold of all that is derivable (Karr 1976), found from models (Reps, Sagiv, Yorsh 2004)."""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from fractions import Fraction

from smtbridge.errors import Unknown
from smtbridge.horn import Relation, state
from smtbridge.queries.chc.rules import Invariants, Rules
from smtbridge.session import Prover
from theories import build
from theories.syntax import FALSE, Formula, Sort, Term, Value, Var
from theories.walk import evaluate


def equations(prover: Prover, rules: Rules) -> Invariants:
    """An over-approximation, over `state(relation)`. Each model outside a relation's equations costs it one of them."""
    zeros: dict[Relation | None, list[Term]] = {None: []}
    pending = [rule for rule in rules.all if not rule.source]
    while pending:
        rule = pending.pop(0)
        numbers = [var for var in state(rule.target) if var.sort is not Sort.BOOL]
        target, before = rule.target, zeros.get(rule.target)
        with prover.session() as session:
            session.add(build.conj((*_vanishing(zeros[rule.source]), rule.step)))
            while zeros.get(target) != []:
                claim = build.conj(_vanishing(zeros[target])) if target in zeros else FALSE
                if not session.check([build.neg(rules.after(claim))]):
                    break
                point = dict(zip(numbers, session.model(x.tagged("#after") for x in numbers).values(), strict=True))
                alone = [build.term(var) - evaluate(build.term(var), point) for var in numbers]
                zeros[target] = _joined(zeros[target], point) if target in zeros else alone
        if zeros.get(target) is not before:
            pending += [other for other in rules.all if other.source == target and other not in pending]
    return {relation: _vanishing(zeros[relation]) if relation in zeros else [FALSE] for relation in rules.relations}


def _vanishing(terms: Iterable[Term]) -> list[Formula]:
    return [build.eq(term, 0) for term in terms]


def _joined(zeros: list[Term], point: Mapping[Var, Value]) -> list[Term]:
    """A basis of the combinations that are zero at the point too."""
    values = {term: Fraction(evaluate(term, point)) for term in zeros}
    pivot = min((term for term in zeros if values[term]), key=lambda term: len(term.parts), default=None)
    if pivot is None:
        raise Unknown("the back end's model does not satisfy the formula")
    return [term - pivot * (values[term] / values[pivot]) for term in zeros if term is not pivot]
