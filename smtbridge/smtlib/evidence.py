"""The answers to a script's query as SMT-LIB text, under the script's own names."""

from __future__ import annotations

import re
from collections.abc import Iterable, Mapping, Sequence

from smtbridge.horn import Clause, Derivation, HornModel, Relation
from smtbridge.smtlib.writing import SORTS, Text
from theories.syntax import FALSE, Formula, Node, Sort, Value, Var
from theories.walk import evaluate

_SIMPLE = re.compile(r"[A-Za-z~!@$%^&*_+=<>.?/-][A-Za-z0-9~!@$%^&*_+=<>.?/-]*")
_RESERVED = {"!", "_", "as", "let", "exists", "forall", "match", "par"}
_LONGEST_UNNAMED = 400


class _Readable(Text):
    """Only long parts get names, which is enough to keep the text linear in the size of the formula."""

    prefix = "part!"

    def variable(self, var: Var) -> str:
        return _symbol(var.name)

    def named(self, node: Node, sort: Sort, text: str) -> str:
        return super().named(node, sort, text) if len(text) > _LONGEST_UNNAMED else text


def formula(root: Formula) -> str:
    text = _Readable()
    return text.let(text(root))


def row(values: Iterable[Value]) -> str:
    return f"({' '.join(_value(value, Sort.BOOL) for value in values)})"


def model(constants: Sequence[Var], values: Mapping[Var, Value]) -> list[str]:
    return _definitions((x.name, (), x.sort, _value(values.get(x, x.default), x.sort)) for x in constants)


def solution(relations: Sequence[Relation], found: HornModel) -> list[str]:
    return _definitions((r.name, r.parameters, Sort.BOOL, formula(found.meanings.get(r, FALSE))) for r in relations)


def derivation(clauses: Sequence[Clause], found: Derivation) -> list[str]:
    """One fact a line. Each follows from the one before by a clause, and the last is false."""
    lines = []
    for index, values in zip(found.path, found.valuations, strict=True):
        if call := clauses[index].head:
            pairs = zip(call.arguments, call.relation.parameters, strict=True)
            words = [_symbol(call.relation.name), *(_value(evaluate(term, values), var.sort) for term, var in pairs)]
            lines.append(f"({' '.join(words)})" if call.arguments else words[0])
    return [*lines, "false"]


def _definitions(functions: Iterable[tuple[str, Sequence[Var], Sort, str]]) -> list[str]:
    lines = [
        f"  (define-fun {_symbol(name)} {_Readable().binders(parameters)} {SORTS[sort]} {body})"
        for name, parameters, sort, body in functions
    ]
    return ["(", *lines, ")"]


def _value(value: Value, sort: Sort) -> str:
    return Text().truth(bool(value)) if sort is Sort.BOOL else Text().number(value, sort is Sort.INT)


def _symbol(name: str) -> str:
    return name if _SIMPLE.fullmatch(name) and name not in _RESERVED else f"|{name}|"
