"""The nodes of terms and formulas.

Nodes are immutable and interned, so equal nodes are the same object and a formula is a DAG. They hash by identity:
iterate over dicts or sorted sequences of them, never over sets, where the order can reach a result. Build nodes with
the functions of `theories.build`, which keep them in normal form.
"""

from __future__ import annotations

import math
from collections.abc import Iterable, Mapping
from enum import Enum
from fractions import Fraction
from typing import Self, TypeAlias

from theories.dag import Node as Node

Number: TypeAlias = int | Fraction
Value: TypeAlias = bool | int | Fraction


class Sort(Enum):
    BOOL = "bool"
    INT = "int"
    REAL = "real"

    __hash__ = object.__hash__


class Var(Node):
    """A variable. The tag tells copies of one name apart: `'` is the next value, `@` marks a location flag."""

    __slots__ = ("name", "sort", "tag")
    name: str
    sort: Sort
    tag: str

    def __new__(cls, name: str, sort: Sort, tag: str = "") -> Self:
        return super().__new__(cls, name, sort, tag)

    def tagged(self, tag: str) -> Var:
        return Var(self.name, self.sort, tag)

    @property
    def next(self) -> Var:
        return self.tagged("'")

    @property
    def key(self) -> tuple[str, str]:
        return self.name, self.tag

    @property
    def default(self) -> Value:
        """The value that it is given where any will do."""
        return False if self.sort is Sort.BOOL else 0

    def text(self, below: Mapping[Node, str]) -> str:
        return self.name if self.tag == "@" else self.name + self.tag


class Floor(Node):
    """The greatest integer not above a term. It expresses `div`, `mod` and divisibility."""

    __slots__ = ("term",)
    term: Term

    def children(self) -> tuple[Node, ...]:
        return (self.term,)

    def text(self, below: Mapping[Node, str]) -> str:
        return f"floor({below[self.term]})"


class Ite(Node):
    """A conditional number."""

    __slots__ = ("condition", "then", "otherwise", "integral")
    condition: Formula
    then: Term
    otherwise: Term
    integral: bool

    def children(self) -> tuple[Node, ...]:
        return self.condition, self.then, self.otherwise

    def text(self, below: Mapping[Node, str]) -> str:
        return f"({below[self.condition]} ? {below[self.then]} : {below[self.otherwise]})"


Leaf: TypeAlias = Var | Floor | Ite


class Term(Node):
    """A linear combination of leaves, in a fixed order and with non-zero coefficients, plus a constant."""

    __slots__ = ("parts", "constant")
    parts: tuple[tuple[Leaf, Number], ...]
    constant: Number

    def children(self) -> tuple[Node, ...]:
        return tuple([leaf for leaf, _ in self.parts])

    def coefficient(self, leaf: Leaf) -> Number:
        for other, factor in self.parts:
            if other is leaf:
                return factor
        return 0

    @property
    def integral(self) -> bool:
        """Whether its form shows that the value is always an integer."""
        for leaf, factor in self.parts:
            if not (isinstance(factor, int) and is_integral(leaf)):
                return False
        return isinstance(self.constant, int)

    def __add__(self, other: Term | Number) -> Term:
        if not isinstance(other, Term):
            return Term(self.parts, exact(self.constant + other)) if other else self
        return combine(((self, 1), (other, 1)))

    def __sub__(self, other: Term | Number) -> Term:
        if not isinstance(other, Term):
            return self + -other
        return combine(((self, 1), (other, -1)))

    def __mul__(self, factor: Number) -> Term:
        if not factor:
            return Term((), 0)
        if factor == 1:
            return self
        return Term(tuple([(leaf, exact(k * factor)) for leaf, k in self.parts]), exact(self.constant * factor))

    def __truediv__(self, divisor: Number) -> Term:
        return self * (1 / Fraction(divisor))

    def __neg__(self) -> Term:
        return self * -1

    def text(self, below: Mapping[Node, str]) -> str:
        return _sum([(below[leaf], k) for leaf, k in self.parts], self.constant)


class Formula(Node):
    __slots__ = ()


class Truth(Formula):
    __slots__ = ("value",)
    value: bool

    def text(self, below: Mapping[Node, str]) -> str:
        return "true" if self.value else "false"


class Flag(Formula):
    """A Boolean variable as a formula."""

    __slots__ = ("var",)
    var: Var

    def children(self) -> tuple[Node, ...]:
        return (self.var,)

    def text(self, below: Mapping[Node, str]) -> str:
        return below[self.var]


class Atom(Formula):
    """`term <= bound`, or `term < bound` if strict.

    The term has no constant, coprime integer coefficients and a positive first one. The bound is not rounded: that is
    a theory's business (`Theory.normalise`).
    """

    __slots__ = ("term", "bound", "strict")
    term: Term
    bound: Number
    strict: bool

    def children(self) -> tuple[Node, ...]:
        return (self.term,)

    @property
    def position(self) -> tuple[Number, bool]:
        """Its place among the thresholds of its term: an atom implies those at later positions."""
        return self.bound, not self.strict

    @property
    def greatest_integer(self) -> int:
        """The greatest whole value of the term that satisfies it."""
        return math.ceil(self.bound) - 1 if self.strict else math.floor(self.bound)

    def text(self, below: Mapping[Node, str]) -> str:
        return _comparison(self, "<" if self.strict else "<=", below)


class Not(Formula):
    __slots__ = ("operand",)
    operand: Formula

    def children(self) -> tuple[Node, ...]:
        return (self.operand,)

    def text(self, below: Mapping[Node, str]) -> str:
        operand = self.operand
        if isinstance(operand, Atom):
            return _comparison(operand, ">=" if operand.strict else ">", below)
        return f"!{below[operand]}" if isinstance(operand, Flag) else f"!({below[operand]})"


class And(Formula):
    __slots__ = ("operands",)
    operands: tuple[Formula, ...]

    def children(self) -> tuple[Node, ...]:
        return self.operands

    def text(self, below: Mapping[Node, str]) -> str:
        """The two halves of an equation are joined."""
        shown = {x: f"({below[x]})" if isinstance(x, Or) else below[x] for x in self.operands}
        for atom in self.operands:
            if isinstance(atom, Atom) and not atom.strict:
                halves = [Not(Atom(atom.term, atom.bound, True))]
                if atom.term.integral and isinstance(atom.bound, int):
                    halves.append(Not(Atom(atom.term, atom.bound - 1, False)))
                if any(shown.pop(half, None) for half in halves):
                    shown[atom] = _comparison(atom, "=", below)
        return " & ".join(shown.values())


class Or(Formula):
    __slots__ = ("operands",)
    operands: tuple[Formula, ...]

    def children(self) -> tuple[Node, ...]:
        return self.operands

    def text(self, below: Mapping[Node, str]) -> str:
        return " | ".join(below[operand] for operand in self.operands)


class Branch(Formula):
    """A conditional formula. Decision diagrams and equivalences are made of these."""

    __slots__ = ("condition", "then", "otherwise")
    condition: Formula
    then: Formula
    otherwise: Formula

    def children(self) -> tuple[Node, ...]:
        return self.condition, self.then, self.otherwise

    def text(self, below: Mapping[Node, str]) -> str:
        return f"({below[self.condition]} ? {below[self.then]} : {below[self.otherwise]})"


Expr: TypeAlias = Term | Formula
TRUE = Truth(True)
FALSE = Truth(False)


def exact(number: Number) -> Number:
    """The number as an `int` where it is one. Nodes hold numbers in this form only."""
    return number if type(number) is int or number.denominator != 1 else number.numerator


def is_integral(leaf: Leaf) -> bool:
    if isinstance(leaf, Var):
        return leaf.sort is Sort.INT
    return isinstance(leaf, Floor) or leaf.integral


def _leaf_order(part: tuple[Leaf, Number]) -> tuple[int, str, str]:
    """Variables by name, then floors by their text. Conditionals tie, and so stay in the order they came."""
    leaf = part[0]
    if isinstance(leaf, Var):
        return 0, leaf.name, leaf.tag
    if isinstance(leaf, Floor):
        return 1, repr([(_leaf_order(inner), inner[1]) for inner in leaf.term.parts]), str(leaf.term.constant)
    return 2, "", ""


def combine(summands: Iterable[tuple[Term, Number]], constant: Number = 0) -> Term:
    """The sum of the terms, each times its factor, plus a constant."""
    total: dict[Leaf, Number] = {}
    for term, factor in summands:
        constant += term.constant * factor
        for leaf, k in term.parts:
            total[leaf] = total.get(leaf, 0) + k * factor
    parts = [(leaf, exact(k)) for leaf, k in total.items() if k]
    if len(parts) > 1:
        parts.sort(key=_leaf_order)
    return Term(tuple(parts), exact(constant))


def _sum(parts: list[tuple[str, Number]], constant: Number) -> str:
    summands = [(name if abs(k) == 1 else f"{abs(k)}*{name}", k) for name, k in parts]
    if constant or not summands:
        summands.append((str(abs(constant)), constant))
    joined = "".join(f" {'-' if k < 0 else '+'} {name}" for name, k in summands)
    return ("-" if summands[0][1] < 0 else "") + joined[3:]


def _comparison(atom: Atom, relation: str, below: Mapping[Node, str]) -> str:
    left = [(below[leaf], k) for leaf, k in atom.term.parts if k > 0]
    right = [(below[leaf], -k) for leaf, k in atom.term.parts if k < 0]
    return f"{_sum(left, 0)} {relation} {_sum(right, atom.bound)}"
