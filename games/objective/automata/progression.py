"""Deterministic automata without Spot, for formulas in the classes of recurrence and persistence.

Those hold all safety and co-safety formulas, responses and untils. A state is what is left of the formula, up to
Boolean equivalence, with a breakpoint (Sickert and Esparza, LICS 2020). The automata are exact, but larger than Spot's.
"""

from __future__ import annotations

from typing import TypeAlias

from games.bdd import SMALL, Bdd, Manager
from games.objective import ltl
from games.objective.automata.hierarchy import is_persistence, normal_forms
from games.objective.automata.parity import AutomatonEdge
from games.objective.ltl import Ltl, Op, Prop
from theories import build
from theories.syntax import FALSE, TRUE, Flag, Formula, Node
from theories.walk import postorder

_State: TypeAlias = tuple[Bdd, Bdd]
"""What is left of the formula, and the safety formula that has implied it since the last breakpoint."""
_MOST_STATES = 5000


def by_progression(formula: Ltl) -> tuple[tuple[AutomatonEdge, ...], ...] | None:
    """The max-odd parity automaton of plain LTL over flags. None if it is in neither class, or too large."""
    positive, negative = normal_forms(formula)
    for candidate, quiet, loud in ((positive, 1, 2), (negative, 0, 1)):
        if is_persistence(candidate):
            return _Progression(candidate).edges(quiet, loud)
    return None


def _unsafe(root: Ltl) -> set[Op]:
    """The subformulas of a normal form that are or hold an eventuality."""
    found: set[Op] = set()
    for node in postorder(root, stop=Prop):
        if isinstance(node, Op) and (node.operator in "FU" or not found.isdisjoint(node.operands)):
            found.add(node)
    return found


class _Progression:
    """BDDs are over the flags of the present step, on top, and over the subformulas that hold from the next."""

    def __init__(self, root: Ltl) -> None:
        manager: Manager[Node] = Manager(SMALL)
        self._manager = manager
        flags = dict.fromkeys(node for node in postorder(root) if isinstance(node, Flag))
        self._levels: dict[Node, int] = {flag: level for level, flag in enumerate(flags)}
        for flag in flags:
            manager.variable(flag)
        self._now: dict[Node, Bdd] = {}
        self._later: dict[Node, Bdd] = {}
        for node in postorder(root, stop=Prop):
            assert isinstance(node, Ltl)
            self._unfold(node)
        self._start = self._later[root]
        self._unfolding = {label: self._now[label] for label in manager.variables if label not in flags}
        self._no_eventuality: dict[Node, Bdd] = {x: manager.false for x in _unsafe(root) if x in self._unfolding}
        self._cases: dict[_State, dict[_State, Formula]] = {}

    def _unfold(self, node: Ltl) -> None:
        manager, now, later = self._manager, self._now, self._later
        if isinstance(node, Prop):
            now[node] = manager.encode(node.formula, manager.variable, {})
            later[node] = now[node] if node in (ltl.TOP, ltl.BOTTOM) else manager.variable(node)
            return
        assert isinstance(node, Op)
        if node.operator in "&|":
            join = manager.conj if node.operator == "&" else manager.disj
            now[node], later[node] = (join(known[x] for x in node.operands) for known in (now, later))
            return
        later[node] = again = manager.variable(node)
        first, last = now[node.operands[0]], now[node.operands[-1]]
        match node.operator:
            case "X":
                now[node] = later[node.operands[0]]
            case "F" | "G":
                now[node] = last | again if node.operator == "F" else last & again
            case _:
                now[node] = last & (first | again) if node.operator == "R" else last | (first & again)

    def edges(self, quiet: int, loud: int) -> tuple[tuple[AutomatonEdge, ...], ...] | None:
        """The formula holds just if the colour `loud` does not recur."""
        manager = self._manager
        states = [(self._start, manager.compose(self._start, self._no_eventuality))]
        number = {states[0]: 0}
        rows = []
        for left, safe in states:
            guards: dict[tuple[int, int], list[Formula]] = {}
            stepped = manager.compose(left, self._unfolding), manager.compose(safe, self._unfolding)
            for (rest, promise), guard in self._by_letter(stepped).items():
                broken = promise == manager.false
                renewed = manager.compose(rest, self._no_eventuality)
                # Once only a safety formula is left, what was promised before is of no account.
                state = rest, renewed if broken or renewed == rest else promise
                if state not in number:
                    number[state] = len(states)
                    states.append(state)
                guards.setdefault((number[state], loud if broken else quiet), []).append(guard)
            rows.append(tuple(AutomatonEdge(build.disj(own), *key) for key, own in guards.items()))
            if len(states) > _MOST_STATES:
                return None
        return tuple(rows)

    def _by_letter(self, pair: _State) -> dict[_State, Formula]:
        """What the two become once the flags have values, and for which values."""
        if pair not in self._cases:
            manager = self._manager
            tops = [manager.split(x)[0] for x in pair if x not in (manager.true, manager.false)]
            flag = min((x for x in tops if isinstance(x, Flag)), key=self._levels.__getitem__, default=None)
            if flag is None:
                return {pair: TRUE}
            high, low = (
                self._by_letter((manager.compose(pair[0], {flag: value}), manager.compose(pair[1], {flag: value})))
                for value in (manager.true, manager.false)
            )
            self._cases[pair] = {x: build.branch(flag, high.get(x, FALSE), low.get(x, FALSE)) for x in high | low}
        return self._cases[pair]
