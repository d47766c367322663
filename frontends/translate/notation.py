"""Terms, formulas and LTL as text: the walk that all formats share, and its infix and prefix styles."""

from __future__ import annotations

from abc import ABC, abstractmethod
from collections.abc import Callable, Mapping, Sequence
from typing import ClassVar

from frontends.source import MAX_BYTES
from frontends.translate import Inexpressible
from games.objective.ltl import Op, Prop, Window
from theories import build
from theories.syntax import (
    TRUE,
    And,
    Atom,
    Branch,
    Flag,
    Floor,
    Formula,
    Ite,
    Node,
    Not,
    Number,
    Or,
    Term,
    Truth,
    Var,
    is_integral,
)
from theories.walk import postorder

_LONG = 400
_MIRRORED = {"<": ">", "<=": ">=", "=": "=", ">=": "<=", ">": "<"}


class Notation(ABC):
    """Writes nodes, each once. Given `fresh`, a source of names, it moves long texts to `definitions`."""

    TRUTHS: ClassVar[tuple[str, str]] = ("false", "true")

    def __init__(self, variable: Callable[[Var], str], fresh: Callable[[str], str] | None = None) -> None:
        self.definitions: list[tuple[str, Node, str]] = []
        self.text: dict[Node, str] = {}
        self._variable = variable
        self._fresh = fresh
        self._written = 0

    def write(self, root: Node) -> str:
        for node in postorder(root, known=self.text):
            text = self._write(node)
            if self._fresh and len(text) > _LONG and isinstance(node, Formula | Ite):
                self.definitions.append((self._fresh(f"part{len(self.definitions) + 1}"), node, text))
                text = self.definitions[-1][0]
            self._written += len(text)
            if len(text) > MAX_BYTES or self._written > 16 * MAX_BYTES:
                raise Inexpressible("the format cannot name a repeated formula, and written out it is too large")
            self.text[node] = text
        return self.text[root]

    def _write(self, node: Node) -> str:
        text = self.text
        match node:
            case Var():
                return self._variable(node)
            case Truth():
                return self.TRUTHS[node is TRUE]
            case Flag():
                return text[node.var]
            case Term():
                return self.sum(node, not node.integral)
            case Floor():
                return self.floor(node)
            case Atom():
                return self._compare(node, "<" if node.strict else "<=")
            case Not(operand=Atom() as atom):
                return self._compare(atom, ">=" if atom.strict else ">")
            case Not():
                return self.operator("!", [text[node.operand]])
            case And() | Or():
                operands = self._operands(node)
                return self.operator("&" if isinstance(node, And) else "|", operands) if operands[1:] else operands[0]
            case Branch() | Ite():
                return self.conditional(node)
            case Prop():
                return self.proposition(text[node.formula])
            case Window():
                return self.operator(f"{node.operator}[{node.low}:{node.high}]", [text[node.operand]])
        assert isinstance(node, Op)
        return self.operator(node.operator, [text[operand] for operand in node.operands])

    def _operands(self, node: And | Or) -> list[str]:
        """The operands' texts, with the two halves of an equation joined."""
        texts = {operand: self.text[operand] for operand in node.operands}
        for atom in node.operands if isinstance(node, And) else ():
            if isinstance(atom, Atom) and not atom.strict and (half := Not(Atom(atom.term, atom.bound, True))) in texts:
                del texts[half]
                texts[atom] = self._compare(atom, "=")
        return list(texts.values())

    def _compare(self, atom: Atom, relation: str) -> str:
        """With integer numbers only, and on the left a next value if there is one, else the positive summands."""
        zero = (atom.term - atom.bound) * atom.bound.denominator
        left = [(leaf, k) for leaf, k in zero.parts if isinstance(leaf, Var) and leaf.tag == "'"][:1]
        side = Term(tuple(left or [(leaf, k) for leaf, k in zero.parts if k > 0]), 0)
        if side.parts[0][1] < 0:
            side, zero, relation = -side, -zero, _MIRRORED[relation]
        real = not zero.integral
        return self.comparison(self.sum(side, real), relation, self.sum(side - zero, real))

    def proposition(self, text: str) -> str:
        return text

    @abstractmethod
    def operator(self, symbol: str, operands: Sequence[str]) -> str:
        """A Boolean or temporal operator, by its symbol in `games.objective.ltl`."""

    @abstractmethod
    def comparison(self, left: str, relation: str, right: str) -> str: ...

    @abstractmethod
    def sum(self, value: Term, real: bool) -> str:
        """A term whose leaves have been written; as a real number if `real`."""

    @abstractmethod
    def floor(self, node: Floor) -> str: ...

    @abstractmethod
    def conditional(self, node: Branch | Ite) -> str: ...


class Infix(Notation):
    """Every binary connective is in parentheses, and no `-` is followed by another, so that grouping never matters."""

    SYMBOLS: ClassVar[Mapping[str, str]] = {"&": "&&", "|": "||"}

    def bare(self, root: Node) -> str:
        """The text without its outer parentheses."""
        text = self.write(root)
        return text[1:-1] if _enclosed(text) else text

    def operator(self, symbol: str, operands: Sequence[str]) -> str:
        written = self.SYMBOLS.get(symbol, symbol)
        if symbol not in ("&", "|"):
            operands = [text if _is_primary(text) else f"({text})" for text in operands]
        if len(operands) > 1:
            return f"({f' {written} '.join(operands)})"
        return f"!{operands[0]}" if symbol == "!" else f"{written} {operands[0]}"

    def comparison(self, left: str, relation: str, right: str) -> str:
        return f"{left} {self.SYMBOLS.get(relation, relation)} {right}"

    def magnitude(self, value: Number) -> str:
        return str(abs(value))

    def sum(self, value: Term, real: bool) -> str:
        summands = [
            (self.text[leaf] if abs(k) == 1 else f"{self.magnitude(k)} * {self.text[leaf]}", k)
            for leaf, k in value.parts
        ]
        if value.constant or not summands:
            summands.append((self.magnitude(value.constant), value.constant))
        added = " + ".join(text for text, k in summands if k >= 0)
        taken = [text for text, k in summands if k < 0]
        if not taken:
            return added
        subtrahend = f"({' + '.join(taken)})" if taken[1:] else taken[0]
        return f"{added} - {subtrahend}" if added else f"-{subtrahend}"

    def floor(self, node: Floor) -> str:
        return f"floor({self.text[node.term]})"

    def conditional(self, node: Branch | Ite) -> str:
        condition, then, otherwise = (self.text[child] for child in node.children())
        return f"({condition} ? {then} : {otherwise})"

    def by_cases(self, node: Branch | Ite) -> str:
        """A conditional formula, in a format that has no such operator."""
        condition, then, otherwise = (self.text[child] for child in node.children())
        arms = (
            [condition, then],
            [self.operator("!", [f"({condition})" if condition[0] == "!" else condition]), otherwise],
        )
        return self.operator("|", [self.operator("&", arm) for arm in arms])


def _is_primary(text: str) -> bool:
    return " " not in text or _enclosed(text) or (text[0] == "[" and text.find("]") == len(text) - 1)


def _enclosed(text: str) -> bool:
    """Whether the text is one pair of parentheses and what is inside."""
    if text[0] != "(" or text[-1] != ")":
        return False
    depth = 0
    for piece in text[:-1].split("(")[1:]:
        depth += 1 - piece.count(")")
        if depth <= 0:
            return False
    return True


class Prefix(Notation):
    """SMT-LIB's terms, with integers converted to reals explicitly."""

    SYMBOLS: ClassVar[Mapping[str, str]] = {"&": "and", "|": "or", "!": "not"}

    def operator(self, symbol: str, operands: Sequence[str]) -> str:
        return f"({self.SYMBOLS.get(symbol, symbol)} {' '.join(operands)})"

    def comparison(self, left: str, relation: str, right: str) -> str:
        return f"({relation} {left} {right})"

    def _number(self, value: Number, real: bool) -> str:
        text = f"{abs(value.numerator)}{'.0' * real}"
        if value.denominator != 1:
            text = f"(/ {text} {value.denominator}.0)"
        return f"(- {text})" if value < 0 else text

    def sum(self, value: Term, real: bool) -> str:
        summands = []
        for leaf, k in value.parts:
            text = f"(to_real {self.text[leaf]})" if real and is_integral(leaf) else self.text[leaf]
            summands.append(text if k == 1 else f"(* {self._number(k, real)} {text})")
        if value.constant or not summands:
            summands.append(self._number(value.constant, real))
        return self.operator("+", summands) if summands[1:] else summands[0]

    def floor(self, node: Floor) -> str:
        dividend, divisor = build.as_quotient(node.term)
        return (
            f"(div {self.sum(dividend, False)} {divisor})" if dividend.integral else f"(to_int {self.text[node.term]})"
        )

    def conditional(self, node: Branch | Ite) -> str:
        if isinstance(node, Branch):
            return self.operator("ite", [self.text[child] for child in node.children()])
        arms = [self.sum(arm, not node.integral) for arm in (node.then, node.otherwise)]
        return self.operator("ite", [self.text[node.condition], *arms])
