"""The one door to first-order reasoning."""

from __future__ import annotations

import copy
from collections.abc import Sequence
from pathlib import Path

from smtbridge.deadline import Deadline
from smtbridge.errors import Unknown
from smtbridge.protocol import Backend
from smtbridge.session import Session
from theories import build
from theories.syntax import Formula, Value, Var
from theories.walk import evaluate, variables


class Bridge:
    def __init__(self, spec: str = "auto", *, deadline: Deadline | None = None, log_dir: Path | None = None) -> None:
        self.deadline = deadline or Deadline(None)
        self.counts: dict[str, dict[str, int]] = {}
        self._loaded: list[Backend] = []

    def limited(self, seconds: float | None) -> Bridge:
        other = copy.copy(self)
        other.deadline = self.deadline.within(seconds)
        return other

    def _count(self) -> None:
        row = self.counts.setdefault("sat", {"z3": 0})
        row["z3"] += 1

    def session(self) -> Session:
        if not self._loaded:
            from smtbridge.backends.z3_backend import Z3Backend

            self._loaded.append(Z3Backend())
        return Session(self._loaded[0].solver(), self.deadline, self._count)

    def sat(self, formula: Formula) -> dict[Var, Value] | None:
        with self.session() as session:
            session.add(formula)
            return session.model(variables(formula)) if session.check() else None

    def enumerate(self, formula: Formula, over: Sequence[Formula], limit: int | None = None) -> list[tuple[bool, ...]]:
        found: list[tuple[bool, ...]] = []
        free = variables(*over)
        with self.session() as session:
            session.add(formula)
            while session.check():
                if limit is not None and len(found) >= limit:
                    raise Unknown(f"more than {limit} combinations")
                model = session.model(free)
                found.append(tuple(bool(evaluate(item, model)) for item in over))
                session.add(build.disj(build.neg(f) if v else f for f, v in zip(over, found[-1], strict=True)))
        return sorted(found)
