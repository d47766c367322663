"""The moves that keep the safety guarantees, for the steps about which the strategy's proof says nothing."""

from __future__ import annotations

from collections.abc import Sequence
from functools import cache
from typing import TYPE_CHECKING, NamedTuple

from games.bdd import Bdd, TooLarge
from games.problem import at, heads_for
from theories import build
from theories.syntax import TRUE, Expr, Flag, Formula, Var
from theories.walk import Substitution, variables
from witness.program.covers import clauses
from witness.program.menus import Menus
from witness.program.model import Program
from witness.program.space import Space, modest

if TYPE_CHECKING:
    from smtbridge import Session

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


def homeward(
    space: Space, program: Program, location: str, facts: Sequence[Formula], session: Session
) -> list[Formula]:
    """That a step to the location ends where the strategy covers it, for some values of the strategy's own cells.

    It is asked clause by clause, so that a quantity that is out of reach leaves the others looked after, and is itself
    pushed the way that the strategy pushes it at the edge.
    """
    known = {*program.problem.state, *(cell.var for cell in program.watches.monitors)}
    covered = space.encode(build.conj((program.covered[location], *facts)))
    hidden = [test for test in space.support(covered) if not known.issuperset(variables(test))]
    home = space.forget(hidden, covered & space.consistent(covered))
    parts = clauses(space, home, ~home & space.consistent(home), _MOST_CLAUSES)
    if parts is None:
        parts = [space.decode(home)]
    for part in sorted(parts, key=lambda x: -len(variables(x))):
        if not session.check([*(x for x in parts if x is not part), build.neg(part)]):
            parts.remove(part)
    after = _after(program)
    return [build.implies(heads_for(location), after(part)) for part in parts]


class Forced(NamedTuple):
    """Of one bit. The sets are over the situation and the bits before it."""

    on: Bdd
    off: Bdd
    free: Bdd
    """Where it has a choice that makes a difference."""


class Shield:
    """The legal moves that meet each wish unless it clashes with those before it.

    They are kept as a conjunction of small sets, since their product grows with every requirement. In each situation
    some move is in all of them.
    """

    def __init__(self, menus: Menus, legal: Bdd) -> None:
        self._menus = menus
        self._space = menus.space
        self._bits = menus.all_bits()
        self._reads = cache(lambda body: self._space.bdd.support(body).intersection(self._bits))
        self._legal = legal
        self._forced: dict[Flag, Forced] = {}
        self.granted: list[Bdd] = []
        """For each wish that a move bears on: it is met, or cannot be."""

    def ask(self, wish: Formula, largest: int) -> bool:
        """Whether it was heard. It is not if saying when it can be met takes more than so many nodes."""
        try:
            if self._reads(met := self._menus.encode(wish)):
                granted = self._tidy(met | ~self._attainable(met))
                if granted.dag_size > largest:
                    return False
                self.granted.append(granted)
        except TooLarge:
            return False
        return True

    def settle(self) -> dict[Flag, Forced]:
        """For each bit, what the wishes force. A later call only adds to that, which keeps the sets simple."""
        space, menus, factors = self._space, self._menus, [self._legal, *self.granted]
        first = not self._forced
        for var in reversed(menus.chosen):
            bits = menus.bits(var)
            moves = (x for x in factors if not self._reads(x).isdisjoint(bits))
            determined = first and menus.determined(var, space.bdd.conj(moves))
            for bit in reversed(bits):
                bucket, on = self._eliminate(bit, factors), space.test(bit)
                must, must_not, free = self._forced.get(bit, (space.bdd.false, space.bdd.false, space.bdd.true))
                may, may_not = (space.bdd.and_exists([bit], bucket, free & x) for x in (on, ~on))
                free = space.bdd.false if determined else may & may_not
                self._forced[bit] = Forced(must | may & ~may_not, must_not | may_not & ~may, free)
        return self._forced

    def _attainable(self, met: Bdd) -> Bdd:
        """By bucket elimination (Dechter, 1999), over the sets that have to do with its bits."""
        own, every = self._reads(met), [self._legal, *self.granted]
        tied, size = set(own), 0
        while size < len(tied):
            size = len(tied)
            tied.update(*(self._reads(x) for x in every if not tied.isdisjoint(self._reads(x))))
        factors = [met, *(x for x in every if not tied.isdisjoint(self._reads(x)))]
        pending = [bit for bit in self._bits if bit in tied]
        while pending:
            costs = [
                (bit in own, sum(len(self._reads(x)) for x in factors if bit in self._reads(x))) for bit in pending
            ]
            self._eliminate(pending.pop(costs.index(min(costs))), factors)
        return self._space.bdd.conj(factors)

    def _eliminate(self, bit: Flag, factors: list[Bdd]) -> Bdd:
        """Replace the factors that read the bit by one that does not. Returns their conjunction."""
        bucket = self._space.bdd.true
        for factor in (x for x in factors if bit in self._reads(x)):
            bucket = modest(bucket & factor)
        factors[:] = [*(x for x in factors if bit not in self._reads(x)), self._tidy(self._space.forget([bit], bucket))]
        return bucket

    def _tidy(self, body: Bdd) -> Bdd:
        return self._space.bdd.restrict(body, self._space.consistent(body))
