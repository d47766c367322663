"""Playing against a strategy at a prompt, from a script or at random, shown as a table of steps."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from typing import TYPE_CHECKING, TextIO, TypeVar

from games.problem import Problem
from games.strategy import Player, Strategy
from theories import build
from theories.printing import show
from theories.syntax import Sort, Value, Var
from theories.walk import Substitution
from witness.opponent import RandomOpponent, settled_states
from witness.play import Machine, PlayError, Step, label, literals, value_text, values_text
from witness.script import Cell, Row, Script, parse_value

if TYPE_CHECKING:
    from smtbridge import Bridge

T = TypeVar("T")
RANDOM_STEPS = 20
_PAGE = 1000
_TARGET = "location'"


def simulate(
    problem: Problem,
    strategy: Strategy,
    bridge: Bridge,
    *,
    out: TextIO,
    prompt: TextIO | None = None,
    csv: TextIO | None = None,
    csv_name: str = "<csv>",
    steps: int | None = None,
    seed: int = 0,
    start: Mapping[str, str] | None = None,
) -> None:
    """Take the opponent's moves from `csv`, else from `prompt`, else at random, and write the play to `out`.

    A bad start or script raises `PlayError`, after the steps before it have been written.
    """
    state = {var.name: var for var in problem.state}
    given = {name: parse_value(state[name], text) if name in state else text for name, text in (start or {}).items()}
    machine = Machine(problem, strategy, bridge, given)
    opponent = RandomOpponent(machine, bridge, seed)
    if csv is not None:
        play = _scripted(machine, Script(csv_name, csv.read()))
    elif prompt is not None:
        play = _Dialogue(machine, bridge, opponent, prompt, out).steps()
    else:
        play = (opponent.step() for _ in range(RANDOM_STEPS if steps is None else steps))
    _report(machine, itertools.islice(play, steps), out)


def table(problem: Problem, steps: Sequence[Step], first: int = 0) -> list[str]:
    """A header, a line for each step (its number and location, state, inputs, outputs), and the state reached."""
    groups = (problem.state, problem.inputs, problem.outputs)

    def cells(number: int, location: str, *values: Mapping[str, Value]) -> list[str]:
        row = [str(number), location]
        for group, named in zip(groups, values, strict=True):
            if group:
                row += ["|", *(value_text(named[var.name]) if named else "" for var in group)]
        return row

    rows = [["step", "location", *(text for group in groups if group for text in ("|", *map(label, group)))]]
    rows += [cells(i, step.location, step.state, step.inputs, step.outputs) for i, step in enumerate(steps, first)]
    if steps:
        rows.append(cells(first + len(steps), steps[-1].target, steps[-1].next_state, {}, {}))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip(" |") for row in rows]


def _report(machine: Machine, play: Iterator[Step], out: TextIO) -> None:
    winner = machine.strategy.winner
    settled = settled_states(machine.strategy.automaton, winner)
    page: list[Step] = []
    decided = None

    def flush() -> None:
        if page:
            print(*table(machine.problem, page, machine.steps - len(page)), sep="\n", file=out)
            page.clear()

    try:
        for number, step in enumerate(play):
            page.append(step)
            if decided is None and step.automaton_state in settled:
                decided = number
            if len(page) == _PAGE:
                flush()
    finally:
        flush()
    if not machine.steps:
        print("No step was played.", file=out)
    if decided is not None:
        outcome = "holds" if winner is Player.CONTROLLER else "fails"
        print(f"After step {decided} the objective {outcome}, whatever happens next.", file=out)


def _scripted(machine: Machine, script: Script) -> Iterator[Step]:
    problem = machine.problem
    controller = machine.strategy.winner is Player.CONTROLLER
    required = {label(var): var for var in (problem.inputs if controller else problem.outputs)}
    chosen = required | ({} if controller else {label(var.next): var.next for var in problem.state})
    # Columns of the printed table are let through, so that a recorded play can be edited and replayed.
    ignored = ["step", "location", *map(label, (*problem.state, *problem.inputs, *problem.outputs))]
    for row in script.rows(required, {*chosen, *ignored, *(() if controller else (_TARGET,))}):
        values = {}
        for name, cell in row.cells.items():
            if name in required and not cell.text:
                raise script.error(row.line, cell.column, f"no value for {name}")
            if name in chosen and cell.text:
                values[name] = script.value(chosen[name], row, cell)
        target = None if _TARGET in chosen else _target(problem, script, row)
        try:
            yield machine.step(values, target=target)
        except PlayError as error:
            raise script.error(row.line, 1, error) from None


def _target(problem: Problem, script: Script, row: Row) -> str | None:
    cell = row.cells.get(_TARGET, Cell("", 0))
    if cell.text and cell.text not in problem.location:
        raise script.error(row.line, cell.column, f"there is no location {cell.text!r}")
    return cell.text or None


class _Quit(Exception):
    pass


class _Random(Exception):
    pass


class _Dialogue:
    """Asks for the opponent's moves one value at a time, and again after a mistake."""

    def __init__(self, machine: Machine, bridge: Bridge, opponent: RandomOpponent, prompt: TextIO, out: TextIO) -> None:
        self._machine = machine
        self._bridge = bridge
        self._opponent = opponent
        self._prompt = prompt
        self._out = out
        self._asked = False

    def _say(self, text: str, end: str = "\n") -> None:
        print(text, end=end, file=self._out, flush=True)

    def steps(self) -> Iterator[Step]:
        machine = self._machine
        winner = machine.strategy.winner
        self._say(f"You play the {winner.opponent.value}. Type 'random' for a random step, and 'quit' to stop.")
        while True:
            self._say(f"\nstep {machine.steps}: {_position(machine.location, machine.state)}")
            try:
                step = self._step()
            except PlayError as error:
                self._say(f"  {error}")
                continue
            except _Quit:
                self._say("")
                return
            if winner is Player.CONTROLLER and step.outputs:
                self._say(f"  the controller answers {values_text(step.outputs)}")
            yield step

    def _step(self) -> Step:
        machine = self._machine
        self._asked = False
        try:
            if machine.strategy.winner is Player.CONTROLLER:
                values, index = self._values(machine.problem.inputs), None
            else:
                values, index = self._reply()
            if not self._asked:
                self._ask("nothing to choose; press Enter", str)
        except _Random:
            step = self._opponent.step()
            self._say(f"  played {values_text(step.inputs | step.outputs) or 'a step'}")
            return step
        return machine.step({label(var): value for var, value in values.items()}, transition=index)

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
        kind = "true/false" if var.sort is Sort.BOOL else var.sort.value
        return self._ask(f"{label(var)} ({kind})", lambda text: parse_value(var, text))

    def _values(self, variables: Sequence[Var]) -> dict[Var, Value]:
        return {var: self._value(var) for var in variables}

    def _reply(self) -> tuple[dict[Var, Value], int | None]:
        problem, inputs = self._machine.problem, self._machine.inputs()
        if inputs:
            self._say(f"  the environment plays {values_text(inputs)}")
        outputs = self._values(problem.outputs)
        offers = self._offers(outputs | {var: inputs[var.name] for var in problem.inputs})
        if not offers:
            return outputs, None
        index = self._pick(offers)
        free = [var.next for var in problem.state if var not in problem.transitions[index].updates]
        if free and len(offers) == 1:
            self._say(f"  {next(iter(offers))}")
        return outputs | self._values(free), index

    def _offers(self, played: Mapping[Var, Value]) -> dict[str, int]:
        """The enabled transitions, by a description of what they would do."""
        machine, problem = self._machine, self._machine.problem
        here = Substitution(literals({**machine.valuation, **played}))
        offers: dict[str, int] = {}
        for index in problem.outgoing[machine.location]:
            transition = problem.transitions[index]
            updates = {var.next: here(value) for var, value in transition.updates.items()}
            guard = Substitution(updates)(here(transition.guard))
            if guard is not build.truth(False) and (guard is build.truth(True) or self._bridge.sat(guard) is not None):
                effects = [f"{label(var)} = {show(value)}" for var, value in updates.items()]
                effects += [] if guard is build.truth(True) else [show(guard)]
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


def _position(location: str, state: Mapping[str, Value]) -> str:
    return f"location {location}" + (f", {values_text(state)}" if state else "")
