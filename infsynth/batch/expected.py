"""What is expected of each file, and how a result compares with that."""

from __future__ import annotations

import math
import os
import re
from collections.abc import Iterator, Sequence
from contextlib import suppress
from pathlib import Path

from frontends.source import quoted
from infsynth.batch.runs import VERDICTS, Record
from infsynth.batch.table import Row, read_table
from infsynth.errors import UsageError

TABLE_NAME = "expected.tsv"


class Expectations:
    """Looks files up in the given table, or with none in each `expected.tsv` beside or above them, nearest first."""

    def __init__(self, table: str | None, files: Sequence[str]) -> None:
        self._given = table
        self._tables: dict[str, dict[str, Row]] = {}
        self._rows = {file: self._find(file) for file in files}

    def _find(self, file: str) -> Row | None:
        above = (str(folder / TABLE_NAME) for folder in Path(os.path.abspath(file)).parents)
        for table in [self._given] if self._given else filter(os.path.isfile, above):
            if table not in self._tables:
                self._tables[table] = read_table(table)
            if row := self._tables[table].get(os.path.realpath(file)):
                return row
        return None

    @property
    def tables(self) -> list[str]:
        return list(self._tables)

    def label(self, file: str) -> str:
        row = self._rows[file]
        return row.cells["expected"] if row else ""

    def warnings(self) -> Iterator[str]:
        """Where the tables and the files miss each other, so that a wrong verdict could go unnoticed."""
        for table, rows in self._tables.items():
            if stray := [row for path, row in rows.items() if not os.path.isfile(path)]:
                more = f" (nor those of {len(stray) - 1} more rows)" if len(stray) > 1 else ""
                missing = f"there is no file {quoted(stray[0].cells['file'])}{more}"
                yield f"{table}:{stray[0].line}:1: warning: {missing}; paths are relative to the table's folder"
        if self._tables and (unlisted := [file for file, row in self._rows.items() if row is None]):
            which = unlisted[0] + (f" and {len(unlisted) - 1} more" if len(unlisted) > 1 else "")
            yield f"warning: no verdict is expected of {which}, so either counts as solved"

    def times(self, column: str) -> list[float]:
        """The seconds in a column. Cells such as `timeout` hold none."""
        rows = [row for row in self._rows.values() if row and column in row.cells]
        if not rows:
            raise UsageError(f"--plot {column}: no table of expected verdicts has that column for these files")
        return [seconds for row in rows if 0 <= (seconds := _seconds(row, column)) < math.inf]


def _seconds(row: Row, column: str) -> float:
    """Infinite if the cell is no time. A comma is a decimal one, unless it could be for thousands."""
    cell = row.cells[column].removesuffix("s").rstrip()
    if re.fullmatch(r"[\d.,]*\d", cell) and not re.fullmatch(r"\d*\.?\d+|0,\d+|\d+,(?!\d{3}$)\d+", cell):
        raise row.error(f"the time {quoted(cell)} is ambiguous: write a decimal point, and nothing between thousands")
    with suppress(ValueError):
        return float(cell.replace(",", "."))
    return math.inf


def judge(record: Record, expected: str) -> str:
    """`solved`, `wrong`, `refused` (rightly), `failed` (a fault, or a valid file refused) or `unsolved`."""
    if record.outcome in VERDICTS:
        return "wrong" if expected in (*VERDICTS, "invalid") and expected != record.outcome else "solved"
    if record.outcome in ("invalid", "error"):
        return "refused" if record.outcome == expected else "failed"
    return "unsolved"
