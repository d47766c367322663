"""Sets of letters, and Büchi automata over them. The only part of the checker that uses Spot."""

from __future__ import annotations

import operator
from collections.abc import Sequence
from functools import reduce
from typing import Any, NamedTuple, TypeAlias

from games.objective import ltl
from games.objective.ltl import Ltl, Prop
from smtbridge import Unknown
from theories.syntax import FALSE, TRUE, And, Branch, Flag, Formula, Node, Not, Or, Var
from theories.walk import postorder
from witness.checker.normal import under

Label: TypeAlias = Any
"""A set of letters, with `&`, `|`, `^` and `==`."""
_LARGEST_TABLE = 14


class Buchi(NamedTuple):
    """A generalised Büchi automaton that starts in state 0. A run must see each of its marks for ever."""

    edges: Sequence[Sequence[tuple[Label, int, int]]]
    """By source state: label, target, and marks as a set of bits."""
    marks: int
    """How many there are."""


class Letters:
    """Labels are truth tables if the propositions are few, which spares loading Spot, and else Spot's own labels."""

    def __init__(self, propositions: Sequence[Var]) -> None:
        self.nothing: Label
        self.everything: Label
        if len(propositions) <= _LARGEST_TABLE:
            self.nothing, self.everything = 0, (1 << (1 << len(propositions))) - 1
            columns = [self.everything // ((1 << (1 << index)) + 1) for index in range(len(propositions))]
        else:
            import spot

            self._owner = spot.make_twa_graph(spot.make_bdd_dict())
            self.nothing, self.everything = spot.buddy.bddfalse, spot.buddy.bddtrue
            columns = [spot.buddy.bdd_ithvar(self._owner.register_ap(f"p{i}")) for i in range(len(propositions))]
        self._labels: dict[Node, Label] = {TRUE: self.everything, FALSE: self.nothing}
        self._labels.update(zip(propositions, columns, strict=True))
        self._translated: dict[str, Buchi] = {}

    def label(self, formula: Formula) -> Label:
        labels = self._labels
        for node in postorder(formula, known=labels):
            below = [labels[child] for child in node.children()]
            if isinstance(node, Not):
                labels[node] = below[0] ^ self.everything
            elif isinstance(node, Branch):
                labels[node] = below[0] & below[1] | (below[0] ^ self.everything) & below[2]
            else:
                assert isinstance(node, And | Or | Flag)
                labels[node] = reduce(operator.or_ if isinstance(node, Or) else operator.and_, below)
        return labels[formula]

    def condition(self, formula: Ltl, prefix: str) -> Label | None:
        """The label of `p`, if the formula is the prefix, such as `GF`, followed by a proposition `p`."""
        rest = under(formula, prefix)
        return self.label(rest.formula) if isinstance(rest, Prop) else None

    def automaton(self, formula: Ltl) -> Buchi:
        """Accepts exactly the words that satisfy the formula."""
        if (now := self.condition(formula, "")) is not None:
            return Buchi([[(now, 1, 0)], [(self.everything, 1, 0)]], 0)
        if (always := self.condition(formula, "G")) is not None:
            return Buchi([[(always, 0, 0)]], 0)
        if (goal := self.condition(formula, "F")) is not None:
            return Buchi([[(goal ^ self.everything, 0, 0), (goal, 1, 0)], [(self.everything, 1, 1)]], 1)
        if later := under(formula, "X"):
            rest, marks = self.automaton(later)
            shifted = [[(label, target + 1, seen) for label, target, seen in leaving] for leaving in rest]
            return Buchi([[(self.everything, 1, 0)], *shifted], marks)
        return self._by_spot(formula)

    def _by_spot(self, formula: Ltl) -> Buchi:
        names = {leaf: f"p{index}" for index, leaf in enumerate(ltl.propositions(formula))}
        literals = {"1": self.everything, "0": self.nothing}
        for leaf, name in names.items():
            literals |= {name: self.label(leaf), f"!{name}": self.label(leaf) ^ self.everything}
        text = ltl.render(formula, names.__getitem__)
        if text not in self._translated:
            self._translated[text] = _translate(text)
        edges, marks = self._translated[text]

        def label(cubes: list[list[str]]) -> Label:
            return reduce(operator.or_, (reduce(operator.and_, map(literals.__getitem__, cube)) for cube in cubes))

        return Buchi([[(label(cubes), target, seen) for cubes, target, seen in leaving] for leaving in edges], marks)


def _translate(text: str) -> Buchi:
    """Spot's automaton for a formula. Each label is a list of cubes, and each cube a list of literals."""
    import spot

    try:
        automaton = spot.translate(text, "generalizedbuchi", "deterministic", "medium")
    except RuntimeError as error:
        raise Unknown(f"Spot cannot translate a part of the objective: {error}") from error
    start = automaton.get_init_state_number()
    number = {start: 0} | {0: start}
    edges: list[list[tuple[Label, int, int]]] = [[] for _ in range(automaton.num_states())]
    for edge in automaton.edges():
        normal_form = str(spot.bdd_to_formula(edge.cond, automaton.get_dict()))
        cubes = [cube.strip("()").split(" & ") for cube in normal_form.split(" | ")]
        marks = sum(1 << mark for mark in edge.acc.sets())
        edges[number.get(edge.src, edge.src)].append((cubes, number.get(edge.dst, edge.dst), marks))
    return Buchi(edges, automaton.num_sets())
