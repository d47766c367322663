"""A strategy as JSON, and back. `docs/certificates.md` describes the format.

Loading vouches only for the form of the file, and for the problem having the same variables, locations and number of
transitions. Whether the strategy wins is for `witness.checker` to say.
"""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, TypeVar

from games import strategy as strategies
from games.problem import Problem
from games.strategy import Automaton, AutomatonEdge, Block, Choice, Colour, Measure, Memory, Player, Ring, Strategy
from theories import build
from theories.protocol import Rank
from theories.syntax import (
    And,
    Atom,
    Branch,
    Expr,
    Flag,
    Floor,
    Formula,
    Ite,
    Node,
    Not,
    Number,
    Or,
    Sort,
    Term,
    Truth,
    Value,
    Var,
    combine,
    exact,
)
from theories.walk import postorder

FORMAT = "infsynth-certificate"
VERSION = 1
_FRACTION = re.compile(r"-?[0-9]+/[1-9][0-9]*")
_HEAVIEST_FLOOR = 100_000
_OPERATORS: dict[type[Node], str] = {Floor: "floor", Ite: "if", Branch: "if", Not: "not", And: "and", Or: "or"}
T = TypeVar("T")


class CertificateError(Exception):
    """The text is not a certificate for this problem. The message says why."""


def _signature(problem: Problem) -> dict[str, Any]:
    """What a certificate refers to by name or by index."""
    groups = {"inputs": problem.inputs, "outputs": problem.outputs, "state": problem.state}
    signature: dict[str, Any] = {
        group: sorted(f"{var.name}{var.tag}: {var.sort.value}" for var in members) for group, members in groups.items()
    }
    return signature | {"locations": sorted(problem.location), "transitions": len(problem.transitions)}


def _written(value: Value) -> bool | int | str:
    return value if isinstance(value, int) else value.numerator if value.denominator == 1 else str(value)


class _Writer:
    def __init__(self) -> None:
        self.table: list[list[Any]] = []
        self._rows: dict[Node, int] = {}

    def row(self, root: Node) -> int:
        """The node's row in the table. A row refers to earlier rows only."""
        rows = self._rows
        if root not in rows:
            for node in postorder(root, known=rows):
                if isinstance(node, Flag):
                    rows[node] = rows[node.var]
                else:
                    rows[node] = len(self.table)
                    self.table.append(self._entry(node))
        return rows[root]

    def _entry(self, node: Node) -> list[Any]:
        rows = self._rows
        if operator := _OPERATORS.get(type(node)):
            return [operator, *(rows[child] for child in node.children())]
        if isinstance(node, Atom):
            return ["<" if node.strict else "<=", rows[node.term], _written(node.bound)]
        if isinstance(node, Term):
            return ["sum", _written(node.constant), *([_written(k), rows[leaf]] for leaf, k in node.parts)]
        if isinstance(node, Var):
            return ["var", node.name, node.sort.value, node.tag]
        assert isinstance(node, Truth)
        return ["true" if node.value else "false"]

    def tree(self, strategy: Strategy) -> Iterator[list[Any]]:
        pending: list[Ring | Block | None] = list(reversed(strategy.items))
        while pending:
            item = pending.pop()
            if isinstance(item, Ring):
                yield ["ring", item.node, self.row(item.region), [self._choice(choice) for choice in item.choices]]
            elif isinstance(item, Block):
                yield ["block", [self._measure(measure) for measure in item.measures]]
                pending += [None, *reversed(item.items)]
            else:
                yield ["end"]

    def _choice(self, choice: Choice) -> list[Any]:
        return [self.row(choice.guard), choice.transition, [[self.row(x), self.row(v)] for x, v in choice.values]]

    def _measure(self, measure: Measure) -> list[Any]:
        if isinstance(measure, Colour):
            return ["colour", measure.least]
        return ["rank", self.row(measure.term), _written(measure.step)]


def dumps(problem: Problem, strategy: Strategy) -> str:
    writer = _Writer()
    row, start = writer.row, strategy.start
    document = {
        "format": FORMAT,
        "version": VERSION,
        "winner": strategy.winner.value,
        "problem": {"name": problem.name} | _signature(problem),
        "start": None if start is None else [[row(var), _written(value)] for var, value in start.items()],
        "memory": [[row(part) for part in memory] for memory in strategy.memory],
        "propositions": [row(leaf) for leaf in strategy.automaton.propositions],
        "automaton": [[[row(e.guard), e.target, e.colour] for e in edges] for edges in strategy.automaton.edges],
        "nodes": [[node.location, node.automaton_state, row(node.invariant)] for node in strategy.nodes],
        "tree": list(writer.tree(strategy)),
        "table": writer.table,
    }
    lines = (f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"


class _Damage(Exception):
    """What is wrong with the part of the file that is being read."""


def _brief(data: object) -> str:
    text = "a list or object" if isinstance(data, list | dict) else json.dumps(data)
    return text if len(text) <= 40 else text[:40] + "..."


def _typed(data: object, kind: type[T]) -> T:
    if type(data) is not kind:
        names: dict[type, str] = {int: "an integer", str: "a string", list: "a list", dict: "an object"}
        raise _Damage(f"expected {names[kind]}, found {_brief(data)}")
    return data


def _list(data: object, length: int | None = None) -> list[Any]:
    entries = _typed(data, list)
    if length is not None and len(entries) != length:
        raise _Damage(f"expected {length} entries, found {len(entries)}")
    return entries


def _number(data: object) -> Number:
    if type(data) is int:
        return data
    if isinstance(data, str) and len(data) < 4000 and _FRACTION.fullmatch(data):
        return exact(Fraction(data))
    raise _Damage(f'expected an integer or a fraction such as "1/3", found {_brief(data)}')


class _Reader:
    """Rebuilds every node with the constructors, so what comes out is in today's normal form and well-sorted."""

    def __init__(self, document: dict[str, Any]) -> None:
        self._document = document
        self._rows: list[Expr] = []
        self._variables: dict[int, Var] = {}
        self._weights: dict[Node, int] = {}
        self.where = "the top level"

    def _field(self, key: str) -> Any:
        self.where = f"'{key}'"
        if key not in self._document:
            raise _Damage("it is missing")
        return self._document[key]

    def _section(self, key: str) -> Iterator[Any]:
        for index, entry in enumerate(_list(self._field(key))):
            self.where = f"'{key}', entry {index}"
            yield entry

    def _expr(self, row: object) -> Expr:
        if type(row) is not int or not 0 <= row < len(self._rows):
            raise _Damage(f"expected the number of an earlier row of the table, found {_brief(row)}")
        return self._rows[row]

    def _formula(self, row: object) -> Formula:
        if not isinstance(found := self._expr(row), Formula):
            raise _Damage(f"row {row} is not a formula")
        return found

    def _term(self, row: object) -> Term:
        if not isinstance(found := self._expr(row), Term):
            raise _Damage(f"row {row} is not a term")
        return found

    def _var(self, row: object) -> Var:
        if type(row) is not int or row not in self._variables:
            raise _Damage(f"row {_brief(row)} is not a variable")
        return self._variables[row]

    def _entry(self, entry: object) -> Expr:
        match entry:
            case ["if", condition, then, otherwise]:
                if isinstance(self._expr(then), Term):
                    return build.ite(self._formula(condition), self._term(then), self._term(otherwise))
                return build.branch(self._formula(condition), self._formula(then), self._formula(otherwise))
            case ["and" | "or" as junction, *operands]:
                return (build.conj if junction == "and" else build.disj)([self._formula(row) for row in operands])
            case ["not", operand]:
                return build.neg(self._formula(operand))
            case ["<=" | "<" as relation, term, bound]:
                return (build.lt if relation == "<" else build.le)(self._term(term), _number(bound))
            case ["sum", constant, *parts]:
                pairs = (_list(part, 2) for part in parts)
                return combine([(self._term(row), _number(factor)) for factor, row in pairs], _number(constant))
            case ["floor", term]:
                return self._floor(self._term(term))
            case ["var", str(name), "bool" | "int" | "real" as sort, str(tag)] if (name + tag).isprintable():
                self._variables[len(self._rows)] = var = Var(name, Sort(sort), tag)
                return build.expr(var)
            case ["true" | "false" as word]:
                return build.truth(word == "true")
        raise _Damage("it is no term or formula")

    def _floor(self, term: Term) -> Term:
        """Terms order their floors by their text, whose length doubles with each level of nesting."""
        weight = 2 * sum(self._weights.get(leaf, 1) for leaf, _ in term.parts)
        if weight > _HEAVIEST_FLOOR:
            raise _Damage("floors are nested too deeply")
        rounded = build.floor(term)
        for leaf, _ in rounded.parts:
            if isinstance(leaf, Floor):
                self._weights.setdefault(leaf, weight)
        return rounded

    def _choice(self, entry: object) -> Choice:
        guard, transition, values = _list(entry, 3)
        pairs = (_list(pair, 2) for pair in _list(values))
        assignments = tuple((self._var(var), self._expr(value)) for var, value in pairs)
        return Choice(self._formula(guard), None if transition is None else _typed(transition, int), assignments)

    def _measure(self, entry: object) -> Measure:
        match entry:
            case ["colour", least]:
                return Colour(_typed(least, int))
            case ["rank", term, step]:
                return Rank(self._term(term), _number(step))
        raise _Damage("a measure is neither a colour nor a rank")

    def _tree(self) -> tuple[Ring | Block, ...]:
        items: list[Ring | Block] = []
        around: list[tuple[tuple[Measure, ...], list[Ring | Block]]] = []
        for entry in self._section("tree"):
            match entry:
                case ["ring", node, region, choices]:
                    decisions = tuple(self._choice(choice) for choice in _list(choices))
                    items.append(Ring(_typed(node, int), self._formula(region), decisions))
                case ["block", measures]:
                    around.append((tuple(self._measure(measure) for measure in _list(measures)), items))
                    items = []
                case ["end"] if around:
                    block = Block(around[-1][0], tuple(items))
                    _, items = around.pop()
                    items.append(block)
                case _:
                    raise _Damage("it is no ring, block or end of a block")
        if around:
            raise _Damage("a block has no end")
        return tuple(items)

    def _automaton(self) -> Automaton:
        propositions = tuple(self._formula(row) for row in self._section("propositions"))
        return Automaton(propositions, tuple(tuple(map(self._edge, _list(row))) for row in self._section("automaton")))

    def _edge(self, entry: object) -> AutomatonEdge:
        guard, target, colour = _list(entry, 3)
        return AutomatonEdge(self._formula(guard), _typed(target, int), _typed(colour, int))

    def _node(self, entry: object) -> strategies.Node:
        location, state, invariant = _list(entry, 3)
        return strategies.Node(_typed(location, str), _typed(state, int), self._formula(invariant))

    def _memory(self, entry: object) -> Memory:
        var, initial, update = _list(entry, 3)
        return Memory(self._var(var), self._expr(initial), self._expr(update))

    def _start(self) -> dict[Var, Value] | None:
        if self._field("start") is None:
            return None
        pairs = (_list(entry, 2) for entry in self._section("start"))
        return {self._var(var): value if isinstance(value, bool) else _number(value) for var, value in pairs}

    def strategy(self, problem: Problem) -> Strategy:
        _compare(_typed(self._field("problem"), dict), _signature(problem))
        if (winner := self._field("winner")) not in [player.value for player in Player]:
            raise _Damage(f"{_brief(winner)} is not a player")
        for entry in self._section("table"):
            self._rows.append(self._entry(entry))
        nodes = tuple(map(self._node, self._section("nodes")))
        memory = tuple(map(self._memory, self._section("memory")))
        return Strategy(Player(winner), self._automaton(), nodes, self._tree(), self._start(), memory)


def _compare(stored: dict[str, Any], actual: dict[str, Any]) -> None:
    for key, mine in actual.items():
        if isinstance(mine, int):
            count = _typed(stored.get(key), int)
            differences = [f"that has {count} {key}, and this has {mine}"] if count != mine else []
        else:
            theirs = {_typed(name, str) for name in _list(stored.get(key))}
            differences = [f"that has {_brief(name)} in its {key}" for name in sorted(theirs.difference(mine))]
            differences += [f"that has no {_brief(name)} in its {key}" for name in mine if name not in theirs]
        if differences:
            raise CertificateError(f"the certificate is for another problem: {differences[0]}")


def loads(problem: Problem, text: str) -> Strategy:
    """The strategy in a certificate, not checked yet. Raises `CertificateError` and nothing else."""
    try:
        document = json.loads(text)
    except (ValueError, RecursionError) as error:
        raise CertificateError(f"the certificate is not valid JSON: {error}") from None
    if not isinstance(document, dict) or document.get("format") != FORMAT:
        raise CertificateError(f"this is not a certificate: its 'format' is not \"{FORMAT}\"")
    if type(version := document.get("version")) is not int or version != VERSION:
        raise CertificateError(f"the certificate has version {_brief(version)}; this release reads version {VERSION}")
    reader = _Reader(document)
    try:
        return reader.strategy(problem)
    except (_Damage, ValueError) as damage:  # Python refuses to print an integer of thousands of digits.
        raise CertificateError(f"the certificate is damaged at {reader.where}: {damage}") from None
