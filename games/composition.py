"""An arena with a machine built in, and the way back from strategies on it to strategies on the arena."""

from __future__ import annotations

from collections.abc import Iterator, Mapping, Sequence
from dataclasses import replace
from itertools import count

from games.objective import ltl
from games.objective.requirements import demand
from games.problem import Problem, Transition, at, heads_for
from games.reductions.lifting import take_out
from games.relations import split_updates
from games.strategy import Block, Choice, Measure, Memory, Node, Player, Ring, Strategy
from games.transducer import Edge, Transducer
from theories import build
from theories.protocol import Rank
from theories.syntax import FALSE, TRUE, Expr, Formula, Sort, Var
from theories.walk import Substitution, substitute, variables

STUCK = "stuck"
"""The location in which the machine has failed its owner. The others are numbered."""


class Composition:
    """`problem` is the game in which the owner keeps only the choices that the machine leaves open.

    The controller may always resign, and the environment may always pick inputs that fit no edge. Both then lose.
    """

    def __init__(self, original: Problem, machine: Transducer) -> None:
        self.original = original
        self.machine = machine
        self.places: dict[str, tuple[str, int]] = {}
        """For each location but `STUCK`: the arena's, and the machine's state."""
        self.origins: list[int | None] = []
        """For each transition: the arena's, if there is one."""
        self.register_updates: dict[Transition, Mapping[Var, Expr]] = {}
        self._copies: dict[str, dict[int, str]] = {name: {} for name in original.location}
        self._transitions: list[Transition] = []
        self._kept = {var: build.expr(var) for var in (*original.state, *machine.registers)}
        self._pending: list[str] = []
        start = self._place(original.start, 0)
        for name in self._pending:
            self._expand(name)
        for name in (name for name, copies in self._copies.items() if not copies):
            self._fail(self._place(name, -1), TRUE)
        self._fail(STUCK, TRUE)
        locations = [replace(original.location[own], name=name) for name, (own, _) in self.places.items()]
        locations.append(replace(locations[0], name=STUCK, domain=TRUE, playable=TRUE))
        registers = build.equalities(machine.registers.items())
        self.problem = replace(
            original,
            state=tuple(self._kept),
            locations=tuple(locations),
            start=start,
            initial=build.conj((original.initial, machine.start, registers)),
            transitions=tuple(self._transitions),
            requirements=demand(self._objective()),
        )

    def _place(self, location: str, state: int) -> str:
        if state not in self._copies[location]:
            name = self._copies[location][state] = str(len(self.places))
            self.places[name] = location, state
            self._pending.append(name)
        return self._copies[location][state]

    def _fail(self, source: str, guard: Formula) -> None:
        if guard is not FALSE:
            self._transitions.append(Transition(source, STUCK, guard, self._kept))
            self.origins.append(None)

    def _expand(self, source: str) -> None:
        original, (location, state) = self.original, self.places[source]
        here = original.flags(location)
        for index in original.outgoing[location]:
            transition = original.transitions[index]
            there = {heads_for(name).var: build.truth(name == transition.target) for name in original.location}
            known = {var.next: value for var, value in transition.updates.items()}
            step = Substitution(here | there | known)
            edges = [edge for edge in self.machine.edges[state] if edge.transition in (None, index)]
            for edge in edges:
                self._follow(source, index, edge, step)
            if self.machine.owner is Player.ENVIRONMENT:
                missed = build.neg(build.disj(step(edge.label) for edge in edges))
                if (guard := build.conj((step(transition.guard), missed))) is not FALSE:
                    self._transitions.append(Transition(source, STUCK, guard, self._kept_with(transition)))
                    self.origins.append(index)
        if self.machine.owner is Player.CONTROLLER and not any(
            x.label is TRUE for x in self.machine.edges[state] if x.transition is None
        ):
            self._fail(source, TRUE)

    def _kept_with(self, transition: Transition) -> dict[Var, Expr]:
        return {**transition.updates, **{var: build.expr(var) for var in self.machine.registers}}

    def _follow(self, source: str, index: int, edge: Edge, step: Substitution) -> None:
        transition = self.original.transitions[index]
        guard, defined = split_updates(build.conj((step(transition.guard), step(edge.label))))
        if guard is FALSE:
            return
        later = Substitution({var.next: value for var, value in defined.items()})
        updates = {**transition.updates, **defined}
        remembered = {var: later(step(value)) for var, value in edge.updates.items()}
        for var, value in remembered.items():
            if any(other.tag == "'" for other in variables(value)):
                guard = build.conj((guard, build.same(build.expr(var.next), value)))
            else:
                updates[var] = value
        self._transitions.append(Transition(source, self._place(transition.target, edge.target), guard, updates))
        self.origins.append(index)
        self.register_updates[self._transitions[-1]] = remembered

    def _objective(self) -> ltl.Ltl:
        anywhere = Substitution({at(x).var: build.disj(map(at, own.values())) for x, own in self._copies.items()})
        objective, stuck = ltl.map_propositions(self.original.objective, anywhere), ltl.Prop(at(STUCK))
        if self.machine.owner is Player.CONTROLLER:
            return ltl.conj((objective, ltl.always(ltl.neg(stuck))))
        return ltl.disj((objective, ltl.eventually(stuck)))

    def lift(self, strategy: Strategy) -> Strategy:
        """From a winning strategy of the machine's owner. The machine's state becomes memory."""
        return _Lifting(self, self._copies, strategy).strategy()


class _Lifting:
    """Memory is updated before the next location is known, so each location has a variable for the machine's state."""

    def __init__(self, composition: Composition, copies: dict[str, dict[int, str]], strategy: Strategy) -> None:
        self._composition = composition
        self._strategy = strategy
        problem = composition.problem
        taken = {var.name for var in (*problem.state, *problem.inputs, *problem.outputs)}
        taken |= {cell.var.name for cell in strategy.memory}
        fresh = (Var(name, Sort.INT) for k in count() if (name := f"mode{k or ''}") not in taken)
        self._modes = {location: next(fresh) for location, own in copies.items() if len(own) > 1}
        self._codes = {name: code for own in copies.values() for code, name in enumerate(own.values())}
        self._in_mode = {
            name: build.eq(build.term(self._modes[location]), self._codes[name]) if location in self._modes else TRUE
            for name, (location, _) in composition.places.items()
        }
        stuck: dict[Var, Expr] = {at(STUCK).var: FALSE}
        places = composition.places.items()
        self._arena = Substitution(stuck | {at(name).var: at(location) for name, (location, _) in places})
        self._exact = Substitution(
            stuck | {at(name).var: build.conj((at(location), self._in_mode[name])) for name, (location, _) in places}
        )
        self._nodes: dict[Node, int] = {}
        self._regions: dict[int, dict[str, Formula]] = {}

    def strategy(self) -> Strategy:
        inner, original = self._strategy, self._composition.original
        items = self._items(inner.items)
        automaton = replace(inner.automaton, propositions=tuple(map(self._arena, inner.automaton.propositions)))
        start = None if inner.start is None else {var: inner.start[var] for var in original.state}
        return Strategy(inner.winner, automaton, tuple(self._nodes), items, start, tuple(self._memory()))

    def _memory(self) -> Iterator[Memory]:
        composition, registers = self._composition, self._composition.machine.registers
        steps = [
            (transition, self._taken(transition))
            for transition in composition.problem.transitions
            if transition.target != STUCK and (registers or self._codes[transition.target])
        ]
        for location, var in self._modes.items():
            cases: dict[str, list[Formula]] = {}
            for transition, taken in steps:
                if composition.places[transition.target][0] == location and self._codes[transition.target]:
                    cases.setdefault(transition.target, []).append(taken)
            update = build.const(0)
            for target, alike in cases.items():
                update = build.ite(build.disj(alike), build.const(self._codes[target]), update)
            yield Memory(var, build.const(0), update)
        later: dict[Var, Expr] = {}
        for var, initial in registers.items():
            later[var.next] = build.expr(var)
            for transition, taken in steps:
                later[var.next] = build.choose(taken, composition.register_updates[transition][var], later[var.next])
            yield Memory(var, initial, later[var.next])
        for var, initial, value in self._strategy.memory:
            yield Memory(var, substitute(initial, registers), substitute(self._exact(value), later))

    def _taken(self, transition: Transition) -> Formula:
        """The step is one of the transition's, but perhaps for its target."""
        own = {var: value for var, value in transition.updates.items() if var in self._composition.original.state}
        later = {var.next: value for var, value in self._composition.register_updates[transition].items()}
        relation = replace(transition, updates=own).relation()
        return build.conj((self._exact(at(transition.source)), substitute(relation, later) if later else relation))

    def _items(self, items: Sequence[Ring | Block]) -> tuple[Ring | Block, ...]:
        kept: list[Ring | Block] = []
        for item in items:
            if isinstance(item, Block):
                if inner := self._items(item.items):
                    kept.append(Block(tuple(map(self._measure, item.measures)), inner))
            elif self._strategy.nodes[item.node].location != STUCK:
                kept.append(self._ring(item))
        return tuple(kept)

    def _measure(self, measure: Measure) -> Measure:
        return measure._replace(term=self._exact(measure.term)) if isinstance(measure, Rank) else measure

    def _ring(self, ring: Ring) -> Ring:
        """An invariant goes into the region: on the arena, moves that the machine would not make may break it."""
        name, automaton_state, invariant = self._strategy.nodes[ring.node]
        node = self._nodes.setdefault(Node(self._composition.places[name][0], automaton_state, TRUE), len(self._nodes))
        regions = self._regions.setdefault(node, {})
        regions[name] = build.conj((self._in_mode[name], invariant, ring.region))
        choices = (self._choice(choice) for choice in ring.choices)
        return Ring(node, build.disj(regions.values()), tuple(choice for choice in choices if choice))

    def _choice(self, choice: Choice) -> Choice | None:
        if choice.transition is None:
            return choice
        composition = self._composition
        if (index := composition.origins[choice.transition]) is None:
            return None
        updates = composition.problem.transitions[choice.transition].updates
        free = composition.original.free(index)
        values, _ = take_out(choice.values, [var.next for var in composition.machine.registers])
        return Choice(choice.guard, index, (*values, *((x.next, updates[x]) for x in free if x in updates)))
