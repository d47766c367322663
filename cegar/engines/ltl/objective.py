"""The objective as Spot's deterministic automaton, with any acceptance condition."""

from __future__ import annotations

from collections.abc import Sequence

import spot

from cegar.engines.ltl.specification import leaf_text
from games import ltl
from games.ltl import Ltl
from theories import build
from theories.syntax import Formula


class Objective:
    def __init__(self, formula: Ltl, leaves: Sequence[Formula]) -> None:
        names: dict[Formula, str] = {}
        for k, leaf in enumerate(leaves):
            if build.neg(leaf) not in names:
                names[leaf] = f"p{k}"
        text = ltl.render(formula, lambda leaf: leaf_text(leaf, names))
        self._automaton = spot.translate(text, "generic", "deterministic", "complete", "medium")
        self._bits = {int(str(ap)[1:]): self._automaton.register_ap(ap) for ap in self._automaton.ap()}
        self.start: int = self._automaton.get_init_state_number()
        self.colours: int = self._automaton.num_sets()
        self.acceptance = str(self._automaton.get_acceptance())
        self._steps: dict[tuple[int, int], tuple[int, int]] = {}
        self._verdicts: dict[int, bool | None] = {}

    def step(self, state: int, letters: int) -> tuple[int, int]:
        """The next state and the colours, as a set of bits."""
        if (state, letters) not in self._steps:
            letter = spot.buddy.bddtrue
            for k, bit in self._bits.items():
                letter &= spot.buddy.bdd_ithvar(bit) if letters >> k & 1 else spot.buddy.bdd_nithvar(bit)
            edge = next(edge for edge in self._automaton.out(state) if spot.buddy.bdd_implies(letter, edge.cond))
            self._steps[state, letters] = edge.dst, sum(1 << colour for colour in edge.acc.sets())
        return self._steps[state, letters]

    def verdict(self, state: int) -> bool | None:
        """Whether the state accepts everything or nothing, if its form shows that."""
        if state not in self._verdicts:
            edge = next(iter(self._automaton.out(state)))
            sink = edge.dst == state and edge.cond == spot.buddy.bddtrue
            self._verdicts[state] = bool(self._automaton.acc().accepting(edge.acc)) if sink else None
        return self._verdicts[state]
