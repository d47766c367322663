"""The objective as a strategy views it. Each component is checked on its own, so no product is ever formed."""

from __future__ import annotations

from collections.abc import Callable
from typing import TYPE_CHECKING

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop
from games.objective.past import without_past
from games.problem import Problem
from games.strategy import Player, Strategy
from theories import build
from theories.syntax import Expr, Sort, Var
from theories.walk import substitute
from witness.checker.monitors import Monitors
from witness.checker.normal import parts, under
from witness.checker.rejected import Rejected, require
from witness.checker.shape import OWN_TAG

if TYPE_CHECKING:
    from smtbridge import Session


def viewed_objective(problem: Problem, strategy: Strategy, session: Session) -> Ltl:
    """A formula in plain LTL over steps and memory. In a play that the winner wins by it, it wins by the objective."""
    viewer = _Viewer(problem, strategy, session)
    if strategy.view is None:
        return ltl.unrolled(viewer.future(problem.objective))
    return viewer.seen(problem.objective, wanted=strategy.winner is Player.CONTROLLER)


def _is_response(formula: Ltl, goal: Ltl | None) -> bool:
    """Whether the formula is sure to hold in every step of a play in which the goal recurs."""
    if not isinstance(formula, Op) or goal is None:
        return False
    if formula.operator == "F" and formula.operands[0] is goal:
        return True
    return formula.operator in "|XFG" and any(_is_response(operand, goal) for operand in formula.operands)


class _Viewer:
    def __init__(self, problem: Problem, strategy: Strategy, session: Session) -> None:
        read, monitors, stronger = strategy.view or ((), (), ())
        self._read, self._obligations, self._stronger = set(read), dict(monitors), dict(stronger)
        self._memory = strategy.memory
        self._cells: dict[tuple[Expr, Expr], Var] = {}
        self._monitors = Monitors(problem, {cell.var: cell for cell in strategy.memory}, session)

    def future(self, formula: Ltl) -> Ltl:
        return without_past(formula, self._cell)

    def _cell(self, sort: Sort, initial: Expr, update: Callable[[Var], Expr]) -> Var:
        """The first of the strategy's memory that is defined so."""
        if not self._cells:
            for var, start, own in reversed(self._memory):
                self._cells[start, substitute(own, {var: build.expr(Var("", var.sort, OWN_TAG))})] = var
        if (found := self._cells.get((initial, update(Var("", sort, OWN_TAG))))) is None:
            raise Rejected("no memory keeps the past that the objective reads")
        return found

    def seen(self, formula: Ltl, *, wanted: bool) -> Ltl:
        """If the winner wants the formula true, one that implies it; otherwise one that it implies."""
        body = under(formula, "G")
        if isinstance(formula, Prop) or isinstance(body, Prop):
            return formula
        if body and len(parts(body, "&")) > 1:
            return _joined([self.seen(ltl.always(part), wanted=wanted) for part in parts(body, "&")])
        if isinstance(formula, Op) and formula.operator in "!&|":
            operands = [self.seen(operand, wanted=wanted != (formula.operator == "!")) for operand in formula.operands]
            return _joined(operands) if formula.operator == "&" else ltl.apply(formula.operator, *operands)
        if formula in self._obligations:
            return self._monitors.follows(self.future(formula), self._obligations[formula])
        if formula in self._read:
            return ltl.unrolled(self.future(formula))
        if wanted and (stronger := self._stronger.get(formula)):
            goal = under(stronger, "GF") or under(stronger, "G")
            require(isinstance(goal, Prop) and _is_response(formula, goal), "a stronger goal does not imply its own")
            return stronger
        return ltl.BOTTOM if wanted else ltl.TOP


def _joined(conjuncts: list[Ltl]) -> Ltl:
    """The conjunction, with all its `G p` as one."""
    bodies = {x: under(x, "G") for x in parts(ltl.conj(conjuncts), "&")}
    invariant = ltl.conj(body for body in bodies.values() if isinstance(body, Prop))
    return ltl.conj((ltl.always(invariant), *(x for x, body in bodies.items() if not isinstance(body, Prop))))
