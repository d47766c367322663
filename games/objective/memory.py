"""Memory, and the account of how it follows an objective, as data."""

from __future__ import annotations

import re
from typing import NamedTuple

from games.objective.ltl import Ltl
from theories.syntax import Expr, Formula, Var


class Memory(NamedTuple):
    """A variable that the strategy keeps for itself. Invariants, regions, choices and ranks read it like state."""

    var: Var
    initial: Expr
    """Over the problem's state."""
    update: Expr
    """Over one step (location flags, state, inputs, outputs, next values of the state) and the memory before it."""

    @property
    def requirement(self) -> int | None:
        """For people: if its name shows it to be part of a monitor, the index of the requirement that it follows."""
        found = re.match(r"requirement\[(\d{1,9})\]", self.var.name)
        return int(found[1]) if found else None


BROKEN = -1
"""As the target of an obligation's edge: the step breaks the obligation."""


class Obligation(NamedTuple):
    """A formula that a monitor may owe. It holds just if, for each edge whose guard holds, the target holds next."""

    formula: Ltl
    cell: Var | None
    """The memory that says whether it is owed: a Boolean, or for a bounded operator the steps left. None for always."""
    edges: tuple[tuple[Formula, int], ...]
    """A condition on the step, and the index of this obligation or of a later one, or `BROKEN`."""


class View(NamedTuple):
    """How an automaton sees the objective's *components*: its temporal formulas below `!`, `&`, `|` and `G` of `&`.

    A component that is not listed is taken to turn out as is worst for the winner.
    """

    read: tuple[Ltl, ...] = ()
    """The components that it reads itself."""
    monitors: tuple[tuple[Ltl, tuple[Obligation, ...]], ...] = ()
    """The components that memory follows. The first obligation is the component, with its past put into memory."""
    stronger: tuple[tuple[Ltl, Ltl], ...] = ()
    """Components that the winner makes true by a formula that implies them, and which the automaton reads."""
