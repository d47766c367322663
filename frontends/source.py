"""The text of a specification, and messages that point into it."""

from __future__ import annotations

import codecs
import gc
import re
from bisect import bisect_right
from collections.abc import Iterable, Iterator
from contextlib import contextmanager
from dataclasses import dataclass, field
from functools import cached_property
from itertools import accumulate

MAX_BYTES = 32 * 2**20
MAX_NESTING = 10_000
MAX_DIGITS = 1_000
_EXCERPT = 100

# UTF-32 comes first, since its little-endian mark begins with that of UTF-16.
_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"),
    (codecs.BOM_UTF32_BE, "utf-32"),
    (codecs.BOM_UTF16_LE, "utf-16"),
    (codecs.BOM_UTF16_BE, "utf-16"),
)
_BLANKS = re.compile("[\f\v\x1a\x85\xa0\u1680\u2000-\u200a\u2028\u2029\u202f\u205f\u3000]")
_INVISIBLE = re.compile("[\u200b-\u200f\u2060\ufeff]")


@dataclass(frozen=True)
class Diagnostic:
    """An error or a warning. Lines and columns count from 1; line 0 means the file as a whole."""

    file: str
    message: str
    line: int = 0
    column: int = 0
    line_text: str = ""
    severity: str = "error"

    def __str__(self) -> str:
        if not self.line:
            return f"{self.file}: {self.severity}: {self.message}"
        start = max(0, self.column - 1 - _EXCERPT // 2) if len(self.line_text) > _EXCERPT else 0
        before = "..." if start else ""
        after = "..." if start + _EXCERPT < len(self.line_text) else ""
        excerpt = "".join(c if c.isprintable() else " " for c in self.line_text[start : start + _EXCERPT])
        caret = " " * (len(before) + self.column - 1 - start) + "^"
        head = f"{self.file}:{self.line}:{self.column}: {self.severity}: {self.message}"
        return f"{head}\n  {before}{excerpt}{after}\n  {caret}"


class InputError(Exception):
    """The specification cannot be read, or has no meaning."""

    def __init__(self, diagnostic: Diagnostic) -> None:
        super().__init__(diagnostic)
        self.diagnostic = diagnostic
        self.file = diagnostic.file
        self.message = diagnostic.message
        self.line = diagnostic.line
        self.column = diagnostic.column
        self.line_text = diagnostic.line_text


@dataclass
class Source:
    """A text being read, with the warnings so far. Offsets count characters; `None` means the file as a whole."""

    name: str
    text: str
    strict: bool = False
    need_objective: bool = True
    warnings: list[Diagnostic] = field(default_factory=list)
    _warned: set[tuple[int | None, str]] = field(default_factory=set)

    def __post_init__(self) -> None:
        self.text = self.text.replace("\r\n", "\n").replace("\r", "\n").replace("\x1a", " ").replace("\v", " ")
        if not self.text.isascii():
            self.text = _INVISIBLE.sub("", _BLANKS.sub(" ", self.text))

    @property
    def stem(self) -> str:
        """The file's name without folder and extension, to name a problem by."""
        return re.split(r"[/\\]", self.name)[-1].rsplit(".", 1)[0].strip("<>") or "problem"

    @cached_property
    def _lines(self) -> list[str]:
        return self.text.split("\n")

    @cached_property
    def _line_starts(self) -> list[int]:
        return list(accumulate((len(line) + 1 for line in self._lines[:-1]), initial=0))

    def line(self, offset: int) -> int:
        return bisect_right(self._line_starts, offset)

    def column(self, offset: int) -> int:
        return offset - self._line_starts[self.line(offset) - 1] + 1

    def _diagnostic(self, offset: int | None, message: str, severity: str) -> Diagnostic:
        if offset is None:
            return Diagnostic(self.name, message, severity=severity)
        if offset >= len(self.text):
            offset = len(self.text.rstrip())
        line = self.line(offset)
        return Diagnostic(self.name, message, line, self.column(offset), self._lines[line - 1], severity)

    def error(self, offset: int | None, message: str) -> InputError:
        return InputError(self._diagnostic(offset, message, "error"))

    def warn(self, offset: int | None, message: str) -> None:
        """Record a warning, or raise it as an error if reading is strict."""
        if self.strict:
            raise self.error(offset, message)
        if (offset, message) not in self._warned:
            self._warned.add((offset, message))
            self.warnings.append(self._diagnostic(offset, message, "warning"))

    def undeclared(self, offset: int, name: str, known: Iterable[str], kind: str = "name") -> InputError:
        return self.error(offset, f"undeclared {kind} {quoted(name)}{did_you_mean(name, known)}")

    def check_nesting(self, offset: int, depth: int) -> None:
        if depth > MAX_NESTING:
            raise self.error(offset, f"nested more than {MAX_NESTING} levels deep, which is the limit")


@contextmanager
def collector_paused() -> Iterator[None]:
    """Reading makes many objects and frees few, so looking for cycles among them would double its time."""
    enabled = gc.isenabled()
    gc.disable()
    try:
        yield
    finally:
        if enabled:
            gc.enable()


def quoted(text: str) -> str:
    """A piece of input, fit for a one-line message."""
    shown = "".join(c if c.isprintable() else ascii(c)[1:-1] for c in text[:60])
    return f"'{shown}{'...' if len(text) > 60 else ''}'"


def did_you_mean(name: str, known: Iterable[str]) -> str:
    """The end of a message that suggests the nearest known name, or nothing."""
    from difflib import get_close_matches

    by_folded = {str(other).lower(): other for other in known}
    close = get_close_matches(name.lower()[:100], by_folded, n=1, cutoff=0.5 if len(name) <= 2 else 0.6)
    return f"; did you mean {quoted(by_folded[close[0]])}?" if close else ""


def check_size(name: str, size: int) -> None:
    if size > MAX_BYTES:
        raise InputError(Diagnostic(name, f"larger than {MAX_BYTES // 2**20} MiB, which is the limit"))


def decode(name: str, data: bytes) -> str:
    """The text of a file in UTF-8, UTF-16 or UTF-32, with or without a byte-order mark, else in Latin-1."""
    check_size(name, len(data))
    wide = next((encoding for mark, encoding in _MARKS if data.startswith(mark)), None) or _unmarked_utf16(data)
    try:
        text = data.decode(wide or "utf-8-sig")
    except UnicodeDecodeError:
        if wide:
            raise InputError(Diagnostic(name, f"not valid {wide.upper()} text; it may be cut short")) from None
        # Only the stray bytes are taken as Latin-1, so that a file which mixes the two is read too.
        escaped = data.decode("utf-8-sig", "surrogateescape")
        text = escaped.translate({0xDC00 + byte: byte for byte in range(0x80, 0x100)})
    if "\0" in text:
        raise InputError(Diagnostic(name, "not a text file: it holds a NUL character"))
    return text


def _unmarked_utf16(data: bytes) -> str | None:
    head = data[:4096]
    for half, encoding in ((head[1::2], "utf-16-le"), (head[0::2], "utf-16-be")):
        if half.count(0) * 2 > len(half):
            return encoding
    return None
