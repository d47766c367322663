"""An `.issy` file as written: its items, with their expressions as trees."""

from __future__ import annotations

import re
from typing import NamedTuple

from frontends.lockstep import CONDITIONS
from frontends.parsing.meaning import FUNCTIONS
from frontends.parsing.precedence import CONDITIONAL, Form, Grammar, Level, Syntax, expression
from frontends.parsing.scanner import NUMBER, PRIMES, Scanner, blank_comments, tokens
from frontends.sexpr import Symbol
from frontends.source import Source, quoted

_KEYWORDS = frozenset({"input", "state", "def", "formula", "assume", "assert", "game", "loc", "from", "with"})
RESERVED = _KEYWORDS | {"int", "real", "bool", "keep", "havoc", "true", "false", "abs", "mod", *"XFGUWR", *CONDITIONS}
_NAME = re.compile(r"[A-Za-z][A-Za-z0-9_]*")
_NUMBER = re.compile(NUMBER)
_TOKENS = tokens(rf"{_NAME.pattern}|{NUMBER}|<?->|=>|[<>=!]=|&&|\|\|")
_DECLARED = re.compile(rf"\b(?:(?:input|state)\s+(?:int|real|bool)|def)\s+({_NAME.pattern})")
_BRACKETS = "arithmetic goes in brackets, as in [x > 0]"


class Frame(Syntax):
    """`keep` or `havoc`."""

    __slots__ = ("names",)
    names: list[Symbol]


def _atom(scanner: Scanner) -> Syntax:
    word, at = scanner.word, scanner.at
    if word in RESERVED or not _NAME.match(word):
        if scanner.accept("true", "false"):
            return Syntax("truth", word, at, scanner.end)
        if scanner.accept("keep", "havoc"):
            return _frame(scanner, Frame("frame", word, at))
        if _NUMBER.match(word):
            raise scanner.source.error(at, f"unexpected {quoted(word)}; {_BRACKETS}")
        raise scanner.unexpected((), "an expression")
    scanner.advance()
    return Syntax("primed" if scanner.accept(*PRIMES) else "name", word, at, scanner.end)


def _frame(scanner: Scanner, frame: Frame) -> Frame:
    scanner.expect("(")
    frame.names = []
    while not scanner.accept(")"):
        frame.names.append(scanner.take(_NAME, "a name or ')'"))
    frame.end = scanner.end
    return frame


def _term(scanner: Scanner) -> Syntax:
    word, at = scanner.word, scanner.at
    if not "0" <= word[:1] <= "9":
        return _atom(scanner)
    scanner.advance()
    return Syntax("number", word, at, scanner.end)


_JUNCTIONS: list[Level] = [("left", "|"), ("left", "&"), ("prefix", "! X F G Y O H")]
_UNTILS: list[Level] = [("left", "R"), ("right", "U S"), ("right", "W")]
_ARROWS: list[Level] = [("right", "<->"), ("right", "->")]
_ARITHMETIC: list[Level] = [("left", "= != < <= > >="), ("left", "+ -"), ("left", "* / mod"), ("prefix", "- abs")]
_TERM = Grammar([*_ARROWS, *_JUNCTIONS, *_ARITHMETIC], _term, CONDITIONAL, functions=FUNCTIONS)
_ADVICE = {**dict.fromkeys(_TERM.infix, _BRACKETS), "%": "write mod", "=>": "write ->"}


def _formulas(arrows: list[Level]) -> Grammar:
    forms = {"[": Form("[]", ("]",), inside=_TERM), **CONDITIONAL}
    keywords = _KEYWORDS | {"then", "else"}
    return Grammar([*_UNTILS, *arrows, *_JUNCTIONS], _atom, forms, functions=("ite",), keywords=keywords, bounds=_TERM)


# In games and macros `<->` is looser than `->`. In formulas they share a level.
_CONDITION, _FORMULA = _formulas(_ARROWS), _formulas([("right", "-> <->")])


class GameText(NamedTuple):
    condition: Symbol
    start: Symbol
    locations: list[tuple[Symbol, Symbol | None, Syntax | None]]
    """Name, colour and domain."""
    transitions: list[tuple[Symbol, Symbol, Syntax]]


class File:
    def __init__(self, source: Source) -> None:
        self.variables: list[tuple[Symbol, Symbol, Symbol]] = []
        """Role, sort and name."""
        self.macros: list[tuple[Symbol, Syntax]] = []
        self.blocks: list[list[tuple[bool, Syntax]]] = []
        """Each formula with whether it is assumed."""
        self.games: list[GameText] = []
        self._scanner = scanner = Scanner(source, blank_comments(source), _TOKENS, _ADVICE)
        self._declared = set(_DECLARED.findall(scanner.text))
        while scanner.word:
            if scanner.word == "output":
                raise source.error(scanner.at, "write 'state' for an output: the controller picks its next value, x'")
            item = scanner.expect("input", "state", "def", "formula", "game")
            if item.text == "def":
                name = self._new_name()
                scanner.expect("=")
                self.macros.append((name, self._expression(_CONDITION)))
            elif item.text == "formula":
                self._block()
            elif item.text == "game":
                self._game()
            else:
                self.variables.append((item, scanner.take(_NAME, "a sort"), self._new_name()))

    def _new_name(self) -> Symbol:
        name = self._scanner.take(_NAME, "a name")
        if name.text in RESERVED:
            raise self._scanner.source.error(name.offset, f"{quoted(name.text)} is a reserved word")
        return name

    def _location(self) -> Symbol:
        return self._scanner.take(_NAME, "a location")

    def _expression(self, grammar: Grammar) -> Syntax:
        scanner = self._scanner
        tree = expression(scanner, grammar, self._declared)
        if scanner.word in _ADVICE:
            raise scanner.unexpected((), "an operator")
        return tree

    def _block(self) -> None:
        self._scanner.expect("{")
        self.blocks.append([])
        while (side := self._scanner.expect("assume", "assert", "}").text) != "}":
            self.blocks[-1].append((side == "assume", self._expression(_FORMULA)))

    def _game(self) -> None:
        scanner = self._scanner
        condition = scanner.take(_NAME, "a winning condition")
        scanner.expect("from")
        game = GameText(condition, self._location(), [], [])
        scanner.expect("{")
        while (item := scanner.expect("loc", "from", "}").text) != "}":
            name = self._location()
            if item == "loc":
                colour = scanner.take(_NUMBER, "a colour") if _NUMBER.match(scanner.word) else None
                game.locations.append((name, colour, self._expression(_CONDITION) if scanner.accept("with") else None))
            else:
                scanner.expect("to")
                target = self._location()
                scanner.expect("with")
                game.transitions.append((name, target, self._expression(_CONDITION)))
        self.games.append(game)
