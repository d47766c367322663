"""The temporal part of the proof: a run that the winner wins by its colours is won by the objective."""

from __future__ import annotations

from collections.abc import Sequence

from games.objective import ltl
from games.objective.ltl import Ltl
from games.problem import Problem
from games.strategy import Player, Strategy, proposition
from smtbridge import Bridge
from theories import build
from theories.syntax import FALSE, TRUE, Formula, Not
from theories.walk import Substitution
from witness.checker.letters import Letters
from witness.checker.rejected import Rejected
from witness.checker.runs import Edge, Runs


def _positive(formula: Formula) -> Formula:
    return formula.operand if isinstance(formula, Not) else formula


class Plays:
    """Over-approximates the plays of a strategy that has passed `check_steps`, by runs of its automaton."""

    def __init__(self, problem: Problem, strategy: Strategy, bridge: Bridge) -> None:
        automaton = strategy.automaton
        self._letter: dict[Formula, Formula] = {TRUE: TRUE, FALSE: FALSE}
        distinct = [leaf for leaf in dict.fromkeys(map(_positive, automaton.propositions)) if leaf not in self._letter]
        for index, leaf in enumerate(distinct):
            self._name(leaf, proposition(index))
        for leaf in ltl.propositions(problem.objective):
            if leaf not in self._letter:
                self._name(leaf, self._match(leaf, automaton.propositions, bridge))
        letters = Letters([proposition(index).var for index in range(len(distinct))])
        spell = Substitution({proposition(i).var: self._letter[leaf] for i, leaf in enumerate(automaton.propositions)})
        visited = {strategy.nodes[ring.node].automaton_state for ring in strategy.rings()}
        edges = [
            Edge(source, target, letters.label(spell(guard)), colour)
            for source in sorted(visited)
            for guard, target, colour in automaton.edges[source]
            if target in visited
        ]
        self._runs = Runs(edges, strategy.winner.parity, letters, bridge.deadline)

    def _name(self, leaf: Formula, letter: Formula) -> None:
        self._letter |= {leaf: letter, build.neg(leaf): build.neg(letter)}

    def _match(self, leaf: Formula, propositions: Sequence[Formula], bridge: Bridge) -> Formula:
        """The letter of a proposition that means the same as a leaf, but was written another way."""
        for known in (*propositions, *map(build.neg, propositions), TRUE, FALSE):
            if bridge.sat(build.neg(build.iff(leaf, known))) is None:
                return self._letter[known]
        raise Rejected("the automaton is for another objective: it does not read all conditions of this one")

    def can_satisfy(self, formula: Ltl) -> bool:
        """False only if no play satisfies the formula, which is over the objective's leaves and their negations."""
        return self._runs.can_satisfy(ltl.map_propositions(formula, self._letter.__getitem__))


def check_language(problem: Problem, strategy: Strategy, bridge: Bridge) -> None:
    controls = strategy.winner is Player.CONTROLLER
    if Plays(problem, strategy, bridge).can_satisfy(ltl.neg(problem.objective) if controls else problem.objective):
        raise Rejected(
            f"the automaton lets the {strategy.winner.value} win a run that "
            f"{'violates' if controls else 'satisfies'} the objective"
        )
