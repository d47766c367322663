"""What plays can reach when the winner keeps to its strategy."""

from __future__ import annotations

from collections.abc import Iterator, Sequence
from dataclasses import replace

from smtbridge import Bridge, Session
from theories import build
from theories.syntax import Expr, Formula, Var
from theories.walk import Substitution, conditions, variables
from witness.program.model import Mode, Program, exclusive, steps
from witness.valuation import Valuation

_CANDIDATES = 40


def _candidates(program: Program, mode: Mode) -> Sequence[Formula]:
    """The conditions on the state that the mode's moves test."""
    kept = {*program.problem.state, *(cell.var for cell in program.memory)}
    roots = [root for guard, move in program.moves[mode] for root in (guard, *dict(move.values).values())]
    return [test for test in conditions(*roots) if kept.issuperset(variables(test))][:_CANDIDATES]


def _lasting(session: Session, premise: Sequence[Formula], facts: list[Formula], after: Substitution) -> list[Formula]:
    """Those of the facts that hold after every step that satisfies the premise."""
    while facts and session.check([*premise, build.neg(after(build.conj(facts)))]):
        model = Valuation(session.model(variables(*map(after, facts))))
        facts = [fact for fact in facts if model(after(fact))]
    return facts


def _successors(program: Program, mode: Mode) -> Iterator[tuple[Mode, list[Formula]]]:
    here = Substitution(program.problem.flags(mode.location))
    phases = exclusive((here(guard), phase) for guard, phase in program.phases[mode.phase])
    for target, step in steps(program, mode.location, exclusive(program.moves[mode])).items():
        for guard, phase in phases:
            if Mode(target, phase) in program.moves:
                yield Mode(target, phase), [step, guard]


def restricted(program: Program, bridge: Bridge) -> Program:
    """Drop the modes that no play enters, and add to the care sets the tests whose outcome never varies.

    Over-approximates what is reachable, by a conjunction of literals for each mode (Flanagan and Leino's Houdini).
    """
    problem = program.problem
    facts: dict[Mode, list[Formula]] = {}
    pending: dict[Mode, None] = {}

    def enter(session: Session, mode: Mode, premise: Sequence[Formula], after: Substitution) -> None:
        if mode not in facts and not session.check(premise):
            return
        known = facts.get(mode)
        if known is None:
            tests = _candidates(program, mode)
            model = Valuation(session.model(variables(*map(after, tests))))
            known = [test if model(after(test)) else build.neg(test) for test in tests]
        lasting = _lasting(session, premise, known, after)
        if lasting != facts.get(mode):
            facts[mode] = lasting
            pending[mode] = None

    with bridge.session() as session:
        chosen = build.equalities(build.literals(program.start).items())
        session.add(problem.initial if program.controller else chosen)
        enter(session, Mode(problem.start, 0), [], Substitution({m.var: m.initial for m in program.memory}))
    while pending:
        del pending[mode := next(iter(pending))]
        here = Substitution(problem.flags(mode.location))
        primed: dict[Var, Expr] = {var: build.expr(var.next) for var in problem.state}
        after = Substitution(primed | {cell.var: here(cell.update) for cell in program.memory})
        with bridge.session() as session:
            session.add(build.conj((program.care[mode], *facts[mode])))
            for successor, premise in _successors(program, mode):
                enter(session, successor, premise, after)
    care = {mode: build.conj((formula, *facts[mode])) for mode, formula in program.care.items() if mode in facts}
    return replace(program, moves={mode: program.moves[mode] for mode in care}, care=care)
