"""A synthesis problem: an arena and its requirements in LTL. Every input format is read into this one form.

A play starts in the location `start`, with a valuation of `state` that satisfies `initial`. In each step:

1. The environment picks `inputs` that satisfy the location's `playable`.
2. The controller picks a transition from the location, the `outputs`, and the next value of each state variable that
   the transition does not update, such that its guard holds.

The objective reads each step whole: location flags, state, inputs, outputs and next values (`Var.next`). The
controller must win from every initial valuation; the environment needs one.

Whoever builds a problem promises that no player is ever stuck: within a location's `domain` some input is playable,
and each playable input enables a transition. `initial` and the guards keep plays within the domains.
"""

from __future__ import annotations

from collections.abc import Mapping
from dataclasses import dataclass, field
from functools import cached_property

from games.objective.ltl import Ltl
from games.objective.requirements import Requirement, objective
from theories import build
from theories.syntax import TRUE, Expr, Flag, Formula, Sort, Var


def at(location: str) -> Flag:
    """True in the steps that start in the location. For objectives and ranks, not for guards."""
    return Flag(Var(location, Sort.BOOL, "@"))


def heads_for(location: str) -> Flag:
    """True in the steps that end in the location. For machines and models, not for problems."""
    return Flag(Var(location, Sort.BOOL, "@'"))


@dataclass(frozen=True)
class Location:
    name: str
    domain: Formula = TRUE
    """Over the state: an invariant of the location."""
    playable: Formula = TRUE
    """Over state and inputs."""


@dataclass(frozen=True, eq=False)
class Transition:
    source: str
    target: str
    guard: Formula
    """Over state, inputs, outputs and next values."""
    updates: Mapping[Var, Expr]
    """Simultaneous, over state, inputs and outputs. A variable that is kept maps to itself; an absent one is free."""

    def relation(self) -> Formula:
        """Guard and updates as one formula."""
        return build.conj((self.guard, build.equalities((var.next, value) for var, value in self.updates.items())))


@dataclass(frozen=True, eq=False)
class Problem:
    name: str
    inputs: tuple[Var, ...]
    outputs: tuple[Var, ...]
    state: tuple[Var, ...]
    locations: tuple[Location, ...]
    start: str
    initial: Formula
    transitions: tuple[Transition, ...]
    requirements: tuple[Requirement, ...]
    enums: Mapping[Var, Mapping[int, str]] = field(default_factory=dict)
    """For the integer variables that stand for an enumeration, the name of each value."""

    @cached_property
    def objective(self) -> Ltl:
        return objective(self.requirements)

    @cached_property
    def location(self) -> Mapping[str, Location]:
        return {location.name: location for location in self.locations}

    @cached_property
    def outgoing(self) -> Mapping[str, tuple[int, ...]]:
        """For each location, the indices of its transitions."""
        indices: dict[str, list[int]] = {location.name: [] for location in self.locations}
        for index, transition in enumerate(self.transitions):
            indices[transition.source].append(index)
        return {name: tuple(found) for name, found in indices.items()}

    @property
    def sorts(self) -> frozenset[Sort]:
        return frozenset(var.sort for var in (*self.inputs, *self.outputs, *self.state))

    def free(self, index: int) -> list[Var]:
        """The state variables whose next values a transition leaves to the controller."""
        return [var for var in self.state if var not in self.transitions[index].updates]

    @cached_property
    def _nowhere(self) -> dict[Var, Expr]:
        return {at(location.name).var: build.truth(False) for location in self.locations}

    def flags(self, location: str) -> dict[Var, Expr]:
        """The substitution that gives every location flag its value in one location."""
        return self._nowhere | {at(location).var: TRUE}
