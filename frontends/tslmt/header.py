"""What comes before the TSL proper: Issy's declarations, or the lists in the comments of Raboniel and TeMoS files."""

from __future__ import annotations

import re
from dataclasses import dataclass, field

from frontends import sexpr
from frontends.sexpr import Symbol
from frontends.source import Source, quoted
from theories.syntax import Sort

NAME = r"[A-Za-z_@][A-Za-z0-9_@'.]*"
RESERVED = frozenset(
    {"initially", "always", "assume", "guarantee", "true", "false", "NOT", "AND", "OR", "IMPLIES", "EQUIV"}
    | set("AFGRUWX")
)
_SORTS = {"Int": Sort.INT, "Real": Sort.REAL, "Bool": Sort.BOOL}
_THEORIES = {"#LIA": Sort.INT, "#LRA": Sort.REAL, "#RA": Sort.REAL}


@dataclass
class Header:
    body: str
    """The text with the header and all comments blanked."""
    typed: bool = False
    """Whether it is Issy's dialect, in which names are declared with their sorts."""
    inputs: dict[str, Sort | None] = field(default_factory=dict)
    cells: dict[str, Sort | None] = field(default_factory=dict)
    numbers: Sort | None = None
    """The sort of the numeric variables that are given none, if the file names a theory."""


def read_header(source: Source) -> Header:
    text = _without_comments(source)
    if found := re.search(r"^[ \t]*import\s+\"", text, re.MULTILINE):
        raise source.error(found.start(), "'import' is not supported; put the definitions in this file")
    if end := re.search(r"^[ \t]*SPECIFICATION[ \t]*$", text, re.MULTILINE):
        header = Header(" " * end.end() + text[end.end() :], typed=True)
        for line in re.finditer(r"\S.*", text[: end.start()]):
            _declare(source, header, line)
        return header
    if found := re.match(r"\s*((?:inp|var)[ \t]+(?:Int|Real|Bool)\b)", text):
        raise source.error(found.start(1), "these declarations must end with a line 'SPECIFICATION'")
    header = Header(text)
    if found := re.match(r"\s*(#\w+)#?", text):
        header.numbers = sexpr.keyword(source, Symbol(found[1], found.start(1)), "a theory", _THEORIES)
        header.body = " " * found.end() + text[found.end() :]
    for found in re.finditer(r"//--[ \t]*(State|Inputs):(.*)", source.text):
        # Some published lists have the start of a declaration in Issy's dialect run into a name.
        names = re.findall(NAME, re.sub(r"(?:var|inp) (?:Int|Real|Bool) ", " ", found[2]))
        (header.cells if found[1] == "State" else header.inputs).update(dict.fromkeys(names))
        if both := [name for name in names if name in header.cells and name in header.inputs]:
            raise source.error(found.start(), f"{quoted(both[0])} is listed both as state and as input")
    return header


def check_unreserved(source: Source, offset: int, name: str) -> None:
    if name in RESERVED:
        raise source.error(offset, f"{quoted(name)} is a reserved word")


def _declare(source: Source, header: Header, line: re.Match[str]) -> None:
    words = [Symbol(word[0], line.start() + word.start()) for word in re.finditer(r"\S+", line[0])]
    if len(words) < 3:
        raise source.error(line.start(), "expected 'inp SORT NAME', 'var SORT NAME' or 'SPECIFICATION'")
    role, sort, name = words[:3]
    names = sexpr.keyword(source, role, "a declaration", {"inp": header.inputs, "var": header.cells})
    if not re.fullmatch(NAME, name.text):
        raise source.error(name.offset, f"{quoted(name.text)} is not a name")
    check_unreserved(source, name.offset, name.text)
    if name.text in header.inputs or name.text in header.cells:
        raise source.error(name.offset, f"the variable {quoted(name.text)} is declared twice")
    names[name.text] = sexpr.keyword(source, sort, "a sort", _SORTS)
    if words[3:]:
        source.warn(words[3].offset, "the rest of this line is ignored; declare one variable per line")


def _without_comments(source: Source) -> str:
    """The text with blanks for its comments. Block comments nest."""
    text = source.text
    outside, inside = re.compile(r"//.*|/\*"), re.compile(r"/\*|\*/")
    pieces: list[str] = []
    position = 0
    while opening := outside.search(text, position):
        end, depth = opening.end(), int(opening[0] == "/*")
        while depth:
            if not (mark := inside.search(text, end)):
                raise source.error(opening.start(), "this comment is never closed")
            end, depth = mark.end(), depth + (1 if mark[0] == "/*" else -1)
        pieces += text[position : opening.start()], re.sub(".", " ", text[opening.start() : end])
        position = end
    return "".join(pieces) + text[position:]
