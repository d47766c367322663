"""From a synthesiser's machine over propositions back to formulas over the problem's variables."""

from __future__ import annotations

from collections import Counter
from collections.abc import Hashable, Mapping, Sequence

from cegar.abstraction.moves import HELPER
from cegar.engines.ltl.encoding.encoding import Encoding, Layout
from cegar.engines.ltl.encoding.steps import Menu, Way, menu_flag
from cegar.engines.ltl.specification import FiniteStrategy, Node, Phase
from games.bdd import Bdd
from games.strategy import Player
from games.transducer import Edge, Transducer
from theories import build
from theories.syntax import TRUE, Expr, Flag, Formula, Term, Var
from theories.walk import Substitution, evaluate, substitute

_FREE = "free"


class Decoder:
    def __init__(self, encoding: Encoding) -> None:
        self.encoding = encoding
        self._propositions = encoding.propositions
        self._manager = encoding.propositions.manager
        self._atoms = encoding.abstraction.atoms
        self._answers: dict[int, Substitution] = {}

    def without_prelude(self, machine: FiniteStrategy) -> list[int]:
        """The nodes in which the arena's plays start."""
        if not self.encoding.prelude:
            return list(machine.starts)
        targets = (branch.target for start in machine.starts for branch in machine.nodes[start].branches)
        return list(dict.fromkeys(target for target in targets if target is not None))

    def cell(self, node: Node) -> Bdd:
        """The state, as far as its location's predicates go."""
        own = self.encoding.states[self.encoding.layout(node.state).site.name]
        return self._propositions.cube({name: node.state[name] for name in own.meanings})

    def essence(self, node: Node, observed: Bdd) -> Bdd:
        """Some legal observations in a state, without what all legal ones have in common."""
        manager, here = self._manager, self._propositions.cube(node.state)
        legal = manager.conj(manager.restrict(part, here) for part in self.encoding.layout(node.state).rule.legal)
        return manager.restrict(observed, legal)

    def formula(self, layout: Layout, body: Bdd) -> Formula:
        """Exact. The BDD is over predicates and observations."""
        over_atoms = self._atoms.encode(layout.alphabet.decode(body))
        order = self.encoding.abstraction.lemmas.order(self._atoms.manager.support(over_atoms))
        return self._atoms.decode(self._atoms.manager.restrict(over_atoms, order))

    def choice(self, layout: Layout, chosen: Bdd) -> tuple[Way | None, Formula]:
        """One of the choices, as the controller's transition and equations for all that the protagonist sets."""
        values = self._propositions.pick(chosen, self._propositions.of(Phase.CHOSEN))
        flags = {flag.var: values[name] for flag, name in layout.alphabet.flags.items() if name in values}
        problem = self.encoding.abstraction.problem
        if self.encoding.player is Player.ENVIRONMENT:
            picked = _picked(layout.site.menus, flags)
            return None, build.equalities((var, picked[var]) for var in problem.inputs)
        way = layout.site.ways[layout.way.read(values)]
        picked = _picked(way.menus, flags)
        free = [var.next for var in problem.free(way.transition)]
        for var in (var for var in free if var in way.move.numbers):
            case = next(x for when, x in way.move.numbers[var] if evaluate(self._atoms.decode(when), flags))
            picked[var] = substitute(case, picked)
        return way, build.equalities((var, picked[var]) for var in (*problem.outputs, *free))

    def reply(self, layout: Layout, way: Way, replied: Bdd) -> Formula:
        """The steps by a transition that count as one of the replies."""
        if self.encoding.player is Player.ENVIRONMENT:
            taken = self._propositions.cube(layout.way.write(layout.site.ways.index(way)))
            replied = self._manager.restrict(replied, taken)
        if way.transition not in self._answers:
            self._answers[way.transition] = self._answer(way)
        return self._answers[way.transition](layout.alphabet.decode(replied))

    def _answer(self, way: Way) -> Substitution:
        """What a step says of the helpers: a next value belongs to the first of its cases that gives it."""
        updates = self.encoding.abstraction.problem.transitions[way.transition].updates
        images: dict[Var, Expr] = {}
        for var, cases in way.general.numbers.items():
            if var.tagged("") not in updates:
                images[var.tagged(HELPER)] = build.term(var)
                codes = [(self._atoms.manager.path(when), value) for when, value in cases]
                for flag in dict.fromkeys(flag for code, _ in codes for flag in code if isinstance(flag, Flag)):
                    on = build.truth(codes[-1][0].get(flag, False))
                    for code, value in reversed(codes[:-1]):
                        on = build.branch(build.eq(build.term(var), value), build.truth(code.get(flag, False)), on)
                    images[flag.var] = on
        return Substitution(images)

    def transducer(self, machine: FiniteStrategy) -> Transducer:
        """The protagonist's machine. It reads the state, so nodes of different states can share one memory state."""
        starts = self.without_prelude(machine)
        if not starts:
            return Transducer(self.encoding.player, [[Edge(TRUE, 0)]])
        order = list(dict.fromkeys([*starts, *range(self.encoding.prelude, len(machine.nodes))]))
        copies: Counter[Hashable] = Counter()
        states: dict[Hashable, int] = {}
        memory: dict[int | None, int] = {}
        for index in order:
            node = machine.nodes[index]
            key = node.kind, tuple(node.state.values())
            memory[index] = states.setdefault((node.kind, copies[key]), len(states))
            copies[key] += 1
        memory[None] = states.setdefault(_FREE, len(states))
        grouped: dict[tuple[int, int, Bdd, Bdd, int], Bdd] = {}
        for index in order:
            node = machine.nodes[index]
            for (chosen, replied, target), observed in self._cases(node, memory).items():
                case = memory[index], self.encoding.location.read(node.state), chosen, replied, target
                grouped[case] = grouped.get(case, self._manager.false) | self.cell(node) & observed
        rows: list[list[Edge]] = [[] for _ in states]
        rows[memory[None]].append(Edge(TRUE, memory[None]))
        for (source, location, chosen, replied, target), seen in grouped.items():
            layout = self.encoding.layouts[location]
            way, choice = self.choice(layout, chosen)
            condition = build.conj((self.formula(layout, seen), choice))
            for taken in [way] if way else layout.site.ways:
                label = build.conj((condition, self.reply(layout, taken, replied)))
                rows[source].append(Edge(label, target, taken.transition))
        first = machine.nodes[starts[0]]
        start = self.formula(self.encoding.layout(first.state), self.cell(first))
        return Transducer(self.encoding.player, rows, TRUE if self.encoding.player is Player.CONTROLLER else start)

    def _cases(self, node: Node, memory: Mapping[int | None, int]) -> dict[tuple[Bdd, Bdd, int], Bdd]:
        """The observations by choice, replies and next memory state. Impossible moves go wherever they fit best."""
        manager = self._manager
        answers: dict[tuple[Bdd, Bdd], dict[int, Bdd]] = {}
        for observed, chosen, replied, target in node.branches:
            replies = answers.setdefault((observed, chosen), {})
            replies[memory[target]] = replies.get(memory[target], manager.false) | replied
        cases: dict[tuple[Bdd, Bdd, int], Bdd] = {}
        for (observed, chosen), replies in answers.items():
            possible = manager.disj(replies.values())
            for state, replied in replies.items():
                key = chosen, manager.restrict(replied, possible), state
                cases[key] = cases.get(key, manager.false) | observed
        return {key: self.essence(node, observed) for key, observed in cases.items()}


def _picked(menus: Sequence[Menu], flags: Mapping[Var, bool]) -> dict[Var, Expr]:
    """The flags, and the term that they pick for each number."""
    values: dict[Var, Expr] = {var: build.truth(value) for var, value in flags.items()}
    for var, code, terms in reversed(menus):
        term: Term = terms[code.read({bit: flags[menu_flag(bit).var] for bit in code.bits})]
        values[var] = substitute(term, values)
    return values
