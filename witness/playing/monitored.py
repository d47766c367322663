"""A play under the eyes of the monitors, in which a controller outlives a broken assumption."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from functools import cached_property, lru_cache
from typing import TYPE_CHECKING

from games.objective.requirements import Requirement
from games.problem import Problem
from games.strategy import Player, Strategy
from theories import build
from theories.syntax import FALSE, Formula, Value, Var
from theories.walk import Substitution, evaluate
from witness.playing.play import Simulator, Step, StrategyError
from witness.playing.trace import Trace
from witness.program.model import PHASE, Program
from witness.program.watch import LAPSED
from witness.valuation import Valuation

if TYPE_CHECKING:
    from smtbridge import Bridge


def cited(requirement: Requirement) -> str:
    """As in `the assumption in line 21: ...`."""
    return f"the {requirement.kind} {'in ' * bool(requirement.position)}{requirement.quoted()}"


class Monitored(Simulator):
    """The strategy's proof ends at a step that breaks the assumptions. From there on, its program plays."""

    def __init__(
        self, problem: Problem, strategy: Strategy, bridge: Bridge, start: Mapping[str, object] | None = None
    ) -> None:
        super().__init__(problem, strategy, bridge, start)
        self._bridge = bridge
        self._controls = strategy.winner is Player.CONTROLLER
        self._monitors = self.watches.cells
        self._cells = {cell.var: evaluate(cell.initial, self.valuation) for cell in self._monitors}
        self._opposed = self.watches.assumptions if self._controls else self.watches.guarantees
        self._duties = lru_cache(self._owed)
        self.failures: dict[Requirement, list[int]] = {}
        """The safety requirements that have been broken, each with the steps that did so."""

    @property
    def broken(self) -> list[Requirement]:
        """Those that the opponent has broken."""
        return [requirement for requirement in self.failures if requirement.assumed == self._controls]

    @property
    def lapsed(self) -> bool:
        return self._controls and bool(self._cells.get(LAPSED))

    def duties(self) -> list[Formula]:
        return self._duties(tuple(self._cells.items()))

    def _owed(self, cells: tuple[tuple[Var, Value], ...]) -> list[Formula]:
        now = Substitution(build.literals(dict(cells)))
        return [now(build.neg(watch.breaks)) for watch in self._opposed]

    def trace(self, steps: Sequence[Step]) -> Trace:
        """The latest steps, with those marked in which a requirement begins to be broken."""
        first = self.steps - len(steps)
        marks: dict[int, list[str]] = {}
        for requirement, numbers in self.failures.items():
            for before, number in zip([-2, *numbers], numbers, strict=False):
                if number > before + 1 and number >= first:
                    marks.setdefault(number, []).append(f"breaks {cited(requirement)}")
        return Trace(
            self.problem, steps, marks={number: "; ".join(marks[number]) for number in sorted(marks)}, first=first
        )

    def _seen(self, step: Step) -> Valuation:
        now = step.valuation(self.problem)
        now.values.update(self._cells)
        return now

    def preview(
        self, values: Mapping[str, object] | None = None, *, transition: int | None = None, target: str | None = None
    ) -> Step:
        if not self.lapsed or transition is not None or target is not None:
            step = super().preview(values, transition=transition, target=target)
            excused = self.watches.excused if self._controls else FALSE
            if excused is FALSE or not self._seen(step)(excused):
                return step
        return self._by_program(self._given_inputs(values or {}))

    def advance(self, step: Step) -> None:
        now = self._seen(step)
        for requirement, breaks in (*self.watches.assumptions, *self.watches.guarantees):
            if now(breaks):
                self.failures.setdefault(requirement, []).append(self.steps)
        self._cells = {cell.var: now(cell.update) for cell in self._monitors}
        super().advance(step)

    @cached_property
    def _program(self) -> Program:
        from witness.program.lowering import lower

        return lower(self.problem, self.strategy, self._bridge)

    def _by_program(self, now: Valuation) -> Step:
        problem, program = self.problem, self._program
        now.values.update(self._cells | {PHASE: self.automaton_state})
        move = program.moves[self.location]
        for var, value in move.values:
            now.assign(var, now(value))
        target = next(name for guard, name in move.target if now(guard))
        ways = (index for index in problem.outgoing[self.location] if problem.transitions[index].target == target)
        if (index := next((index for index in ways if self._enabled(index, now)), None)) is None:
            raise StrategyError(f"since an assumption failed, the controller has no legal move {self._where()}")
        memory: dict[Var, Value] = self.memory | {cell.var: now(cell.update) for cell in program.memory}
        phase = int(memory.pop(PHASE, self.automaton_state))
        return self._recorded(index, now, phase, 0, (), memory)
