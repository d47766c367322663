"""From the solver's record of rings and blocks to a `Strategy` over formulas."""

from __future__ import annotations

from collections.abc import Mapping, Sequence

from cegar.abstraction.abstraction import Abstraction
from cegar.abstraction.moves import HELPER
from cegar.abstraction.numbers.choice import Lone
from cegar.abstraction.predecessor import Option, Predecessor
from cegar.engines.symbolic import skolem
from cegar.fixpoints.subgame import WonBlock, WonRing
from games.bdd import Bdd
from games.reductions.lifting import take_out
from games.strategy import Block, Choice, Colour, Node, Player, Ring, Strategy
from theories import build
from theories.syntax import Expr, Flag, Formula, Sort, Term, Value, Var
from theories.walk import Substitution


class Extraction:
    def __init__(self, abstraction: Abstraction, predecessor: Predecessor) -> None:
        self._abstraction = abstraction
        self._atoms = abstraction.atoms
        self._manager = abstraction.manager
        self._predecessor = predecessor
        self._numbers: dict[int, int] = {}
        self._meant = Substitution({flag.var: atom for flag, atom in abstraction.opaque.items()})
        self._covered: dict[int, Bdd] = {}

    def strategy(self, items: Sequence[WonRing | WonBlock], start: Mapping[Var, Value] | None) -> Strategy:
        abstraction, player = self._abstraction, self._predecessor.player
        settled = [index for index, vertex in enumerate(abstraction.vertices) if vertex.settled is player]
        rings: list[WonRing | WonBlock] = [
            WonRing(index, self._manager.true, tuple(self._predecessor.anything(index))) for index in settled
        ]
        tree = self._items([WonBlock((Colour(player.parity),), rings), *items])
        nodes = tuple(
            Node(abstraction.vertices[v].location, abstraction.vertices[v].automaton_state, self._invariant(v))
            for v in self._numbers
        )
        return Strategy(player, abstraction.product.automaton.explored(), nodes, tree, start)

    def _invariant(self, vertex: int) -> Formula:
        """What every step keeps, whoever chooses it."""
        return build.truth(True) if self._abstraction.safe else self._known(vertex)

    def _known(self, vertex: int) -> Formula:
        care, safe = self._abstraction.care[vertex], self._abstraction.safe
        parts = [self._tidy(care, self._manager.true), *([self._tidy(safe[vertex], care)] if safe else ())]
        return build.conj(map(self._atoms.decode, parts))

    def _tidy(self, body: Bdd, context: Bdd) -> Bdd:
        """A small BDD that agrees with the given one on the valuations within the context."""
        order = self._abstraction.lemmas.order(self._manager.support(body))
        return self._atoms.within(self._manager.restrict(body, order), context & order)

    def _items(self, items: Sequence[WonRing | WonBlock]) -> tuple[Ring | Block, ...]:
        found: list[Ring | Block] = []
        for item in items:
            if isinstance(item, WonBlock):
                if inner := self._items(item.items):
                    found.append(Block(item.measures, inner))
            elif ring := self._ring(item):
                found.append(ring)
        return tuple(found)

    def _ring(self, ring: WonRing) -> Ring | None:
        manager, care = self._manager, self._abstraction.care[ring.vertex]
        before = self._covered.get(ring.vertex, manager.false)
        if (context := ring.region & ~before & care) == manager.false:
            return None
        region = self._covered[ring.vertex] = self._atoms.within(before | ring.region, care)
        if self._predecessor.player is Player.CONTROLLER:
            choices = self._controller_choices(ring, context & self._abstraction.vertices[ring.vertex].playable)
        else:
            inputs = self._abstraction.problem.inputs
            values = self._values(ring.options[0], context, inputs, [Flag(x) for x in inputs if x.sort is Sort.BOOL])
            choices = [Choice(build.truth(True), None, _without_helpers(values))]
        kept = [self._known(ring.vertex)] if self._abstraction.safe else []
        number = self._numbers.setdefault(ring.vertex, len(self._numbers))
        return Ring(number, build.conj((self._atoms.decode(region), *kept)), tuple(choices))

    def _controller_choices(self, ring: WonRing, context: Bdd) -> list[Choice]:
        manager, problem = self._manager, self._abstraction.problem
        scope, choices = self._abstraction.scopes[ring.vertex], []
        for option in ring.options:
            assert option.edge is not None
            if (own := context & self._abstraction.lemmas.ordered(option.enabled, scope)) == manager.false:
                continue
            move, transition = option.edge.move, problem.transitions[option.edge.transition]
            values = self._values(option, own, move.chosen_numbers, move.chosen_flags)
            for var, cases in move.numbers.items():
                if var.tagged("") not in transition.updates:
                    values[var] = self._by_cases(cases, manager.true)
            guard = self._atoms.decode(self._tidy(option.enabled, context))
            assigned = tuple((var, self._meant(value)) for var, value in _without_helpers(values))
            choices.append(Choice(self._meant(guard), option.edge.transition, assigned))
            context &= ~option.enabled
        return choices

    def _values(self, option: Option, context: Bdd, numbers: Sequence[Var], flags: Sequence[Flag]) -> dict[Var, Expr]:
        """Values, each in terms of the earlier ones, that make the option's wish true within the context."""
        picks, lone = option.picks
        picked = {*(pick.var for pick in picks), *lone.menus}
        values: dict[Var, Expr] = {
            var: build.term(var.tagged("")) if var.tag == HELPER else build.const(0)
            for var in numbers
            if var.sort is not Sort.BOOL and var not in picked
        }
        for var, aim, menu in picks:
            if menu is None:
                values[var] = self._predecessor.chooser.projector.witness(var, aim, context)
            else:
                values[var] = self._by_cases([(works, point) for point, works in menu], context)
        values |= self._lone_values(lone, context)
        return values | skolem.functions(self._atoms, option.wanted, context, {flag: flag for flag in flags})

    def _lone_values(self, lone: Lone, context: Bdd) -> dict[Var, Expr]:
        """Their thresholds are set like flags, and each number is then the test point of that interval."""
        thresholds = [atom for menu in lone.menus.values() for atom, _ in menu if atom]
        names = {atom: Flag(Var(f"threshold {k}", Sort.BOOL, HELPER)) for k, atom in enumerate(thresholds)}
        values: dict[Var, Expr] = {**skolem.functions(self._atoms, lone.wanted, context, dict(names.items()))}
        for var, (*lower, (_, value)) in lone.menus.items():
            for atom, point in reversed(lower):
                value = build.ite(names[atom], point, value) if atom else value
            values[var] = value
        return values

    def _by_cases(self, cases: Sequence[tuple[Bdd, Term]], context: Bdd) -> Term:
        """The term of the first case that applies, given that one does."""
        atoms, used = self._atoms, []
        context = atoms.tidy(context & atoms.disj(when for when, _ in cases))
        for when, value in cases:
            if self._abstraction.lemmas.ordered(when & context) != atoms.false:
                used.append((self._tidy(when, context), value))
                context = atoms.tidy(context & ~when)
        result = used.pop()[1] if used else build.const(0)
        for when, value in reversed(used):
            result = build.ite(self._atoms.decode(when), value, result)
        return result


def _without_helpers(values: Mapping[Var, Expr]) -> tuple[tuple[Var, Expr], ...]:
    return take_out(tuple(values.items()), {var for var in values if var.tag == HELPER})[0]
