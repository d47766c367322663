"""Zielonka trees, which turn any condition on recurring marks into a parity condition (Zielonka, 1998)."""

from __future__ import annotations

from typing import TypeAlias

from games.bdd import Bdd, Manager

Mark: TypeAlias = tuple[int, int]
Branch: TypeAlias = tuple[frozenset[Mark], ...]
"""The sets of marks from the root to a leaf."""


class Tree:
    """Each set's children are its maximal subsets on which the condition has the other value. Built on demand."""

    def __init__(self, manager: Manager[Mark], condition: Bdd) -> None:
        self._manager = manager
        self._condition = condition
        self._root = frozenset(manager.support(condition))
        self._children: dict[frozenset[Mark], list[frozenset[Mark]]] = {}
        self._top = len(self._root) + (len(self._root) % 2 != self._accepts(self._root))

    def colour(self, depth: int) -> int:
        """The max-odd colour of a step whose marks lie in the branch's set at this depth, and in none below."""
        return self._top - depth

    def first(self) -> Branch:
        return self._descend((self._root,))

    def advance(self, branch: Branch, depth: int) -> Branch:
        """The branch after such a step."""
        if depth == len(branch) - 1:
            return branch
        siblings = self._below(branch[depth])
        return self._descend((*branch[: depth + 1], siblings[(siblings.index(branch[depth + 1]) + 1) % len(siblings)]))

    def _descend(self, branch: Branch) -> Branch:
        while children := self._below(branch[-1]):
            branch = (*branch, children[0])
        return branch

    def _accepts(self, marks: frozenset[Mark]) -> bool:
        manager = self._manager
        values = {mark: manager.true if mark in marks else manager.false for mark in self._root}
        return manager.compose(self._condition, values) == manager.true

    def _below(self, marks: frozenset[Mark]) -> list[frozenset[Mark]]:
        if marks not in self._children:
            manager = self._manager
            rest = manager.compose(self._condition, dict.fromkeys(self._root - marks, manager.false))
            rest = ~rest if self._accepts(marks) else rest
            children = []
            while rest != manager.false:
                # The model that prefers true is lexicographically greatest, so no other includes it.
                missing = [mark for mark, value in manager.path(rest).items() if not value]
                children.append(marks.difference(missing))
                rest &= manager.disj(manager.variables[mark] for mark in missing)
            self._children[marks] = children[::-1]
        return self._children[marks]
