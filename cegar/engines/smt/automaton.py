"""The automaton of an objective that is a Boolean combination of `p`, `G p` and `F p`.

A state is what is left of the objective. A run leaves a state only when some `G p` fails, and never comes back.
"""

from __future__ import annotations

from collections.abc import Callable, Iterator
from typing import NamedTuple

from games.objective import ltl
from games.objective.ltl import BOTTOM, TOP, Ltl, Op, Prop
from games.strategy import Automaton, AutomatonEdge, proposition
from theories import build
from theories.syntax import FALSE, TRUE, Formula, Node
from theories.walk import postorder

_MOST_EDGES = 300


class Edge(NamedTuple):
    cube: tuple[Formula, ...]
    """Conditions over `proposition(i)`. Exactly one edge of a state has all of them true."""
    target: int


class WeakAutomaton(NamedTuple):
    """State 0 reads the first step only. Every other edge stays in its state, or leads to a greater one."""

    propositions: tuple[Formula, ...]
    edges: tuple[tuple[Edge, ...], ...]
    accepting: tuple[bool, ...]
    """Whether the controller wins a run that stays in the state."""

    def is_sink(self, state: int) -> bool:
        return all(edge.target == state for edge in self.edges[state])

    def parity(self) -> Automaton:
        edges = tuple(
            tuple(AutomatonEdge(build.conj(cube), target, int(accepting)) for cube, target in leaving)
            for leaving, accepting in zip(self.edges, self.accepting, strict=True)
        )
        return Automaton(self.propositions, edges)


def weak_automaton(objective: Ltl) -> WeakAutomaton | None:
    """None if the objective has another form, or too many independent parts."""
    leaves = tuple(leaf for leaf in ltl.propositions(objective) if leaf not in (TRUE, FALSE))
    start = _over_letters(objective, {leaf: proposition(index) for index, leaf in enumerate(leaves)})
    if start is None:
        return None
    table: dict[Ltl | None, list[tuple[tuple[Formula, ...], Ltl]]] = {}
    pending: list[Ltl | None] = [None]
    budget = _MOST_EDGES
    while pending:
        if (state := pending.pop()) not in table:
            table[state] = []
            for cube, rest in _steps(state or start):
                if (budget := budget - 1) < 0:
                    return None
                table[state].append((cube, rest))
                pending.append(rest)
    later = sorted((state for state in table if state is not None), key=lambda state: -len(_leaves(state)))
    number = {state: index for index, state in enumerate(later, 1)}
    edges = tuple(tuple(Edge(cube, number[rest]) for cube, rest in table[state]) for state in (None, *later))
    return WeakAutomaton(leaves, edges, (True, *(_rewritten(state, lambda _: TOP) is TOP for state in later)))


def _is_always(formula: Node) -> bool:
    return isinstance(formula, Op) and formula.operator == "G"


def _condition(leaf: Ltl) -> Formula:
    """The `p` of `p` or of `G p`."""
    return ltl.propositions(leaf)[0]


def _all(operands: list[Ltl]) -> Ltl:
    """Their conjunction, with one `G` for all that have one."""
    joined = ltl.conj(operands)
    parts = joined.operands if isinstance(joined, Op) and joined.operator == "&" else (joined,)
    invariant = build.conj(_condition(part) for part in parts if _is_always(part))
    return ltl.conj([*(part for part in parts if not _is_always(part)), ltl.always(Prop(invariant))])


def _over_letters(objective: Ltl, letters: dict[Formula, Formula]) -> Ltl | None:
    """The objective with `!`, `&` and `G` alone, and with letters for its propositions."""
    new: dict[Node, Ltl] = {}
    for node in postorder(objective, stop=Prop):
        if isinstance(node, Prop):
            new[node] = Prop(letters.get(node.formula, node.formula))
            continue
        if not isinstance(node, Op):
            return None
        operands = [new[operand] for operand in node.operands]
        match node.operator, operands[0]:
            case "!", first:
                new[node] = ltl.neg(first)
            case "&", _:
                new[node] = _all(operands)
            case "|", _:
                new[node] = ltl.neg(_all([ltl.neg(operand) for operand in operands]))
            case "G", Prop() as first:
                new[node] = ltl.always(first)
            case "F", Prop() as first:
                new[node] = ltl.neg(ltl.always(ltl.neg(first)))
            case _:
                return None
    return new[objective]


def _parts(formula: Ltl) -> Iterator[Ltl]:
    """The leaves `p` and `G p`, and the connectives above them, bottom-up."""
    inside = {node for node in postorder(formula, stop=Prop) if _is_always(node)}
    yield from (node for node in postorder(formula, stop=Prop) if isinstance(node, Op) and node in inside)
    yield from (node for node in postorder(formula, known=inside, stop=Prop) if isinstance(node, Ltl))


def _leaves(formula: Ltl) -> list[Ltl]:
    return [x for x in _parts(formula) if _is_always(x) or (isinstance(x, Prop) and x not in (TOP, BOTTOM))]


def _rewritten(formula: Ltl, image: Callable[[Ltl], Ltl]) -> Ltl:
    new: dict[Ltl, Ltl] = {TOP: TOP, BOTTOM: BOTTOM}
    for node in _parts(formula):
        if isinstance(node, Op) and not _is_always(node):
            new[node] = ltl.apply(node.operator, *(new[operand] for operand in node.operands))
        elif node not in new:
            new[node] = image(node)
    return new[formula]


def _steps(formula: Ltl) -> Iterator[tuple[tuple[Formula, ...], Ltl]]:
    """What is left of the formula after one step, by cases on its leaves."""
    pending: list[tuple[tuple[Formula, ...], frozenset[Ltl], Ltl]] = [((), frozenset(), formula)]
    while pending:
        cube, kept, rest = pending.pop()
        undecided = [leaf for leaf in _leaves(rest) if leaf not in kept]
        if not undecided:
            yield cube, rest
            continue
        leaf = undecided[-1]
        holds, lasting = _condition(leaf), _is_always(leaf)
        for case, outcome in ((build.neg(holds), BOTTOM), (holds, leaf if lasting else TOP)):
            if build.neg(case) not in cube:
                pending.append(((*cube, case), kept | {leaf} if lasting else kept, _with(rest, leaf, outcome)))


def _with(formula: Ltl, leaf: Ltl, outcome: Ltl) -> Ltl:
    return _rewritten(formula, lambda other: outcome if other is leaf else other)
