"""BDDs over labelled variables, and their translation from and to formulas."""

from __future__ import annotations

import os
from collections.abc import Callable, Iterable, Iterator, Mapping
from contextlib import contextmanager, suppress
from functools import cache
from operator import and_, or_
from typing import TYPE_CHECKING, Any, Generic

from games.bdd.library import Bdd, L, Library, TooLarge
from theories import build
from theories.syntax import FALSE, TRUE, And, Atom, Branch, Flag, Formula, Node, Not, Or
from theories.walk import postorder

if TYPE_CHECKING:
    import random


SMALL = 2**24
"""A bound for BDDs over the parts of a formula. OxiDD reserves address space in proportion to it."""
_MANY = 8


def load() -> Callable[[int], Library[Any]]:
    """Import the library. Unlike making a manager it starts no thread, so it is safe before a fork."""
    return _library(os.environ.get("INFSYNTH_BDD"))


@cache
def _library(wanted: str | None) -> Callable[[int], Library[Any]]:
    if wanted != "oxidd":
        with suppress(ImportError):
            from games.bdd.cudd import Cudd

            return lambda bound: Cudd()
    from games.bdd.oxidd import Oxidd

    return Oxidd


class Manager(Generic[L]):
    """BDDs over variables that are named by labels, in an order that the caller fixes.

    The hot operations are the library's own functions, so that this class costs them no call.
    """

    def __init__(self, bound: int = 2**27) -> None:
        library: Library[L] = load()(bound)
        self._library = library
        self._bound = bound
        self.true = library.true
        self.false = library.false
        self.variables: dict[L, Bdd] = {}
        self.ite = library.ite
        self.support = library.support
        self.restrict = library.restrict
        """A BDD, mostly smaller and over no further variables, that agrees with the first wherever the second holds."""
        self.exists: Callable[[Bdd, Bdd], Bdd] = library.exists
        """Quantify the variables of a cube in a body."""
        self.and_exists: Callable[[Iterable[L], Bdd, Bdd], Bdd] = library.and_exists
        """Quantify variables in a conjunction, without building that."""
        self.compose: Callable[[Bdd, Mapping[L, Bdd]], Bdd] = library.compose
        """Replace variables simultaneously."""
        self.split: Callable[[Bdd], tuple[L, Bdd, Bdd]] = library.split
        """The top variable of a BDD that is not constant, with the BDD where that is true and where it is false."""

    @contextmanager
    def bounded(self) -> Iterator[None]:
        """Stop an operation that explodes with `TooLarge`, as nothing else can interrupt it. The bound doubles."""
        try:
            with self._library.bounded(self._bound):
                yield
        except TooLarge:
            self._bound *= 2
            raise

    def variable(self, label: L, level: int | None = None) -> Bdd:
        """The variable with this label. A new one goes in at the level, or else at the bottom."""
        if label not in self.variables:
            self.variables[label] = self._library.insert(label, len(self.variables) if level is None else level)
        return self.variables[label]

    def conj(self, operands: Iterable[Bdd]) -> Bdd:
        result = self.true
        for operand in operands:
            result &= operand
        return result

    def disj(self, operands: Iterable[Bdd]) -> Bdd:
        return ~self.conj(~operand for operand in operands)

    def cube(self, labels: Iterable[L]) -> Bdd:
        """A set of variables, in the form that the quantifiers take."""
        return self.conj(self.variables[label] for label in labels)

    def path(self, body: Bdd, chance: random.Random | None = None) -> dict[L, bool]:
        """Values that make a satisfiable BDD true. Without a source of chance, true is preferred."""
        values: dict[L, bool] = {}
        while body != self.true:
            label, high, low = self.split(body)
            values[label] = low == self.false or (high != self.false and (chance is None or chance.random() < 0.5))
            body = high if values[label] else low
        return values

    def encode(
        self,
        formula: Formula,
        leaf: Callable[[Any], Bdd],
        memo: dict[Node, Bdd],
        tidy: Callable[[Bdd], Bdd] = lambda body: body,
        place: Callable[[L], int] = lambda label: 0,
    ) -> Bdd:
        """The formula, with each outermost atom and each flag translated by `leaf`. `tidy` sees each partial result.

        Given each label's `place` in the order, many operands are joined with their neighbours first.
        """
        if formula in memo:
            return memo[formula]
        for node in postorder(formula, known=memo, stop=Atom):
            match node:
                case Atom() | Flag():
                    memo[node] = leaf(node)
                case Not():
                    memo[node] = ~memo[node.operand]
                case And() | Or():
                    operands = [memo[operand] for operand in node.operands]
                    if len(operands) > _MANY:
                        operands.sort(key=lambda x: 0 if x in (self.true, self.false) else place(self.split(x)[0]))
                    memo[node] = _in_pairs(operands, and_ if isinstance(node, And) else or_, tidy)
                case Branch():
                    memo[node] = tidy(self.ite(memo[node.condition], memo[node.then], memo[node.otherwise]))
                case Formula():
                    memo[node] = self.true if node is TRUE else self.false
        return memo[formula]

    def decode(self, body: Bdd, leaf: Callable[[L], Formula], memo: dict[Bdd, Formula]) -> Formula:
        """The BDD as a formula with the same sharing."""
        memo.update({self.true: TRUE, self.false: FALSE})
        stack = [body]
        while stack:
            if stack[-1] in memo:
                stack.pop()
                continue
            label, high, low = self.split(stack[-1])
            if missing := [child for child in (high, low) if child not in memo]:
                stack += missing
            else:
                memo[stack.pop()] = build.branch(leaf(label), memo[high], memo[low])
        return memo[body]


def _in_pairs(operands: list[Bdd], join: Callable[[Bdd, Bdd], Bdd], tidy: Callable[[Bdd], Bdd]) -> Bdd:
    while len(operands) > 1:
        pairs = zip(operands[::2], operands[1::2], strict=False)
        operands = [*(tidy(join(x, y)) for x, y in pairs), *operands[len(operands) & ~1 :]]
    return operands[0]
