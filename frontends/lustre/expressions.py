"""Parsing Lustre's expressions and types, by recursive descent."""

from __future__ import annotations

from frontends.lustre.lexicon import Tokens, refusal
from frontends.lustre.syntax import Name, Task, Tree, run

_LEVELS = ("->", "=>", "or xor", "and", "< <= > >= = <>", "+ -", "* / div mod")
_INFIX = {operator: level for level, operators in enumerate(_LEVELS) for operator in operators.split()}
_TIGHTEST = len(_LEVELS)
_TO_THE_RIGHT = ("->", "=>")
_CASTS = ("real", "int", "floor")


def _unsupported(word: Name) -> Tree:
    """It is refused only if the chosen node needs it."""
    return Tree("unsupported", word.at, names=(Name(refusal(word.text), word.at),))


class ExpressionParser:
    def __init__(self, tokens: Tokens) -> None:
        self._tokens = tokens

    def expression(self) -> Tree:
        return run(self._binary(0, 0))

    def type(self) -> Tree:
        return run(self._type(0))

    def arguments(self) -> tuple[Tree, ...]:
        self._tokens.expect("(")
        return tuple(run(self._list(")", 0)))

    def _binary(self, least: int, depth: int) -> Task[Tree]:
        """An expression whose operators bind at least as tightly as the level."""
        tokens = self._tokens
        negated = tokens.operator == "-"
        left: Tree = yield self._operand(depth)
        if negated and tokens.word in ("div", "mod") and least < _TIGHTEST:
            tokens.source.warn(tokens.at, f"-a {tokens.word} b is read as (-a) {tokens.word} b; add parentheses")
        chain = depth
        while (level := _INFIX.get(kind := tokens.operator, -1)) >= least:
            at = tokens.next().at
            tokens.source.check_nesting(at, chain := chain + 1)
            right_level, right_depth = (level, depth + 1) if kind in _TO_THE_RIGHT else (level + 1, depth)
            operands = [left, (yield self._binary(right_level, right_depth))]
            while kind in ("and", "or", "+") and tokens.operator == kind:
                tokens.advance()
                operands.append((yield self._binary(right_level, depth)))
            left = Tree(kind, at, *operands)
        if tokens.word in ("when", "fby"):
            left = _unsupported(tokens.next())
            yield self._binary(0, depth + 1)
        return left

    def _list(self, closer: str, depth: int) -> Task[list[Tree]]:
        tokens = self._tokens
        found: list[Tree] = []
        if not tokens.accept(closer):
            found.append((yield self._binary(0, depth)))
            while self._after_operand(",", closer) == ",":
                found.append((yield self._binary(0, depth)))
        return found

    def _after_operand(self, *words: str) -> str:
        if self._tokens.word not in words:
            raise self._tokens.unexpected(words, "an operator")
        return self._tokens.next().text

    def _operand(self, depth: int) -> Task[Tree]:
        tokens = self._tokens
        word, at = tokens.operator, tokens.at
        tokens.source.check_nesting(at, depth)
        if word in ("pre", "not", "-") or (word in _CASTS[:2] and tokens.following != "("):
            tokens.advance()
            return Tree(word, at, (yield self._operand(depth + 1)))
        if word == "if":
            tokens.advance()
            operands = []
            for closer in ("then", "else"):
                operands.append((yield self._binary(0, depth + 1)))
                self._after_operand(closer)
            return Tree("if", at, *operands, (yield self._binary(0, depth + 1)))
        tree = self._leaf() or (yield self._compound(depth + 1))
        while tokens.word in (".", "[", "{", "^"):
            tokens.source.check_nesting(tokens.at, depth := depth + 1)
            tree = yield self._postfix(tree, depth)
        return tree

    def _leaf(self) -> Tree | None:
        tokens = self._tokens
        word, at = tokens.word, tokens.at
        if word in ("true", "false"):
            return Tree(tokens.next().text, at)
        if "0" <= word[:1] <= "9":
            return Tree("number", at, names=(tokens.next(),))
        if word == "::":
            path = []
            while tokens.accept("::"):
                path.append(tokens.name())
            return Tree("mode", at, names=tuple(path))
        return None

    def _compound(self, depth: int) -> Task[Tree]:
        tokens = self._tokens
        at = tokens.at
        if opener := tokens.accept("(", "["):
            if tokens.word in (")", "]"):
                raise tokens.unexpected((), "an expression")
            members: list[Tree] = yield self._list(")" if opener.text == "(" else "]", depth)
            if opener.text == "[":
                return Tree("array", at, *members)
            return members[0] if len(members) == 1 else Tree("list", at, *members)
        if not tokens.at_name:
            raise tokens.unexpected((), "an expression")
        name = tokens.next()
        if name.text in ("forall", "exists") and tokens.accept("("):
            while tokens.word and not tokens.accept(")"):
                tokens.advance()
            yield self._binary(0, depth)
            return _unsupported(name)
        if name.text == "current" and (tokens.at_name or tokens.word == "("):
            yield self._operand(depth)
            return _unsupported(name)
        if tokens.accept("("):
            if name.text in ("merge", "activate", "restart") and tokens.following == ";":
                raise tokens.source.error(at, refusal(name.text))
            arguments: list[Tree] = yield self._list(")", depth)
            if name.text == "condact":
                return _unsupported(name)
            cast = name.text in _CASTS and len(arguments) == 1
            return Tree(name.text if cast else "call", at, *arguments, names=(name,))
        if tokens.word == "{" and self._gives_fields():
            tokens.advance()
            fields = [name]
            values: list[Tree] = []
            while not (values and tokens.accept("}")):
                fields.append(tokens.name())
                tokens.expect("=")
                values.append((yield self._binary(0, depth)))
                if self._after_operand(";", "}") == "}":
                    break
            return Tree("record", at, *values, names=tuple(fields))
        return Tree("name", at, names=(name,))

    def _gives_fields(self) -> bool:
        """Whether a brace opens a record, and not the update of one."""
        tokens = self._tokens
        field = tokens.following
        return tokens.word_after(tokens.text.find(field, tokens.at + 1) + len(field)) != ":="

    def _postfix(self, tree: Tree, depth: int) -> Task[Tree]:
        tokens = self._tokens
        opener, at = tokens.next()
        if opener == ".":
            return Tree("field", at, tree, names=(tokens.name(),))
        if opener == "^":
            return Tree("^", at, tree, self._leaf() or (yield self._compound(depth)))
        if opener == "{":
            field = tokens.name()
            tokens.expect(":=")
            tree = Tree("with field", at, tree, (yield self._binary(0, depth)), names=(field,))
            self._after_operand("}")
            return tree
        index = yield self._binary(0, depth)
        if self._after_operand("]", ":=") == "]":
            return Tree("index", at, tree, index)
        tree = Tree("with index", at, tree, index, (yield self._binary(0, depth)))
        self._after_operand("]")
        return tree

    def _type(self, depth: int) -> Task[Tree]:
        tokens = self._tokens
        at = tokens.at
        if tokens.accept("subrange"):
            bounds = []
            tokens.expect("[")
            for closer in (",", "]"):
                bounds.append(Tree("open", at) if tokens.accept("*") else (yield self._binary(0, depth)))
                tokens.expect(closer)
            tokens.expect("of")
            tokens.expect("int")
            tree = Tree("subrange", at, *bounds)
        elif tokens.at_name:
            tree = Tree("name", at, names=(tokens.next(),))
        else:
            raise tokens.unexpected((), "a type")
        while opener := tokens.accept("[", "^"):
            tokens.source.check_nesting(at, depth := depth + 1)
            if opener.text == "^":
                tree = Tree("array", at, tree, self._leaf() or (yield self._compound(depth)))
            else:
                tree = Tree("array", at, tree, (yield self._binary(0, depth)))
                self._after_operand("]")
        return tree
