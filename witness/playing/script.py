"""Values as people type them, and scripts of moves as spreadsheets save them."""

from __future__ import annotations

import csv
import io
import re
from collections.abc import Callable, Collection, Iterator, Mapping
from fractions import Fraction
from typing import NamedTuple

from theories.syntax import Sort, Value, Var
from witness.playing.play import PlayError, checked_value

_TRUTHS = {"true": True, "t": True, "yes": True, "y": True, "1": True}
_TRUTHS |= {"false": False, "f": False, "no": False, "n": False, "0": False}
_NUMBER = re.compile(r"[+-]?(\d{1,1000}/0*[1-9]\d{0,999}|(\d{1,1000}\.?\d{0,1000}|\.\d{1,1000})([eE][+-]?\d{1,3})?)")
_GROUPED = re.compile(r"[-+\N{MINUS SIGN}]?[1-9]\d{0,2}[.,]\d{3}")
_DELIMITERS = ",;\t"


def parse_value(var: Var, text: str, names: Mapping[int, str] | None = None) -> Value:
    """A truth value, an integer, a decimal, a fraction such as `1/3`, or one of the names. Never rounds."""
    word = text.strip().replace("\N{MINUS SIGN}", "-")
    if var.sort is Sort.BOOL:
        return checked_value(var, _TRUTHS.get(word.lower(), word))
    if names and not _NUMBER.fullmatch(word):
        alike = [name for name in names.values() if name.casefold() == word.casefold()]
        return checked_value(var, alike[0] if len(alike) == 1 else word, names)
    try:
        return checked_value(var, Fraction(word) if _NUMBER.fullmatch(word) else word)
    except PlayError:
        return checked_value(var, word)  # Fails too, and quotes what was typed.


class Cell(NamedTuple):
    text: str
    column: int


class Row(NamedTuple):
    line: int
    cells: dict[str, Cell]
    """By the column's name. A row that is cut short has empty cells."""


class Script:
    """A table with a header row, separated by commas, semicolons or tabs. Columns are counted in cells, from 1."""

    def __init__(self, name: str, text: str, note: Callable[[str], object]) -> None:
        self._name = name
        self._note = note
        self._text = text.removeprefix("\ufeff")
        header = self._text.lstrip().partition("\n")[0].partition("\r")[0]
        declared = re.fullmatch(r'"?sep=([^"])"?', header)
        self._declared = declared is not None
        self._delimiter = declared[1] if declared else max(_DELIMITERS, key=re.sub(r'"[^"]*"', "", header).count)
        self._points = self._delimiter == "," and (self._declared or "," in header)
        """Whether the file shows that its decimal mark is the point."""

    def error(self, line: int, column: int, message: object) -> PlayError:
        return PlayError(f"{self._name}:{line}:{column}: error: {message}")

    def _ambiguous(self, var: Var, text: str) -> bool:
        """Whether a mark before the last three digits may just as well separate thousands."""
        doubtful = (var.sort is Sort.INT and not self._points) or (self._delimiter == ";" and "." in text)
        return doubtful and var.sort is not Sort.BOOL and bool(_GROUPED.fullmatch(text))

    def value(self, var: Var, row: Row, cell: Cell, names: Mapping[int, str] | None) -> Value:
        if self._ambiguous(var, cell.text):
            whole, decimal = re.sub("[.,]", "", cell.text), cell.text.replace(".", ",")
            decimal = decimal.rstrip("0").removesuffix(",")
            raise self.error(row.line, cell.column, f"{cell.text!r} is ambiguous: write {whole} or {decimal}")
        # Spreadsheets separate cells by semicolons where the comma is the decimal mark.
        text = cell.text.replace(",", ".") if self._delimiter == ";" else cell.text
        try:
            return parse_value(var, text, names)
        except PlayError as error:
            raise self.error(row.line, cell.column, error) from None

    def rows(self, required: Collection[str], allowed: Collection[str]) -> Iterator[Row]:
        records = self._records()
        if self._declared:
            next(records)
        line, header = next(records, (1, []))
        columns = self._columns(line, header, required, allowed)
        named = {column for column, name in enumerate(header, 1) if name}
        for line, texts in records:
            for column, text in enumerate(texts, 1):
                if text and column not in named:
                    raise self.error(line, column, f"{text!r} is in a column that has no name")
            texts += [""] * len(header)
            yield Row(line, {name: Cell(texts[column - 1], column) for name, column in columns.items()})

    def _records(self) -> Iterator[tuple[int, list[str]]]:
        """The rows that are not blank, each with the line on which it starts."""
        reader = csv.reader(io.StringIO(self._text, newline=""), delimiter=self._delimiter, skipinitialspace=True)
        line = 1
        try:
            for record in reader:
                if any(texts := [text.strip() for text in record]):
                    yield line, texts
                line = reader.line_num + 1
        except csv.Error as error:
            raise self.error(line, 1, error) from None

    def _columns(
        self, line: int, header: list[str], required: Collection[str], allowed: Collection[str]
    ) -> dict[str, int]:
        expected = f"the first row must name the columns: {', '.join(required) or 'step'}"
        columns: dict[str, int] = {}
        ignored = []
        for column, written in enumerate(header, 1):
            alike = [name for name in allowed if name.casefold() == written.casefold() and name not in header]
            name = alike[0] if len(alike) == 1 and written not in allowed else written
            if name in columns:
                raise self.error(line, column, f"there are two columns named {name!r}")
            if name in allowed:
                columns[name] = column
            elif name:
                ignored.append((column, name))
        if not header:
            raise self.error(line, 1, f"the file is empty; {expected}")
        if missing := [name for name in required if name not in columns]:
            raise self.error(line, len(header) + 1, f"no column for {', '.join(missing)}; {expected}")
        for column, name in ignored:
            self._note(f"{self._name}:{line}:{column}: note: the column {name!r} is ignored")
        return columns
