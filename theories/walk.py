"""Walks over terms and formulas. All are iterative and visit a shared node once."""

from __future__ import annotations

import math
from collections.abc import Callable, Mapping
from typing import Any, TypeVar

from theories import build
from theories.dag import postorder as postorder
from theories.syntax import (
    FALSE,
    TRUE,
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
    Or,
    Term,
    Truth,
    Value,
    Var,
    combine,
    exact,
)

E = TypeVar("E", bound=Expr)


def variables(*roots: Node) -> tuple[Var, ...]:
    """The variables, in order of first occurrence."""
    return tuple([node for node in postorder(*roots) if type(node) is Var])


def atoms(*roots: Node) -> tuple[Atom, ...]:
    """The atoms, those in the conditions of terms included."""
    return tuple(node for node in postorder(*roots) if isinstance(node, Atom))


def conditions(*roots: Node) -> tuple[Atom | Flag, ...]:
    """The outermost atoms and the flags."""
    return tuple(node for node in postorder(*roots, stop=Atom) if isinstance(node, Atom | Flag))


def equations(*roots: Node) -> tuple[Term, ...]:
    """The terms `t` for which `t = 0` is written somewhere, under any polarity."""
    found: dict[Term, None] = {}
    for node in postorder(*roots):
        if isinstance(node, And | Or):
            negated = {operand.operand for operand in node.operands if isinstance(operand, Not)}
            for atom in node.operands:
                if (
                    isinstance(atom, Atom)
                    and atom.strict == isinstance(node, Or)
                    and Atom(atom.term, atom.bound, not atom.strict) in negated
                ):
                    found[atom.term - atom.bound] = None
    return tuple(found)


def rebuild(node: Any, new: Mapping[Node, Any]) -> Any:
    """The node over its children's images. Leaves become terms."""
    kind = type(node)
    if kind is Not:
        return build.neg(new[node.operand])
    if kind is And:
        return build.conj([new[operand] for operand in node.operands])
    if kind is Or:
        return build.disj([new[operand] for operand in node.operands])
    if kind is Branch:
        return build.branch(new[node.condition], new[node.then], new[node.otherwise])
    if kind is Atom:
        image = new[node.term]
        return node if image is node.term else (build.lt if node.strict else build.le)(image, node.bound)
    if kind is Term:
        return combine([(new[leaf], k) for leaf, k in node.parts], node.constant)
    if kind is Var:
        return build.expr(node)
    if kind is Flag:
        return new[node.var]
    if kind is Ite:
        return build.ite(new[node.condition], new[node.then], new[node.otherwise])
    if kind is Floor:
        return build.floor(new[node.term])
    assert kind is Truth
    return node


class Substitution:
    """Replaces variables (or any other nodes) simultaneously, and remembers its work across calls."""

    def __init__(self, images: Mapping[Any, Expr]) -> None:
        self._images: dict[Node, Any] = dict(images)

    def extend(self, var: Var, image: Expr) -> None:
        """Replace one more variable, which nothing that it was applied to so far may read."""
        self._images[var] = image

    def __call__(self, root: E) -> E:
        images = self._images
        if root not in images:
            for node in postorder(root, known=images):
                images[node] = rebuild(node, images)
        result: E = images[root]
        return result


def substitute(root: E, images: Mapping[Any, Expr]) -> E:
    return Substitution(images)(root)


def map_atoms(root: Formula, image: Callable[[Atom], Formula]) -> Formula:
    """Replace each outermost atom."""
    return substitute(root, {node: image(node) for node in postorder(root, stop=Atom) if isinstance(node, Atom)})


def cases(value: Term) -> list[tuple[Formula, Term]]:
    """The term as conditional-free terms, under guards that exclude each other and cover everything.

    Conditionals are opened from the outside, a level at a time, and equal terms are joined at each level. So nested
    absolute values, whose arms meet again, do not double the cases.
    """
    found: dict[Term, Formula] = {value: TRUE}
    plain: set[Term] = set()
    while not plain.issuperset(found):
        ways: dict[Term, list[Formula]] = {}
        for current, guard in found.items():
            nodes = () if current in plain else postorder(current, stop=Ite)
            choice = next((node for node in nodes if isinstance(node, Ite)), None)
            if choice is None:
                plain.add(current)
                ways.setdefault(current, []).append(guard)
                continue
            for condition, arm in ((choice.condition, choice.then), (build.neg(choice.condition), choice.otherwise)):
                if (narrowed := build.conj((guard, condition))) is not FALSE:
                    ways.setdefault(substitute(current, {choice: arm}), []).append(narrowed)
        found = {term: build.disj(guards) if guards[1:] else guards[0] for term, guards in ways.items()}
    return [(guard, term) for term, guard in found.items()]


def lift_conditionals(root: Formula) -> Formula:
    """An equivalent formula with no conditional term. It recurses only into the conditions of such terms."""
    images: dict[Node, Any] = {}

    def by_cases(atom: Atom) -> Formula:
        arms = cases(atom.term)
        if arms == [(TRUE, atom.term)]:
            return atom
        compare = build.lt if atom.strict else build.le
        return build.disj(build.conj((lift(guard), compare(arm, atom.bound))) for guard, arm in arms)

    def lift(formula: Formula) -> Formula:
        for node in postorder(formula, known=images, stop=Atom):
            images[node] = by_cases(node) if isinstance(node, Atom) else rebuild(node, images)
        result: Formula = images[formula]
        return result

    return lift(root)


def evaluate(root: Expr, valuation: Mapping[Var, Value]) -> Value:
    """The exact value. Raises `KeyError` for a variable that has none."""
    values: dict[Node, Any] = {}
    for node in postorder(root):
        values[node] = valuation[node] if type(node) is Var else value_of(node, values)
    result: Value = values[root]
    return result


def value_of(node: Any, values: Mapping[Node, Any]) -> Any:
    """The value of a node that is no variable, given those of its children."""
    kind = type(node)
    if kind is Not:
        return not values[node.operand]
    if kind is And:
        return all(map(values.__getitem__, node.operands))
    if kind is Or:
        return any(map(values.__getitem__, node.operands))
    if kind is Atom:
        return values[node.term] < node.bound if node.strict else values[node.term] <= node.bound
    if kind is Term:
        total = node.constant
        for leaf, factor in node.parts:
            total += values[leaf] * factor
        return exact(total)
    if kind is Flag:
        return values[node.var]
    if kind is Branch or kind is Ite:
        return values[node.then if values[node.condition] else node.otherwise]
    if kind is Floor:
        return math.floor(values[node.term])
    return node is TRUE
