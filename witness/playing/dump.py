"""A play as a value change dump (IEEE 1364), for waveform viewers. A step takes one second."""

from __future__ import annotations

import io
import math
import re
from collections.abc import Mapping, Sequence

from vcd import VCDWriter

from games.text.names import Scope, identifier
from theories.syntax import Sort, Value
from witness.playing.signals import Signal, spelt

_SCOPES = {"location": "", "state": ".state", "input": ".inputs", "output": ".outputs"}


def _declaration(row: Signal) -> tuple[str, int | None]:
    if row.sort is Sort.INT:
        return "integer", max([64, *(int(value).bit_length() + 1 for value in row.values)])
    return {None: ("string", None), Sort.BOOL: ("wire", 1), Sort.REAL: ("real", None)}[row.sort]


def _sample(sort: Sort | None, value: Value | str) -> int | float | str:
    if sort is None or isinstance(value, str):
        return re.sub(r"[^!-~]", "_", spelt(value))
    try:
        return float(value) if sort is Sort.REAL else int(value)
    except OverflowError:
        return math.inf if value > 0 else -math.inf


def dump(name: str, rows: Sequence[Signal], first: int, marks: Mapping[int, str], loop: int | None) -> str:
    """Reals are rounded to doubles. The wire `broken` is high in the marked steps, and `repeats` in the loop."""
    numbers = range(first, first + len(rows[0].values))
    if marks:
        rows = [*rows, Signal("broken", "location", Sort.BOOL, [number in marks for number in numbers])]
    if loop is not None:
        rows = [*rows, Signal("repeats", "location", Sort.BOOL, [number >= loop for number in numbers])]
    comment = re.sub(r"[^ -~]|\$", "_", "; ".join(f"step {number}: {text}" for number, text in marks.items()))
    out = io.StringIO()
    writer = VCDWriter(out, timescale="1 s", date="", comment=comment, version="infsynth", init_timestamp=first)
    scopes = {role: Scope(lambda _: False) for role in _SCOPES}
    wires = [
        writer.register_var(identifier(name) + _SCOPES[row.role], scopes[row.role].fresh(row.name), *_declaration(row))
        for row in rows
    ]
    for index, number in enumerate(numbers):
        for wire, row in zip(wires, rows, strict=True):
            if index < len(row.values):
                writer.change(wire, number, _sample(row.sort, row.values[index]))
    writer.close(numbers.stop)
    return out.getvalue()
