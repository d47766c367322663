"""Where a problem uses its variables. The searches stop once no candidate is left, which on most problems is soon."""

from __future__ import annotations

from collections.abc import Iterable, Iterator
from dataclasses import replace

from games.objective import ltl
from games.objective.requirements import map_requirements
from games.problem import Problem
from games.relations import conjuncts
from smtbridge import Bridge
from theories import build
from theories.syntax import FALSE, Expr, Formula, Node, Value, Var
from theories.walk import Substitution, postorder, variables


class Unread:
    """Those of the candidates that none of the formulas shown so far reads."""

    def __init__(self, candidates: Iterable[Var]) -> None:
        self.left = set(candidates)
        self._seen: set[Node] = set()

    def read(self, roots: Iterable[Expr]) -> set[Var]:
        for root in roots:
            if not self.left:
                break
            if root not in self._seen:
                fresh = set(postorder(root, known=self._seen))
                self._seen |= fresh
                self.left -= fresh
        return self.left


def update_values(problem: Problem) -> Iterator[Expr]:
    return (value for transition in problem.transitions for value in transition.updates.values())


def guards(problem: Problem) -> Iterator[Formula]:
    return (transition.guard for transition in problem.transitions)


def playables(problem: Problem) -> Iterator[Formula]:
    return (location.playable for location in problem.locations)


def step_expressions(problem: Problem) -> Iterator[Expr]:
    """Everything that is evaluated in a step."""
    yield from ltl.propositions(problem.objective)
    yield from playables(problem)
    for transition in problem.transitions:
        yield transition.guard
        yield from transition.updates.values()


def state_constraints(problem: Problem) -> list[Formula]:
    return [problem.initial, *(location.domain for location in problem.locations)]


def separable(candidates: Iterable[Var], formulas: Iterable[Formula]) -> set[Var]:
    """The most candidates such that no conjunct of the formulas reads both one of them and another variable."""
    left = set(candidates)
    supports: dict[Formula, set[Var]] = {}
    for part in (part for formula in formulas for part in conjuncts(formula)):
        if not left:
            break
        if part not in supports:
            supports[part] = set(variables(part))
            if not supports[part] <= left:
                left -= supports[part]
    while tied := {var for support in supports.values() if not support <= left for var in support & left}:
        left -= tied
    return left


class Projection:
    """Eliminates separable variables, exactly."""

    def __init__(self, gone: set[Var], bridge: Bridge) -> None:
        self._gone = gone
        self._bridge = bridge
        self._private: dict[Formula, bool] = {}
        self._models: dict[Formula, dict[Var, Value] | None] = {build.conj(()): {}}

    def __call__(self, formula: Formula) -> tuple[Formula, dict[Var, Value]]:
        """The formula without the variables, and values for them with which it is as it was."""
        parts = conjuncts(formula)
        for part in parts:
            if part not in self._private:
                self._private[part] = bool(self._gone) and not self._gone.isdisjoint(variables(part))
        private = build.conj(part for part in parts if self._private[part])
        if private not in self._models:
            self._models[private] = self._bridge.sat(private)
        if (model := self._models[private]) is None:
            return FALSE, {}
        return build.conj(part for part in parts if not self._private[part]), model


def without_state(problem: Problem, gone: set[Var], bridge: Bridge) -> tuple[Problem, dict[Var, Value]]:
    """The problem without some state variables and their updates, and initial values for them.

    They must be separable in the `state_constraints`.
    """
    project = Projection(gone, bridge)
    initial, start = project(problem.initial)
    smaller = replace(
        problem,
        state=tuple(var for var in problem.state if var not in gone),
        initial=initial,
        locations=tuple(replace(location, domain=project(location.domain)[0]) for location in problem.locations),
        transitions=tuple(
            replace(transition, updates={var: value for var, value in transition.updates.items() if var not in gone})
            for transition in problem.transitions
        ),
    )
    return smaller, start


def renamed(problem: Problem, rename: Substitution) -> Problem:
    """Rewrite all `step_expressions`. The substitution must not make two of the objective's leaves one."""
    return replace(
        problem,
        locations=tuple(replace(location, playable=rename(location.playable)) for location in problem.locations),
        transitions=tuple(
            replace(old, guard=rename(old.guard), updates={var: rename(value) for var, value in old.updates.items()})
            for old in problem.transitions
        ),
        requirements=map_requirements(problem.requirements, rename),
    )
