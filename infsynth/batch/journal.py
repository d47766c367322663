"""The results file: one JSON record a line, appended as runs end, so that a killed batch can go on."""

from __future__ import annotations

import json
import os
from dataclasses import asdict

from infsynth.batch.runs import OUTCOMES, Record, Run
from infsynth.errors import UsageError

VERSION = 1
_OPENING = b'{"version": %d, "file": ' % VERSION
_TYPES: dict[str, type | tuple[type, ...]] = {
    "seconds": (int, float),
    "memory_mb": (int, float),
    "checked": bool,
    "details": dict,
}
"""Of the fields that are not text."""


class Journal:
    """With no path it keeps nothing. A record is reused only for the same file, content, tool and settings."""

    def __init__(self, path: str | None) -> None:
        self._path = path
        self._records: dict[tuple[str, ...], Record] = {}
        if path:
            try:
                self._load(path)
            except OSError as error:
                raise UsageError(f"cannot use {path} for results: {error.strerror}") from None

    def _load(self, path: str) -> None:
        with open(path, "ab+") as stream:
            stream.seek(0)
            content = stream.read()
            # A crash of the machine can leave zeros where the last write should be.
            *lines, rest = content.rstrip(b"\0").split(b"\n")
            whole = _is_json(rest)
            for number, line in enumerate([*lines, rest] if whole else lines, 1):
                if line.strip():
                    record = _parse(line, f"{path}:{number}")
                    self._records[os.path.abspath(record.file), record.tool, record.settings, record.digest] = record
            foreign = content.startswith(b"\0") or not _OPENING.startswith(rest.strip()[: len(_OPENING)])
            if foreign and not whole:
                raise UsageError(f"{path} is not a results file of infsynth batch")
            # What follows the last newline is a record that a kill cut short, or one that only lacks its newline.
            stream.truncate(content.rfind(b"\n") + 1 + (len(rest) if whole else 0))
            if whole:
                stream.write(b"\n")

    def find(self, run: Run) -> Record | None:
        """An error is tried again: its cause may have been the machine's."""
        record = self._records.get((os.path.abspath(run.file), run.tool.name, run.tool.settings, run.digest))
        return record if record and record.outcome != "error" else None

    def append(self, record: Record) -> None:
        if self._path:
            try:
                with open(self._path, "a", encoding="utf-8") as stream:
                    stream.write(json.dumps({"version": VERSION, **asdict(record)}) + "\n")
            except OSError as error:
                raise UsageError(f"cannot write {self._path}: {error.strerror}") from None


def _is_json(line: bytes) -> bool:
    try:
        json.loads(line)
    except (ValueError, RecursionError):
        return False
    return True


def _parse(line: bytes, where: str) -> Record:
    try:
        fields = json.loads(line)
        version = fields.pop("version")
        if version != VERSION:
            raise UsageError(f"{where}: results of version {version}, but this infsynth reads version {VERSION}")
        record = Record(**fields)
        if record.outcome not in OUTCOMES or not all(isinstance(fields[key], _TYPES.get(key, str)) for key in fields):
            raise ValueError
        return record
    except (ValueError, KeyError, TypeError, AttributeError, RecursionError):
        raise UsageError(f"{where}: not a record of infsynth batch") from None
