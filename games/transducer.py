"""A player's finite machine over first-order conditions, whether read from a file or made by a synthesiser."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from types import MappingProxyType
from typing import NamedTuple

from games.strategy import Player
from theories.syntax import TRUE, Expr, Formula, Var

_NOTHING: Mapping[Var, Expr] = MappingProxyType({})


class Edge(NamedTuple):
    label: Formula
    """Over one step (flags of both locations, state, inputs, outputs, next values) and the registers."""
    target: int
    transition: int | None = None
    """If given, the edge is for steps by this transition only."""
    updates: Mapping[Var, Expr] = _NOTHING
    """For each register, over the same but for the next location."""


class Transducer(NamedTuple):
    """It starts in state 0. Its owner must play so that some edge fits each step, and has lost if none does."""

    owner: Player
    edges: Sequence[Sequence[Edge]]
    """By source state."""
    start: Formula = TRUE
    """The environment picks its initial valuation among these."""
    registers: Mapping[Var, Expr] = _NOTHING
    """Variables of its own, with their initial values over the state."""
