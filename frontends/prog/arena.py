"""From the rules of a `.prog` file to an arena: types enforced, overlaps resolved and gaps completed."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, replace
from typing import TYPE_CHECKING

from frontends.prog import overlaps
from frontends.prog.program import Program, Rule, Update
from frontends.source import Source, quoted
from games.objective import ltl
from games.objective.requirements import map_requirements
from games.problem import Location, Problem, Transition, at
from games.relations import split_updates
from theories import build
from theories.printing import show_values
from theories.syntax import FALSE, TRUE, Formula, Var
from theories.walk import Substitution, variables

if TYPE_CHECKING:
    from smtbridge import Bridge, Session

_MANY = 50
"""Guards are compared with more rivals than this at once, not one by one."""


@dataclass(frozen=True)
class _Step:
    offset: int
    transition: Transition
    enabled: Formula
    """Exactly where the guard holds for some next values."""


def build_problem(source: Source, program: Program, bridge: Bridge) -> Problem:
    with bridge.session() as session:
        return _Arena(source, program, bridge, session).problem()


class _Arena:
    def __init__(self, source: Source, program: Program, bridge: Bridge, session: Session) -> None:
        self.source, self.program, self.bridge, self.session = source, program, bridge, session
        previous = program.scope.previous
        self.types = program.types | {earlier: program.types[var] for earlier, var in previous.items()}
        self.state = (*program.scope.state, *previous)
        self.history = {earlier: build.expr(var) for earlier, var in previous.items()}
        self.kept = {var: build.expr(var) for var in program.scope.state} | self.history
        self.domain = self._typed(self.state)
        self.playable = self._typed(program.inputs)
        self.relational = any(rule.relation is not None for rule in program.rules)
        self.losing = program.losing

    def problem(self) -> Problem:
        program = self.program
        rules: dict[str, list[Rule]] = {name: [] for name in program.scope.locations}
        for rule in program.rules:
            rules[rule.source].append(rule)
        transitions = [transition for name in rules for transition in self._transitions(name, rules[name])]
        requirements = tuple(program.requirements)
        if self.losing and any(step.target == program.sink != step.source for step in transitions):
            block = 1 + max((requirement.block for requirement in requirements), default=-1)
            covered = ltl.always(ltl.Prop(build.neg(at(program.sink))))
            requirements += (self.losing.requirement("guarantee", covered, block),)
        elif self.losing:
            del rules[program.sink]
            transitions = [step for step in transitions if step.source != program.sink]
            requirements = map_requirements(requirements, Substitution({at(program.sink).var: FALSE}))
        return Problem(
            name=program.name,
            inputs=tuple(program.inputs),
            outputs=tuple(program.outputs),
            state=self.state,
            locations=tuple(Location(name, self.domain, self.playable) for name in rules),
            start=program.start,
            initial=self._initial(),
            transitions=tuple(transitions),
            requirements=requirements,
        )

    def _typed(self, declared: Iterable[Var]) -> Formula:
        return build.conj(bound for var in declared for bound in self.types[var].bounds(build.expr(var)))

    def _possible(self, *conditions: Formula) -> bool:
        """Whether the conditions can hold together within the types."""
        condition = build.conj(conditions)
        if condition is TRUE or condition is FALSE:
            return condition is TRUE
        typed = build.conj((condition, self.domain, self.playable))
        return not overlaps.clash(typed) and self.session.check([typed])

    def _example(self, *conditions: Formula) -> str:
        """Values for which the conditions hold, which they can."""
        self.session.check([build.conj((*conditions, self.domain, self.playable))])
        return show_values(self.session.model(variables(*conditions))) or "any values"

    def _initial(self) -> Formula:
        fixed: list[Formula] = []
        for var, start in self.program.initial.items():
            outside = build.neg(build.conj(self.types[var].bounds(start.value)))
            if outside is not FALSE and self._possible(*fixed, outside):
                message = f"the initial value of {quoted(var.name)} is outside its type {self.types[var]}"
                raise self.source.error(start.offset, message)
            fixed.append(build.same(build.expr(var), start.value))
        copies = {earlier: var for earlier, var in self.program.scope.previous.items() if var in self.state}
        fixed += [build.same(build.expr(earlier), build.expr(var)) for earlier, var in copies.items()]
        free = [var for var in self.state if var not in self.program.initial and var not in copies]
        return build.conj((*fixed, self._typed(free)))

    def _transitions(self, location: str, rules: list[Rule]) -> list[Transition]:
        defaults = [rule for rule in rules if rule.guard is None]
        if defaults[1:]:
            raise self.source.error(defaults[1].offset, f"a second 'otherwise' from {quoted(location)}")
        otherwise = build.neg(build.disj(rule.guard for rule in rules if rule.guard is not None))
        steps = [self._step(rule, otherwise if rule.guard is None else rule.guard) for rule in rules]
        if self.relational and "semantics" not in self.program.options:
            transitions = [step.transition for step in steps]
        else:
            transitions = self._by_order(steps)
        gap = build.conj(build.neg(step.enabled) for step in steps)
        if self._possible(gap):
            transitions.append(Transition(location, self.program.sink if self.losing else location, gap, self.kept))
        return [transition for transition in transitions if transition.guard is not FALSE]

    def _step(self, rule: Rule, guard: Formula) -> _Step:
        if rule.relation is not None:
            return self._relational_step(rule, guard, rule.relation)
        updates = dict(self.kept)
        fits: list[Formula] = []
        for var, arms in rule.updates.items():
            for arm in reversed(arms):
                updates[var] = build.choose(arm.condition, arm.value, updates[var])
            fits += self._fits(var, arms, guard)
        guard = build.conj((guard, *fits))
        return _Step(rule.offset, Transition(rule.source, rule.target, guard, updates), guard)

    def _fits(self, var: Var, arms: list[Update], guard: Formula) -> list[Formula]:
        """What the guard has to say besides, to keep a variable within its type."""
        declared = self.types[var]
        fits: list[Formula] = []
        if declared.least is None:
            return fits
        for index, arm in enumerate(arms):
            for bound in declared.bounds(arm.value):
                if bound is TRUE:
                    continue
                applies = build.conj((arm.condition, *(build.neg(earlier.condition) for earlier in arms[:index])))
                if self._possible(guard, applies, build.neg(bound)):
                    fits.append(build.implies(applies, bound))
                    message = f"this update can take {quoted(var.name)} out of its type {declared}"
                    self.source.warn(arm.offset, f"{message}; the transition is disabled where it would")
        return fits

    def _relational_step(self, rule: Rule, guard: Formula, relation: Formula) -> _Step:
        state = self.program.scope.state
        typed = [bound for var in state for bound in self.types[var].bounds(build.expr(var.next))]
        rest, updates = split_updates(build.conj((relation, *typed)))
        chosen = [var for var in variables(rest) if var.tag == "'"]
        enabled = build.conj((guard, self.bridge.qe(chosen, rest) if chosen else rest))
        transition = Transition(rule.source, rule.target, build.conj((guard, rest)), updates | self.history)
        return _Step(rule.offset, transition, enabled)

    def _by_order(self, steps: list[_Step]) -> list[Transition]:
        guards = [step.enabled for step in steps]
        rivals = overlaps.rivals(guards)
        if max(map(len, rivals), default=0) > _MANY and not self._possible(overlaps.several(guards)):
            return [step.transition for step in steps]
        return [self._after(step, [steps[index] for index in own]) for step, own in zip(steps, rivals, strict=True)]

    def _after(self, step: _Step, rivals: list[_Step]) -> Transition:
        """The transition, giving way to those of the earlier ones that it overlaps. Giving way to more is harmless."""
        if not rivals or not (
            self._possible(step.enabled, rivals[-1].enabled)
            or (rivals[1:] and self._possible(step.enabled, build.disj(other.enabled for other in rivals)))
        ):
            return step.transition
        if 1 < len(rivals) <= _MANY:
            rivals = [other for other in rivals if self._possible(step.enabled, other.enabled)]
        if "semantics" not in self.program.options:
            self._warn_overlap(step, rivals)
        guard = build.conj((step.transition.guard, *(build.neg(other.enabled) for other in rivals)))
        return replace(step.transition, guard=guard)

    def _warn_overlap(self, step: _Step, rivals: list[_Step]) -> None:
        mine = step.transition
        for other in rivals:
            theirs = other.transition
            alike = [build.same(mine.updates[var], theirs.updates[var]) for var in self.state]
            differ = build.neg(build.conj((build.truth(mine.target == theirs.target), *alike)))
            if self._possible(step.enabled, other.enabled, differ):
                self.source.warn(
                    step.offset,
                    f"the guard of {mine.source} -> {mine.target} overlaps that of {theirs.source} -> {theirs.target} "
                    f"on line {self.source.line(other.offset)}, with a different effect, for "
                    f"{self._example(step.enabled, other.enabled, differ)}; the first wins",
                )
                return
