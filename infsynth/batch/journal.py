"""The results file: one JSON record a line, appended as runs end, so that a killed batch can go on."""

from __future__ import annotations

import json
import os
from dataclasses import asdict

from infsynth.batch.runs import Record, Run
from infsynth.errors import UsageError

VERSION = 1
_OPENING = b'{"version": '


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
            *lines, rest = stream.read().split(b"\n")
            for number, line in enumerate(lines, 1):
                if line.strip():
                    record = _parse(line, f"{path}:{number}")
                    self._records[os.path.abspath(record.file), record.tool, record.settings, record.digest] = record
            if not _OPENING.startswith(rest[: len(_OPENING)]) or (rest and not lines and b'"file": ' not in rest):
                raise UsageError(f"{path} is not a results file of infsynth batch")
            # What follows the last newline is a record that a kill cut short.
            stream.truncate(stream.tell() - len(rest))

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


def _parse(line: bytes, where: str) -> Record:
    try:
        fields = json.loads(line)
        version = fields.pop("version")
        if version != VERSION:
            raise UsageError(f"{where}: results of version {version}, but this infsynth reads version {VERSION}")
        return Record(**fields)
    except (ValueError, KeyError, TypeError, AttributeError):
        raise UsageError(f"{where}: not a record of infsynth batch") from None
