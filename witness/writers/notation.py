"""Expressions as text. Shared and long parts get names, so the text is linear in the DAG and never deeply nested."""

from __future__ import annotations

import itertools
import math
from collections import Counter
from collections.abc import Callable, Iterable, Iterator, Mapping
from enum import IntEnum
from typing import ClassVar, NamedTuple

from theories import build
from theories.printing import show_value
from theories.syntax import TRUE, And, Atom, Branch, Flag, Floor, Ite, Node, Not, Number, Or, Term, Truth, Var
from theories.walk import postorder

_LONGEST_SHARED = 80
_LONGEST = 160
_WIDTH = 100
OPPOSITE = {"<": ">=", "<=": ">", "=": "!=", "!=": "=", ">=": "<", ">": "<="}


class Level(IntEnum):
    """How tightly a text binds."""

    CONDITIONAL = 0
    JUNCTION = 1
    TEST = 2
    SUM = 3
    PRODUCT = 4
    WORD = 5


class Text(NamedTuple):
    text: str
    level: Level = Level.WORD
    lines: tuple[str, ...] = ()
    """The same, broken before each outermost connective."""
    negation: str = ""
    """A text of the same level that says the opposite, if there is a handy one."""

    def within(self, level: Level) -> str:
        return self.text if self.level >= level else f"({self.text})"


def magnitude(number: Number) -> Number:
    return max(number, -number)


def equation(left: str, equals: str, right: str) -> Text:
    return Text(f"{left} {equals} {right}", Level.TEST, negation=f"{left} != {right}")


class Test(NamedTuple):
    """A comparison of a term with a number. Over integers, it is never strict."""

    term: Term
    relation: str
    bound: Number

    def negated(self) -> Test:
        return _tightened(self.term, OPPOSITE[self.relation], self.bound)

    def sides(self) -> tuple[Term, str, Term]:
        """As a person would put it: a next value on the left, no negative coefficient, the smaller constant."""
        term, relation, bound = self
        if term.integral and relation in ("<=", ">="):
            strict = bound + (1 if relation == "<=" else -1)
            relation, bound = (relation[0], strict) if magnitude(strict) < magnitude(bound) else (relation, bound)
        primed = [(leaf, k) for leaf, k in term.parts if isinstance(leaf, Var) and leaf.tag == "'"][:1]
        left = Term(tuple(primed or [(leaf, k) for leaf, k in term.parts if k > 0]), 0)
        right = left - term + bound
        if left.parts[0][1] < 0:
            return -left, relation.translate(str.maketrans("<>", "><")), -right
        return left, relation, right


def _tightened(term: Term, relation: str, bound: Number) -> Test:
    if not term.integral or relation in ("=", "!="):
        return Test(term, relation, bound)
    rounded = {"<": math.ceil(bound) - 1, "<=": math.floor(bound), ">": math.floor(bound) + 1, ">=": math.ceil(bound)}
    return Test(term, f"{relation[0]}=", rounded[relation])


def _operands(node: And | Or) -> list[Node | Test]:
    """With each pair of comparisons that makes an equation, or the negation of one, joined."""
    found: dict[Node | Test, Node | Test] = {}
    for operand in node.operands:
        test = bound_of(operand)
        if test is None:
            found[operand] = operand
            continue
        half = test if isinstance(node, And) else test.negated()
        other = half._replace(relation={"<=": ">=", ">=": "<="}.get(half.relation, ""))
        if half in found:
            continue
        if other in found:
            found[other] = half._replace(relation="=" if isinstance(node, And) else "!=")
        else:
            found[half] = test
    return list(found.values())


def bound_of(node: Node) -> Test | None:
    atom = node.operand if isinstance(node, Not) else node
    if not isinstance(atom, Atom):
        return None
    test = _tightened(atom.term, "<" if atom.strict else "<=", atom.bound)
    return test if atom is node else test.negated()


def _test(node: Node) -> Test | None:
    """The single comparison that a formula amounts to."""
    inner = node.operand if isinstance(node, Not) else node
    if isinstance(inner, And | Or) and len(inner.operands) == 2:
        only, *more = _operands(inner)
        if isinstance(only, Test) and not more:
            return only if inner is node else only.negated()
    return bound_of(node)


def numbered(stem: str) -> Iterator[str]:
    return (f"{stem}{number}" for number in itertools.count(1))


class Notation:
    """The notation for people. Subclasses give that of each language.

    `roots` are the expressions that will be written, so that sharing between them is seen. After each `write`, take
    the `definitions` that the text relies on.
    """

    WORDS: ClassVar[Mapping[str, str]] = {}
    """The language's own spelling of `&`, `|`, `!`, `=`, `<->`, `true` and `false`."""
    OPAQUE: ClassVar[type[Node] | None] = None
    """Nodes whose insides another notation writes."""

    def __init__(
        self,
        roots: Iterable[Node],
        variable: Callable[[Var], Text],
        names: Iterator[str],
        enums: Mapping[Var, Mapping[int, str]] | None = None,
    ) -> None:
        self._enums = enums or {}
        roots = list(roots)
        self._uses = Counter(roots)
        self._uses.update(child for node in postorder(*roots, stop=self.OPAQUE) for child in node.children())
        self._variable = variable
        self._names = names
        self._texts: dict[Node, Text] = {}
        self._seen: set[Node] = set()
        self._definitions: list[tuple[str, Node, str]] = []

    def definitions(self) -> list[tuple[str, Node, str]]:
        """The name, node and text of each part that was named since the last call. Each uses earlier ones only."""
        taken, self._definitions = self._definitions, []
        return taken

    def text(self, root: Node) -> Text:
        for node in postorder(root, known=self._seen, stop=self.OPAQUE):
            self._seen.add(node)
            if isinstance(node, And | Or | Not | Branch | Ite | Floor) and _test(node) is None:
                self._texts[node] = self._compound(node)
        return self._part(root, inner=False)

    def write(self, root: Node, indent: str | None = None) -> str:
        """With an indent, a long text is broken into lines."""
        text = self.text(root)
        if indent is None or len(text.text) <= _WIDTH or not text.lines:
            return text.text
        return f"\n{indent}".join(text.lines)

    def _named(self, subject: Node, value: Node) -> str | None:
        """The name of a constant that an enumeration is given or compared with."""
        if not isinstance(subject, Var) or not isinstance(value, Term) or value.parts or value.constant % 1:
            return None
        return self._enums.get(subject.tagged(""), {}).get(int(value.constant))

    def value(self, var: Var, value: Node, indent: str | None = None) -> str:
        """The text of what is assigned to a variable."""
        return self._named(var, value) or self.write(value, indent)

    def word(self, symbol: str) -> str:
        return self.WORDS.get(symbol, symbol)

    def _part(self, node: Node | Test, inner: bool = True) -> Text:
        if isinstance(node, Test):
            return self.test(node)
        if node not in self._texts:
            return self._simple(node)
        text = self._texts[node]
        limit = _LONGEST_SHARED if self._uses[node] > 1 else _LONGEST if inner else math.inf
        literal = isinstance(node, Not) and isinstance(node.operand, Flag)
        if len(text.text) > limit and not literal and not text.text.isidentifier():
            self._definitions.append((next(self._names), node, text.text))
            text = self._texts[node] = Text(self._definitions[-1][0])
        return text

    def operand(self, node: Node | Test, level: Level) -> str:
        return self._part(node).within(level)

    def _simple(self, node: Node) -> Text:
        if (test := _test(node)) is not None:
            return self.test(test)
        match node:
            case Truth():
                return Text(self.word("true" if node is TRUE else "false"))
            case Flag():
                return self._variable(node.var)
            case Var():
                return self._variable(node)
        assert isinstance(node, Term)
        return self.sum(node)

    def _compound(self, node: And | Or | Not | Branch | Ite | Floor) -> Text:
        match node:
            case And() | Or():
                word = self.word("&" if isinstance(node, And) else "|")
                first, *rest = (self.operand(operand, Level.TEST) for operand in _operands(node))
                lines = (first, *(f"{word} {operand}" for operand in rest))
                return Text(" ".join(lines), Level.JUNCTION, lines)
            case Not():
                operand = self._part(node.operand)
                return Text(operand.negation or self.word("!") + operand.within(Level.WORD), Level.TEST)
            case Floor():
                return self.floor(node.term)
        return self.conditional(node)

    def test(self, test: Test) -> Text:
        left, relation, right = test.sides()
        sides = [self.sum(side).within(Level.SUM) for side in (left, right)]
        sides[1] = len(left.parts) == 1 == left.parts[0][1] and self._named(left.parts[0][0], right) or sides[1]
        return Text(f" {self.word(relation)} ".join(sides), Level.TEST)

    def number(self, value: Number) -> str:
        """A number that is not negative."""
        return show_value(value)

    def summands(self, term: Term) -> list[tuple[Text, Number]]:
        """Each without its sign and with its coefficient, the added ones first."""
        found = [
            (self._multiple(leaf, magnitude(k)), k) for leaf, k in sorted(term.parts, key=lambda part: part[1] < 0)
        ]
        if found and not term.constant:
            return found
        constant = (Text(self.number(magnitude(term.constant))), term.constant)
        return [constant, *found] if found and found[0][1] < 0 < term.constant else [*found, constant]

    def _multiple(self, leaf: Node, factor: Number) -> Text:
        if factor == 1:
            return self._part(leaf)
        return Text(f"{self.number(factor)} * {self.operand(leaf, Level.WORD)}", Level.PRODUCT)

    def sum(self, term: Term) -> Text:
        (first, sign), *rest = self.summands(term)
        if not rest and sign >= 0:
            return first
        head = first.within(Level.PRODUCT) if sign >= 0 else f"-{first.within(Level.PRODUCT)}"
        return Text(head + "".join(f" {'-' if k < 0 else '+'} {x.within(Level.PRODUCT)}" for x, k in rest), Level.SUM)

    def floor(self, term: Term) -> Text:
        return Text(f"floor({self.sum(term).text})")

    def conditional(self, node: Branch | Ite) -> Text:
        if isinstance(node, Branch) and node.otherwise is build.neg(node.then):
            sides = (self.operand(side, Level.WORD) for side in (node.condition, node.then))
            return Text(f" {self.word('<->')} ".join(sides), Level.CONDITIONAL)
        return Text(self.choice(node), Level.CONDITIONAL)

    def choice(self, node: Branch | Ite) -> str:
        return "{} ? {} : {}".format(*(self.operand(child, Level.TEST) for child in node.children()))
