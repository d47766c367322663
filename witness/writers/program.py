"""A strategy without its proof: decision lists by location and phase. Every writer starts from this form."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterable, Mapping, Sequence
from dataclasses import dataclass
from typing import NamedTuple, TypeAlias, TypeVar

from games.problem import Problem, Transition
from games.strategy import Automaton, Choice, Memory, Player, Ring, Strategy, proposition
from theories import build
from theories.syntax import FALSE, TRUE, And, Expr, Floor, Formula, Ite, Sort, Term, Value, Var
from theories.walk import Substitution, postorder, substitute
from witness.opponent import settled_states

T = TypeVar("T")
_FLAT = 6
_SPLITS = 12


class Mode(NamedTuple):
    location: str
    phase: int
    """A state of the strategy's automaton, or a class of states that play alike."""


class Move(NamedTuple):
    target: str | None
    """The controller's next location."""
    values: tuple[tuple[Var, Expr], ...]
    """Simultaneous: every output and every next value for the controller, every input for the environment."""

    def changes(self) -> list[tuple[Var, Expr]]:
        """The values, less the defaults: a next value is the present one, and any other Boolean is false."""
        return [(x, e) for x, e in self.values if e is not (build.expr(x.tagged("")) if x.tag == "'" else FALSE)]


Decisions: TypeAlias = tuple[tuple[Formula, T], ...]
"""The first entry whose guard holds applies. The last guard is true."""


class Group(NamedTuple):
    """Phases that play alike in a location."""

    location: str
    phases: list[int]
    moves: Decisions[Move]
    alone: bool
    """Whether it is the location's only group."""

    @property
    def name(self) -> str:
        return f"move_in_{self.location}" + ("" if self.alone else f"_phase_{'_'.join(map(str, self.phases[:4]))}")


@dataclass(frozen=True)
class Program:
    problem: Problem
    winner: Player
    start: Mapping[Var, Value]
    """The counterstrategy's start, or one of the initial valuations."""
    memory: tuple[Memory, ...]
    moves: Mapping[Mode, Decisions[Move]]
    """Over state, memory and, for the controller, inputs."""
    care: Mapping[Mode, Formula]
    """Holds whenever a play is in the mode. Elsewhere the moves mean nothing."""
    phases: Mapping[int, Decisions[int]]
    """The next phase, over a whole step. Plays start in phase 0."""
    settled: frozenset[int] = frozenset()
    """Phases in which the winner has won, whatever happens next."""

    @property
    def controller(self) -> bool:
        return self.winner is Player.CONTROLLER

    @property
    def phased(self) -> bool:
        return len(self.phases) > 1

    @property
    def real(self) -> bool:
        return Sort.REAL in self.problem.sorts

    @property
    def kind(self) -> str:
        return "controller" if self.controller else "counterstrategy"

    @property
    def locations(self) -> list[str]:
        """Those that a play may visit."""
        return list(dict.fromkeys(mode.location for mode in self.moves))

    def note(self, phases: Iterable[int]) -> str:
        """What a reader should know of the moves in these phases."""
        if not self.settled.issuperset(phases):
            return ""
        return f"The objective {'holds' if self.controller else 'has failed'} already: any legal move will do."

    def groups(self) -> list[Group]:
        phases: dict[tuple[str, Decisions[Move]], list[int]] = {}
        for mode, moves in self.moves.items():
            phases.setdefault((mode.location, moves), []).append(mode.phase)
        counts = Counter(location for location, _ in phases)
        return [Group(location, alike, moves, counts[location] == 1) for (location, moves), alike in phases.items()]


def _both(long: Formula, other: Formula) -> Formula:
    """A conjunction that shares a long first operand instead of copying it."""
    if isinstance(long, And) and len(long.operands) >= _FLAT and other not in (TRUE, FALSE):
        return And((long, other))
    return build.conj((long, other))


def exclusive(entries: Iterable[tuple[Formula, T]]) -> list[tuple[Formula, T]]:
    """The entries of a decision list, each under the condition that it is the one that applies."""
    found = []
    rest: Formula = TRUE
    for guard, result in entries:
        if (applies := _both(rest, guard)) is not FALSE:
            found.append((applies, result))
        rest = _both(rest, build.neg(guard))
    return found


def merged(cases: Iterable[tuple[Formula, T]]) -> list[tuple[Formula, T]]:
    """Exclusive cases, one for each result."""
    guards: dict[T, list[Formula]] = {}
    for guard, result in cases:
        guards.setdefault(result, []).append(guard)
    return [(build.disj(alike), result) for result, alike in guards.items()]


def closed(entries: Sequence[tuple[Formula, T]]) -> Decisions[T]:
    """The decision list of entries that are known to cover all that matters."""
    end = next((i for i, (guard, _) in enumerate(entries) if guard is TRUE), len(entries) - 1)
    return (*entries[:end], (TRUE, entries[end][1]))


def equalities(values: Iterable[tuple[Var, Expr]]) -> Formula:
    return build.conj(build.same(build.expr(var), value) for var, value in values)


def of_sort(var: Var, value: Expr) -> Expr:
    """A value that is known to suit the variable, in a form that shows it."""
    return build.floor(value) if var.sort is Sort.INT and isinstance(value, Term) and not value.integral else value


def effect(transition: Transition) -> tuple[Formula, Move]:
    """The guard, over the next values that are free only, and the updates."""
    updates = {var.next: of_sort(var, value) for var, value in transition.updates.items()}
    return substitute(transition.guard, updates), Move(transition.target, tuple(updates.items()))


def _move(problem: Problem, choice: Choice) -> Move:
    values: dict[Var, Expr] = {}
    for var, value in choice.values:
        values[var] = of_sort(var, substitute(value, values) if values else value)
    if choice.transition is None:
        return Move(None, tuple((var, values[var]) for var in problem.inputs))
    transition = problem.transitions[choice.transition]
    chosen = Substitution(values)
    values |= {var.next: of_sort(var, chosen(value)) for var, value in transition.updates.items()}
    assigned = (*problem.outputs, *(var.next for var in problem.state))
    return Move(transition.target, tuple((var, values[var]) for var in assigned))


def _split(guard: Formula, move: Move) -> list[tuple[Formula, Move]]:
    """A case for each way through the move's conditional numbers, if they are few."""
    done: list[tuple[Formula, Move]] = []
    pending = [(guard, move)]
    while pending:
        if len(done) + len(pending) > _SPLITS:
            return [(guard, move)]
        when, current = pending.pop()
        numbers = {var: value for var, value in current.values if isinstance(value, Term)}
        choice = next((node for node in postorder(*numbers.values(), stop=Ite) if isinstance(node, Ite)), None)
        if choice is None:
            done.append((when, current))
            continue
        for condition, arm in ((build.neg(choice.condition), choice.otherwise), (choice.condition, choice.then)):
            if (narrowed := _both(when, condition)) is not FALSE:
                values = dict(current.values) | {var: _taking(value, choice, arm) for var, value in numbers.items()}
                pending.append((narrowed, Move(move.target, tuple(values.items()))))
    return done


def _taking(value: Term, choice: Ite, arm: Term) -> Term:
    if factor := value.coefficient(choice):
        return value + (arm - build.term(choice)) * factor
    floors = any(isinstance(leaf, Floor) for leaf, _ in value.parts)
    return substitute(value, {choice: arm}) if floors else value


def _by_numbers(cases: Iterable[tuple[Formula, Move]]) -> list[tuple[Formula, Move]]:
    """One case for all the moves that differ in Booleans only, which then become formulas."""
    groups: dict[Move, list[tuple[Formula, Move]]] = {}
    for guard, move in merged(cases):
        numbers = tuple((var, value) for var, value in move.values if isinstance(value, Term))
        groups.setdefault(Move(move.target, numbers), []).append((guard, move))
    found = []
    for *others, (last, move) in groups.values():
        values = dict(move.values)
        for guard, other in others:
            for var, value in other.values:
                if isinstance(value, Formula) and isinstance(otherwise := values[var], Formula):
                    values[var] = build.branch(guard, value, otherwise)
        found.append((build.disj((*(guard for guard, _ in others), last)), Move(move.target, tuple(values.items()))))
    return found


def _cases(problem: Problem, rings: Sequence[Ring]) -> list[tuple[Formula, Move]]:
    return _by_numbers(
        case
        for inside, choices in exclusive((ring.region, ring.choices) for ring in rings)
        for applies, choice in exclusive((choice.guard, choice) for choice in choices)
        for case in _split(_both(inside, applies), _move(problem, choice))
    )


def _phases(automaton: Automaton, phases: Sequence[int]) -> dict[int, Decisions[int]]:
    meaning = Substitution({proposition(i).var: formula for i, formula in enumerate(automaton.propositions)})
    found = {}
    for phase in phases:
        cases = exclusive((meaning(edge.guard), edge.target) for edge in automaton.edges[phase])
        found[phase] = closed(merged(case for case in cases if case[1] in phases) or [(TRUE, phase)])
    return found


def plain(problem: Problem, strategy: Strategy, start: Mapping[Var, Value]) -> Program:
    """The program of a winning strategy, made without a solver."""
    rings: dict[int, list[Ring]] = {}
    for ring in strategy.rings():
        rings.setdefault(ring.node, []).append(ring)
    order = {name: index for index, name in enumerate((*problem.location, problem.start))} | {problem.start: -1}
    moves, care = {}, {}
    for index in sorted(rings, key=lambda i: (order[strategy.nodes[i].location], strategy.nodes[i].automaton_state)):
        node = strategy.nodes[index]
        if cases := _cases(problem, rings[index]):
            mode, location = Mode(node.location, node.automaton_state), problem.location[node.location]
            inputs = location.playable if strategy.winner is Player.CONTROLLER else TRUE
            moves[mode] = closed(cases)
            care[mode] = build.conj((node.invariant, inputs, build.disj(ring.region for ring in rings[index])))
    phases = _phases(strategy.automaton, sorted({mode.phase for mode in moves}))
    memory = tuple(Memory(x, of_sort(x, initial), of_sort(x, update)) for x, initial, update in strategy.memory)
    settled = settled_states(strategy.automaton, strategy.winner)
    return Program(problem, strategy.winner, start, memory, moves, care, phases, settled)


def steps(program: Program, location: str, cases: Iterable[tuple[Formula, Move]]) -> dict[str, Formula]:
    """For each next location, the steps that lead there under exclusive cases, whatever the opponent does."""
    played = [(build.conj((guard, equalities(move.values))), move.target or "") for guard, move in cases]
    if program.controller:
        return {target: formula for formula, target in merged(played)}
    inputs = build.disj(formula for formula, _ in played)
    return {target: build.conj((inputs, formula)) for target, formula in replies(program.problem, location).items()}


def replies(problem: Problem, location: str) -> dict[str, Formula]:
    """For each next location, the steps that the arena allows."""
    effects = (effect(problem.transitions[index]) for index in problem.outgoing[location])
    allowed = ((build.conj((guard, equalities(move.values))), move.target or "") for guard, move in effects)
    return {target: formula for formula, target in merged(allowed)}
