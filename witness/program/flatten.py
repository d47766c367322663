"""From the rings of a strategy to a program, without a solver."""

from __future__ import annotations

from collections.abc import Iterable, Mapping, Sequence
from functools import cache, partial

from games.problem import Problem
from games.strategy import Automaton, Choice, Memory, Player, Ring, Strategy
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Floor, Formula, Ite, Term, Value, Var
from theories.walk import Substitution, postorder, substitute
from witness.program.model import Decisions, Mode, Move, Program, both, closed, exclusive, merged, of_sort

_SPLITS = 12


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


def _split(move: Move) -> list[tuple[Formula, Move]]:
    """A case for each way through the move's conditional numbers, if they are few."""
    done: list[tuple[Formula, Move]] = []
    pending: list[tuple[Formula, Move]] = [(TRUE, move)]
    while pending:
        if len(done) + len(pending) > _SPLITS:
            return [(TRUE, move)]
        when, current = pending.pop()
        numbers = {var: value for var, value in current.values if isinstance(value, Term)}
        choice = next((node for node in postorder(*numbers.values(), stop=Ite) if isinstance(node, Ite)), None)
        if choice is None:
            done.append((when, current))
            continue
        for condition, arm in ((build.neg(choice.condition), choice.otherwise), (choice.condition, choice.then)):
            if (narrowed := both(when, condition)) is not FALSE:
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


class _Moves:
    """Turns rings into cases. Many rings make the same choices, so it remembers what each comes to."""

    def __init__(self, problem: Problem) -> None:
        self._move = cache(partial(_move, problem))
        self._split = cache(_split)

    def cases(self, rings: Sequence[Ring]) -> list[tuple[Formula, Move]]:
        whole = merged(
            (both(inside, applies), self._move(choice._replace(guard=TRUE)))
            for inside, choices in exclusive((ring.region, ring.choices) for ring in rings)
            for applies, choice in exclusive((choice.guard, choice) for choice in choices)
        )
        split = _by_numbers((both(guard, when), part) for guard, move in whole for when, part in self._split(move))
        return split if len(split) <= 2 * _SPLITS else min(split, _by_numbers(whole), key=len)


def _phases(automaton: Automaton, phases: Sequence[int]) -> dict[int, Decisions[int]]:
    meaning = Substitution(automaton.meanings())
    taken = {phase: [edge for edge in automaton.edges[phase] if edge.target in phases] for phase in phases}
    return {
        phase: closed([(meaning(edge.guard), edge.target) for edge in edges] or [(TRUE, phase)])
        for phase, edges in taken.items()
    }


def flattened(problem: Problem, strategy: Strategy, start: Mapping[Var, Value]) -> Program:
    """The program of a winning strategy."""
    rings: dict[int, list[Ring]] = {}
    for ring in strategy.rings():
        rings.setdefault(ring.node, []).append(ring)
    order = {name: index for index, name in enumerate((*problem.location, problem.start))} | {problem.start: -1}
    moves, care, reader = {}, {}, _Moves(problem)
    for index in sorted(rings, key=lambda i: (order[strategy.nodes[i].location], strategy.nodes[i].automaton_state)):
        node = strategy.nodes[index]
        if cases := reader.cases(rings[index]):
            mode, location = Mode(node.location, node.automaton_state), problem.location[node.location]
            inputs = location.playable if strategy.winner is Player.CONTROLLER else TRUE
            moves[mode] = closed(cases)
            care[mode] = build.conj((node.invariant, inputs, build.disj(ring.region for ring in rings[index])))
    phases = _phases(strategy.automaton, sorted({mode.phase for mode in moves}))
    memory = tuple(Memory(x, of_sort(x, initial), of_sort(x, update)) for x, initial, update in strategy.memory)
    settled = strategy.automaton.settled(strategy.winner)
    return Program(problem, strategy.winner, start, memory, moves, care, phases, settled)
