"""Taking formulas apart: into clauses that read few variables, and into the literals that make them true."""

from __future__ import annotations

from collections.abc import Iterable, Iterator, Mapping, Sequence
from typing import Any

from theories import build
from theories.syntax import TRUE, And, Atom, Branch, Floor, Formula, Ite, Node, Not, Or, Term, Value, Var, combine
from theories.walk import postorder, value_of

_MOST_CLAUSES = 20_000


class Reads:
    """Which of some variables a node reads, as a set of bits: bit `k` stands for variable `k`."""

    def __init__(self, variables: Sequence[Var]) -> None:
        self._bits: dict[Node, int] = {var: 1 << index for index, var in enumerate(variables)}

    def __call__(self, root: Node) -> int:
        bits = self._bits
        if root not in bits:
            for node in postorder(root, known=bits):
                below = 0
                for child in node.children():
                    below |= bits[child]
                bits[node] = below
        return bits[root]


def members(bits: int) -> Iterator[int]:
    while bits:
        lowest = bits & -bits
        yield lowest.bit_length() - 1
        bits ^= lowest


def _operands(formula: Formula) -> Sequence[Formula]:
    if isinstance(formula, And):
        return formula.operands
    if isinstance(formula, Not) and isinstance(formula.operand, Or):
        return [build.neg(operand) for operand in formula.operand.operands]
    return ()


def conjuncts(formula: Formula) -> list[Formula]:
    """Through negated disjunctions too."""
    found: list[Formula] = []
    seen: set[Formula] = {TRUE}
    stack = [formula]
    while stack:
        if (node := stack.pop()) not in seen:
            seen.add(node)
            if operands := _operands(node):
                stack += reversed(operands)
            else:
                found.append(node)
    return found


def _groups(formula: Formula, reads: Reads) -> list[Formula]:
    """Conjuncts of the formula, those that read the same variables joined. A conditional is two implications."""
    inner = formula.operand if isinstance(formula, Not) else formula
    if isinstance(inner, Branch):
        arms = [arm if inner is formula else build.neg(arm) for arm in (inner.then, inner.otherwise)]
        if arms[0] is not build.neg(arms[1]):
            return [build.implies(inner.condition, arms[0]), build.disj((inner.condition, arms[1]))]
    groups: dict[int, list[Formula]] = {}
    for part in conjuncts(formula):
        groups.setdefault(reads(part), []).append(part)
    return [build.conj(group) for group in groups.values()]


def clauses(formula: Formula, reads: Reads) -> list[Formula]:
    """An equivalent conjunction. It distributes `a | (b & c)` where that parts the variables, and `a` has no parts."""
    found: list[Formula] = []
    seen: set[Formula] = set()
    stack = conjuncts(formula)[::-1]
    while stack:
        if (node := stack.pop()) in seen:
            continue
        seen.add(node)
        divisible = []
        if reads(node).bit_count() > 1 and len(seen) < _MOST_CLAUSES:
            options = [build.neg(part) for part in conjuncts(build.neg(node))]
            divisible = [
                (x, groups) for x in options if reads(x).bit_count() > 1 if len(groups := _groups(x, reads)) > 1
            ]
        if len(divisible) == 1:
            option, groups = divisible[0]
            others = [other for other in options if other is not option]
            stack += [part for group in reversed(groups) for part in conjuncts(build.disj((*others, group)))]
        else:
            found.append(node)
    return found


def values_of(roots: Iterable[Node], model: Mapping[Var, Value]) -> dict[Node, Any]:
    """The value of every node below the roots."""
    values: dict[Node, Any] = {}
    for node in postorder(*roots):
        values[node] = model[node] if isinstance(node, Var) else value_of(node, values)
    return values


def _is_range(formula: Node) -> bool:
    """Whether it joins atoms over one term, as an equation does."""
    if not isinstance(formula, And | Or):
        return False
    atoms = [operand.operand if isinstance(operand, Not) else operand for operand in formula.operands]
    return all(isinstance(atom, Atom) and atom.term is atoms[0].children()[0] for atom in atoms)


def implicant(formula: Formula, model: Mapping[Var, Value]) -> list[Formula]:
    """Conditions without conditional terms that hold in a model of the formula, and together imply it.

    They are literals, or disjunctions of bounds on one term, such as `x != 3`.
    """
    values = values_of([formula], model)
    flat: dict[Node, Term] = {}
    pending: list[Any] = [formula]

    def resolved(atom: Formula) -> Formula:
        if isinstance(atom, Not):
            return build.neg(resolved(atom.operand))
        assert isinstance(atom, Atom)
        term = _without_conditionals(atom.term, values, flat, pending)
        return atom if term is atom.term else (build.lt if atom.strict else build.le)(term, atom.bound)

    found: dict[Formula, None] = {}
    seen: set[Node] = set()
    while pending:
        if (node := pending.pop()) in seen:
            continue
        seen.add(node)
        value = values[node]
        if isinstance(node, Not):
            pending.append(node.operand)
        elif isinstance(node, Branch):
            pending += (node.then if values[node.condition] else node.otherwise, node.condition)
        elif isinstance(node, And | Or) and value == isinstance(node, And):
            pending += reversed(node.operands)
        elif isinstance(node, And | Or) and not _is_range(node):
            deciding = [operand for operand in node.operands if values[operand] == value]
            pending.append(next((operand for operand in deciding if operand in seen), deciding[0]))
        else:
            if isinstance(node, And | Or):
                node = (build.conj if isinstance(node, And) else build.disj)(map(resolved, node.operands))
            elif isinstance(node, Atom):
                node = resolved(node)
            found[node if value else build.neg(node)] = None
    found.pop(TRUE, None)
    return list(found)


def _without_conditionals(
    root: Term, values: Mapping[Node, Any], flat: dict[Node, Term], conditions: list[Any]
) -> Term:
    """The term with the arms that the values pick. Adds the conditions that picked them to `conditions`."""
    if all(isinstance(leaf, Var) for leaf, _ in root.parts):
        return root
    stack: list[Any] = [root]
    while stack:
        node = stack[-1]
        needs = (node.then if values[node.condition] else node.otherwise,) if isinstance(node, Ite) else node.children()
        if missing := [child for child in needs if child not in flat]:
            stack += missing
        elif stack.pop() not in flat:
            if isinstance(node, Term):
                flat[node] = combine([(flat[leaf], factor) for leaf, factor in node.parts], node.constant)
            elif isinstance(node, Ite):
                conditions.append(node.condition)
                flat[node] = flat[needs[0]]
            else:
                flat[node] = build.floor(flat[node.term]) if isinstance(node, Floor) else build.term(node)
    return flat[root]
