"""What a counter-machine teaches: ranks that it is unfair to, lemmas that it breaks, and guesses to examine."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Mapping, Sequence
from contextlib import suppress
from functools import cached_property
from typing import TYPE_CHECKING

from cegar.engines.ltl.encoding.decoding import Decoder
from cegar.engines.ltl.encoding.encoding import Encoding, Layout
from cegar.engines.ltl.specification import Branch, FiniteStrategy, Node, Phase
from games.bdd import Bdd
from games.graph import components
from games.strategy import Player
from smtbridge import Bridge, Session, Unknown
from theories import build
from theories.syntax import FALSE, TRUE, Atom, Flag, Formula, Sort, Var
from theories.walk import atoms, substitute, variables

if TYPE_CHECKING:
    from cegar.refinement.counterexamples import plays

_CONFLICTS_PER_MOVE = 16


class Feedback:
    """Looks at the nodes nearest to the start, but for ranks, which need whole cycles."""

    def __init__(self, encoding: Encoding, machine: FiniteStrategy, bridge: Bridge, most_nodes: int) -> None:
        self._encoding = encoding
        self._machine = machine
        self._bridge = bridge
        self._decoder = Decoder(encoding)
        self._propositions = encoding.propositions
        self._manager = encoding.propositions.manager
        self._near = range(encoding.prelude, min(len(machine.nodes), most_nodes))
        self._projected: dict[Formula, Formula] = {}

    def unfair(self, ranks: Sequence[int]) -> Iterator[int]:
        """Those of the ranks that can fall, and not rise, around a cycle of the machine."""
        manager, rules = self._manager, self._encoding.specification.rules
        steps = []
        for source, node in enumerate(self._machine.nodes):
            here, rule = self._propositions.cube(node.state), rules[self._encoding.location.read(node.state)]
            steps += [(source, x.target, rule, here & x.observed & x.chosen & x.replied) for x in node.branches]
        for rank in ranks:
            successors: dict[int, list[int]] = {}
            falling = []
            for source, target, rule, step in steps:
                falls, rises = rule.events[rank]
                if target is not None and step & ~rises != manager.false:
                    successors.setdefault(source, []).append(target)
                    falling += [(source, target)] if step & falls != manager.false else []
            part = {node: number for number, nodes in enumerate(components(successors)) for node in nodes}
            if any(part[source] == part.get(target) for source, target in falling):
                yield rank

    def conflicts(self) -> list[dict[Atom, bool]]:
        """Unsatisfiable sets of literals, which between them rule out moves of the machine."""
        found: list[dict[Atom, bool]] = []
        with self._bridge.session() as session:
            for node in (self._machine.nodes[index] for index in self._near):
                layout = self._encoding.layout(node.state)
                late = {code.bits[0] for _, code in layout.alphabet.intervals} & {*self._propositions.of(Phase.REPLIED)}
                for branch in node.branches if late else node.branches[:1]:
                    move = self._decoder.cell(node) & branch.observed
                    if late and branch.replied != self._manager.false:
                        move &= branch.replied
                    found += self._refute(layout, move, found, session)
        return found

    def _refute(
        self, layout: Layout, move: Bdd, known: Sequence[Mapping[Atom, bool]], session: Session
    ) -> list[dict[Atom, bool]]:
        def without(body: Bdd, conflict: Mapping[Atom, bool]) -> Bdd:
            return body & ~layout.alphabet.encode(build.conj(_literals(conflict)))

        for conflict in known:
            if all(atom in layout.alphabet for atom in conflict):
                move = without(move, conflict)
        found: list[dict[Atom, bool]] = []
        while move != self._manager.false and len(found) < _CONFLICTS_PER_MOVE:
            values = self._propositions.pick(move, list(layout.alphabet.meanings))
            bounds: dict[Atom, bool] = {}
            for own, code in layout.alphabet.intervals:
                index = code.read(values)
                bounds |= {atom: k >= index for k, atom in enumerate(own) if index - 1 <= k <= index}
            if (core := _core(bounds, session)) is None:
                break
            found.append(core)
            move = without(move, core)
        return found

    def auxiliary(self) -> list[Atom]:
        """The atoms over the state that the machine guesses, the commonest first."""
        abstraction = self._encoding.abstraction
        votes = Counter(atom for guess in self.guesses.guesses for atom in atoms(guess))
        return [x for x, _ in votes.most_common() if x not in abstraction.predicates and abstraction.over_state(x)]

    @cached_property
    def guesses(self) -> plays.AbstractStrategy:
        """The machine as formulas. If it has several starts, it is the part from the first."""
        from cegar.refinement.counterexamples import plays

        problem, base = self._encoding.abstraction.problem, self._encoding.player is Player.CONTROLLER
        order = self._decoder.without_prelude(self._machine)[:1]
        numbers = dict.fromkeys(order, 0)
        locations, guesses, arcs = [], [], []
        for source, index in enumerate(order):
            node = self._machine.nodes[index]
            layout = self._encoding.layout(node.state)
            observed = self._decoder.formula(layout, self._decoder.essence(node, node.branches[0].observed))
            seen = build.conj((observed, problem.location[layout.site.name].playable if base else TRUE))
            claims = [self._decoder.formula(layout, self._decoder.cell(node)), self._possible(seen)]
            for branch in (x for x in node.branches if x.chosen != self._manager.false):
                relation, claim = self._step(node, branch)
                claims.append(claim)
                if branch.target is not None and branch.target not in numbers and len(order) < len(self._near):
                    numbers[branch.target] = len(order)
                    order.append(branch.target)
                if branch.target is not None and branch.target in numbers:
                    arcs.append(plays.Arc(source, numbers[branch.target], build.conj((seen, relation))))
            locations.append(layout.site.name)
            guesses.append(build.conj(claims))
        return plays.AbstractStrategy(problem.initial, locations, guesses, arcs)

    def _step(self, node: Node, branch: Branch) -> tuple[Formula, Formula]:
        """A step along the branch, and where the antagonist's numbers exist."""
        layout, transitions = self._encoding.layout(node.state), self._encoding.abstraction.problem.transitions
        way, choice = self._decoder.choice(layout, branch.chosen)
        if way:
            return build.conj((choice, transitions[way.transition].relation())), TRUE
        way = layout.site.ways[layout.way.read(self._propositions.pick(branch.replied, layout.way.bits))]
        reply = self._decoder.reply(layout, way, branch.replied) if way.move.chosen_numbers else TRUE
        relation = build.conj((choice, transitions[way.transition].relation(), reply))
        return relation, self._possible(relation) if way.move.chosen_numbers else TRUE

    def _possible(self, formula: Formula) -> Formula:
        """The states in which the formula can hold; all states if that is not found out."""
        if formula not in self._projected:
            state = self._encoding.abstraction.problem.state
            others: list[Var] = [var for var in variables(formula) if var not in state]
            projected = formula
            if all(var.sort is Sort.BOOL for var in others):
                for var in others:
                    projected = build.disj(substitute(projected, {Flag(var): value}) for value in (TRUE, FALSE))
            else:
                projected = TRUE
                with suppress(Unknown):
                    projected = self._bridge.limited(1).qe(others, formula, native=True)
            self._projected[formula] = projected
        return self._projected[formula]


def _literals(values: Mapping[Atom, bool]) -> list[Formula]:
    return [atom if value else build.neg(atom) for atom, value in values.items()]


def _core(values: Mapping[Atom, bool], session: Session) -> dict[Atom, bool] | None:
    """An unsatisfiable subset, if there is one."""
    literals = _literals(values)
    if session.check(literals):
        return None
    core = set(session.core())
    return {atom: value for (atom, value), literal in zip(values.items(), literals, strict=True) if literal in core}
