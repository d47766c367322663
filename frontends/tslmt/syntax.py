"""The body of a TSL file as written: its macros and sections, with their expressions as trees."""

from __future__ import annotations

import re
from typing import NamedTuple

from frontends.parsing.precedence import APPLICATION, Form, Grammar, Level, Syntax, expression
from frontends.parsing.scanner import NUMBER, Scanner, tokens
from frontends.sexpr import Symbol
from frontends.source import Source, quoted
from frontends.tslmt.header import NAME, RESERVED, Header

_NAME = re.compile(NAME)
_DIGITS = re.compile("[0-9]+")
_TOKENS = tokens(rf"{NAME}(?:\(\))?|{NUMBER}|<?->|<-|&&|\|\|")
_MACRO = re.compile(rf"(?:\A|[;}}])\s*+((?>{NAME}))[\w@'.\s]*+=")
_OPENINGS = ("initially", "always", "assume", "guarantee")
_ADVICE = dict.fromkeys("+-*<>=", "arithmetic is written with prefix functions, as in lt (add x i1()) y")


def _leaf(scanner: Scanner) -> Syntax:
    word, at = scanner.word, scanner.at
    if _DIGITS.match(word):
        constant = f"{'r' if '.' in word else 'i'}{word[:40]}()"
        raise scanner.source.error(at, f"unexpected {quoted(word)}; this number is written {constant}")
    if not _NAME.match(word):
        raise scanner.unexpected((), "an expression")
    scanner.advance()
    return Syntax("constant" if word[-1] == ")" else "name", word, at, scanner.end)


def _bound(scanner: Scanner) -> Syntax:
    if not _DIGITS.match(scanner.word):
        return _leaf(scanner)
    digits = scanner.take(_DIGITS, "a number")
    return Syntax("number", digits.text, digits.offset, digits.end)


_LEVELS: list[Level] = [
    ("left", "R"),
    ("right", "U S T"),
    ("right", "W A"),
    ("right", "-> <->"),
    ("left", "|"),
    ("left", "&"),
    ("prefix", "! X F G Y O H"),
    ("left", APPLICATION),
]
_GRAMMAR = Grammar(
    _LEVELS,
    _leaf,
    {"[": Form("<-", ("<-", "]"))},
    spellings={"NOT": "!", "AND": "&", "OR": "|", "IMPLIES": "->", "EQUIV": "<->"},
    bounds=Grammar(_LEVELS, _bound, {}),
)


class Macro(NamedTuple):
    name: Symbol
    parameters: list[str]
    body: Syntax


class Section(NamedTuple):
    always: bool
    assumed: bool
    delay: Symbol | None
    formulas: list[Syntax]


def parse(source: Source, header: Header) -> tuple[list[Macro], list[Section]]:
    _check_parentheses(source, header.body)
    scanner = Scanner(source, header.body, _TOKENS, _ADVICE)
    declared = {*header.inputs, *header.cells, *_MACRO.findall(header.body)} - RESERVED
    macros: list[Macro] = []
    sections: list[Section] = []
    while scanner.word:
        if scanner.word in _OPENINGS:
            sections.append(_section(scanner, declared))
        elif _MACRO.match(header.body[scanner.at : scanner.at + 10_000]):
            macros.append(_macro(scanner, declared))
        else:
            raise scanner.unexpected(_OPENINGS, "a macro")
    return macros, sections


def _macro(scanner: Scanner, declared: set[str]) -> Macro:
    name = scanner.take(_NAME, "a name")
    parameters = []
    while not scanner.accept("="):
        parameters.append(scanner.take(_NAME, "a parameter or '='").text)
    local = set(parameters) - declared - RESERVED
    declared |= local
    body = expression(scanner, _GRAMMAR, declared)
    declared -= local
    if not scanner.accept(";"):
        raise scanner.unexpected((";",), "an operator")
    return Macro(name, parameters, body)


def _section(scanner: Scanner, declared: set[str]) -> Section:
    timing = scanner.accept("initially", "always")
    side = scanner.expect("assume", "guarantee")
    delay = scanner.take(_DIGITS, "a number") if scanner.accept("after") else None
    if delay and timing and timing.text == "initially":
        raise scanner.source.error(delay.offset, "'after' cannot be combined with 'initially'")
    scanner.expect("{")
    formulas = []
    while not scanner.accept("}"):
        if not scanner.accept(";"):
            formulas.append(expression(scanner, _GRAMMAR, declared))
            if scanner.word not in (";", "}"):
                raise scanner.unexpected((";", "}"), "an operator")
    return Section(timing is not None and timing.text == "always", side.text == "assume", delay, formulas)


def _check_parentheses(source: Source, text: str) -> None:
    """Point at the parenthesis at fault, where the parser would report only an unexpected token."""
    opened: list[int] = []
    for token in re.finditer(r"[();}]", text):
        if token[0] == "(":
            opened.append(token.start())
        elif token[0] == ")":
            if not opened:
                raise source.error(token.start(), "unbalanced parentheses: this ')' closes nothing")
            opened.pop()
        elif opened:
            raise source.error(opened[-1], f"unbalanced parentheses: this '(' is not closed before '{token[0]}'")
