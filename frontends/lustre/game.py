"""From an expanded contract to a problem.

The arena enforces the assumptions: the environment plays only inputs for which some outputs satisfy them, and the
controller only such outputs. So the objective is the guarantees alone, and an assumption that would break later
excuses nothing now. Where the environment has no input left, the play moves to a location in which nothing is owed.
"""

from __future__ import annotations

from collections.abc import Iterable, Mapping
from typing import TYPE_CHECKING

from frontends.claims import written
from frontends.lustre.lexicon import COMMENT
from frontends.lustre.system import Condition, System
from frontends.lustre.values import Scalar
from frontends.source import Source, quoted
from games.objective import ltl
from games.objective.requirements import Requirement
from games.problem import Location, Problem, Transition, at
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Term, Truth, Var
from theories.walk import Substitution, variables

if TYPE_CHECKING:
    from smtbridge import Bridge

RUNNING = "running"
BLOCKED = "blocked"
_MERGING_PASSES = 4
_FOLLOWED_STEPS = 8


def _bounds(scalars: Mapping[Var, Scalar]) -> Formula:
    return build.conj(scalar.admits(build.expr(var)) for var, scalar in scalars.items())


def _is_constant(value: Expr) -> bool:
    return isinstance(value, Truth) or (isinstance(value, Term) and not value.parts)


def _any_value(var: Var, scalar: Scalar) -> Expr:
    if var.sort is Sort.BOOL:
        return FALSE
    return build.const(
        min(max(0, scalar.low or 0), scalar.high if scalar.high is not None else max(0, scalar.low or 0))
    )


class _Memory:
    """The cells that the conditions depend on, with one for all that always agree."""

    def __init__(self, system: System) -> None:
        self._system = system
        self.formulas = [condition.formula for condition in system.conditions]
        self.updates: dict[Var, Expr] = {var: cell.update for var, cell in system.cells.items()}
        self.updates[system.first] = FALSE
        self._drop_unread()
        at_first = Substitution({system.first: TRUE})
        self.arbitrary = set(variables(*map(at_first, [*self.formulas, *self.updates.values()])))
        """The cells whose first value is read."""
        self.felt = self._felt()
        for _ in range(_MERGING_PASSES):
            if not self._merge():
                break
        self._drop_unread()

    def _drop_unread(self) -> None:
        read: set[Var] = set()
        news: Iterable[Var] = variables(*self.formulas)
        while news := [var for var in news if var in self.updates and var not in read]:
            read.update(news)
            news = variables(*(self.updates[var] for var in news))
        self.updates = {var: value for var, value in self.updates.items() if var in read}

    def _merge(self) -> bool:
        """Replace each cell whose first value is never read by its constant, or by another with the same update."""
        cells = [var for var in self.updates if var is not self._system.first]
        holders: dict[tuple[Expr, Sort], Var] = {}
        images: dict[Var, Expr] = {}
        for var in sorted(cells, key=lambda var: var not in self.arbitrary):
            value = self.updates[var]
            holder = holders.setdefault((value, var.sort), var)
            if var not in self.arbitrary and (holder is not var or _is_constant(value)):
                images[var] = value if _is_constant(value) else build.expr(holder)
        if images:
            rename = Substitution(images)
            self.formulas = list(map(rename, self.formulas))
            self.updates = {var: rename(value) for var, value in self.updates.items() if var not in images}
        return bool(images)

    def _felt(self) -> list[Var]:
        """The cells whose first value may reach a condition. Over-approximates, by following constants for a while."""
        first = self._system.first
        known: dict[Var, Expr] = {first: TRUE}
        origins = {var: var for var in self.updates if var in self.arbitrary}
        felt: dict[Var, None] = {}
        for _ in range(_FOLLOWED_STEPS):
            if not origins:
                break
            now = Substitution(known)
            felt |= dict.fromkeys(origins[var] for var in variables(*map(now, self.formulas)) if var in origins)
            later = {var: now(value) for var, value in self.updates.items()}
            known = {var: value for var, value in later.items() if _is_constant(value)}
            origins = {
                var: origins[read]
                for var, value in later.items()
                for read in variables(value)
                if read in origins and origins[read] not in felt
            }
        return [*felt, *origins.values()]


def _requirement(source: Source, condition: Condition, formula: Formula) -> Requirement:
    found = written(source, *condition.span, COMMENT).requirement(condition.kind, ltl.always(ltl.Prop(formula)))
    return found._replace(text=condition.text or found.text, name=condition.name, enforced=found.assumed)


def _warn_of_first_values(source: Source, system: System, felt: Iterable[Var]) -> None:
    places = sorted({place for var in felt if (place := system.cells[var].read_at) is not None})
    if places:
        others = f"; so does it for {len(places) - 1} more" if places[1:] else ""
        reason = f"in the first step this 'pre' has no value, so the environment picks one{others}. Guard it with '->'"
        source.warn(places[0], reason)


def build_problem(source: Source, name: str, system: System, bridge: Bridge) -> Problem:
    memory = _Memory(system)
    _warn_of_first_values(source, system, memory.felt)
    first = Var(system.fresh("first_step"), Sort.BOOL)
    rename = Substitution({system.first: Flag(first)})
    pairs = zip(system.conditions, map(rename, memory.formulas), strict=True)
    conditions = sorted(pairs, key=lambda pair: pair[0].span)
    updates = {first if var is system.first else var: rename(value) for var, value in memory.updates.items()}
    updates |= {var: build.expr(var) for var in system.parameters}
    cells = {var: system.cells[var] for var in updates if var in system.cells}
    declared = {var: cell.declared for var, cell in cells.items()} | system.parameters
    domain = _bounds({var: scalar for var, scalar in declared.items() if var not in cells or cells[var].bounded})
    unread = ((var, _any_value(var, declared[var])) for var in cells if var not in memory.arbitrary)
    initial = build.conj((Flag(first) if first in updates else TRUE, _bounds(declared), build.equalities(unread)))

    inputs, outputs = _bounds(system.inputs), _bounds(system.outputs)
    assumed = build.conj(formula for condition, formula in conditions if condition.kind == "assumption")
    possible = _exists(system.outputs, assumed, bridge)
    alive = _exists(system.inputs, possible, bridge)
    if alive is not TRUE and bridge.sat(build.conj((domain, build.neg(alive)))) is None:
        alive = TRUE
    running = Location(RUNNING, build.conj((domain, alive)), build.conj((inputs, possible)))
    guard, goes_on = build.conj((outputs, assumed)), Substitution(updates)(alive)
    locations, start = [running], RUNNING
    transitions = [Transition(RUNNING, RUNNING, build.conj((guard, goes_on)), updates)]
    excuse: Formula = FALSE
    if alive is not TRUE:
        ending = build.conj((guard, build.neg(goes_on)))
        if bridge.sat(build.conj((initial, alive))) is None:
            source.warn(None, "no input satisfies the assumptions in the first step, so nothing is ever owed")
            locations, transitions, start = [], [], BLOCKED
        else:
            initial = build.conj((initial, alive))
            transitions.append(Transition(RUNNING, BLOCKED, ending, updates))
        if start == BLOCKED or bridge.sat(build.conj((running.domain, inputs, ending))) is not None:
            locations.append(Location(BLOCKED, domain, inputs))
            transitions.append(Transition(BLOCKED, BLOCKED, outputs, {var: build.expr(var) for var in updates}))
            excuse = at(BLOCKED)
        else:
            transitions = [Transition(RUNNING, RUNNING, guard, updates)]

    requirements = [_requirement(source, condition, build.disj((excuse, formula))) for condition, formula in conditions]
    if excuse is not FALSE:
        # Its block has no guarantee, so it excuses nothing. It shows that a win by blocking breaks an assumption.
        text = "some input satisfies the assumptions"
        requirements.append(Requirement("assumption", ltl.always(ltl.Prop(build.neg(excuse))), text, block=1))
    if not any(condition.kind == "guarantee" for condition in system.conditions) and source.need_objective:
        source.warn(None, f"{quoted(name)} guarantees nothing")
    scalars = system.inputs | system.outputs | declared
    return Problem(
        name=name,
        inputs=tuple(system.inputs),
        outputs=tuple(system.outputs),
        state=tuple(updates),
        locations=tuple(locations),
        start=start,
        initial=initial,
        transitions=tuple(transitions),
        requirements=tuple(requirements),
        enums={var: dict(enumerate(scalar.names)) for var, scalar in scalars.items() if scalar.names},
    )


def _exists(scalars: Mapping[Var, Scalar], formula: Formula, bridge: Bridge) -> Formula:
    """That some values of the variables, within their types, satisfy the formula. Exact."""
    bound = {var: scalars[var] for var in variables(formula) if var in scalars}
    return bridge.qe(bound, build.conj((_bounds(bound), formula))) if bound else formula
