"""Controllers for independent parts of a problem, run side by side as one."""

from __future__ import annotations

from collections.abc import Sequence

from games.problem import Problem
from games.strategy import Automaton, AutomatonEdge, Choice, Memory, Node, Part, Player, Ring, Strategy
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Formula, Sort, Var
from theories.walk import Substitution, substitute


def together(problem: Problem, parts: Sequence[Part]) -> Strategy:
    """The controller that makes each part's move in each step, for a problem with one location and one transition.

    The state of each part's automaton is memory. The argument that it wins stays with the parts.
    """
    memory: dict[tuple[str, str], Memory] = {}
    regions: list[Formula] = []
    values: dict[Var, Expr] = {}
    for number, (_, strategy) in enumerate(parts):
        phase = Var(f"part[{number}]", Sort.INT, "~")
        clashing = (x.var for x in strategy.memory if x.var.key in memory)
        names = {var: Var(f"{var.name}/{number}", var.sort, var.tag) for var in clashing}
        own = Substitution({old: build.expr(new) for old, new in names.items()})
        for var, initial, update in (*strategy.memory, _phase(strategy.automaton, phase)):
            if (name := names.get(var, var)).key in memory:
                raise ValueError(f"two parts keep a memory called {name.name}")
            memory[name.key] = Memory(name, initial, own(update))
        rings = [(_within(strategy, ring, phase), ring.choices) for ring in strategy.rings()]
        regions.append(own(build.disj(region for region, _ in rings)))
        moves = [(region, _first([(x.guard, _assigned(x)) for x in choices])) for region, choices in rings if choices]
        values |= {var: own(value) for var, value in _first(moves).items()}
    ring = Ring(0, build.conj(regions), (Choice(TRUE, 0, tuple(values.items())),))
    automaton = Automaton((), ((AutomatonEdge(TRUE, 0, Player.CONTROLLER.parity),),))
    nodes = (Node(problem.start, 0, TRUE),)
    return Strategy(Player.CONTROLLER, automaton, nodes, (ring,), None, tuple(memory.values()), parts=tuple(parts))


def _within(strategy: Strategy, ring: Ring, phase: Var) -> Formula:
    node = strategy.nodes[ring.node]
    return build.conj((build.eq(build.term(phase), node.automaton_state), node.invariant, ring.region))


def _phase(automaton: Automaton, var: Var) -> Memory:
    following = phase = build.term(var)
    for state, edges in reversed(list(enumerate(automaton.edges))):
        target = phase
        for edge in reversed(edges):
            target = build.ite(edge.guard, build.const(edge.target), target)
        if any(edge.target != state for edge in edges):
            following = build.ite(build.eq(phase, state), target, following)
    return Memory(var, build.const(0), substitute(following, automaton.meanings()))


def _assigned(choice: Choice) -> dict[Var, Expr]:
    """The choice's values in terms of the state and the inputs alone, without its helpers."""
    inline, values = Substitution({}), {}
    for var, value in choice.values:
        values[var] = inline(value)
        inline.extend(var, values[var])
    return {var: value for var, value in values.items() if var.tag != "~"}


def _first(cases: Sequence[tuple[Formula, dict[Var, Expr]]]) -> dict[Var, Expr]:
    """The values of the first case that applies, given that one does."""
    possible = [case for case in cases if case[0] is not FALSE] or cases
    values = possible[-1][1] if possible else {}
    for when, own in reversed(possible[:-1]):
        values = {var: build.choose(when, own[var], other) for var, other in values.items()}
    return values
