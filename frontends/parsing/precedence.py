"""Expressions as trees, by operator precedence (Dijkstra's shunting yard), from a table of a format's operators."""

from __future__ import annotations

import re
from collections.abc import Callable, Container, Mapping, Sequence
from typing import Literal, NamedTuple, TypeVar

from frontends.operators import TYPESET
from frontends.parsing.scanner import Scanner
from frontends.source import MAX_NESTING

T = TypeVar("T")

_SPELLINGS = {"&&": "&", "||": "|", "==": "=", **TYPESET}
_EXTENSIONS = frozenset({"Y", "O", "H", "if"})
"""These, and runs such as `GF`, are operators only before an operand, and only if the file does not declare them."""
_WORD = re.compile(r"[\w@]", re.ASCII)
_RANGE = re.compile(r"\[(?:[^\[\]:]*+:|\s*[0-9]+\s*(?:,|\.\.))")
_STEPS = re.compile(r"\[\s*(?:-?[0-9.]+|([\w@]+))\s*\]")
_ENCLOSED = -1


class Syntax:
    """A tree. `kind` is an operator in its usual spelling, or names a kind of leaf. `text` stands at the offset `at`.

    Operators of one level make one chain, with the first one's kind, and all of them in `links`.
    """

    __slots__ = ("kind", "text", "at", "start", "end", "operands", "links", "grouping", "parenthesised")

    def __init__(self, kind: str, text: str, at: int, end: int = 0, operands: Sequence[Syntax] = ()) -> None:
        self.kind, self.text, self.at = kind, text, at
        self.start, self.end = at, end
        self.operands = operands
        self.links: Sequence[Syntax] = ()
        self.grouping = ""
        self.parenthesised = False


class Form(NamedTuple):
    """What a token opens: an operand before each of the `closers`, and then one of the `level` if that is given."""

    kind: str
    closers: tuple[str, ...] = ()
    level: int | None = None
    inside: Grammar | None = None


Level = tuple[Literal["left", "right", "alone", "prefix"], str]
"""How its operators group, and the operators with blanks between them."""
CONDITIONAL = {"if": Form("ite", ("then", "else"), 0)}
APPLICATION = "apply"
"""As an infix operator: a name and operands side by side, which make a node of the kind `call`."""


class Grammar:
    """A format's expressions. The levels come loosest first. `leaf` reads an operand that no form opens."""

    def __init__(
        self,
        levels: Sequence[Level],
        leaf: Callable[[Scanner], Syntax],
        forms: Mapping[str, Form],
        *,
        spellings: Mapping[str, str] | None = None,
        functions: Container[str] = (),
        keywords: Container[str] = (),
        bounds: Grammar | None = None,
    ) -> None:
        """`functions` take arguments in parentheses. `keywords` open no operand. `bounds` reads those of `F[a:b]`."""
        self.leaf, self.functions, self.keywords, self.bounds = leaf, functions, keywords, bounds or self
        self.forms = {"(": Form("()", (")",)), **forms}
        self.infix: dict[str, tuple[str, int, str]] = {}
        for level, (grouping, operators) in enumerate(levels, 1):
            for operator in operators.split():
                if grouping == "prefix":
                    self.forms[operator] = Form(operator, level=level)
                else:
                    self.infix[operator] = operator, level, grouping
        self.application = self.infix.pop(APPLICATION, None)
        for spelling, operator in {**_SPELLINGS, **(spellings or {})}.items():
            if operator in self.infix:
                self.infix[spelling] = self.infix[operator]
            if operator in self.forms:
                self.forms[spelling] = self.forms[operator]


class _Open:
    """A node that waits for an operand. `level` is `_ENCLOSED` while a closer is due."""

    __slots__ = ("node", "operands", "links", "level", "form", "closed", "outside")

    def __init__(self, node: Syntax, level: int, outside: Grammar, form: Form | None = None) -> None:
        self.node, self.level, self.outside, self.form = node, level, outside, form
        self.operands: list[Syntax] = []
        self.links: list[Syntax] = []
        self.closed = 0


def expression(scanner: Scanner, grammar: Grammar, declared: Container[str]) -> Syntax:
    """Read as much as makes an expression. The declared names are names, whatever our extensions would make of them."""
    return _Parser(scanner, grammar, declared).expression()


class _Parser:
    def __init__(self, scanner: Scanner, grammar: Grammar, declared: Container[str]) -> None:
        self.scanner, self.grammar, self.declared = scanner, grammar, declared
        self.stack: list[_Open] = []

    def expression(self) -> Syntax:
        stack = self.stack
        node = self._operand()
        while True:
            infix = self._infix()
            level = infix[1] if infix else _ENCLOSED
            while stack and stack[-1].level > level:
                node = self._finish(node)
            if infix:
                node = self._link(node, *infix)
            elif stack:
                node = self._close(node)
            else:
                return node

    def _operand(self) -> Syntax:
        """Open all that stands before the next leaf, and read that."""
        scanner = self.scanner
        while True:
            word, grammar = scanner.word, self.grammar
            if word in grammar.functions and scanner.word_after(scanner.at + len(word)) == "(":
                self._open(Form(word, (")",)))
                scanner.advance()
            elif not self._opens_form(word):
                return grammar.leaf(scanner)
            else:
                # `GF` is read as `G` and then `F`.
                for letter in (word,) if word in grammar.forms else word:
                    scanner.word = letter
                    self._open(grammar.forms[letter])

    def _opens_form(self, word: str) -> bool:
        if word in self.grammar.forms:
            if word not in _EXTENSIONS:
                return True
        elif word.strip("XFG") or not word:
            return False
        return word not in self.declared and self._operand_at(self.scanner.at + len(word))

    def _operand_at(self, offset: int) -> bool:
        word, grammar = self.scanner.word_after(offset), self.grammar
        if word in grammar.forms or word in self.declared or word == "[":
            return True
        return bool(_WORD.match(word)) and word not in grammar.infix and word not in grammar.keywords

    def _open(self, form: Form) -> None:
        scanner = self.scanner
        node = Syntax(form.kind, scanner.word, scanner.at)
        scanner.advance()
        if scanner.word == "[" and form.kind in ("X", "F", "G", "Y", "O", "H") and (closers := self._bounds()):
            form = Form(form.kind, closers, form.level, self.grammar.bounds)
            scanner.advance()
        level = _ENCLOSED if form.closers or form.level is None else form.level
        self.stack.append(_Open(node, level, self.grammar, form))
        self.grammar = form.inside or self.grammar
        if len(self.stack) > MAX_NESTING:
            scanner.source.check_nesting(node.at, len(self.stack))

    def _bounds(self) -> tuple[str, ...]:
        """What closes each bound, if the bracket after a temporal operator holds bounds and is not its operand."""
        scanner = self.scanner
        if _RANGE.match(scanner.text, scanner.at):
            return ":", "]"
        steps = _STEPS.match(scanner.text, scanner.at)
        return ("]",) if steps and (not steps[1] or self._operand_at(steps.end())) else ()

    def _infix(self) -> tuple[str, int, str] | None:
        word, grammar = self.scanner.word, self.grammar
        if not grammar.application:
            return grammar.infix.get(word)
        if word in grammar.infix and word not in self.declared:
            return grammar.infix[word]
        form = grammar.forms.get(word)
        argument = form.level is None or word in self.declared if form else _WORD.match(word)
        return grammar.application if argument else None

    def _link(self, left: Syntax, kind: str, level: int, grouping: str) -> Syntax:
        scanner, stack = self.scanner, self.stack
        link = Syntax(kind, scanner.word, scanner.at)
        if not stack or stack[-1].level != level:
            if kind == APPLICATION and (left.kind != "name" or left.parenthesised):
                raise scanner.unexpected((), "an operator")
            chain = Syntax(kind, link.text, link.at)
            chain.start, chain.grouping = left.start, grouping
            stack.append(_Open(chain, level, self.grammar))
        elif grouping == "alone":
            raise scanner.source.error(link.at, f"unexpected '{link.text}'; write a < b && b < c for a < b < c")
        stack[-1].operands.append(left)
        stack[-1].links.append(link)
        if kind != APPLICATION:
            scanner.advance()
        elif scanner.word not in self.grammar.forms:
            return self.grammar.leaf(scanner)
        return self._operand()

    def _close(self, operand: Syntax) -> Syntax:
        """Take the closer that is due after the operand. Returns the next operand, or the node that is complete."""
        scanner, top = self.scanner, self.stack[-1]
        assert top.form
        closers = top.form.closers
        if scanner.word == "," and top.node.kind in top.outside.functions and closers == (")",):
            top.closed -= 1
        elif TYPESET.get(scanner.word, scanner.word) != closers[top.closed]:
            raise scanner.unexpected((closers[top.closed],), "an operator")
        scanner.advance()
        top.closed += 1
        if top.closed == len(closers):
            self.grammar = top.outside
            if top.form.level is None:
                return self._finish(operand)
            top.level = top.form.level
        top.operands.append(operand)
        return self._operand()

    def _finish(self, last: Syntax) -> Syntax:
        top = self.stack.pop()
        node = top.node
        if node.kind == "()":
            last.start, last.end, last.parenthesised = node.start, self.scanner.end, True
            return last
        top.operands.append(last)
        if node.kind == APPLICATION:
            function = top.operands[0]
            return Syntax("call", function.text, function.at, self.scanner.end, top.operands[1:])
        node.operands, node.links, node.end = top.operands, top.links, self.scanner.end
        return node


def joined(root: Syntax, kind: str) -> list[Syntax]:
    """What the operator `&` or `|` joins in the tree, through any parentheses."""
    found: list[Syntax] = []
    pending = [root]
    while pending:
        node = pending.pop()
        if node.kind == kind:
            pending += reversed(node.operands)
        else:
            found.append(node)
    return found


def fold(root: Syntax, visit: Callable[[Syntax, list[T]], T]) -> T:
    """Visit each node with the results of its operands, from left to right."""
    order: list[Syntax] = []
    pending = [root]
    while pending:
        order.append(node := pending.pop())
        pending += node.operands
    results: list[T] = []
    for node in reversed(order):
        split = len(results) - len(node.operands)
        results[split:] = (visit(node, results[split:]),)
    return results[0]
