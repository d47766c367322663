"""The first-order part of the proof: plays start in a ring, and every step from a ring satisfies `ok`.

`games.strategy` defines `ok`. A query describes one step: its next values are variables, and so are (in binary) its
next location, its next automaton state and its colour. Every real step is a model of that description, so a fault that
is unsatisfiable never happens. Each region is thus primed once, however many transitions lead to it.
"""

from __future__ import annotations

from bisect import bisect_left
from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cache
from typing import TYPE_CHECKING, TypeVar

from games.problem import Problem, at
from games.strategy import Block, Choice, Colour, Measure, Player, Ring, Strategy, proposition
from theories import build
from theories.build import conj, disj, neg
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Var
from theories.walk import Substitution, evaluate, variables
from witness.checker.rejected import Rejected, require
from witness.checker.shape import OWN_TAG, measures

if TYPE_CHECKING:
    from smtbridge import Session

K = TypeVar("K", bound=Hashable)
_NO_EDGE = -1
_LEGAL = Flag(Var("legal", Sort.BOOL, OWN_TAG))
"""The controller's move is one that the arena allows."""


@dataclass(eq=False)
class _Span:
    """A block, as the stretch of rings from `start` up to `end`."""

    measures: tuple[Measure, ...]
    parent: _Span | None
    start: int
    end: int = 0


def _flatten(strategy: Strategy) -> list[tuple[Ring, _Span | None]]:
    """The rings in order, each with the innermost block around it."""
    rings: list[tuple[Ring, _Span | None]] = []
    span = None
    pending: list[Ring | Block | _Span] = list(reversed(strategy.items))
    while pending:
        item = pending.pop()
        if isinstance(item, Ring):
            rings.append((item, span))
        elif isinstance(item, Block):
            span = _Span(item.measures, span, len(rings))
            pending += [span, *reversed(item.items)]
        else:
            item.end = len(rings)
            span = item.parent
    return rings


def _codes(name: str, keys: Iterable[K]) -> dict[K, Formula]:
    """For each key a satisfiable formula over fresh variables. No two of them hold together."""
    distinct = list(dict.fromkeys(keys))
    bits = [Flag(Var(f"{name}{i}", Sort.BOOL, OWN_TAG)) for i in range((len(distinct) - 1).bit_length())]
    return {key: conj(bit if n >> i & 1 else neg(bit) for i, bit in enumerate(bits)) for n, key in enumerate(distinct)}


def _equations(values: Iterable[tuple[Var, Expr]]) -> Formula:
    return conj(build.same(build.expr(var), value) for var, value in values)


class _Encoding:
    """The formulas that the queries share."""

    def __init__(self, problem: Problem, strategy: Strategy) -> None:
        self.problem = problem
        self.strategy = strategy
        automaton = strategy.automaton
        self.rings = _flatten(strategy)
        self.rings_of: list[list[int]] = [[] for _ in strategy.nodes]
        for place, (ring, _) in enumerate(self.rings):
            self.rings_of[ring.node].append(place)
        self.node = {(node.location, node.automaton_state): index for index, node in enumerate(strategy.nodes)}
        self.to_location = _codes("location", problem.location)
        self.to_state = _codes("state", [*range(len(automaton.edges)), _NO_EDGE])
        self.coloured = _codes("colour", (edge.colour for edges in automaton.edges for edge in edges))
        later = {m.var: Var(f"memory{i}", m.var.sort, OWN_TAG) for i, m in enumerate(strategy.memory)}
        self.remembers = _equations((later[memory.var], memory.update) for memory in strategy.memory)
        later |= {var: var.next for var in problem.state}
        flags = {at(location).var: code for location, code in self.to_location.items()}
        self.prime = Substitution({var: build.expr(image) for var, image in later.items()} | flags)
        self.letter = conj(build.iff(proposition(i), leaf) for i, leaf in enumerate(automaton.propositions))
        """Said once for all nodes: one proposition may hold all the invariants of the specification."""
        self.effect = cache(self._effect)
        self.reads = cache(self._reads)
        self.arrives = cache(self._arrives)
        self.lands = cache(self._lands)
        self.judged = cache(self._judged)
        self.assigns = cache(_equations)

    def _effect(self, index: int) -> Formula:
        transition = self.problem.transitions[index]
        updates = self.assigns(tuple((var.next, value) for var, value in transition.updates.items()))
        return conj((self.to_location[transition.target], updates))

    def moves(self, location: str) -> Formula:
        """The controller makes one of its legal moves."""
        transitions = self.problem.transitions
        return disj(conj((transitions[index].guard, self.effect(index))) for index in self.problem.outgoing[location])

    def _reads(self, state: int) -> Formula:
        """The automaton takes any enabled edge, or goes to `_NO_EDGE` if there is none. Excludes no step."""
        edges = self.strategy.automaton.edges[state]
        taken = [conj((guard, self.to_state[target], self.coloured[colour])) for guard, target, colour in edges]
        return disj([*taken, conj((self.to_state[_NO_EDGE], neg(disj(guard for guard, _, _ in edges))))])

    def plays(self, choices: Sequence[Choice]) -> Formula:
        """The first choice whose guard holds is played. Excludes no state, and for the controller no input."""
        played: Formula = TRUE
        for guard, transition, values in reversed(choices):
            move = self.assigns(values)
            if transition is not None:
                legal = build.iff(_LEGAL, self.problem.transitions[transition].guard)
                move = conj((move, self.effect(transition), legal))
            played = build.branch(guard, move, played)
        return played

    def successors(self, state: int, transitions: Iterable[int]) -> list[int]:
        """The listed nodes that a step from an automaton state by one of the transitions might end in."""
        locations = dict.fromkeys(self.problem.transitions[index].target for index in transitions)
        states = dict.fromkeys(edge.target for edge in self.strategy.automaton.edges[state])
        return [self.node[place, target] for place in locations for target in states if (place, target) in self.node]

    def _arrives(self, node: int) -> Formula:
        location, state, _ = self.strategy.nodes[node]
        return conj((self.to_location[location], self.to_state[state]))

    def _lands(self, place: int) -> Formula:
        ring, _ = self.rings[place]
        return conj((self.arrives(ring.node), self.prime(ring.region)))

    def before(self, place: int, successors: Sequence[int]) -> Formula:
        """The step lands before the place, in one of the nodes."""
        earlier = ((self.rings_of[node], bisect_left(self.rings_of[node], place)) for node in successors)
        return disj([self.lands(places[count - 1]) for places, count in earlier if count])

    def _judged(self, measure: Measure) -> tuple[Formula, Formula]:
        """When a step is good for the measure, and when it is bad."""
        if isinstance(measure, Colour):
            high = [(colour % 2, code) for colour, code in self.coloured.items() if colour >= measure.least]
            mine = self.strategy.winner.parity
            return disj(code for odd, code in high if odd == mine), disj(code for odd, code in high if odd != mine)
        now, then = measure.term, self.prime(measure.term)
        falls = conj((build.ge(now, 0), build.le(then, now - measure.step)))
        return falls, conj((build.gt(then, now), build.ge(then, 0)))

    def ok(self, place: int, successors: Sequence[int]) -> Formula:
        ok = self.before(place, successors)
        _, span = self.rings[place]
        while span:
            verdicts = [self.judged(measure) for measure in span.measures]
            good, bad = disj(good for good, _ in verdicts), disj(bad for _, bad in verdicts)
            stays = disj((conj((good, self.before(span.end, successors))), ok))
            ok = disj((self.before(span.start, successors), conj((neg(bad), stays))))
            span = span.parent
        return ok


class _Prover:
    def __init__(self, problem: Problem, strategy: Strategy, session: Session) -> None:
        self.problem = problem
        self.strategy = strategy
        self.session = session
        self.encoding = _Encoding(problem, strategy)
        self.controls = strategy.winner is Player.CONTROLLER

    def refute(self, where: str, given: Formula, faults: dict[str, Formula]) -> None:
        """Reject, naming the first fault that is possible, unless none is."""
        possible = disj(faults.values())
        if possible is FALSE:
            return
        with self.session.frame():
            self.session.add(conj((given, possible)))
            if not self.session.check():
                return
        for reason, fault in faults.items():
            with self.session.frame():
                self.session.add(conj((given, fault)))
                if self.session.check():
                    raise Rejected(f"{where}: {reason}{self.example()}")
        raise Rejected(f"{where}: the solver contradicts itself")

    def example(self) -> str:
        shown = [*self.problem.state, *self.problem.inputs]
        values = self.session.model(shown)
        return ", as when " + ", ".join(f"{var} = {str(values[var]).lower()}" for var in shown) if shown else ""

    def start(self) -> None:
        problem, strategy, encoding = self.problem, self.strategy, self.encoding
        origin = problem.initial
        if strategy.start is not None:
            require(evaluate(problem.initial, strategy.start), "the start values are not initial")
            origin = _equations((var, build.literal(value)) for var, value in strategy.start.items())
        origin = conj((origin, _equations((memory.var, memory.initial) for memory in strategy.memory)))
        invariant: Formula = TRUE
        region: Formula = FALSE
        if (node := encoding.node.get((problem.start, 0))) is not None and encoding.rings_of[node]:
            invariant = strategy.nodes[node].invariant
            region = encoding.rings[encoding.rings_of[node][-1]][0].region
        faults = {"a state is in no ring": neg(region), "the invariant does not hold": neg(invariant)}
        self.refute("at the start", origin, faults)

    def nodes(self) -> None:
        encoding = self.encoding
        self.session.add(conj((encoding.remembers, encoding.letter)))
        ranks = [measure.term for measure in measures(self.strategy) if not isinstance(measure, Colour)]
        read = variables(encoding.remembers, encoding.letter, *ranks)
        flags = [Flag(var) for var in read if var.tag == "@"]
        by_location: dict[str, list[int]] = {}
        for index, node in enumerate(self.strategy.nodes):
            if encoding.rings_of[index]:
                by_location.setdefault(node.location, []).append(index)
        for location, nodes in by_location.items():
            with self.session.frame():
                self.session.add(conj(flag if flag is at(location) else neg(flag) for flag in flags))
                self.location(location, nodes)

    def location(self, location: str, nodes: Sequence[int]) -> None:
        """Only the environment's rings, and the invariants, need all of a location's transitions."""
        moves = self.encoding.moves(location)
        if self.controls:
            self.session.add(self.problem.location[location].playable)
        else:
            self.session.add(build.implies(_LEGAL, moves))
        for index in nodes:
            _, state, invariant = self.strategy.nodes[index]
            where = f"location '{location}', automaton state {state}"
            with self.session.frame():
                self.session.add(conj((invariant, self.encoding.reads(state))))
                self.invariant(index, moves if self.controls else _LEGAL, where)
                self.rings(index, where)

    def invariant(self, node: int, moves: Formula, where: str) -> None:
        location, state, _ = self.strategy.nodes[node]
        encoding = self.encoding
        leaves = disj(
            conj((encoding.arrives(other), neg(encoding.prime(self.strategy.nodes[other].invariant))))
            for other in encoding.successors(state, self.problem.outgoing[location])
        )
        step = conj((self.problem.location[location].playable, moves))
        self.refute(where, step, {"a step breaks the invariant of its end node": leaves})

    def rings(self, node: int, where: str) -> None:
        location, state, _ = self.strategy.nodes[node]
        encoding = self.encoding
        successors = encoding.successors(state, self.problem.outgoing[location])
        legal = _LEGAL if self.controls else self.problem.location[location].playable
        previous: Formula = FALSE
        for place in encoding.rings_of[node]:
            (_, region, choices), _ = encoding.rings[place]
            if self.controls:
                successors = encoding.successors(state, (c.transition for c in choices if c.transition is not None))
            faults = {
                "no choice applies": neg(disj(choice.guard for choice in choices)),
                "the choice is not a legal move": neg(legal),
                "the automaton has no edge for a step": conj((_LEGAL, encoding.to_state[_NO_EDGE])),
                "a step makes no progress": conj((_LEGAL, neg(encoding.ok(place, successors)))),
            }
            self.refute(f"ring {place} ({where})", conj((region, neg(previous), encoding.plays(choices))), faults)
            previous = region


def check_steps(problem: Problem, strategy: Strategy, session: Session) -> None:
    """Show that the winner can always move, and wins every play by its colours. The strategy must be well-formed."""
    prover = _Prover(problem, strategy, session)
    prover.start()
    prover.nodes()
