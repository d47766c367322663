"""What a back end provides.

A back end needs only an incremental solver. The bridge builds every other kind of query on that, and uses a native
procedure instead where the back end also implements one of the `Native*` protocols.
"""

from __future__ import annotations

from collections.abc import Sequence
from typing import Protocol

from smtbridge.deadline import Deadline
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


class Backend(Protocol):
    """A solver library. Its factory takes no arguments and raises `BackendError` if the library is missing."""

    @property
    def version(self) -> str: ...

    def solver(self) -> Solver: ...
