"""The monitors of a problem's safety requirements, sharing what memory they can with each other and a strategy."""

from __future__ import annotations

from collections.abc import Mapping, Sequence
from typing import NamedTuple

from games.objective.monitors import monitor
from games.objective.requirements import Requirement
from games.problem import Problem
from games.strategy import Memory
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Var
from theories.walk import substitute

LAPSED = Var("assumptions_failed", Sort.BOOL, "$")
"""The cell that says whether an earlier step was `excused`."""


class Watch(NamedTuple):
    requirement: Requirement
    breaks: Formula
    """Over one step and the cells. A play with such a step breaks the requirement, whatever follows."""


class Watches(NamedTuple):
    assumptions: tuple[Watch, ...] = ()
    guarantees: tuple[Watch, ...] = ()
    monitors: tuple[Memory, ...] = ()
    """Those of the assumptions come first."""
    owners: Mapping[Var, Requirement] = {}
    """For each cell, the first requirement that needs it."""
    excused: Formula = FALSE
    """The step breaks an assumption of every block, so the objective holds whatever follows. Under-approximates."""

    @property
    def cells(self) -> tuple[Memory, ...]:
        lapsed = Memory(LAPSED, FALSE, build.disj((Flag(LAPSED), self.excused)))
        return self.monitors if self.excused is FALSE else (*self.monitors, lapsed)

    @property
    def unbroken(self) -> Formula:
        return TRUE if self.excused is FALSE else build.neg(Flag(LAPSED))


def _behaviour(cell: Memory) -> tuple[Sort, Expr, Expr]:
    return cell.var.sort, cell.initial, substitute(cell.update, {cell.var: build.expr(Var("", cell.var.sort, "$"))})


def watching(problem: Problem, memory: Sequence[Memory] = ()) -> Watches:
    """Requirements that no finite play breaks have no watch, and nor have those that have no monitor."""
    known = {_behaviour(cell): cell for cell in reversed(memory)}
    cells: dict[Var, Memory] = {}
    owners: dict[Var, Requirement] = {}
    watches = []
    for index, requirement in sorted(enumerate(problem.requirements), key=lambda pair: not pair[1].assumed):
        found = None if requirement.enforced else monitor(requirement.formula, f"watch[{index}]", problem.state)
        if found is None or found.breaks is FALSE:
            continue
        names: dict[Var, Expr] = {}
        for var, initial, update in found.cells:  # Each reads only itself and those before it.
            own = Memory(var.tagged("$"), initial, substitute(update, names | {var: build.expr(var.tagged("$"))}))
            cell = known.setdefault(_behaviour(own), own)
            names[var] = build.expr(cell.var)
            cells[cell.var] = cell
            owners.setdefault(cell.var, requirement)
        watches.append(Watch(requirement, substitute(found.breaks, names)))
    assumptions = tuple(watch for watch in watches if watch.requirement.assumed)
    blocks = dict.fromkeys(x.block for x in problem.requirements if not x.assumed and not x.enforced)
    excused = build.conj(build.disj(x.breaks for x in assumptions if x.requirement.block == block) for block in blocks)
    guarantees = tuple(watch for watch in watches if not watch.requirement.assumed)
    return Watches(assumptions, guarantees, tuple(cells.values()), owners, excused if blocks else FALSE)
