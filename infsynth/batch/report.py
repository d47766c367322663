"""The results of a batch as a summary table, as CSV and as JSON."""

from __future__ import annotations

import csv
import io
import json
from collections.abc import Sequence
from dataclasses import asdict
from statistics import median
from typing import Any, NamedTuple

from infsynth.batch.journal import VERSION
from infsynth.batch.runs import Record

_JUDGEMENTS = ("solved", "wrong", "unsolved", "failed", "refused")
_COLUMNS = ("file", "tool", "expected", "outcome", "judgement", "checked", "seconds", "memory_mb", "reason")
_PHASES = ("read", "solve", "check")


class Entry(NamedTuple):
    record: Record
    folder: str
    expected: str
    judgement: str

    def fields(self) -> dict[str, Any]:
        return asdict(self.record) | {"folder": self.folder, "expected": self.expected, "judgement": self.judgement}

    def line(self) -> str:
        record = self.record
        remark = f"WRONG: expected {self.expected}" if self.judgement == "wrong" else record.reason
        measures = f"{record.outcome:<12} {record.seconds:7.2f} s {record.memory_mb:5.0f} MB"
        return printable(f"{measures}  {record.tool}  {record.file}" + (f"  ({remark})" if remark else ""))


def printable(text: str) -> str:
    """With escapes for the characters that a terminal would obey or XML would refuse."""
    return "".join(char if char.isprintable() else ascii(char)[1:-1] for char in text)


def totals(entries: Sequence[Entry]) -> list[dict[str, Any]]:
    """For each tool, a row for each folder, and one for all if there are several."""
    rows = []
    for tool in dict.fromkeys(entry.record.tool for entry in entries):
        own = [entry for entry in entries if entry.record.tool == tool]
        folders: dict[str, list[Entry]] = {}
        for entry in own:
            folders.setdefault(entry.folder, []).append(entry)
        groups = [*folders.items(), *([("all", own)] if len(folders) > 1 else [])]
        rows += [{"tool": tool, "folder": folder, **_total(group)} for folder, group in groups]
    return rows


def _total(entries: Sequence[Entry]) -> dict[str, Any]:
    judgements = [entry.judgement for entry in entries]
    return {
        "files": len(entries),
        **{judgement: judgements.count(judgement) for judgement in _JUDGEMENTS},
        "median_s": round(median(entry.record.seconds for entry in entries), 3),
        "total_s": round(sum(entry.record.seconds for entry in entries), 3),
        "solved_s": round(sum(entry.record.seconds for entry in entries if entry.judgement == "solved"), 3),
        "peak_mb": round(max(entry.record.memory_mb for entry in entries)),
    }


def as_table(entries: Sequence[Entry]) -> str:
    rows = totals(entries)
    lines = [[name.replace("_mb", " MB").replace("_", " ") for name in rows[0]]]
    lines += [[f"{x:.2f}" if isinstance(x, float) else printable(str(x)) for x in row.values()] for row in rows]
    widths = [max(map(len, column)) for column in zip(*lines, strict=True)]
    return "\n".join(
        "  ".join(cell.ljust(widths[i]) if i < 2 else cell.rjust(widths[i]) for i, cell in enumerate(line))
        for line in lines
    )


def as_json(entries: Sequence[Entry]) -> str:
    report = {"version": VERSION, "totals": totals(entries), "results": [entry.fields() for entry in entries]}
    return json.dumps(report, indent=1) + "\n"


def as_csv(entries: Sequence[Entry]) -> str:
    text = io.StringIO()
    writer = csv.writer(text)
    writer.writerow([*_COLUMNS, "rounds", "predicates", *(f"{phase}_s" for phase in _PHASES)])
    for entry in entries:
        fields, details = entry.fields(), entry.record.details
        cells = [*(fields[column] for column in _COLUMNS), details.get("rounds"), details.get("predicates")]
        writer.writerow([*map(_inert, cells), *(details.get("phases", {}).get(phase) for phase in _PHASES)])
    return text.getvalue()


def _inert(cell: object) -> object:
    """A spreadsheet takes a cell that starts with one of these signs for a formula, unless an apostrophe leads."""
    return f"'{cell}" if isinstance(cell, str) and cell.startswith(("=", "+", "-", "@", "\t", "\r")) else cell
