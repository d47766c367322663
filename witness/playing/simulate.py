"""Playing against a strategy at a prompt, from a script or at random, shown as a table of steps."""

from __future__ import annotations

import itertools
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING, TextIO

from games.problem import Problem
from games.strategy import Player, Strategy
from witness.playing.dialogue import Dialogue
from witness.playing.opponent import RandomOpponent
from witness.playing.play import PlayError, Simulator, Step, label
from witness.playing.script import Cell, Row, Script, parse_value
from witness.playing.table import table

if TYPE_CHECKING:
    from smtbridge import Bridge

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
    simulator = Simulator(problem, strategy, bridge, given)
    opponent = RandomOpponent(simulator, bridge, seed)
    if csv is not None:
        play = _scripted(simulator, Script(csv_name, csv.read()))
    elif prompt is not None:
        play = Dialogue(simulator, bridge, opponent, prompt, out).steps()
    else:
        play = (opponent.step() for _ in range(RANDOM_STEPS if steps is None else steps))
    _report(simulator, itertools.islice(play, steps), out)


def _report(simulator: Simulator, play: Iterator[Step], out: TextIO) -> None:
    winner = simulator.strategy.winner
    settled = simulator.strategy.automaton.settled(winner)
    page: list[Step] = []
    decided = None

    def flush() -> None:
        if page:
            print(*table(simulator.problem, page, simulator.steps - len(page)), sep="\n", file=out)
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
    if not simulator.steps:
        print("No step was played.", file=out)
    if decided is not None:
        outcome = "holds" if winner is Player.CONTROLLER else "fails"
        print(f"After step {decided} the objective {outcome}, whatever happens next.", file=out)


def _scripted(simulator: Simulator, script: Script) -> Iterator[Step]:
    problem = simulator.problem
    controller = simulator.strategy.winner is Player.CONTROLLER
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
            yield simulator.step(values, target=target)
        except PlayError as error:
            raise script.error(row.line, 1, error) from None


def _target(problem: Problem, script: Script, row: Row) -> str | None:
    cell = row.cells.get(_TARGET, Cell("", 0))
    if cell.text and cell.text not in problem.location:
        raise script.error(row.line, cell.column, f"there is no location {cell.text!r}")
    return cell.text or None
