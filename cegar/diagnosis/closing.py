"""Making a strategy part of the arena."""

from __future__ import annotations

from collections.abc import Callable, Iterable
from dataclasses import replace
from itertools import starmap

from games.problem import Problem, Transition
from games.reductions.lifting import take_out
from games.reductions.memory import with_memory
from games.strategy import Choice, Memory, Player, Ring, Strategy
from theories import build
from theories.syntax import FALSE, Expr, Flag, Formula, Sort, Var
from theories.walk import Substitution


def first(cases: Iterable[tuple[Formula, Formula]]) -> Formula:
    """What the first case says whose guard holds. False if none does."""
    chain: Formula = FALSE
    for guard, then in reversed(list(cases)):
        chain = build.branch(guard, then, chain)
    return chain


def assigned(choice: Choice) -> dict[Var, Expr]:
    """Its values, each over what its guard may read. Helpers are gone."""
    values = take_out(choice.values, {var for var, _ in choice.values})[1]
    return {var: value for var, value in values.items() if var.tag != "~"}


class Unfolded:
    """A strategy whose whole memory is in cells, so that what it does is a formula about one step."""

    def __init__(self, strategy: Strategy) -> None:
        self.strategy = strategy
        edges = strategy.automaton.edges
        taken = {cell.var.name for cell in strategy.memory}
        stem = next(f"mode[{n}]" for n in range(len(taken) + 1) if f"mode[{n}][0]" not in taken)
        bits = [Flag(Var(f"{stem}[{i}]", Sort.BOOL)) for i in range((len(edges) - 1).bit_length())]
        self.modes = [
            build.conj(bit if state >> i & 1 else build.neg(bit) for i, bit in enumerate(bits))
            for state in range(len(edges))
        ]
        """For each state of the strategy's automaton, the test for being in it."""
        meaning = Substitution(strategy.automaton.meanings())
        self.cells = list(strategy.memory)
        for i, bit in enumerate(bits):
            rows = (first((meaning(e.guard), build.truth(e.target >> i & 1 == 1)) for e in row) for row in edges)
            update = build.disj(build.conj(case) for case in zip(self.modes, rows, strict=True))
            self.cells.append(Memory(bit.var, FALSE, update))
        self._rings: dict[str, dict[int, list[Ring]]] = {}
        for ring in strategy.rings():
            self._rings.setdefault(strategy.nodes[ring.node].location, {}).setdefault(ring.node, []).append(ring)

    def does(self, location: str, says: Callable[[Ring], Formula]) -> Formula:
        """What is said of the ring in which the play is."""
        return build.disj(
            build.conj((self._mode(node), first((ring.region, says(ring)) for ring in rings)))
            for node, rings in self._rings.get(location, {}).items()
        )

    def value(self, location: str, transition: int, var: Var) -> Expr:
        """What it assigns to the variable, given that it takes the transition."""

        def chain(cases: Iterable[tuple[Formula, Expr | None]]) -> Expr | None:
            value = None
            for guard, then in reversed(list(cases)):
                value = value if then is None else then if value is None else build.choose(guard, then, value)
            return value

        def picked(ring: Ring) -> Expr | None:
            return chain((x.guard, assigned(x)[var]) for x in ring.choices if x.transition == transition)

        nodes = self._rings.get(location, {}).items()
        value = chain((self._mode(node), chain((x.region, picked(x)) for x in rings)) for node, rings in nodes)
        return build.literal(var.default) if value is None else value

    def reaches(self, location: str) -> Formula:
        """Over-approximates the states in which plays are at the location."""
        return build.disj(
            build.conj((self._mode(node), self.strategy.nodes[node].invariant, build.disj(x.region for x in rings)))
            for node, rings in self._rings.get(location, {}).items()
        )

    def _mode(self, node: int) -> Formula:
        return self.modes[self.strategy.nodes[node].automaton_state]


def closed(problem: Problem, strategy: Strategy) -> Problem:
    """The problem whose plays are those of a checked strategy: its owner has no other move."""
    unfolded = Unfolded(strategy)

    def plays(location: str, transition: int | None) -> Formula:
        def move(choice: Choice) -> Formula:
            values = ((var, value) for var, value in assigned(choice).items() if var.tag != "'")
            return build.equalities(values) if choice.transition == transition else FALSE

        return unfolded.does(location, lambda ring: first((choice.guard, move(choice)) for choice in ring.choices))

    def played(index: int, transition: Transition) -> Transition:
        chosen = {var: unfolded.value(transition.source, index, var.next) for var in problem.free(index)}
        return Transition(
            transition.source, transition.target, plays(transition.source, index), {**transition.updates, **chosen}
        )

    locations = [replace(x, domain=build.conj((x.domain, unfolded.reaches(x.name)))) for x in problem.locations]
    if strategy.winner is Player.CONTROLLER:
        moves = starmap(played, enumerate(problem.transitions))
        problem = replace(problem, transitions=tuple(t for t in moves if t.guard is not FALSE))
    else:
        locations = [replace(x, playable=build.conj((x.playable, plays(x.name, None)))) for x in locations]
        visited = {location.name for location in locations if location.domain is not FALSE}
        transitions = tuple(transition for transition in problem.transitions if transition.source in visited)
        start = build.equalities(build.literals(strategy.start or {}).items())
        problem = replace(problem, initial=start, transitions=transitions)
    return with_memory(replace(problem, locations=tuple(locations)), unfolded.cells).problem
