"""Splitting an objective into temporal components, and a deterministic parity automaton for each."""

from __future__ import annotations

from collections.abc import Callable
from functools import lru_cache
from typing import NamedTuple, TypeAlias

from games import spot
from games.graph import components
from games.objective import ltl
from games.objective.automata.parity import AutomatonEdge, proposition
from games.objective.ltl import Ltl, Op, Prop
from theories import build
from theories.syntax import FALSE, TRUE, Formula
from theories.walk import Substitution

Edges: TypeAlias = tuple[tuple[AutomatonEdge, ...], ...]


def is_boolean(formula: Ltl) -> bool:
    return isinstance(formula, Op) and formula.operator in "!&|"


def _under(operators: str, formula: Ltl) -> Ltl | None:
    """The operand below a run of unary operators, if the formula starts with them."""
    for operator in operators:
        if not (isinstance(formula, Op) and formula.operator == operator):
            return None
        formula = formula.operands[0]
    return formula


def _map_components(formula: Ltl, image: Callable[[Ltl], Ltl]) -> Ltl:
    if isinstance(formula, Op) and is_boolean(formula):
        return Op(formula.operator, tuple(_map_components(operand, image) for operand in formula.operands))
    return image(formula)


def spread(formula: Ltl) -> Ltl:
    """An equivalent formula with the same leaves, and with as much Boolean structure as possible on top."""
    if not isinstance(formula, Op):
        return formula
    if is_boolean(formula):
        return _map_components(formula, spread)
    if formula.operator not in "XFG":
        return formula
    operator, inner = formula.operator, spread(formula.operands[0])
    if operator == "X":
        return _map_components(inner, lambda x: x if _under("GF", x) or _under("FG", x) else Op("X", (x,)))
    if isinstance(inner, Op):
        if inner.operator == ("&" if operator == "G" else "|"):
            return Op(inner.operator, tuple(spread(Op(operator, (operand,))) for operand in inner.operands))
        if operator == "G" and inner.operator == "|" and (cases := _guarded_conjuncts(inner.operands)):
            return Op("&", tuple(spread(Op("G", (case,))) for case in cases))
        if inner.operator == operator or _under("GF", inner) or _under("FG", inner):
            return inner
        if inner.operator == "X":
            return spread(Op("X", (Op(operator, inner.operands),)))
    return Op(operator, (inner,))


def _guarded_conjuncts(options: tuple[Ltl, ...]) -> list[Ltl]:
    """`p | (a & b)` as `p | a` and `p | b`, if `p` is about the present alone. Otherwise nothing."""
    match options:
        case (Prop() as excuse, Op(operator="&", operands=parts)):
            return [Op("|", (excuse, part)) for part in parts]
    return []


class Component(NamedTuple):
    """A complete deterministic max-odd parity automaton that starts in state 0."""

    edges: Edges
    recurring: tuple[tuple[int, ...], ...]
    """For each state, the colours that can recur in its SCC, ascending."""
    verdicts: tuple[bool | None, ...]
    """For each state, whether it accepts everything or nothing."""


def component(formula: Ltl, letter: Callable[[Formula], Formula]) -> Component:
    """The automaton of a formula, with each leaf named by `letter`. May raise `SpotMissing`."""
    leaves = ltl.propositions(formula)
    rename = Substitution({proposition(i).var: letter(x) for i, x in enumerate(leaves)})
    rows = _pattern(formula) or _translated(formula, leaves)
    edges = tuple(tuple(edge._replace(guard=rename(edge.guard)) for edge in row) for row in rows)
    recurring: list[tuple[int, ...]] = [()] * len(edges)
    for scc in components({state: [edge.target for edge in row] for state, row in enumerate(edges)}):
        colours = tuple(sorted({edge.colour for state in scc for edge in edges[state] if edge.target in scc}))
        for state in scc:
            recurring[state] = colours or (0,)
    verdicts = tuple(
        row[0].colour % 2 == 1 if all((e.target, e.colour % 2) == (state, row[0].colour % 2) for e in row) else None
        for state, row in enumerate(edges)
    )
    return Component(edges, tuple(recurring), verdicts)


def _pattern(formula: Ltl) -> Edges | None:
    """The automata of the commonest shapes, which spare most problems the import of Spot."""
    if (later := _under("X", formula)) and (rest := _pattern(later)):
        shifted = (tuple(edge._replace(target=edge.target + 1) for edge in row) for row in rest)
        return (AutomatonEdge(TRUE, 1, 0),), *shifted
    accept, reject = (1, 1), (2, 0)
    shapes = {"": (accept, reject), "G": ((0, 1), reject), "F": (accept, (0, 0))}
    shapes |= {"GF": ((0, 1), (0, 0)), "FG": ((0, 1), (0, 2))}
    for operators, (holds, fails) in shapes.items():
        if isinstance(_under(operators, formula), Prop):
            first = AutomatonEdge(proposition(0), *holds), AutomatonEdge(build.neg(proposition(0)), *fails)
            return first, (AutomatonEdge(TRUE, *accept),), (AutomatonEdge(TRUE, *reject),)
    return None


def _translated(formula: Ltl, leaves: tuple[Formula, ...]) -> Edges:
    if spot.available():
        return _by_spot(ltl.render(formula, lambda leaf: f"p{leaves.index(leaf)}"))
    return _without_spot(ltl.map_propositions(formula, lambda leaf: _numbered(leaf, leaves)))


def _numbered(leaf: Formula, leaves: tuple[Formula, ...]) -> Formula:
    """Constants stay, and a leaf and its negation share a proposition, which keeps the automaton small."""
    if leaf in (TRUE, FALSE):
        return leaf
    opposite = build.neg(leaf)
    if opposite in leaves[: leaves.index(leaf)]:
        return build.neg(proposition(leaves.index(opposite)))
    return proposition(leaves.index(leaf))


@lru_cache(maxsize=256)
def _without_spot(shape: Ltl) -> Edges:
    from games.objective.automata.progression import by_progression

    if edges := by_progression(shape):
        return edges
    raise spot.SpotMissing("a part of the objective")


@lru_cache(maxsize=256)
def _by_spot(shape: str) -> Edges:
    library = spot.require("a part of the objective")
    automaton = library.translate(shape, "parity max odd", "deterministic", "complete", "colored")
    start = automaton.get_init_state_number()
    order = [start, *(state for state in range(automaton.num_states()) if state != start)]
    index = {state: position for position, state in enumerate(order)}
    return tuple(
        tuple(
            AutomatonEdge(
                _label(library.bdd_format_formula(automaton.get_dict(), edge.cond)),
                index[edge.dst],
                edge.acc.max_set() - 1,
            )
            for edge in automaton.out(state)
        )
        for state in order
    )


def _label(text: str) -> Formula:
    """Read Spot's sum of products over `p0`, `p1`, ..."""
    if text in ("0", "1"):
        return build.truth(text == "1")
    products = ([word.strip("() ") for word in product.split("&")] for product in text.split("|"))
    return build.disj(
        build.conj(build.neg(proposition(int(x[2:]))) if x[0] == "!" else proposition(int(x[1:])) for x in product)
        for product in products
    )
