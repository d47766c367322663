"""A strategy as JSON."""

from __future__ import annotations

import json
from collections.abc import Iterator
from typing import Any

from games.objective.ltl import Op, Prop, Window
from games.problem import Problem
from games.strategy import (
    Block,
    Choice,
    Colour,
    Measure,
    Obligation,
    Ring,
    Strategy,
    View,
)
from theories.syntax import (
    And,
    Atom,
    Branch,
    Flag,
    Floor,
    Ite,
    Node,
    Not,
    Or,
    Term,
    Truth,
    Value,
    Var,
)
from theories.walk import postorder
from witness.certificate.header import FORMAT, VERSION, signature

_OPERATORS: dict[type[Node], str] = {Floor: "floor", Ite: "if", Branch: "if", Not: "not", And: "and", Or: "or"}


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
        if isinstance(node, Prop):
            return ["holds", rows[node.formula]]
        if isinstance(node, Op):
            return ["ltl", node.operator, *(rows[operand] for operand in node.operands)]
        if isinstance(node, Window):
            return ["window", node.operator, node.low, node.high, rows[node.operand]]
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

    def _view(self, view: View) -> dict[str, Any]:
        row = self.row
        return {
            "read": [row(component) for component in view.read],
            "monitors": [[row(component), [self._obligation(x) for x in own]] for component, own in view.monitors],
            "stronger": [[row(component), row(other)] for component, other in view.stronger],
        }

    def _obligation(self, obligation: Obligation) -> list[Any]:
        formula, cell, edges = obligation
        return [self.row(formula), cell and self.row(cell), [[self.row(when), target] for when, target in edges]]

    def argument(self, strategy: Strategy) -> dict[str, Any]:
        row, start = self.row, strategy.start
        return {
            "start": None if start is None else [[row(var), _written(value)] for var, value in start.items()],
            "memory": [[row(part) for part in memory] for memory in strategy.memory],
            "view": None if strategy.view is None else self._view(strategy.view),
            "propositions": [row(leaf) for leaf in strategy.automaton.propositions],
            "automaton": [[[row(e.guard), e.target, e.colour] for e in edges] for edges in strategy.automaton.edges],
            "nodes": [[node.location, node.automaton_state, row(node.invariant)] for node in strategy.nodes],
            "tree": list(self.tree(strategy)),
        }


def dumps(problem: Problem, strategy: Strategy) -> str:
    writer = _Writer()
    parts = [{"variables": list(map(writer.row, x.variables))} | writer.argument(x.strategy) for x in strategy.parts]
    document = {
        "format": FORMAT,
        "version": VERSION,
        "winner": strategy.winner.value,
        "problem": {"name": problem.name} | signature(problem),
        **({"parts": parts} if parts else writer.argument(strategy)),
        "table": writer.table,
    }
    lines = (f'"{key}": {json.dumps(value, separators=(",", ":"))}' for key, value in document.items())
    return "{\n" + ",\n".join(lines) + "\n}\n"
