"""Which guards may hold together, as far as their surface shows. It needs no solver, and never misses an overlap."""

from __future__ import annotations

import math
from collections import Counter
from collections.abc import Sequence
from typing import TypeAlias

from theories import build
from theories.syntax import FALSE, And, Atom, Flag, Formula, Node, Not, Number, Or

_End: TypeAlias = tuple[Number | float, bool]
_Box: TypeAlias = dict[Node, tuple[_End, _End]]
"""For terms and flags: the positions of the greatest threshold that is false, and of the least that is true."""
_ANYWHERE: tuple[_End, _End] = (-math.inf, False), (math.inf, False)


def _box(formula: Formula) -> _Box:
    box: _Box = {}
    for conjunct in formula.operands if isinstance(formula, And) else (formula,):
        atom = conjunct.operand if isinstance(conjunct, Not) else conjunct
        if isinstance(atom, Atom):
            key: Node = atom.term
            position = (atom.greatest_integer, True) if atom.term.integral else atom.position
        elif isinstance(atom, Flag):
            key, position = atom, (0, True)
        else:
            continue
        low, high = box.get(key, _ANYWHERE)
        box[key] = (low, min(high, position)) if atom is conjunct else (max(low, position), high)
    return box


def clash(formula: Formula) -> bool:
    """Whether it is false, or two conjuncts bound one term incompatibly."""
    return formula is FALSE or any(high <= low for low, high in _box(formula).values())


def _meet(one: _Box, other: _Box) -> bool:
    return all(low < other[key][1] and other[key][0] < high for key, (low, high) in one.items() if key in other)


def rivals(guards: Sequence[Formula]) -> list[list[int]]:
    """For each guard, the earlier ones that it may overlap. A table of cases is sorted, not compared in pairs."""
    pieces = [
        (owner, piece)
        for owner, guard in enumerate(guards)
        for piece in (guard.operands if isinstance(guard, Or) else (guard,))
        if not clash(piece)
    ]
    owners, boxes = [owner for owner, _ in pieces], [_box(piece) for _, piece in pieces]
    found: list[set[int]] = [set() for _ in guards]
    pending = [list(range(len(pieces)))]
    while pending:
        group = pending.pop()
        if len(group) > 2 and len(parts := _parts(group, boxes)) > 1:
            pending += parts
        else:
            for place, index in enumerate(group):
                found[owners[index]].update(owners[x] for x in group[:place] if _meet(boxes[index], boxes[x]))
    return [sorted(others - {owner}) for owner, others in enumerate(found)]


def _parts(group: list[int], boxes: Sequence[_Box]) -> list[list[int]]:
    """The group, cut wherever no member spans a value of some term that all of them bound."""
    for key, count in Counter(key for index in group for key in boxes[index]).items():
        if count == len(group):
            parts: list[list[int]] = []
            reach = _ANYWHERE[0]
            for (low, high), index in sorted((boxes[index][key], index) for index in group):
                if reach <= low:
                    parts.append([])
                parts[-1].append(index)
                reach = max(reach, high)
            if len(parts) > 1:
                return [sorted(part) for part in parts]
    return [group]


def several(guards: Sequence[Formula]) -> Formula:
    """That more than one of the guards holds, in a size close to linear."""
    if len(guards) < 2:
        return FALSE
    halves = guards[: len(guards) // 2], guards[len(guards) // 2 :]
    return build.disj((build.conj(map(build.disj, halves)), *map(several, halves)))
