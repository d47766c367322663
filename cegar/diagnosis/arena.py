"""An arena with memory that watches it, as formulas: one step with quantifiers, or many steps in a row.

A *region* is a formula over location flags, state and memory. A *step condition* may also read inputs, outputs, next
values, and where the step is heading.
"""

from __future__ import annotations

from collections.abc import Callable, Iterable, Mapping, Sequence
from functools import cached_property
from typing import NamedTuple

from games.problem import Problem, at, heads_for
from games.strategy import Memory
from smtbridge import Bridge, Clause, HornModel, Relation, Session
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Sort, Value, Var
from theories.walk import Substitution, evaluate, lift_conditionals, substitute, variables

_LOCATION = Var("location", Sort.INT, "@#")


class Watched:
    """All that it computes is exact within the locations' domains. Raises `Unknown` at the bridge's deadline."""

    def __init__(self, problem: Problem, cells: Iterable[Memory], bridge: Bridge) -> None:
        self.problem = problem
        self.cells = tuple(cells)
        self.bridge = bridge
        self.state = (*problem.state, *(cell.var for cell in self.cells))
        self.initial = build.conj((problem.initial, build.equalities((x.var, x.initial) for x in self.cells)))
        self._moved = (*problem.outputs, *(var.next for var in problem.state))
        later: dict[Var, Expr] = {var: build.expr(var.next) for var in problem.state}
        later |= {at(name).var: heads_for(name) for name in problem.location}
        self.after = Substitution(later | {cell.var: cell.update for cell in self.cells})
        """Turns a region into the step condition of ending in it."""

    def chosen(self, condition: Formula) -> bool:
        """Whether it reads anything that the controller's move decides."""
        return any(var.tag == "@'" or var in self._moved for var in variables(condition))

    def can(self, condition: Formula) -> Formula:
        """Over a region and playable inputs: some legal move meets the step condition."""
        if not self.chosen(condition):
            return condition
        targets = {heads_for(name).var: FALSE for name in self.problem.location}
        heading = {name: Substitution(targets | {heads_for(name).var: TRUE}) for name in self.problem.location}

        def there(location: str, local: Formula) -> Formula:
            leaving = [self.problem.transitions[index] for index in self.problem.outgoing[location]]
            met = [substitute(heading[t.target](local), {x.next: v for x, v in t.updates.items()}) for t in leaving]
            met = list(map(lift_conditionals, met))  # Else they nest ever deeper, as regions are built on regions.
            if len(set(met)) == 1 and not self.chosen(met[0]):
                return met[0]
            moves = []
            for transition, meets in zip(leaving, met, strict=True):
                guard = substitute(transition.guard, {x.next: value for x, value in transition.updates.items()})
                moves.append(build.conj((guard, meets)))
            return self._exists(self._moved, build.disj(moves))

        return self._by_location(condition, there)

    def offers(self, condition: Formula) -> Formula:
        """The region where some playable inputs meet the condition."""

        def there(location: str, local: Formula) -> Formula:
            if local is TRUE:
                return TRUE
            return self._exists(self.problem.inputs, build.conj((self.problem.location[location].playable, local)))

        return self._by_location(condition, there)

    def occurs(self, condition: Formula) -> bool:
        """Whether it holds in some location's domain, for some playable inputs."""
        places = self.problem.locations
        cases = (build.conj((x.domain, x.playable, substitute(condition, self.problem.flags(x.name)))) for x in places)
        somewhere = build.disj(cases)
        return somewhere is not FALSE and self.bridge.sat(somewhere) is not None

    def starts(self, region: Formula) -> bool:
        """Whether a play may start in the region."""
        here = substitute(region, self.problem.flags(self.problem.start))
        return self.bridge.sat(build.conj((self.initial, here))) is not None

    def _exists(self, bound: Sequence[Var], formula: Formula) -> Formula:
        present = [var for var in variables(formula) if var in bound]
        return self.bridge.qe(present, formula) if present else formula

    def _by_location(self, formula: Formula, image: Callable[[str, Formula], Formula]) -> Formula:
        places: dict[Formula, list[str]] = {}
        for name in self.problem.location:
            places.setdefault(image(name, substitute(formula, self.problem.flags(name))), []).append(name)
        if len(places) == 1:
            return next(iter(places))
        return build.disj(build.conj((build.disj(map(at, names)), local)) for local, names in places.items())

    @cached_property
    def relation(self) -> Formula:
        """The step condition of being a legal step, with the next values of the memory too."""
        problem = self.problem
        moves = (build.conj((at(t.source), heads_for(t.target), t.relation())) for t in problem.transitions)
        playable = (build.implies(at(location.name), location.playable) for location in problem.locations)
        return build.conj((*playable, build.disj(moves), build.equalities((x.var.next, x.update) for x in self.cells)))


class Moment(NamedTuple):
    """One step of a play."""

    location: str
    target: str
    values: Mapping[Var, Value]
    """Of the location flags, state, memory, inputs, outputs and next values."""

    def meets(self, condition: Formula) -> bool:
        return bool(evaluate(condition, self.values))


class Unrolling:
    """Steps in a row, each over its own copies of the variables."""

    def __init__(self, arena: Watched) -> None:
        self.arena = arena
        self._names = list(arena.problem.location)
        self._renamings: dict[int, Substitution] = {}

    def copy(self, var: Var, step: int) -> Var:
        return Var(var.name + var.tag, var.sort, f"#{step}")

    def state(self, step: int) -> list[Var]:
        """All that the future depends on."""
        return [self.copy(var, step) for var in (*self.arena.state, *[_LOCATION][: len(self._names) - 1])]

    def at(self, step: int, condition: Formula) -> Formula:
        if step not in self._renamings:
            problem, state = self.arena.problem, self.arena.state
            images = {var: build.expr(self.copy(var, step)) for var in (*state, *problem.inputs, *problem.outputs)}
            images |= {var.next: build.expr(self.copy(var, step + 1)) for var in state}
            for number, name in enumerate(self._names):
                for flag, when in ((at(name), step), (heads_for(name), step + 1)):
                    there = build.eq(build.term(self.copy(_LOCATION, when)), number)
                    images[flag.var] = there if self._names[1:] else TRUE
            self._renamings[step] = Substitution(images)
        return self._renamings[step](condition)

    def start(self) -> Formula:
        return self.at(0, build.conj((at(self.arena.problem.start), self.arena.initial)))

    def resume(self, last: Moment) -> Formula:
        """Step 0 starts where that step ended."""
        values = build.equalities((var, build.literal(last.values[var.next])) for var in self.arena.state)
        return self.at(0, build.conj((at(last.target), values)))

    def start_as(self, moment: Moment) -> Formula:
        """Step 0 starts where that step did."""
        values = build.equalities((var, build.literal(moment.values[var])) for var in self.arena.state)
        return self.at(0, build.conj((at(moment.location), values)))

    def step(self, step: int) -> Formula:
        return self.at(step, self.arena.relation)

    def repeats(self, earlier: int, later: int) -> Formula:
        return build.equalities(zip(self.state(earlier), map(build.expr, self.state(later)), strict=True))

    def reaching(self, sound: Formula, event: Formula, bridge: Bridge) -> Formula | None:
        """A state of step 0 with the event, that sound steps lead to; or None. By Horn clauses, so under a deadline."""
        domains = build.conj(build.implies(at(x.name), x.domain) for x in self.arena.problem.locations)
        step = build.conj((self.step(0), self.at(0, domains)))
        if bridge.sat(happens := build.conj((step, self.at(0, event)))) is None:
            return None
        reached = Relation("reached", tuple(self.state(0)))
        now, then = reached(*self.state(0)), reached(*self.state(1))
        going_on = Clause(now, build.conj((step, self.at(0, sound))), then)
        answer = bridge.chc([Clause(None, self.start(), now), going_on, Clause(now, happens, None)])
        if isinstance(answer, HornModel):
            return None
        return build.equalities((var, build.literal(answer.valuations[-1][var])) for var in self.state(0))

    def read(self, session: Session, length: int) -> list[Moment]:
        """The first steps of the session's model."""
        problem, state = self.arena.problem, self.arena.state
        own = (*state, *problem.inputs, *problem.outputs, _LOCATION)
        model = session.model(self.copy(var, step) for step in range(length + 1) for var in own)
        moments = []
        for step in range(length):
            values = {var: model[self.copy(var, step)] for var in own}
            values |= {var.next: model[self.copy(var, step + 1)] for var in state}
            here, there = (
                self._names[int(model[self.copy(_LOCATION, when)]) if self._names[1:] else 0]
                for when in (step, step + 1)
            )
            values |= {at(name).var: name == here for name in self._names}
            values |= {heads_for(name).var: name == there for name in self._names}
            moments.append(Moment(here, there, values))
        return moments

    def calm(self, step: int, shown: Iterable[Var], last: Moment | None = None) -> list[Formula]:
        """Wishes that make a play easy to read: in this step, nothing changes that need not."""
        wishes = []
        for var in shown:
            now = build.expr(self.copy(var, step))
            if var in self.arena.state:
                wishes.append(build.same(now, build.expr(self.copy(var, step + 1))))
            elif step:
                wishes.append(build.same(now, build.expr(self.copy(var, step - 1))))
            if not step and not (last and var in self.arena.state):
                wishes.append(build.same(now, build.literal(last.values[var] if last else var.default)))
        return wishes


def satisfy(session: Session, needs: Sequence[Formula], wishes: Iterable[Formula] = ()) -> bool:
    """Leave the session with a model of the needs, if there is one, that grants many wishes, above all early ones."""
    granted = {wish: rank for rank, wish in enumerate(wishes) if wish not in needs}
    while not session.check([*needs, *granted]):
        refused = sorted((wish for wish in session.core() if wish in granted), key=granted.__getitem__)
        while refused and not session.check([*needs, *refused[:-1]]):  # A core need not be minimal.
            core = set(session.core())
            refused = [wish for wish in refused[:-1] if wish in core]
        if not refused:
            return False
        del granted[refused[-1]]
    return True
