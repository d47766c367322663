"""Where a play starts if nobody says: within the assumptions, and as near to zero and false as they allow."""

from __future__ import annotations

import math
from collections.abc import Iterator, Mapping
from typing import TYPE_CHECKING

from games.problem import Problem
from theories import build
from theories.syntax import FALSE, TRUE, Formula, Number, Sort, Value, Var, exact
from theories.walk import Substitution, atoms, evaluate, substitute
from witness.program.watch import Watches

if TYPE_CHECKING:
    from smtbridge import Bridge


def _candidates(var: Var, formula: Formula) -> Iterator[Value]:
    """The default, then the values at and between the bounds that the formula sets on the variable alone."""
    yield var.default
    if var.sort is Sort.BOOL:
        return
    bounds = sorted({atom.bound for atom in atoms(formula) if atom.term is build.term(var)})
    near: set[Number] = {math.floor(bound) + offset for bound in bounds for offset in (-1, 0, 1)}
    if var.sort is Sort.REAL:
        near |= {*bounds, *(exact((build.const(a + b) / 2).constant) for a, b in zip(bounds, bounds[1:], strict=False))}
    yield from sorted(near, key=lambda value: (max(value, -value), -value))


def default_start(
    problem: Problem, watches: Watches, bridge: Bridge, fixed: Mapping[Var, Value]
) -> dict[Var, Value] | None:
    """An initial valuation with the fixed values, if there is one. A first step can keep what assumptions it can."""
    defaults = {var: var.default for var in problem.state} | dict(fixed)
    first = Substitution(problem.flags(problem.start) | {cell.var: cell.initial for cell in watches.cells})
    wishes = [wish for watch in watches.assumptions if (wish := first(build.neg(watch.breaks))) is not TRUE]
    if len(fixed) == len(defaults) or not wishes and evaluate(problem.initial, defaults):
        return defaults if evaluate(problem.initial, defaults) else None
    values, wanted = dict(fixed), substitute(problem.initial, build.literals(fixed))
    with bridge.session() as session:
        session.add(wanted)
        if not session.check():
            return None
        playable = problem.location[problem.start].playable
        for wish in map(Substitution(build.literals(fixed)), (playable, *wishes)):
            if wish is not FALSE and session.check([wish]):
                session.add(wish)
                wanted = build.conj((wanted, wish))
        for var in (var for var in problem.state if var not in fixed):
            for value in _candidates(var, wanted):
                if session.check([build.same(build.expr(var), build.literal(value))]):
                    break
            else:
                session.check()
                value = session.model([var])[var]
            values[var] = value
            session.add(build.same(build.expr(var), build.literal(value)))
            wanted = substitute(wanted, {var: build.literal(value)})
    return {var: values[var] for var in problem.state}
