"""S-expressions, and SMT-LIB terms written in them. By hand and iterative: such files run to megabytes."""

from __future__ import annotations

import re
from collections.abc import Generator, Mapping
from dataclasses import dataclass, field
from typing import TypeAlias, TypeVar

from frontends import operators
from frontends.operators import SMT_NAMES, TYPESET, Real
from frontends.source import Source, quoted
from theories.syntax import FALSE, TRUE, Expr, Formula

T = TypeVar("T")
_Value: TypeAlias = Expr | Real

_NUMERAL = re.compile(r"[0-9]+(?:\.[0-9]+)?")
# A shallow list without comments is one token, opened only on demand: readers can then skip text seen before.
_SHALLOW = r"\((?:[^();]++|" * 5 + r"\([^();]*+\)" + r")*+\)" * 5
_TOKEN = re.compile(_SHALLOW + r"|[()]|;[^\n]*|[^\s();]+")
_TOKEN_WITH_SEMICOLONS = re.compile(_SHALLOW + r"|[()]|;[^\n]*|[^\s()]+")


@dataclass(slots=True)
class Symbol:
    text: str
    offset: int

    @property
    def end(self) -> int:
        return self.offset + len(self.text)


@dataclass(slots=True)
class Group:
    """A parenthesised list; `end` is the offset after its `)`."""

    _source: Source = field(repr=False)
    offset: int
    end: int
    _items: list[SExpr] | None = None

    @property
    def items(self) -> list[SExpr]:
        if self._items is None:
            self._items = _parse(self._source, _TOKEN, self.offset + 1, self.end - 1)
        return self._items

    @property
    def written(self) -> str:
        return self._source.text[self.offset : self.end]


SExpr: TypeAlias = Symbol | Group


def parse(source: Source, *, semicolons_in_names: bool = False) -> list[SExpr]:
    """The top-level expressions. `;` starts a line comment; with `semicolons_in_names`, only at a token's start."""
    return _parse(source, _TOKEN_WITH_SEMICOLONS if semicolons_in_names else _TOKEN, 0, len(source.text))


def _parse(source: Source, tokens: re.Pattern[str], start: int, end: int) -> list[SExpr]:
    items: list[SExpr] = []
    stack: list[tuple[int, list[SExpr]]] = []
    for match in tokens.finditer(source.text, start, end):
        token = match[0]
        if token == "(":
            stack.append((match.start(), items))
            items = []
            source.check_nesting(match.start(), len(stack))
        elif token == ")":
            if not stack:
                raise source.error(match.start(), "this ')' closes nothing")
            offset, outer = stack.pop()
            outer.append(Group(source, offset, match.end(), items))
            items = outer
        elif token[0] == "(":
            items.append(Group(source, *match.span()))
        elif token[0] != ";":
            items.append(Symbol(token, match.start()))
    if stack:
        raise source.error(stack[-1][0], "this '(' is never closed")
    return items


def symbol(source: Source, node: SExpr, what: str) -> Symbol:
    """The node, which must be a symbol. `what` says what belongs there, as in "a location"."""
    if isinstance(node, Group):
        raise source.error(node.offset, f"expected {what}, but found '('")
    return node


def group(source: Source, node: SExpr, what: str, length: int | None = None) -> list[SExpr]:
    """The items of the node, which must be a list, of the given length if there is one."""
    if isinstance(node, Symbol):
        raise source.error(node.offset, f"expected {what} in parentheses, but found {quoted(node.text)}")
    if length is not None and len(node.items) != length:
        raise source.error(node.offset, f"expected {what}: {length} items, but found {len(node.items)}")
    return node.items


def natural(source: Source, node: SExpr, what: str) -> int:
    text = symbol(source, node, what).text
    if not (text.isascii() and text.isdigit()):
        raise source.error(node.offset, f"expected {what} (a natural number), but found {quoted(text)}")
    return int(operators.number(source, node.offset, text).constant)


def keyword(source: Source, node: SExpr, what: str, choices: Mapping[str, T]) -> T:
    """The meaning of the node, which must be one of the given words."""
    text = symbol(source, node, what).text
    if text not in choices:
        raise source.error(node.offset, f"expected {what} ({', '.join(choices)}), but found {quoted(text)}")
    return choices[text]


class Terms:
    """Reads terms over the given names, which may grow between calls. A text that recurs is read once."""

    def __init__(self, source: Source, names: Mapping[str, Expr]) -> None:
        self._source = source
        self._names = names
        self._bound: dict[str, _Value] = {}
        self._known: dict[str, _Value] = {}

    def formula(self, node: SExpr) -> Formula:
        return operators.as_formula(self._source, node.offset, self.expr(node))

    def expr(self, node: SExpr) -> Expr:
        pending: list[tuple[Generator[SExpr, _Value, _Value], str]] = []
        while True:
            key = ""
            value: _Value | None
            if isinstance(node, Symbol):
                value = self._leaf(node)
            else:
                if not self._bound and node.end - node.offset < 200:
                    key = node.written
                if (value := self._known.get(key)) is None:
                    pending.append((self._application(node), key))
            while pending:
                reader, key = pending[-1]
                try:
                    node = next(reader) if value is None else reader.send(value)
                    break
                except StopIteration as done:
                    value = done.value
                    pending.pop()
                    if key:
                        self._known[key] = done.value
            else:
                assert value is not None
                return operators.exact(value)

    def _leaf(self, node: Symbol) -> _Value:
        text = node.text
        if (value := self._bound.get(text) or self._names.get(text)) is not None:
            return value
        if text in ("true", "false"):
            return TRUE if text == "true" else FALSE
        if _NUMERAL.fullmatch(text):
            return operators.numeral(self._source, node.offset, text)
        if text[0] == "-" and _NUMERAL.fullmatch(text[1:]):
            raise self._source.error(node.offset, f"there are no negative numerals: write (- {text[1:40]})")
        raise self._source.undeclared(node.offset, text, [*self._names, *self._bound])

    def _application(self, node: Group) -> Generator[SExpr, _Value, _Value]:
        """Yields each argument, and is sent its value."""
        if not node.items:
            raise self._source.error(node.offset, "expected a term, but found '()'")
        head = symbol(self._source, node.items[0], "an operator")
        if head.text == "let":
            return (yield from self._let(node))
        if head.text not in operators.ARITY and head.text in self._names:
            raise self._source.error(head.offset, f"{quoted(head.text)} is a variable, not an operator")
        arguments = []
        for item in node.items[1:]:
            arguments.append((yield item))
        operator = SMT_NAMES.get(plain, plain) if (plain := TYPESET.get(head.text)) else head.text
        return operators.compute(self._source, head.offset, operator, arguments, head.text)

    def _let(self, node: Group) -> Generator[SExpr, _Value, _Value]:
        _, bindings, body = group(self._source, node, "(let (BINDINGS) TERM)", 3)
        inner: dict[str, _Value] = {}
        for binding in group(self._source, bindings, "the bindings"):
            name, definition = group(self._source, binding, "(NAME TERM)", 2)
            text = symbol(self._source, name, "a name").text
            if text in inner:
                raise self._source.error(name.offset, f"{quoted(text)} is bound twice in one 'let'")
            inner[text] = yield definition
        outer = self._bound
        self._bound = outer | inner
        value = yield body
        self._bound = outer
        return value
