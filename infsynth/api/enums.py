"""An `enum.Enum` as the type of a variable, which the problem holds as an integer."""

from __future__ import annotations

from collections.abc import Mapping
from enum import Enum
from itertools import pairwise

from infsynth.errors import PlayError
from theories import build
from theories.syntax import Formula, Term, Value


def numbers(kind: type[Enum]) -> dict[Enum, int]:
    """The members' own values if all are integers, else their places, from 0."""
    own = all(type(member.value) is int for member in kind)
    return {member: member.value if own else place for place, member in enumerate(kind)}


def among(kind: type[Enum], value: Term) -> Formula:
    """That the value is the number of a member."""
    allowed = sorted(numbers(kind).values())
    gaps = [(low, high) for low, high in pairwise(allowed) if high > low + 1]
    outside = (build.disj((build.le(value, low), build.ge(value, high))) for low, high in gaps)
    return build.conj((build.ge(value, allowed[0]), build.le(value, allowed[-1]), *outside))


def as_numbers(types: Mapping[str, type], values: Mapping[str, object] | None) -> Mapping[str, object] | None:
    """Values for a play, with numbers for the members. A name may be primed."""
    if not isinstance(values, Mapping):
        return values
    plain = dict(values)
    for name, value in values.items():
        kind = types.get(str(name).removesuffix("'"), int)
        if issubclass(kind, Enum) and isinstance(value, Enum):
            if type(value) is not kind:
                raise PlayError(f"{name} is a {kind.__name__}, and {value!r} is not")
            plain[name] = numbers(kind)[value]
    return plain


def as_members(types: Mapping[str, type], values: Mapping[str, Value]) -> dict[str, Value | Enum]:
    """The reverse."""
    named: dict[str, Value | Enum] = dict(values)
    for name, value in values.items():
        if issubclass(kind := types.get(name.removesuffix("'"), int), Enum):
            named[name] = next(member for member, number in numbers(kind).items() if number == value)
    return named
