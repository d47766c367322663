"""Formulas as standard SMT-LIB 2 text, with each shared part written once."""

from __future__ import annotations

import re
from collections.abc import Iterable, Sequence
from typing import Any

from smtbridge.encoding import Encoder, Operator
from smtbridge.horn import Call, Clause, Relation, relations, state
from theories import build
from theories.syntax import And, Atom, Branch, Floor, Formula, Ite, Node, Number, Or, Sort, Var

SORTS = {Sort.BOOL: "Bool", Sort.INT: "Int", Sort.REAL: "Real"}


def symbol(prefix: str, index: int, name: str) -> str:
    """A simple symbol that recalls the name. The prefix and index keep it apart from all others."""
    return f"{prefix}{index}_{re.sub(r'[^A-Za-z0-9_]', '_', name)}"


class Text(Encoder[str]):
    """Gives compound nodes short names. Close the result with `definitions` or with `let`."""

    prefix = "n"

    def __init__(self) -> None:
        super().__init__()
        self.variables: dict[Var, str] = {}
        self._named: list[tuple[int, str, str, str]] = []
        self._heights: dict[Node, int] = {}
        self._plain = True

    def variable(self, var: Var) -> str:
        self.variables[var] = symbol("v", len(self.variables), var.name + var.tag.replace("'", "_next"))
        return self.variables[var]

    def truth(self, value: bool) -> str:
        return "true" if value else "false"

    def number(self, value: Number, integral: bool) -> str:
        size = f"{abs(value.numerator)}{'' if integral else '.0'}"
        signed = f"(- {size})" if value < 0 else size
        return signed if value.denominator == 1 else f"(/ {signed} {value.denominator}.0)"

    def apply(self, operator: Operator, operands: list[str]) -> str:
        self._plain &= operator not in ("div", "to_int", "to_real")
        return f"({operator} {' '.join(operands)})"

    def encode(self, node: Any, operands: list[str]) -> str:
        text = super().encode(node, operands)
        self._heights[node] = max((self._heights[child] for child in node.children()), default=0)
        if isinstance(node, Ite):
            sort = Sort.INT if node.integral else Sort.REAL
            self._plain &= node.integral
        elif isinstance(node, Floor | And | Or | Branch) or (isinstance(node, Atom) and len(text) > 60):
            sort = Sort.INT if isinstance(node, Floor) else Sort.BOOL
        else:
            return text
        return self.named(node, sort, text)

    def named(self, node: Node, sort: Sort, text: str) -> str:
        """What stands for a compound node from now on."""
        self._heights[node] += 1
        self._named.append((self._heights[node], f"{self.prefix}{len(self._named)}", SORTS[sort], text))
        return self._named[-1][1]

    def logic(self) -> str:
        """The least quantifier-free standard logic, or `ALL`: no linear one has `div` or mixes sorts."""
        sorts = {var.sort for var in self.variables}
        if not self._plain or {Sort.INT, Sort.REAL} <= sorts:
            return "ALL"
        has_integers = any(sort == "Int" for _, _, sort, _ in self._named)
        return "QF_LIA" if Sort.REAL not in sorts else "ALL" if has_integers else "QF_LRA"

    def declarations(self, but: Sequence[Var] = ()) -> list[str]:
        return [f"(declare-fun {x} () {SORTS[var.sort]})" for var, x in self.variables.items() if var not in but]

    def definitions(self) -> list[str]:
        return [f"(define-fun {name} () {sort} {text})" for _, name, sort, text in self._named]

    def let(self, body: str) -> str:
        """The body under bindings for all names, for use below a quantifier."""
        layers: dict[int, list[str]] = {}
        for height, name, _, text in self._named:
            layers.setdefault(height, []).append(f"({name} {text})")
        opening = "".join(f"(let ({' '.join(layers[height])}) " for height in sorted(layers))
        return opening + body + ")" * len(layers)

    def binders(self, variables: Iterable[Var]) -> str:
        return "(" + " ".join(f"({self(var)} {SORTS[var.sort]})" for var in variables) + ")"


def horn_names(clauses: Sequence[Clause]) -> dict[Relation, str]:
    return {relation: symbol("p", index, relation.name) for index, relation in enumerate(relations(clauses))}


def horn_script(clauses: Sequence[Clause]) -> list[str]:
    """The clauses as the CHC competition has them: arguments are distinct variables, and the one query comes last."""
    names = horn_names(clauses)
    lines = ["(set-logic HORN)", "(declare-fun failure () Bool)"]
    for relation, name in names.items():
        lines.append(f"(declare-fun {name} ({' '.join(SORTS[var.sort] for var in relation.parameters)}) Bool)")

    def applied(call: Call, tag: str, text: Text, facts: list[Formula]) -> str:
        arguments = state(call.relation, tag)
        facts.append(call.binding(arguments))
        return f"({names[call.relation]} {' '.join(map(text, arguments))})" if arguments else names[call.relation]

    for clause in clauses:
        text = Text()
        facts = [clause.constraint]
        body = applied(clause.body, "#in", text, facts) if clause.body else None
        head = applied(clause.head, "#out", text, facts) if clause.head else "failure"
        tail = text.let(text(build.conj(facts)))
        binders = text.binders(tuple(text.variables) or [Var("unused", Sort.BOOL)])
        lines.append(f"(assert (forall {binders} (=> {f'(and {body} {tail})' if body else tail} {head})))")
    return [*lines, "(assert (forall ((unused Bool)) (=> (and failure true) false)))", "(check-sat)"]
