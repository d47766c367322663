"""From the rings of a strategy to a program that tests them one after the other. It needs no solver."""

from __future__ import annotations

from collections.abc import Callable, Mapping, Sequence
from functools import cache, partial

from games.objective.ltl import propositions
from games.problem import Problem
from games.strategy import Automaton, Choice, Memory, Player, Ring, Strategy
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Sort, Value, Var
from theories.walk import Substitution, substitute, variables
from witness.program.model import PHASE, Move, Program, chained, closed, of_sort
from witness.program.watch import Watches


def in_phase(phase: int) -> Formula:
    return build.eq(build.term(PHASE), phase)


def _set_by(winner: Player, problem: Problem) -> list[Var]:
    """Booleans go before numbers, which may then read them. Outputs that nothing mentions only fill gaps: they wait."""
    if winner is Player.ENVIRONMENT:
        return sorted(problem.inputs, key=lambda var: var.sort is not Sort.BOOL)
    updates = (value for transition in problem.transitions for value in transition.updates.values())
    mentioned = set(variables(*updates, *propositions(problem.objective)))
    outputs = sorted(problem.outputs, key=lambda var: (var.sort is not Sort.BOOL, var not in mentioned))
    return [*outputs, *sorted((var.next for var in problem.state), key=lambda var: var.sort is not Sort.BOOL)]


def _values(problem: Problem, choice: Choice) -> dict[Var, Expr]:
    values: dict[Var, Expr] = {}
    for var, value in choice.values:
        values[var] = of_sort(var, substitute(value, values) if values else value)
    if choice.transition is not None:
        updates = problem.transitions[choice.transition].updates
        values |= {var.next: of_sort(var, value) for var, value in updates.items()}
    return values


def _selected(nodes: Mapping[int, Sequence[Ring]], read: Callable[[Choice], Expr]) -> Expr:
    """What is read from the choice that the strategy makes, given its rings by phase."""

    def within(rings: Sequence[Ring]) -> Expr:
        return chained([(ring.region, chained([(x.guard, read(x)) for x in ring.choices])) for ring in rings])

    return chained([(in_phase(phase), within(rings)) for phase, rings in nodes.items()])


def _move(problem: Problem, variables: Sequence[Var], nodes: Mapping[int, Sequence[Ring]]) -> Move:
    values = cache(partial(_values, problem))
    assigned = tuple((var, _selected(nodes, partial(lambda x, choice: values(choice)[x], var))) for var in variables)
    choices = (choice for rings in nodes.values() for ring in rings for choice in ring.choices)
    targets = {x.transition: problem.transitions[x.transition].target for x in choices if x.transition is not None}

    def heads_for(target: str) -> Formula:
        guard = _selected(nodes, lambda x: build.truth(x.transition is not None and targets[x.transition] == target))
        assert isinstance(guard, Formula)
        return guard

    return Move(assigned, closed((heads_for(x), x) for x in dict.fromkeys(targets.values())) if targets else ())


def _phase(automaton: Automaton, phases: Sequence[int]) -> Memory:
    """No play takes an edge into a phase that has no ring."""
    meaning = Substitution(automaton.meanings())

    def after(phase: int) -> Expr:
        edges = [(meaning(x.guard), build.const(x.target)) for x in automaton.edges[phase] if x.target in phases]
        return chained(edges) if edges else build.const(phase)

    return Memory(PHASE, build.const(0), chained([(in_phase(phase), after(phase)) for phase in phases or [0]]))


def flattened(problem: Problem, strategy: Strategy, watches: Watches, start: Mapping[Var, Value]) -> Program:
    """The program of a winning strategy, with all of its memory and all monitors."""
    rings: dict[str, dict[int, list[Ring]]] = {}
    covered: dict[str, list[Formula]] = {}
    for ring in strategy.rings():
        if ring.choices:
            location, phase, _ = strategy.nodes[ring.node]
            rings.setdefault(location, {}).setdefault(phase, []).append(ring)
    for location, phase, invariant in strategy.nodes:
        regions = build.disj(ring.region for ring in rings.get(location, {}).get(phase, ()))
        covered.setdefault(location, []).append(build.conj((in_phase(phase), invariant, regions)))
    chosen = _set_by(strategy.winner, problem)
    moves = {name: _move(problem, chosen, rings[name]) for name in problem.location if name in rings}
    if problem.start not in moves:  # There is no initial state, so it never gets to move.
        idle = tuple((x, build.expr(x.tagged("")) if x.tag else build.literal(x.default)) for x in chosen)
        moves[problem.start] = Move(idle, ((TRUE, problem.start),))
    phase_cell = _phase(strategy.automaton, sorted({phase for nodes in rings.values() for phase in nodes}))
    cells = {cell.var: cell for cell in (phase_cell, *strategy.memory, *watches.cells)}
    memory = tuple(Memory(x, of_sort(x, initial), of_sort(x, update)) for x, initial, update in cells.values())
    where = {name: build.disj(covered.get(name, (FALSE,))) for name in moves}
    return Program(problem, strategy.winner, start, watches, memory, moves, where, {})
