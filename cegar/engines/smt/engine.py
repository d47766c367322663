"""The fixpoints, one automaton state after the other, and the certificate that they leave.

In an accepting state the environment's region grows, loss by loss, until the controller has a move everywhere else. In
a rejecting state the controller has to force its way out, and its region grows.
"""

from __future__ import annotations

import math
from collections.abc import Generator, Iterable, Mapping, Sequence
from contextlib import ExitStack

from cegar.engines.protocol import GiveUp, Run
from cegar.engines.smt.arena import Place, Product
from cegar.engines.smt.automaton import WeakAutomaton
from cegar.engines.smt.horizon import within
from cegar.engines.smt.skolem import Search, finished
from cegar.engines.smt.step import Inputs, Loss, Step
from games.problem import Problem
from games.strategy import Block, Colour, Node, Player, Ring, Strategy
from smtbridge import Session
from theories import build
from theories.protocol import Theory
from theories.syntax import TRUE, Formula

_EVERYWHERE = Loss(TRUE, ())
_FIRST_LOSSES = 16
_Losses = tuple[Place, Sequence[Loss]]


def _union(losses: Iterable[Loss]) -> Formula:
    return build.disj(loss.region for loss in losses)


def solve(
    problem: Problem, automaton: WeakAutomaton, theory: Theory, run: Run
) -> Generator[int | None, None, Strategy]:
    """The automaton must be that of the problem's objective. Yields any work that it has done besides queries."""
    run.tell("finding invariants")
    product = Product(problem, automaton)
    yield from product.explore(run.bridge)
    depth = 0
    while True:
        with ExitStack() as sessions:
            if strategy := (yield from _Game(product, theory, run, depth, sessions).solve()):
                return strategy
        depth = 4 * depth or 1


class _Game:
    """The game in which the controller has at most `depth` steps to leave a rejecting state."""

    def __init__(self, product: Product, theory: Theory, run: Run, depth: int, sessions: ExitStack) -> None:
        self._product = product
        self._theory = theory
        self._run = run
        self._depth = depth
        self._sessions = sessions
        self._number = {place: index for index, place in enumerate(product.arcs)}
        self._inputs = {place: Inputs(product, place, theory, run.bridge) for place in product.arcs}
        self._losses: dict[Place, list[Loss]] = {place: [] for place in product.arcs}
        self._lost: set[int] = set()
        """The automaton states in which the controller loses everywhere."""
        self._exact = True
        """Whether the limit on depth has cost the controller nothing."""
        self._controller: list[Ring | list[tuple[Place, Step | None]]] = []
        self._environment: list[_Losses | list[_Losses]] = []
        """Both players' rings in order. Those in a list form a block, in which the player may stay for ever."""

    def solve(self) -> Search[Strategy | None]:
        """None if the controller needs a greater depth."""
        automaton, start = self._product.automaton, self._product.start
        states = sorted({place.state for place in self._number}, reverse=True)
        layers = [[place for place in self._number if place.state == state] for state in states]
        if automaton.accepting[states[-2]] and not automaton.is_sink(states[-2]):
            # Solved together, so that a loss at the start ends a fixpoint that may have no other end.
            layers[-2:] = [[start, *layers[-2]]]
        for places in layers:
            state = places[-1].state
            if not automaton.is_sink(state):
                yield from (self._stay if automaton.accepting[state] else self._leave)(places)
            elif automaton.accepting[state]:
                self._controller.append([(place, None) for place in places])
            else:
                self._lost.add(state)
                self._environment.append([(place, [_EVERYWHERE]) for place in places])
        if not self._losses[start]:
            return self._controller_strategy()
        return self._counterstrategy() if self._exact else None

    def _step(self, place: Place, sessions: ExitStack) -> Step:
        def open_session() -> Session:
            return sessions.enter_context(self._run.bridge.session())

        step = Step(self._product, place, self._lost, self._inputs[place], self._theory, open_session)
        for target in step.targets:
            for loss in self._losses[target]:
                step.avoid(target, loss.region)
        return step

    def _begin_round(self, activity: str) -> None:
        run = self._run
        if run.options.max_rounds is not None and run.round >= run.options.max_rounds:
            raise GiveUp("the limit on rounds was reached")
        run.round += 1
        run.tell(f"{activity}, {sum(map(len, self._losses.values()))} losing cases")

    def _stay(self, places: Sequence[Place]) -> Search[None]:
        """Most losses may be of states that no play reaches. Each time they double, those near the start go first."""
        start = self._product.start
        steps = {place: self._step(place, self._sessions) for place in places}
        allowance, horizon = _FIRST_LOSSES if start in steps else math.inf, 1
        left = allowance
        while True:
            self._begin_round("safety by SMT")
            if not (found := (yield from self._sweep(steps, left, {}))):
                self._controller.append(list(steps.items()))
                return
            if (left := left - found) <= 0:
                left, allowance, horizon = allowance, 2 * allowance, horizon + 1
                near, budget = within(self._product, places, horizon), allowance
                while found and budget > 0 and not self._losses[start]:
                    budget -= (found := (yield from self._sweep(steps, budget, near)))
            if self._losses[start]:
                return

    def _sweep(self, steps: Mapping[Place, Step], limit: float, focus: Mapping[Place, Formula]) -> Search[int]:
        """Find up to so many losses at each place, and tell the steps that lead there. Returns how many there were."""
        start, count = self._product.start, 0
        for place, step in steps.items():
            if found := (yield from step.losses(1) if place == start else step.losses(limit, focus.get(place, TRUE))):
                count += len(found)
                self._losses[place] += found
                self._environment.append((place, found))
                if place == start:
                    break
            for other in steps.values():
                if place in other.targets:
                    for loss in found:
                        other.avoid(place, loss.region)
        return count

    def _leave(self, places: Sequence[Place]) -> Search[None]:
        state, bridge = places[0].state, self._run.bridge
        self._lost.add(state)
        self._losses.update({place: [_EVERYWHERE] for place in places})
        for distance in range(self._depth + 1):
            self._begin_round("reachability by SMT")
            with ExitStack() as sessions:
                steps = {place: self._step(place, sessions) for place in places}
                found: dict[Place, list[Loss]] = {}
                for place, step in steps.items():
                    found[place] = yield from step.losses()
            won = {place: build.neg(_union(found[place])) for place in places}
            gains = [
                place
                for place in places
                if bridge.sat(build.conj((self._product.invariant(place), won[place], _union(self._losses[place]))))
                is not None
            ]
            if not gains:
                self._environment.append(list(found.items()))
                return
            if distance < self._depth:
                self._lost.discard(state)
                self._losses.update(found)
                self._controller += [Ring(self._number[place], won[place], steps[place].choices()) for place in gains]
        self._exact = False

    def _nodes(self) -> tuple[Node, ...]:
        return tuple(Node(*place, self._product.invariant(place)) for place in self._number)

    def _controller_strategy(self) -> Strategy:
        def ring(place: Place, step: Step | None) -> Ring:
            if step is None:
                step = self._step(place, self._sessions)
                self._losses[place] += finished(step.losses())
            return Ring(self._number[place], build.neg(_union(self._losses[place])), step.choices())

        items = tuple(
            item if isinstance(item, Ring) else Block((Colour(1),), tuple(ring(*pair) for pair in item))
            for item in self._controller
        )
        return Strategy(Player.CONTROLLER, self._product.automaton.parity(), self._nodes(), items)

    def _counterstrategy(self) -> Strategy:
        product = self._product
        self._run.tell("building the counterstrategy")
        regions: dict[Place, list[Loss]] = {place: [] for place in self._number}

        def ring(place: Place, losses: Sequence[Loss]) -> Ring:
            regions[place] += losses
            return Ring(self._number[place], _union(regions[place]), tuple(map(self._inputs[place].choice, losses)))

        items = tuple(
            Block((Colour(0),), tuple(ring(*pair) for pair in item)) if isinstance(item, list) else ring(*item)
            for item in self._environment
        )
        model = self._run.bridge.sat(build.conj((product.invariant(product.start), _union(regions[product.start]))))
        assert model is not None
        start = {var: model.get(var, var.default) for var in product.problem.state}
        return Strategy(Player.ENVIRONMENT, product.automaton.parity(), self._nodes(), items, start)
