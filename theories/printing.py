"""Terms, formulas and values as text for people. Shared nodes are written out, so keep it to small ones."""

from __future__ import annotations

from collections.abc import Mapping
from decimal import Decimal
from typing import Any

from theories.syntax import TRUE, And, Atom, Branch, Flag, Floor, Ite, Node, Not, Number, Or, Term, Truth, Value, Var
from theories.walk import postorder


def show(root: Node) -> str:
    text: dict[Node, str] = {}
    for node in postorder(root):
        text[node] = _show(node, text)
    return text[root]


def show_value(value: Value) -> str:
    if isinstance(value, bool):
        return str(value).lower()
    # Decimal prints integers of any length, which `str` refuses to.
    return f"{Decimal(value.numerator)}" + ("" if value.denominator == 1 else f"/{Decimal(value.denominator)}")


def show_values(values: Mapping[Any, Value]) -> str:
    """As `x = 1, p = true`, by variable or by name."""
    return ", ".join(f"{name} = {show_value(value)}" for name, value in values.items())


def _sum(parts: list[tuple[str, Number]], constant: Number) -> str:
    summands = [(name if abs(k) == 1 else f"{abs(k)}*{name}", k) for name, k in parts]
    if constant or not summands:
        summands.append((str(abs(constant)), constant))
    joined = "".join(f" {'-' if k < 0 else '+'} {name}" for name, k in summands)
    return ("-" if summands[0][1] < 0 else "") + joined[3:]


def _comparison(atom: Atom, relation: str, text: Mapping[Node, str]) -> str:
    left = [(text[leaf], k) for leaf, k in atom.term.parts if k > 0]
    right = [(text[leaf], -k) for leaf, k in atom.term.parts if k < 0]
    return f"{_sum(left, 0)} {relation} {_sum(right, atom.bound)}"


def _conjuncts(node: And, text: Mapping[Node, str]) -> list[str]:
    """The operands' texts, with the two halves of an equation joined."""
    shown = {x: f"({text[x]})" if isinstance(x, Or) else text[x] for x in node.operands}
    for atom in node.operands:
        if isinstance(atom, Atom) and not atom.strict:
            halves = [Not(Atom(atom.term, atom.bound, True))]
            if atom.term.integral and isinstance(atom.bound, int):
                halves.append(Not(Atom(atom.term, atom.bound - 1, False)))
            if any(shown.pop(half, None) for half in halves):
                shown[atom] = _comparison(atom, "=", text)
    return list(shown.values())


def _show(node: Node, text: Mapping[Node, str]) -> str:
    match node:
        case Var():
            return node.name if node.tag == "@" else node.name + node.tag
        case Truth():
            return "true" if node is TRUE else "false"
        case Flag():
            return text[node.var]
        case Term():
            return _sum([(text[leaf], k) for leaf, k in node.parts], node.constant)
        case Floor():
            return f"floor({text[node.term]})"
        case Atom():
            return _comparison(node, "<" if node.strict else "<=", text)
        case Not(operand=Atom() as atom):
            return _comparison(atom, ">=" if atom.strict else ">", text)
        case Not():
            return f"!{text[node.operand]}" if isinstance(node.operand, Flag) else f"!({text[node.operand]})"
        case And():
            return " & ".join(_conjuncts(node, text))
        case Or():
            return " | ".join(text[operand] for operand in node.operands)
        case Branch() | Ite():
            return f"({text[node.condition]} ? {text[node.then]} : {text[node.otherwise]})"
    raise TypeError(f"not a term or formula: {type(node).__name__}")
