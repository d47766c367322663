"""The temporal part of the proof: a run that the winner wins by its colours is won by the objective."""

from __future__ import annotations

from collections.abc import Iterable

from games.objective import ltl
from games.objective.ltl import Ltl
from games.strategy import Player, Strategy, proposition
from smtbridge import Bridge
from theories.build import conj, disj, neg
from theories.syntax import FALSE, TRUE, Formula, Not
from theories.walk import Substitution, variables
from witness.checker.letters import Letters
from witness.checker.rejected import Rejected
from witness.checker.runs import Edge, Runs


class _Alphabet:
    """A letter for each condition that the automaton reads, and for each other leaf of the objective."""

    def __init__(self, propositions: Iterable[Formula], bridge: Bridge) -> None:
        self.letter: dict[Formula, Formula] = {TRUE: TRUE, FALSE: FALSE}
        self.size = 0
        self.possible: Formula = TRUE
        """Over the letters. It holds in every step."""
        self._bridge = bridge
        for leaf in propositions:
            if leaf not in self.letter:
                self._name(leaf.operand if isinstance(leaf, Not) else leaf, self._fresh())
        self._read = list(self.letter)

    def _fresh(self) -> Formula:
        self.size += 1
        return proposition(self.size - 1)

    def _name(self, leaf: Formula, letter: Formula) -> None:
        self.letter |= {leaf: letter, neg(leaf): neg(letter)}

    def add(self, leaf: Formula) -> None:
        """A leaf that the automaton does not read is open, but for what those that it reads imply, one by one."""
        if leaf in self.letter:
            return
        enough, needed = [], []
        with self._bridge.session() as session:
            for known in self._read:
                implies, implied = (not session.check([x, neg(y)]) for x, y in ((known, leaf), (leaf, known)))
                if implies and implied:
                    self._name(leaf, self.letter[known])
                    return
                enough += [known] if implies else []
                needed += [known] if implied else []
            open_ = self._fresh() if session.check([*needed, neg(leaf)]) else TRUE
        lower, upper = disj(self.letter[x] for x in enough), conj(self.letter[x] for x in needed)
        self.possible = conj((self.possible, disj((neg(lower), upper))))
        self._name(leaf, disj((lower, conj((upper, open_)))))


def check_language(objective: Ltl, strategy: Strategy, bridge: Bridge) -> None:
    """The objective is in plain LTL. The runs of the automaton over-approximate the plays, given `check_steps`."""
    automaton, controls = strategy.automaton, strategy.winner is Player.CONTROLLER
    formula = ltl.neg(objective) if controls else objective
    guarded = set(variables(*(edge.guard for edges in automaton.edges for edge in edges)))
    meanings = {var: leaf for i, leaf in enumerate(automaton.propositions) if (var := proposition(i).var) in guarded}
    alphabet = _Alphabet(meanings.values(), bridge)
    read = alphabet.size
    for leaf in ltl.propositions(formula):
        alphabet.add(leaf)
    letters = Letters([proposition(index).var for index in range(alphabet.size)])
    spell = Substitution({var: alphabet.letter[leaf] for var, leaf in meanings.items()})
    visited = {strategy.nodes[ring.node].automaton_state for ring in strategy.rings()}
    edges = [
        Edge(source, target, letters.label(spell(guard)) & letters.label(alphabet.possible), colour)
        for source in sorted(visited)
        for guard, target, colour in automaton.edges[source]
        if target in visited
    ]
    runs = Runs(edges, strategy.winner.parity, letters, bridge.deadline)
    if runs.can_satisfy(ltl.map_propositions(formula, alphabet.letter.__getitem__)):
        unread = "; it may be for another objective, as it does not read all conditions of this one"
        raise Rejected(
            f"the automaton lets the {strategy.winner.value} win a run that "
            f"{'violates' if controls else 'satisfies'} the objective{unread if alphabet.size > read else ''}"
        )
