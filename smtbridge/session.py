"""Incremental satisfiability, on which every generic procedure is built."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Iterator, Sequence
from contextlib import AbstractContextManager, contextmanager, nullcontext
from itertools import chain
from typing import TYPE_CHECKING, NamedTuple, Self

from smtbridge.choosing import Chooser, Traits
from smtbridge.deadline import Deadline
from smtbridge.errors import Unknown
from smtbridge.protocol import Backend, Solver
from smtbridge.registry import Provider
from smtbridge.routing import Route
from theories import build
from theories.syntax import FALSE, TRUE, Formula, Value, Var
from theories.walk import evaluate, variables

if TYPE_CHECKING:
    from smtbridge.smtlib.log import Log

_LARGEST_REUSED = 50
_RENEWAL = 200
_MOST_REPEATED = 50


class Prover(NamedTuple):
    """Back ends and a deadline: all that it takes to open sessions."""

    route: Route
    deadline: Deadline
    chooser: Chooser
    counts: dict[str, dict[str, int]] | None = None
    """Where its checks count as queries, if they do."""
    log: Log | None = None
    kind: str = "sat"
    """The kind under which its checks are routed, counted and logged."""

    @property
    def backend(self) -> Backend:
        """The first choice, whose native procedures apply."""
        return self.chooser.order(Traits(self.kind), self.route)[0].backend

    def session(self) -> Session:
        return Session(self)

    def recording(self, write: Callable[[Log], None]) -> AbstractContextManager[None]:
        return self.log.recording(write) if self.log else nullcontext()

    def sat(self, formula: Formula) -> dict[Var, Value] | None:
        """A model, checked by evaluation, or None if there is none."""
        with self.session() as session:
            session.add(formula)
            model = session.model(variables(formula)) if session.check() else None
        if model is not None and not evaluate(formula, model):
            raise Unknown("the back end's model does not satisfy the formula")
        return model

    def entails(self, premise: Formula, conclusion: Formula) -> bool:
        exception = build.conj((premise, build.neg(conclusion)))
        if exception is TRUE or exception is FALSE:
            return exception is FALSE
        with self.session() as session:
            session.add(exception)
            return not session.check()


def count(counts: dict[str, dict[str, int]], kind: str, *names: str) -> None:
    row = counts.setdefault(kind, {})
    for name in names:
        row[name] = row.get(name, 0) + 1


class _Loan(NamedTuple):
    provider: Provider
    solver: Solver
    uses: int


class Session:
    """A stack of assertions. Use it in a `with` statement.

    It stays usable after `Unknown`: an interrupted solver is never trusted again, but replaced by a new one that is
    told the same assertions.
    """

    def __init__(self, prover: Prover) -> None:
        self._prover = prover
        self._frames: list[list[Formula]] = [[]]
        self._loan: _Loan | None = None
        self._answer: bool | None = None
        self._core: list[Formula] | None = None
        self._checks = 0
        self._traits = Traits(prover.kind)
        """Of all that it has been told, so that it does not move from solver to solver with each frame."""

    def __enter__(self) -> Self:
        return self

    def __exit__(self, kind: object, *details: object) -> None:
        if self._loan and kind is None and len(self._frames) == 1 and self._checks <= _LARGEST_REUSED:
            loan, self._loan = self._loan, None
            loan.provider.take_back(loan.solver, loan.uses + self._checks)
        self._discard()

    def add(self, formula: Formula) -> None:
        """Assert a formula until the end of the innermost frame."""
        self._answer = None
        self._frames[-1].append(formula)
        self._traits = self._prover.chooser.including(self._traits, formula)
        self._tell(lambda solver: solver.add(formula))

    @contextmanager
    def frame(self) -> Iterator[None]:
        """A scope for assertions."""
        self._answer = None
        self._frames.append([])
        self._tell(lambda solver: solver.push())
        try:
            yield
        finally:
            self._answer = None
            self._frames.pop()
            self._tell(lambda solver: solver.pop())

    def check(self, assumptions: Sequence[Formula] = ()) -> bool:
        """Whether the assertions and the assumptions, which may be any formulas, can hold together."""
        prover = self._prover
        assumed = tuple(assumptions)
        self._answer = self._core = None
        self._checks += 1
        # Solvers slow down with every atom that they have seen, even in frames long gone.
        if self._checks % _RENEWAL == 0 and sum(map(len, self._frames)) <= _MOST_REPEATED:
            self._discard()
        for assumption in assumed:
            self._traits = prover.chooser.including(self._traits, assumption)
        if prover.kind != "sat" and prover.counts:  # Inside another query, the counts are that query's own.
            self._traits = self._traits._replace(checks=sum(prover.counts.get(prover.kind, {}).values()))

        def ask(provider: Provider, turn: Deadline) -> bool:
            if prover.counts is not None:
                count(prover.counts, prover.kind, *provider.members)
            return prover.chooser.encoding(self._traits, provider, turn, lambda by, part: self._ask(by, assumed, part))

        with prover.recording(lambda log: log.check(prover.kind, list(chain(*self._frames)), assumed)):
            self._answer = prover.chooser.back_end(self._traits, prover.route, prover.deadline, ask)
        return self._answer

    def model(self, variables: Iterable[Var]) -> dict[Var, Value]:
        """Values of any variables, straight after a satisfiable check."""
        if self._answer is not True or not self._loan:
            raise RuntimeError("there is a model only straight after a satisfiable check")
        wanted = list(variables)
        try:
            return dict(zip(wanted, self._loan.solver.values(wanted), strict=True))
        except BaseException:
            self._discard()
            raise

    def core(self) -> list[Formula]:
        """Assumptions that suffice for a conflict, straight after an unsatisfiable check. It need not be minimal."""
        if self._answer is not False or not self._loan:
            raise RuntimeError("there is a core only straight after an unsatisfiable check")
        if self._core is None:
            try:
                self._core = self._loan.solver.core()
            except BaseException:
                self._discard()
                raise
        return list(self._core)

    def minimal_core(self, assumptions: Sequence[Formula]) -> list[Formula] | None:
        """Conflicting assumptions, in their order, of which none can be left out; None if they do not conflict."""
        if self.check(assumptions):
            return None
        core = self.core()
        for candidate in tuple(core):
            if candidate in core and not self.check([other for other in core if other is not candidate]):
                core = self.core()
        needed = set(core)
        return [assumption for assumption in dict.fromkeys(assumptions) if assumption in needed]

    def _tell(self, change: Callable[[Solver], None]) -> None:
        """A solver that fails to follow is dropped, so it is the next check that fails or falls through."""
        if self._loan:
            try:
                change(self._loan.solver)
            except BaseException as error:
                self._discard()
                if not isinstance(error, Unknown):
                    raise

    def _ask(self, provider: Provider, assumptions: Sequence[Formula], deadline: Deadline) -> bool:
        try:
            return self._solver(provider).check(assumptions, deadline)
        except BaseException:
            self._discard()
            raise

    def _solver(self, provider: Provider) -> Solver:
        if not self._loan or self._loan.provider is not provider:
            self._discard()
            self._loan = _Loan(provider, *provider.lend())
            for depth, frame in enumerate(self._frames):
                if depth:
                    self._loan.solver.push()
                for formula in frame:
                    self._loan.solver.add(formula)
        return self._loan.solver

    def _discard(self) -> None:
        loan, self._loan = self._loan, None
        if loan:
            loan.solver.close()
