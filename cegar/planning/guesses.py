"""Guess, then prove: simple kinds of controller, which are far cheaper to find where they suffice."""

from __future__ import annotations

from collections import Counter
from collections.abc import Iterator, Sequence

from games.objective import ltl
from games.objective.ltl import Op, Prop
from games.objective.requirements import Requirement
from games.problem import Problem
from games.relations import conjuncts
from theories import build
from theories.syntax import Expr, Flag, Formula, Not, Number, Or, Sort, Var
from theories.walk import atoms, equations, postorder, variables

_MANY = 3


def menus(problem: Problem, written: Problem) -> dict[Var, list[Expr]]:
    """For some variables of a problem with updates, the few next values to try. None unless that simplifies much."""
    updated = {var for step in written.transitions for var in step.updates}
    chosen = [var for var in problem.state if var not in updated]
    free = [var for var in chosen if not any(var in step.updates for step in problem.transitions)]
    levels = {var: own for var in free if var.sort is not Sort.BOOL and len(own := _levels(var, written)) > 1}
    return (levels if len(levels) >= _MANY else _creeping(problem, free)) | _at_rest(written, chosen)


def _levels(var: Var, problem: Problem) -> list[Expr]:
    """The two smallest constants that a number is compared with: off, and the least that is on."""
    found: set[Number] = set()
    for atom in atoms(*ltl.propositions(problem.objective)):
        if atom.term is build.term(var) or atom.term is build.term(var.next):
            found.add(atom.bound)
    whole = (value for value in found if var.sort is Sort.REAL or value.denominator == 1)
    return [build.const(value) for value in sorted(whole, key=lambda x: max(x, -x))[:2]]


def _creeping(problem: Problem, free: Sequence[Var]) -> dict[Var, list[Expr]]:
    """Numbers whose changes share a budget each stay, or move by the smallest constant that there is."""
    written = atoms(*(step.guard for step in problem.transitions), *ltl.propositions(problem.objective))
    sharing: dict[Var, None] = {}
    for atom in written:
        read = set(variables(atom))
        changed = [var for var in free if var.sort is not Sort.BOOL and read.issuperset((var, var.next))]
        sharing |= dict.fromkeys(changed if len(changed) > 1 else ())
    least = min((max(atom.bound, -atom.bound) for atom in written if atom.bound), default=1)
    strides = {var: least if var.sort is Sort.REAL else 1 for var in sharing}
    return {var: [build.term(var) + way * stride for way in (0, 1, -1)] for var, stride in strides.items()}


def _at_rest(problem: Problem, chosen: Sequence[Var]) -> dict[Var, list[Expr]]:
    """Where any of several units can meet a goal, all but the first stay as they start."""
    start = _start(problem)
    for goal in _goals(problem.requirements):
        ways = [[var for var in variables(way) if var in chosen] for way in goal.operands]
        count = Counter(var for way in ways for var in way)
        private = ([var for var in way if count[var] == 1] for way in ways)
        units = [own for own in private if any(x.sort is not Sort.BOOL for x in own)]
        spare = [var for unit in units[1:] for var in unit]
        if spare and all(var in start for var in spare):
            return {var: [start[var]] for var in spare}
    return {}


def _goals(requirements: Sequence[Requirement]) -> Iterator[Or]:
    for node in postorder(*(x.formula for x in requirements if not x.assumed), stop=Prop):
        match node:
            case Op(operator="F" | "U", operands=(*_, Prop(formula=Or() as goal))):
                yield goal


def _start(problem: Problem) -> dict[Var, Expr]:
    said: list[Formula] = [x.formula.formula for x in problem.requirements if x.assumed and isinstance(x.formula, Prop)]
    found: dict[Var, Expr] = {}
    for part in conjuncts(whole := build.conj((problem.initial, *said))):
        if isinstance(flag := part.operand if isinstance(part, Not) else part, Flag):
            found[flag.var] = build.truth(flag is part)
    for zero in equations(whole):
        if len(zero.parts) == 1 and isinstance(var := zero.parts[0][0], Var):
            found[var] = build.solve_for(var, zero)
    return found
