"""Sets of letters, as decision trees with shared branches. Equal sets are the same object."""

from __future__ import annotations

import sys


class Label:
    """The letters in `yes` in which proposition `first` holds, and those in `no` in which it does not."""

    __slots__ = ("_sets", "first", "yes", "no")

    def __init__(self, sets: Sets, first: int, yes: Label | None = None, no: Label | None = None) -> None:
        self._sets, self.first, self.yes, self.no = sets, first, yes or self, no or self

    def __and__(self, other: Label) -> Label:
        return self._sets.choose(self, other, self._sets.nothing)

    def __or__(self, other: Label) -> Label:
        return self._sets.choose(self, self._sets.everything, other)

    def __invert__(self) -> Label:
        return self._sets.choose(self, self._sets.nothing, self._sets.everything)


class Sets:
    def __init__(self) -> None:
        self.nothing, self.everything = Label(self, sys.maxsize), Label(self, sys.maxsize)
        self._labels: dict[tuple[int, Label, Label], Label] = {}
        self._chosen: dict[tuple[Label, Label, Label], Label] = {}

    def where(self, proposition: int) -> Label:
        return self._label(proposition, self.everything, self.nothing)

    def _label(self, first: int, yes: Label, no: Label) -> Label:
        return yes if yes is no else self._labels.setdefault((first, yes, no), Label(self, first, yes, no))

    def choose(self, test: Label, inside: Label, outside: Label) -> Label:
        if test is self.everything or inside is outside:
            return inside
        if test is self.nothing:
            return outside
        if inside is self.everything and outside is self.nothing:
            return test
        if (key := (test, inside, outside)) not in self._chosen:
            first = min(test.first, inside.first, outside.first)
            yes = self.choose(*[x.yes if x.first == first else x for x in key])
            no = self.choose(*[x.no if x.first == first else x for x in key])
            self._chosen[key] = self._label(first, yes, no)
        return self._chosen[key]
