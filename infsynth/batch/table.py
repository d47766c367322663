"""Reading a table of expected verdicts: tab-separated, with a header, and with paths relative to the table."""

from __future__ import annotations

import csv
import os
import re
from collections.abc import Callable, Iterator, Sequence
from typing import NamedTuple

from frontends.source import MAX_BYTES, decode, quoted
from infsynth.batch.runs import VERDICTS
from infsynth.errors import SpecificationError
from infsynth.files import read_bytes

_LABELS = (*VERDICTS, "invalid", "unknown", "disputed")
_KEYS = ("file", "expected")


class Row(NamedTuple):
    table: str
    line: int
    cells: dict[str, str]

    def error(self, message: str) -> SpecificationError:
        return _error(self.table, self.line, message)


def _error(table: str, line: int, message: str) -> SpecificationError:
    return SpecificationError(f"{table}:{line}:1: error: {message}", table, line, 1)


def read_table(table: str) -> dict[str, Row]:
    """The rows by the real path of their file. No line is passed over in silence unless it is blank."""
    lines = re.split(r"\r\n?|\n", decode(table, read_bytes(table, MAX_BYTES + 1)))
    start = next((index for index, line in enumerate(lines) if line.strip()), 0)
    header = _header(table, start + 1, lines[start])

    def named(cells: Sequence[str]) -> dict[str, str]:
        row = dict.fromkeys(header, "") | dict(zip(header, map(str.strip, cells), strict=False))
        return row | {"expected": row["expected"].lower().replace("lisable", "lizable")}

    def is_row(line: str) -> bool:
        cells = named(_cells(line))
        return cells["expected"] in _LABELS or os.path.isfile(_path(table, cells["file"]))

    rows: dict[str, Row] = {}
    for number, cells in _records(lines, start + 1, is_row):
        if not "".join(cells).strip():
            continue
        row = Row(table, number, named(cells))
        file, expected = (row.cells[key] for key in _KEYS)
        if not file:
            raise row.error("this row names no file")
        if expected not in _LABELS:
            raise row.error(f"the expected verdict {quoted(expected)} is not one of {', '.join(_LABELS)}")
        first = rows.setdefault(os.path.realpath(_path(table, file)), row)
        if first.cells["expected"] != expected:
            raise row.error(f"{quoted(file)} is {expected} here, but {first.cells['expected']} in line {first.line}")
    return rows


def _header(table: str, number: int, line: str) -> list[str]:
    header = [name.lower() if name.lower() in _KEYS else name for name in map(str.strip, _cells(line))]
    if not set(_KEYS) <= set(header):
        raise _error(table, number, "the header must name the tab-separated columns 'file' and 'expected'")
    if twice := [name for index, name in enumerate(header) if name and name in header[:index]]:
        raise _error(table, number, f"the header names the column {quoted(twice[0])} twice")
    return header


def _path(table: str, file: str) -> str:
    """A backslash separates folders, unless there is a file that has it in its name."""
    literal, portable = (os.path.join(os.path.dirname(table), name) for name in (file, file.replace("\\", "/")))
    return literal if os.path.exists(literal) else portable


def _cells(line: str) -> list[str]:
    """Quotes around a whole cell are a spreadsheet's. Any other quote is text."""
    return [
        cell[1:-1].replace('""', '"') if re.fullmatch(r'"(?:[^"]|"")*+"', cell) else cell for cell in line.split("\t")
    ]


def _records(lines: Sequence[str], start: int, is_row: Callable[[str], bool]) -> Iterator[tuple[int, list[str]]]:
    """Each with its line's number. A quoted cell may go on over further lines, but never over one that is a row."""

    def continued(first: int) -> Iterator[str]:
        for index in range(first, len(lines)):
            if index > first and is_row(lines[index]):
                return
            yield lines[index] + "\n"

    while start < len(lines):
        reader = csv.reader(continued(start), delimiter="\t", strict=True)
        try:
            cells, length = next(reader), reader.line_num
        except csv.Error:
            cells, length = _cells(lines[start]), 1
        yield start + 1, cells
        start += length
