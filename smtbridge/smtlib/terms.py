"""Reading SMT-LIB terms of linear arithmetic.

Our formulas have neither quantifiers nor relations, so each of those is read as a new flag, with a note of what it
stands for. The caller then takes it apart as a clause, or eliminates it.
"""

from __future__ import annotations

import re
from collections.abc import Callable, Generator, Mapping, Sequence
from fractions import Fraction
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from smtbridge.decoding import OPERATORS
from smtbridge.errors import Unknown
from smtbridge.horn import Call, Relation, fits
from smtbridge.smtlib.sexpr import ScriptError, Sexpr, Word, head, items, name, shown, word
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Term, Var
from theories.walk import substitute, variables

Eliminate: TypeAlias = Callable[[Sequence[Var], Formula], Formula]
Scope: TypeAlias = dict[str, Expr | None]
_Steps: TypeAlias = Generator[tuple[Sexpr, Scope], Any, Expr]

_SORTS = {"Bool": Sort.BOOL, "Int": Sort.INT, "Real": Sort.REAL}
_NUMERAL = re.compile(r"-?[0-9]{1,4000}(\.[0-9]{1,4000})?")
_LOGICAL = {"not", "and", "or", "=>", "xor"}
_INTEGRAL = {"div", "mod"}
_EXACTLY = {"not": 1, "abs": 1, "to_real": 1, "to_int": 1, "is_int": 1, "mod": 2, "ite": 3}
_AT_LEAST = {"and": 0, "or": 0, "+": 1, "-": 1, "*": 1}


class Quantified(NamedTuple):
    universal: bool
    bound: tuple[Var, ...]
    body: Formula


class Macro(NamedTuple):
    parameters: tuple[Var, ...]
    body: Sexpr


def sort(node: Sexpr) -> Sort:
    if word(node) not in _SORTS:
        raise ScriptError(node.offset, f"the sort {shown(node)} is not supported: only Bool, Int and Real are")
    return _SORTS[word(node)]


class Terms:
    def __init__(self) -> None:
        self.declared: dict[str, Expr | Relation | Macro] = {}
        self.notes: dict[Var, Quantified | Call] = {}
        """What flags stand for, inner ones first."""
        self._expansions: dict[tuple[int, tuple[Expr, ...]], tuple[Macro, Expr]] = {}
        self._binders = 0

    def declare(self, node: Sexpr, meaning: Expr | Relation | Macro) -> None:
        if name(node) in self.declared or (isinstance(meaning, Macro) and name(node) in OPERATORS):
            raise ScriptError(node.offset, f"{shown(node)} is already declared")
        self.declared[name(node)] = meaning

    def parameters(self, node: Sexpr) -> tuple[Var, ...]:
        """New variables for a list such as `((x Int) (p Bool))`."""
        self._binders += 1
        pairs = [items(pair, "a name and its sort", 2) for pair in items(node, "a list of names and sorts")]
        if len({name(left) for left, _ in pairs}) < len(pairs):
            raise ScriptError(node.offset, "a name is bound twice here")
        return tuple(Var(name(left), sort(right), f"!{self._binders}") for left, right in pairs)

    def read(self, node: Sexpr, wanted: Sort, parameters: Sequence[Var] = ()) -> Any:
        """A formula or a term, as the sort has it. Terms nest deeply, so the steps are generators on a list."""
        stack = [self._steps(node, {var.name: build.expr(var) for var in parameters})]
        value: Any = None
        while stack:
            try:
                inner, scope = stack[-1].send(value)
            except StopIteration as finished:
                stack.pop()
                value = finished.value
            else:
                stack.append(self._steps(inner, scope))
                value = None
        return _sorted(node, value, wanted)

    def plain(self, formula: Formula, eliminate: Eliminate, offset: int) -> Formula:
        """An equivalent formula without quantifiers. It must apply no relation."""
        needed: set[Var] = set()
        pending = [formula]
        while pending and self.notes:
            for var in variables(pending.pop()):
                if isinstance(note := self.notes.get(var), Call):
                    raise ScriptError(offset, f"{shown(note.relation.name)} stands where no Horn clause can have it")
                if note and var not in needed:
                    needed.add(var)
                    pending.append(note.body)
        images: dict[Var, Formula] = {}
        for var, note in self.notes.items() if needed else ():
            if var in needed and isinstance(note, Quantified):
                body = substitute(note.body, images)
                some = eliminate(note.bound, build.neg(body) if note.universal else body)
                images[var] = build.neg(some) if note.universal else some
        return substitute(formula, images) if images else formula

    def _steps(self, node: Sexpr, scope: Scope) -> _Steps:
        if isinstance(node, Word):
            if node.text[0] != "|" and _NUMERAL.fullmatch(node.text) and node.text not in self.declared:
                return build.const(Fraction(node.text))
            return scope.get(node.name) or (yield from self._apply(node, []))
        operator = head(node)
        if operator == "!" and len(node.items) > 1:
            return (yield from self._annotated(node.items, scope))
        if operator == "let":
            _, bindings, body = items(node, "(let (BINDINGS) TERM)", 3)
            bound = {}
            for binding in items(bindings, "a list of bindings"):
                left, right = items(binding, "a name and its value", 2)
                bound[name(left)] = yield right, scope
            return (yield from _within(scope, bound, body))
        if operator in ("forall", "exists"):
            _, binders, body = items(node, f"({operator} (VARIABLES) FORMULA)", 3)
            own = self.parameters(binders)
            inside = yield from _within(scope, {var.name: build.expr(var) for var in own}, body)
            return self._noted(Quantified(operator == "forall", own, _sorted(body, inside, Sort.BOOL)))
        operands = []
        for operand in node.items[1:]:
            operands.append((operand, (yield operand, scope)))
        if operator:
            return (yield from self._apply(node.items[0], operands))
        return _divisible(node, operands)

    def _annotated(self, parts: list[Sexpr], scope: Scope) -> _Steps:
        value: Expr = yield parts[1], scope
        for key, label in zip(parts[2:], parts[3:], strict=False):
            if word(key) == ":named":
                self.declared.setdefault(name(label), value)
        return value

    def _apply(self, operator: Sexpr, operands: list[tuple[Sexpr, Expr]]) -> _Steps:
        meaning = self.declared.get(name(operator))
        if meaning is None:
            return _built_in(operator, operands)
        parameters = meaning.parameters if isinstance(meaning, Relation | Macro) else ()
        if len(operands) != len(parameters):
            raise ScriptError(operator.offset, f"{shown(operator)} takes {_arguments(len(parameters))}")
        given = tuple(_sorted(*operand, var.sort) for operand, var in zip(operands, parameters, strict=True))
        if isinstance(meaning, Relation):
            return self._noted(Call(meaning, given))
        if not isinstance(meaning, Macro):
            return meaning
        key = id(meaning), given
        if key not in self._expansions:
            scope: Scope = {var.name: value for var, value in zip(parameters, given, strict=True)}
            self._expansions[key] = meaning, (yield meaning.body, scope)
        return self._expansions[key][1]

    def _noted(self, note: Quantified | Call) -> Formula:
        var = Var(str(len(self.notes)), Sort.BOOL, "#note")
        self.notes[var] = note
        return Flag(var)


def _within(scope: Scope, bound: Mapping[str, Expr], body: Sexpr) -> _Steps:
    hidden = {key: scope.get(key) for key in bound}
    scope.update(bound)
    value: Expr = yield body, scope
    scope.update(hidden)
    return value


def _sorted(node: Sexpr, value: Expr, wanted: Sort) -> Any:
    if not fits(value, wanted):
        kind = {Sort.BOOL: "a formula", Sort.INT: "an integer", Sort.REAL: "a number"}[wanted]
        raise ScriptError(node.offset, f"expected {kind}, but found {shown(node)}")
    return value


def _arguments(count: int) -> str:
    return f"{count or 'no'} argument{'' if count == 1 else 's'}"


def _divisible(node: Sexpr, operands: list[tuple[Sexpr, Expr]]) -> Formula:
    """`((_ divisible 3) x)`, the one indexed operator of linear arithmetic."""
    first = items(node, "a term")[:1]
    index = [word(part) for part in items(first[0], "an operator")] if first else []
    if len(operands) != 1 or len(index) != 3 or index[:2] != ["_", "divisible"]:
        raise ScriptError(node.offset, f"expected a term of linear arithmetic, but found {shown(node)}")
    if not re.fullmatch("[1-9][0-9]{0,4000}", index[2]):
        raise ScriptError(node.offset, "the divisor must be a positive numeral")
    return build.divides(int(index[2]), _sorted(*operands[0], Sort.INT))


def _built_in(node: Sexpr, operands: list[tuple[Sexpr, Expr]]) -> Expr:
    operator = name(node)
    if operator in ("true", "false") and not operands:
        return TRUE if operator == "true" else FALSE
    if operator not in OPERATORS:
        raise ScriptError(node.offset, f"{shown(node)} is neither declared nor an operator of linear arithmetic")
    least = _EXACTLY.get(operator) or _AT_LEAST.get(operator, 2)
    if len(operands) < least or len(operands) > _EXACTLY.get(operator, len(operands)):
        bound = "" if operator in _EXACTLY else "at least "
        raise ScriptError(node.offset, f"{shown(node)} takes {bound}{_arguments(least)}")
    common = Sort.BOOL if operator in _LOGICAL else Sort.INT if operator in _INTEGRAL else Sort.REAL
    if operator in ("=", "distinct", "ite") and not isinstance(operands[operator == "ite"][1], Term):
        common = Sort.BOOL
    values = [_sorted(*x, Sort.BOOL if operator == "ite" and k == 0 else common) for k, x in enumerate(operands)]
    function = OPERATORS[operator]
    try:
        if operator == "=>":
            return build.disj([*map(build.neg, values[:-1]), values[-1]])
        result: Expr = reduce(function, values) if operator in ("xor", "/", "div") else function(*values)
    except Unknown:
        needs = "all factors but one to be constant" if operator == "*" else "a constant divisor other than zero"
        raise ScriptError(node.offset, f"in linear arithmetic, {shown(node)} needs {needs}") from None
    return result
