"""Each monitor against its own formula, by one step of unfolding for each obligation.

Let `f(Z)` say that each edge to another obligation leads to one that holds next, and that the edge to itself leads to
`Z`. If an obligation's formula unfolds to `f` of its own next value, then it is what its operator makes of `f`: the
greatest fixed point, the least, or so many iterations. That is just what its cell, as spelt out here, enforces. Edges
lead forwards, so by induction from the last obligation each is followed exactly.
"""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import TYPE_CHECKING

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop, Window
from games.problem import Problem
from games.strategy import BROKEN, Memory, Obligation
from theories import build
from theories.build import conj, disj, neg
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Var
from theories.walk import substitute, variables
from witness.checker.normal import under
from witness.checker.rejected import Rejected, require
from witness.checker.shape import OWN_TAG

if TYPE_CHECKING:
    from smtbridge import Session

_LOOP = Flag(Var("loop", Sort.BOOL, OWN_TAG))


def _limit(formula: Ltl) -> tuple[str, Formula] | None:
    """`GF` or `FG`, and its proposition."""
    return next(((x, p.formula) for x in ("GF", "FG") if isinstance(p := under(formula, x), Prop)), None)


class Monitors:
    def __init__(self, problem: Problem, memory: Mapping[Var, Memory], session: Session) -> None:
        self._state = frozenset(problem.state)
        self._memory = memory
        self._session = session
        self._unknowns: dict[object, Var] = {}
        self._values: dict[tuple[Ltl, bool], Formula] = {}

    def _unknown(self, key: object, sort: Sort) -> Var:
        return self._unknowns.setdefault(key, Var(f"next{len(self._unknowns)}", sort, OWN_TAG))

    def _value(self, formula: Ltl, *, later: bool = False) -> Formula:
        """Whether it holds now, or in the next step, in terms of this step and of unknowns for what comes after."""
        if (formula, later) not in self._values:
            if isinstance(formula, Op) and formula.operator in "!&|":
                below = [self._value(operand, later=later) for operand in formula.operands]
                value = neg(below[0]) if formula.operator == "!" else (conj if formula.operator == "&" else disj)(below)
            elif isinstance(formula, Prop):
                read = variables(formula.formula) if later else ()
                ahead = {x: build.expr(x.next if x in self._state else self._unknown(x, x.sort)) for x in read}
                value = substitute(formula.formula, ahead)
            else:
                value = Flag(self._unknown(formula, Sort.BOOL)) if later else self._unfolded(formula)
            self._values[formula, later] = value
        return self._values[formula, later]

    def _unfolded(self, formula: Ltl, rest: Formula | None = None) -> Formula:
        """One step of a temporal operator. `rest` stands for what is left of it then."""
        if isinstance(formula, Window) and formula.operator in "FG":
            left = ltl.window(formula.operator, max(formula.low - 1, 0), formula.high - 1, formula.operand)
            rest = rest or self._value(left, later=True)
            join = disj if formula.operator == "F" else conj
            return rest if formula.low else join((self._value(formula.operand), rest))
        if not isinstance(formula, Op) or formula.operator not in "XFGUWR":
            raise Rejected("a monitor owes something that is no formula of the future")
        if formula.operator == "X":
            return self._value(formula.operands[0], later=True)
        rest = rest or self._value(formula, later=True)
        if _limit(formula):
            return rest
        first, last = self._value(formula.operands[0]), self._value(formula.operands[-1])
        if formula.operator in "FG":
            return (disj if formula.operator == "F" else conj)((first, rest))
        return conj((last, disj((first, rest)))) if formula.operator == "R" else disj((last, conj((first, rest))))

    def follows(self, formula: Ltl, obligations: Sequence[Obligation]) -> Ltl:
        """A formula over the memory that holds of just the same plays. Raises `Rejected`."""
        require(obligations and obligations[0].formula is formula, "a monitor does not start with its component")
        entering: dict[int, list[Formula]] = {index: [] for index in (BROKEN, *range(len(obligations)))}
        verdict: list[Ltl] = []
        for index, (owes, cell, edges) in enumerate(obligations):
            require(all(x == BROKEN or index <= x < len(obligations) for _, x in edges), "a monitor's edge leads back")
            stays = disj(when for when, target in edges if target == index)
            onward = [(when, target) for when, target in edges if target != index]
            targets = ((when, ltl.BOTTOM if x == BROKEN else obligations[x].formula) for when, x in onward)
            step = conj(build.implies(when, self._value(target, later=True)) for when, target in targets)
            entered = disj(entering[index]) if index else None
            if cell and cell.sort is not Sort.BOOL:
                owed, overdue = self._counter(owes, cell, entered, stays, step)
                entering[BROKEN].append(overdue)
            else:
                owed = self._bit(owes, cell, entered, stays, step)
                verdict += [] if stays is FALSE else [_liveness(owes, owed, stays)]
            for when, target in onward:
                entering[target].append(conj((owed, when)))
        return ltl.conj((ltl.always(Prop(neg(disj(entering[BROKEN])))), *verdict))

    def _bit(self, owes: Ltl, cell: Var | None, entered: Formula | None, stays: Formula, step: Formula) -> Formula:
        """Check an obligation that is owed or not, and say when it is. Nothing enters the first, which starts owed."""
        if stays is FALSE:
            self._same(self._value(owes), step)
        else:
            atom = under(owes, "!") or owes
            require(isinstance(atom, Op) and atom.operator in "FGUWR", "a monitor loops on what is no fixed point")
            self._loop(owes, stays, step)
        owed = Flag(cell) if cell else TRUE
        self._cell(cell, build.truth(entered is None), disj((entered or FALSE, conj((owed, stays)))))
        return owed

    def _counter(
        self, owes: Ltl, cell: Var, entered: Formula | None, stays: Formula, step: Formula
    ) -> tuple[Formula, Formula]:
        """Check an obligation that counts the steps left. Returns when its edges apply, and when it is overdue."""
        window = under(owes, "!") or owes
        if not isinstance(window, Window):
            raise Rejected("a monitor counts for what is no bounded operator")
        left, zero, full = build.term(cell), build.const(0), build.const(window.high + 1)
        running, more = build.gt(left, 0), build.gt(left, 1)
        last, goes_on = conj((running, neg(more))), conj((more, stays))
        if window.low:
            require(entered is None and window is owes and stays is FALSE, "only a monitor's start can be timed")
            due = ltl.window(window.operator, 0, window.high - window.low, window.operand)
            self._same(self._value(due, later=True), step)
            self._cell(cell, build.const(window.low), build.ite(running, left - 1, zero))
            return last, FALSE
        self._loop(owes, stays, step)
        start = full if entered is None else zero
        if _is_eventual(owes):
            self._cell(cell, start, build.ite(goes_on, left - 1, build.ite(entered or FALSE, full, zero)))
            return running, conj((last, stays))
        self._cell(cell, start, build.ite(entered or FALSE, full, build.ite(goes_on, left - 1, zero)))
        return running, FALSE

    def _loop(self, owes: Ltl, stays: Formula, step: Formula) -> None:
        negated = under(owes, "!")
        unfolded = neg(self._unfolded(negated, neg(_LOOP))) if negated else self._unfolded(owes, _LOOP)
        self._same(unfolded, conj((step, build.implies(stays, _LOOP))))

    def _cell(self, cell: Var | None, start: Expr, update: Expr) -> None:
        require(cell is None or cell in self._memory, "a monitor's cell is no memory")
        self._same(start, self._memory[cell].initial if cell else TRUE)
        self._same(update, self._memory[cell].update if cell else TRUE)

    def _same(self, one: Expr, other: Expr) -> None:
        if one is not other:
            with self._session.frame():
                self._session.add(neg(build.same(one, other)))
                require(not self._session.check(), "a monitor does not follow its formula")


def _is_eventual(owes: Ltl) -> bool:
    """Whether it fails if it is put off for ever."""
    atom = under(owes, "!") or owes
    return isinstance(atom, Op | Window) and (atom.operator in "FU") == (atom is owes)


def _liveness(owes: Ltl, owed: Formula, stays: Formula) -> Ltl:
    """What an obligation that loops asks of the whole play."""
    atom = under(owes, "!") or owes
    if limit := _limit(atom):
        wanted = Prop(build.implies(owed, limit[1] if atom is owes else neg(limit[1])))
        recurs = (limit[0] == "GF") == (atom is owes)
        return ltl.always(ltl.eventually(wanted)) if recurs else ltl.eventually(ltl.always(wanted))
    return ltl.always(ltl.eventually(Prop(neg(conj((owed, stays)))))) if _is_eventual(owes) else ltl.TOP
