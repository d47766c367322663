"""A specification's steps from one state at a time, with the moves that lead to the same things taken as one."""

from __future__ import annotations

from collections.abc import Callable, Hashable, Iterator, Mapping
from typing import NamedTuple, TypeAlias, TypeVar

from cegar.engines.ltl.specification import Phase, Specification
from cegar.meter import Meter
from games.bdd import Bdd

K = TypeVar("K", bound=Hashable)
_COMPARED = 64


class Outcome(NamedTuple):
    """Sets of bits: the next state, the letters, and for each assumed rank whether it falls and whether it rises."""

    state: int
    letters: int
    events: int


Option: TypeAlias = frozenset[Outcome]
"""What the antagonist can make of a choice."""
Offer: TypeAlias = frozenset[Option]
"""What the protagonist can make of an observation."""


class Unfolding:
    """A state's steps are one BDD, ordered by phase. The nodes at which a phase ends are the classes of its moves.

    False stands for a broken assumption, and true for a choice that is not allowed.
    """

    def __init__(self, specification: Specification, meter: Meter) -> None:
        self.specification = specification
        self._meter = meter
        self._propositions = propositions = specification.propositions
        self._manager = propositions.manager
        self._state = propositions.of(Phase.STATE)
        self._letters = len(specification.leaves)
        # The last is always false. It keeps a step with nothing to say from being the constant true.
        count = len(self._state) + self._letters + 2 * len(specification.fairness) + 1
        self._scratch = [propositions.bit(f"#{k}", Phase.OUTCOME) for k in range(count)]
        self._steps: dict[int, Bdd] = {}
        self._masks: dict[Bdd, int] = {self._manager.true: 0}
        self._outcomes: dict[Bdd, Outcome] = {}
        self._options: dict[Bdd, Option] = {}
        self._offers: dict[Bdd, Offer] = {}
        self._hardest: dict[int, list[Offer]] = {}

    def values(self, state: int) -> dict[str, bool]:
        return {name: bool(state >> k & 1) for k, name in enumerate(self._state)}

    def number(self, values: Mapping[str, bool]) -> int:
        return sum(values[name] << k for k, name in enumerate(self._state))

    def starts(self) -> Iterator[int]:
        for values in self._propositions.assignments(self.specification.initial, self._state):
            self._meter.spend(50)
            yield self.number(values)

    def steps(self, state: int) -> Bdd:
        if state not in self._steps:
            manager, here = self._manager, self._propositions.cube(self.values(state))
            rule = next(x for x in self.specification.rules if manager.restrict(x.when, here) == manager.true)
            legal = manager.conj(manager.restrict(part, here) for part in rule.legal)
            allowed = manager.restrict(rule.allowed, here)
            steps = manager.conj((legal, allowed, *(manager.restrict(part, here) for part in rule.possible)))
            results = [*(rule.following[name] for name in self._state), *rule.letters]
            results += [event for rank in self.specification.fairness for event in rule.events[rank]]
            fixed = manager.true
            for bit, result in reversed(list(zip(self._scratch, [*results, manager.false], strict=True))):
                value = manager.restrict(result, here)
                if value == manager.true or value == manager.false:
                    fixed &= bit.equiv(value)
                else:
                    steps &= bit.equiv(value)
            self._steps[state] = steps & fixed | legal & ~allowed
            self._meter.spend(50 + 3 * len(results) + steps.dag_size)
        return self._steps[state]

    def _within(self, node: Bdd, phase: Phase) -> tuple[str, Bdd, Bdd] | None:
        if node == self._manager.true or node == self._manager.false:
            return None
        parts = self._manager.split(node)
        return parts if self._propositions.phase[parts[0]] is phase else None

    def _is_move(self, end: Bdd, phase: Phase) -> bool:
        return end != (self._manager.true if phase is Phase.CHOSEN else self._manager.false)

    def ends(self, root: Bdd, phase: Phase) -> list[Bdd]:
        """The nodes that the legal, allowed or possible moves of a phase lead to."""
        found, seen, pending = [], {root}, [root]
        while pending:
            node = pending.pop()
            if parts := self._within(node, phase):
                for child in parts[1:]:
                    if child not in seen:
                        seen.add(child)
                        pending.append(child)
            elif self._is_move(node, phase):
                found.append(node)
        self._meter.spend(3 * len(seen))
        return found

    def partition(self, root: Bdd, phase: Phase, key: Callable[[Bdd], K]) -> dict[K, Bdd]:
        """Those moves, by the key of the node that they lead to."""
        return self._partition(root, phase, key, {})

    def classes(self, root: Bdd, phase: Phase) -> dict[Bdd, Bdd]:
        """The same by the node itself."""
        return self.partition(root, phase, lambda end: end)

    def _partition(
        self, node: Bdd, phase: Phase, key: Callable[[Bdd], K], known: dict[Bdd, dict[K, Bdd]]
    ) -> dict[K, Bdd]:
        manager = self._manager
        if node not in known:
            if parts := self._within(node, phase):
                bit, false = manager.variables[parts[0]], manager.false
                high, low = (self._partition(child, phase, key, known) for child in parts[1:])
                known[node] = {k: manager.ite(bit, high.get(k, false), low.get(k, false)) for k in high | low}
            else:
                known[node] = {key(node): manager.true} if self._is_move(node, phase) else {}
        return known[node]

    def outcome(self, node: Bdd) -> Outcome:
        """After a possible reply."""
        if node not in self._outcomes:
            mask, width = self._mask(node), len(self._state)
            rest = mask >> width
            self._outcomes[node] = Outcome(mask % (1 << width), rest % (1 << self._letters), rest >> self._letters)
        return self._outcomes[node]

    def _mask(self, cube: Bdd) -> int:
        chain = []
        while cube not in self._masks:
            name, high, low = self._manager.split(cube)
            chain.append((cube, (low == self._manager.false) << int(name[1:])))
            cube = high if chain[-1][1] else low
        mask = self._masks[cube]
        for node, bit in reversed(chain):
            self._masks[node] = mask = mask | bit
        self._meter.spend(3 * len(chain))
        return mask

    def option(self, node: Bdd) -> Option:
        """After an allowed choice."""
        if node not in self._options:
            self._options[node] = frozenset(map(self.outcome, self.ends(node, Phase.REPLIED)))
        return self._options[node]

    def offer(self, node: Bdd) -> Offer:
        """After an observation."""
        if node not in self._offers:
            self._offers[node] = frozenset(map(self.option, self.ends(node, Phase.CHOSEN)))
        return self._offers[node]

    def hardest(self, state: int) -> list[Offer]:
        """Offers such that each other one includes one of them. The antagonist gains nothing by the rest."""
        if state not in self._hardest:
            ends = self.ends(self.steps(state), Phase.OBSERVED)
            kept: list[Offer] = []
            for offer in sorted(dict.fromkeys(map(self.offer, ends)), key=len):
                if not any(other <= offer for other in kept[:_COMPARED]):
                    kept.append(offer)
            self._meter.spend(len(ends) * (1 + min(len(kept), _COMPARED) // 8))
            self._hardest[state] = kept
        return self._hardest[state]
