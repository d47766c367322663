"""The reachable product of the arena's locations and the objective's automaton, with BDDs on its edges."""

from __future__ import annotations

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
from games.strategy import Player
from theories import build
from theories.syntax import Flag, Formula, Node, Var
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
        self._general: dict[Transition, Move] = {}
        self._special: dict[tuple[Transition, Bdd, bool], tuple[Bdd, Move]] = {}
        self._readings: dict[tuple[tuple[Formula, ...], Move], _Reading] = {}
        self._leaves: dict[str, tuple[Formula, ...]] = {}
        self._tags = [{var.tag for var in variables(leaf)} for leaf in self.automaton.propositions]
        relations = [step.guard for step in problem.transitions if len(step.updates) < len(problem.state)]
        self._equations = Equations(atoms, [*self.automaton.propositions, *relations] if relations else [])
        self._number(problem.start, 0)
        for index, vertex in enumerate(self.vertices):
            for transition in problem.outgoing[vertex.location]:
                self._expand(index, transition)
                meter.spend(100)

    def _number(self, name: str, state: int) -> int:
        if (name, state) not in self._index:
            self._index[name, state] = len(self.vertices)
            location = self._problem.location[name]
            domain, playable = self._atoms.encode(location.domain), self._moves.still.encode(location.playable)
            self.vertices.append(Vertex(name, state, self.automaton.settled(state), domain, playable))
        return self._index[name, state]

    def _expand(self, source: int, index: int) -> None:
        atoms, vertex, transition = self._atoms, self.vertices[source], self._problem.transitions[index]
        if transition not in self._general:
            self._general[transition] = self._moves.general(transition)
        move = self._general[transition]
        reading = self._reading(vertex.location, move)
        relational = len(transition.updates) < len(self._problem.state)
        guard = move.encode(self._equations.named(transition.guard) if relational else transition.guard)
        given = vertex.domain & vertex.playable
        given &= self._lemmas.order(atoms.manager.support(guard) | atoms.manager.support(given))
        given &= reading.order if vertex.settled is None else atoms.true
        given &= self._equations.exclusion(guard, *reading.values)
        if (possible := guard & given) == atoms.false:
            return
        meaning = partial(atoms.manager.encode, leaf=lambda flag: reading.values[int(flag.var.name)], memo=reading.memo)
        for condition, state, colour in self.automaton.successors(
            vertex.automaton_state, possible, meaning, atoms.false
        ):
            key = transition, atoms.within(condition, given) if condition != possible else guard
            lost = self.automaton.settled(state) is Player.ENVIRONMENT
            if (*key, lost) not in self._special:
                self._special[*key, lost] = self._narrow(transition, move, key[1], vertex, lost)
            narrowed, special = self._special[*key, lost]
            if narrowed & given != atoms.false:
                target = self._number(transition.target, state)
                vertex.edges.append(Edge(source, target, index, colour, narrowed, special))

    def _narrow(self, transition: Transition, move: Move, guard: Bdd, vertex: Vertex, lost: bool) -> tuple[Bdd, Move]:
        guard = self._equations.resolved(guard, move)
        return (guard, move) if lost else self._moves.special(transition, move, guard, vertex.playable)

    def contested(self, vertex: Vertex) -> list[Edge]:
        """The edges that matter to who wins."""
        if vertex.settled:
            return []
        return [edge for edge in vertex.edges if self.vertices[edge.target].settled is not Player.ENVIRONMENT]

    def _reading(self, location: str, move: Move) -> _Reading:
        if location not in self._leaves:
            self._leaves[location] = tuple(
                located(leaf, location) if "@" in tags else leaf
                for leaf, tags in zip(self.automaton.propositions, self._tags, strict=True)
            )
        key = self._leaves[location], move if any("'" in tags for tags in self._tags) else self._moves.still
        if key not in self._readings:
            values = tuple(key[1].encode(self._equations.named(leaf)) for leaf in key[0])
            labels = {label for value in values for label in self._atoms.manager.support(value)}
            self._readings[key] = _Reading(values, self._lemmas.order(labels), {})
        return self._readings[key]

    def opening(self) -> set[int]:
        """The vertices that no cycle leads to, and which a play therefore meets only in its first steps."""
        successors = {index: {edge.target for edge in vertex.edges} for index, vertex in enumerate(self.vertices)}
        later: set[int] = set()
        for scc in reversed(components(successors)):
            if scc[0] in later or not successors[scc[0]].isdisjoint(scc):
                later.update(scc, *(successors[index] for index in scc))
        return set(successors) - later

    def live_variables(self) -> list[frozenset[Var]]:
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
        live: list[set[Var]] = [set() for _ in self.vertices]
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
