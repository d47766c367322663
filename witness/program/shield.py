"""The moves that keep the safety guarantees, for the steps about which the strategy's proof says nothing."""

from __future__ import annotations

from collections.abc import Sequence

from games.bdd import Bdd, TooLarge
from games.problem import at, heads_for
from theories import build
from theories.syntax import TRUE, Expr, Formula, Var
from theories.walk import Substitution, variables
from witness.program.covers import clauses
from witness.program.menus import Menus
from witness.program.model import Program
from witness.program.space import Space, modest

_MOST_CLAUSES = 48


def _after(program: Program) -> Substitution:
    primed: dict[Var, Expr] = {var: build.expr(var.next) for var in program.problem.state}
    primed |= {at(name).var: heads_for(name) for name in program.problem.location}
    return Substitution(primed | {cell.var: cell.update for cell in program.watches.cells})


def wishes(space: Space, program: Program) -> tuple[list[Formula], list[Formula]]:
    """For the safety guarantees in order: that this step keeps them, and that the next step still can."""
    problem, guarantees = program.problem, program.watches.guarantees
    moved, inputs = {*problem.outputs, *(var.next for var in problem.state)}, set(problem.inputs)
    after = _after(program)
    assumed, ahead = ~space.encode(program.watches.excused), []
    for watch in guarantees:
        keeps = ~space.encode(watch.breaks)
        tests, possible = space.support(keeps), space.consistent(keeps)
        answers = [test for test in tests if not moved.isdisjoint(variables(test))]
        stuck = space.forget(answers, possible) & ~space.forget(answers, keeps & possible)
        stuck &= assumed
        asked = (test for test in space.support(stuck) if not (inputs | moved).isdisjoint(variables(test)))
        doomed = space.forget(asked, stuck & space.consistent(stuck))
        ahead.append(after(space.decode(space.bdd.restrict(~doomed, space.consistent(doomed)))))
    return [build.neg(watch.breaks) for watch in guarantees], [wish for wish in ahead if wish is not TRUE]


def homeward(space: Space, program: Program, location: str, facts: Sequence[Formula]) -> list[Formula]:
    """That a step to the location ends where the strategy covers it, for some values of the strategy's own cells.

    It is asked clause by clause, so that a quantity that is out of reach leaves the others looked after, and is itself
    pushed the way that the strategy pushes it at the edge.
    """
    known = {*program.problem.state, *(cell.var for cell in program.watches.monitors)}
    covered = space.encode(build.conj((program.covered[location], *facts)))
    hidden = [test for test in space.support(covered) if not known.issuperset(variables(test))]
    home = space.forget(hidden, covered & space.consistent(covered))
    parts = clauses(space, home, ~home & space.consistent(home), _MOST_CLAUSES)
    after = _after(program)
    return [build.implies(heads_for(location), after(x)) for x in ([space.decode(home)] if parts is None else parts)]


def safest(menus: Menus, legal: Bdd, wanted: Sequence[Formula]) -> tuple[Bdd, bool]:
    """The legal moves that meet each wish unless it clashes with those before it, and whether all wishes were heard."""
    bits, heard = menus.all_bits(), True
    for wish in wanted:
        try:
            meeting = legal & menus.encode(wish)
            legal = modest(meeting | legal & ~menus.space.forget(bits, meeting))
        except TooLarge:
            heard = False
    return legal, heard
