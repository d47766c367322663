"""Building a problem in code."""

from __future__ import annotations

import math
import sys
from collections import Counter
from collections.abc import Collection, Mapping
from enum import Enum, Flag
from fractions import Fraction
from typing import TypeAlias

from frontends import InputError, operators
from frontends.source import Source
from games import problem as games
from games.objective.requirements import Requirement
from games.relations import split_updates
from infsynth.api import enums
from infsynth.api.caller import first_argument
from infsynth.api.expression import Expression, Operand, enumeration, instant, temporal, variable
from infsynth.api.problem import Problem
from infsynth.errors import SpecificationError, own_errors
from smtbridge import Bridge
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Node, Sort, Var
from theories.walk import substitute, variables

_SORTS: Mapping[type, Sort] = {bool: Sort.BOOL, int: Sort.INT, Fraction: Sort.REAL, float: Sort.REAL}
_Bound: TypeAlias = float | Fraction | None


class Game:
    """A problem under construction. Plays begin in the location `start`; a location exists once it is named.

    In each step the environment picks the inputs. The controller picks the outputs and then one of the transitions
    that they enable. If they enable none, nothing changes.
    """

    def __init__(self, name: str = "game", *, start: str = "main") -> None:
        self._name = _checked_name(name)
        self._start = _checked_name(start)
        self._inputs: list[Var] = []
        self._outputs: list[Var] = []
        self._state: list[Var] = []
        self._types: dict[str, type] = {}
        self._domains: dict[Var, Formula] = {}
        self._playable: Formula = TRUE
        self._choosable: Formula = TRUE
        self._initial: Formula = TRUE
        self._transitions: list[games.Transition] = []
        self._requirements: list[Requirement] = []

    def input(self, name: str, type: type = bool, *, low: _Bound = None, high: _Bound = None) -> Expression:
        """A `bool`, `int`, `Fraction` or `Enum` that the environment picks in each step, within inclusive bounds."""
        var, bounds = self._fresh(name, type), _bounds("input", name, type, low, high)
        self._playable = build.conj((self._playable, bounds))
        return self._declare(self._inputs, var, type)

    def output(self, name: str, type: type = bool, *, low: _Bound = None, high: _Bound = None) -> Expression:
        """The same, picked by the controller, which knows the inputs."""
        var, bounds = self._fresh(name, type), _bounds("output", name, type, low, high)
        self._choosable = build.conj((self._choosable, bounds))
        return self._declare(self._outputs, var, type)

    def state(self, name: str, type: type = int, *, initial: Operand | None = None) -> Expression:
        """A variable of the arena. With no initial value, the controller must win from every one of its type."""
        var, bounds = self._fresh(name, type), _bounds("state variable", name, type, None, None)
        start = bounds
        if initial is not None:
            value = _assignable(var, type, initial)
            _confine(value, self._state, "an initial value")
            start = build.same(build.expr(var), value)
        self._initial = build.conj((self._initial, start))
        self._domains[var] = bounds
        return self._declare(self._state, var, type)

    def _declare(self, role: list[Var], var: Var, kind: type) -> Expression:
        role.append(var)
        self._types[var.name] = kind
        return _variable(var, kind)

    def transition(
        self,
        when: Operand = True,
        update: Mapping[Expression, Operand] | None = None,
        *,
        source: str | None = None,
        target: str | None = None,
    ) -> None:
        """Add a transition, by default from the start location and back to its source.

        Updates are simultaneous. If `when` mentions `x.next`, the controller picks any value of it that fits.
        Other variables keep their values.
        """
        guard = _condition(when, "when")
        _confine(guard, self._step_variables(), "a guard")
        updates = {}
        for key, given in (update or {}).items():
            if (var := variable(key)) is None or var not in self._state:
                raise SpecificationError(f"only a state variable can be updated, and {key!r} is not one")
            updates[var] = _assignable(var, self._types[var.name], given)
            _confine(updates[var], (*self._inputs, *self._outputs, *self._state), "an update")
        origin = self._start if source is None else _checked_name(source)
        goal = origin if target is None else _checked_name(target)
        self._transitions.append(games.Transition(origin, goal, guard, updates))

    def at(self, location: str) -> Expression:
        """For assumptions and guarantees: the step starts in this location."""
        return Expression(games.at(_checked_name(location)))

    def assume(self, formula: Operand, *, name: str | None = None) -> None:
        """The controller need keep the guarantees only in plays that keep all assumptions."""
        self._require(Requirement("assumption", temporal(formula, "assume")), name)

    def guarantee(self, formula: Operand, *, name: str | None = None) -> None:
        """Messages quote a requirement by its name, and by its line and text in the calling program."""
        self._require(Requirement("guarantee", temporal(formula, "guarantee")), name)

    def _require(self, requirement: Requirement, name: str | None) -> None:
        if name is not None and not (isinstance(name, str) and name.strip() and name.isprintable()):
            raise SpecificationError(f"{name!r} cannot be the name of a requirement")
        text, position = first_argument(sys._getframe(2))
        self._requirements.append(requirement._replace(text=text, position=position, name=name))

    def problem(self) -> Problem:
        """The problem as built so far. Later changes to the game do not reach it."""
        if all(requirement.assumed for requirement in self._requirements):
            raise SpecificationError("the game has no guarantee")
        ends = [end for transition in self._transitions for end in (transition.source, transition.target)]
        names = list(dict.fromkeys([self._start, *ends]))
        readable = {*self._step_variables(), *(games.at(name).var for name in names)}
        for requirement in self._requirements:
            _confine(requirement.formula, readable, "the objective")
        # The text of a call in a loop does not tell its requirements apart, as their formulas do.
        calls = Counter(requirement.position for requirement in self._requirements)
        requirements = tuple(x._replace(text="") if calls[x.position] > 1 else x for x in self._requirements)
        with own_errors():
            transitions = self._completed(names)
        domain = build.conj(self._domains.values())
        declared = (*self._inputs, *self._outputs, *self._state)
        kinds = {var: kind for var in declared if issubclass(kind := self._types[var.name], Enum)}
        problem = Problem(
            games.Problem(
                name=self._name,
                inputs=tuple(self._inputs),
                outputs=tuple(self._outputs),
                state=tuple(self._state),
                locations=tuple(games.Location(name, domain, self._playable) for name in names),
                start=self._start,
                initial=self._initial,
                transitions=transitions,
                requirements=requirements,
                enums={var: {n: member.name for member, n in enums.numbers(kinds[var]).items()} for var in kinds},
            )
        )
        for types in (problem.inputs, problem.outputs, problem.state):
            types.update({var.name: kind for var, kind in kinds.items() if var.name in types})
        return problem

    def _completed(self, locations: list[str]) -> tuple[games.Transition, ...]:
        """The transitions with their kept variables, and one that stutters where no other is enabled."""
        bridge = Bridge()
        kept = {var: build.expr(var) for var in self._state}
        enabled: dict[str, list[Formula]] = {name: [] for name in locations}
        transitions = []
        for transition in self._transitions:
            mentioned = variables(transition.guard)
            updates = {var: kept[var] for var in kept if var.next not in mentioned} | dict(transition.updates)
            chosen = [var for var in kept if var not in updates]
            typed = [substitute(self._domains[var], {var: build.expr(var.next)}) for var in chosen]
            guard = build.conj((substitute(transition.guard, {v.next: x for v, x in updates.items()}), *typed))
            guard, solved = split_updates(guard)
            bounded = build.conj((self._choosable, guard))
            transitions.append(games.Transition(transition.source, transition.target, bounded, updates | solved))
            free = [var for var in variables(guard) if var.tag]
            enabled[transition.source].append(bridge.qe(free, guard) if free else guard)
        for name, guards in enabled.items():
            if (uncovered := build.neg(build.disj(guards))) is not FALSE:
                transitions.append(games.Transition(name, name, build.conj((self._choosable, uncovered)), kept))
        return tuple(transitions)

    def _fresh(self, name: str, kind: type) -> Var:
        if not isinstance(kind, type) or not (kind in _SORTS or (issubclass(kind, Enum) and len(kind))):
            raise SpecificationError(f"the type of '{name}' must be bool, int or Fraction, or an Enum, not {kind!r}")
        if issubclass(kind, Flag):
            raise SpecificationError(f"the type of '{name}' is a Flag; declare a bool for each of its members")
        if _checked_name(name) in self._types:
            raise SpecificationError(f"the variable '{name}' is declared twice")
        return Var(name, _SORTS.get(kind, Sort.INT))

    def _step_variables(self) -> set[Var]:
        return {*self._inputs, *self._outputs, *self._state, *(var.next for var in self._state)}


def _checked_name(name: str) -> str:
    if not isinstance(name, str) or not name or not name.isprintable() or name.endswith("'"):
        raise SpecificationError(f"{name!r} cannot be a name")
    return name


def _condition(operand: Operand, user: str) -> Formula:
    value = instant(operand, user)
    if not isinstance(value, Formula):
        raise SpecificationError(f"sort error: '{user}' needs a condition, but got the number {value!r}")
    return value


def _variable(var: Var, kind: type) -> Expression:
    return Expression(build.expr(var), kind if issubclass(kind, Enum) else None)


def _bounds(role: str, name: str, kind: type, low: _Bound, high: _Bound) -> Formula:
    """What the type and the bounds say of a variable."""
    if issubclass(kind, Enum):
        if low is not None or high is not None:
            raise SpecificationError(f"the {role} '{name}' is an enumeration, and takes no bounds")
        return enums.among(kind, build.term(Var(name, Sort.INT)))
    value = _variable(Var(name, _SORTS[kind]), kind)
    bounds = [_condition(value >= low, "low")] if low is not None else []
    bounds += [_condition(value <= high, "high")] if high is not None else []
    if role == "output" and any(isinstance(bound, Expression) for bound in (low, high)):
        raise SpecificationError(f"the bounds of '{name}' must be constants; say the rest in a requirement")
    if low is not None and high is not None and (math.ceil(low) if kind is int else low) > high:
        raise SpecificationError(f"the {role} '{name}' has no value from {low} to {high}")
    return build.conj(bounds)


def _assignable(var: Var, kind: type, operand: Operand) -> Expr:
    given = enumeration(operand)
    if given is not kind and (issubclass(kind, Enum) or (given and not issubclass(given, int))):
        found = f"a value of {given.__name__}" if given else repr(operand)
        raise SpecificationError(f"sort error: '{var.name}' is {kind.__name__}, but is assigned {found}")
    try:
        return operators.assignable(Source("", ""), 0, var, instant(operand, var.name))
    except InputError as error:
        raise SpecificationError(error.message) from None


def _confine(root: Node, allowed: Collection[Var], what: str) -> None:
    for var in variables(root):
        if var not in allowed:
            kind = {"@": "location", "'": "next value of"}.get(var.tag, "variable")
            raise SpecificationError(f"{what} mentions the {kind} '{var.name}', which it cannot read in this game")
