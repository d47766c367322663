"""The body of a TSL file as one formula, with macros expanded and derived operators spelt out. No sorts yet."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from pathlib import Path
from typing import Any, NamedTuple

from lark import Token

from frontends import grammar, operators
from frontends.claims import Written, written
from frontends.grammar import Syntax, fold, offset, span
from frontends.source import MAX_NESTING, Source, quoted
from frontends.tslmt.header import NAME, Header, check_unreserved
from theories import build
from theories.syntax import Expr, Node
from theories.walk import postorder

MAX_EXPANSIONS = 50_000
TEMPORAL = frozenset("XFGUWR")
CONNECTIVES = frozenset({"!", "&", "|", "<->", *TEMPORAL})
# Under the names of `frontends.operators`.
FUNCTIONS: Mapping[str, str] = {
    "add": "+",
    "sub": "-",
    "mul": "*",
    "eq": "=",
    "neq": "distinct",
    "lt": "<",
    "lte": "<=",
    "le": "<=",
    "gt": ">",
    "gte": ">=",
    "ge": ">=",
    **{name: name for name in ("and", "or", "not", "div", "mod", "abs", "to_real", "ite")},
}
_GRAMMAR = Path(__file__).with_name("tslmt.lark")
_SYNONYMS = {"NOT": "!", "IMPLIES": "->", "EQUIV": "<->"}
_NUMERAL = re.compile(r"(?:i|c|int)(m?)([0-9]+)|(?:r|real)(m?)([0-9]+(?:\.[0-9]+)?)")


class Phrase(Node):
    """A connective, a key of `FUNCTIONS`, or one of `signal` (with a name), `<-` (with the cell's name), `constant`."""

    __slots__ = ("operator", "operands", "offset", "name", "value")
    operator: str
    operands: tuple[Phrase, ...]
    offset: int
    name: str
    value: Expr | None

    def children(self) -> tuple[Node, ...]:
        return self.operands


def phrases(root: Phrase) -> Iterator[Phrase]:
    """Each phrase once, operands first."""
    return (node for node in postorder(root) if isinstance(node, Phrase))


class Claim(NamedTuple):
    assumed: bool
    phrase: Phrase
    written: Written


def implication(claims: Sequence[Claim]) -> Phrase:
    """From all assumptions to all guarantees."""
    assumed, guaranteed = (_apply("&", 0, *(x.phrase for x in claims if x.assumed is side)) for side in (True, False))
    return _apply("|", 0, _apply("!", 0, assumed), guaranteed)


def read_body(source: Source, header: Header) -> list[Claim]:
    _check_tokens(source, header.body)
    items: list[Any] = grammar.parse(source, _GRAMMAR, text=header.body).children
    expander = _Expander(source, header, [item.children for item in items if item.data == "macro"])
    sections = [item.children for item in items if item.data == "section"]
    if not sections:
        raise source.error(len(source.text), "there is no 'assume' or 'guarantee' section")
    claims = []
    for timing, side, delay, *formulas in sections:
        when = timing and timing.children[0]
        if when == "initially" and delay is not None:
            raise source.error(offset(delay), "'after' cannot be combined with 'initially'")
        steps = 0 if delay is None else _steps(source, offset(delay), delay)
        for formula in formulas:
            phrase = expander.expand(formula, {})
            phrase = _apply("G", phrase.offset, phrase) if when == "always" else phrase
            start, end = span(formula)
            text = written(source, start, end)._replace(text=header.body[start:end])
            claims.append(Claim(side.children[0] == "assume", _delayed(phrase, steps), text))
    return claims


def _check_tokens(source: Source, text: str) -> None:
    """Name two faults that the parser would report only as an unexpected token."""
    opened: list[int] = []
    for token in re.finditer(rf"[();}}]|{NAME}", text):
        if token[0] in ("Y", "H", "O", "S", "T"):
            raise source.error(token.start(), f"the past operator '{token[0]}' is not supported")
        if token[0] == "(":
            opened.append(token.start())
        elif token[0] == ")":
            if not opened:
                raise source.error(token.start(), "unbalanced parentheses: this ')' closes nothing")
            opened.pop()
        elif opened and token[0] in ";}":
            raise source.error(opened[-1], f"unbalanced parentheses: this '(' is not closed before '{token[0]}'")


def _apply(operator: str, at: int, *operands: Phrase) -> Phrase:
    return Phrase(operator, operands, at, "", None)


def _steps(source: Source, at: int, digits: str) -> int:
    steps = int(operators.number(source, at, digits).constant)
    if steps > MAX_NESTING:
        raise source.error(at, f"more than {MAX_NESTING} steps, which is the limit")
    return steps


def _delayed(phrase: Phrase, steps: int) -> Phrase:
    for _ in range(steps):
        phrase = _apply("X", phrase.offset, phrase)
    return phrase


class _Expander:
    def __init__(self, source: Source, header: Header, macros: Sequence[Sequence[Any]]) -> None:
        self._source = source
        self._signals = [*header.inputs, *header.cells]
        self._macros: dict[str, tuple[list[str], Syntax]] = {}
        self._expanded: dict[tuple[str, tuple[Phrase, ...]], Phrase] = {}
        self._open: set[str] = set()
        for name, *parameters, body in macros:
            check_unreserved(source, offset(name), name)
            if name in self._macros or len(set(parameters)) < len(parameters):
                what = "is defined twice" if name in self._macros else "repeats a parameter"
                raise source.error(offset(name), f"the macro {quoted(name)} {what}")
            self._macros[str(name)] = parameters, body
        for name, *parameters, _ in macros:
            if not parameters:
                self._call(name, (), {})

    def expand(self, root: Syntax, scope: Mapping[str, Phrase]) -> Phrase:
        phrase: Phrase = fold(self._source, root, lambda tree, items: self._visit(tree.data, items, scope))
        return phrase

    def _visit(self, rule: str, items: list[Any], scope: Mapping[str, Phrase]) -> Phrase:
        first = items[0]
        match rule:
            case "call":
                return self._call(first, tuple(items[1:]), scope)
            case "constant":
                return self._constant(offset(first), first[:-2])
            case "update":
                cell = self._call(first, (), scope)
                if cell.operator != "signal":
                    raise self._source.error(offset(first), f"{quoted(first)} is not a cell, so cannot be updated")
                return Phrase("<-", (items[1],), offset(first), cell.name, None)
            case "conjunction" | "disjunction":
                return _apply("&" if rule == "conjunction" else "|", first.offset, *items)
            case "bounded":
                return self._bounded(*items)
            case "prefix":
                return self._connective(first, items[1])
        return self._connective(items[1], first, items[2])

    def _connective(self, token: Token, *operands: Phrase) -> Phrase:
        operator, at = _SYNONYMS.get(token, str(token)), offset(token)
        if operator == "->":
            return _apply("|", at, _apply("!", at, operands[0]), operands[1])
        if operator == "A":
            return _apply("W", at, _apply("!", at, operands[1]), _apply("&", at, *operands))
        return _apply(operator, at, *operands)

    def _bounded(self, operator: Token, steps: Token, operand: Phrase) -> Phrase:
        at = offset(steps)
        bounds = [_steps(self._source, at, digits) for digits in re.findall("[0-9]+", steps)]
        if len(bounds) != (1 if operator == "X" else 2) or bounds[0] > bounds[-1]:
            raise self._source.error(at, "expected X[STEPS], F[FIRST:LAST] or G[FIRST:LAST], with FIRST <= LAST")
        phrase = operand
        for _ in range(bounds[-1] - bounds[0]):
            phrase = _apply("|" if operator == "F" else "&", at, operand, _delayed(phrase, 1))
        return _delayed(phrase, bounds[0])

    def _constant(self, at: int, name: str) -> Phrase:
        value: Expr
        if name in ("true", "false"):
            value = build.truth(name == "true")
        elif found := _NUMERAL.fullmatch(name):
            value = operators.number(self._source, at, found[2] or found[4]) * (-1 if found[1] or found[3] else 1)
        else:
            raise self._source.error(at, f"unknown constant {quoted(name + '()')}; numbers are written i5() or r1.5()")
        return Phrase("constant", (), at, "", value)

    def _call(self, token: Token, arguments: tuple[Phrase, ...], scope: Mapping[str, Phrase]) -> Phrase:
        name, at = str(token), offset(token)
        if name in self._macros and name not in scope:
            return self._macro(at, name, arguments)
        if not arguments:
            if name in ("true", "false"):
                return self._constant(at, name)
            return scope.get(name) or Phrase("signal", (), at, name, None)
        if name in FUNCTIONS:
            return _apply(name, at, *arguments)
        if name in self._signals or name in scope or name in ("true", "false"):
            raise self._source.error(at, f"{quoted(name)} is not a function; is an operator or a ';' missing after it?")
        raise self._source.undeclared(at, name, [*FUNCTIONS, *self._macros], "function")

    def _macro(self, at: int, name: str, arguments: tuple[Phrase, ...]) -> Phrase:
        parameters, body = self._macros[name]
        if len(parameters) != len(arguments):
            counts = f"{len(parameters)} argument(s), but has {len(arguments)}"
            raise self._source.error(at, f"the macro {quoted(name)} takes {counts}")
        if (name, arguments) not in self._expanded:
            if name in self._open:
                raise self._source.error(at, f"the macro {quoted(name)} is defined in terms of itself")
            if len(self._expanded) > MAX_EXPANSIONS:
                raise self._source.error(at, f"more than {MAX_EXPANSIONS} macro expansions, which is the limit")
            self._open.add(name)
            self._expanded[name, arguments] = self.expand(body, dict(zip(parameters, arguments, strict=True)))
            self._open.remove(name)
        return self._expanded[name, arguments]
