"""Making a strategy's program short enough to read, without changing a move in any play."""

from __future__ import annotations

from collections.abc import Hashable, Iterator, Mapping, Sequence
from contextlib import suppress
from dataclasses import replace
from typing import TypeVar

from games.problem import Problem
from games.strategy import Strategy
from smtbridge import Bridge, Unknown
from theories import build
from theories.syntax import FALSE, TRUE, Formula, Sort, Var
from witness.playing.play import start_values
from witness.program.covers import shortest, simpler, size
from witness.program.flatten import flattened
from witness.program.model import Decisions, Mode, Move, Program, closed, exclusive, steps
from witness.program.reach import restricted

T = TypeVar("T")
_TRIES = 6
_SHAREABLE = 12


def simplified(problem: Problem, strategy: Strategy, bridge: Bridge, seconds: float) -> Program:
    if strategy.start is None and bridge.sat(problem.initial) is None:
        return _vacuous(problem, strategy)
    program = flattened(problem, strategy, start_values(problem, strategy, bridge))
    budget = bridge.limited(seconds)
    # Tables do most of the work at little cost, and leave the solver short formulas.
    program = _shorter_moves(program, _part(budget, 0.5), solver=False)
    program = _shorter_phases(program, _part(budget, 0.4), solver=False)
    with suppress(Unknown):
        program = restricted(program, _part(budget, 0.3))
    program = _shorter_moves(program, _part(budget, 0.6), solver=True)
    program = _with_shared_lists(program, _part(budget, 0.5))
    if len(program.groups()) == len(program.locations):
        return _renumbered(program, dict.fromkeys(program.phases, 0))
    program = _shorter_phases(program, budget, solver=True)
    return _renumbered(program, _classes(program))


def _vacuous(problem: Problem, strategy: Strategy) -> Program:
    """The controller of a problem with no initial state, which never gets to move."""
    mode = Mode(problem.start, 0)
    values = [(var, build.literal(var.default)) for var in problem.outputs]
    values += [(var.next, build.expr(var)) for var in problem.state]
    start = {var: var.default for var in problem.state}
    moves = {mode: closed([(TRUE, Move(problem.start, tuple(values)))])}
    return Program(problem, strategy.winner, start, (), moves, {mode: FALSE}, {0: ((TRUE, 0),)})


def _part(bridge: Bridge, fraction: float) -> Bridge:
    remaining = bridge.deadline.remaining()
    return bridge if remaining is None else bridge.limited(fraction * remaining)


def shares(items: Sequence[T], bridge: Bridge) -> Iterator[tuple[T, Bridge]]:
    """Each item with a share of the time that is left, so that a hard one cannot starve the rest."""
    for index, item in enumerate(items):
        yield item, _part(bridge, min(1, 4 / (len(items) - index)))


def _shorter_moves(program: Program, bridge: Bridge, solver: bool) -> Program:
    moves = dict(program.moves)
    for mode, share in shares(list(moves), bridge):
        if not share.deadline.expired:
            entries = shortest(_part(share, 0.8), program.care[mode], moves[mode], solver=solver)
            cases = zip(_contexts(program.care[mode], entries), entries, strict=True)
            moves[mode] = tuple((guard, _simpler_move(share, care, move, solver)) for care, (guard, move) in cases)
    return replace(program, moves=moves)


def _with_shared_lists(program: Program, bridge: Bridge) -> Program:
    moves = dict(program.moves)
    care: dict[str, dict[Mode, Formula]] = {}
    for mode in moves:
        care.setdefault(mode.location, {})[mode] = program.care[mode]
    with suppress(Unknown):
        for alike in care.values():
            if len(alike) > 1 and not bridge.deadline.expired:
                _share_lists(bridge, alike, moves)
    return replace(program, moves=moves)


def _contexts(care: Formula, entries: Decisions[T]) -> list[Formula]:
    applies = {index: guard for guard, index in exclusive((guard, i) for i, (guard, _) in enumerate(entries))}
    return [build.conj((care, applies.get(index, FALSE))) for index in range(len(entries))]


def _simpler_move(bridge: Bridge, care: Formula, move: Move, solver: bool) -> Move:
    if bridge.deadline.expired:
        return move
    return Move(move.target, tuple((var, simpler(bridge, care, value, solver=solver)) for var, value in move.values))


def _length(entries: Decisions[Move]) -> int:
    formulas = [value for _, move in entries for _, value in move.values if isinstance(value, Formula)]
    return len(entries) + sum(map(size, (*formulas, *(guard for guard, _ in entries))))


def _share_lists(bridge: Bridge, care: Mapping[Mode, Formula], moves: dict[Mode, Decisions[Move]]) -> None:
    """Let the modes of a location use one list where it plays right for them all. The longest are the likeliest."""
    lists = sorted({moves[mode]: None for mode in care if len(moves[mode]) <= _SHAREABLE}, key=_length, reverse=True)
    targets = dict.fromkeys(move.target for entries in lists for _, move in entries)
    numbers = {target: build.const(index) for index, target in enumerate(targets)}
    target = Var("target", Sort.INT, "#")

    def relation(entries: Decisions[Move]) -> Formula:
        played = ((guard, (*move.values, (target, numbers[move.target]))) for guard, move in exclusive(entries))
        return build.disj(build.conj((guard, build.equalities(values))) for guard, values in played)

    relations = {entries: relation(entries) for entries in lists} if len(lists) > 1 else {}
    for entries in reversed(relations.copy()):
        users = [mode for mode in care if moves[mode] == entries]
        with bridge.session() as session:
            session.add(build.conj((build.disj(care[mode] for mode in users), relations[entries])))
            others = [other for other in relations if other != entries][:_TRIES]
            fitting = next((other for other in others if not session.check([build.neg(relations[other])])), None)
        if fitting is not None:
            moves.update(dict.fromkeys(users, fitting))
            del relations[entries]


def _shorter_phases(program: Program, bridge: Bridge, solver: bool) -> Program:
    phases = dict(program.phases)
    live = {mode.phase for mode in program.moves}
    for phase, share in shares(sorted(live), bridge):
        entries = closed([entry for entry in phases[phase] if entry[1] in live] or [(TRUE, phase)])
        if len(entries) > 1 and not share.deadline.expired:
            steps_taken = (_taken(program, mode) for mode in program.moves if mode.phase == phase)
            entries = shortest(share, build.disj(steps_taken) if solver else TRUE, entries, solver=solver)
        phases[phase] = entries
    return replace(program, phases={phase: entries for phase, entries in phases.items() if phase in live})


def _taken(program: Program, mode: Mode) -> Formula:
    """Holds of every step that a play takes from the mode."""
    moves = steps(program, mode.location, exclusive(program.moves[mode])).values()
    return build.conj(
        (build.equalities(program.problem.flags(mode.location).items()), program.care[mode], build.disj(moves))
    )


def _classes(program: Program) -> dict[int, int]:
    """Number the phases from 0, so that those which look alike, now and after any step, share a number."""
    plays: dict[int, list[Hashable]] = {phase: [] for phase in program.phases}
    for mode, moves in program.moves.items():
        plays[mode.phase].append((mode.location, moves))
    classes = dict.fromkeys(program.phases, 0)
    while True:
        numbers: dict[Hashable, int] = {}
        finer = {
            phase: numbers.setdefault((classes[phase], *plays[phase], _mapped(entries, classes)), len(numbers))
            for phase, entries in program.phases.items()
        }
        if finer == classes:
            return classes
        classes = finer


def _mapped(entries: Decisions[int], classes: Mapping[int, int]) -> Decisions[int]:
    mapped = [(guard, classes[phase]) for guard, phase in entries]
    while len(mapped) > 1 and mapped[-2][1] == mapped[-1][1]:
        del mapped[-2]
    return tuple(mapped)


def _renumbered(program: Program, classes: Mapping[int, int]) -> Program:
    moves, care = {}, dict[Mode, Formula]()
    for mode, entries in program.moves.items():
        new = Mode(mode.location, classes[mode.phase])
        moves[new] = entries
        care[new] = build.disj((care.get(new, FALSE), program.care[mode]))
    phases = {classes[phase]: _mapped(entries, classes) for phase, entries in program.phases.items()}
    open_phases = {classes[mode.phase] for mode in program.moves if mode.phase not in program.settled}
    return replace(program, moves=moves, care=care, phases=phases, settled=frozenset(phases.keys() - open_phases))
