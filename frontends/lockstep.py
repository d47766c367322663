"""The meaning that `.issy` and `.llissy` share: games that run in lockstep, conjoined with formulas."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING, NamedTuple

from frontends import winning
from frontends.claims import Written
from frontends.sexpr import Symbol
from frontends.source import Source, quoted
from frontends.winning import Condition
from games.objective.ltl import Ltl
from games.objective.requirements import Requirement
from games.problem import Location, Problem, Transition
from games.relations import conjuncts, split_updates
from theories import build
from theories.printing import show_values
from theories.syntax import FALSE, TRUE, Formula, Value, Var
from theories.walk import Substitution, variables

if TYPE_CHECKING:
    from smtbridge import Bridge

MAX_TRANSITIONS = 200_000
CONDITIONS: Mapping[str, Condition] = {
    "Safety": Condition.SAFETY,
    "Reachability": Condition.REACHABILITY,
    "Buechi": Condition.BUECHI,
    "CoBuechi": Condition.CO_BUECHI,
    "ParityMaxOdd": Condition.PARITY_MAX_ODD,
}


class Place(NamedTuple):
    """A location of one game, with its relation to each target."""

    offset: int
    colour: int
    domain: Formula
    relations: dict[str, Formula]


@dataclass
class Game:
    """One game as written. Add all locations before the transitions."""

    source: Source
    condition: Condition
    start: Symbol
    heading: Written
    places: dict[str, Place] = field(default_factory=dict)

    def add_location(self, name: Symbol, colour: int, domain: Formula) -> None:
        if name.text in self.places:
            raise self.source.error(name.offset, f"the location {quoted(name.text)} is declared twice")
        self.places[name.text] = Place(name.offset, colour, domain, {})

    def add_transition(self, origin: Symbol, target: Symbol, relation: Formula) -> None:
        relations = self.place(origin).relations
        self.place(target)
        if target.text in relations:
            ends = f"from {quoted(origin.text)} to {quoted(target.text)}"
            raise self.source.error(origin.offset, f"a second transition {ends}; join the two in a disjunction")
        relations[target.text] = relation

    def place(self, name: Symbol) -> Place:
        if name.text not in self.places:
            raise self.source.undeclared(name.offset, name.text, self.places, "location")
        return self.places[name.text]


@dataclass
class Specification:
    source: Source
    inputs: dict[str, Var] = field(default_factory=dict)
    state: dict[str, Var] = field(default_factory=dict)
    blocks: list[list[Requirement]] = field(default_factory=list)
    games: list[Game] = field(default_factory=list)

    def declare(self, offset: int, var: Var, is_input: bool) -> None:
        if var.name in self.inputs or var.name in self.state:
            raise self.source.error(offset, f"the variable {quoted(var.name)} is declared twice")
        (self.inputs if is_input else self.state)[var.name] = var

    def add_block(self, claims: Iterable[tuple[bool, Ltl, Written]]) -> None:
        """Each claim with whether it is assumed."""
        block = len(self.blocks)
        self.blocks.append(
            [
                text.requirement("assumption" if assumed else "guarantee", claim, block)
                for assumed, claim, text in claims
            ]
        )

    def problem(self, bridge: Bridge) -> Problem:
        """The reachable product of the games. Raises `InputError` if some state has no playable input."""
        if not self.blocks and not self.games:
            raise self.source.error(len(self.source.text), "there is neither a formula nor a game")
        product = _Product(self, bridge)
        for index in range(len(self.games)):
            product.check_alone(index)
        nodes, locations, transitions = product.explore()
        conditions = [
            game.heading.requirement(
                "guarantee",
                winning.objective(game.condition, {_name(node): game.places[node[index]].colour for node in nodes}),
                len(self.blocks) + index,
            )
            for index, game in enumerate(self.games)
        ]
        return Problem(
            name=self.source.stem,
            inputs=tuple(self.inputs.values()),
            outputs=(),
            state=tuple(self.state.values()),
            locations=tuple(locations),
            start=locations[0].name,
            initial=locations[0].domain,
            transitions=tuple(transitions),
            requirements=(*conditions, *(claim for block in self.blocks for claim in block)),
        )


def _name(node: tuple[str, ...]) -> str:
    return ".".join(node) or "main"


class _Product:
    def __init__(self, specification: Specification, bridge: Bridge) -> None:
        self._source = specification.source
        self._games = specification.games
        self._inputs = tuple(specification.inputs.values())
        self._state = tuple(specification.state.values())
        self._bridge = bridge
        self._primed = Substitution({var: build.expr(var.next) for var in self._state})
        self._enabled: dict[Formula, Formula] = {}
        self._playable: dict[tuple[Formula, ...], Formula] = {}

    def check_alone(self, index: int) -> None:
        """The format demands that each game be non-blocking by itself, in unreachable locations too."""
        game = self._games[index]
        game.place(game.start)
        for name, place in game.places.items():
            if stray := [var for var in variables(place.domain) if var not in self._state]:
                message = f"the domain of {quoted(name)} reads {stray[0]!r}, but may read only current state variables"
                raise self._source.error(place.offset, message)
        for name, place in game.places.items():
            relations = [relation for _, relation in self._leaving(game, name)]
            self._playable_inputs(place.domain, relations, place.offset, f"the location {quoted(name)}")

    def explore(self) -> tuple[list[tuple[str, ...]], list[Location], list[Transition]]:
        nodes = [tuple(game.start.text for game in self._games)]
        seen = set(nodes)
        locations: list[Location] = []
        transitions: list[Transition] = []
        for node in nodes:
            edges = self._joint_edges(node, MAX_TRANSITIONS - len(transitions))
            locations.append(self._location(node, [relation for _, relation in edges]))
            for target, relation in edges:
                transitions.append(Transition(_name(node), _name(target), *split_updates(relation)))
                if target not in seen:
                    seen.add(target)
                    nodes.append(target)
        return nodes, locations, transitions

    def _leaving(self, game: Game, location: str) -> list[tuple[str, Formula]]:
        return [
            (target, build.conj((relation, self._primed(game.places[target].domain))))
            for target, relation in game.places[location].relations.items()
        ]

    def _joint_edges(self, node: tuple[str, ...], room: int) -> list[tuple[tuple[str, ...], Formula]]:
        edges: list[tuple[tuple[str, ...], Formula]] = [((), TRUE)]
        for game, location in zip(self._games, node, strict=True):
            leaving = self._leaving(game, location)
            if len(edges) * len(leaving) > room:
                message = f"the product of the games has more than {MAX_TRANSITIONS} transitions, which is the limit"
                raise self._source.error(game.start.offset, message)
            edges = [
                ((*targets, target), joint)
                for targets, so_far in edges
                for target, relation in leaving
                if (joint := build.conj((so_far, relation))) is not FALSE
                and (joint in (so_far, relation) or self._bridge.sat(joint) is not None)
            ]
        return edges

    def _location(self, node: tuple[str, ...], relations: list[Formula]) -> Location:
        places = [game.places[location] for game, location in zip(self._games, node, strict=True)]
        domain = build.conj(place.domain for place in places)
        what = f"the product of the games, in {', '.join(map(quoted, node))},"
        playable = self._playable_inputs(domain, relations, places[0].offset if places else 0, what)
        return Location(_name(node), domain, playable)

    def _playable_inputs(self, domain: Formula, relations: list[Formula], offset: int, what: str) -> Formula:
        """Exact within the domain."""
        key = (domain, *(relation for relation in relations if relation is not FALSE))
        if key not in self._playable:
            playable = self._some_enabled(relations)
            if self._counterexample(domain, playable) is None:
                playable = TRUE
            elif (stuck := self._counterexample(domain, self._exists(self._inputs, playable))) is not None:
                values = show_values({var: stuck[var] for var in self._state if var in stuck}) or "any values"
                raise self._source.error(offset, f"{what} is blocking: no input enables a transition with {values}")
            self._playable[key] = playable
        return self._playable[key]

    def _some_enabled(self, relations: list[Formula]) -> Formula:
        guards = [split_updates(relation)[0] for relation in relations]
        if TRUE in guards:
            return TRUE
        for guard in guards:
            if guard not in self._enabled:
                self._enabled[guard] = self._exists([var.next for var in self._state], guard)
        return build.disj(self._enabled[guard] for guard in guards)

    def _exists(self, bound: Sequence[Var], formula: Formula) -> Formula:
        """Quantifier elimination that leaves the conjuncts without a bound variable as they were written."""
        present = set(bound)
        kept: list[Formula] = []
        hard: list[Formula] = []
        for part in conjuncts(formula):
            (kept if present.isdisjoint(variables(part)) else hard).append(part)
        if hard:
            kept.append(self._bridge.qe([var for var in variables(*hard) if var in present], build.conj(hard)))
        return build.conj(kept)

    def _counterexample(self, domain: Formula, claim: Formula) -> Mapping[Var, Value] | None:
        return None if claim is TRUE else self._bridge.sat(build.conj((domain, build.neg(claim))))
