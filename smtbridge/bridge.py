"""The typed queries."""

from __future__ import annotations

import copy
from collections.abc import Callable, Iterable, Sequence
from typing import TYPE_CHECKING, TypeVar

from smtbridge.choosing import Chooser
from smtbridge.deadline import Deadline
from smtbridge.errors import TooMany, Unknown
from smtbridge.horn import Clause, Derivation, HornModel
from smtbridge.loops import Loop, Ranking
from smtbridge.routing import routes
from smtbridge.session import Prover, Session, count
from theories.protocol import Theory
from theories.syntax import Formula, Value, Var
from theories.walk import lift_conditionals, map_atoms

if TYPE_CHECKING:
    from pathlib import Path

    from smtbridge.smtlib.log import Log

T = TypeVar("T")


class Bridge:
    """First-order queries over linear integer and real arithmetic, for use by one thread.

    `spec` picks the back ends, as `--smt` does; `BackendError` says what is wrong with it. No shipped solver is
    imported before the first query. Every query raises `Unknown` when time is up or no back end can decide it.
    `report` hears why queries go where they do, in a sentence whenever that changes.
    """

    def __init__(
        self,
        spec: str = "auto",
        *,
        deadline: Deadline | None = None,
        log_dir: Path | None = None,
        log_slower_than: float | None = None,
        report: Callable[[str], None] | None = None,
    ) -> None:
        self.deadline = deadline or Deadline(None)
        self.counts: dict[str, dict[str, int]] = {}
        """How many queries of each kind each back end was asked. The checks inside a query do not count."""
        self._routes = routes(spec)
        self._chooser = Chooser(report)
        self._checking = False
        self._log: Log | None = None
        if log_dir is not None:
            from smtbridge.smtlib import log

            self._log = log.Log(log_dir, log_slower_than)

    def limited(self, seconds: float | None) -> Bridge:
        """The same back ends, counts and log, with a deadline at most `seconds` from now."""
        other = copy.copy(self)
        other.deadline = self.deadline.within(seconds)
        return other

    def checking(self) -> Bridge:
        """The bridge for checking a proof. Whatever it is asked is a query of the kind `check`."""
        other = copy.copy(self)
        other._checking = True
        return other

    def normalise(self, formula: Formula, theory: Theory) -> Formula:
        """An equivalent formula without conditional terms, whose atoms are in the theory's normal form."""
        count(self.counts, "normalise", theory.name)
        return map_atoms(lift_conditionals(formula), theory.normalise)

    def sat(self, formula: Formula) -> dict[Var, Value] | None:
        """A model that gives each of the formula's variables a value, or None if there is none."""
        return self._prover().sat(formula)

    def session(self) -> Session:
        """An incremental solver, with frames, assumptions, models and cores. Each check is a `sat` query."""
        return self._prover().session()

    def enumerate(self, formula: Formula, over: Sequence[Formula], limit: int | None = None) -> list[tuple[bool, ...]]:
        """The truth values that `over` can take where the formula holds, sorted. `Unknown` if over `limit` do."""
        from smtbridge.queries.enumeration import combinations

        with self._prover().recording(lambda log: log.enumerate(formula, over, limit)):
            return self._ask("enumerate", lambda prover: combinations(prover, formula, over, limit))

    def qe(self, variables: Iterable[Var], formula: Formula, *, native: bool = False) -> Formula:
        """A quantifier-free equivalent of "for some values of the variables, the formula holds".

        The variables may be of any sort. Divisibility appears as floors. For "for all", negate before and after.
        With `native`, the back end's own procedure may take over a large query. Its answer can be checked only in part
        and may over-approximate, so no verdict should rest on it.
        """
        from smtbridge.queries.elimination import eliminate

        bound = tuple(dict.fromkeys(variables))
        with self._prover().recording(lambda log: log.qe(bound, formula)):
            return self._ask("qe", lambda prover: eliminate(prover, bound, formula, native))

    def interpolate(self, parts: Sequence[Formula]) -> list[Formula] | None:
        """Checked sequence interpolants, one between each two neighbours; None if the parts can hold together.

        Interpolant `k` mentions only variables that occur both in `parts[: k + 1]` and in `parts[k + 1 :]`. It follows
        from `parts[k]` and the interpolant before it, and the last one contradicts the last part.
        """
        from smtbridge.queries.interpolation import interpolate

        with self._prover().recording(lambda log: log.interpolate(parts)):
            return self._ask("interpolate", lambda prover: interpolate(prover, parts))

    def chc(self, clauses: Sequence[Clause]) -> HornModel | Derivation:
        """A solution of linear Horn clauses, or a derivation of false. Either is checked.

        The question is undecidable, so ask it under a deadline.
        """
        from smtbridge.queries.chc import solve

        with self._prover().recording(lambda log: log.chc(clauses)):
            return self._ask("chc", lambda prover: solve(prover, clauses))

    def rank(self, loop: Loop) -> Ranking | None:
        """A checked argument that the loop ends. None means that no template fits, not that the loop goes on."""
        from smtbridge.queries.rank import rank

        return self._ask("rank", lambda prover: rank(prover._replace(log=self._log), loop))

    def _prover(self) -> Prover:
        kind = "check" if self._checking else "sat"
        return Prover(self._routes[kind], self.deadline, self._chooser, self.counts, self._log, kind)

    def _ask(self, kind: str, procedure: Callable[[Prover], T]) -> T:
        """A slow check changes hands inside the procedure. If that fails, back ends not yet asked start it again."""
        kind = "check" if self._checking else kind
        route = self._routes[kind]
        while True:
            self.deadline.enforce()
            checks: dict[str, dict[str, int]] = {}
            try:
                return procedure(Prover(route, self.deadline, self._chooser, checks, kind=kind))
            except Unknown as error:
                rest = tuple(provider for provider in route[1:] if provider.name not in checks.get(kind, ()))
                if not rest or isinstance(error, TooMany):
                    raise
            finally:
                count(self.counts, kind, *(checks.get(kind) or route[0].members))
            route = rest
