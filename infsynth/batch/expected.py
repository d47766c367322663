"""Tables of expected verdicts: tab-separated, with a header, and with paths relative to the table."""

from __future__ import annotations

import csv
import io
import os
from pathlib import Path
from typing import TypeAlias

from frontends.source import MAX_BYTES, decode
from infsynth.batch.runs import VERDICTS, Record
from infsynth.errors import UsageError
from infsynth.files import read_bytes

Row: TypeAlias = dict[str, str]

TABLE_NAME = "expected.tsv"
_LABELS = (*VERDICTS, "invalid", "unknown", "disputed")


class Expectations:
    """Looks files up in the given table, or with none in each `expected.tsv` beside or above them, nearest first."""

    def __init__(self, table: str | None) -> None:
        self._given = _read(table) if table else None
        self._found: dict[Path, dict[str, Row]] = {}

    def row(self, file: str) -> Row:
        key = os.path.realpath(file)
        if self._given is not None:
            return self._given.get(key, {})
        for folder in Path(os.path.abspath(file)).parents:
            if folder not in self._found:
                table = folder / TABLE_NAME
                self._found[folder] = _read(str(table)) if os.path.isfile(table) else {}
            if key in self._found[folder]:
                return self._found[folder][key]
        return {}

    def label(self, file: str) -> str:
        return self.row(file).get("expected", "")


def _read(table: str) -> dict[str, Row]:
    text = decode(table, read_bytes(table, MAX_BYTES + 1))
    reader = csv.reader(io.StringIO(text, newline=None), delimiter="\t")
    header = [name.strip() for name in next(reader, [])]
    if not {"file", "expected"} <= set(header):
        raise UsageError(f"{table}:1: the header must name the tab-separated columns 'file' and 'expected'")
    rows = {}
    for cells in reader:
        row = dict.fromkeys(header, "") | dict(zip(header, map(str.strip, cells), strict=False))
        if not any(row.values()):
            continue
        row["expected"] = row["expected"].lower().replace("lisable", "lizable")
        if row["expected"] not in _LABELS:
            raise UsageError(f"{table}:{reader.line_num}: '{row['expected']}' is not one of {', '.join(_LABELS)}")
        rows[os.path.realpath(os.path.join(os.path.dirname(table), row["file"]))] = row
    return rows


def judge(record: Record, expected: str) -> str:
    """`solved`, `wrong`, `refused` (rightly), `failed` (a fault, or a valid file refused) or `unsolved`."""
    if record.outcome in VERDICTS:
        return "wrong" if expected in (*VERDICTS, "invalid") and expected != record.outcome else "solved"
    if record.outcome in ("invalid", "error"):
        return "refused" if record.outcome == expected else "failed"
    return "unsolved"
