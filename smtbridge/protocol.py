"""What a back end provides.

A back end needs only an incremental solver. The bridge builds every other kind of query on that, and uses a native
procedure instead where the back end also implements one of the `Native*` protocols. A native procedure that raises
`Unknown`, or whose answer fails its check, is followed by the generic one.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol, runtime_checkable

from smtbridge.deadline import Deadline
from smtbridge.horn import Clause, HornModel
from theories.syntax import Formula, Value, Var


class Solver(Protocol):
    """An incremental solver for quantifier-free linear arithmetic over integers and reals, floors included."""

    def add(self, formula: Formula) -> None: ...

    def push(self) -> None: ...

    def pop(self) -> None: ...

    def check(self, assumptions: Sequence[Formula], deadline: Deadline) -> bool:
        """Whether the assertions and assumptions are satisfiable. Raises `Unknown` rather than guess."""

    def values(self, variables: Sequence[Var]) -> list[Value]:
        """Straight after a satisfiable check: one model's values, for variables that it has never seen too."""

    def core(self) -> list[Formula]:
        """Straight after an unsatisfiable check: assumptions that suffice for it. All of them is a valid answer."""

    def close(self) -> None:
        """Release it. It is not used again."""


@runtime_checkable
class Backend(Protocol):
    """A solver library. Its factory takes no arguments and raises `BackendError` if the library is missing."""

    @property
    def version(self) -> str: ...

    def solver(self) -> Solver: ...


@runtime_checkable
class NativeEnumerate(Protocol):
    def enumerate(
        self, formula: Formula, over: Sequence[Formula], limit: int | None, deadline: Deadline
    ) -> list[tuple[bool, ...]]:
        """All satisfiable combinations of truth values. It may stop once it has more than `limit` of them."""


@runtime_checkable
class NativeQe(Protocol):
    def qe(self, variables: Sequence[Var], formula: Formula, deadline: Deadline) -> Formula:
        """A quantifier-free equivalent of "for some values of the variables, the formula holds"."""


@runtime_checkable
class NativeInterpolate(Protocol):
    def interpolate(self, parts: Sequence[Formula], deadline: Deadline) -> list[Formula]:
        """Sequence interpolants of two or more parts whose conjunction is unsatisfiable."""


@runtime_checkable
class NativeChc(Protocol):
    def chc(self, clauses: Sequence[Clause], deadline: Deadline) -> HornModel | list[int]:
        """A solution, or the indices of the clauses along a derivation of false."""


@runtime_checkable
class HornExecutable(Protocol):
    """Unlike a native procedure, it is asked alone: nothing takes over if it fails."""

    def horn(self, script: str, deadline: Deadline) -> str | None:
        """For a script in CHC-COMP's format, what was printed after `sat`, or None for `unsat`."""
