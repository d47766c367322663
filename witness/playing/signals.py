"""A recorded play as one row of values for each variable, which is how tables and diagrams read it."""

from __future__ import annotations

from collections.abc import Collection, Iterator, Mapping, Sequence
from decimal import Context, Decimal
from typing import Literal, NamedTuple

from games.problem import Problem
from games.text.names import updated_cell
from theories.printing import show_value
from theories.syntax import Sort, Value, Var
from witness.playing.play import Step

Role = Literal["location", "state", "input", "output"]
_LONGEST_NUMBER = 12


class Signal(NamedTuple):
    name: str
    role: Role
    sort: Sort | None
    """None if the values are names."""
    values: Sequence[Value | str]
    """For each step. The location and the state have one more, which the last step reaches."""


def spelt(value: Value | str) -> str:
    return value if isinstance(value, str) else show_value(value)


def brief(value: Value | str) -> str:
    """A fraction is a decimal if that is exact. A long number is rounded, and then marked with `~`."""
    if isinstance(value, str | bool):
        return spelt(value)
    rounded = Context(prec=6).divide(Decimal(value.numerator), Decimal(value.denominator))
    texts = [f"{rounded:f}"] * (rounded == value) + [spelt(value)]
    return next((text for text in texts if len(text) <= _LONGEST_NUMBER), f"~{rounded:g}")


def named(problem: Problem, var: Var, value: Value) -> Value | str:
    """The value, or its name if the variable is an enumeration."""
    names = problem.enums.get(var.tagged(""), {})
    return names.get(value, value) if isinstance(value, int) else value


def signals(problem: Problem, steps: Sequence[Step], only: Collection[Var] | None = None) -> list[Signal]:
    """The location, the state, the inputs and the outputs."""

    def rows(role: Role, variables: Sequence[Var], records: Sequence[Mapping[str, Value]]) -> Iterator[Signal]:
        for var in variables:
            if only is None or var in only or var.next in only:
                values = [named(problem, var, record[var.name]) for record in records]
                yield Signal(var.name, role, None if var in problem.enums else var.sort, values)

    return [
        Signal("location", "location", None, [*(x.location for x in steps), *(x.target for x in steps[-1:])]),
        *rows("state", problem.state, [*(x.state for x in steps), *(x.next_state for x in steps[-1:])]),
        *rows("input", problem.inputs, [x.inputs for x in steps]),
        *rows("output", problem.outputs, [x.outputs for x in steps]),
    ]


def condensed(problem: Problem, rows: Sequence[Signal]) -> list[Signal]:
    """Inputs first. Left out: the location if there is only one, and a TSL update if its cell shows the effect."""
    cells = {row.name for row in rows if row.role == "state"}
    kept = [row for row in rows if row.role != "output" or updated_cell(row.name) not in cells]
    kept = [row for row in kept if row.role != "location" or len(problem.locations) > 1]
    return sorted(kept, key=lambda row: ("input", "location", "output", "state").index(row.role))
