"""The parity automaton of an objective: a product of its components, explored only along letters that can occur."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from typing import NamedTuple

from games.bdd import SMALL, Bdd, Manager
from games.objective import ltl
from games.objective.automata.components import Component, component, is_boolean, spread
from games.objective.automata.parity import Automaton, AutomatonEdge, Player, proposition
from games.objective.automata.zielonka import Branch, Mark, Tree
from games.objective.ltl import Ltl, Op
from games.spot import SpotMissing
from theories import build
from theories.syntax import FALSE, TRUE, Flag, Formula, Node
from theories.walk import variables

_WHOLE = -1
"""As a mark's colour: the component's verdict."""


class _State(NamedTuple):
    residue: Bdd
    """What is left of the objective, over the verdicts of the components that are still open."""
    states: tuple[tuple[int, int], ...]
    """Those components, each with its state."""
    branch: Branch


class Successor(NamedTuple):
    condition: Bdd
    target: int
    colour: int


class LazyAutomaton:
    """A component that has reached its verdict, or no longer matters, leaves the state, which keeps products small."""

    def __init__(self, objective: Ltl) -> None:
        self.propositions = ltl.propositions(objective)
        self._letters = {leaf: proposition(index) for index, leaf in enumerate(self.propositions)}
        self._named = {letter.var: leaf for leaf, letter in self._letters.items()}
        self._manager: Manager[Mark] = Manager(SMALL)
        self._components: list[Component] = []
        self._leaves: list[tuple[Formula, ...]] = []
        self._verdicts: dict[Ltl, Bdd] = {}
        self._trees: dict[Bdd, Tree] = {}
        self._tree_of: dict[tuple[Bdd, tuple[tuple[int, int], ...]], Tree] = {}
        self._open: dict[Bdd, frozenset[int]] = {}
        self._decided: dict[tuple[Bdd, int, bool], Bdd] = {}
        self._depths: dict[int, list[Formula]] = {}
        self._moves: dict[tuple[int, int], dict[int, Formula]] = {}
        self._states: list[_State] = []
        self._index: dict[_State, int] = {}
        self._guards: list[dict[tuple[int, int], dict[Formula, None]]] = []
        residue = self._combination(spread(objective))
        states = tuple((index, 0) for index in sorted(self._still_open(residue)))
        self._number(_State(residue, states, self._tree(residue, states).first()))

    def settled(self, state: int) -> Player | None:
        """The player who wins every run from the state, if its form shows one."""
        if self._states[state].states:
            return None
        return Player.CONTROLLER if self._states[state].residue == self._manager.true else Player.ENVIRONMENT

    def reads(self, state: int) -> set[Formula]:
        """The propositions that can still matter."""
        return {leaf for index, _ in self._states[state].states for leaf in self._leaves[index]}

    def successors(self, state: int, possible: Bdd, meaning: Callable[[Formula], Bdd], false: Bdd) -> list[Successor]:
        """The state's edges within `possible`. `meaning` translates a guard over `proposition(i)` for the caller."""
        current = self._states[state]
        tree = self._tree(current.residue, current.states)
        if state not in self._depths:
            self._depths[state] = self._by_depth(current)
        by_depth = self._depths[state]
        found: dict[tuple[int, int], Bdd] = {}
        for (residue, states), (guard, condition) in self._targets(current, possible, meaning, false).items():
            following = self._tree(residue, states)
            if following is tree:
                steps = [(marks, tree.advance(current.branch, d), tree.colour(d)) for d, marks in enumerate(by_depth)]
            else:  # Some component has left an SCC, which happens finitely often: the colour is of no account.
                steps = [(TRUE, following.first(), 0)]
            for marks, branch, colour in steps:
                if (narrowed := condition & meaning(marks)) != false:
                    key = self._number(_State(residue, states, branch)), colour
                    found[key] = found.get(key, false) | narrowed
                    self._guards[state].setdefault(key, {})[build.conj((guard, marks))] = None
        return [Successor(condition, *key) for key, condition in found.items()]

    def explored(self) -> Automaton:
        """The edges that `successors` has met so far."""
        rows = (tuple(AutomatonEdge(build.disj(guards), *key) for key, guards in row.items()) for row in self._guards)
        return Automaton(self.propositions, tuple(rows))

    def _combination(self, formula: Ltl) -> Bdd:
        if formula not in self._verdicts:
            if isinstance(formula, Op) and is_boolean(formula):
                operands = [self._combination(operand) for operand in formula.operands]
                joined = (self._manager.disj if formula.operator == "|" else self._manager.conj)(operands)
                self._verdicts[formula] = ~joined if formula.operator == "!" else joined
            elif formula in (ltl.TOP, ltl.BOTTOM):
                self._verdicts[formula] = self._manager.true if formula is ltl.TOP else self._manager.false
            else:
                self._verdicts[formula] = self._component(formula)
        return self._verdicts[formula]

    def _component(self, formula: Ltl) -> Bdd:
        try:
            automaton = component(formula, self._letter)
        except SpotMissing:
            from games.objective.automata.hierarchy import by_cases

            if (cases := by_cases(ltl.map_propositions(formula, self._letter))) is None:
                raise
            return self._combination(spread(cases))
        index = len(self._components)
        self._components.append(automaton)
        self._leaves.append(tuple(self._named[var] for var in variables(*map(self._letter, ltl.propositions(formula)))))
        verdict = self._manager.variable((index, _WHOLE))
        for colour in sorted({edge.colour for row in automaton.edges for edge in row}):
            self._manager.variable((index, colour))
        return verdict

    def _letter(self, leaf: Formula) -> Formula:
        """Constants stay, and so do the leaves of `by_cases`, which are over letters already."""
        return leaf if leaf in (TRUE, FALSE) else self._letters.get(leaf, leaf)

    def _number(self, state: _State) -> int:
        if state not in self._index:
            self._index[state] = len(self._states)
            self._states.append(state)
            self._guards.append({})
        return self._index[state]

    def _still_open(self, residue: Bdd) -> frozenset[int]:
        if residue not in self._open:
            self._open[residue] = frozenset(index for index, _ in self._manager.support(residue))
        return self._open[residue]

    def _decide(self, residue: Bdd, index: int, verdict: bool) -> Bdd:
        if (residue, index, verdict) not in self._decided:
            value = self._manager.true if verdict else self._manager.false
            self._decided[residue, index, verdict] = self._manager.compose(residue, {(index, _WHOLE): value})
        return self._decided[residue, index, verdict]

    def _tree(self, residue: Bdd, states: tuple[tuple[int, int], ...]) -> Tree:
        """The tree for runs on which every component stays in its present SCC."""
        if (residue, states) not in self._tree_of:
            manager, verdicts = self._manager, {}
            for index, state in states:
                colours = self._components[index].recurring[state]
                verdict = manager.true if colours[0] % 2 else manager.false
                for colour in colours[1:]:
                    recurs = manager.variables[index, colour]
                    verdict = recurs | verdict if colour % 2 else ~recurs & verdict
                verdicts[index, _WHOLE] = verdict
            condition = manager.compose(residue, verdicts)
            if condition not in self._trees:
                self._trees[condition] = Tree(manager, condition)
            self._tree_of[residue, states] = self._trees[condition]
        return self._tree_of[residue, states]

    def _by_depth(self, current: _State) -> list[Formula]:
        """For each depth, the letters whose marks lie in the branch's set at that depth and in none below."""
        states = dict(current.states)
        within: Formula = TRUE
        guards = []
        for above, below in zip(current.branch, current.branch[1:], strict=False):
            outside = build.disj(
                edge.guard
                for index, colour in sorted(above - below)
                for edge in self._components[index].edges[states[index]]
                if edge.colour == colour
            )
            guards.append(build.conj((within, outside)))
            within = build.conj((within, build.neg(outside)))
        return [*guards, within]

    def _targets(
        self, current: _State, possible: Bdd, meaning: Callable[[Formula], Bdd], false: Bdd
    ) -> dict[tuple[Bdd, tuple[tuple[int, int], ...]], tuple[Formula, Bdd]]:
        """Step one component after the other, merging the partial results that agree."""
        partial: dict[tuple[Bdd, tuple[tuple[int, int], ...]], tuple[Formula, Bdd]]
        partial = {(current.residue, ()): (TRUE, possible)}
        for index, state in current.states:
            automaton = self._components[index]
            if (index, state) not in self._moves:
                self._moves[index, state] = _by_target(automaton.edges[state])
            moves = self._moves[index, state]
            before, partial = partial, {}
            for (residue, states), (guard, condition) in before.items():
                for target, step in moves.items() if index in self._still_open(residue) else [(None, TRUE)]:
                    if (narrowed := condition & meaning(step)) == false:
                        continue
                    if target is None:
                        key = residue, states
                    elif (verdict := automaton.verdicts[target]) is None:
                        key = residue, (*states, (index, target))
                    else:
                        rest = self._decide(residue, index, verdict)
                        key = rest, tuple(pair for pair in states if pair[0] in self._still_open(rest))
                    merged = guard if step is TRUE else build.conj((guard, step)), narrowed
                    if key in partial:
                        merged = build.disj((partial[key][0], merged[0])), partial[key][1] | narrowed
                    partial[key] = merged
        return partial


def _by_target(edges: Iterable[AutomatonEdge]) -> dict[int, Formula]:
    guards: dict[int, list[Formula]] = {}
    for edge in edges:
        guards.setdefault(edge.target, []).append(edge.guard)
    return {target: build.disj(parts) if len(guards) > 1 else TRUE for target, parts in guards.items()}


def translate(objective: Ltl) -> Automaton:
    """The whole automaton, with the propositions taken as independent."""
    lazy = LazyAutomaton(objective)
    manager: Manager[Flag] = Manager()
    memo: dict[Node, Bdd] = {}
    state, count = 0, 1
    while state < count:
        edges = lazy.successors(state, manager.true, lambda f: manager.encode(f, manager.variable, memo), manager.false)
        state, count = state + 1, max(count, *(edge.target + 1 for edge in edges))
    return lazy.explored()
