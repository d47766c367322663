"""A strategy from JSON of any released version."""

from __future__ import annotations

import json
import re
from collections.abc import Iterator
from fractions import Fraction
from typing import Any, TypeVar, cast

from games import strategy as strategies
from games.objective import ltl
from games.objective.ltl import Ltl, Prop
from games.parts import together
from games.problem import Problem
from games.strategy import (
    Automaton,
    AutomatonEdge,
    Block,
    Choice,
    Colour,
    Measure,
    Memory,
    Obligation,
    Part,
    Player,
    Ring,
    Strategy,
    View,
)
from theories import build
from theories.protocol import Rank
from theories.syntax import (
    Expr,
    Floor,
    Formula,
    Node,
    Number,
    Sort,
    Term,
    Value,
    Var,
    combine,
    exact,
)
from witness.certificate.header import FORMAT, VERSION, signature

_FRACTION = re.compile(r"-?[0-9]+/[1-9][0-9]*")
_HEAVIEST_FLOOR = 100_000
_ARITIES = (
    dict.fromkeys("!XFGYOH", range(1, 2)) | dict.fromkeys("UWRS", range(2, 3)) | dict.fromkeys("&|", range(2, 2**31))
)
T = TypeVar("T")


class CertificateError(Exception):
    """The text is not a certificate for this problem. The message says why."""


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
        self._version = document["version"]
        self._rows: list[Expr | Ltl] = []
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

    def _row(self, row: object) -> Expr | Ltl:
        if type(row) is not int or not 0 <= row < len(self._rows):
            raise _Damage(f"expected the number of an earlier row of the table, found {_brief(row)}")
        return self._rows[row]

    def _expr(self, row: object) -> Expr:
        if isinstance(found := self._row(row), Ltl):
            raise _Damage(f"row {row} is neither a term nor a formula")
        return found

    def _ltl(self, row: object) -> Ltl:
        if not isinstance(found := self._row(row), Ltl):
            raise _Damage(f"row {row} is not temporal")
        return found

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

    def _entry(self, entry: object) -> Expr | Ltl:
        match entry:
            case ["holds", formula]:
                return Prop(self._formula(formula))
            case ["ltl", str(operator), *operands] if len(operands) in _ARITIES.get(operator, ()):
                return ltl.apply(cast(ltl.Operator, operator), *map(self._ltl, operands))
            case ["window", "F" | "G" | "O" | "H" as operator, int(low), int(high), operand] if 0 <= low <= high:
                return ltl.window(operator, _typed(low, int), _typed(high, int), self._ltl(operand))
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

    def _obligation(self, entry: object) -> Obligation:
        formula, cell, edges = _list(entry, 3)
        pairs = (_list(edge, 2) for edge in _list(edges))
        onward = tuple((self._formula(when), _typed(target, int)) for when, target in pairs)
        return Obligation(self._ltl(formula), None if cell is None else self._var(cell), onward)

    def _view(self) -> View | None:
        if self._version == 1 or self._field("view") is None:
            return None
        view = _typed(self._field("view"), dict)
        read, monitors, stronger = (_list(view.get(key)) for key in View._fields)
        followed = [(self._ltl(x), _list(own)) for x, own in (_list(pair, 2) for pair in monitors)]
        return View(
            tuple(map(self._ltl, read)),
            tuple((component, tuple(map(self._obligation, own))) for component, own in followed),
            tuple((self._ltl(x), self._ltl(other)) for x, other in (_list(pair, 2) for pair in stronger)),
        )

    def _argument(self, winner: Player) -> Strategy:
        nodes = tuple(map(self._node, self._section("nodes")))
        memory = tuple(map(self._memory, self._section("memory")))
        return Strategy(winner, self._automaton(), nodes, self._tree(), self._start(), memory, self._view())

    def _parts(self, problem: Problem, winner: Player) -> Strategy:
        parts = []
        for part in [_typed(entry, dict) for entry in self._section("parts")]:
            self._document = part
            parts.append(Part(tuple(map(self._var, self._section("variables"))), self._argument(winner)))
        self.where = "'parts'"
        if not parts or winner is not Player.CONTROLLER:
            raise _Damage("only a controller has parts, and at least one")
        try:
            return together(problem, parts)
        except (LookupError, TypeError):
            raise _Damage("they cannot be played") from None

    def strategy(self, problem: Problem) -> Strategy:
        _compare(_typed(self._field("problem"), dict), signature(problem))
        if (winner := self._field("winner")) not in [player.value for player in Player]:
            raise _Damage(f"{_brief(winner)} is not a player")
        for entry in self._section("table"):
            self._rows.append(self._entry(entry))
        return self._parts(problem, Player(winner)) if "parts" in self._document else self._argument(Player(winner))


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
    if type(version := document.get("version")) is not int or not 1 <= version <= VERSION:
        raise CertificateError(f"the certificate has version {_brief(version)}; this release reads 1 to {VERSION}")
    reader = _Reader(document)
    try:
        return reader.strategy(problem)
    except (_Damage, ValueError) as damage:  # Python refuses to print an integer of thousands of digits.
        raise CertificateError(f"the certificate is damaged at {reader.where}: {damage}") from None
