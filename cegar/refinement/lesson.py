"""What a refinement answers, and how the abstraction takes it in."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cegar.abstraction.abstraction import Abstraction
from games.bdd import Bdd
from games.strategy import Memory
from theories.protocol import Rank
from theories.syntax import Atom, Formula

_SHOWN = 12


class Lesson(NamedTuple):
    """A hint. A wrong one wastes time and cannot cause a wrong verdict, but for `conflicts` and `safe`."""

    why: str
    predicates: Sequence[Formula] = ()
    """Their atoms over the state become predicates."""
    ranks: Sequence[Rank] = ()
    conflicts: Sequence[Mapping[Atom, bool]] = ()
    """Sets of literals that cannot hold together."""
    memory: Sequence[Memory] = ()
    """Monitor variables, which the predicates and ranks may read. The abstraction is built anew with them."""
    safe: Sequence[Bdd] = ()
    """By vertex, a region in which the controller can stay from the start on. This must be real."""


def take_in(abstraction: Abstraction, lesson: Lesson) -> str:
    """Add what the lesson has that is new, and say what that was; nothing if there was none."""
    predicates = abstraction.add_predicates(lesson.predicates)
    ranks = [rank for rank in dict.fromkeys(lesson.ranks) if rank not in abstraction.ranks]
    abstraction.ranks.update(dict.fromkeys(ranks))
    for conflict in lesson.conflicts:
        abstraction.lemmas.learn(conflict)
    parts = [
        _listed("monitors", [repr(memory.var) for memory in lesson.memory]),
        _listed("predicates", [repr(atom) for atom in predicates]),
        _listed("ranks", [repr(rank.term) for rank in ranks]),
        f"{len(lesson.conflicts)} lemmas" if lesson.conflicts else "",
    ]
    return f"{'; '.join(filter(None, parts))} ({lesson.why})" if any(parts) else ""


def _listed(kind: str, texts: Sequence[str]) -> str:
    more = f" and {len(texts) - _SHOWN} more" if len(texts) > _SHOWN else ""
    return f"{kind} {', '.join(texts[:_SHOWN])}{more}" if texts else ""
