"""S-expressions with their places in the text, from a whole script or from a solver's output as it comes."""

from __future__ import annotations

import re
from collections.abc import Iterator
from typing import NamedTuple, TypeAlias

_TOKEN = re.compile(r'\s*+(;[^\n]*+|[()]|\|[^|]*+\|?|"(?:[^"]|"")*+"?|[^\s()|";]++)')
_SHOWN = 120


class ScriptError(Exception):
    """Text is not SMT-LIB, or uses a part of it that the bridge has no queries for."""

    def __init__(self, offset: int, message: str) -> None:
        super().__init__(offset, message)
        self.offset = offset

    def __str__(self) -> str:
        return str(self.args[1])


class Word(NamedTuple):
    text: str
    offset: int

    @property
    def name(self) -> str:
        """As a symbol, for which `|x|` and `x` are the same."""
        return self.text[1:-1] if self.text[0] == "|" else self.text


class Group(NamedTuple):
    items: list[Sexpr]
    offset: int


Sexpr: TypeAlias = Word | Group


class Parser:
    """Takes text in pieces that may end anywhere."""

    def __init__(self) -> None:
        self._open: list[Group] = []
        self._rest = ""
        self._offset = 0

    def feed(self, text: str, last: bool = False) -> Iterator[Sexpr]:
        """The outermost expressions that are now complete. Use it up before the next piece."""
        text, done = self._rest + text, 0
        while match := _TOKEN.match(text, done):
            token, offset = match[1], self._offset + match.start(1)
            if match.end() == len(text) and token not in "()":
                if not last:
                    break
                if token[0] in '|"' and token.count(token[0]) % 2:
                    raise ScriptError(offset, f"this {token[0]} is never closed")
            done = match.end()
            if token == "(":
                self._open.append(Group([], offset))
            elif token == ")" and not self._open:
                raise ScriptError(offset, "this ) closes nothing")
            elif token[0] != ";":
                node = self._open.pop() if token == ")" else Word(token, offset)
                if self._open:
                    self._open[-1].items.append(node)
                else:
                    yield node
        self._rest, self._offset = text[done:], self._offset + done
        if last and self._open:
            raise ScriptError(self._open[0].offset, "this ( is never closed")


def parse(text: str) -> Iterator[Sexpr]:
    return Parser().feed(text, last=True)


def word(node: Sexpr) -> str:
    """The text of a word, and nothing for a group."""
    return node.text if isinstance(node, Word) else ""


def head(node: Sexpr) -> str:
    """The word with which a group begins, if it does."""
    return word(node.items[0]) if isinstance(node, Group) and node.items else ""


def items(node: Sexpr, what: str, length: int | None = None) -> list[Sexpr]:
    if not isinstance(node, Group) or length not in (None, len(node.items)):
        raise ScriptError(node.offset, f"expected {what}, but found {shown(node)}")
    return node.items


def name(node: Sexpr) -> str:
    if not isinstance(node, Word) or node.text[0] in '0123456789"#:':
        raise ScriptError(node.offset, f"expected a name, but found {shown(node)}")
    return node.name


def shown(node: Sexpr | str) -> str:
    """Its beginning in quotes, fit for a one-line message."""
    pending, pieces = [node], list[str]()
    while pending and len(pieces) < _SHOWN:
        if isinstance(part := pending.pop(), Group):
            pending += [")", *reversed(part.items[:_SHOWN]), "("]
        else:
            pieces.append(part if isinstance(part, str) else part.text)
    text = " ".join(" ".join(pieces).split()).replace("( ", "(").replace(" )", ")")
    return "'" + "".join(c if c.isprintable() else "?" for c in text[:_SHOWN]) + ("...'" if text[_SHOWN:] else "'")
