"""A seeded random opponent for a strategy of either player."""

from __future__ import annotations

import itertools
import math
import random
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import suppress
from fractions import Fraction
from typing import TYPE_CHECKING

from games.objective.ltl import propositions
from games.strategy import Player
from theories import build
from theories.syntax import FALSE, TRUE, Formula, Number, Sort, Term, Value, Var, exact
from theories.walk import Substitution, atoms, substitute
from witness.playing.play import PlayError, Simulator, Step, label
from witness.valuation import Valuation

if TYPE_CHECKING:
    from smtbridge import Bridge

_GUESSES = 30
_SPREAD = 5


class RandomOpponent:
    """Plays legal moves at random, and avoids those that lose on the spot if it finds another.

    As the environment it thus keeps the safety assumptions of the objective, and as the controller the safety
    guarantees, as far as one step's look ahead allows. It makes no effort to be fair. A step that breaks one of
    `keeps`, or of the simulator's `duties`, counts as losing too.
    """

    def __init__(self, simulator: Simulator, bridge: Bridge, seed: int = 0, keeps: Sequence[Formula] = ()) -> None:
        self._keeps = keeps
        self._simulator = simulator
        self._bridge = bridge
        self._random = random.Random(seed)
        problem, strategy = simulator.problem, simulator.strategy
        self._lost = strategy.automaton.settled(strategy.winner)
        self._thresholds: dict[Var, list[Term]] = {}
        guards = [transition.guard for transition in problem.transitions]
        playable = [location.playable for location in problem.locations]
        for atom in atoms(*guards, *playable, *propositions(problem.objective)):
            for leaf, _ in atom.term.parts:
                if isinstance(leaf, Var):
                    self._thresholds.setdefault(leaf, []).append(build.solve_for(leaf, atom.term - atom.bound))

    def step(self) -> Step:
        """Play one step on the simulator."""
        duties = [*self._keeps, *self._simulator.duties()]
        losing, problem, keeps = None, self._simulator.problem, build.conj(duties)
        hopeless = self._simulator.automaton_state in self._lost
        careful = TRUE if hopeless else build.conj((self._survives(), keeps))
        for step in itertools.chain(self._guesses(), self._solutions(careful)):
            if hopeless or (step.automaton_state not in self._lost and step.valuation(problem)(keeps)):
                break
            losing = losing or step
        else:
            found = self._least_harmful(duties) or losing or next(self._solutions(TRUE), None)
            if found is None:
                raise PlayError(f"the opponent has no legal move in location {self._simulator.location}")
            step = found
        self._simulator.advance(step)
        return step

    def _least_harmful(self, duties: Sequence[Formula]) -> Step | None:
        """A step that keeps as much as can be kept, taken greedily."""
        kept: Formula = TRUE
        found = None
        for condition in duties:
            if step := next(self._solutions(more := build.conj((kept, condition))), None):
                kept, found = more, step
        return found

    def _anchor(self, var: Var, known: Mapping[Var, Value]) -> Number:
        """Zero, a number in the state, or a value at which a test of the variable changes its mind."""
        if var in self._thresholds and self._random.random() < 0.7:
            with suppress(KeyError):  # The threshold depends on what is not chosen yet.
                return Valuation(known)(self._random.choice(self._thresholds[var]))
        return self._random.choice([0, *(value for value in known.values() if not isinstance(value, bool))])

    def _value(self, var: Var, known: Mapping[Var, Value]) -> Value:
        chance = self._random
        if var.sort is Sort.BOOL:
            return chance.random() < 0.5
        if names := self._simulator.problem.enums.get(var.tagged("")):
            return chance.choice(list(names))
        spread = chance.choice((0, 1, _SPREAD))
        anchor, offset = self._anchor(var, known), chance.randint(-spread, spread)
        if var.sort is Sort.INT:
            return math.floor(anchor) + offset
        return exact(anchor + Fraction(offset, chance.choice((1, 2, 4, 10))))

    def _known(self) -> dict[Var, Value]:
        """The values that the opponent sees before it moves."""
        simulator = self._simulator
        if simulator.strategy.winner is Player.CONTROLLER:
            return dict(simulator.valuation)
        return simulator.valuation | dict(zip(simulator.problem.inputs, simulator.inputs().values(), strict=True))

    def _options(self) -> list[tuple[int | None, Sequence[Var]]]:
        """In random order: each transition that the opponent may pick, with the variables that it then sets."""
        problem = self._simulator.problem
        if self._simulator.strategy.winner is Player.CONTROLLER:
            return [(None, problem.inputs)]
        indices = problem.outgoing[self._simulator.location]
        return [
            (i, [*problem.outputs, *(var.next for var in problem.free(i))])
            for i in self._random.sample(indices, len(indices))
        ]

    def _attempt(self, index: int | None, chosen: Iterable[Var], values: Mapping[Var, Value]) -> Iterator[Step]:
        known, named = self._known(), {}
        for var in chosen:
            named[label(var)] = known[var] = values[var] if var in values else self._value(var, known)
        with suppress(PlayError):
            yield self._simulator.preview(named, transition=index)

    def _guesses(self) -> Iterator[Step]:
        options = self._options()
        again = itertools.cycle(option for option in options if option[1])
        for index, chosen in itertools.chain(options, itertools.islice(again, max(_GUESSES, len(options)))):
            yield from self._attempt(index, chosen, {})

    def _solutions(self, aim: Formula) -> Iterator[Step]:
        """Legal steps found by the solver. Each can be completed so that the aim holds."""
        simulator, problem = self._simulator, self._simulator.problem
        here = Substitution(problem.flags(simulator.location) | build.literals(self._known() | simulator.memory))
        wanted = build.conj((problem.location[simulator.location].playable, aim))
        for index, chosen in self._options():
            indices = problem.outgoing[simulator.location] if index is None else (index,)
            moves = [problem.transitions[i].relation() for i in indices]
            model = self._random_model(here(build.conj((wanted, build.disj(moves)))), chosen)
            if model is not None:
                yield from self._attempt(index, chosen, model)

    def _survives(self) -> Formula:
        automaton = self._simulator.strategy.automaton
        survives: Formula = FALSE
        for edge in reversed(automaton.edges[self._simulator.automaton_state]):
            survives = build.branch(edge.guard, build.truth(edge.target not in self._lost), survives)
        return substitute(survives, automaton.meanings())

    def _random_model(self, formula: Formula, chosen: Sequence[Var]) -> dict[Var, Value] | None:
        """A model that takes random values where the formula leaves room for them."""
        if formula is FALSE or (model := self._bridge.sat(formula)) is None:
            return None
        for var in self._random.sample(chosen, min(len(chosen), 3)):
            wish = build.literal(self._value(var, self._known()))
            narrowed = build.conj((formula, build.same(build.expr(var), wish)))
            if (other := self._bridge.sat(narrowed)) is not None:
                formula, model = narrowed, other
        return model
