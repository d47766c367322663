"""The variables of a program whose calls are expanded, and the names by which each call of a node knows them."""

from __future__ import annotations

from collections.abc import Callable
from dataclasses import dataclass, field

from frontends.lustre.operations import Values
from frontends.lustre.syntax import Equation, Name, Node, Task, Tree
from frontends.lustre.values import Type, Value


@dataclass(eq=False)
class Stream:
    """One variable or constant of one call."""

    name: Name
    path: str
    """Its name, after those of the calls that it is in."""
    type: Type | None
    """As declared. A constant may have none."""
    constant: bool = False
    definition: Callable[[], Task[Values]] | None = None
    at: int = 0
    """Where the definition is."""
    equation: Equation | None = None
    """The one that defines it alone."""
    value: Value | None = None
    previous: Value | None = None
    """The state variables that hold its value of the step before, once that is asked for."""


@dataclass(eq=False)
class Scope:
    """One call of a node, one import of a contract, or the program's constants."""

    node: Node | None
    prefix: str = ""
    caller: Scope | None = None
    streams: dict[str, Stream] = field(default_factory=dict)
    results: list[Stream] = field(default_factory=list)
    modes: dict[tuple[str, ...], Stream] = field(default_factory=dict)
    """When each mode's requirements hold, by the path of imports that leads to it."""
    calls: dict[Tree, Scope] = field(default_factory=dict)
    delayed: dict[Tree, Values] = field(default_factory=dict)
    """The value of each `pre`."""
