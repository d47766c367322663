"""The objective as a deterministic automaton that reads letters, given as sets of bits."""

from __future__ import annotations

from collections import Counter
from collections.abc import Sequence
from functools import partial
from typing import Protocol

import spot

from cegar.engines.ltl.codes import width
from cegar.engines.ltl.specification import leaf_text
from games.bdd import Bdd, Manager
from games.objective import ltl
from games.objective.automata.product import LazyAutomaton, Successor
from games.objective.ltl import Ltl
from games.strategy import Player
from theories import build
from theories.syntax import Flag, Formula, Node

_FEW_LEAVES = 8
_FEW_LETTERS = 2


class Objective(Protocol):
    start: int

    def step(self, state: int, letter: int) -> tuple[int, int]:
        """The next state and the step's marks, as a set of bits."""

    def verdict(self, state: int) -> bool | None:
        """Whether the state accepts everything or nothing, if its form shows that."""

    def acceptance(self, first: int) -> tuple[int, str]:
        """How many marks have been used, and the condition on them in Spot's syntax if they count from `first`."""


def automaton(formula: Ltl, leaves: Sequence[Formula]) -> Objective:
    """Spot translates a small objective whole. It would stall on a large one, so that is translated in parts."""
    return (_Whole if len(leaves) <= _FEW_LEAVES else _InParts)(formula, leaves)


class _Whole:
    def __init__(self, formula: Ltl, leaves: Sequence[Formula]) -> None:
        names: dict[Formula, str] = {}
        for k, leaf in enumerate(leaves):
            if build.neg(leaf) not in names:
                names[leaf] = f"p{k}"
        text = ltl.render(formula, lambda leaf: leaf_text(leaf, names))
        self._automaton = spot.translate(text, "generic", "deterministic", "complete", "medium")
        self._bits = {int(str(ap)[1:]): self._automaton.register_ap(ap) for ap in self._automaton.ap()}
        self.start: int = self._automaton.get_init_state_number()

    def step(self, state: int, letter: int) -> tuple[int, int]:
        cube = spot.buddy.bddtrue
        for k, bit in self._bits.items():
            cube &= spot.buddy.bdd_ithvar(bit) if letter >> k & 1 else spot.buddy.bdd_nithvar(bit)
        edge = next(edge for edge in self._automaton.out(state) if spot.buddy.bdd_implies(cube, edge.cond))
        return edge.dst, sum(1 << mark for mark in edge.acc.sets())

    def verdict(self, state: int) -> bool | None:
        edge = next(iter(self._automaton.out(state)))
        sink = edge.dst == state and edge.cond == spot.buddy.bddtrue
        return bool(self._automaton.acc().accepting(edge.acc)) if sink else None

    def acceptance(self, first: int) -> tuple[int, str]:
        return self._automaton.num_sets(), str(self._automaton.get_acceptance() << first)


class _InParts:
    def __init__(self, formula: Ltl, leaves: Sequence[Formula]) -> None:
        self.start = 0
        self._automaton = LazyAutomaton(formula)
        self._manager: Manager[int] = Manager()
        self._bits = [self._manager.variable(k) for k in range(len(leaves))]
        bits = dict(zip(leaves, self._bits, strict=True))
        bits |= {build.truth(True): self._manager.true, build.truth(False): self._manager.false}
        values = [bits[leaf] if leaf in bits else ~bits[build.neg(leaf)] for leaf in self._automaton.propositions]
        self._meaning = partial(self._manager.encode, leaf=partial(_value, values), memo=dict[Node, Bdd]())
        self._cubes: dict[int, Bdd] = {}
        self._asked: Counter[int] = Counter()
        self._tables: dict[int, tuple[Bdd, dict[Bdd, Successor]]] = {}
        self._marks: dict[int, int] = {}

    def step(self, state: int, letter: int) -> tuple[int, int]:
        """A state is expanded for one letter at a time, or for all at once if it is asked about often."""
        manager = self._manager
        if letter not in self._cubes:
            self._cubes[letter] = manager.conj(bit if letter >> k & 1 else ~bit for k, bit in enumerate(self._bits))
        self._asked[state] += 1
        if self._asked[state] <= _FEW_LETTERS:
            [(_, target, colour)] = self._automaton.successors(state, self._cubes[letter], self._meaning, manager.false)
        else:
            coded, edges = self._table(state)
            _, target, colour = edges[manager.restrict(coded, self._cubes[letter])]
        return target, 1 << self._marks.setdefault(colour, len(self._marks))

    def _table(self, state: int) -> tuple[Bdd, dict[Bdd, Successor]]:
        """A BDD that a letter turns into the code of its edge, and the edges by code."""
        if state not in self._tables:
            manager = self._manager
            edges = self._automaton.successors(state, manager.true, self._meaning, manager.false)
            codes = [manager.true]
            for k in range(width(len(edges))):
                bit = manager.variable(len(self._bits) + k)
                codes = [code & side for code in codes for side in (bit, ~bit)]
            by_code = dict(zip(codes, edges, strict=False))
            self._tables[state] = manager.disj(edge.condition & code for code, edge in by_code.items()), by_code
        return self._tables[state]

    def verdict(self, state: int) -> bool | None:
        winner = self._automaton.settled(state)
        return None if winner is None else winner is Player.CONTROLLER

    def acceptance(self, first: int) -> tuple[int, str]:
        condition = "f"
        for colour, mark in sorted(self._marks.items()):
            condition = f"Inf({first + mark}) | ({condition})" if colour % 2 else f"Fin({first + mark}) & ({condition})"
        return len(self._marks), condition


def _value(values: Sequence[Bdd], letter: Flag) -> Bdd:
    return values[int(letter.var.name)]
