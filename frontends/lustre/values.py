"""Lustre's types, and its values as rows of scalar terms."""

from __future__ import annotations

from collections.abc import Iterable
from typing import NamedTuple

from theories import build
from theories.syntax import TRUE, Expr, Formula, Sort, Term


class Scalar(NamedTuple):
    sort: Sort
    low: int | None = None
    high: int | None = None
    names: tuple[str, ...] = ()
    """Of an enum's values, which are the integers from 0."""

    def admits(self, value: Expr) -> Formula:
        if not isinstance(value, Term):
            return TRUE
        low = TRUE if self.low is None else build.ge(value, self.low)
        return build.conj((low, TRUE if self.high is None else build.le(value, self.high)))

    def includes(self, other: Scalar) -> bool:
        return self.hull(other) == self

    def hull(self, other: Scalar) -> Scalar:
        low = None if self.low is None or other.low is None else min(self.low, other.low)
        high = None if self.high is None or other.high is None else max(self.high, other.high)
        return self._replace(low=low, high=high)

    @property
    def plain(self) -> Scalar:
        """Without the bounds of a subrange."""
        return self if self.names else Scalar(self.sort)


class Type(NamedTuple):
    """Two types fit each other if their names are equal. A subrange is called `int`."""

    name: str
    leaves: tuple[tuple[str, Scalar], ...]
    """The scalars that a value consists of, each with its path, such as `.position[2]`."""
    fields: tuple[tuple[str, Type], ...] = ()
    """Of a record."""
    element: Type | None = None
    """Of an array."""

    def with_scalars(self, scalars: Iterable[Scalar]) -> Type:
        return self._replace(leaves=tuple((path, new) for (path, _), new in zip(self.leaves, scalars, strict=True)))

    @property
    def scalars(self) -> list[Scalar]:
        return [scalar for _, scalar in self.leaves]


def scalar_type(name: str, scalar: Scalar) -> Type:
    return Type(name, (("", scalar),))


def subrange(low: int | None, high: int | None) -> Type:
    return scalar_type("int", Scalar(Sort.INT, low, high))


def record(name: str, fields: Iterable[tuple[str, Type]]) -> Type:
    fields = tuple(fields)
    return Type(name, tuple((f".{field}{path}", x) for field, type in fields for path, x in type.leaves), fields)


def array(element: Type, size: int) -> Type:
    leaves = tuple((f"[{index}]{path}", scalar) for index in range(size) for path, scalar in element.leaves)
    return Type(f"{element.name}[{size}]", leaves, element=element)


BOOL = scalar_type("bool", Scalar(Sort.BOOL))
INT = scalar_type("int", Scalar(Sort.INT))
REAL = scalar_type("real", Scalar(Sort.REAL))


class Value(NamedTuple):
    type: Type
    """Its scalars' bounds hold of the value, whatever the players do."""
    parts: tuple[Expr, ...]
    """One for each leaf of the type."""

    def slice(self, start: int, type: Type) -> Value:
        end = start + len(type.leaves)
        return Value(type.with_scalars(x for _, x in self.type.leaves[start:end]), self.parts[start:end])

    def spliced(self, start: int, new: Value) -> Value:
        end, scalars = start + len(new.parts), self.type.scalars
        scalars[start:end] = new.type.scalars
        return Value(self.type.with_scalars(scalars), (*self.parts[:start], *new.parts, *self.parts[end:]))


def joined(type: Type, members: Iterable[Value]) -> Value:
    """A record or an array, from the values of its fields or elements."""
    members = list(members)
    scalars = (scalar for member in members for scalar in member.type.scalars)
    return Value(type.with_scalars(scalars), tuple(part for member in members for part in member.parts))


def choose(condition: Formula, then: Value, otherwise: Value) -> Value:
    scalars = map(Scalar.hull, then.type.scalars, otherwise.type.scalars)
    parts = (build.choose(condition, one, other) for one, other in zip(then.parts, otherwise.parts, strict=True))
    return Value(then.type.with_scalars(scalars), tuple(parts))
