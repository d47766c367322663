"""Parsing a Lustre file: its types, constants, nodes and contracts."""

from __future__ import annotations

from typing import Literal, TypeVar

from frontends.lustre.expressions import ExpressionParser
from frontends.lustre.lexicon import CONTRACT_ENDS, Tokens
from frontends.lustre.syntax import Body, Claim, Declaration, Equation, Import, Mode, Name, Node, Program, Tree
from frontends.source import Source, quoted

T = TypeVar("T")


def parse(source: Source) -> Program:
    return _Parser(source).program()


class _Parser:
    def __init__(self, source: Source) -> None:
        self._source = source
        self._tokens = Tokens(source)
        self._expressions = ExpressionParser(self._tokens)

    def program(self) -> Program:
        tokens, program = self._tokens, Program()
        while tokens.word:
            tokens.accept("opaque", "transparent")
            match tokens.expect("type", "const", "node", "function", "contract").text:
                case "type":
                    self._types(program)
                case "const":
                    program.constants += self._constants()
                case "contract":
                    node = self._header("contract")
                    tokens.expect("let")
                    node.contract = self._contract("tel")
                    tokens.accept(";")
                    self._add(program.contracts, node.name, node)
                case kind:
                    node = self._node("node" if kind == "node" else "function")
                    self._add(program.nodes, node.name, node)
        return program

    def _add(self, table: dict[str, T], name: Name, entry: T) -> None:
        if name.text in table:
            raise self._source.error(name.at, f"{quoted(name.text)} is declared twice")
        table[name.text] = entry

    def _more(self) -> bool:
        """Whether a section of declarations goes on."""
        return self._tokens.at_name and self._tokens.following in (",", ":", "=")

    def _types(self, program: Program) -> None:
        tokens = self._tokens
        while True:
            name = tokens.name()
            if tokens.word in (";", "<"):
                kind = "abstract" if tokens.word == ";" else "polymorphic"
                raise self._source.error(name.at, f"{kind} types are not supported")
            tokens.expect("=")
            self._add(program.types, name, (name, self._type_definition()))
            tokens.expect(";")
            if not self._more():
                return

    def _type_definition(self) -> Tree:
        tokens = self._tokens
        at = tokens.at
        if tokens.accept("enum"):
            tokens.expect("{")
            values = tokens.names()
            tokens.expect("}")
            return Tree("enum", at, names=tuple(values))
        if not tokens.accept("struct") and tokens.word != "{":
            return self._expressions.type()
        tokens.expect("{")
        fields = self._group()
        while tokens.expect(";", "}").text == ";" and not tokens.accept("}"):
            fields += self._group()
        return Tree("struct", at, *(x.type for x in fields if x.type), names=tuple(x.name for x in fields))

    def _constants(self) -> list[Declaration]:
        found = self._constant()
        while self._more():
            found += self._constant()
        return found

    def _constant(self) -> list[Declaration]:
        tokens = self._tokens
        names = tokens.names()
        type = self._expressions.type() if tokens.accept(":") else None
        value = None
        if type is None or tokens.word == "=":
            tokens.expect("=")
            value = self._expressions.expression()
        self._end()
        return [Declaration(name, type, True, value) for name in names]

    def _group(self) -> list[Declaration]:
        constant = self._tokens.accept("const") is not None
        names = self._tokens.names()
        self._tokens.expect(":")
        type = self._expressions.type()
        return [Declaration(name, type, constant) for name in names]

    def _parameters(self) -> list[Declaration]:
        tokens = self._tokens
        found: list[Declaration] = []
        tokens.expect("(")
        while not tokens.accept(")"):
            found += self._group()
            if tokens.expect(";", ")").text == ")":
                break
        return found

    def _header(self, kind: Literal["node", "function", "contract"]) -> Node:
        tokens = self._tokens
        name = tokens.name()
        if tokens.word == "<":
            raise self._source.error(tokens.at, "nodes with static parameters are not supported")
        inputs = self._parameters()
        tokens.expect("returns")
        node = Node(kind, name, inputs, self._parameters())
        tokens.accept(";")
        return node

    def _node(self, kind: Literal["node", "function"]) -> Node:
        tokens = self._tokens
        imported = tokens.word == "imported" and tokens.following != "(" and tokens.accept("imported")
        node = self._header(kind)
        if opener := tokens.accept(*CONTRACT_ENDS):
            node.contract = self._contract(CONTRACT_ENDS[opener.text])
        if imported:
            return node
        body = Body()
        # A `const` after a function without a body belongs to the program.
        if kind == "function" and tokens.word not in ("var", "let"):
            return node
        while (section := tokens.expect("var", "const", "let").text) != "let":
            if section == "const":
                body.locals += self._constants()
            while section == "var" and tokens.at_name:
                body.locals += self._group()
                tokens.expect(";")
        while not tokens.accept("tel"):
            self._statement(node, body)
        tokens.accept(";", ".")
        node.body = body
        return node

    def _end(self) -> None:
        if not self._tokens.accept(";"):
            raise self._tokens.unexpected((";",), "an operator")

    def _value(self) -> tuple[Tree, tuple[int, int]]:
        """An expression with its place, and the semicolon after it."""
        start, tree = self._tokens.at, self._expressions.expression()
        span = (start, self._tokens.end)
        self._end()
        return tree, span

    def _label(self) -> str | None:
        word = self._tokens.word
        return self._tokens.next().text[1:-1] if word.startswith('"') and len(word) > 1 else None

    def _statement(self, node: Node, body: Body) -> None:
        tokens = self._tokens
        if tokens.accept("assert"):
            body.claims.append(Claim("assumption", self._label(), *self._value()))
        elif tokens.word == "--%PROPERTY" or (tokens.word == "check" and tokens.following not in (",", "=")):
            tokens.advance()
            body.claims.append(Claim("guarantee", self._label(), *self._value()))
        elif tokens.accept("--%MAIN"):
            node.main = True
            tokens.accept(";")
        elif annotation := tokens.accept("--%REALIZABLE", "--%IVC"):
            names = [] if tokens.word == ";" else tokens.names()
            tokens.expect(";")
            if annotation.text == "--%REALIZABLE":
                node.environment = [*(node.environment or ()), *names]
        elif tokens.at_name or tokens.word == "(":
            enclosed = tokens.accept("(")
            targets = [] if enclosed and tokens.word == ")" else tokens.names()
            if enclosed:
                tokens.expect(")")
            if tokens.word in ("[", "."):
                raise self._source.error(tokens.at, "equations for a part of an array or a record are not supported")
            tokens.expect("=")
            body.equations.append(Equation(tuple(targets), *self._value()))
        else:
            raise tokens.unexpected(("assert", "--%PROPERTY", "tel"), "an equation")

    def _contract(self, closer: str) -> Body:
        tokens, body = self._tokens, Body()
        while True:
            tokens.accept("weakly")
            start = tokens.at
            match tokens.expect("assume", "guarantee", "mode", "var", "const", "import", closer).text:
                case "assume":
                    body.claims.append(Claim("assumption", self._label(), *self._value()))
                case "guarantee":
                    body.claims.append(Claim("guarantee", self._label(), *self._value()))
                case "mode":
                    body.modes.append(self._mode(start))
                case "const":
                    body.locals += self._constant()
                case "var":
                    ghosts = self._group()
                    while tokens.expect("=", ";", ",").text != "=":
                        ghosts += self._group()
                    body.locals += ghosts
                    body.equations.append(Equation(tuple(ghost.name for ghost in ghosts), *self._value()))
                case "import":
                    name, arguments = tokens.name(), self._expressions.arguments()
                    tokens.expect("returns")
                    body.imports.append(Import(name, arguments, self._expressions.arguments()))
                    tokens.expect(";")
                case _:
                    return body

    def _mode(self, start: int) -> Mode:
        tokens = self._tokens
        name = tokens.name()
        parts: dict[str, list[Tree]] = {"require": [], "ensure": []}
        tokens.expect("(")
        while (word := tokens.expect(*parts, ")").text) != ")":
            self._label()
            parts[word].append(self._value()[0])
        span = (start, tokens.end)
        tokens.expect(";")
        return Mode(name, tuple(parts["require"]), tuple(parts["ensure"]), span)
