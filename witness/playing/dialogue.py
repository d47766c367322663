"""Playing against a strategy at a prompt."""

from __future__ import annotations

from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TextIO, TypeVar

from games.strategy import Player
from theories import build
from theories.printing import show
from theories.syntax import FALSE, TRUE, Sort, Value, Var
from theories.walk import Substitution
from witness.playing.monitored import Monitored, cited
from witness.playing.opponent import RandomOpponent
from witness.playing.play import PlayError, Step, label
from witness.playing.script import parse_value
from witness.playing.signals import named, spelt

if TYPE_CHECKING:
    from smtbridge import Bridge

T = TypeVar("T")


class _Quit(Exception):
    pass


class _Random(Exception):
    pass


class Dialogue:
    """Asks for the opponent's moves one value at a time, and again after a mistake."""

    def __init__(
        self, simulator: Monitored, bridge: Bridge, opponent: RandomOpponent, prompt: TextIO, out: TextIO
    ) -> None:
        self._simulator = simulator
        self._bridge = bridge
        self._opponent = opponent
        self._prompt = prompt
        self._out = out
        self._asked = False

    def _say(self, text: str, end: str = "\n") -> None:
        print(text, end=end, file=self._out, flush=True)

    def _shown(self, values: Mapping[str, Value]) -> str:
        problem = self._simulator.problem
        known = {var.name: var for var in (*problem.state, *problem.inputs, *problem.outputs)}
        return ", ".join(f"{name} = {spelt(named(problem, known[name], value))}" for name, value in values.items())

    def _position(self) -> str:
        state = self._shown(self._simulator.state)
        return f"location {self._simulator.location}" + f", {state}" * bool(state)

    def steps(self) -> Iterator[Step]:
        simulator = self._simulator
        winner = simulator.strategy.winner
        self._say(f"You play the {winner.opponent.value}. Type 'random' for a random step, and 'quit' to stop.")
        while True:
            self._say(f"\nstep {simulator.steps}: {self._position()}")
            try:
                step = self._step()
            except PlayError as error:
                self._say(f"  {error}")
                continue
            except _Quit:
                self._say("")
                return
            if winner is Player.CONTROLLER and step.outputs:
                self._say(f"  the controller answers {self._shown(step.outputs)}")
            for requirement, numbers in simulator.failures.items():
                if numbers == [simulator.steps - 1]:
                    self._say(f"  this breaks {cited(requirement)}")
            yield step

    def _step(self) -> Step:
        simulator = self._simulator
        self._asked = False
        try:
            if simulator.strategy.winner is Player.CONTROLLER:
                values, index = self._values(simulator.problem.inputs), None
            else:
                values, index = self._reply()
            if not self._asked:
                self._ask("nothing to choose; press Enter", str)
        except _Random:
            step = self._opponent.step()
            self._say(f"  played {self._shown(step.inputs | step.outputs) or 'a step'}")
            return step
        return simulator.step({label(var): value for var, value in values.items()}, transition=index)

    def _ask(self, question: str, parse: Callable[[str], T]) -> T:
        self._asked = True
        while True:
            self._say(f"  {question}> ", end="")
            line = self._prompt.readline()
            if not line or line.strip().lower() in ("q", "quit", "exit"):
                raise _Quit
            if line.strip().lower() in ("r", "random"):
                raise _Random
            try:
                return parse(line.strip())
            except PlayError as error:
                self._say(f"  {error}")

    def _value(self, var: Var) -> Value:
        names = self._simulator.problem.enums.get(var.tagged(""), {})
        kind = "true/false" if var.sort is Sort.BOOL else "/".join(names.values()) or var.sort.value
        return self._ask(f"{label(var)} ({kind})", lambda text: parse_value(var, text, names))

    def _values(self, variables: Sequence[Var]) -> dict[Var, Value]:
        return {var: self._value(var) for var in variables}

    def _reply(self) -> tuple[dict[Var, Value], int | None]:
        problem, inputs = self._simulator.problem, self._simulator.inputs()
        if inputs:
            self._say(f"  the environment plays {self._shown(inputs)}")
        outputs = self._values(problem.outputs)
        offers = self._offers(outputs | {var: inputs[var.name] for var in problem.inputs})
        if not offers:
            return outputs, None
        index = self._pick(offers)
        free = [var.next for var in problem.free(index)]
        if free and len(offers) == 1:
            self._say(f"  {next(iter(offers))}")
        return outputs | self._values(free), index

    def _offers(self, played: Mapping[Var, Value]) -> dict[str, int]:
        """The enabled transitions, by a description of what they would do."""
        simulator, problem = self._simulator, self._simulator.problem
        here = Substitution(build.literals({**simulator.valuation, **played}))
        offers: dict[str, int] = {}
        for index in problem.outgoing[simulator.location]:
            transition = problem.transitions[index]
            updates = {var.next: here(value) for var, value in transition.updates.items()}
            guard = Substitution(updates)(here(transition.guard))
            if guard is not FALSE and (guard is TRUE or self._bridge.sat(guard) is not None):
                effects = [f"{label(var)} = {show(value)}" for var, value in updates.items()]
                effects += [] if guard is TRUE else [show(guard)]
                offers.setdefault(", ".join([f"go to {transition.target}", *effects]), index)
        return offers

    def _pick(self, offers: Mapping[str, int]) -> int:
        numbered = {str(number): index for number, index in enumerate(offers.values(), 1)}
        if len(offers) == 1:
            return numbered["1"]
        for number, text in zip(numbered, offers, strict=True):
            self._say(f"  {number}: {text}")

        def parse(text: str) -> int:
            if text not in numbered:
                raise PlayError(f"choose a number from 1 to {len(offers)}")
            return numbered[text]

        return self._ask("transition", parse)
