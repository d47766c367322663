"""Binary decision diagrams. The only module that imports the BDD library (CUDD, through `dd`)."""

from __future__ import annotations

import random
import sys
from collections.abc import Callable, Hashable, Iterable, Iterator, Mapping
from contextlib import contextmanager
from typing import Any, Generic, Protocol, TypeVar

from theories import build
from theories.syntax import FALSE, TRUE, And, Atom, Branch, Flag, Formula, Node, Not, Or
from theories.walk import postorder

L = TypeVar("L", bound=Hashable)


class Bdd(Protocol):
    def __and__(self, other: Bdd) -> Bdd: ...
    def __or__(self, other: Bdd) -> Bdd: ...
    def __invert__(self) -> Bdd: ...
    def __hash__(self) -> int: ...
    def equiv(self, other: Bdd) -> Bdd: ...
    @property
    def dag_size(self) -> int: ...


class TooLarge(Exception):
    """A BDD operation ran into the bound on memory."""


def _cudd() -> Any:
    """Import CUDD without networkx, which `dd` wants for drawing only and which takes longer than most problems."""
    hide = "networkx" not in sys.modules and "dd.cudd" not in sys.modules
    if hide:
        sys.modules["networkx"] = None  # type: ignore[assignment]
    try:
        from dd import cudd
    finally:
        if hide:
            del sys.modules["networkx"]
    return cudd


class Manager(Generic[L]):
    """BDDs over variables that are named by labels, in an order that the caller fixes."""

    def __init__(self, bound: int = 2**27) -> None:
        self._library = _cudd()
        self._cudd = self._library.BDD(memory_estimate=2**29, initial_cache_size=2**12)
        self._cudd.configure(reordering=False, max_cache_hard=2**20)
        self._bound = bound
        self.true: Bdd = self._cudd.true
        self.false: Bdd = self._cudd.false
        self.variables: dict[L, Bdd] = {}
        self.ite: Callable[[Bdd, Bdd, Bdd], Bdd] = self._cudd.ite
        self.support: Callable[[Bdd], set[L]] = self._cudd.support
        self.restrict: Callable[[Bdd, Bdd], Bdd] = self._library.restrict
        """A BDD, mostly smaller and over no further variables, that agrees with the first wherever the second holds."""

    @contextmanager
    def bounded(self) -> Iterator[None]:
        """Stop an operation that explodes with `TooLarge`, as nothing else can interrupt it. The bound doubles."""
        self._cudd.configure(max_memory=self._bound)
        try:
            yield
        except (ValueError, RuntimeError) as error:
            if not any(sign in str(error) for sign in ("NULL", "failed", "out of memory")):
                raise
            self._bound *= 2
            raise TooLarge from None
        finally:
            self._cudd.configure(max_memory=sys.maxsize)

    def variable(self, label: L, level: int | None = None) -> Bdd:
        """The variable with this label. A new one goes in at the level, or else at the bottom."""
        if label not in self.variables:
            self._cudd.insert_var(label, len(self.variables) if level is None else level)
            self.variables[label] = self._cudd.var(label)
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

    def exists(self, cube: Bdd, body: Bdd) -> Bdd:
        result: Bdd = body if cube == self.true else self._cudd.apply("exists", cube, body)
        return result

    def and_exists(self, labels: Iterable[L], left: Bdd, right: Bdd) -> Bdd:
        result: Bdd = self._library.and_exists(left, right, labels)
        return result

    def compose(self, body: Bdd, images: Mapping[L, Bdd]) -> Bdd:
        """Replace variables simultaneously."""
        result: Bdd = self._cudd.let(images, body) if images else body
        return result

    def split(self, body: Any) -> tuple[L, Bdd, Bdd]:
        """The top variable of a BDD that is not constant, with the BDD where that is true and where it is false."""
        return (body.var, ~body.high, ~body.low) if body.negated else (body.var, body.high, body.low)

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
    ) -> Bdd:
        """The formula, with each outermost atom and each flag translated by `leaf`. `tidy` sees each partial result."""
        if formula in memo:
            return memo[formula]
        for node in postorder(formula, known=memo, stop=Atom):
            match node:
                case Atom() | Flag():
                    memo[node] = leaf(node)
                case Not():
                    memo[node] = ~memo[node.operand]
                case And() | Or():
                    result = memo[node.operands[0]]
                    for operand in node.operands[1:]:
                        result = tidy(result & memo[operand] if isinstance(node, And) else result | memo[operand])
                    memo[node] = result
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
