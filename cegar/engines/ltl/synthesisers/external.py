"""Synthesis by another program, whose Mealy machines are then run against the specification's rules."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from functools import cached_property
from itertools import islice
from typing import Generic, TypeAlias, TypeVar

from cegar.engines.ltl.specification import Branch, FiniteStrategy, Node, Phase, Specification
from cegar.engines.ltl.synthesisers.child import ask
from cegar.engines.ltl.synthesisers.question import question
from cegar.engines.ltl.synthesisers.unfolding import Unfolding
from cegar.engines.protocol import GiveUp
from cegar.meter import Meter
from frontends.hoa import Hoa
from games.bdd import Bdd
from smtbridge import Deadline
from theories import syntax

K = TypeVar("K", bound=Hashable)
Edges: TypeAlias = tuple[tuple[Bdd, int], ...]
_SECONDS_PER_UNIT = 2e-5


class External:
    def __init__(self, name: str, deadline: Deadline) -> None:
        self._name = name
        self._deadline = deadline

    def __call__(self, specification: Specification, budget: int) -> Solution:
        return Solution(self._name, specification, self._deadline, budget * _SECONDS_PER_UNIT)


class Solution:
    def __init__(self, name: str, specification: Specification, deadline: Deadline, seconds: float) -> None:
        self._name = name
        self._specification = specification
        self._deadline = deadline
        self._seconds = seconds
        self._hoa = ask(name, question(specification), deadline, seconds)
        self.realizable = self._hoa is not None

    @cached_property
    def machine(self) -> FiniteStrategy:
        """The winner's. Not every tool prints a counter-machine, so that is asked for as a question of its own."""
        unfolding = Unfolding(self._specification, Meter(self._deadline))
        if self._hoa:
            return _Protagonist(unfolding, self._hoa).machine()
        hoa = ask(self._name, question(self._specification, for_antagonist=True), self._deadline, self._seconds)
        if hoa is None:
            raise GiveUp(f"{self._name} found that neither player wins a finite game")
        return _Antagonist(unfolding, hoa).machine()


class _Product(Generic[K]):
    """Where the tool's machine has no move, or one that is not allowed, the product has none. Its proof then fails."""

    def __init__(self, unfolding: Unfolding, hoa: Hoa) -> None:
        self.unfolding = unfolding
        self.propositions = unfolding.specification.propositions
        self.manager = manager = self.propositions.manager
        self.start = hoa.start
        self.keys: list[K] = []
        self._numbers: dict[K, int] = {}

        def bit(letter: syntax.Flag) -> Bdd:
            return manager.variables.get(hoa.propositions[int(letter.var.name)].text, manager.true)

        memo: dict[syntax.Node, Bdd] = {}
        self.edges: dict[int, Edges] = {
            state: tuple((manager.encode(label, bit, memo), target) for label, target, _ in edges)
            for state, edges in hoa.edges.items()
        }

    def number(self, key: K) -> int:
        if key not in self._numbers:
            self._numbers[key] = len(self.keys)
            self.keys.append(key)
        return self._numbers[key]

    def responses(self, edges: Edges, read: Bdd, emitted: Sequence[str]) -> Iterator[tuple[Bdd, dict[str, bool], int]]:
        """Split what the machine may read by one thing that it may then emit, with the next state."""
        for label, target in edges:
            while (open_ := label & read) != self.manager.false:
                values = self.propositions.pick(open_, emitted)
                condition = self.manager.restrict(open_, self.propositions.cube(values))
                read &= ~condition
                yield condition, values, target

    def given(self, edges: Edges, cube: Bdd) -> Edges:
        narrowed = ((self.manager.restrict(label, cube), target) for label, target in edges)
        return tuple(edge for edge in narrowed if edge[0] != self.manager.false)


class _Protagonist(_Product[tuple[int, Edges]]):
    """A node is a state, with the machine's edges once it has read the reply to the step before."""

    def __init__(self, unfolding: Unfolding, hoa: Hoa) -> None:
        super().__init__(unfolding, hoa)
        self._classes: dict[int, dict[Edges, Bdd]] = {}

    def machine(self) -> FiniteStrategy:
        first = next(iter(self._by_reply(self.start)))
        starts = [self.number((state, first)) for state in self.unfolding.starts()]
        return FiniteStrategy(
            starts, [Node(self.unfolding.values(key[0]), 0, list(self._branches(*key))) for key in self.keys]
        )

    def _by_reply(self, state: int) -> dict[Edges, Bdd]:
        if state not in self._classes:
            classes = {self.edges.get(state, ()): self.manager.true}
            for name in self.propositions.of(Phase.REPLIED):
                before, classes, bit = classes, {}, self.manager.variables[name]
                for edges, replies in before.items():
                    for side in (bit, ~bit):
                        key = self.given(edges, side)
                        classes[key] = classes.get(key, self.manager.false) | replies & side
            self._classes[state] = classes
        return self._classes[state]

    def _branches(self, state: int, edges: Edges) -> Iterator[Branch]:
        unfolding, manager, propositions = self.unfolding, self.manager, self.propositions
        steps = unfolding.steps(state)
        legal = manager.exists(manager.cube(propositions.of(Phase.CHOSEN, Phase.REPLIED, Phase.OUTCOME)), steps)
        here = self.given(edges, propositions.cube(unfolding.values(state)))
        for condition, values, target in self.responses(here, legal, propositions.of(Phase.CHOSEN)):
            chosen = propositions.cube(values)
            ends = unfolding.classes(manager.restrict(steps, chosen) & condition, Phase.OBSERVED)
            ends.pop(manager.true, None)
            for end, observed in ends.items():
                for outcome, replied in unfolding.classes(end, Phase.REPLIED).items():
                    for following, alike in self._by_reply(target).items():
                        if replied & alike != manager.false:
                            node = self.number((unfolding.outcome(outcome).state, following))
                            yield Branch(observed, chosen, replied & alike, node)


class _Antagonist(_Product[tuple[int, Bdd, int]]):
    """A node is a state and an observation, with the machine's state once it has emitted them."""

    @cached_property
    def _emitted(self) -> list[str]:
        return self.propositions.of(Phase.STATE, Phase.OBSERVED, Phase.REPLIED)

    def machine(self) -> FiniteStrategy:
        first = self.responses(self.edges.get(self.start, ()), self.manager.true, self._emitted)
        starts = [self._node(values, target) for _, values, target in islice(first, 1)]
        return FiniteStrategy(
            starts, [Node(self.unfolding.values(key[0]), 0, self._branches(*key)) for key in self.keys]
        )

    def _part(self, values: Mapping[str, bool], phase: Phase) -> Bdd:
        return self.propositions.cube({name: values[name] for name in self.propositions.of(phase)})

    def _node(self, values: Mapping[str, bool], target: int) -> int:
        return self.number((self.unfolding.number(values), self._part(values, Phase.OBSERVED), target))

    def _branches(self, state: int, observed: Bdd, at: int) -> list[Branch]:
        manager = self.manager
        steps = manager.restrict(self.unfolding.steps(state), observed)
        classes = self.unfolding.classes(steps, Phase.CHOSEN)
        branches = [
            Branch(observed, chosen, self._part(values, Phase.REPLIED), self._node(values, target))
            for allowed in classes.values()
            for chosen, values, target in self.responses(self.edges.get(at, ()), allowed, self._emitted)
        ]
        return branches or [Branch(observed, manager.false, manager.false, None)]
