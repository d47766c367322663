"""The sections of a `.prog` file, in both of sweap's syntaxes and as the listings of its paper have them.

Only the declarations tell whether `x-1` is one name, or `Y` an operator. So the outline skips expressions, noting where
they start, and `Code` reads them afterwards.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Container
from typing import NamedTuple, TypeVar

from frontends.parsing.meaning import FUNCTIONS
from frontends.parsing.precedence import CONDITIONAL, Grammar, Syntax, expression
from frontends.parsing.scanner import NUMBER, PRIMES, Scanner, blank_comments, tokens
from frontends.sexpr import Symbol
from frontends.source import Source

T = TypeVar("T")

_NAME = re.compile(r"[_a-zA-Z](?:[_a-zA-Z0-9$@]|-(?!-*+>))*")
_STATE = re.compile(r"(?:[_a-zA-Z0-9$@]|-(?!-*+>))+")
_NUMBER = re.compile(NUMBER)
_ARROW = re.compile("-+>|=>|[\u2192\u21d2\u27f6\u27f9]")
_TOKENS = tokens(rf"[_a-zA-Z][_a-zA-Z0-9]*|{NUMBER}|<[-=]>|-{{1,99}}>|=>|[<>=!:]=|&&|\|\||\.\.")
_PUNCTUATION = re.compile(r"[][(){},;]|\Z")
_HEADINGS = {
    "CONTROL": ("states", "STATES"),
    "STATES": ("states", ""),
    "INPUTS": ("inputs", ""),
    "ENVIRONMENT": ("inputs", "EVENTS"),
    "OUTPUTS": ("outputs", ""),
    "CONTROLLER": ("outputs", "EVENTS"),
    "STATE": ("variables", "VARIABLES"),
    "VALUATION": ("variables", ""),
    "TRANSITIONS": ("transitions", ""),
    "OBJECTIVE": ("objective", ""),
    "SPECIFICATION": ("objective", ""),
}


class Range(NamedTuple):
    offset: int
    least: tuple[bool, Symbol]
    """Whether it is negative, and its digits."""
    greatest: tuple[bool, Symbol]
    brackets: str


class Declaration(NamedTuple):
    name: Symbol
    type: Symbol | Range | None
    value: Symbol | None
    """The first token of the initial value."""


class Outline:
    def __init__(self, source: Source) -> None:
        self.name = source.stem
        self.sections: dict[str, int] = {}
        """Where each starts."""
        self.states: list[tuple[Symbol, Symbol | None]] = []
        """Each with its `init`."""
        self.declarations: dict[str, list[Declaration]] = {"inputs": [], "outputs": [], "variables": []}
        self.options: list[tuple[Symbol, Symbol]] = []
        self.transitions: list[tuple[Symbol, Symbol, int]] = []
        """Source, target, and the offset after the `[`."""
        self.objective: int | None = None
        self.text = blank_comments(source)
        self._scanner = scanner = Scanner(source, self.text, _TOKENS)
        closer = ""
        if scanner.accept("program", "arena"):
            self.name, closer = scanner.take(_NAME, "a name").text, "}"
            scanner.expect("{")
        while not scanner.accept(closer):
            self._section(closer)
        scanner.expect("")

    def _section(self, closer: str) -> None:
        scanner = self._scanner
        if not (heading := scanner.accept(*_HEADINGS)):
            raise scanner.unexpected((*_HEADINGS, closer))
        kind, second = _HEADINGS[heading.text]
        if self.sections.setdefault(kind, heading.offset) != heading.offset:
            raise scanner.source.error(heading.offset, f"a second section of {kind}; each may be given once")
        if second:
            scanner.expect(second)
        if kind == "transitions" and scanner.accept("["):
            self.options = _listed(scanner, self._option, "]")
        scanner.expect("{")
        if kind == "states":
            self.states = _listed(scanner, self._state, "}")
        elif kind == "transitions":
            while not scanner.accept("}"):
                self._transition()
        elif kind == "objective":
            self.objective = None if scanner.word == "}" else scanner.at
            self._skip("")
            scanner.expect("}")
        else:
            self.declarations[kind] = _listed(scanner, self._declaration, "}")

    def _skip(self, stops: str) -> None:
        """Move on to a brace, or to one of the stops that is not nested."""
        depth = 0
        for mark in _PUNCTUATION.finditer(self.text, self._scanner.at):
            if mark[0] in "{}" or (depth <= 0 and mark[0] in stops):
                self._scanner.seek(mark.start())
                return
            nesting = "[]" if stops == "]" else "()"
            depth += (mark[0] == nesting[0]) - (mark[0] == nesting[1])

    def _option(self) -> tuple[Symbol, Symbol]:
        name = self._scanner.take(_NAME, "an option")
        self._scanner.expect("=")
        return name, self._scanner.take(_NAME, "a value")

    def _state(self) -> tuple[Symbol, Symbol | None]:
        scanner = self._scanner
        return scanner.take(_STATE, "a control state"), scanner.expect("init") if scanner.accept(":") else None

    def _declaration(self) -> Declaration:
        scanner = self._scanner
        name = scanner.take(_NAME, "a name")
        written = self._type() if scanner.accept(":") else None
        if not scanner.accept(":="):
            return Declaration(name, written, None)
        if value := scanner.accept("*"):
            return Declaration(name, written, value)
        value = Symbol(scanner.word, scanner.at)
        self._skip(",;")
        return Declaration(name, written, value)

    def _type(self) -> Symbol | Range:
        scanner = self._scanner
        if _NAME.match(scanner.word):
            return scanner.take(_NAME, "a type")
        offset, opening = scanner.at, scanner.accept("[", "(")
        least = bool(scanner.accept("-", "\u2212")), scanner.take(_NUMBER, "a number" if opening else "a type")
        scanner.expect("..")
        greatest = bool(scanner.accept("-", "\u2212")), scanner.take(_NUMBER, "a number")
        return Range(offset, least, greatest, opening.text + scanner.expect("]", ")").text if opening else "[]")

    def _transition(self) -> None:
        scanner = self._scanner
        origin = scanner.take(_STATE, "a control state or '}'")
        scanner.take(_ARROW, "'->'")
        target = scanner.take(_STATE, "a control state")
        opening = scanner.expect("[")
        self.transitions.append((origin, target, opening.end))
        self._skip("]")
        if not scanner.accept("]"):
            raise scanner.source.error(opening.offset, "this '[' is never closed")
        scanner.accept(",", ";")


def _listed(scanner: Scanner, item: Callable[[], T], closer: str) -> list[T]:
    items = []
    while not scanner.accept(closer):
        items.append(item())
        if not scanner.accept(",", ";") and scanner.word != closer:
            raise scanner.unexpected((",", closer))
    return items


def _leaf(scanner: Scanner) -> Syntax:
    word, at = scanner.word, scanner.at
    number = "0" <= word[:1] <= "9"
    if not number and not _NAME.match(word):
        raise scanner.unexpected((), "an expression")
    scanner.advance()
    if not number and scanner.word in PRIMES:
        scanner.advance()
        return Syntax("primed", word, at, scanner.end)
    return Syntax("number" if number else "name", word, at, scanner.end)


_GRAMMAR = Grammar(
    [
        ("left", "<->"),
        ("left", "->"),
        ("left", "|"),
        ("left", "&"),
        ("left", "U W R M S"),
        ("prefix", "! X F G Y O H"),
        ("alone", "= != < <= > >="),
        ("left", "+ -"),
        ("left", "* /"),
        ("prefix", "-"),
    ],
    _leaf,
    CONDITIONAL,
    spellings={"=>": "->", "<=>": "<->", **{"-" * length + ">": "->" for length in range(2, 100)}},
    functions=FUNCTIONS,
)


class Code(Scanner):
    """Reads what the outline skipped. A hyphen subtracts, unless it is within a declared name."""

    def __init__(self, source: Source, text: str, declared: Container[str], hyphens: int) -> None:
        """No declared name has more hyphens than given."""
        super().__init__(source, text, _TOKENS)
        self._declared = declared
        if hyphens:
            rest = rf"(?:-{{1,{hyphens}}}(?![0-9]+\.)[_a-zA-Z0-9]+){{1,{hyphens}}}"
            self._hyphenated = re.compile(rf"\s*+([_a-zA-Z][_a-zA-Z0-9]*+{rest})")
            self.match = self._longest_name

    def _longest_name(self, text: str, offset: int) -> re.Match[str] | None:
        end = len(text)
        while found := self._hyphenated.match(text, offset, end):
            if found[1] in self._declared:
                return found
            end = text.rindex("-", offset, found.end())
        return _TOKENS.match(text, offset)

    def expression(self, *closers: str) -> Syntax:
        """An expression that one of the closers follows. They are not taken."""
        tree = expression(self, _GRAMMAR, self._declared)
        if self.word not in closers:
            raise self.unexpected(closers, "an operator")
        return tree

    def updates(self) -> list[tuple[Symbol, Syntax, Syntax | None]]:
        """Each with its variable, value and condition."""

        def update() -> tuple[Symbol, Syntax, Syntax | None]:
            name = self.take(_NAME, "a variable or ']'")
            self.expect(":=")
            value = self.expression("if", ",", ";", "]")
            return name, value, self.expression(",", ";", "]") if self.accept("if") else None

        return _listed(self, update, "]")
