"""Monitors: memory that follows a formula, so that only conditions on single steps are left of it."""

from __future__ import annotations

from collections.abc import Callable, Iterable, Sequence
from typing import NamedTuple

from games.objective import ltl
from games.objective.ltl import Ltl, Op, Prop, Window
from games.objective.memory import BROKEN, Memory, Obligation
from games.objective.obligations import Owed, signed, tail, unfold
from games.objective.past import without_past
from theories import build
from theories.syntax import FALSE, TRUE, Expr, Flag, Formula, Sort, Var
from theories.walk import substitute


class Monitor(NamedTuple):
    """A play satisfies the formula just if no step `breaks` it, each goal recurs, and each `steady` persists."""

    cells: tuple[Memory, ...]
    breaks: Formula
    goals: tuple[Formula, ...]
    steady: tuple[Formula, ...]
    obligations: tuple[Obligation, ...]
    """Why that is so, for the checker."""

    @property
    def formula(self) -> Ltl:
        recurring = (ltl.always(ltl.eventually(Prop(goal))) for goal in self.goals)
        persisting = (ltl.eventually(ltl.always(Prop(condition))) for condition in self.steady)
        return ltl.conj((ltl.always(Prop(build.neg(self.breaks))), *recurring, *persisting))


class Cells:
    """The memory of some monitors. A new cell is called `name` and a number."""

    def __init__(self, name: str) -> None:
        self.name = name
        self.memory: list[Memory] = []
        self._counts: dict[str, int] = {}
        self._defined: dict[tuple[Expr, Expr], Var] = {}

    def fresh(self, sort: Sort) -> Var:
        self._counts[self.name] = number = self._counts.get(self.name, -1) + 1
        return Var(f"{self.name}[{number}]", sort)

    def defined(self, sort: Sort, initial: Expr, update: Callable[[Var], Expr]) -> Var:
        """A cell that behaves so. It is shared with whoever asked for the same before."""
        if (key := (initial, update(Var("", sort)))) not in self._defined:
            self._defined[key] = var = self.fresh(sort)
            self.memory.append(Memory(var, initial, update(var)))
        return self._defined[key]

    def add(self, cell: Memory) -> None:
        """If the past needs a cell that behaves so, it must get this one: the checker takes the first that does."""
        nameless = substitute(cell.update, {cell.var: build.expr(Var("", cell.var.sort))})
        self._defined.setdefault((cell.initial, nameless), cell.var)
        self.memory.append(cell)


def monitor(formula: Ltl, name: str, state: Iterable[Var] = ()) -> Monitor | None:
    """The formula's monitor, or None if it leaves a choice open for ever, as `G F a -> G F b` or `G a || G b` do.

    Given the state variables, it needs no memory for `X` of a condition on them: that is read off their next values.
    """
    cells = Cells(name)
    found = follow(without_past(formula, cells.defined), cells, state)
    return found and found._replace(cells=tuple(cells.memory))


def follow(formula: Ltl, cells: Cells, state: Iterable[Var]) -> Monitor | None:
    """The same for a formula with no past. Its memory is added to the cells."""
    if (graph := unfold(formula, state)) is None:
        return None
    builder = _Builder(graph, cells)
    for cell in builder.memory:
        cells.add(cell)
    goals, steady = (tuple(x for x in own if x is not TRUE) for own in (builder.goals, builder.steady))
    return Monitor(tuple(builder.memory), build.disj(builder.entering[BROKEN]), goals, steady, tuple(builder.followed))


def is_eventual(formula: Ltl) -> bool:
    """Whether the operator, or its negation, fails if it is put off for ever."""
    atom, positive = signed(formula)
    return isinstance(atom, Op | Window) and (atom.operator in "FU") == positive


class _Builder:
    def __init__(self, graph: Sequence[Owed], cells: Cells) -> None:
        self.memory: list[Memory] = []
        self.goals: list[Formula] = []
        self.steady: list[Formula] = []
        self.followed: list[Obligation] = []
        self.entering: dict[int, list[Formula]] = {index: [] for index in (BROKEN, *range(len(graph)))}
        for index, (formula, counted, edges) in enumerate(graph):
            stays = build.disj(when for when, target in edges if target == index)
            always = index == 0 and stays is TRUE and not counted
            cell = None if always else cells.fresh(Sort.INT if counted else Sort.BOOL)
            owed = self._counter(index, formula, cell, stays) if cell and counted else self._bit(index, cell, stays)
            if not counted and stays is not FALSE:
                self._liveness(formula, owed, stays)
            for when, target in edges:
                if target != index:
                    self.entering[target].append(build.conj((owed, when)))
            self.followed.append(Obligation(formula, cell, edges))

    def _bit(self, index: int, cell: Var | None, stays: Formula) -> Formula:
        if cell is None:
            return TRUE
        update = build.disj((*self.entering[index], build.conj((Flag(cell), stays))))
        self.memory.append(Memory(cell, build.truth(index == 0), update))
        return Flag(cell)

    def _counter(self, index: int, formula: Ltl, cell: Var, stays: Formula) -> Formula:
        """Of several pending deadlines the earliest counts, and of several pending durations the latest."""
        window, left, idle = signed(formula)[0], build.term(cell), build.const(0)
        assert isinstance(window, Window)
        running, more = build.gt(left, 0), build.gt(left, 1)
        last = build.conj((running, build.neg(more)))
        if window.low:
            self.memory.append(Memory(cell, build.const(window.low), build.ite(running, left - 1, idle)))
            return last
        full, entered = build.const(window.high + 1), build.disj(self.entering[index])
        goes_on = build.conj((more, stays))
        if is_eventual(formula):
            update = build.ite(goes_on, left - 1, build.ite(entered, full, idle))
            self.entering[BROKEN].append(build.conj((last, stays)))
        else:
            update = build.ite(entered, full, build.ite(goes_on, left - 1, idle))
        self.memory.append(Memory(cell, idle if index else full, update))
        return running

    def _liveness(self, formula: Ltl, owed: Formula, stays: Formula) -> None:
        atom, positive = signed(formula)
        if limit := tail(atom):
            wanted = build.implies(owed, limit[1] if positive else build.neg(limit[1]))
            (self.goals if (limit[0] == "GF") == positive else self.steady).append(wanted)
        elif is_eventual(formula):
            self.goals.append(build.neg(build.conj((owed, stays))))
