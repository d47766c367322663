"""The operators of Lustre that have no memory, with their typing rules."""

from __future__ import annotations

from collections.abc import Sequence
from fractions import Fraction

from frontends import operators
from frontends.lustre.syntax import Name, Tree
from frontends.lustre.values import BOOL, INT, REAL, Type, Value, array, choose, joined, subrange
from frontends.source import MAX_DIGITS, InputError, Source, quoted
from theories import build
from theories.syntax import Expr, Formula, Term

MAX_SCALARS = 100_000
Values = tuple[Value, ...]
"""What an expression gives: one value, or those of a list in parentheses, or the results of a call."""


def _names(values: Values) -> str:
    return values[0].type.name if len(values) == 1 else f"({', '.join(value.type.name for value in values)})"


def _scalar(type: Type, part: Expr) -> Value:
    return Value(type, (part,))


class Operations:
    def __init__(self, source: Source) -> None:
        self._source = source

    def mismatch(self, at: int, what: str, wanted: str, found: str) -> InputError:
        cast = "; write 1.0 for 1, or convert with real(x) or floor(x)" if {wanted, found} == {"int", "real"} else ""
        return self._source.error(at, f"type error: {what} must be {wanted}, but is {found}{cast}")

    def one(self, at: int, values: Values) -> Value:
        if len(values) != 1:
            raise self._source.error(at, f"type error: expected one value, but there are {len(values)}")
        return values[0]

    def typed(self, at: int, what: str, values: Values, type: Type) -> Value:
        if _names(values) != type.name:
            raise self.mismatch(at, what, type.name, _names(values))
        return values[0]

    def formula(self, at: int, what: str, values: Values) -> Formula:
        return operators.as_formula(self._source, at, self.typed(at, what, values, BOOL).parts[0])

    def integer(self, at: int, what: str, values: Values) -> int:
        term = operators.as_term(self._source, at, self.typed(at, what, values, INT).parts[0])
        if term.parts:
            raise self._source.error(at, f"{what} must be a constant")
        return int(term.constant)

    def check_size(self, at: int, scalars: int) -> None:
        if scalars > MAX_SCALARS:
            raise self._source.error(at, f"a value of more than {MAX_SCALARS} scalars, which is the limit")

    def array(self, at: int, element: Type, size: int) -> Type:
        if size < 1:
            raise self._source.error(at, f"an array needs at least one element, but its size is {size}")
        self.check_size(at, size * len(element.leaves))
        return array(element, size)

    def number(self, tree: Tree) -> Value:
        digits, _, exponent = tree.text.lower().partition("e")
        term = operators.number(self._source, tree.at, digits)
        if tree.text.isdigit():
            return _scalar(subrange(int(term.constant), int(term.constant)), term)
        if len(exponent) > 6 or abs(int(exponent or 0)) > MAX_DIGITS:
            raise self._source.error(tree.at, f"a number of more than {MAX_DIGITS} digits, which is the limit")
        return _scalar(REAL, term * Fraction(10) ** int(exponent or 0))

    def choose(self, tree: Tree, condition: Formula, then: Values, otherwise: Values) -> Values:
        if _names(then) != _names(otherwise):
            what = "the right side of '->'" if tree.kind == "->" else "the 'else' branch"
            raise self.mismatch(tree.operands[-1].at, what, _names(then), _names(otherwise))
        return tuple(choose(condition, one, other) for one, other in zip(then, otherwise, strict=True))

    def apply(self, tree: Tree, operands: Sequence[Values]) -> Values:
        """The value of the tree, given those of its operands."""
        if tree.kind == "list":
            return tuple(value for values in operands for value in values)
        if tree.kind == "if":
            condition = self.formula(tree.operands[0].at, "the condition", operands[0])
            return self.choose(tree, condition, operands[1], operands[2])
        if tree.kind in ("=", "<>"):
            if _names(operands[0]) != _names(operands[1]):
                raise self.mismatch(tree.at, f"the right side of '{tree.kind}'", *map(_names, operands))
            sides = ([part for value in values for part in value.parts] for values in operands)
            equal = build.conj(map(build.same, *sides))
            return (_scalar(BOOL, equal if tree.kind == "=" else build.neg(equal)),)
        if tree.kind in ("not", "and", "or", "xor", "=>"):
            what = f"an operand of '{tree.kind}'"
            flags = [self.formula(x.at, what, values) for x, values in zip(tree.operands, operands, strict=True)]
            if tree.kind == "xor":
                return (_scalar(BOOL, build.neg(build.iff(*flags))),)
            return (_scalar(BOOL, operators.apply(self._source, tree.at, tree.kind, flags)),)
        values = [self.one(x.at, values) for x, values in zip(tree.operands, operands, strict=True)]
        if tree.kind in ("field", "with field"):
            return (self._field(tree, *values),)
        if tree.kind in ("index", "with index"):
            return (self._element(tree, *values),)
        if tree.kind == "array":
            for operand, value in zip(tree.operands, values, strict=True):
                self.typed(operand.at, "an element of this array", (value,), values[0].type)
            return (joined(self.array(tree.at, values[0].type, len(values)), values),)
        if tree.kind == "^":
            size = self.integer(tree.operands[1].at, "the size of an array", operands[1])
            return (joined(self.array(tree.at, values[0].type, size), [values[0]] * size),)
        return (self._arithmetic(tree, values),)

    def record(self, tree: Tree, type: Type, operands: Sequence[Values]) -> Value:
        given: dict[str, Value] = {}
        for name, operand, values in zip(tree.names[1:], tree.operands, operands, strict=True):
            if name.text in given:
                raise self._source.error(name.at, f"the field {quoted(name.text)} is given twice")
            given[name.text] = self.typed(
                operand.at, f"the field {quoted(name.text)}", values, self._find(name, type)[1]
            )
        for field, _ in type.fields:
            if field not in given:
                raise self._source.error(tree.at, f"the field {quoted(field)} of {type.name} has no value")
        return joined(type, (given[field] for field, _ in type.fields))

    def _find(self, field: Name, record: Type) -> tuple[int, Type]:
        """Where a field starts among the record's scalars, and its type."""
        if not record.fields:
            raise self._source.error(field.at, f"type error: {record.name} is no record, so it has no fields")
        start = 0
        for name, type in record.fields:
            if name == field.text:
                return start, type
            start += len(type.leaves)
        raise self._source.undeclared(field.at, field.text, dict(record.fields), "field")

    def _field(self, tree: Tree, record: Value, new: Value | None = None) -> Value:
        start, type = self._find(tree.names[0], record.type)
        if new is None:
            return record.slice(start, type)
        return record.spliced(start, self.typed(tree.operands[1].at, f"the field {quoted(tree.text)}", (new,), type))

    def _element(self, tree: Tree, whole: Value, index: Value, new: Value | None = None) -> Value:
        element, at = whole.type.element, tree.operands[1].at
        if element is None:
            raise self._source.error(tree.at, f"type error: {whole.type.name} is no array, so it has no elements")
        place = operators.as_term(self._source, at, self.typed(at, "an index", (index,), INT).parts[0])
        width = len(element.leaves)
        size = len(whole.parts) // width
        if new is not None:
            self.typed(tree.operands[2].at, "the new element", (new,), element)
        if not place.parts:
            if not 0 <= place.constant < size:
                raise self._source.error(at, f"the index {place.constant} is outside {whole.type.name}")
            start = int(place.constant) * width
            return whole.slice(start, element) if new is None else whole.spliced(start, new)
        members = [whole.slice(k * width, element) for k in range(size)]
        if new is not None:
            return joined(whole.type, (choose(build.eq(place, k), new, old) for k, old in enumerate(members)))
        if not subrange(0, size - 1).scalars[0].includes(index.type.scalars[0]):
            self._source.warn(
                at, f"an index outside 0..{size - 1} reads the nearest element; a subrange rules that out"
            )
        result = members[-1]
        for k in reversed(range(size - 1)):
            result = choose(build.le(place, k), members[k], result)
        return result

    def _arithmetic(self, tree: Tree, values: Sequence[Value]) -> Value:
        kind, name = tree.kind, values[0].type.name
        if kind == "/" and name == "int":
            raise self._source.error(tree.at, "type error: '/' divides reals; use 'div' for integers")
        allowed = ("int",) if kind in ("div", "mod") else ("int", "real")
        if name not in allowed:
            raise self.mismatch(tree.at, f"an operand of '{kind}'", " or ".join(allowed), name)
        for value in values[1:]:
            self.typed(tree.at, f"the right side of '{kind}'", (value,), values[0].type)
        terms = [operators.as_term(self._source, tree.at, value.parts[0]) for value in values]
        if kind == "real":
            return _scalar(REAL, terms[0])
        result = (
            build.floor(terms[0]) if kind in ("floor", "int") else operators.apply(self._source, tree.at, kind, terms)
        )
        if not isinstance(result, Term):
            return _scalar(BOOL, result)
        if name == "real" and kind not in ("floor", "int"):
            return _scalar(REAL, result)
        if not result.parts:
            return _scalar(subrange(int(result.constant), int(result.constant)), result)
        return _scalar(subrange(0, abs(int(terms[1].constant)) - 1) if kind == "mod" else INT, result)
