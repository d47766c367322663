"""Büchi automata over sets of letters. The only part of the checker that uses Spot."""

from __future__ import annotations

import operator
from collections.abc import Iterable, Sequence
from functools import reduce
from typing import NamedTuple, TypeAlias

from games import spot
from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop
from smtbridge import Unknown
from theories.syntax import FALSE, TRUE, And, Branch, Flag, Formula, Node, Not, Or, Var
from theories.walk import postorder
from witness.checker.normal import under
from witness.checker.sets import Label, Sets

_Ways: TypeAlias = dict[tuple[frozenset[Ltl], frozenset[Ltl]], Label]
"""The ways to meet a formula: on which letters, by what is then owed next and which eventualities are put off."""
_Spelt: TypeAlias = tuple[list[list[tuple[list[list[str]], int, int]]], int]
"""Edges and marks as in `Buchi`, but each label is a list of cubes, and each cube a list of literals."""
_NONE: frozenset[Ltl] = frozenset()
_FEW_OPERATORS = 3
"""A formula with no more is not worth the loading of Spot."""
_LARGEST_TABLEAU = 2000


class Buchi(NamedTuple):
    """A generalised Büchi automaton that starts in state 0. A run must see each of its marks for ever."""

    edges: Sequence[Sequence[tuple[Label, int, int]]]
    """By source state: label, target, and marks as a set of bits."""
    marks: int
    """How many there are."""


class Letters:
    """The labels of formulas over flags, and the automata of LTL formulas over them."""

    def __init__(self, propositions: Sequence[Var]) -> None:
        self._sets = Sets()
        self.nothing, self.everything = self._sets.nothing, self._sets.everything
        self._labels: dict[Node, Label] = {TRUE: self.everything, FALSE: self.nothing}
        self._labels.update({var: self._sets.where(index) for index, var in enumerate(propositions)})
        self._translated: dict[str, _Spelt] = {}

    def label(self, formula: Formula) -> Label:
        labels = self._labels
        for node in postorder(formula, known=labels):
            below = [labels[child] for child in node.children()]
            if isinstance(node, Not):
                labels[node] = ~below[0]
            elif isinstance(node, Branch):
                labels[node] = below[0] & below[1] | ~below[0] & below[2]
            else:
                assert isinstance(node, And | Or | Flag)
                below.sort(key=lambda label: -label.first)
                labels[node] = reduce(operator.or_ if isinstance(node, Or) else operator.and_, below)
        return labels[formula]

    def condition(self, formula: Ltl, prefix: str) -> Label | None:
        """The label of `p`, if the formula is the prefix, such as `GF`, followed by a proposition `p`."""
        rest = under(formula, prefix)
        return self.label(rest.formula) if isinstance(rest, Prop) else None

    def automaton(self, formula: Ltl) -> Buchi:
        """Accepts exactly the words that satisfy the formula, which is in negation normal form."""
        operators = [x for x in postorder(formula, stop=Prop) if isinstance(x, Op) and x.operator in "FGUWR"]
        if len(operators) > _FEW_OPERATORS and spot.available():
            return self._by_spot(formula)
        return self._tableau(formula, [x for x in operators if x.operator in "FU"])

    def _tableau(self, formula: Ltl, eventualities: Sequence[Ltl]) -> Buchi:
        """A state is what is still owed. An edge has an eventuality's mark unless it puts that off (Couvreur, 1999)."""
        states, edges = [frozenset((formula,))], []
        number = {states[0]: 0}
        for state in states:
            if len(states) > _LARGEST_TABLEAU:
                return self._by_spot(formula)
            row = []
            for (owed, put_off), label in self._all([self._ways(x) for x in state]).items():
                if label is self.nothing:
                    continue
                if owed not in number:
                    number[owed] = len(states)
                    states.append(owed)
                row.append((label, number[owed], sum(1 << i for i, x in enumerate(eventualities) if x not in put_off)))
            edges.append(row)
        return Buchi(edges, len(eventualities))

    def _ways(self, formula: Ltl) -> _Ways:
        if isinstance(formula, Prop):
            return {(_NONE, _NONE): self.label(formula.formula)}
        assert isinstance(formula, Op)
        if formula.operator == "X":
            return {(frozenset(formula.operands), _NONE): self.everything}
        below = [self._ways(operand) for operand in formula.operands]
        later: _Ways = {
            (frozenset((formula,)), frozenset((formula,)) if formula.operator in "FU" else _NONE): self.everything
        }
        if formula.operator in "&G":
            return self._all(below if formula.operator == "&" else [*below, later])
        if formula.operator in "|F":
            return self._any(below if formula.operator == "|" else [*below, later])
        if formula.operator == "R":
            return self._all([below[1], self._any([below[0], later])])
        return self._any([below[1], self._all([below[0], later])])

    def _any(self, options: Iterable[_Ways]) -> _Ways:
        ways: _Ways = {}
        for key, label in (way for option in options for way in option.items() if way[1] is not self.nothing):
            ways[key] = ways.get(key, self.nothing) | label
        done = ways.get((_NONE, _NONE), self.nothing)
        return {key: label & ~done if key[0] else label for key, label in ways.items()}

    def _all(self, demands: Iterable[_Ways]) -> _Ways:
        ways = {(_NONE, _NONE): self.everything}
        for more in demands:
            ways = self._any({(a | c, b | d): x & y} for (a, b), x in ways.items() for (c, d), y in more.items())
        return ways

    def _by_spot(self, formula: Ltl) -> Buchi:
        names = {leaf: f"p{index}" for index, leaf in enumerate(ltl.propositions(formula))}
        literals = {"1": self.everything, "0": self.nothing}
        for leaf, name in names.items():
            literals |= {name: self.label(leaf), f"!{name}": ~self.label(leaf)}
        text = ltl.render(formula, names.__getitem__)
        if text not in self._translated:
            self._translated[text] = _translate(text)
        edges, marks = self._translated[text]

        def label(cubes: list[list[str]]) -> Label:
            products: list[Label] = [reduce(operator.and_, map(literals.__getitem__, cube)) for cube in cubes]
            return reduce(operator.or_, products)

        return Buchi([[(label(cubes), target, seen) for cubes, target, seen in leaving] for leaving in edges], marks)


def _translate(text: str) -> _Spelt:
    """Spot's automaton for a formula."""
    library = spot.require("checking a part of the objective")
    try:
        automaton = library.translate(text, "generalizedbuchi", "deterministic", "medium")
    except RuntimeError as error:
        raise Unknown(f"Spot cannot translate a part of the objective: {error}") from error
    start = automaton.get_init_state_number()
    number = {start: 0} | {0: start}
    edges: list[list[tuple[list[list[str]], int, int]]] = [[] for _ in range(automaton.num_states())]
    for edge in automaton.edges():
        normal_form = str(library.bdd_to_formula(edge.cond, automaton.get_dict()))
        cubes = [cube.strip("()").split(" & ") for cube in normal_form.split(" | ")]
        marks = sum(1 << mark for mark in edge.acc.sets())
        edges[number.get(edge.src, edge.src)].append((cubes, number.get(edge.dst, edge.dst), marks))
    return edges, automaton.num_sets()
