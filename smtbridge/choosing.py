"""Which of a route's back ends gets a check, and in which encoding: by the query's traits, and by the run so far."""

from __future__ import annotations

import time
from collections.abc import Callable
from dataclasses import dataclass
from typing import NamedTuple, TypeVar

from smtbridge.arithmetic.separation import entangled
from smtbridge.deadline import Deadline
from smtbridge.errors import Unknown
from smtbridge.registry import Provider
from smtbridge.routing import AUTO, Route, take_turns
from theories.syntax import Atom, Formula, Node
from theories.walk import postorder

T = TypeVar("T")
_LARGE = 1000
_LONG = 20
_TURN_SECONDS = {"z3": 4.0, "yices": 0.25}
"""Others get a second. Yices is either quick or, on unbounded integers, never done."""
_GLANCE_SECONDS = 0.1
_SECONDS_PER_NODE = 50e-6
_CREDIT = 4
"""A stand-in leads for this many times what was lost before it answered. So retrying the favourite costs little."""
_MOST_REMEMBERED = 400_000


class Traits(NamedTuple):
    """What is known of a query before a check."""

    kind: str
    mixed: bool = False
    """Whether an integer meets a real in a constraint, or a real is rounded."""
    size: int = 0
    """How many of its nodes no earlier query had."""
    checks: int = 0
    """How many checks it has taken so far."""

    @property
    def heavy(self) -> bool:
        """Whether a solver's speed matters more than what else speaks for one."""
        if self.mixed:
            return self.size >= _LARGE and self.kind in ("sat", "check")
        return self.kind in ("sat", "qe", "chc") and (self.size >= _LARGE or self.checks >= _LONG)

    @property
    def group(self) -> str:
        """The name of the queries that are routed alike."""
        return f"{'heavy ' * self.heavy}{self.kind} queries{' that mix integers and reals' * self.mixed}"

    def favourite(self) -> tuple[str, str]:
        """Who has measured best on such queries (docs/backends.md), and in what way."""
        if self.mixed and not self.heavy:
            return "z3", "it stalls least on them"
        if self.heavy or AUTO[self.kind][0] == "yices":
            return "yices", "it is the fastest on them"
        return "z3", "it has a Horn solver" if self.kind == "chc" else "they are light, and it is always installed"


@dataclass
class _Lead:
    route: Route
    """Best first."""
    seconds: float


class Chooser:
    """It remembers who did well, for as long as its bridge lives. `report` hears a sentence for each new choice."""

    def __init__(self, report: Callable[[str], None] | None = None) -> None:
        self._report = report
        self._mixed: dict[Node, bool] = {}
        self._orders: dict[tuple[str, Route], Route] = {}
        self._leads: dict[tuple[str, Route], _Lead] = {}

    def including(self, traits: Traits, formula: Formula) -> Traits:
        """The traits of a query that has the formula too."""
        known = self._mixed
        if formula not in known:
            if len(known) > _MOST_REMEMBERED:
                known.clear()
            before = len(known)
            for node in postorder(formula, known=known, stop=Atom):
                if type(node) is not Atom:
                    known[node] = True in map(known.__getitem__, node.children())
                elif node.term in known:
                    known[node] = known[node.term]
                else:
                    known[node] = known[node.term] = bool(entangled([node]))
            return Traits(traits.kind, traits.mixed or known[formula], traits.size + len(known) - before)
        return traits._replace(mixed=True) if known[formula] and not traits.mixed else traits

    def back_end(self, traits: Traits, route: Route, deadline: Deadline, ask: Callable[[Provider, Deadline], T]) -> T:
        """The first answer of any of them."""
        extra = traits.size * _SECONDS_PER_NODE
        order = self.order(traits, route)
        return self._first(traits.group, order, deadline, ask, lambda by: _TURN_SECONDS.get(by.name, 1.0) + extra)

    def encoding(self, traits: Traits, by: Provider, deadline: Deadline, ask: Callable[[Provider, Deadline], T]) -> T:
        """Solvers can branch for ever on a mixed query. Separated, it ends, but large coefficients make it slow."""
        if not traits.mixed:
            return ask(by, deadline)
        seconds = _GLANCE_SECONDS + traits.size * _SECONDS_PER_NODE
        return self._first(traits.group, (by, by.separating), deadline, ask, lambda _: seconds)

    def order(self, traits: Traits, route: Route) -> Route:
        """The route with the favourite first. One that cannot be loaded is passed over, unless it is the last."""
        key = traits.group, route
        if key not in self._orders:
            name, why = traits.favourite()
            order = sorted(route, key=lambda provider: provider.name != name)
            while len(order) > 1 and not order[0].usable:
                del order[0]
            self._orders[key] = tuple(order)
            if order[0].name != name:
                why = f"it is the best on them where {name} is not to be had"
            self._tell(traits.group, order[0], why if len(route) > 1 else "it is the only choice")
        return self._orders[key]

    def _first(
        self,
        group: str,
        route: Route,
        deadline: Deadline,
        ask: Callable[[Provider, Deadline], T],
        seconds: Callable[[Provider], float],
    ) -> T:
        key = group, route
        lead = self._leads.get(key)
        if lead and lead.seconds <= 0:
            self._tell(group, route[0], f"it is due another try after {self._leads.pop(key).route[0].name}")
            lead = None
        order = lead.route if lead else route
        start = time.monotonic()

        def timed(provider: Provider, turn: Deadline) -> T:
            begun = time.monotonic()
            if provider is not route[0] and not provider.usable:
                raise Unknown(f"{route[0].name} gave no answer, and {provider.name} cannot be loaded")
            answer = ask(provider, turn)
            spent, lost = time.monotonic() - begun, begun - start
            if provider is not order[0]:
                self._leads.pop(key, None)
                if provider is not route[0] and _CREDIT * lost > spent:
                    self._leads[key] = _Lead((provider, *(x for x in order if x is not provider)), _CREDIT * lost)
                self._tell(group, provider, f"it answered in {spent:.2f} s, and {order[0].name} not in {lost:.2f} s")
            elif lead:
                lead.seconds -= spent
            return answer

        return take_turns(order, deadline, timed, seconds)

    def _tell(self, group: str, provider: Provider, why: str) -> None:
        if self._report:
            self._report(f"{group} go to {provider.name}: {why}")
