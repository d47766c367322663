"""Boxes: at most one lower and one upper threshold of each term."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from itertools import accumulate
from operator import and_
from typing import TypeAlias

from cegar.abstraction.atoms import Atoms, Twin
from games.bdd import Bdd
from theories.syntax import Atom, Value, Var
from theories.walk import evaluate

Box: TypeAlias = dict[Atom, bool]


def inside(atoms: Atoms, box: Mapping[Atom, bool]) -> Bdd:
    return atoms.manager.conj(atoms.bit(x) if value else ~atoms.bit(x) for x, value in reversed(list(box.items())))


def around(atoms: Atoms, body: Bdd, own: Sequence[Atom], model: Mapping[Var, Value]) -> Box:
    """Few and weak bounds among `own` that hold in a model of the BDD, and imply it while all else stays as it is."""
    manager = atoms.manager
    holds = {label: bool(evaluate(label, model)) for label in atoms.support(body) if not isinstance(label, Twin)}
    mine = set(own)
    others = {x: manager.true if value else manager.false for x, value in holds.items() if x not in mine}
    outside = ~manager.compose(body, dict(others.items())) & atoms.order(own)
    # A side is the upper or the lower bounds of a term, from the tightest on. Long terms are dropped first.
    sides = [
        side
        for group in atoms.grouped(own).values()
        for side in ([x for x in group if holds[x]], [x for x in reversed(group) if not holds[x]])
        if side
    ]
    sides.sort(key=lambda side: -len(side[0].term.parts))
    tightest = [inside(atoms, {side[0]: holds[side[0]]}) for side in sides]
    later = list(accumulate(reversed(tightest), and_, initial=manager.true))[-2::-1]
    box: Box = {}
    for side, rest in zip(sides, later, strict=True):
        if (near := outside & rest) != manager.false:
            atom = next(x for x in reversed(side) if near & inside(atoms, {x: holds[x]}) == manager.false)
            box[atom] = holds[atom]
            outside &= inside(atoms, {atom: holds[atom]})
    return box


def filled(atoms: Atoms, body: Bdd, own: Sequence[Atom], box: Box) -> Bdd:
    """The condition, without `own`, under which the BDD holds throughout the box."""
    return ~atoms.manager.exists(atoms.manager.cube(own), inside(atoms, box) & atoms.order(own) & ~body)
