"""The steps of a play as a table."""

from __future__ import annotations

import itertools
from collections.abc import Callable, Collection, Sequence

from games.problem import Problem
from theories.syntax import Sort, Value, Var
from witness.playing.play import Step
from witness.playing.signals import Signal, brief, condensed, signals, spelt

_MARK = "  <--"


def table(
    problem: Problem,
    steps: Sequence[Step],
    first: int = 0,
    *,
    only: Collection[Var] | None = None,
    marked: Collection[int] = (),
    width: int | None = None,
) -> list[str]:
    """A header, a line for each step (its number and location, state, inputs, outputs), and the state reached.

    With `only`, it is for reading rather than replaying: numbers are decimals, and a sole location is left out.
    If that is wider than `width`, the table is turned: a line for each variable, and the steps in blocks of columns.
    """
    rows = signals(problem, steps, only)
    if only is None:
        lines = _by_step(rows, first, marked, spelt)
    else:
        lines = _by_step(
            [x for x in rows if x.role != "location" or problem.locations[1:]] or rows, first, marked, _exact
        )
    if width is None or max(map(len, lines)) <= width or not (turned := condensed(problem, rows)):
        return lines
    return _by_variable(turned, first, marked, width)


def _exact(value: Value | str) -> str:
    return spelt(value) if (text := brief(value)).startswith("~") else text


def _by_step(
    rows: Sequence[Signal], first: int, marked: Collection[int], spell: Callable[[Value | str], str]
) -> list[str]:
    numbers = range(first, first + max(len(row.values) for row in rows))
    columns = [["step", *map(str, numbers)]]
    for role, group in itertools.groupby(rows, key=lambda row: row.role):
        columns += [["|"] * len(columns[0])] * (role != "location")
        columns += [[row.name, *map(spell, row.values)] for row in group]
    widths = [max(map(len, column)) for column in columns]
    head, *body = (
        "  ".join(map(str.rjust, cells, widths)).rstrip(" |") for cells in itertools.zip_longest(*columns, fillvalue="")
    )
    return [head, *(line + _MARK * (number in marked) for number, line in zip(numbers, body, strict=True))]


def _by_variable(rows: Sequence[Signal], first: int, marked: Collection[int], width: int) -> list[str]:
    """Booleans are `#` and `.`, so that a line reads like a lane of a timing diagram."""
    count = max(len(row.values) for row in rows)
    lines = [["step", *(f"{'*' * (number in marked)}{number}" for number in range(first, first + count))]]
    for row in rows:
        cells = [("#" if value else ".") if row.sort is Sort.BOOL else brief(value) for value in row.values]
        if row.sort is None:  # Names are long, and mostly stay.
            cells = ['"' if i and cell == cells[i - 1] else cell for i, cell in enumerate(cells)]
        lines.append([row.name, *cells, *[""] * (count - len(cells))])
    names, *columns = ([*column] for column in zip(*lines, strict=True))
    margin = max(map(len, names))
    blocks: list[list[str]] = []
    for column in columns:
        size = max(map(len, column)) + 2
        if not blocks or len(blocks[-1][0]) + size > width:
            blocks.append([name.ljust(margin) for name in names])
        blocks[-1] = [line + cell.rjust(size) for line, cell in zip(blocks[-1], column, strict=True)]
    return [line.rstrip() for block in blocks for line in ("", *block)][1:]
