"""Numbers as propositions: the interval that a term lies in, a location, or an entry of a menu."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from typing import NamedTuple, TypeVar

T = TypeVar("T")


def width(size: int, binary: bool = True) -> int:
    """How many propositions tell that many values apart."""
    return (size - 1).bit_length() if binary else size - 1


class Code(NamedTuple):
    """One of the values below `size`. Unary bit k says "at most k". A binary code past the end means the last value."""

    bits: tuple[str, ...]
    size: int
    binary: bool = True

    def write(self, value: int) -> dict[str, bool]:
        return {bit: bool(value >> k & 1) if self.binary else value <= k for k, bit in enumerate(self.bits)}

    def read(self, values: Mapping[str, bool]) -> int:
        on = [k for k, bit in enumerate(self.bits) if values[bit]]
        return min(self.size - 1, sum(1 << k for k in on)) if self.binary else min(on, default=self.size - 1)

    def select(self, cases: Sequence[T], branch: Callable[[str, T, T], T]) -> T:
        """The case with the code's value. `branch` makes a conditional on a bit."""
        if not self.binary:
            chosen = cases[-1]
            for bit, case in reversed(list(zip(self.bits, cases, strict=False))):
                chosen = branch(bit, case, chosen)
            return chosen
        layer = [*cases, *[cases[-1]] * ((1 << len(self.bits)) - len(cases))]
        for bit in self.bits:
            layer = [branch(bit, odd, even) for even, odd in zip(layer[::2], layer[1::2], strict=True)]
        return layer[0]

    def define(self, at_most: Sequence[T], ite: Callable[[T, T, T], T], truth: Callable[[bool], T]) -> dict[str, T]:
        """Each bit, given for each value but the last whether the number is at most that."""
        if not self.binary:
            return dict(zip(self.bits, at_most, strict=True))
        defined = {}
        for k, bit in enumerate(self.bits):
            defined[bit] = truth(bool(self.size - 1 >> k & 1))
            for value in reversed(range((1 << k) - 1, self.size - 1, 1 << k)):
                defined[bit] = ite(at_most[value], truth(bool(value >> k & 1)), defined[bit])
        return defined
