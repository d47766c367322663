"""Playing a strategy of either player against its arena, one step at a time, with exact numbers."""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from fractions import Fraction
from functools import cached_property
from typing import TYPE_CHECKING, NamedTuple

from games.problem import Problem, at
from games.strategy import AutomatonEdge, Choice, Player, Ring, Strategy, proposition
from theories.printing import show, show_values
from theories.syntax import Formula, Sort, Value, Var, exact
from theories.walk import evaluate, postorder
from witness.program.start import default_start
from witness.program.watch import Watches, watching
from witness.valuation import Valuation

if TYPE_CHECKING:
    from smtbridge import Bridge

_SORT_WORDS = {Sort.BOOL: "true or false", Sort.INT: "an integer", Sort.REAL: "a number"}
_QUOTABLE_NODES = 60


class PlayError(ValueError):
    """The opponent's values are missing, ill-sorted or against the rules. The simulator stays as it was."""


class StrategyError(Exception):
    """The strategy has no legal move. One that passed the checker always has."""


class Step(NamedTuple):
    """One step of a play. Values are keyed by the variables' names."""

    location: str
    state: dict[str, Value]
    inputs: dict[str, Value]
    outputs: dict[str, Value]
    transition: int
    target: str
    next_state: dict[str, Value]
    automaton_state: int
    """After the step."""
    colour: int
    letter: tuple[bool, ...]
    """The truth of each of the automaton's propositions."""
    memory: dict[Var, Value]
    """After the step."""

    def valuation(self, problem: Problem) -> Valuation:
        """The step as the objective reads it."""
        values: dict[Var, Value] = {at(name).var: name == self.location for name in problem.location}
        values |= {var: self.inputs[var.name] for var in problem.inputs}
        values |= {var: self.outputs[var.name] for var in problem.outputs}
        values |= {var: self.state[var.name] for var in problem.state}
        return Valuation(values | {var.next: self.next_state[var.name] for var in problem.state})


def label(var: Var) -> str:
    """What the opponent calls a variable: its name, with `'` for a next value."""
    return var.name + var.tag


def checked_value(var: Var, value: object, names: Mapping[int, str] | None = None) -> Value:
    """The value in exact form. A float stands for the decimal that it prints as, and one of the names for its key."""
    if names and isinstance(value, str):
        if value not in names.values():
            raise PlayError(f"'{label(var)}' must be one of {', '.join(names.values())}, not {value!r}")
        return next(number for number, name in names.items() if name == value)
    number = Fraction(str(value)) if isinstance(value, float) and math.isfinite(value) else value
    if isinstance(number, bool):
        if var.sort is Sort.BOOL:
            return number
    elif isinstance(number, int | Fraction) and (var.sort is Sort.REAL or var.sort is Sort.INT and number % 1 == 0):
        return exact(number)
    shown = value if isinstance(value, Fraction) else repr(value)
    raise PlayError(f"'{label(var)}' must be {_SORT_WORDS[var.sort]}, not {shown}")


def _read(
    problem: Problem, given: Mapping[str, object], required: Iterable[Var], optional: Iterable[Var] = ()
) -> dict[Var, Value]:
    needed = {label(var): var for var in required}
    known = needed | {label(var): var for var in optional}
    for name in given:
        if name not in known:
            raise PlayError(f"unexpected name {name!r}; expected {', '.join(known) or 'none'}")
    if missing := [name for name in needed if name not in given]:
        raise PlayError(f"no value for {', '.join(missing)}")
    values = {known[name]: value for name, value in given.items()}
    return {var: checked_value(var, value, problem.enums.get(var.tagged(""))) for var, value in values.items()}


def _requirement(formula: Formula) -> str:
    small = sum(1 for _ in postorder(formula)) <= _QUOTABLE_NODES
    return f": it needs {show(formula)}" if small else ""


def _named(variables: Iterable[Var], values: Mapping[Var, Value]) -> dict[str, Value]:
    return {label(var): values[var] for var in variables}


class Simulator:
    """A strategy in play. The caller is its opponent.

    Against a controller, pass the inputs to `step`. Against a counterstrategy, read `inputs()`, then pass the outputs
    and, as `x'`, the next values that the transition leaves open.
    """

    def __init__(
        self, problem: Problem, strategy: Strategy, bridge: Bridge, start: Mapping[str, object] | None = None
    ) -> None:
        self.problem = problem
        self.strategy = strategy
        self.location = problem.start
        self.automaton_state = 0
        self.steps = 0
        self.valuation = self._start(bridge, start or {})
        """The state by variable; `state` has it by name."""
        self.memory = {cell.var: evaluate(cell.initial, self.valuation) for cell in strategy.memory}
        self._rings: dict[tuple[str, int], list[Ring]] = {}
        for ring in strategy.rings():
            node = strategy.nodes[ring.node]
            self._rings.setdefault((node.location, node.automaton_state), []).append(ring)
        self._flags = {name: at(name).var for name in problem.location}
        self._nowhere: dict[Var, Value] = dict.fromkeys(self._flags.values(), False)
        self._next = {var: var.next for var in problem.state}
        self._edges: dict[tuple[int, tuple[bool, ...]], AutomatonEdge] = {}
        self._offered: Valuation | None = None

    @cached_property
    def watches(self) -> Watches:
        return watching(self.problem, self.strategy.memory)

    def _start(self, bridge: Bridge, given: Mapping[str, object]) -> dict[Var, Value]:
        """An initial valuation that agrees with the given values. The rest keep to the assumptions if they can."""
        problem, fixed = self.problem, _read(self.problem, given, (), self.problem.state)
        if self.strategy.start is not None:
            chosen = {var: self.strategy.start.get(var, var.default) for var in problem.state}
            if any(chosen[var] != value for var, value in fixed.items()):
                raise PlayError(f"the environment chooses the start: {show_values(_named(problem.state, chosen))}")
            return chosen
        if (values := default_start(problem, self.watches, bridge, fixed)) is None:
            having = f" has {show_values(_named(fixed, fixed))}" if fixed else " exists"
            raise PlayError(f"no initial state{having}{_requirement(problem.initial)}")
        return values

    def duties(self) -> list[Formula]:
        """What the opponent should keep in the coming step, as far as this class knows."""
        return []

    @property
    def state(self) -> dict[str, Value]:
        return _named(self.problem.state, self.valuation)

    def inputs(self) -> dict[str, Value]:
        """The inputs that the counterstrategy plays in the coming step."""
        if self.strategy.winner is Player.CONTROLLER:
            raise PlayError("a controller does not choose the inputs")
        return _named(self.problem.inputs, self._counterstrategy_moves().values)

    def step(
        self, values: Mapping[str, object] | None = None, *, transition: int | None = None, target: str | None = None
    ) -> Step:
        """Play one step. Against a counterstrategy, the first transition that fits all the arguments is taken."""
        step = self.preview(values, transition=transition, target=target)
        self.advance(step)
        return step

    def preview(
        self, values: Mapping[str, object] | None = None, *, transition: int | None = None, target: str | None = None
    ) -> Step:
        """What `step` would return, leaving the simulator as it is."""
        if self.strategy.winner is Player.ENVIRONMENT:
            return self._finish(*self._opponent_moves(values or {}, transition, target))
        if transition is not None or target is not None:
            raise PlayError("the controller chooses the transition")
        return self._finish(*self._controller_moves(values or {}))

    def advance(self, step: Step) -> None:
        """Take a step that `preview` returned in the present state."""
        self.location, self.automaton_state, self.memory = step.target, step.automaton_state, step.memory
        self.valuation = {var: step.next_state[var.name] for var in self.problem.state}
        self.steps += 1
        self._offered = None

    def _where(self) -> str:
        return f"in location {self.location}" + (f" with {show_values(self.state)}" if self.valuation else "")

    def _now(self) -> Valuation:
        return Valuation(self._nowhere | {self._flags[self.location]: True} | self.valuation | self.memory)

    def _choose(self, now: Valuation) -> Choice:
        """Find the strategy's choice, and make its assignments."""
        rings = self._rings.get((self.location, self.automaton_state), ())
        choices = next((ring.choices for ring in rings if now(ring.region)), ())
        choice = next((choice for choice in choices if now(choice.guard)), None)
        if choice is None:
            raise StrategyError(f"the strategy has no move {self._where()}")
        for var, value in choice.values:
            now.assign(var, now(value))
        return choice

    def _enabled(self, index: int, now: Valuation) -> bool:
        """Complete the next values by the transition's updates, and say whether it allows them."""
        transition = self.problem.transitions[index]
        for var, update in transition.updates.items():
            value = now(update)
            if now.values.setdefault(self._next[var], value) != value:
                return False
        return transition.source == self.location and bool(now(transition.guard))

    def _given_inputs(self, inputs: Mapping[str, object]) -> Valuation:
        now = self._now()
        now.values.update(_read(self.problem, inputs, self.problem.inputs))
        playable = self.problem.location[self.location].playable
        if not now(playable):
            played = show_values(_named(self.problem.inputs, now.values))
            raise PlayError(f"the environment cannot play {played} {self._where()}{_requirement(playable)}")
        return now

    def _controller_moves(self, inputs: Mapping[str, object]) -> tuple[int, Valuation]:
        index = self._choose(now := self._given_inputs(inputs)).transition
        if index is None or not self._enabled(index, now):
            raise StrategyError(f"the controller's move is not legal {self._where()}")
        return index, now

    def _counterstrategy_moves(self) -> Valuation:
        if self._offered is None:
            self._choose(now := self._now())
            if not now(self.problem.location[self.location].playable):
                raise StrategyError(f"the counterstrategy's inputs are not playable {self._where()}")
            self._offered = now
        return self._offered

    def _opponent_moves(
        self, reply: Mapping[str, object], only: int | None, target: str | None
    ) -> tuple[int, Valuation]:
        problem = self.problem
        given = _read(problem, reply, problem.outputs, self._next.values())
        values = self._counterstrategy_moves().values | given
        missing: list[str] = []
        for index in problem.outgoing[self.location]:
            transition = problem.transitions[index]
            if only not in (None, index) or target not in (None, transition.target):
                continue
            free = [label(to) for var, to in self._next.items() if var not in transition.updates and to not in given]
            missing = missing or free
            if not free and self._enabled(index, now := Valuation(values)):
                return index, now
        if missing:
            raise PlayError(f"no value for {', '.join(missing)}")
        towards = f" to {target}" if target else ""
        refusal = f"no transition{towards} allows" if only is None else "the chosen transition does not allow"
        played = show_values(_named((*problem.inputs, *given), values))
        raise PlayError(f"{refusal} {played or 'a step'} {self._where()}")

    def _edge(self, letter: tuple[bool, ...]) -> AutomatonEdge:
        if (key := (self.automaton_state, letter)) not in self._edges:
            reading = Valuation({proposition(i).var: truth for i, truth in enumerate(letter)})
            edge = next((x for x in self.strategy.automaton.edges[self.automaton_state] if reading(x.guard)), None)
            if edge is None:
                raise StrategyError(f"the strategy's automaton cannot read the step {self._where()}")
            self._edges[key] = edge
        return self._edges[key]

    def _finish(self, index: int, now: Valuation) -> Step:
        letter = tuple(bool(now(formula)) for formula in self.strategy.automaton.propositions)
        _, state, colour = self._edge(letter)
        return self._recorded(index, now, state, colour, letter, {x.var: now(x.update) for x in self.strategy.memory})

    def _recorded(
        self, index: int, now: Valuation, state: int, colour: int, letter: tuple[bool, ...], memory: dict[Var, Value]
    ) -> Step:
        problem = self.problem
        return Step(
            self.location,
            self.state,
            _named(problem.inputs, now.values),
            _named(problem.outputs, now.values),
            index,
            problem.transitions[index].target,
            {var.name: now.values[after] for var, after in self._next.items()},
            state,
            colour,
            letter,
            memory,
        )
