"""Whether the guesses of an abstract strategy come true: by bounded unrolling, and by Horn clauses."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from cegar.refinement.counterexamples.plays import AbstractStrategy, Arc, Counterexample, Step, at_time, timed
from games.relations import conjuncts
from smtbridge import Bridge, Clause, HornModel, Relation, Session
from smtbridge.arithmetic.linear import Implicant
from theories import build
from theories.syntax import FALSE, Flag, Formula, Sort, Value, Var
from theories.walk import Substitution, variables


class Mismatch(NamedTuple):
    """A real run of a machine, at whose end the guess is wrong."""

    nodes: tuple[int, ...]
    """One more than there are steps."""
    path: Counterexample

    def lasso(self) -> Counterexample | None:
        """The run up to the end of its last cycle, as a lasso."""
        for end in reversed(range(len(self.nodes))):
            if earlier := [time for time in range(end) if self.nodes[time] == self.nodes[end]]:
                steps = self.path.stem
                return Counterexample(self.path.initial, steps[: earlier[-1]], steps[earlier[-1] : end])
        return None


def by_unrolling(machine: AbstractStrategy, bridge: Bridge, depth: int) -> Mismatch | None:
    """A shortest mismatch of at most that many steps."""
    reached: dict[int, Formula] = {0: timed(machine.initial, 0)}
    layers: list[dict[Flag, Arc]] = []
    with bridge.session() as session:
        for time in range(depth):
            leaving = [arc for arc in machine.arcs if arc.source in reached]
            layers.append({Flag(Var(str(k), Sort.BOOL, f"#arc{time}")): arc for k, arc in enumerate(leaving)})
            for flag, arc in layers[-1].items():
                bridge.deadline.enforce()
                step = timed(build.conj((machine.guesses[arc.source], arc.relation)), time)
                session.add(build.implies(flag, build.conj((reached[arc.source], step))))
            reached = {}
            for flag, arc in layers[-1].items():
                reached[arc.target] = build.disj((reached.get(arc.target, FALSE), flag))
            for node, there in reached.items():
                wrong = build.conj((there, build.neg(timed(machine.guesses[node], time + 1))))
                if wrong is not FALSE and session.check([wrong]):
                    return _mismatch(machine, _read_run(machine, session, layers, node))
    return None


def _read_run(
    machine: AbstractStrategy, session: Session, layers: Sequence[Mapping[Flag, Arc]], node: int
) -> list[tuple[Arc, Mapping[Var, Value]]]:
    run: list[tuple[Arc, Mapping[Var, Value]]] = []
    for time, layer in reversed(list(enumerate(layers))):
        taken = session.model(flag.var for flag in layer)
        arc = next(arc for flag, arc in layer.items() if arc.target == node and taken[flag.var])
        own = variables(arc.relation)
        values = session.model(at_time(var, time) for var in own)
        run.append((arc, {var: values[at_time(var, time)] for var in own}))
        node = arc.source
    return run[::-1]


def by_horn_clauses(machine: AbstractStrategy, state: Sequence[Var], bridge: Bridge) -> Mismatch | list[Formula]:
    """A mismatch, or else the invariants that it takes, beyond the guesses themselves, to show that there is none."""
    with bridge.session() as session:
        if _inductive(machine, state, [[] for _ in machine.guesses], session):
            return []
    reach = [Relation(f"node{index}", tuple(state)) for index in range(len(machine.guesses))]
    following = [var.next for var in state]
    clauses = [
        Clause(
            reach[arc.source](*state),
            build.conj((machine.guesses[arc.source], arc.relation)),
            reach[arc.target](*following),
        )
        for arc in machine.arcs
    ]
    clauses.append(Clause(None, build.conj((machine.initial, machine.guesses[0])), reach[0](*state)))
    clauses += [Clause(own(*state), build.neg(guess), None) for own, guess in zip(reach, machine.guesses, strict=True)]
    answer = bridge.chc(clauses)
    if isinstance(answer, HornModel):
        return _needed(machine, state, [list(conjuncts(answer.meanings[own])) for own in reach], bridge)
    run = zip(answer.path[1:-1], answer.valuations[1:-1], strict=True)
    return _mismatch(machine, [(machine.arcs[index], values) for index, values in run])


def _inductive(
    machine: AbstractStrategy, state: Sequence[Var], facts: Sequence[Sequence[Formula]], session: Session
) -> bool:
    """Whether every arc keeps the guesses, strengthened by some facts for each node."""
    later = Substitution({var: build.expr(var.next) for var in state})
    claims = [build.conj((guess, *own)) for guess, own in zip(machine.guesses, facts, strict=True)]
    breaches = (build.conj((claims[s], relation, build.neg(later(claims[t])))) for s, t, relation in machine.arcs)
    return not session.check([build.disj(breaches)])


def _needed(
    machine: AbstractStrategy, state: Sequence[Var], facts: list[list[Formula]], bridge: Bridge
) -> list[Formula]:
    """An irredundant part of a solution. The longest facts are dropped first."""
    with bridge.session() as session:
        for fact in sorted(dict.fromkeys(x for own in facts for x in own), key=lambda x: -len(variables(x))):
            fewer = [[other for other in own if other is not fact] for own in facts]
            facts = fewer if _inductive(machine, state, fewer, session) else facts
    return [fact for own in facts for fact in own]


def _mismatch(machine: AbstractStrategy, run: Sequence[tuple[Arc, Mapping[Var, Value]]]) -> Mismatch:
    """Each step keeps the case of its arc that the run took, and is otherwise symbolic."""
    nodes = (0, *(arc.target for arc, _ in run))
    steps = (
        Step(machine.locations[arc.source], machine.guesses[arc.source], _case(arc.relation, values))
        for arc, values in run
    )
    return Mismatch(nodes, Counterexample(machine.initial, tuple(steps), last=machine.guesses[nodes[-1]]))


def _case(relation: Formula, values: Mapping[Var, Value]) -> Formula:
    case = Implicant(relation, values, kept=values)
    return build.conj((*(row.formula() for row in case.rows), *case.others))
