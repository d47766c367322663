"""The body of a TSL file as one formula, with macros expanded and derived operators spelt out. No sorts yet."""

from __future__ import annotations

import re
from collections.abc import Iterator, Mapping, Sequence
from typing import NamedTuple

from frontends import operators
from frontends.claims import Written, written
from frontends.operators import Real
from frontends.parsing.precedence import Syntax, fold
from frontends.parsing.temporal import TEMPORAL
from frontends.source import Source, quoted
from frontends.tslmt.header import Header, check_unreserved
from frontends.tslmt.syntax import Macro, parse
from theories import build
from theories.syntax import Expr, Node
from theories.walk import postorder

MAX_EXPANSIONS = 50_000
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
    **{name: name for name in ("and", "or", "not", "div", "mod", "abs", "min", "max", "to_real", "ite")},
}
NUMERAL = re.compile(r"(?:i|c|int)(m?)([0-9]+)|(?:r|real)(m?)([0-9]+(?:\.[0-9]+)?)")


class Phrase(Node):
    """A connective, a key of `FUNCTIONS`, or one of `signal` (with a name), `<-` (with the cell's name), `constant`."""

    __slots__ = ("operator", "operands", "offset", "name", "value")
    operator: str
    operands: tuple[Phrase, ...]
    offset: int
    name: str
    value: Expr | Real | None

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
    macros, sections = parse(source, header)
    expander = _Expander(source, header, macros)
    if not sections:
        raise source.error(len(source.text), "there is no 'assume' or 'guarantee' section")
    claims = []
    for always, assumed, delay, formulas in sections:
        for formula in formulas:
            phrase = expander.expand(formula, {})
            if always:
                phrase = _apply("G", phrase.offset, phrase)
            if delay:
                phrase = _apply("X", delay.offset, _number(source, delay.offset, delay.text), phrase)
            text = written(source, formula.start, formula.end)._replace(text=header.body[formula.start : formula.end])
            claims.append(Claim(assumed, phrase, text))
    return claims


def _apply(operator: str, at: int, *operands: Phrase) -> Phrase:
    return Phrase(operator, operands, at, "", None)


def _number(source: Source, at: int, digits: str) -> Phrase:
    return Phrase("constant", (), at, "", operators.number(source, at, digits))


class _Expander:
    def __init__(self, source: Source, header: Header, macros: Sequence[Macro]) -> None:
        self._source = source
        self._signals = {*header.inputs, *header.cells}
        self._macros: dict[str, Macro] = {}
        self._expanded: dict[tuple[str, tuple[Phrase, ...]], Phrase] = {}
        self._open: set[str] = set()
        for macro in macros:
            name, at = macro.name.text, macro.name.offset
            check_unreserved(source, at, name)
            if name in self._macros:
                raise source.error(at, f"the macro {quoted(name)} is defined twice")
            if name in self._signals:
                raise source.error(at, f"{quoted(name)} is already a variable")
            if len(set(macro.parameters)) < len(macro.parameters):
                raise source.error(at, f"the macro {quoted(name)} repeats a parameter")
            self._macros[name] = macro
        for macro in macros:
            if not macro.parameters:
                self._macro(macro.name.offset, macro.name.text, ())

    def expand(self, root: Syntax, scope: Mapping[str, Phrase]) -> Phrase:
        return fold(root, lambda node, operands: self._visit(node, operands, scope))

    def _visit(self, node: Syntax, operands: list[Phrase], scope: Mapping[str, Phrase]) -> Phrase:
        match node.kind:
            case "name":
                return self._call(node, (), scope)
            case "call":
                return self._call(node, tuple(operands), scope)
            case "constant":
                return self._constant(node.at, node.text[:-2])
            case "number":
                return _number(self._source, node.at, node.text)
            case "<-":
                target = node.operands[0]
                if operands[0].operator != "signal":
                    shown = quoted(self._source.text[target.start : target.end])
                    raise self._source.error(target.start, f"{shown} is not a cell, so cannot be updated")
                return Phrase("<-", (operands[1],), target.start, operands[0].name, None)
            case "&" | "|":
                return _apply(node.kind, operands[0].offset, *operands)
        if not node.links:
            return _apply(node.kind, node.at, *operands)
        self._source.check_nesting(node.at, len(node.links))
        if node.grouping == "left":
            operands.reverse()
        for link in node.links if node.grouping == "left" else reversed(node.links):
            near, far = operands.pop(), operands.pop()
            left, right = (near, far) if node.grouping == "left" else (far, near)
            if link.kind == "->":
                operands.append(_apply("|", link.at, _apply("!", link.at, left), right))
            else:
                operands.append(_apply(link.kind, link.at, left, right))
        return operands[0]

    def _constant(self, at: int, name: str) -> Phrase:
        value: Expr | Real
        if name in ("true", "false"):
            value = build.truth(name == "true")
        elif found := NUMERAL.fullmatch(name):
            value = operators.number(self._source, at, found[2] or found[4]) * (-1 if found[1] or found[3] else 1)
            value = Real(value) if found[4] else value
        else:
            raise self._source.error(at, f"unknown constant {quoted(name + '()')}; numbers are written i5() or r1.5()")
        return Phrase("constant", (), at, "", value)

    def _call(self, node: Syntax, arguments: tuple[Phrase, ...], scope: Mapping[str, Phrase]) -> Phrase:
        name, at = node.text, node.at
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
        _, parameters, body = self._macros[name]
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
