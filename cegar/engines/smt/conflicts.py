"""Generalising a model in which some variables have no values to a cube in which they have none."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cegar.engines.smt.formulas import Reads, conjuncts, values_of
from smtbridge import Session, Unknown
from smtbridge.arithmetic.projection import project
from theories import build
from theories.syntax import Formula, Value, Var
from theories.walk import evaluate, postorder, variables


def excluding(chosen: Sequence[Var], conflict: Formula, model: Mapping[Var, Value], session: Session) -> list[Formula]:
    """Conditions on the other variables that hold in the model, and contradict the conflict in the session.

    First come the parts of the conflict that read no chosen variable. While a solution remains, its projection shows a
    further condition that parts it from the model.
    """
    reads, values = Reads(chosen), values_of([conflict], model)
    below = (child for node in postorder(conflict) if reads(node) for child in node.children())
    closed = [part for part in below if isinstance(part, Formula) and not reads(part)]
    cube = conjuncts(build.conj(part if values[part] else build.neg(part) for part in closed))
    everything = variables(conflict)
    others = set(everything).difference(chosen)
    while session.check([conflict, *cube]):
        possible = project(conflict, session.model(everything), others, coarse=True)
        missed = [build.neg(literal) for literal in possible if not evaluate(literal, model)]
        if set(missed) <= set(cube):
            raise Unknown("the back end contradicts itself")
        cube += missed
    return cube


def needed(cube: Sequence[Formula], others: Sequence[Formula], session: Session) -> list[Formula]:
    """A minimal part of a cube that contradicts the others. The last literals are the first to be dropped."""
    kept: list[Formula] = []
    rest = list(cube)
    while rest:
        literal = rest.pop()
        if session.check([*others, *kept, *rest]):
            kept.append(literal)
        else:
            core = set(session.core())
            rest = [other for other in rest if other in core]
    return kept[::-1]
