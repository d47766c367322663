"""The syntax of machines in the Hanoi Omega-Automata format, version 1 (Babiak et al., 2015).

A machine has one start state, explicit labels, and the acceptance condition `0 t`. Anything else is an error.
"""

from __future__ import annotations

import re
from collections.abc import Iterator
from dataclasses import dataclass, field
from typing import NamedTuple

from frontends.source import InputError, Source, quoted
from games.strategy import proposition
from theories import build
from theories.syntax import Formula

_TOKEN = re.compile(
    r'\s*(?:(?P<string>"(?:[^"\\]|\\.)*")|(?P<header>[A-Za-z_][\w-]*:)|(?P<word>[A-Za-z_][\w-]*)|(?P<number>[0-9]+)'
    r"|(?P<alias>@[\w-]+)|(?P<comment>/\*)|(?P<symbol>--(?:BODY|END|ABORT)--|[][{}()!&|])|(?P<end>\Z)|(?P<stray>.))",
    re.DOTALL | re.ASCII,
)
_COMMENT_MARK = re.compile(r"/\*|\*/")
_MOST_DIGITS = 9


class HoaError(InputError, ValueError):
    """The text is not a machine, or not one for the problem."""


class Token(NamedTuple):
    kind: str
    text: str
    """Of a string, the content."""
    offset: int


@dataclass
class Hoa:
    start: int = 0
    propositions: list[Token] = field(default_factory=list)
    controllable: set[int] = field(default_factory=set)
    headers: dict[str, list[Token]] = field(default_factory=dict)
    """The values of those that the format leaves to tools, and of `name` and `tool`."""
    names: dict[int, str] = field(default_factory=dict)
    edges: dict[int, list[tuple[Formula, int, int]]] = field(default_factory=dict)
    """By source state: a label over `proposition(i)`, the target, and where the edge is written."""


def parse(source: Source) -> Hoa:
    """Raises `InputError`."""
    parser = _Parser(source)
    parser.header()
    parser.body()
    return parser.hoa


def _tokens(source: Source) -> Iterator[Token]:
    offset = 0
    while match := _TOKEN.match(source.text, offset):
        kind = str(match.lastgroup)
        text, start, offset = match[kind], match.start(kind), match.end()
        if kind == "stray":
            raise source.error(start, "this string never ends" if text == '"' else f"unexpected {quoted(text)}")
        if kind == "comment":
            offset = _after_comment(source, start)
        else:
            yield Token(kind, re.sub(r"\\(.)", r"\1", text[1:-1]) if kind == "string" else text, start)


def _after_comment(source: Source, start: int) -> int:
    depth = 0
    for mark in _COMMENT_MARK.finditer(source.text, start):
        depth += 1 if mark[0] == "/*" else -1
        if not depth:
            return mark.end()
    raise source.error(start, "this comment never ends")


class _Parser:
    def __init__(self, source: Source) -> None:
        self.hoa = Hoa()
        self._source = source
        self._tokens = _tokens(source)
        self._token = next(self._tokens)
        self._aliases: dict[str, Formula] = {}
        self._states: int | None = None
        self._mentioned: list[tuple[str, int, int]] = []
        """Each use of a state's or a proposition's number, which may come before the header that counts them."""

    def _take(self) -> Token:
        token, self._token = self._token, next(self._tokens)
        return token

    def _skip(self, text: str) -> bool:
        found = self._token.text == text and self._token.kind != "string"
        if found:
            self._take()
        return found

    def _unexpected(self, wanted: str) -> InputError:
        found = {"end": "the end of the text", "string": "a string"}.get(self._token.kind) or quoted(self._token.text)
        return self._source.error(self._token.offset, f"expected {wanted}, but found {found}")

    def _expect(self, text: str, why: str = "") -> None:
        if not self._skip(text):
            raise self._unexpected(f"'{text}'{why}")

    def _run(self, *kinds: str) -> list[Token]:
        tokens = []
        while self._token.kind in kinds:
            tokens.append(self._take())
        return tokens

    def _number(self, counted: str = "") -> int:
        if self._token.kind != "number" or len(self._token.text) > _MOST_DIGITS:
            raise self._unexpected(f"the number of a {counted}" if counted else "a count")
        token = self._take()
        if counted:
            self._mentioned.append((counted, int(token.text), token.offset))
        return int(token.text)

    def _state(self) -> int:
        state = self._number("state")
        if self._token.text == "&":
            raise self._source.error(self._token.offset, "a machine cannot be in several states at once")
        return state

    def header(self) -> None:
        self._expect("HOA:")
        self._expect("v1")
        seen = {"HOA:"}
        while self._token.kind == "header" and self._token.text != "State:":
            _, name, offset = self._take()
            if name in seen and name not in ("Alias:", "properties:"):
                raise self._source.error(offset, f"a second '{name}'")
            seen.add(name)
            self._item(name, offset)
        offset = self._token.offset
        self._expect("--BODY--", " or a header")
        if missing := [name for name in ("Start:", "Acceptance:") if name not in seen]:
            raise self._source.error(offset, f"the header has no '{missing[0]}'")

    def _item(self, name: str, offset: int) -> None:
        if name == "States:":
            self._states = self._number()
        elif name == "Start:":
            self.hoa.start = self._state()
        elif name == "AP:":
            self._propositions(offset)
        elif name == "controllable-AP:":
            while self._token.kind == "number":
                self.hoa.controllable.add(self._number("proposition"))
        elif name == "Alias:":
            if self._token.kind != "alias" or self._token.text in self._aliases:
                raise self._unexpected("a new name that starts with '@'")
            alias = self._take().text
            self._aliases[alias] = self._label()
        elif name == "Acceptance:":
            for part in "0t":
                self._expect(part, " (a machine's acceptance is '0 t')")
        elif name[0].isupper():
            raise self._source.error(offset, f"unknown header {quoted(name)}")
        else:
            self.hoa.headers[name[:-1]] = self._run("string", "word", "number")

    def _propositions(self, offset: int) -> None:
        count, names = self._number(), self._run("string")
        if len(names) != count:
            raise self._source.error(offset, f"{count} propositions are announced, but {len(names)} are named")
        seen: set[str] = set()
        for name in names:
            if name.text in seen:
                raise self._source.error(name.offset, f"a second proposition {quoted(name.text)}")
            seen.add(name.text)
        self.hoa.propositions = names

    def body(self) -> None:
        while self._skip("State:"):
            shared = self._bracketed()
            offset, state = self._token.offset, self._number("state")
            if state in self.hoa.edges:
                raise self._source.error(offset, f"state {state} is defined twice")
            if self._token.kind == "string":
                self.hoa.names[state] = self._take().text
            self._marks()
            self.hoa.edges[state] = list(self._edges(shared))
        self._expect("--END--", ", 'State:' or an edge")
        if self._token.kind != "end":
            raise self._unexpected("nothing after '--END--'")
        counts = {"state": self._states, "proposition": len(self.hoa.propositions)}
        for kind, number, offset in self._mentioned:
            if (count := counts[kind]) is not None and number >= count:
                raise self._source.error(offset, f"there is no {kind} {number}: the header announces {count}")

    def _edges(self, shared: Formula | None) -> Iterator[tuple[Formula, int, int]]:
        while self._token.kind == "number" or self._token[:2] == ("symbol", "["):
            offset, own = self._token.offset, self._bracketed()
            if (label := own or shared) is None or (own and shared):
                raise self._source.error(offset, "either this edge or its state needs a label, and not both")
            yield label, self._state(), offset
            self._marks()

    def _marks(self) -> None:
        if self._skip("{"):
            self._expect("}", " (a machine has no acceptance sets)")

    def _bracketed(self) -> Formula | None:
        if not self._skip("["):
            return None
        label = self._label()
        self._expect("]")
        return label

    def _label(self) -> Formula:
        """Each open parenthesis has a frame: whether it is negated, and its disjuncts, each a list of conjuncts."""
        frames: list[tuple[bool, list[list[Formula]]]] = [(False, [[]])]
        while True:
            negated = False
            while self._skip("!"):
                negated = not negated
            if self._skip("("):
                self._source.check_nesting(self._token.offset, len(frames))
                frames.append((negated, [[]]))
                continue
            operand = self._operand()
            while True:
                frames[-1][1][-1].append(build.neg(operand) if negated else operand)
                if self._skip("|"):
                    frames[-1][1].append([])
                    break
                if self._skip("&"):
                    break
                negated, disjuncts = frames.pop()
                operand = build.disj(map(build.conj, disjuncts))
                if not frames:
                    return operand
                self._expect(")")

    def _operand(self) -> Formula:
        kind, text, offset = self._token
        if kind == "number":
            return proposition(self._number("proposition"))
        if kind == "alias":
            if text not in self._aliases:
                raise self._source.undeclared(offset, text, self._aliases, "alias")
            return self._aliases[self._take().text]
        if kind != "word" or text not in ("t", "f"):
            raise self._unexpected("a proposition's number, an alias, 't' or 'f'")
        return build.truth(self._take().text == "t")
