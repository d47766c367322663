"""What holds in every play within the assumptions, when the winner keeps to its strategy.

Over-approximates what is reachable, by those of some candidates that are inductive (Flanagan and Leino's Houdini).
"""

from __future__ import annotations

import itertools
from collections.abc import Callable, Iterator, Mapping, Sequence
from contextlib import suppress
from typing import TYPE_CHECKING

from games.bdd import Bdd, TooLarge
from games.strategy import Memory
from theories import build
from theories.syntax import Expr, Flag, Formula, Number, Sort, Var
from theories.walk import Substitution, conditions, variables
from witness.program.menus import Menus, arms, later
from witness.program.model import Program, exits
from witness.valuation import Valuation

if TYPE_CHECKING:
    from smtbridge import Bridge

_MOST_TESTS = 40
_MOST_LINKS = 400


def constants(cell: Memory) -> list[Number]:
    """If a numeric cell only ever takes a few constants, those in order."""
    with suppress(TooLarge):
        terms = [term for term in arms(cell.initial, cell.update) if term is not build.term(cell.var)]
        if not any(term.parts for term in terms):
            return sorted(term.constant for term in terms)
    return []


def _values(cell: Memory) -> list[Formula]:
    """If the cell only ever takes a few values, that it has each of them."""
    if cell.var.sort is Sort.BOOL:
        return [build.neg(Flag(cell.var)), Flag(cell.var)]
    return [build.eq(build.term(cell.var), k) for k in constants(cell)]


def ranges(own: Sequence[Memory]) -> Iterator[Formula]:
    """Candidates that each say which values one of the strategy's own cells takes."""
    for cell in own:
        if values := _values(cell):
            yield build.disj(values)
            yield from map(build.neg, values)


def _links(program: Program, own: Sequence[Memory]) -> Iterator[Formula]:
    """Candidates that tie the monitors to the strategy's cells, which may follow the same requirements."""
    monitors = [Flag(cell.var) for cell in program.watches.monitors if cell.var.sort is Sort.BOOL]
    values = [value for cell in own for value in _values(cell)]
    return (build.implies(value, x) for flag in monitors for value in values for x in (flag, build.neg(flag)))


def _tests(program: Program) -> Iterator[Formula]:
    """Candidates about the state. A broken assumption may lead anywhere, and so may the measuring of a real."""
    if program.controller and not program.watches.assumptions:
        exact = {var for var in program.problem.state if var.sort is not Sort.REAL}
        tests = conditions(*(root for move in program.moves.values() for root in move.roots()))
        for test in itertools.islice((test for test in tests if exact.issuperset(variables(test))), _MOST_TESTS):
            yield from (test, build.neg(test))


def _initially(program: Program, bridge: Bridge, candidates: list[Formula]) -> list[Formula]:
    first = Substitution({cell.var: cell.initial for cell in program.memory})
    with bridge.session() as session:
        session.add(program.problem.initial)
        while candidates and session.check([build.neg(first(build.conj(candidates)))]):
            model = Valuation(session.model(variables(*map(first, candidates))))
            candidates = [fact for fact in candidates if model(first(fact))]
    return candidates


def _failure(menus: Menus, fact: Formula, updates: Mapping[Var, Expr], after: Substitution) -> Bdd:
    """Over-approximates the steps after which the fact is false."""
    try:
        fails = ~menus.encode(after(fact))
        for var in (var for var in variables(fact) if var in updates):
            fails = menus.space.forget(menus.bits(later(var)), fails & menus.takes(later(var), updates[var]))
    except TooLarge:
        return menus.space.bdd.true
    return fails


def lasting(
    program: Program, own: Sequence[Memory], bridge: Bridge, steps: Callable[[str], tuple[Menus, Bdd]]
) -> dict[str, list[Formula]]:
    """The facts of each location that a play may reach. `steps` gives the strategy's steps that break no assumption."""
    problem = program.problem
    links = itertools.islice(_links(program, own), _MOST_LINKS)
    candidates = list(dict.fromkeys((*ranges(own), *links, *_tests(program))))
    updates = {cell.var: cell.update for cell in own}
    failures: dict[tuple[str, Formula], Bdd] = {}
    primed: dict[Var, Expr] = {var: build.expr(var.next) for var in problem.state}
    primed |= {cell.var: cell.update for cell in program.watches.cells}
    after = Substitution(primed | {cell.var: build.expr(later(cell.var)) for cell in own})
    facts = {problem.start: _initially(program, bridge, candidates)}
    pending = {problem.start: None}
    while pending:
        del pending[location := next(iter(pending))]
        menus, step = steps(location)
        space, false = menus.space, menus.space.bdd.false
        step &= menus.encode(build.conj(facts[location]))
        for target in (name for name in exits(problem, location) if name in program.moves):
            wanted = facts.get(target, candidates)
            for fact in (fact for fact in wanted if (location, fact) not in failures):
                failures[location, fact] = _failure(menus, fact, updates, after)
            arriving = step & menus.heads_for(target) if program.controller else step
            arriving &= space.consistent(arriving, *(failures[location, fact] for fact in wanted))
            held = [fact for fact in wanted if arriving & failures[location, fact] == false]
            if arriving != false and held != facts.get(target):
                facts[target], pending[target] = held, None
    return facts
