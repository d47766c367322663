"""Loops, and the arguments that show that they end."""

from __future__ import annotations

from typing import Literal, NamedTuple, TypeAlias

from theories.protocol import Rank
from theories.syntax import TRUE, Formula, Var

Shape: TypeAlias = Literal["linear", "lexicographic", "multiphase"]


class Loop(NamedTuple):
    """In all three formulas, a variable that is neither a state variable nor its `.next` may take any value."""

    state: tuple[Var, ...]
    """The variables that a rank may mention."""
    relation: Formula
    """One pass, guard included, from `state` to its `.next` copies. A next value that it leaves open is arbitrary."""
    stem: Formula = TRUE
    """The states in which the loop is entered. Supporting invariants are drawn from it."""
    given: Formula = TRUE
    """What the caller knows to hold before each pass. It is assumed, not checked."""


class Ranking(NamedTuple):
    """In every pass from a state of the invariants, some rank falls and no earlier one rises, as `Rank` defines it.

    The conjunction of the invariants holds in the stem, and every pass keeps it. Without invariants, the loop ends
    from every state. Without ranks, it cannot be passed at all.
    """

    shape: Shape
    ranks: tuple[Rank, ...]
    invariants: tuple[Formula, ...] = ()
