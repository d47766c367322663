"""The product of a problem's arena with its automaton, and an invariant for each of its nodes."""

from __future__ import annotations

from collections.abc import Generator, Iterator
from typing import NamedTuple

from cegar.engines.smt.automaton import WeakAutomaton
from cegar.engines.smt.formulas import Reads, conjuncts, values_of
from games.problem import Problem
from games.strategy import proposition
from smtbridge import Bridge, Session
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Not, Sort, Var
from theories.walk import Substitution, variables

_WORK_OF_A_GUESS = 15


class Place(NamedTuple):
    """A node of the product."""

    location: str
    state: int


class Arc(NamedTuple):
    """A transition together with an edge of the automaton."""

    transition: int
    cube: tuple[Formula, ...]
    """When the edge is taken. Over state, inputs, outputs and the next values that the transition leaves free."""
    target: Place


class Product:
    def __init__(self, problem: Problem, automaton: WeakAutomaton) -> None:
        """It has no places until it is explored."""
        self.problem = problem
        self.automaton = automaton
        self.start = Place(problem.start, 0)
        self.guards: list[Formula] = []
        """By transition, with its updates put in for the next values."""
        self.after: list[Substitution] = []
        """By transition: from a condition on the state after it to one on the step."""
        self._spell: list[Substitution] = []
        for transition in problem.transitions:
            updated = {var.next: value for var, value in transition.updates.items()}
            step = Substitution(updated | problem.flags(transition.source))
            self.guards.append(step(transition.guard))
            self.after.append(Substitution({x: updated.get(x.next, build.expr(x.next)) for x in problem.state}))
            self._spell.append(Substitution({proposition(i): step(p) for i, p in enumerate(automaton.propositions)}))
        self._choices = Reads([*problem.inputs, *problem.outputs, *(var.next for var in problem.state)])
        self.arcs: dict[Place, list[Arc]] = {}
        self._facts: dict[Place, list[Formula]] = {self.start: [problem.initial]}

    def invariant(self, place: Place) -> Formula:
        """Over-approximates the states in which a play can be at the place. Every step keeps it."""
        return build.conj((self.problem.location[place.location].domain, *self._facts[place]))

    def _arcs(self, place: Place) -> Iterator[Arc]:
        for index in self.problem.outgoing[place.location]:
            for cube, state in self.automaton.edges[place.state]:
                spelt = tuple(map(self._spell[index], cube))
                if FALSE not in spelt:
                    yield Arc(index, spelt, Place(self.problem.transitions[index].target, state))

    def explore(self, bridge: Bridge) -> Generator[int, None, None]:
        """Find the places, and at each the guesses that no step refutes (Flanagan and Leino 2001). Yields work."""
        guesses = self._guesses()
        pending = {self.start: None}
        with bridge.session() as session:
            while pending:
                bridge.deadline.enforce()
                place = next(iter(pending))
                del pending[place]
                if place not in self.arcs:
                    self.arcs[place] = list(self._arcs(place))
                invariant, playable = self.invariant(place), self.problem.location[place.location].playable
                for index, cube, target in self.arcs[place]:
                    if target not in self._facts:
                        self._facts[target] = [] if self.automaton.is_sink(target.state) else guesses
                        pending[target] = None
                    step = build.conj((playable, self.guards[index], *cube))
                    kept = yield from self._kept(self._facts[target], index, invariant, step, session)
                    if len(kept) < len(self._facts[target]):
                        self._facts[target] = kept
                        pending[target] = None

    def _kept(
        self, facts: list[Formula], index: int, invariant: Formula, step: Formula, session: Session
    ) -> Generator[int, None, list[Formula]]:
        """The facts that hold after a step. Of the step it uses only what concerns the choices of a single fact."""
        later = {fact: self.after[index](fact) for fact in facts}
        later = {fact: then for fact, then in later.items() if then is not FALSE}
        if build.conj(later.values()) is TRUE:
            return list(later)
        scopes = set(map(self._choices, later.values()))
        known = [part for part in conjuncts(step) if any(not self._choices(part) & ~scope for scope in scopes)]
        with session.frame():
            session.add(build.conj((invariant, *known)))
            while session.check([build.neg(build.conj(later.values()))]):
                holds = values_of(later.values(), session.model(variables(*later.values())))
                later = {fact: then for fact, then in later.items() if holds[then]}
                yield _WORK_OF_A_GUESS * len(later)
        return list(later)

    def _guesses(self) -> list[Formula]:
        """What holds at the start, the values of flags, and what a step demands of the values that it stores."""
        problem = self.problem
        guesses = conjuncts(problem.initial)
        guesses += [x for var in problem.state if var.sort is Sort.BOOL for x in (Flag(var), Not(Flag(var)))]
        stored = {var.tagged("stored"): var for var in problem.state}
        restore = Substitution({copy: build.expr(var) for copy, var in stored.items()})
        for index, transition in enumerate(problem.transitions):
            images: dict[Expr | Var, Expr] = {}
            for copy, var in stored.items():
                value = transition.updates.get(var, build.expr(var.next))
                if read := variables(value):
                    images[read[0] if value is build.expr(read[0]) else value] = build.expr(copy)
            store = Substitution(images)
            letters = (self._spell[index](proposition(i)) for i in range(len(self.automaton.propositions)))
            demands = build.conj((problem.location[transition.source].playable, self.guards[index]))
            for demand in (part for whole in (demands, *letters) for part in conjuncts(whole)):
                image = store(demand)
                if all(var in stored for var in variables(image)):
                    guesses.append(restore(image))
        return [guess for guess in dict.fromkeys(guesses) if guess not in (TRUE, FALSE)]
