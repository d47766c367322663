"""The expressions inside a machine's strings, such as the proposition `x' = x + 1`."""

from __future__ import annotations

import re
from collections.abc import Collection, Mapping

from frontends import operators
from frontends.hoa.syntax import Token
from frontends.source import InputError, Source, quoted
from games.problem import at, heads_for
from theories import build
from theories.syntax import Expr, Var

_TOKEN = re.compile(
    r"\s*(?:(?P<name>@?(?:[^\W\d]\w*|\[[^][`]*\]|`(?:[^`]|``)*`)[~%$^]*'?)|(?P<number>[0-9]+(?:\.[0-9]+)?)"
    r"|(?P<symbol><->|->|<=|>=|!=|==|&&|\|\||[-+*/<>=!&|?:(),])|(?P<end>\Z)|(?P<stray>.))",
    re.DOTALL,
)
# Each with how tightly it binds, and its name in `frontends.operators`.
_INFIX = {
    "<->": (1, "="),
    "->": (2, "=>"),
    **dict.fromkeys(("|", "||"), (3, "or")),
    **dict.fromkeys(("&", "&&"), (4, "and")),
    **{symbol: (5, symbol) for symbol in ("<", "<=", "=", ">=", ">")},
    "==": (5, "="),
    "!=": (5, "distinct"),
    **{symbol: (6, symbol) for symbol in "+-"},
    **{symbol: (7, symbol) for symbol in "*/"},
}
COMPARISON = 5
_PREFIX = 8
_DEEPEST = 150


def plain(name: str) -> str:
    """A name without its backquotes, its `@` and its prime."""
    bare = name.removeprefix("@").removesuffix("'")
    if not bare.startswith("`"):
        return bare
    inside, _, tag = bare[1:].rpartition("`")
    return inside.replace("``", "`") + tag


class Vocabulary:
    def __init__(self, variables: Mapping[str, Var], changing: Collection[Var], locations: Collection[str]) -> None:
        self.variables = variables
        self.definitions: dict[str, Expr] = {}
        self._changing = changing
        self._locations = locations

    def variable(self, name: str) -> Var | None:
        var = None if name.startswith("@") else self.variables.get(plain(name))
        if var is None or not name.endswith("'"):
            return var
        return var.next if var in self._changing else None

    def meaning(self, source: Source, token: Token) -> Expr:
        name, bare = token.text, plain(token.text)
        if name in ("true", "false"):
            return build.truth(name == "true")
        if var := self.variable(name):
            return build.expr(var)
        if name in self.definitions:
            return self.definitions[name]
        if bare in self.variables and not name.startswith("@"):
            raise source.error(token.offset, f"{quoted(bare)} is not a state variable, so it has no next value")
        if bare in self._locations:
            return heads_for(bare) if name.endswith("'") else at(bare)
        if name.startswith("@"):
            raise source.undeclared(token.offset, bare, self._locations, "location")
        raise source.undeclared(token.offset, bare, [*self.variables, *self._locations])


class Phrase:
    """The content of one string, read from left to right."""

    def __init__(self, source: Source, string: Token) -> None:
        self.source = source
        self.tokens: list[Token] = []
        self._next = 0
        self._depth = 0
        for match in _TOKEN.finditer(string.text):
            kind = str(match.lastgroup)
            self.tokens.append(Token(kind, match[kind], string.offset + 1 + match.start(kind)))

    def peek(self, ahead: int = 0) -> Token:
        return self.tokens[min(self._next + ahead, len(self.tokens) - 1)]

    def take(self) -> Token:
        token, self._next = self.peek(), self._next + 1
        return token

    def skip(self, symbol: str) -> bool:
        found = self.peek().text == symbol
        self._next += found
        return found

    def _unexpected(self, wanted: str) -> InputError:
        token = self.peek()
        found = "the end of the string" if token.kind == "end" else quoted(token.text)
        return self.source.error(token.offset, f"expected {wanted}, but found {found}")

    def expect(self, symbol: str) -> None:
        """The empty symbol is the end."""
        if not self.skip(symbol):
            raise self._unexpected(f"'{symbol}'" if symbol else "an operator or the end of the string")

    def whole(self, words: Vocabulary) -> Expr:
        value = self.expression(words)
        self.expect("")
        return value

    def expression(self, words: Vocabulary, above: int = 0) -> Expr:
        """The longest one whose outermost operator binds more tightly than `above`."""
        self._depth += 1
        if self._depth > _DEEPEST:
            raise self.source.error(self.peek().offset, f"nested more than {_DEEPEST} levels deep, which is the limit")
        value = self._operand(words)
        while (infix := _INFIX.get(self.peek().text)) and infix[0] > above:
            _, symbol, offset = self.take()
            right = self.expression(words, infix[0] - (symbol == "->"))
            value = operators.apply(self.source, offset, infix[1], (value, right), symbol)
        if not above and self.peek().text == "?":
            offset, then = self.take().offset, self.expression(words)
            self.expect(":")
            value = operators.apply(self.source, offset, "ite", (value, then, self.expression(words)), "?")
        self._depth -= 1
        return value

    def _operand(self, words: Vocabulary) -> Expr:
        kind, text, offset = self.peek()
        if text in ("!", "-"):
            self.take()
            operand = self.expression(words, _PREFIX)
            return operators.apply(self.source, offset, "not" if text == "!" else "-", (operand,), text)
        if text == "floor" and self.peek(1).text == "(":
            self.take()
            return build.floor(operators.as_term(self.source, offset, self._operand(words), text))
        if self.skip("("):
            value = self.expression(words)
            self.expect(")")
            return value
        if kind == "number":
            return operators.number(self.source, offset, self.take().text)
        if kind != "name":
            raise self._unexpected("a name, a number or '('")
        return words.meaning(self.source, self.take())
