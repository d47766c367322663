"""The reachable product of the arena's locations and the objective's automaton, with BDDs on its edges."""

from __future__ import annotations

from collections.abc import Iterable
from dataclasses import dataclass, field
from functools import partial
from typing import NamedTuple

from cegar.abstraction.atoms import Atoms, Twin
from cegar.abstraction.equations import Equations
from cegar.abstraction.lemmas import Lemmas
from cegar.abstraction.moves import Move, Moves
from cegar.meter import Meter
from games.bdd import Bdd
from games.graph import components
from games.objective.automata.product import LazyAutomaton
from games.problem import Problem, Transition
from games.reductions.dynamics import DEVIATES
from games.relations import conjuncts
from games.strategy import Player
from theories import build
from theories.syntax import FALSE, Flag, Formula, Node, Var
from theories.walk import substitute, variables


@dataclass(eq=False, frozen=True, slots=True)
class Edge:
    source: int
    target: int
    transition: int
    colour: int
    guard: Bdd
    """Exact for playable inputs within the location's domain, and arbitrary elsewhere."""
    move: Move
    fictitious: bool = False
    """A deviation that the real automaton may not notice. The controller may not rely on it."""


@dataclass(eq=False)
class Vertex:
    location: str
    automaton_state: int
    settled: Player | None
    """Who has won already, whatever follows."""
    domain: Bdd
    playable: Bdd
    edges: list[Edge] = field(default_factory=list)


class _Reading(NamedTuple):
    """What the objective's propositions mean on some transitions."""

    values: tuple[Bdd, ...]
    order: Bdd
    memo: dict[Node, Bdd]

    def value(self, proposition: Flag) -> Bdd:
        return self.values[int(proposition.var.name)]


class _Steps(NamedTuple):
    """The steps along one transition."""

    move: Move
    reading: _Reading
    guard: Bdd
    context: Bdd
    """The domain, the playable inputs, and what is known of the atoms. Outside it, guards are arbitrary."""


class Product:
    """Vertex 0 is the initial one."""

    def __init__(self, problem: Problem, atoms: Atoms, lemmas: Lemmas, moves: Moves, meter: Meter) -> None:
        self.automaton = LazyAutomaton(problem.objective)
        self.vertices: list[Vertex] = []
        self._problem = problem
        self._atoms = atoms
        self._lemmas = lemmas
        self._moves = moves
        self._index: dict[tuple[str, int], int] = {}
        self._meter = meter
        self._known: dict[tuple[Transition, bool, Bdd], _Steps] = {}
        self._narrowed: dict[tuple[Transition, Bdd, bool, Bdd], tuple[Bdd, Move]] = {}
        self._readings: dict[tuple[tuple[Formula, ...], Move], _Reading] = {}
        self._leaves: dict[str, tuple[Formula, ...]] = {}
        self._tags = [{var.tag for var in variables(leaf)} for leaf in self.automaton.propositions]
        self._deviation = {leaf for leaf in self.automaton.propositions if build.neg(DEVIATES) in conjuncts(leaf)}
        relations = [step.guard for step in problem.transitions if len(step.updates) < len(problem.state)]
        self._equations = Equations(atoms, [*self.automaton.propositions, *relations] if relations else [])
        self._number(problem.start, 0)
        for index, vertex in enumerate(self.vertices):
            for transition, fictitious in self._transitions(vertex):
                self._expand(index, transition, fictitious)

    def _number(self, name: str, state: int) -> int:
        if (name, state) not in self._index:
            self._index[name, state] = len(self.vertices)
            location = self._problem.location[name]
            domain, playable = self._atoms.encode(location.domain), self._moves.present.encode(location.playable)
            domain &= self._moves.after_a_step if self.vertices else self._atoms.true
            self.vertices.append(Vertex(name, state, self.automaton.settled(state), domain, playable))
        return self._index[name, state]

    def _transitions(self, vertex: Vertex) -> list[tuple[int, bool]]:
        """Those that need edges, and whether each is fictitious. Once deviating is free, it covers all other moves."""
        own = self._problem.outgoing[vertex.location]
        deviating = [index for index in own if DEVIATES in conjuncts(self._problem.transitions[index].guard)]
        if not deviating or vertex.settled:
            return [(index, False) for index in own if index not in deviating]
        if self._deviation.isdisjoint(self.automaton.reads(vertex.automaton_state)):
            return [(index, False) for index in deviating]
        return [(index, index in deviating) for index in own]

    def _expand(self, source: int, index: int, fictitious: bool) -> None:
        """Add an edge for each thing that the automaton can do on a transition."""
        vertex, transition, false = self.vertices[source], self._problem.transitions[index], self._atoms.false
        move, reading, guard, context = self._steps(vertex, transition)
        self._meter.spend(100 + guard.dag_size)
        if (possible := guard & context) == false:
            return
        letters = partial(self._atoms.manager.encode, leaf=reading.value, memo=reading.memo)
        for condition, state, colour in self.automaton.successors(vertex.automaton_state, possible, letters, false):
            self._meter.spend(100 + condition.dag_size)
            taken = guard if condition == possible else self._atoms.within(condition, context)
            key = transition, taken, self.automaton.settled(state) is Player.ENVIRONMENT, vertex.domain
            if key not in self._narrowed:
                self._narrowed[key] = self._narrow(transition, move, taken, vertex, key[2])
            edge_guard, edge_move = self._narrowed[key]
            if edge_guard & context != false:
                target = self._number(transition.target, state)
                vertex.edges.append(Edge(source, target, index, colour, edge_guard, edge_move, fictitious))

    def _steps(self, vertex: Vertex, transition: Transition) -> _Steps:
        if (key := (transition, vertex.settled is None, vertex.domain)) not in self._known:
            atoms, move = self._atoms, self._moves.general(transition)
            reading = self._reading(vertex.location, transition, move)
            relational = len(transition.updates) < len(self._problem.state)
            guard = move.encode(self._equations.named(transition.guard) if relational else transition.guard)
            context = vertex.domain & vertex.playable
            context &= self._lemmas.order(atoms.manager.support(guard) | atoms.manager.support(context))
            context &= reading.order if vertex.settled is None else atoms.true
            self._known[key] = _Steps(move, reading, guard, context & self._equations.exclusion(guard, *reading.values))
        return self._known[key]

    def _narrow(self, transition: Transition, move: Move, guard: Bdd, vertex: Vertex, lost: bool) -> tuple[Bdd, Move]:
        guard = self._equations.resolved(guard, move)
        return (guard, move) if lost else self._moves.narrowed(transition, move, guard, vertex.playable & vertex.domain)

    def contested(self, vertex: Vertex) -> list[Edge]:
        """The edges that matter to who wins."""
        if vertex.settled:
            return []
        return [edge for edge in vertex.edges if self.vertices[edge.target].settled is not Player.ENVIRONMENT]

    def _reading(self, location: str, transition: Transition, move: Move) -> _Reading:
        if location not in self._leaves:
            self._leaves[location] = tuple(
                located(leaf, location) if "@" in tags else leaf
                for leaf, tags in zip(self.automaton.propositions, self._tags, strict=True)
            )
        leaves = self._leaves[location]
        if DEVIATES in conjuncts(transition.guard):
            leaves = tuple(FALSE if build.neg(DEVIATES) in conjuncts(leaf) else leaf for leaf in leaves)
        key = leaves, move if any("'" in tags for tags in self._tags) else self._moves.present
        if key not in self._readings:
            values = tuple(key[1].encode(self._equations.named(leaf)) for leaf in key[0])
            labels = {label for value in values for label in self._atoms.manager.support(value)}
            self._readings[key] = _Reading(values, self._lemmas.order(labels), {})
        return self._readings[key]

    def transient(self) -> set[int]:
        """The vertices that no cycle leads to, and which a play therefore meets only in its first steps."""
        successors = {index: {edge.target for edge in vertex.edges} for index, vertex in enumerate(self.vertices)}
        later: set[int] = set()
        for scc in reversed(components(successors)):
            if scc[0] in later or not successors[scc[0]].isdisjoint(scc):
                later.update(scc, *(successors[index] for index in scc))
        return set(successors) - later

    def live_variables(self, watched: Iterable[Var]) -> list[frozenset[Var]]:
        """For each vertex, the state variables whose values can still decide the play."""
        state = set(self._problem.state)
        reads: dict[Bdd, set[Var]] = {}

        def read(body: Bdd) -> set[Var]:
            if body not in reads:
                labels = [label for label in self._atoms.manager.support(body) if not isinstance(label, Twin)]
                reads[body] = {var for label in labels for var in self._atoms.variables(label)} & state
            return reads[body]

        flows: dict[Move, dict[Var, set[Var]]] = {}
        incoming: list[dict[tuple[int, Move], None]] = [{} for _ in self.vertices]
        live: list[set[Var]] = [set(watched) for _ in self.vertices]
        for index, vertex in enumerate(self.vertices):
            for edge in self.contested(vertex):
                live[index] |= read(edge.guard) | read(vertex.playable)
                incoming[edge.target][index, edge.move] = None
                if edge.move not in flows:
                    flows[edge.move] = {var.tagged(""): read(value) for var, value in edge.move.flags.items()}
                    for var, cases in edge.move.numbers.items():
                        sources = (read(when) | state.intersection(self._atoms.variables(x)) for when, x in cases)
                        flows[edge.move][var.tagged("")] = set().union(*sources)
        pending = set(range(len(self.vertices)))
        while pending:
            target = pending.pop()
            for source, move in incoming[target]:
                needed = set().union(*(flows[move][var] for var in live[target]))
                if not needed <= live[source]:
                    live[source] |= needed
                    pending.add(source)
        return [frozenset(own) for own in live]


def located(formula: Formula, location: str) -> Formula:
    """The formula with each location flag replaced by its value in the location."""
    flags = [var for var in variables(formula) if var.tag == "@"]
    return substitute(formula, {Flag(var): build.truth(var.name == location) for var in flags}) if flags else formula
