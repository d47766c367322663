"""The steps of a play as a table."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from games.problem import Problem
from theories.printing import show_value
from theories.syntax import Value
from witness.playing.play import Step, label


def table(problem: Problem, steps: Sequence[Step], first: int = 0) -> list[str]:
    """A header, a line for each step (its number and location, state, inputs, outputs), and the state reached."""
    groups = (problem.state, problem.inputs, problem.outputs)

    def cells(number: int, location: str, *values: Mapping[str, Value]) -> list[str]:
        row = [str(number), location]
        for group, named in zip(groups, values, strict=True):
            if group:
                row += ["|", *(show_value(named[var.name]) if named else "" for var in group)]
        return row

    rows = [["step", "location", *(text for group in groups if group for text in ("|", *map(label, group)))]]
    rows += [cells(i, step.location, step.state, step.inputs, step.outputs) for i, step in enumerate(steps, first)]
    if steps:
        rows.append(cells(first + len(steps), steps[-1].target, steps[-1].next_state, {}, {}))
    widths = [max(map(len, column)) for column in zip(*rows, strict=True)]
    return ["  ".join(map(str.rjust, row, widths)).rstrip(" |") for row in rows]
