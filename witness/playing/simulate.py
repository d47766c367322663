"""Playing against a strategy at a prompt, from a script or at random, shown as a table of steps."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping
from typing import TYPE_CHECKING, TextIO

from games.problem import Problem
from games.strategy import Player, Strategy
from witness.playing.dialogue import Dialogue
from witness.playing.monitored import Monitored, cited
from witness.playing.opponent import RandomOpponent
from witness.playing.play import PlayError, Step, label
from witness.playing.script import Cell, Row, Script, parse_value
from witness.playing.table import table
from witness.playing.trace import Trace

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
    width: int | None = None,
    note: Callable[[str], object] = lambda _: None,
    keep: Callable[[Trace], object] | None = None,
) -> None:
    """Take the opponent's moves from `csv`, else from `prompt`, else at random, and write the play to `out`.

    `keep` is given the whole play at the end. A bad start or script raises `PlayError`, after the steps before it
    have been written.
    """
    state = {var.name: var for var in problem.state}
    given: dict[str, object] = dict(start or {})
    given |= {x: parse_value(var, start[x], problem.enums.get(var)) for x, var in state.items() if start and x in start}
    simulator = Monitored(problem, strategy, bridge, given)
    opponent = RandomOpponent(simulator, bridge, seed)
    if csv is not None:
        play = _scripted(simulator, Script(csv_name, csv.read(), note))
    elif prompt is not None:
        play = Dialogue(simulator, bridge, opponent, prompt, out).steps()
    else:
        play = (opponent.step() for _ in range(RANDOM_STEPS if steps is None else steps))
    play = itertools.islice(play, steps)
    if keep is None:
        _report(simulator, play, out, width)
        return
    shown, recorded = itertools.tee(play)
    _report(simulator, shown, out, width)
    keep(simulator.trace(list(recorded)))


def _report(simulator: Monitored, play: Iterator[Step], out: TextIO, width: int | None) -> None:
    winner = simulator.strategy.winner
    settled = simulator.strategy.automaton.settled(winner)
    page: list[Step] = []
    decided = None

    def flush() -> None:
        if page:
            marked = {numbers[0] for numbers in simulator.failures.values()}
            lines = table(simulator.problem, page, simulator.steps - len(page), marked=marked, width=width)
            print(*lines, sep="\n", file=out)
            page.clear()

    try:
        for number, step in enumerate(play):
            page.append(step)
            if decided is None and step.automaton_state in settled and not simulator.lapsed:
                decided = number
            if len(page) == _PAGE:
                flush()
    finally:
        flush()
    if not simulator.steps:
        print("No step was played.", file=out)
    for requirement, (first, *more) in simulator.failures.items():
        again = f" (and {len(more)} later step{'s' * (len(more) > 1)})" * bool(more)
        print(f"Step {first}{again} breaks {cited(requirement)}", file=out)
    if simulator.lapsed:
        print("The proof ends with a broken assumption. The controller keeps what safety guarantees it can.", file=out)
    if decided is not None:
        outcome = "holds" if winner is Player.CONTROLLER else "fails"
        print(f"After step {decided} the objective {outcome}, whatever happens next.", file=out)


def _scripted(simulator: Monitored, script: Script) -> Iterator[Step]:
    problem = simulator.problem
    controller = simulator.strategy.winner is Player.CONTROLLER
    required = {label(var): var for var in (problem.inputs if controller else problem.outputs)}
    chosen = required | ({} if controller else {label(var.next): var.next for var in problem.state})
    # Columns of the printed table are let through, so that a recorded play can be edited and replayed.
    ignored = ["step", "location", *map(label, (*problem.state, *problem.inputs, *problem.outputs))]
    for row in script.rows(required, dict.fromkeys([*chosen, *ignored, *[_TARGET] * (not controller)])):
        values = {}
        for name, cell in row.cells.items():
            if name in required and not cell.text:
                raise script.error(row.line, cell.column, f"no value for {name}")
            if name in chosen and cell.text:
                values[name] = script.value(chosen[name], row, cell, problem.enums.get(chosen[name].tagged("")))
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
